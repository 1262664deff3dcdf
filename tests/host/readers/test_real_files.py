"""Public recordings, against their libraries or their raw text, and known runs in other forms."""

import csv
import gzip
import json
import re
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

import brakeguard
from brakeguard import read_run
from host.readers import samples
from host.readers.samples import MPH, G, as_text, assert_holds, save

MANUAL = Path(__file__).resolve().parents[3] / "docs/reading.md"


def documented_map(folder, title):
    """The manual's example that starts with this comment."""
    return save(
        folder / "map.toml", re.search(rf"```toml\n(# {title}.*?)```", MANUAL.read_text(), re.S)[1]
    )


@pytest.fixture
def channels(cli):
    def inspect(*args):
        outcome = cli("inspect", *args, "--json")
        assert outcome.status == 0, outcome.err
        return json.loads(outcome.out)["channels"]

    return inspect


def test_the_rav4_log_replays_with_the_manuals_map(data, tmp_path):
    folder = data / "formats/rav4"
    dbc = [f"can0={folder}/_toyota_2017.dbc", f"can1={folder}/toyota_adas.dbc"]
    run = read_run(folder / "drive.log.gz", map=documented_map(tmp_path, "rav4"), dbc=dbc)
    published = read_run(folder / "published-speed.csv")
    above = run.channel("speed_kmh").interpolated(published.time_s) - published["speed_kmh"]
    assert 0 < np.nanmin(above) < np.nanpercentile(above, 99) < 2
    frames = re.findall(rb"can0 0B4#.{10}(.{4})", gzip.decompress(run.path.read_bytes()))
    np.testing.assert_allclose(
        run.channel("speed_kmh").values, [int(it, 16) / 100 for it in frames]
    )
    assert len(run.channel("sensor_frame").values) == 1200
    assert np.isfinite(run.channel("obj1_range_m").values).all() and "obj8_id" in run
    assert brakeguard.replay(run).results[0].events == ()


@pytest.mark.parametrize(
    ("name", "title", "raw"),
    [
        ("i24-freeway", "i24", {"speed_kmh": ("Velocity", 1), "range_m": ("SpaceGap", 1)}),
        ("openacc-platoon", "platoon", {"speed_kmh": ("Speed2", 3.6), "range_m": ("IVS1", 1)}),
    ],
)
def test_the_exports_replay_with_the_manuals_maps(data, tmp_path, name, title, raw):
    path = data / f"formats/exports/{name}.csv"
    run = read_run(path, map=documented_map(tmp_path, title))
    rows = list(csv.DictReader(path.read_text().splitlines()[-601:]))
    assert_holds(run, {it: [float(row[key]) * k for row in rows] for it, (key, k) in raw.items()})
    assert brakeguard.replay(run).results[0].events == ()


def test_the_vbox_log_agrees_with_its_text(data, channels):
    path = data / "formats/vbo/Example_File.VBO"
    raw = np.loadtxt(path.read_text("latin-1").partition("[data]")[2].splitlines())
    listed = channels(path)
    assert [(it["least"], it["most"]) for it in listed] == list(
        zip(raw.min(0), raw.max(0), strict=True)
    )
    units = {it["name"]: it["unit"] for it in listed}
    assert [units[it] for it in ("VB3i_AD4", "Temp", "YawRate", "BrakePress")] == [
        "volts",
        "°C",
        "°/s",
        "Bar",
    ]
    expected = {
        "time_s": np.arange(len(raw)) / 100,
        "speed_kmh": raw[:, 4],
        "decel_mps2": -G * raw[:, 8],
    }
    assert_holds(read_run(path), expected)


@pytest.mark.parametrize("name", ["3.30.mdf", "4.10.mf4", "unsorted.mf4"])
def test_the_mdf_files_agree_with_asammdf(data, channels, name):
    from asammdf import MDF

    path = data / f"formats/mdf/ASAP2_Demo_V161_{name}"
    listed = {it["name"]: it for it in channels(path)}
    with MDF(path) as mdf:
        signals = [it for it in mdf.iter_channels() if it.samples.dtype.kind in "iuf" and len(it)]
    assert len(signals) == 20
    for signal in signals:
        found, values = listed[signal.name], signal.samples[np.isfinite(signal.samples)]
        assert (found["samples"], found["least"], found["most"]) == (
            len(values),
            values.min(),
            values.max(),
        )


