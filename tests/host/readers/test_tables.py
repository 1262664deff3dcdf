"""Tables from loggers with habits of their own, and samples that mean nothing."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from brakeguard import read_run, replay
from host.readers.samples import G, as_text, assert_holds, read, refusal, stop

STOP = stop()
MOTION = {name: STOP[name] for name in ("time_s", "speed_kmh", "decel_mps2")}

RACECHRONO = {
    3: (
        "timestamp,fragment_id,lap_number,elapsed_time,speed,longitudinal_acc,speed,x_acc\n"
        "unix time,,,s,m/s,G,m/s,G\n,,,,100: gps,calc,calc,101: acc\n"
    ),
    2: (
        "Time (s),Session fragment #,Lap #,Elapsed time (s),Speed (m/s),"
        "Longitudinal acceleration (G) *calc,Speed (m/s) *calc,X acceleration (G) *acc\n"
    ),
}


@pytest.mark.parametrize("version", RACECHRONO)
def test_racechrono(tmp_path, version):
    title = f"This file is created using RaceChrono v9.\nFormat,{version}\nNote,\n\n"
    rows = [
        f"{1_700_000_000 + time_s:.2f},0,,{time_s},{speed / 3.6},{-decel / G},1,0\n"
        for time_s, speed, decel in zip(*MOTION.values(), strict=True)
    ]
    rows.insert(7, rows[7])
    assert_holds(read(tmp_path, title + RACECHRONO[version] + "".join(rows)), MOTION)


@pytest.mark.parametrize(
    "header",
    [
        "Time [s],Throttle [%],Time [s],Speed [km/h]",
        "t1 [s],Throttle [%],t2 [s],Speed [km/h]",
        "Throttle time [s],Throttle [%],Speed time [s],Speed [km/h]",
    ],
)
@pytest.mark.parametrize("mapped", [False, True])
def test_each_channel_has_the_time_column_before_it(tmp_path, header, mapped):
    first = header.split(",")[0] + ("#1" if header.startswith("Time") else "")
    rows = "\n0,10,0.5,50\n1,11,2.5,52\n2,12,,\n"
    run = read(tmp_path, header + rows, f'time_s = "{first}"' if mapped else None)
    assert run.channel("accelerator_pct").time_s.tolist() == [0, 1, 2]
    assert run.channel("speed_kmh").time_s.tolist() == [0.5, 2.5]


@pytest.mark.parametrize(
    "text",
    [
        "Throttle [%],Time [s],Speed [km/h],Time [ms]\n10,0,50,500\n11,1,52,2500\n",
        "Time,Throttle [%],Time,Speed [km/h]\n10:00:00,10,10:00:00.5,50\n"
        "10:00:01,11,10:00:02.5,52\n",
    ],
)
def test_own_time_columns_may_stand_behind_and_may_be_clocks(tmp_path, text):
    run = read(tmp_path, text)
    assert run.channel("accelerator_pct").time_s.tolist() == [0, 1]
    assert run.channel("speed_kmh").time_s.tolist() == [0.5, 2.5]


def test_another_time_among_the_channels_is_no_clock(tmp_path):
    run = read(tmp_path, "time_s,accelerator_pct,Lap time [s],speed_kmh\n0,1,7,50\n1,1,8,50\n")
    assert run.channel("speed_kmh").time_s.tolist() == [0, 1]


@pytest.mark.parametrize(
    ("times", "cause"),
    [(np.full(40, 0.01), "gaps between samples"), (np.arange(40) // 10, "whole seconds")],
)
def test_times_that_are_gaps_or_whole_seconds_are_refused_with_that_cause(tmp_path, times, cause):
    assert cause in refusal(tmp_path, as_text({"time_s": times, "speed_kmh": np.ones(40)}))


def test_a_vbo_column_may_have_a_space_in_its_name(tmp_path):
    text = "[header]\nsatellites\ntime\npedal force N\nvelocity kmh\n[column names]\n"
    run = read(tmp_path, text + "sats time Pedal Force velocity\n[data]\n9 101500.00 80 50\n")
    assert_holds(run, {"pedal_force_n": [80], "speed_kmh": [50]})


@pytest.mark.parametrize("column", ["speed_kmh", "decel_mps2", "pedal_force_n", "abs_active"])
@pytest.mark.parametrize("cell", ["65535", "-9999", "inf", "n/a", "#N/A", "---"])
def test_one_bad_sample_is_left_out_and_counted_once(tmp_path, column, cell):
    cells = [*STOP[column][:9], cell, *STOP[column][10:]]
    run = read(tmp_path, as_text(STOP | {column: cells}))
    assert run.channel(column).time_s.tolist() == np.delete(STOP["time_s"], 9).tolist()
    [note] = run.notes
    assert note.startswith(column) and note.endswith("from line 11: 1")


def test_a_code_for_no_object_is_no_object_and_a_wrong_unit_is_refused(tmp_path):
    ranges = np.where(STOP["time_s"] < 2, 65535, 40)
    run = read(tmp_path, as_text(MOTION | {"range_m": ranges}))
    assert_holds(run, {"range_m": np.where(ranges > 40, np.nan, 40)})
    message = refusal(tmp_path, as_text(STOP | {"speed_kmh": STOP["speed_kmh"] * 5}))
    assert "line 2, column 'speed_kmh': 500 is beyond" in message and "check its unit" in message


def test_a_ghost_track_refuses_no_drive(tmp_path):
    time_s = STOP["time_s"]
    lead = {"range_m": 50 - 8 * time_s, "range_rate_mps": np.full(301, -8.0)}
    ghost = {"obj2_range_m": 20 + 5 * time_s, "obj2_range_rate_mps": np.full(301, -5.0)}
    [note] = read(tmp_path, as_text(MOTION | lead | ghost)).notes
    assert note.startswith("obj2_range_rate_mps is -1 times") and "a false track" in note


def test_objects_that_swap_slots_show_no_wrong_sign(tmp_path):
    time_s, ids = STOP["time_s"], np.arange(301) // 50
    slot = {"obj1_id": ids, "range_m": 50 - 8 * time_s + 8 * ids, "range_rate_mps": 0 * time_s - 8}
    assert read(tmp_path, as_text(MOTION | slot)).notes == ()


@pytest.mark.parametrize(
    "name", ["Radar_Obj1_DistX", "LeadDistance [m]", "TTC", "Tgt x [m]", "dRel", "FrontObj_X"]
)
def test_unread_object_channels_are_never_a_clear_road_in_silence(tmp_path, name):
    text = as_text(MOTION | {name: np.full(301, 20.0)})
    first = replay(read(tmp_path, text)).results[0].assumptions[0]
    assert repr(name) in first and "the road counts as clear; in a map, write: range_m" in first
    assert read(tmp_path, text, "range_m = false").notes == (f"channels left out: {name!r}",)


@pytest.mark.parametrize("kind", ["seconds", "stamps", "text"])
def test_parquet(tmp_path, kind):
    stamps = np.datetime64("2024-01-31T23:59:59", "ns") + np.arange(301) * 10_000_000
    time = {"seconds": STOP["time_s"], "stamps": stamps, "text": stamps.astype(str)}[kind]
    columns = {
        "time_s": time,
        "Speed": STOP["speed_kmh"] / 3.6,
        "decel_mps2": STOP["decel_mps2"].astype(np.int8),
        "abs_active": STOP["abs_active"] == 1,
        "range_m": [None, *[9.0] * 300],
        "obj1_class": pa.array([None, *["car"] * 300]).dictionary_encode(),
        "other": [[1]] * 301,
    }
    table = pa.table(columns)
    schema = table.schema.set(1, table.field(1).with_metadata({"unit": "m/s"}))
    pq.write_table(table.cast(schema), path := tmp_path / "run.parquet", row_group_size=100)
    run = read_run(path)
    assert_holds(run, MOTION | {"abs_active": STOP["abs_active"]})
    assert_holds(run, {"range_m": [np.nan, *[9] * 300], "obj1_class": [np.nan, *[1] * 300]})
    assert "damaged or cut short" in refusal(tmp_path, path.read_bytes()[:-9])
