"""From maps to tables: what is refused, what is sent, and each kind of object list."""

import cantools
import numpy as np
import pytest

import brakeguard
from brakeguard.buses import BusOptions, compile_network
from brakeguard.buses.codec import Codec
from brakeguard.buses.nodes import Nodes
from brakeguard.buses.scalars import FIELDS
from brakeguard.core.fields import UNKNOWN
from brakeguard.readers.mapfile import built_in_maps
from brakeguard.sources import PACKAGE
from brakeguard.spec import words
from brakeguard.spec.faults import BITS
from brakeguard.spec.protocol import EXTENDED, SECOND_BUS
from host.buses.logs import write_log


def slot(name, first=8, page=""):
    return (
        f' SG_ {name}Range {page}: {first}|12@1+ (0.1,0) [0|0] "m" X\n'
        f' SG_ {name}Rate {page}: {first + 12}|11@1- (0.1,0) [0|0] "m/s" X\n'
        f' SG_ {name}Ok {page}: {first + 23}|1@1+ (1,0) [0|0] "" X\n'
    )


DBC = (
    """VERSION ""
BO_ 16 Car: 8 X
 SG_ Speed : 0|16@1+ (0.01,0) [0|0] "km/h" X
 SG_ Sure : 16|2@1+ (1,0) [0|0] "" X
 SG_ Bare : 18|6@1+ (1,0) [0|0] "" X
 SG_ Pedal : 24|8@1+ (1,0) [0|0] "N" X
 SG_ Turn : 32|2@1+ (1,0) [0|0] "" X
 SG_ Count : 48|4@1+ (1,0) [0|0] "" X
 SG_ Crc : 56|8@1+ (1,0) [0|0] "" X
BO_ 17 Odd: 8 X
 SG_ Real : 0|32@1- (1,0) [0|0] "km/h" X
 SG_ Wide : 0|40@1+ (1,0) [0|0] "km/h" X
 SG_ Healthy : 40|1@1+ (1,0) [0|0] "" X
BO_ 18 Long: 16 X
 SG_ Late : 96|8@1+ (1,0) [0|0] "km/h" X
BO_ 19 Brake: 2 X
 SG_ Decel : 0|8@1+ (0.05,0) [0|10] "m/s2" X
BO_ 20 Head: 1 X
 SG_ Objects : 0|8@1+ (1,0) [0|0] "" X
BO_ 21 Turns: 4 X
 SG_ Id : 0|8@1+ (1,0) [0|0] "" X
"""
    + slot("")
    + 'BO_ 22 Paged: 4 X\n SG_ Page M : 0|8@1+ (1,0) [0|0] "" X\n'
    + "".join(slot(f"P{n}", page=f"m{n + 3} ") for n in range(40))
    + "BO_ 23 Pair: 8 X\n"
    + slot("A", 0)
    + slot("B", 32)
    + "".join(f"BO_ {256 + 3 * n} S{n}: 4 X\n{slot('')}" for n in range(101))
    + "".join(f"BO_ {1024 + 10 * n + n % 2} U{n}: 4 X\n{slot('')}" for n in range(70))
    + 'VAL_ 16 Speed 65535 "SNA" ;\nVAL_ 16 Turn 3 "none" 2 "right" 1 "left" ;\n'
    + "SIG_VALTYPE_ 17 Real : 1;\n"
)
SPEED = 'speed_kmh = "Speed"\n'


def objects(prefix, extra):
    names = {"range_m": "Range", "range_rate_mps": "Rate", "valid": "Ok"}
    lines = "".join(f'{key} = "{prefix}{name}"\n' for key, name in names.items())
    return f"{SPEED}[objects]\n{lines}{extra}\n"


@pytest.fixture
def compiled(tmp_path):
    def run(text, **options):
        (tmp_path / "bus.dbc").write_text(DBC)
        (tmp_path / "bus.toml").write_text(f'dbc = "bus.dbc"\n{text}')
        return compile_network(BusOptions((str(tmp_path / "bus.toml"),), **options))

    return run