@pytest.mark.parametrize(
    ("log", "dbc", "name"),
    [
        ("3BA*", "canmod-gps.dbc", "Speed"),
        ("111*", "CSS-Electronics-SAE-J1939-DEMO.dbc", "EngineSpeed"),
    ],
)
def test_the_bus_logs_agree_with_asammdf(data, channels, log, dbc, name):
    from asammdf import MDF

    folder = data / "formats/canedge"
    [path] = folder.glob(log)
    [found] = [
        it for it in channels(path, "--dbc", folder / dbc) if it["name"].endswith(f".{name}")
    ]
    with MDF(path) as mdf, mdf.extract_bus_logging({"CAN": [(folder / dbc, 0)]}) as decoded:
        values = decoded.get(name).samples
    assert [found["samples"], found["least"], found["most"]] == pytest.approx(
        [len(values), values.min(), values.max()]
    )


def test_the_small_can_logs_agree_with_python_can(data, channels):
    import can

    logs = [it for it in (data / "formats/python-can").iterdir() if it.suffix != ".txt"]
    assert len(logs) == 6
    for path in logs:
        frames = [it for it in can.LogReader(path) if not (it.is_error_frame or it.is_remote_frame)]
        found = [int(it["name"], 16) for it in channels(path) for _ in range(it["samples"])]
        assert sorted(found) == sorted(it.arbitration_id for it in frames)


FOREIGN = {
    "speed_kmh": ("Speed [mph]", 1 / MPH),
    "decel_mps2": ("Longitudinal acceleration (g)", -1 / G),
    "pedal_force_n": ("Pedalkraft [daN]", 0.1),
    "obj1_range_m": ("Range [ft]", 1 / 0.3048),
    "obj1_range_rate_mps": ("Closing speed [km/h]", -3.6),
}


def every_form(folder, columns):
    """Each file, with its DBC files."""
    foreign = {
        FOREIGN.get(name, [name])[0]: values * FOREIGN.get(name, [1])[-1]
        for name, values in columns.items()
        if name != "time_s"
    }
    start = datetime(2024, 12, 31, 23, 59, 58)
    dates = [(start + timedelta(seconds=it)).isoformat() for it in columns["time_s"]]
    in_ms = {"Zeit [ms]": columns["time_s"] * 1000} | foreign
    yield save(folder / "a.csv", as_text(in_ms, ";", ",").encode("cp1252")), ()
    yield save(folder / "a.tsv", as_text({"Time": dates} | foreign, "\t").encode("utf-16")), ()
    yield samples.save_xlsx(folder / "a.xlsx", {"Run": samples.as_rows(in_ms)}), ()
    yield save(folder / "a.vbo", samples.as_vbo(columns)), ()
    for version in ("3.30", "4.10"):
        yield samples.save_mdf(folder / "a.mf4", samples.as_signals(columns), version=version), ()
    for suffix in ("log", "asc", "blf", "trc"):
        path, dbc = samples.save_can(folder / f"a.{suffix}", columns, 1_700_000_000)
        yield path, ("--dbc", dbc)


@pytest.mark.parametrize("name", ["b-held.csv.gz", "r131-late-warning.csv.gz"])
def test_a_known_run_keeps_its_verdict_and_values_in_every_form(
    data, tmp_path, cli, monkeypatch, name
):
    monkeypatch.chdir(data / "known-runs")
    case = next(it for it in json.loads(Path("expected.json").read_text()) if it["args"][1] == name)
    test, _, *options = case["args"]

    def judged(*args):
        return json.loads(cli("check", test, *args, *options, "--json", "--jobs", 1).out)[
            "results"
        ][0]

    original, run = judged(name), read_run(name)
    assert original["verdict"] == case["verdict"]
    for path, dbc in every_form(tmp_path, {it: run[it] for it in ("time_s", *run.channels)}):
        result = judged(path, *dbc)
        assert result["verdict"] == case["verdict"], path.name
        assert result["values"] == pytest.approx(original["values"], abs=0.002), path.name
