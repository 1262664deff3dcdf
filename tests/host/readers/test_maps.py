import numpy as np
import pytest

from host.readers.samples import as_text, assert_holds, read, refusal

NAN = np.nan
TABLE = "time_s,a,b,ok\n0,1,10,1\n1,2,30,0\n2,255,50,3\n"


@pytest.mark.parametrize(
    ("entry", "values"),
    [
        ('source = "a", unit = "cm"', [0.01, 0.02, 2.55]),
        ('source = "A", unit = "m", sign = -1', [-1, -2, -255]),
        ('source = "a", unit = "cm", scale = 2, offset = 100', [1.02, 1.04, 6.1]),
        ('source = "a", unit = "m", missing = 255', [1, 2, NAN]),
        ('source = "a", unit = "m", values = { 255 = 3, 1 = 255 }', [255, 2, 3]),
        ('source = "a", unit = "m", valid = "ok"', [1, NAN, 255]),
        ('source = "a", unit = "m", valid = "ok", valid_values = [0, 1]', [1, 2, NAN]),
        ('source = "b", minus = "a", unit = "m", offset = -4', [5, 24, -209]),
        ('between = [["a", "a"], ["b", "a"]], unit = "m", offset = -4', [5, 24, 201]),
    ],
)
def test_entries(tmp_path, entry, values):
    assert_holds(read(tmp_path, TABLE, f"range_m = {{ {entry} }}"), {"range_m": values})


def test_a_range_from_two_satellite_positions(tmp_path):
    text = "time_s,x1,y1,x2,y2\n0,10,60,10.001,60\n1,10,60,10,60.001\n"
    run = read(tmp_path, text, 'range_m = { between = [["x1", "y1"], ["x2", "y2"]], unit = "deg" }')
    # At 60 degrees north, a degree of WGS 84 is 55,800 m to the east and 111,412 m to the north.
    assert_holds(run, {"range_m": [55.8, 111.412]}, 0.002)


def test_words_get_their_meanings(tmp_path):
    text = "time_s,State,speed_kmh\n0,Idle,n/a\n1,ENGAGED,5\n"
    entries = """
        abs_active = { source = "State", values = { idle = 0, Engaged = 1 } }
        speed_kmh = { source = "speed_kmh", missing = "n/a" }
    """
    assert_holds(read(tmp_path, text, entries), {"abs_active": [0, 1], "speed_kmh": [NAN, 5]})


def test_names_fill_in_what_the_map_leaves_open(tmp_path):
    text = "time_s,x,Decel [g],Yaw rate,pedal_force_n\n0,50,0,1,2\n"
    run = read(tmp_path, text, 'speed_kmh = { source = "x", unit = "kph" }\npedal_force_n = false')
    assert list(run.channels) == ["speed_kmh", "decel_mps2"]
    assert "'Yaw rate' has no unit" in run.notes[0]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_map_saved_on_windows(tmp_path, encoding):
    lines = 'format = 1\r\n[brake_temp_c]\r\nsource = "a"\r\nunit = "°C"\r\n'.encode(encoding)
    assert_holds(read(tmp_path, TABLE, lines), {"brake_temp_c": [1, 2, 255]})


def test_a_map_pasted_with_no_break_spaces_and_old_line_ends(tmp_path):
    lines = '[speed_kmh]\rsource = "GPS v [kph]"\r'.replace(" ", "\N{NO-BREAK SPACE}")
    for space in (" ", "\N{NO-BREAK SPACE}"):
        assert_holds(read(tmp_path, f"time_s,GPS{space}v [kph]\n0,7\n", lines), {"speed_kmh": [7]})


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("format = 3", "map.toml: format 3 is unknown"),
        ("speed_kmh = ", "map.toml: not valid TOML"),
        ('speed = "a"', "map.toml: unknown column 'speed'; did you mean 'speed_kmh'?"),
        ("speed_kmh = 3", "map.toml: speed_kmh: must be a channel's name"),
        ('speed_kmh = { sorce = "a" }', "did you mean 'source'?"),
        ('speed_kmh = { unit = "mph" }', "needs either a source"),
        ('speed_kmh = { source = "a", unit = "?" }', "'?' is no unit that converts to km/h"),
        ('speed_kmh = { source = "a", sign = 2 }', "speed_kmh.sign: must be 1 or -1"),
        ('speed_kmh = { source = "a", scale = nan }', "speed_kmh.scale: must be a number"),
        ('speed_kmh = { source = "a", scale = 0 }', "must not be 0"),
        ('abs_active = { source = "a", unit = "V" }', "this column has no unit"),
        ('range_m = "a"\nobj1_range_m = "b"', "gives this column too"),
        ('encoding = "rot13"', "'rot13' is unknown"),
        ('[objects]\nrange_m = "r{n}"\nfirst = 0\nlast = 99999', "from 1 to 256 tracks"),
        ('[objects]\nrange_m = "r"', "needs {n} in its sources"),
        ('speed_kmh = "a"', "run.csv: 'a' has no unit; add unit"),
        (
            'speed_kmh = "okk"',
            "run.csv: the map names an unknown channel 'okk'; did you mean 'ok'?",
        ),
    ],
)
def test_mistakes_are_named(tmp_path, lines, message):
    assert message in refusal(tmp_path, TABLE, lines)


TRACKS = """
[objects]
first = 0
last = 11
range_m = "r{n:02}"
lateral_m = "y{n:02}"
valid = "ok{n:02}"
"""


def tracks(ranges, laterals, yaw_rate_dps=0):
    columns = {"time_s": [0, 0.05, 0.1], "speed_kmh": [72] * 3, "yaw_rate_dps": [yaw_rate_dps] * 3}
    for n, (range_m, lateral_m) in enumerate(zip(ranges, laterals, strict=True)):
        columns[f"r{n:02} [m]"], columns[f"y{n:02} [m]"] = [range_m] * 3, [lateral_m] * 3
        columns[f"ok{n:02}"] = [1, n != 11, 1]
    return as_text(columns)


def ranges_in(run, row):
    return [run[f"obj{n}_range_m"][row] for n in range(1, 9)]


def test_of_many_tracks_the_one_on_the_path_outranks_nearer_ones_beside_it(tmp_path):
    run = read(tmp_path, tracks([*range(10, 21), 70], [6] * 11 + [0.5]), TRACKS)
    assert ranges_in(run, 0) == [10, 11, 12, 13, 14, 15, 16, 70]
    assert ranges_in(run, 1) == [10, 11, 12, 13, 14, 15, 16, 17]
    assert run["sensor_frame"].tolist() == [0, 1, 2]
    assert len(set(run["obj1_id"])) == 1
    assert run["obj8_id"][0] != run["obj8_id"][2], "a track that starts anew is another object"


@pytest.mark.parametrize(("yaw_rate_dps", "kept"), [(0, False), (5, True)])
def test_the_path_bends_with_the_yaw_rate(tmp_path, yaw_rate_dps, kept):
    run = read(tmp_path, tracks([*range(10, 21), 60], [-5] * 11 + [8], yaw_rate_dps), TRACKS)
    assert (60 in ranges_in(run, 0)) == kept