def word(codec, name):
    return int(codec.words[words.INDEX[name]])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('speed_kmh = "Real"', "speed_kmh: Odd.Real is a floating-point signal"),
        ('speed_kmh = "Wide"', "speed_kmh: Odd.Wide has 40 bits"),
        ('speed_kmh = "Late"', "speed_kmh: Long.Late is in a message of 16 bytes"),
        ('speed_kmh = "Bare"', "speed_kmh: Car.Bare has no unit that fits"),
        ('speed_kmh = "Sped"', "unknown channel 'Sped'"),
        ('speed_kmh = { source = "Speed", minus = "Wide" }', "cannot combine Speed and Wide"),
        (
            'speed_kmh = { source = "Speed", sender = 3 }',
            "Car.Speed has a sender, but is not a J1939",
        ),
        ('speed_kmh = { source = "Speed", offset = 900 }', "no value of Car.Speed"),
        ('indicator = "Turn"', "speed_kmh: the board needs it"),
        (SPEED + 'range_m = "ARange"', "obj1_range_rate_mps: the AEBS needs it"),
        (objects("S{n}.", "first = 0\nlast = 100"), "up to 100 tracks"),
        (
            objects("U{n}.", "first = 0\nlast = 69"),
            "messages to receive, and the board takes 32",
        ),
        (SPEED + '[messages]\nCar = { checksum = "crc9" }', "unknown checksum 'crc9'"),
        (SPEED + '[messages]\nCar = { checksum = "j1939" }', "Car.Crc must be half a byte"),
        (SPEED + '[messages]\nCar = { counter = "Cont" }', "unknown signal 'Cont'; did you mean"),
        (SPEED + "[messages]\nCar = { period = 1 }", "unknown key 'period'"),
        (SPEED + "[messages]\nCat = { period_ms = 1 }", "unknown message 'Cat'"),
        (SPEED + "[send.Brake.signals]\nDecel = 1", "send.Brake: needs a period_ms"),
        (SPEED + "[send.Brake]\nperiod_ms = 20\nsignals.Decel = 13", "13 does not fit Brake.Decel"),
        (
            SPEED + "[send.Brake]\nperiod_ms = 20\nsignals.Decel = 'speed_kmh'",
            "has no unit that fits",
        ),
        (
            SPEED + "[send.Brake]\nperiod_ms = 20\nstatus_only = true\n"
            "signals.Decel = 'brake_demand_mps2'",
            "carries a brake demand, so it cannot be status_only",
        ),
    ],
)
def test_what_cannot_be_compiled_is_refused_by_name(compiled, text, cause):
    with pytest.raises(brakeguard.InputError, match=r"bus\.toml: ") as refusal:
        compiled(text)
    assert cause in str(refusal.value) and "\n" not in str(refusal.value)


def test_labels_and_validity_flags_mean_what_they_do_on_the_host(compiled):
    network = compiled(
        'speed_kmh = { source = "Speed", valid = "Sure", valid_values = [1, 3] }\n'
        'indicator = { source = "Turn", valid = "Healthy" }'
    )
    codec = Codec(network.table)

    def after(speed, sure, turn, healthy):
        codec.receive((17, bytes(5) + bytes((healthy, 0, 0))))
        codec.receive((16, speed.to_bytes(2, "little") + bytes((sure, 0, turn, 0, 0, 0))))
        return word(codec, "speed_mmps"), word(codec, "indicator")

    assert after(3600, 1, 2, 1) == (10_000, 2)
    assert after(7200, 2, 1, 0) == after(7200, 0, 1, 0) == after(65535, 3, 1, 0) == (10_000, 2)
    assert after(7200, 3, 3, 1) == (20_000, 0)


