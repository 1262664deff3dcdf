"""VBO and MDF."""

import sys

import numpy as np
import pytest

from brakeguard import read_run
from host.readers.samples import (
    as_signals,
    as_vbo,
    assert_holds,
    read,
    refusal,
    save_mdf,
    stop,
)

STOP = stop()


@pytest.mark.parametrize("start_s", [12 * 3600 + 59, 12 * 3600 + 3599, 86_399])
def test_vbo_time_steps_evenly_over_a_minute_an_hour_and_midnight(tmp_path, start_s):
    run = read(tmp_path, as_vbo(STOP, start_s), name="run.vbo")
    assert_holds(run, STOP)
    np.testing.assert_array_equal(run.time_s, STOP["time_s"])


def vbo(titles, listed, row):
    names = " ".join(title.split()[0] for title in titles)
    lines = ["[header]", *titles, "", "[channel units]", *listed, "", "[column names]", names]
    return "\n".join([*lines, "[data]", row, ""]).encode("latin-1")


@pytest.mark.parametrize(
    "listed",
    [["volts", "°F", "", "Bar"], ["volts", "", "°F", "", "Bar"], ["s", "", "V", "°F", "", "Bar"]],
)
def test_vbo_units_find_their_channels(tmp_path, listed):
    titles = ["time", "velocity knots", "VB3i_AD1", "BrakeTemp", "Flag", "BrakePress"]
    run = read(tmp_path, vbo(titles, listed, "120000.00 10 0 212 0 50"))
    assert_holds(run, {"speed_kmh": [18.52], "brake_temp_c": [100], "brake_pressure_kpa": [5000]})


def test_vbo_units_that_do_not_add_up_are_not_used(tmp_path):
    content = vbo(["time", "A", "B", "C", "BrakePress"], ["Bar", "psi"], "120000.00 1 2 3 4")
    assert "'BrakePress' has no unit" in refusal(tmp_path, content)


def test_damaged_vbo_files(tmp_path):
    text = as_vbo(stop(3))
    assert "no [data] section" in refusal(tmp_path, text.partition("[data]")[0])
    assert "line 16, column 'time': 146959.01 is no" in refusal(
        tmp_path, text.replace("145959.010", "146959.010")
    )
    assert "line 16, column 'time': time repeats" in refusal(
        tmp_path, text.replace("59.010", "59.000")
    )
    assert "line 18, the last, is cut" in read(tmp_path, text + "012 145959.030 09").notes[0]


@pytest.mark.parametrize(
    ("version", "options"), [("3.30", {}), ("4.10", {}), ("4.10", {"compression": 2})]
)
def test_mdf(tmp_path, version, options):
    path = save_mdf(tmp_path / "run.mf4", as_signals(STOP), version=version, **options)
    assert_holds(read_run(path), STOP)
    assert_holds(read(tmp_path, path.read_bytes(), name="packed.dat.gz"), STOP)


def test_channels_keep_their_rates_and_flags_are_held(tmp_path):
    fast, slow = np.arange(100) / 100, np.array([0.205, 0.405, 0.605])
    path = save_mdf(
        tmp_path / "run.mf4",
        [{"samples": 20 - fast, "timestamps": fast, "name": "Velocity", "unit": "m/s"}],
        [{"samples": np.array([0, 1, 0], "u1"), "timestamps": slow, "name": "ABS active"}],
    )
    run = read_run(path)
    np.testing.assert_array_equal(run.channel("speed_kmh").time_s, fast)
    np.testing.assert_array_equal(run.channel("abs_active").time_s, slow)
    assert np.isnan(run["abs_active"][run.time_s < 0.205]).all()
    assert set(run["abs_active"][run.time_s >= 0.205]) == {0, 1}


def texts(*words):
    table = {f"val_{code}": code for code in range(len(words))}
    return table | {f"text_{code}": word for code, word in enumerate(words)}


def test_mdf_conversions_texts_and_invalid_samples(tmp_path):
    raw = np.array([0, 1, 1], "u1")
    signals = [
        {"name": "Speed", "unit": "m/s", "samples": raw, "conversion": {"a": 0.5, "b": 10}},
        {"name": "abs_active", "samples": raw, "conversion": texts("Idle", "Regulating")},
        {"name": "obj1_class", "samples": raw, "conversion": texts("Pedestrian", "Bicycle")},
        {"name": "range_m", "samples": raw * 9.0, "invalidation_bits": raw == 0},
        {"name": "fault", "samples": np.array([b"", b"radar", b""]), "encoding": "utf-8"},
    ]
    group = [signal | {"timestamps": np.arange(3) / 10} for signal in signals]
    run = read_run(save_mdf(tmp_path / "run.mf4", group))
    assert_holds(run, {"speed_kmh": [36, 37.8, 37.8], "abs_active": raw, "obj1_class": [2, 3, 3]})
    assert_holds(run, {"range_m": [np.nan, 9, 9], "fault": [0, 1, 0]})
    assert run.channel("fault").labels == ("", "radar")


def test_mdf_time_that_repeats_is_noted_and_that_runs_backwards_is_refused(tmp_path):
    columns = {"time_s": np.array([0, 1, 1.0]), "speed_kmh": np.arange(3.0)}
    run = read_run(save_mdf(tmp_path / "run.mf4", as_signals(columns)))
    assert run["speed_kmh"].tolist() == [0, 2]
    assert "repeat a time and replace the one before, from sample 3: 1" in run.notes[0]
    whole = save_mdf(tmp_path / "run.mf4", as_signals(columns | {"time_s": np.array([0, 1, 7.0])}))
    content = whole.read_bytes().replace(np.float64(7).tobytes(), np.float64(0.5).tobytes())
    assert "sample 3, channel 'speed_kmh': time runs backwards" in refusal(tmp_path, content)


@pytest.mark.parametrize("version", ["3.30", "4.10"])
@pytest.mark.parametrize("share", [0.002, 0.05, 0.5, 0.95])
def test_a_cut_mdf_file_gets_one_line_and_no_noise(tmp_path, capfd, version, share):
    whole = save_mdf(tmp_path / "whole.mf4", as_signals(STOP), version=version).read_bytes()
    assert "cut short" in refusal(tmp_path, whole[: int(share * len(whole))], name="cut.mf4")
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("module", "content", "command"),
    [
        ("asammdf", b"MDF     4.10    ", "pip install asammdf"),
        ("openpyxl", b"PK\x03\x04", "pip install openpyxl"),
        ("cantools", b"(0.1) can0 123#00\n", "pip install cantools"),
    ],
)
def test_a_missing_library_names_its_install_command(
    tmp_path, monkeypatch, module, content, command
):
    monkeypatch.setitem(sys.modules, module, None)
    assert refusal(tmp_path, content, dbc="car.dbc").endswith(command)
