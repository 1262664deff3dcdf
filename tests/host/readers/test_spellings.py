"""Tables as people and spreadsheets save them."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from brakeguard import InputError, read_run
from brakeguard.readers import streams
from host.readers.samples import (
    MPH,
    G,
    as_rows,
    as_text,
    assert_holds,
    read,
    refusal,
    save,
    save_xlsx,
    stop,
)

STOP = stop()
TEXT = as_text(STOP)
HEADER, BODY = TEXT.split("\n", 1)
WORDS = "Time,Speed,Deceleration,Pedal force,ABS\n"
UNITS = "s,km/h,m/s²,N,-\n"


def each_line(change):
    return "".join(change(line) + "\n" for line in TEXT.splitlines())


LAYOUTS = {
    "mark": TEXT.encode("utf-8-sig"),
    "utf-16 with tabs": TEXT.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 with no mark": TEXT.encode("utf-16-be"),
    "code page": (WORDS + UNITS + BODY).encode("cp1252"),
    "old mac": TEXT.replace("\n", "\r"),
    "doubled returns": TEXT.replace("\n", "\r\r\n"),
    "no last line end": TEXT.rstrip(),
    "padded with zeros": TEXT + "\0" * 900,
    "semicolons": as_text(STOP, ";"),
    "decimal commas": as_text(STOP, ";", ","),
    "tabs and decimal commas": as_text(STOP, "\t", ","),
    "quoted decimal commas": '"' + as_text(STOP, '","', ",").replace("\n", '"\n"')[:-1],
    "bars": as_text(STOP, " | "),
    "spaces": as_text(STOP, "   "),
    "spaces and quotes": each_line(lambda line: ", ".join(f'"{it}"' for it in line.split(","))),
    "trailing separators": each_line(lambda line: line + ",") + ",,,,,\n,,,,,\n",
    "empty rows": "\n\n" + TEXT.replace("\n1,", "\n\n  \n,,,,\n1,") + "\n\n",
    "titles": "sep=,\nBrake test, run 4\nDate,8,10,2019\nTime,12:30:00\nSpeed,high\nLoad,S\n\n"
    + TEXT,
    "titles with commas": "Test 4, dry, laden\nA, B\n" + as_text(STOP, ";", ","),
    "remarks": f"# made by numpy\n# {HEADER}\n" + BODY.replace("\n1,", "\n# a, b, c, d, e\n1,"),
    "capitals": HEADER.upper() + "\n" + BODY,
    "words": HEADER.replace("_", " ").title() + "\n" + BODY,
    "units below": WORDS + UNITS + BODY,
    "units in brackets": WORDS + "[s],[km/h],[m/s^2],[N],[]\n" + BODY,
    "units above": UNITS + WORDS + BODY,
    "descriptions": WORDS + "since start,by GPS,filtered,load cell,flag\n" + UNITS + BODY,
    "groups": "Logger,Motion,Motion,Driver,Brakes\n" + TEXT,
    "an index": "," + HEADER + "\n" + "".join(f"7,{line}\n" for line in BODY.splitlines()),
    "free text": each_line(lambda line: line + ',"two\nlines, 5"" wide"'),
    "flags as words": as_text(STOP | {"abs_active": np.where(STOP["abs_active"], "TRUE", "off")}),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("chunk_bytes", [streams.CHUNK_BYTES, 1001])
def test_layouts(tmp_path, monkeypatch, layout, chunk_bytes):
    monkeypatch.setattr(streams, "CHUNK_BYTES", chunk_bytes)
    assert_holds(read(tmp_path, LAYOUTS[layout]), STOP)


def test_lines_are_counted_across_blocks(tmp_path, monkeypatch):
    monkeypatch.setattr(streams, "CHUNK_BYTES", 101)
    text = "Title\n\n" + TEXT.replace("\n1,", "\n\n1,").replace("\n2.5,", "\n2.5,x")
    assert "line 255, column 'speed_kmh'" in refusal(tmp_path, text.replace("\n", "\r\n"))


@pytest.mark.parametrize(
    ("name", "cell", "column", "value"),
    [
        ("Speed [mph]", 50, "speed_kmh", 50 * MPH),
        ("speed_mph", 50, "speed_kmh", 50 * MPH),
        ("VehicleSpeedKph", 50, "speed_kmh", 50),
        ("Velocity (m/s)", 10, "speed_kmh", 36),
        ("speed_ms", 10, "speed_kmh", 36),
        ("v / km/h", 50, "speed_kmh", 50),
        ("Geschwindigkeit in km/h", 50, "speed_kmh", 50),
        ("Speed (miles per hour)", 50, "speed_kmh", 50 * MPH),
        ("Speed [kn]", 10, "speed_kmh", 18.52),
        ("Decel (g)", 0.5, "decel_mps2", G / 2),
        ("Verzögerung [m/s²]", 3, "decel_mps2", 3),
        ("Longitudinal acceleration [g]", -0.5, "decel_mps2", G / 2),
        ("accel_mps2", -2, "decel_mps2", 2),
        ("ax [ft/s^2]", -10, "decel_mps2", 3.048),
        ("Bremsdruck [bar]", 80, "brake_pressure_kpa", 8000),
        ("Brake pressure (psi)", 100, "brake_pressure_kpa", 689.4757),
        ("Line pressure [MPa]", 8, "brake_pressure_kpa", 8000),
        ("Pedal Force [lbf]", 10, "pedal_force_n", 44.482216),
        ("Pedalkraft [daN]", 10, "pedal_force_n", 100),
        ("Pedal force [kN]", 0.1, "pedal_force_n", 100),
        ("Pedal travel (in)", 2, "pedal_travel_mm", 50.8),
        ("Brake temp [°F]", 212, "brake_temp_c", 100),
        ("Brake temperature [K]", 373.15, "brake_temp_c", 100),
        ("Yaw rate [rad/s]", np.pi / 18, "yaw_rate_dps", 10),
        ("Range [ft]", 100, "obj1_range_m", 30.48),
        ("Range rate [km/h]", -36, "obj1_range_rate_mps", -10),
        ("Closing speed [m/s]", 4, "obj1_range_rate_mps", -4),
        ("Object 2 range (m)", 7, "obj2_range_m", 7),
        ("Throttle (%)", 7, "accelerator_pct", 7),
        ("Warning acoustic [0/1]", 1, "warning_acoustic", 1),
    ],
)
def test_names_and_units(tmp_path, name, cell, column, value):
    run = read(tmp_path, as_text({"Time [s]": [0], name: [cell]}))
    assert list(run.channels) == [column]
    assert run[column][0] == pytest.approx(value)


@pytest.mark.parametrize(
    "name",
    ["Lateral acceleration [g]", "Distance [m]", "Target speed [km/h]", "Engine speed [rpm]"],
)
def test_other_quantities_are_left_out(tmp_path, name):
    run = read(tmp_path, as_text({"time_s": [0], "pedal_force_n": [0], name: [1]}))
    assert list(run.channels) == ["pedal_force_n"]


def stamps(start, form):
    return [(start + timedelta(seconds=each)).strftime(form) for each in STOP["time_s"]]


MIDNIGHT = datetime(2024, 1, 31, 23, 59, 59)
TIMES = {
    "Time [ms]": STOP["time_s"] * 1000,
    "time_us": STOP["time_s"] * 1e6,
    "Timestamp (s)": STOP["time_s"] + 1_700_000_000,
    "Timestamp (ms)": STOP["time_s"] * 1000 + 1_700_000_000_000,
    "Time [hh:mm:ss]": stamps(MIDNIGHT, "%H:%M:%S.%f"),
    "Uhrzeit": stamps(MIDNIGHT, "%H:%M:%S,%f"),
    "Time [hhmmss]": stamps(MIDNIGHT, "%H%M%S.%f"),
    "Clock": stamps(datetime(2024, 1, 1, 11, 59, 59), "%I:%M:%S.%f %p"),
    "t": stamps(datetime(2024, 1, 1), "0 days %H:%M:%S.%f"),
    "Elapsed": stamps(MIDNIGHT, "%M:%S.%f"),
    "time_s": stamps(MIDNIGHT, "%Y-%m-%dT%H:%M:%S.%fZ"),
    "Timestamp": stamps(MIDNIGHT, "%Y-%m-%d %H:%M:%S.%f+01:00"),
    "Datum": stamps(MIDNIGHT, "%d.%m.%Y %H:%M:%S.%f"),
    "Date": stamps(datetime(2024, 1, 2, 23, 59, 59), "%m/%d/%Y %H:%M:%S.%f"),
    "DateTime": stamps(datetime(2024, 1, 2, 23, 59, 59), "%d/%m/%Y %H:%M:%S.%f"),
}


@pytest.mark.parametrize("name", TIMES)
def test_times(tmp_path, name):
    run = read(tmp_path, as_text({name: TIMES[name], "speed_kmh": STOP["speed_kmh"]}, ";"))
    np.testing.assert_array_equal(run.time_s, STOP["time_s"])


def test_a_change_of_time_zone_is_no_jump(tmp_path):
    text = "time,speed_kmh\n2024-03-31T01:59:59+01:00,1\n2024-03-31T03:00:00+02:00,1\n"
    assert read(tmp_path, text).time_s.tolist() == [0, 1]


def test_a_clock_that_runs_backwards_is_not_midnight(tmp_path):
    text = "time,speed_kmh\n12:00:01,1\n12:00:02,1\n12:00:00,1\n"
    assert "line 4, column 'time': time runs backwards" in refusal(tmp_path, text)


@pytest.mark.parametrize("cell", ["1.234,5", "1\N{NO-BREAK SPACE}234,5", "1,2345E3"])
def test_thousands_that_are_clear(tmp_path, cell):
    run = read(tmp_path, f"time_s;range_m\n0,5;{cell}\n0,6;\N{MINUS SIGN}2,5\n")
    assert run["range_m"].tolist() == [1234.5, -2.5]


@pytest.mark.parametrize("rows", ["0,5;1.234\n", "0.5;1,234\n"])
def test_thousands_that_may_be_decimals_are_refused(tmp_path, rows):
    assert "decimal mark" in refusal(tmp_path, "time_s;range_m\n" + rows)


def test_a_cut_last_line_is_reported(tmp_path):
    run = read(tmp_path, TEXT + "3.01,4")
    assert_holds(run, STOP)
    assert run.notes == ("line 303, the last, is cut short and was left out",)


@pytest.mark.parametrize(
    ("header", "cause", "line"),
    [
        ("time_s,Speed,x", "'Speed' has no unit", 'speed_kmh = { source = "Speed", unit = "?" }'),
        ("Time,speed_kmh,x", "'Time' has no unit", 'time_s = { source = "Time", unit = "?" }'),
        ("time_s,x,Pedal force [V]", "does not convert to N", '"Pedal force [V]", unit = "?" }'),
        ("time_s,Speed [mph],Velocity [m/s]", "is ambiguous", '{ source = "Speed [mph]" }'),
        ("time_s,Speed [km/h],Speed [mph]", "is ambiguous", '{ source = "Speed [km/h]" }'),
        ("time_s,Speed [mph],Speed [mph]", "is ambiguous", '{ source = "Speed [mph]#1" }'),
        ("time_s,speed_kmh,x\ns,mph,m", "has two units", '{ source = "speed_kmh", unit = "?" }'),
        ("Time [m/s],speed_kmh,x", "does not convert to s", 'unit = "?" }'),
    ],
)
def test_nothing_is_guessed_and_the_printed_line_settles_it(tmp_path, header, cause, line):
    text = f"{header}\n0,50,60\n1,50,60\n"
    message = refusal(tmp_path, text)
    assert cause in message and message.endswith(line)
    printed = message.partition("write: ")[2]
    unit = {"time_s": "s", "speed_kmh": "mph", "pedal_force_n": "N"}[printed.split()[0]]
    assert printed.split()[0] in read(tmp_path, text, printed.replace("?", unit))


@pytest.mark.parametrize(
    ("name", "factor"), [("decel_mps2", -1), ("Decel [g]", -1 / G), ("Acceleration [m/s2]", 1)]
)
def test_a_sign_that_disagrees_with_the_speed_is_refused(tmp_path, name, factor):
    columns = {"time_s": STOP["time_s"], "speed_kmh": STOP["speed_kmh"]}
    text = as_text(columns | {name: STOP["decel_mps2"] * factor})
    message = refusal(tmp_path, text)
    assert f"the sign of {name!r}" in message and "disagrees with speed_kmh" in message
    run = read(tmp_path, text, message.partition("write: ")[2])
    assert_holds(run, {"decel_mps2": STOP["decel_mps2"]})


def test_a_closing_speed_given_as_a_range_rate_is_refused(tmp_path):
    time_s = STOP["time_s"]
    text = as_text({"time_s": time_s, "range_m": 50 - 8 * time_s, "range_rate_mps": 0 * time_s + 8})
    assert "disagrees with obj1_range_m" in refusal(tmp_path, text)


def test_a_deceleration_in_the_wrong_unit_is_noted(tmp_path):
    run = read(tmp_path, as_text(STOP | {"decel_mps2": STOP["decel_mps2"] / G}))
    assert run.notes == ("decel_mps2 is 0.1 times the change of speed_kmh: check their units",)


@pytest.mark.parametrize(("factor", "taken"), [(-1, True), (1, False), (0, False)])
def test_a_sensors_x_axis_counts_only_if_the_speed_bears_it_out(tmp_path, factor, taken):
    columns = {"time_s": STOP["time_s"], "speed_kmh": STOP["speed_kmh"]}
    run = read(tmp_path, as_text(columns | {"Accel X [m/s2]": factor * STOP["decel_mps2"]}))
    assert ("decel_mps2" in run, bool(run.notes)) == (taken, not taken)


def test_an_unplugged_pressure_sensor_is_left_out_unless_the_map_names_it(tmp_path):
    text = "time_s,speed_kmh,BrakePress [bar]\n0,1,-17.9\n"
    assert "-1790 is beyond the range" in read(tmp_path, text).notes[0]
    assert "beyond the range" in refusal(tmp_path, text, 'brake_pressure_kpa = "BrakePress"')


def test_a_slow_radar_in_a_fast_table_keeps_its_rate_and_its_dropouts(tmp_path):
    ranges = np.full(301, np.nan)
    ranges[:200:5] = 30
    channel = read(tmp_path, as_text(STOP | {"Range [m]": ranges})).channel("range_m")
    assert channel.time_s[:40].tolist() == STOP["time_s"][:200:5].tolist()
    np.testing.assert_array_equal(channel.held(np.array([1.01, 2.5])), [30, np.nan])
    own = read(tmp_path, as_text(STOP | {"range_m": ranges}))
    assert_holds(own, {"range_m": ranges})
    assert "needs a sensor_frame" in own.notes[0]


def test_a_map_names_another_code_page(tmp_path):
    text = "Время;Скорость\n0;50\n".encode("cp1251")
    lines = """
        time_s = { source = "Время", unit = "s" }
        speed_kmh = { source = "Скорость", unit = "km/h" }
    """
    assert read(tmp_path, text, f'encoding = "cp1251"\n{lines}')["speed_kmh"].tolist() == [50]


@pytest.mark.parametrize("kind", ["seconds", "dates", "times", "durations"])
def test_workbooks(tmp_path, kind):
    spans = [timedelta(seconds=each) for each in STOP["time_s"]]
    times = {
        "seconds": STOP["time_s"],
        "dates": [MIDNIGHT + span for span in spans],
        "times": [(MIDNIGHT + span).time() for span in spans],
        "durations": spans,
    }[kind]
    rows = [["Brake test"], [], *as_rows(STOP | {"time_s": times})]
    sheets = {"About": [["Driver", "Track"], ["A", "B"]], "Empty": [], "Data": rows}
    assert_holds(read_run(save_xlsx(tmp_path / "run.xlsx", sheets)), STOP)


def test_a_workbook_with_two_runs_needs_a_choice(tmp_path):
    sheets = {"One": as_rows(stop(3)), "Two": [*as_rows(stop(4)), [1, "#DIV/0!"]]}
    path = save_xlsx(tmp_path / "run.xlsx", sheets)
    with pytest.raises(InputError, match="write: sheet = 'One'"):
        read_run(path)
    assert len(read_run(path, map=save(tmp_path / "m.toml", "sheet = 'One'")).time_s) == 3
    with pytest.raises(InputError, match="row 6, column 'speed_kmh': '#DIV/0!' is not a number"):
        read_run(path, map=save(tmp_path / "m.toml", "sheet = 'Two'"))
    assert "damaged or cut short" in refusal(tmp_path, path.read_bytes()[:900])
