"""A replay takes a log in blocks, and where they are cut makes no difference."""

import tracemalloc
from dataclasses import replace

import can
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from brakeguard import InputError, Run, jobs, read_run, readers, replay
from brakeguard.model.run import from_columns
from brakeguard.model.runfile import write_run
from brakeguard.readers import Reading, mdf, parquet, streams, traffic, windows
from brakeguard.replaying import stimulus
from host.readers.samples import as_dbc, as_signals, as_text, frame, save, save_mdf

SECONDS = 75
RADAR = {
    0x100: ("MOTION", [("Speed", "km/h", 0.01)]),
    0x101: ("PEDAL", [("PedalTravel", "mm", 0.1), ("PedalForce", "N", 1)]),
    0x200: ("HEAD", [("Count", "", 1)]),
    0x201: ("OBJ", [("Id", "", 1), ("Dist", "m", 0.01), ("Rate", "m/s", 0.01)]),
    0x202: ("KIND", [("Id", "", 1), ("Class", "", 1)]),
    **{0x300 + n: (f"T{n}", [("Dist", "m", 0.01), ("Rate", "m/s", 0.01)]) for n in range(2)},
}
MAPS = {
    "bursts": 'count = "HEAD.Count"\nid = "OBJ.Id"\nrange_m = "OBJ.Dist"\n'
    'range_rate_mps = "OBJ.Rate"\nclass = "KIND.Class"',
    "slots": 'first = 0\nlast = 1\nrange_m = { source = "T{n}.Dist", missing = 0 }\n'
    'range_rate_mps = "T{n}.Rate"',
}


def drive(rate_hz=50, seconds=SECONDS):
    """Every 9 s a standing car comes into view, and every 13 s the driver stabs the brake."""
    time_s = np.arange(seconds * rate_hz) / rate_hz
    range_m = 110 - 20 * (time_s % 9)
    travel_mm = np.where(time_s % 13 < 12, np.clip((time_s % 13 - 11) * 500, 0, 100), 0)
    return {
        "time_s": time_s,
        "speed_kmh": np.full(len(time_s), 72.0),
        "pedal_travel_mm": travel_mm,
        "pedal_force_n": 4 * travel_mm,
        "range_m": np.where(range_m > 1, range_m, np.nan),
        "range_rate_mps": np.full(len(time_s), -20.0),
    }


