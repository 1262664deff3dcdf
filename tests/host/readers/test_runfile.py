import gzip
import hashlib
import pickle
from dataclasses import replace
from itertools import groupby

import numpy as np
import pytest

from brakeguard import InputError, read_run
from brakeguard.model.run import Channel, Run, from_columns
from brakeguard.model.runfile import rounded, write_run
from brakeguard.model.signals import SIGNALS
from brakeguard.readers import Reading, find_runs
from brakeguard.replaying.stimulus import Stimulus
from host.readers.samples import as_text, assert_holds, read, refusal, save, stop


def assert_same(run, other):
    assert list(run.channels) == list(other.channels)
    for name, channel in run.channels.items():
        np.testing.assert_array_equal(channel.time_s, other.channels[name].time_s, name)
        np.testing.assert_array_equal(channel.values, other.channels[name].values, name)
        assert channel.labels == other.channels[name].labels


def random_run(seed):
    """Any columns, on three clocks, with objects that come and go."""
    rng = np.random.default_rng(seed)
    clocks = [np.cumsum(rng.uniform(0.001, 0.02, 40)) for _ in range(3)]
    channels = {}
    for name in ["speed_kmh", *rng.choice(list(SIGNALS), 12)]:
        signal, time_s = SIGNALS[name], clocks[rng.integers(3)]
        values = rng.uniform(signal.least, signal.most, 40)
        if name == "fault":
            channels[name] = Channel(time_s, rng.integers(0, 3, 40) * 1.0, ("z-fault", "", "a_b"))
            continue
        if name.startswith("obj"):
            values[rng.random(40) < 0.3] = np.nan
        channels[name] = Channel(time_s, values)
    return Run("random", channels, "simulated")


@pytest.mark.parametrize("seed", range(40))
def test_a_saved_run_reads_back_as_its_rounded_self(tmp_path, seed):
    run = random_run(seed)
    write_run(run, tmp_path / "run.csv")
    back = read_run(tmp_path / "run.csv")
    assert_same(back, rounded(run))
    assert_same(rounded(back), back)
    assert back.origin == "simulated"


def test_rounding_is_a_hundred_times_finer_than_the_step():
    run = from_columns("r", {"time_s": [0.0], "speed_kmh": 1.234567, "pedal_force_n": 1.234567})
    assert rounded(run)["speed_kmh"][0] == 1.2346
    assert rounded(run)["pedal_force_n"][0] == 1.23


def test_a_slow_sensor_keeps_its_rate_and_gets_a_counter(tmp_path):
    fast, slow = np.arange(50) / 100, np.arange(10) / 20
    ranges = np.where(slow < 0.3, 40.0, np.nan)
    channels = {"speed_kmh": Channel(fast, fast + 50), "obj1_range_m": Channel(slow, ranges)}
    write_run(Run("r", channels), tmp_path / "r.csv")
    back = read_run(tmp_path / "r.csv")
    np.testing.assert_array_equal(back.channel("range_m").time_s, slow)
    np.testing.assert_array_equal(back.channel("range_m").values, ranges)
    np.testing.assert_array_equal(back.channel("sensor_frame").values, np.arange(10))


def test_gzip_bytes_depend_on_the_run_alone(tmp_path):
    run = from_columns("r", stop())
    write_run(run, tmp_path / "a.csv.gz")
    write_run(replace(run, name="other"), tmp_path / "b.csv.gz")
    packed = (tmp_path / "a.csv.gz").read_bytes()
    assert packed == (tmp_path / "b.csv.gz").read_bytes()
    assert gzip.decompress(packed).startswith(
        b"time_s,speed_kmh,decel_mps2,pedal_force_n,abs_active,run_format,simulated\n0,100,0,0,0,1,0\n"
    )


def test_an_input_is_never_overwritten(tmp_path):
    path = save(tmp_path / "run.csv", text := as_text(stop()))
    with pytest.raises(InputError, match="is an input"):
        write_run(read_run(path), path, inputs=[path])
    assert path.read_text() == text


def test_a_fault_that_a_spreadsheet_would_run_is_neither_written_nor_read(tmp_path):
    run = Run("r", {"fault": Channel(np.zeros(1), np.zeros(1), ("=1+1",))})
    with pytest.raises(InputError, match="names of faults"):
        write_run(run, tmp_path / "r.csv")
    assert not list(tmp_path.iterdir())
    assert "'=1+1' is not the name" in refusal(tmp_path, "time_s,speed_kmh,fault\n0,1,=1+1\n")


def test_a_run_knows_its_file(tmp_path):
    path = save(tmp_path / "stop.1.csv.gz", as_text(stop() | {"driver": ["A"] * 301}))
    run = read_run(str(path))
    assert_holds(run, stop())
    assert (run.name, run.path, run.origin) == ("stop.1", path, "recorded")
    assert run.sha256 == hashlib.sha256(path.read_bytes()).hexdigest()
    assert run.notes == ("channels left out: 'driver'",)


