"""Seeded property tests and fuzzing: a run or one clear line, and never anything else."""

import os
import random

import can
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from brakeguard import InputError, read_run
from brakeguard.model.runfile import NULLABLE
from brakeguard.model.signals import SIGNALS
from brakeguard.readers import Reading
from brakeguard.readers.mapfile import Entry, load_map
from brakeguard.readers.survey import survey
from host.readers.samples import MPH, as_text, as_vbo, assert_holds, read, save, save_can, stop

ROUNDS = int(os.environ.get("BRAKEGUARD_FUZZ_ROUNDS", "150"))

STOP = stop(12, rate_hz=5)
PIECES = [
    *(bytes([byte]) for byte in b",;\t\n\r\"'.-+eE0919 :#[](){}=\0\xff\xb0"),
    *b"nan inf 1e999 1e-999 99999999999999999999 [data] [header] true false {n} 12:00:00".split(),
    *(
        b"\xff\xfe",
        b"\xef\xbb\xbf",
        b"\x1f\x8b",
        "\N{SUPERSCRIPT TWO}\N{ARABIC-INDIC DIGIT ONE}".encode(),
    ),
]
MAP = """format = 1
encoding = "cp1252"
time_s = { source = "time_s", unit = "s", offset = 1 }
speed_kmh = { source = "speed_kmh", scale = 1.5, missing = [0, "x"], valid = "abs_active" }
brake_temp_c = { source = "r1", minus = "r2", unit = "K", offset = 300, values = { 1 = 2 } }
decel_mps2 = false
[objects]
first = 1
last = 2
range_m = { source = "r{n}", unit = "m", sign = 1 }
lateral_m = { between = [["r1", "r2"], ["r2", "r1"]], unit = "m" }
valid = "abs_active"
valid_values = [1]
new = "abs_active"
"""
TABLE = as_text(STOP | {"r1": STOP["time_s"], "r2": STOP["time_s"] + 1})
TEXTS = {
    "csv": as_text(STOP | {"obj1_class": ["car"] * 12, "fault": [""] * 11 + ["radar"]}),
    "export": "Test;4\n\nZeit;Speed;Decel\n;[mph];(g)\n"
    + "".join(f"31.01.2024 23:59:{50 + n},5;{50 - n},5;0,05\n" for n in range(9)),
    "vbo": as_vbo(STOP),
}


def mutated(data, rng):
    data = bytearray(data)
    for _ in range(rng.choice([1, 1, 2, 4, 10])):
        at, other = rng.randrange(len(data) + 1), rng.randrange(len(data) + 1)
        span = rng.choice([0, 0, 1, 1, 3, 20, len(data)])
        data[at : at + span] = rng.choice([b"", data[other : other + 30], *rng.sample(PIECES, 4)])
    return bytes(data)


def is_read(path, **options):
    try:
        run = read_run(path, **options)
    except InputError as error:
        assert str(error).startswith(str(path.parent))
        return False
    for name, channel in run.channels.items():
        assert len(channel.values) == len(channel.time_s) > 0
        assert np.isfinite(channel.time_s).all() and (np.diff(channel.time_s) > 0).all()
        values = channel.values[~np.isnan(channel.values)] if name in NULLABLE else channel.values
        assert ((SIGNALS[name].least <= values) & (values <= SIGNALS[name].most)).all()
    return True


def assert_both_outcomes(outcomes):
    assert set(outcomes) == {True, False}


@pytest.mark.parametrize("kind", TEXTS)
def test_damaged_text(tmp_path, kind):
    rng = random.Random(kind)
    outcomes = []
    for _ in range(ROUNDS):
        path = save(tmp_path / "run", mutated(TEXTS[kind].encode(), rng))
        if outcome := is_read(path):
            load_map(save(tmp_path / "map", survey(path, Reading()).starting_map))
        outcomes.append(outcome)
    assert_both_outcomes(outcomes)


def test_damaged_maps(tmp_path):
    rng = random.Random(1)
    path = save(tmp_path / "run.csv", TABLE)
    assert is_read(path, map=save(tmp_path / "map", MAP))
    maps = (save(tmp_path / "map", mutated(MAP.encode(), rng)) for _ in range(4 * ROUNDS))
    assert_both_outcomes(is_read(path, map=each) for each in maps)


@pytest.mark.parametrize("suffix", ["log", "asc", "trc", "blf"])
def test_damaged_can_logs(tmp_path, suffix):
    rng = random.Random(suffix)
    path, dbc = save_can(tmp_path / f"run.{suffix}", stop(4))
    if suffix == "blf":  # not packed, so that the damage reaches its objects
        messages = list(can.LogReader(path))
        with can.BLFWriter(path, compression_level=0) as writer:
            for message in messages:
                writer(message)
    log = path.read_bytes()
    assert_both_outcomes(
        is_read(save(path, mutated(log, rng)), dbc=dbc) for _ in range(ROUNDS // 2)
    )


def test_damaged_databases(tmp_path):
    rng = random.Random(1)
    path, dbc = save_can(tmp_path / "run.log", {"time_s": [0, 1], "speed_kmh": [50, 51]})
    text = dbc.read_bytes() + b'VAL_ 256 speed_kmh 1 "SNA" ;\nSIG_VALTYPE_ 256 speed_kmh : 0;\n'
    assert_both_outcomes(is_read(path, dbc=save(dbc, mutated(text, rng))) for _ in range(ROUNDS))


def test_damaged_parquet(tmp_path):
    rng = random.Random(1)
    pq.write_table(pa.table(STOP), path := tmp_path / "run.parquet")
    whole = path.read_bytes()
    assert_both_outcomes(is_read(save(path, mutated(whole, rng))) for _ in range(ROUNDS // 2))


@settings(derandomize=True, database=None, deadline=None, max_examples=100)
@given(
    speeds=st.lists(st.floats(-200, 200).map(lambda it: round(it, 3)), min_size=1, max_size=8),
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    case=st.sampled_from([str.lower, str.upper, str.title]),
    titles=st.lists(st.text("Prüfung 12,;:.", max_size=12), max_size=3),
)
def test_any_mix_of_spellings_gives_the_same_values(
    tmp_path_factory, speeds, marks, encoding, line_end, case, titles
):
    times = np.arange(len(speeds)) * 2.0
    table = as_text({case("Time [ms]"): times, case("Speed [mph]"): speeds}, *marks)
    text = "\n".join([*titles, table]).replace("\n", line_end)
    run = read(tmp_path_factory.getbasetemp(), text.encode(encoding))
    assert_holds(run, {"time_s": times / 1000, "speed_kmh": np.array(speeds) * MPH})


@settings(derandomize=True, database=None, deadline=None, max_examples=100)
@given(name=st.text(min_size=1))
def test_any_name_survives_in_a_printed_map_line(tmp_path_factory, name):
    path = save(
        tmp_path_factory.getbasetemp() / "line.toml", Entry(name, sign=-1).line("speed_kmh")
    )
    assert load_map(path).entries == {"speed_kmh": Entry(name, sign=-1)}
