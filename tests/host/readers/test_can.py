import numpy as np
import pytest

from brakeguard import InputError, check, read_run, replay
from host.readers.samples import as_dbc, assert_holds, frame, read, refusal, save, save_can, stop

STOP = stop()
MOTION = {0x100: ("MOTION", [("Speed", "km/h", 1), ("YawRate", "deg/s", 1)])}


@pytest.fixture
def dbc(tmp_path):
    return save(tmp_path / "car.dbc", as_dbc(MOTION))


@pytest.mark.parametrize("suffix", ["log", "asc", "blf", "trc", "mf4"])
@pytest.mark.parametrize("start_s", [0, 1_700_000_000])
def test_each_log_format(tmp_path, suffix, start_s):
    path, database = save_can(tmp_path / f"run.{suffix}", STOP, start_s)
    run = read_run(path, dbc=[database])
    assert_holds(run, STOP | {"time_s": STOP["time_s"] + run.time_s[0]}, 1e-5)
    assert abs(run.time_s[0]) < 1 or suffix == "mf4"
    with pytest.raises(InputError, match="give --dbc FILE"):
        read_run(path)


def test_all_that_is_amiss_in_a_log_is_counted_and_nothing_is_padded(tmp_path, dbc):
    lines = [
        frame(-0.1, 0x100, 50, 1),
        "(0.0) can0 20000004#0004000000000000\n",
        "(0.0) can0 100#R\n",
        frame(0.1, 0x100, 51),
        "(0.15) can0 100#3400\n",
        "interface went down\n",
        frame(0.2, 0x100, 52, 2),
        frame(0.12, 0x100, 99, 9),
        frame(0.2, 0x100, 53, 3),
        frame(0.3, 0x100, 54, 4)[:-2],
    ]
    run = read(tmp_path, "".join(lines), dbc=dbc)
    assert run.channel("speed_kmh").values.tolist() == [50, 51, 53]
    assert run.channel("yaw_rate_dps").values.tolist() == [1, 3]
    assert set(run.notes[:6]) == {
        "frames with negative times: 1",
        "unreadable or cut records left out: 2",
        "error frames left out: 1",
        "remote frames left out: 1",
        "frames left out as their time runs backwards, from line 8: 1",
        "short frames, read only for the signals that they hold: 2",
    }
    assert "repeat a time and replace the one before, from line 9" in run.notes[6]


def test_a_clock_that_jumps_back_is_refused(tmp_path, dbc):
    log = "".join(frame(n % 10, 0x100, 50, 0) for n in range(20))
    assert "line 11, 'MOTION.Speed': time runs backwards" in refusal(tmp_path, log, dbc=dbc)


@pytest.mark.parametrize(("mode", "times"), [("absolute", [-1, 2, 4]), ("relative", [-1, 2, 9])])
def test_asc_times_and_damage(tmp_path, dbc, mode, times):
    log = f"""base hex  timestamps {mode}
        -1.000 1 100 Rx d 8 01 00 00 00 00 00 00 00
        1.000 1 ErrorFrame
        2.000 1 100 Rx d 8 02 00 00 00 00 00 00 00
        3.000 1 100 Rx d 8 ZZ 00 00 00 00 00 00 00
        4.000 1 100 Rx d 8 03 00 00 00 00 00 00 00
        5.000 1 100 Rx d 8 04 00 00 00 00 00 00 0"""
    run = read(tmp_path, log, dbc=[f"1={dbc}"])
    assert_holds(run, {"time_s": times, "speed_kmh": [1, 2, 3]})
    assert {"unreadable or cut records left out: 2", "error frames left out: 1"} < set(run.notes)


@pytest.mark.parametrize(("suffix", "cut_bytes"), [("trc", 8), ("trc", 30), ("blf", 100)])
def test_a_cut_log_gives_its_whole_records(tmp_path, suffix, cut_bytes):
    path, database = save_can(tmp_path / f"whole.{suffix}", STOP)
    run = read(tmp_path, path.read_bytes()[:-cut_bytes], dbc=database)
    assert "unreadable or cut records left out: 1" in run.notes
    flags = run.channel("abs_active").values
    assert 200 < len(flags) < 301 and flags[-1] == 1


def test_a_blf_object_with_no_size_is_no_endless_loop(tmp_path, dbc):
    import can

    with can.BLFWriter(tmp_path / "whole.blf", compression_level=0) as writer:
        writer(can.Message(data=bytes(8)))
    log = bytearray((tmp_path / "whole.blf").read_bytes())
    log[log.rindex(b"LOBJ") + 8] = 0
    assert "an object has no size" in refusal(tmp_path, bytes(log), dbc=dbc)