@pytest.mark.parametrize(("period", "lasts_ms"), [("period_ms = 20", 160), ("", 400)])
def test_the_time_out_follows_the_period(compiled, period, lasts_ms):
    network = compiled(f"{SPEED}[messages.Car]\n{period}")
    codec = Codec(network.table)
    codec.receive((16, bytes(8)))
    symptoms = [codec.age(10) for _ in range(lasts_ms // 10 + 2)]
    assert symptoms[-2:] == [0, BITS["motion_lost"]]
    assert any("no period for Car" in note for note in network.notes) == (not period)


def test_a_speed_that_is_sent_only_on_change_cannot_be_watched(compiled):
    with pytest.raises(brakeguard.InputError, match="speed_kmh: Car must come regularly"):
        compiled(f"{SPEED}[messages.Car]\nperiod_ms = 0")


LISTS = {
    "slots three ids apart": objects("S{n}.", "first = 1\nlast = 100"),
    "slots with uneven ids": objects("U{n}.", "first = 0\nlast = 11"),
    "multiplexed slots": objects("P{n}", "first = 0\nlast = 39"),
    "a burst after a header": objects("Turns.", 'id = "Id"\ncount = "Objects"'),
    "a burst with no header": objects("Turns.", 'id = "Id"'),
    "columns": SPEED
    + "".join(
        f'obj{n}_range_m = {{ source = "{it}Range", valid = "{it}Ok" }}\n'
        f'obj{n}_range_rate_mps = "{it}Rate"\n'
        for n, it in enumerate("AB", 1)
    ),
}


@pytest.mark.parametrize("kind", LISTS)
def test_each_kind_of_list_gives_the_board_what_the_host_reads(compiled, tmp_path, kind):
    rules = '[messages]\nCar = { counter = "Count", checksum = "crc8-j1850" }'
    nodes = Nodes(compiled(LISTS[kind] + rules))
    values = dict.fromkeys((field.name for field in FIELDS.values()), 0) | {"speed_mmps": 5000}
    frames = []
    for cycle in range(6):
        seen = [
            {"range_mm": 90_000 - 7000 * n - 100 * cycle, "range_rate_mmps": -1000, "id": n}
            for n in range(1 if cycle == 3 else 2 if kind == "columns" else 11)
        ]
        sent = nodes.vehicle_frames(values, 100 * cycle) + nodes.report(seen)
        frames += [
            (cycle / 10 + n * 0.00025, "can0", f"{key:03X}", data)
            for n, (key, data) in enumerate(sent)
        ]
    log = write_log(tmp_path / "bus.log", frames)
    host = brakeguard.read_run(log, map=tmp_path / "bus.toml")
    result = brakeguard.replay(log, map=tmp_path / "bus.toml", frames=True).results[0]
    assert result.values["bad_frames"] == 0 and result.events == ()

    def ranges(run):
        columns = [
            run.channel(it).values[:5]
            for it in run.channels
            if it.endswith("_range_m") and it[0] == "o"
        ]
        return np.sort(columns, axis=0)

    np.testing.assert_allclose(ranges(result.outputs), ranges(host))
    assert np.nanmin(ranges(host)[:, 0]) == (83 if kind == "columns" else 20)


def sent_by(*maps, state=(), **options):
    network = compile_network(BusOptions(maps, **options))
    codec = Codec(network.table)
    for name, value in dict(state).items():
        codec.words[words.INDEX[name]] = value
    return dict(codec.send(0) + codec.send(0))


XBR, AEBS1 = EXTENDED | 0x0C040B2A, EXTENDED | 0x0CF02F2A


@pytest.mark.parametrize(
    ("maps", "options", "keys"),
    [
        ((), {}, {0x080, 0x180}),
        ((), {"listen_only": True}, set()),
        (("j1939", "ars408"), {}, {AEBS1, 0x300, 0x301}),
        (("j1939", "ars408"), {"send_demand": True}, {XBR, AEBS1, 0x300, 0x301}),
        (("j1939", "ars408"), {"listen_only": True}, set()),
        (
            ("can0=j1939", "can1=ars408"),
            {"listen_only": True},
            {SECOND_BUS + 0x300, SECOND_BUS + 0x301},
        ),
        (("j1939", "can1=ars408"), {"listen_only": True}, set()),
        (("ars408",), {}, {0x180, 0x300, 0x301}),
        (("ars408",), {"send_demand": True}, {0x080, 0x180, 0x300, 0x301}),
        (("obd2",), {}, {0x7DF}),
        (("obd2",), {"listen_only": True}, set()),
    ],
)
def test_what_goes_onto_the_bus(maps, options, keys):
    assert set(sent_by(*maps, state={"brake_demand_mmps2": 6000}, **options)) == keys


@pytest.mark.parametrize("value", ["'brake_demand_mps2'", "{ braking = 5 }", "{ warning = 5 }"])
def test_a_users_brake_demand_needs_the_flag_too(compiled, value):
    text = f"{SPEED}[send.Brake]\nperiod_ms = 20\nsignals.Decel = {value}"
    assert not compiled(text).table.sent
    assert compiled(text, send_demand=True).table.sent


@pytest.mark.parametrize(("radar", "silent"), [("can1=ars408", [True, False]), ("", [True, True])])
def test_listening_leaves_only_a_bus_active_whose_sensor_needs_the_speed(tmp_path, radar, silent):
    (tmp_path / "bus.dbc").write_text(DBC)
    own = objects("Turns.", 'id = "Id"').removeprefix(SPEED)
    (tmp_path / "own.toml").write_text(f'dbc = "bus.dbc"\n{own}')
    maps = "can0=obd2", radar or f"can1={tmp_path / 'own.toml'}"
    network = compile_network(BusOptions(maps, listen_only=True))
    assert [bus.listen_only for bus in network.buses.values()] == silent


def test_the_flag_is_refused_where_no_map_has_a_demand():
    with pytest.raises(brakeguard.InputError, match=r"needs a \[send\] table"):
        compile_network(BusOptions(("obd2",), send_demand=True))


def test_a_value_that_does_not_fit_is_sent_as_the_nearest_that_does(compiled):
    text = f"{SPEED}[send.Brake]\nperiod_ms = 20\nsignals.Decel = 'brake_demand_mps2'"
    codec = Codec(compiled(text, send_demand=True).table)
    for demand_mmps2, raw in ((-70, 0), (0, 0), (6020, 120), (10_000, 200), (15_000, 200)):
        codec.words[words.INDEX["brake_demand_mmps2"]] = demand_mmps2
        assert codec.send(20) == [(19, bytes((raw, 0)))]


@pytest.mark.parametrize(("demand_mmps2", "start"), [(0, "7f7dcc00"), (6000, "7f4de0fa")])
def test_xbr(demand_mmps2, start):
    data = sent_by("j1939", state={"brake_demand_mmps2": demand_mmps2}, send_demand=True)[XBR]
    total = sum(data[:7]) + (data[7] & 15) + sum(bytes.fromhex("0C040B2A"))
    assert data[7] >> 4 == (total >> 4) + total & 15
    assert data[:7].hex() == start + "ffffff"


@pytest.mark.parametrize(
    ("state", "code"),
    [
        ({}, 3),
        ({"faults": BITS["force_open"]}, 3),
        ({"overridden": 1}, 4),
        ({"phase": 1}, 5),
        ({"phase": 2}, 7),
        ({"aebs_enabled": 0}, 1),
        ({"aebs_enabled": 0, "aebs_off": 1}, 2),
        ({"aebs_enabled": 0, "faults": BITS["radar_silent"]}, 14),
    ],
)
def test_aebs1(state, code):
    data = sent_by("j1939", state={"aebs_enabled": 1} | state)[AEBS1]
    assert data == bytes((0xF0 | code,)) + b"\xff" * 7


@pytest.mark.parametrize(("speed_mmps", "speed"), [(0, "0000"), (20_000, "43e8"), (-2000, "8064")])
def test_the_radar_is_told_the_speed_and_the_yaw_rate(speed_mmps, speed):
    sent = sent_by("obd2", "ars408", state={"speed_mmps": speed_mmps, "yaw_rate_mdps": -2560})
    assert (sent[0x300].hex(), sent[0x301].hex()) == (speed, "7f00")
    assert sent[0x7DF].hex() == "02010d0000000000"


def test_the_benchs_frames_are_those_of_the_dbc_files():
    database = cantools.database.Database()
    for name in ("j1939", "ars408"):
        database.add_dbc_file(PACKAGE / f"maps/{name}.dbc")
    nodes = Nodes(compile_network(BusOptions(("j1939", "ars408"))))
    values = dict.fromkeys((field.name for field in FIELDS.values()), 0)
    values |= {"speed_mmps": 20_000, "decel_mmps2": 3000, "indicator": 2}
    seen = dict(zip(words.OBJECT_FIELDS, (50_000, -5000, 1200, UNKNOWN, 9, 2), strict=True))
    found = {}
    for key, data in nodes.vehicle_frames(values, 0) + nodes.report([seen]):
        found |= database.decode_message(key & ~EXTENDED, data)
    expected = {"VehicleSpeed": 72, "LongitudinalAcceleration": -3, "TurnSignalSwitch": 2}
    expected |= {"Objects": 1, "Id": 9, "Ahead": 50, "AheadRate": -5, "Left": 1.2, "Kind": 3}
    assert {name: found[name] for name in expected} == pytest.approx(expected)


def test_the_filters_pass_every_id_of_the_table(compiled):
    network = compiled(LISTS["slots three ids apart"])
    filters = network.buses[""].filters
    for key in (16, *range(259, 559, 3)):
        assert any(key & mask == can_id for can_id, mask in filters)


def test_each_built_in_map_has_a_line_and_only_j1939_can_brake():
    assert all(built_in_maps().values())
    networks = {name: compile_network(BusOptions(("obd2", name))) for name in built_in_maps()}
    assert {name for name, it in networks.items() if it.withholds_demand} == {"j1939"}
    assert set(networks) == {"ars408", "j1939", "obd2"}