def as_table(folder):
    """With a slow pedal, a flag that comes once, clock times that cross midnight and bad cells."""
    columns = drive()
    rows = np.arange(len(columns["time_s"]))
    columns["pedal_travel_mm"][rows % 5 > 0] = np.nan
    columns["speed_kmh"][rows % 97 == 5] = 655.35
    clock = np.datetime64("2024-01-31T23:59:30") + rows * np.timedelta64(20, "ms")
    columns["time_s"] = [str(each)[11:] for each in clock]
    columns["fault"] = np.where(rows // 100 % 9 == 7, "radar_blind", "")
    columns["ok"] = np.where(rows, np.nan, 1)
    lines = 'speed_kmh = { source = "speed_kmh", valid = "ok" }'
    return save(folder / "drive.csv", as_text(columns)), {"map": save(folder / "map", lines)}


def as_parquet(folder):
    pq.write_table(pa.table(drive()), folder / "drive.parquet", row_group_size=300)
    return folder / "drive.parquet", {}


def as_mdf(folder):
    fast, slow = drive(), drive(20)
    groups = (
        {name: fast[name] for name in ("time_s", "speed_kmh", "pedal_travel_mm", "pedal_force_n")},
        {name: slow[name] for name in ("time_s", "range_m", "range_rate_mps")},
    )
    return save_mdf(folder / "drive.mf4", *map(as_signals, groups), compression=1), {}


def as_log(folder, kind="bursts"):
    """The radar starts late, and its second object comes only near the end."""
    lines = []
    for time_s, _, travel_mm, force_n, range_m, _ in zip(*drive(10).values(), strict=True):
        seen = [(7, round(range_m * 100), -2000)] if range_m > 0 else []
        seen += [(9, 20_000, 0)] if time_s > 60 else []
        frames = [(0x100, 7200), (0x101, round(travel_mm * 10), round(force_n))]
        if time_s > 12 and kind == "bursts":
            frames += [(0x200, len(seen)), *((0x201, *each) for each in seen)]
            frames += [(0x202, each[0], 1) for each in seen]
        elif time_s > 12:
            tracks = {each[0]: each[1:] for each in seen}
            frames += [(0x300, *tracks.get(7, (0, 0))), (0x301, *tracks.get(9, (0, 0)))]
        start_s = 1_700_000_000 + time_s
        lines += [frame(start_s + n * 0.007, *each) for n, each in enumerate(frames)]
    dbc, objects = save(folder / "dbc", as_dbc(RADAR)), f"[objects]\n{MAPS[kind]}"
    return save(folder / "drive.log", "".join(lines)), {
        "dbc": dbc,
        "map": save(folder / "m", objects),
    }


def as_blf(folder):
    path, options = as_log(folder, "slots")
    with can.BLFWriter(folder / "drive.blf", max_container_size=4000) as writer:
        for message in can.LogReader(path):
            message.is_fd = True
            writer(message)
    return folder / "drive.blf", options


FORMS = (as_table, as_parquet, as_mdf, as_log, as_blf)


def cut_small(monkeypatch, size):
    monkeypatch.setattr(streams, "CHUNK_BYTES", 9 * size)
    monkeypatch.setattr(mdf, "_BLOCK_VALUES", size)
    monkeypatch.setattr(parquet, "_BATCH_ROWS", size // 5)
    monkeypatch.setattr(traffic, "_FEWEST_FRAMES", size // 20)
    monkeypatch.setattr(windows, "WINDOW_VALUES", size)
    monkeypatch.setattr(stimulus, "_BATCH_TICKS", size)


def reading(options, **span):
    return replace(Reading.of(options.get("map"), options.get("dbc")), **span)


def facts(result):
    return result.digest, result.events, result.values, sorted(result.assumptions), result.inputs


def assert_same(run, other):
    """An object's slot may be absent, or empty, until it is first used."""
    assert set(run.channels) == set(other.channels)
    for name in set(run.channels) - {"sensor_frame"}:
        np.testing.assert_array_equal(run[name], other[name], name)


@pytest.mark.parametrize("form", FORMS)
def test_digests_and_events_do_not_depend_on_the_block_size(tmp_path, monkeypatch, form):
    path, options = form(tmp_path)
    run = read_run(path, **options)
    [whole] = replay(run).results
    assert {"warning", "emergency_braking", "brake_assist"} <= {it.kind for it in whole.events}
    for size in (199, 1700):
        cut_small(monkeypatch, size)
        assert len(list(reading(options).parts(path))) > 2
        assert facts(replay(path, **options).results[0]) == facts(whole)
    assert_same(read_run(path, **options), run)


@pytest.mark.parametrize("form", FORMS)
def test_a_span_is_what_the_whole_has_there(tmp_path, monkeypatch, form):
    path, options = form(tmp_path)
    whole = read_run(path, **options).between(61.5, 68)
    cut_small(monkeypatch, 300)
    span = reading(options, from_s=61.5, to_s=68).read(path)
    for name in ("speed_kmh", "pedal_travel_mm", "range_m"):
        np.testing.assert_equal(vars(span.channel(name)), vars(whole.channel(name)), name)
    with pytest.raises(InputError, match=r"no samples from 500 to inf s; .* from 0 to 74\.9"):
        reading(options, from_s=500).read(path)


@pytest.mark.parametrize("form", [as_table, as_log])
def test_what_lies_outside_a_span_is_not_parsed(tmp_path, monkeypatch, form):
    if form is as_table:
        lines, options = as_text(drive(10, 200)).splitlines(), {}
    else:
        lines = [frame(n / 10, 0x100, 7200).strip() for n in range(2000)]
        options = {"dbc": save(tmp_path / "dbc", as_dbc(RADAR))}
    lines[300] = lines[1800] = "spoilt"
    path = save(tmp_path / "drive", "\n".join(lines) + "\n")
    cut_small(monkeypatch, 100)
    span = reading(options, from_s=100, to_s=110).read(path)
    assert (span.time_s[0], span.time_s[-1], span.notes) == (100, 110, ())


def test_memory_does_not_grow_with_the_length_of_the_log(tmp_path, monkeypatch):
    def peak_bytes(seconds):
        time_s = np.arange(seconds * 100) / 100
        columns = {"time_s": time_s, "speed_kmh": 50, "range_m": 80, "range_rate_mps": 0}
        write_run(from_columns("drive", columns), tmp_path / "drive.csv")
        tracemalloc.start()
        try:
            assert replay(tmp_path / "drive.csv").results[0].values["duration_s"] > seconds - 1
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    cut_small(monkeypatch, 20_000)
    monkeypatch.setattr(streams, "_HASHED_BYTES", 1 << 16)
    assert peak_bytes(3000) < 1.3 * peak_bytes(600)


def test_long_work_shows_its_progress_and_read_run_does_not(tmp_path, monkeypatch, cli, capsys):
    path, _ = as_parquet(tmp_path)
    monkeypatch.setattr(jobs, "_QUIET_S", 0)
    assert "% read" not in cli("replay", path).err
    monkeypatch.setattr(readers, "_LONG_BYTES", 0)
    assert f"{path}: 48% read" in cli("replay", path).err
    read_run(path)
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize(("decel_mps2", "trusted"), [(0, False), (5, True)])
def test_a_deceleration_that_is_constant_against_the_speed_is_not_trusted(decel_mps2, trusted):
    time_s = np.arange(40) / 10
    run = Run.from_columns("stop", time_s=time_s, speed_kmh=80 - 18 * time_s, decel_mps2=decel_mps2)
    [batch] = stimulus.Stimulus(run, 2).batches()
    assert (batch.samples["input"]["decel_mmps2"][-1] == 1000 * decel_mps2) == trusted
    assert ("not trusted" in replay(run).results[0].assumptions[-1]) != trusted


@pytest.mark.parametrize(
    "name", ["canedge/3BA*.MF4", "canedge/111*.MF4", "mdf/*3.30.mdf", "mdf/*unsorted.mf4"]
)
def test_real_mdf_files_are_the_same_in_small_blocks(data, cli, monkeypatch, name):
    [path] = (data / "formats").glob(name)
    whole = cli("inspect", path, "--json").out
    monkeypatch.setattr(mdf, "_BLOCK_VALUES", 200_000 if "canedge" in name else 100)
    assert cli("inspect", path, "--json").out == whole != ""


def test_a_slow_pedal_is_a_straight_line_from_row_to_row():
    rng = np.random.default_rng(1)
    ticks, travel_mm = np.cumsum(rng.integers(13, 400, 200)), rng.uniform(0, 9, 200)
    run = Run.from_columns("slow", time_s=ticks / 500, speed_kmh=9, pedal_travel_mm=travel_mm)
    [batch] = stimulus.Stimulus(run, 2).batches()
    every = np.arange(batch.end_tick)
    held = batch.samples["input"][np.searchsorted(batch.samples["tick"], every, "right") - 1]
    expected_um = np.rint(np.interp(every, ticks - ticks[0], travel_mm) / 0.1) * 100
    np.testing.assert_array_equal(held["pedal_travel_um"], expected_um)