def test_one_message_on_two_buses_needs_a_choice(tmp_path, dbc):
    log = frame(0, 0x100, 50, 0) + frame(0, 0x100, 60, 0, bus="can1")
    assert 'source = "MOTION.Speed", bus = "can0" }' in refusal(tmp_path, log, dbc=dbc)
    assert read(tmp_path, log, dbc=[f"can1={dbc}"])["speed_kmh"].tolist() == [60]
    chosen = read(tmp_path, log, 'speed_kmh = { source = "Speed", bus = "can1" }', dbc=dbc)
    assert chosen["speed_kmh"].tolist() == [60]
    assert "the log has 'can0', 'can1'" in refusal(tmp_path, log, dbc=[f"can7={dbc}"])


def test_bad_databases_are_named(tmp_path, dbc):
    log = frame(0, 0x200, 50, 0)
    assert "no frame of the log is in the DBC" in refusal(tmp_path, log, dbc=dbc)
    assert "none.dbc: cannot read it" in refusal(tmp_path, log, dbc=tmp_path / "none.dbc")
    assert "bad.dbc: not a valid DBC" in refusal(
        tmp_path, log, dbc=save(tmp_path / "bad.dbc", "BO_ x")
    )


def test_a_value_that_the_database_calls_unavailable_is_no_sample(tmp_path):
    dbc = save(tmp_path / "car.dbc", as_dbc(MOTION) + 'VAL_ 256 Speed 255 "SNA" 0 "Standstill" ;\n')
    run = read(tmp_path, frame(0, 0x100, 255, 0) + frame(1, 0x100, 0, 0), dbc=dbc)
    assert run.channel("speed_kmh").time_s.tolist() == [1]


def test_j1939_matches_any_sender_and_knows_not_available(tmp_path):
    database = """VERSION ""
BO_ 2566844926 CCVS1: 8 ECU
 SG_ WheelBasedVehicleSpeed : 8|16@1+ (0.00390625,0) [0|250.996] "km/h" ECU
BA_DEF_ BO_ "VFrameFormat" ENUM "StandardCAN","ExtendedCAN","reserved","J1939PG";
BA_DEF_DEF_ "VFrameFormat" "J1939PG";
"""
    log = "(0) can0 0CFEF100#FF8050FFFFFFFFFF\n(1) can0 0CFEF100#FFFFFFFFFFFFFFFF\n"
    run = read(tmp_path, log, dbc=save(tmp_path / "truck.dbc", database))
    assert run["speed_kmh"].tolist() == [80.5]


def test_a_report_is_whole_even_if_the_log_starts_within_one(tmp_path):
    messages = {0x200 + n: (f"T{n}", [("Dist", "m", 1), ("New", "", 1)]) for n in range(3)}
    frames = [
        frame(0.05 * cycle + 0.001 * n, 0x200 + n, 10 * n + cycle, cycle == 3 and n == 1)
        for cycle in range(5)
        for n in range(3)
    ]
    lines = '[objects]\nfirst = 0\nlast = 2\nrange_m = "T{n}.Dist"\nnew = "T{n}.New"'
    run = read(tmp_path, "".join(frames[2:]), lines, dbc=save(tmp_path / "r.dbc", as_dbc(messages)))
    assert_holds(run, {"time_s": 0.05 * np.arange(5) + 0.002, "sensor_frame": range(5)})
    assert_holds(run, {"obj1_range_m": [20, 1, 2, 3, 4], "obj3_range_m": [np.nan, 21, 22, 23, 24]})
    assert (np.diff(run["obj2_id"][1:]) != 0).tolist() == [False, True, False]


def test_objects_that_take_turns_in_one_message(tmp_path):
    messages = {1: ("HEAD", [("Count", "", 1)]), 2: ("OBJ", [("Id", "", 1), ("Dist", "m", 1)])}
    log = frame(0, 1, 2) + frame(0.001, 2, 7, 30) + frame(0.001, 2, 4, 60) + frame(0.06, 1, 0)
    log += frame(0.12, 1, 1) + frame(0.121, 2, 7, 29)
    lines = '[objects]\nreport = "HEAD.Count"\nid = "OBJ.Id"\nrange_m = "OBJ.Dist"'
    run = read(tmp_path, log, lines, dbc=save(tmp_path / "r.dbc", as_dbc(messages)))
    assert_holds(run, {"obj1_id": [4, np.nan, 7], "obj1_range_m": [60, np.nan, 29]})
    assert_holds(run, {"obj2_range_m": [30, np.nan, np.nan], "sensor_frame": [0, 1, 2]})


@pytest.mark.parametrize("form", [str, lambda path: path, lambda path: [str(path)]])
def test_every_public_function_takes_one_database_as_it_is(tmp_path, form):
    path, database = save_can(tmp_path / "run.log", stop(30))
    assert "speed_kmh" in read_run(path, dbc=form(database))
    assert replay(path, dbc=form(database)).results[0].values["duration_s"] == 0.29
    assert check("r152-adhesion", path, dbc=form(database)).verdict == "invalid"