def test_an_empty_cell_is_no_object_or_no_sample(tmp_path):
    run = read(
        tmp_path, "time_s,speed_kmh,range_m,obj1_class\n0,5,9,Car\n1,,,\n2,7,8,2\n3,7,8,cyclist\n"
    )
    assert run.channel("speed_kmh").time_s.tolist() == [0, 2, 3]
    assert_holds(run, {"obj1_range_m": [9, np.nan, 8, 8], "obj1_class": [1, np.nan, 2, 3]})


def test_an_empty_or_zero_grip_is_unknown_and_not_the_one_before(tmp_path):
    run = read(tmp_path, "time_s,speed_kmh,road_grip\n0,5,0.9\n1,5,\n2,5,0.4\n3,5,0\n")
    [batch] = Stimulus(run, 2).batches()
    assert [grip for grip, _ in groupby(batch.samples["input"]["road_grip_pct"])] == [90, 0, 40, 0]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("0,1\n0.1,fast\n", "line 3, column 'speed_kmh': 'fast' is not a number"),
        ("0,1\n\n0.1,1O\n", "line 4, column 'speed_kmh': '1O' is not a number"),
        ("0,1\n0.2,1\n0.1,1\n", "line 4, column 'time_s': time runs backwards, from 0.2 s to 0.1"),
        ("0,1\n0.1,1\n0.1,1\n", "line 4, column 'time_s': time repeats 0.1 s"),
        ("0,1\n,1\n", "line 3, column 'time_s': the row has no time"),
        ("0,inf\n0.1,inf\n", "line 2, column 'speed_kmh': inf is beyond the range"),
        (
            "0,1\n1,400.5\n2,401\n3,402\n4,403\n",
            "line 3, column 'speed_kmh': 400.5 is beyond the range",
        ),
        ("0,1\n0.1\n0.2,1\n", "line 3: 1 cells, but the header names 2"),
        ("0,1\n0.1,1,5\n", "line 3: 3 cells, but the header names 2"),
        ("0,1,\n0.1,1,5\n", "line 3: 3 cells, but the header names 2"),
        ('0,1\n0.1,"1\n0.2,1\n', "line 3: not valid CSV; is a quote never closed?"),
        ("", "no rows of data"),
        ("0,\n1,\n", "its known columns have no usable values"),
    ],
)
def test_bad_rows_are_named(tmp_path, rows, message):
    assert refusal(tmp_path, "time_s,speed_kmh\n" + rows).startswith(f"run.csv: {message}")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        ("speed_kmh,decel_mps2\n1,2\n", "no column time_s"),
        ("time_s,other\n1,2\n", "no column speed_kmh"),
        ("0,1\n1,2\n", "no row of column names"),
        ("time_s,speed_kmh,run_format\n0,1,2\n", "run_format 2 is unknown"),
        ("time_s,abs_active\n0,0.5\n", "0.5 is not a whole number from 0 to 1"),
        ("time_s,obj1_class\n0,horse\n", "'horse' is not a number or one of unknown, vehicle"),
        ("time_s,range_m,obj1_range_m\n0,1,2\n", "obj1_range_m is ambiguous"),
        ("time_s,speed_kmh,obj9_range_m\n0,1,2\n", "not among objects 1 to 8"),
        (gzip.compress(as_text(stop()).encode())[:-20], "cut short"),
        (bytes(range(20)) * 50, "not text"),
        (b"\xd0\xcf\x11\xe0" + bytes(50), "save it as xlsx"),
    ],
)
def test_bad_files_are_named(tmp_path, content, message):
    assert message in refusal(tmp_path, content)


def test_a_missing_file_or_a_folder_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"none\.csv: cannot read it: No such file"):
        read_run(tmp_path / "none.csv")
    with pytest.raises(InputError, match="not a regular file"):
        read_run(tmp_path)


def test_a_folder_gives_what_looks_like_runs(tmp_path):
    text = as_text(stop(3))
    runs = {"a.CSV": "", "b.csv.gz": text, "c.txt": text, "d.log": "(0.1) can0 123#00\n"}
    others = {
        "e.json": text,
        ".f.csv": text,
        "~$g.xlsx": "",
        "LICENSE.txt": "Use, copy\n",
        "h.log": "",
    }
    for name, content in (runs | others).items():
        save(tmp_path / name, content)
    assert [path.name for path in find_runs([tmp_path, tmp_path / "e.json"])] == [*runs, "e.json"]
    (tmp_path / "empty").mkdir()
    with pytest.raises(InputError, match="no runs in this folder"):
        find_runs([tmp_path / "empty"])
    with pytest.raises(InputError, match="no such file or folder"):
        find_runs([tmp_path / "none"])


def test_a_reading_selects_by_time_and_pickles(tmp_path):
    path = save(tmp_path / "run.csv", as_text(stop()))
    reading = pickle.loads(pickle.dumps(Reading(dbc=("can0=a.dbc", "b.dbc"), from_s=1, to_s=2)))
    assert reading.read(path).time_s[[0, -1]].tolist() == [1, 2]
    assert [file.name for file in reading.files] == ["a.dbc", "b.dbc"]
    with pytest.raises(InputError, match="its time runs from 0 to 3 s"):
        Reading(from_s=9).read(path)
