import json

import numpy as np

from brakeguard import read_run
from host.readers.samples import G, as_text, assert_holds, save, stop

STOP = stop()
LOGGED = {
    "Time [ms]": STOP["time_s"] * 1000,
    "Speed [km/h]": STOP["speed_kmh"],
    "Long accel [g]": -STOP["decel_mps2"] / G,
    "Oil [°C]": np.where(np.arange(301) % 10 | (np.arange(301) // 100 == 1), np.nan, 90),
}


def test_channels_are_listed_with_rates_gaps_and_uses(tmp_path, cli):
    path = save(tmp_path / "stop.csv", as_text(LOGGED))
    lines = [" ".join(line.split()) for line in cli("inspect", path).out.splitlines()]
    assert "Speed [km/h] km/h 301 100 Hz none 46 to 100 speed_kmh (by name)" in lines
    assert "Oil [°C] °C 21 10 Hz 1, up to 1.1 s 90 to 90" in lines
    assert any(line.endswith("decel_mps2 (by name, sign reversed)") for line in lines)
    run = json.loads(cli("inspect", path, "--json", "--from", 1).out)["run"]
    assert (run["start_s"], run["end_s"]) == (1, 3)
    assert "r152-adhesion" in run["tests"] and "bas-b" not in run["tests"]


def test_out_writes_a_map_that_reads_the_same_and_the_converted_run(tmp_path, cli):
    path = save(tmp_path / "stop.csv", as_text(LOGGED))
    assert cli("inspect", path, "--out", tmp_path / "out").status == 0
    motion = {name: STOP[name] for name in ("time_s", "speed_kmh", "decel_mps2")}
    assert_holds(read_run(tmp_path / "out/stop.csv.gz"), motion)
    assert_holds(read_run(path, map=tmp_path / "out/stop.map.toml"), motion)


def test_open_questions_go_into_the_map_and_an_edited_map_is_kept(tmp_path, cli):
    path = save(tmp_path / "a.csv", "Time,Speed\n0,10\n1,10\n")
    outcome = cli("inspect", path, "--out", tmp_path)
    assert outcome.status == 0 and "not yet a run: 'Speed' has no unit" in outcome.out
    map_path = tmp_path / "a.map.toml"
    text = map_path.read_text().replace("# time", "time").replace("# speed", "speed")
    map_path.write_text(edited := text.replace("?", "s", 1).replace("?", "m/s"))
    assert "kept" in cli("inspect", path, "--out", tmp_path).err
    assert map_path.read_text() == edited
    assert cli("inspect", path, "--out", tmp_path, "--map", map_path).status == 0
    assert read_run(tmp_path / "a.csv.gz")["speed_kmh"].tolist() == [36, 36]


def test_the_recording_is_never_overwritten(tmp_path, cli):
    path = save(tmp_path / "a.csv.gz", as_text(LOGGED))
    before = path.read_bytes()
    assert cli("inspect", path, "--out", tmp_path).status == 2
    assert path.read_bytes() == before


def test_bad_data_is_listed_and_then_refused(tmp_path, cli):
    outcome = cli("inspect", save(tmp_path / "a.csv", "time_s,speed_kmh,\x1b[2J\n0,1,1\n0,1,1\n"))
    assert outcome.status == 2 and "line 3, column 'time_s': time repeats" in outcome.err
    assert "\\x1b[2J" in outcome.out and "\x1b" not in outcome.out
