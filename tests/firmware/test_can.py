import random
from types import SimpleNamespace

import cantools
import pytest

from brakeguard.buses.codec import Codec
from brakeguard.core.fields import UNKNOWN
from brakeguard.sources import FIRMWARE
from brakeguard.spec import messages, words
from brakeguard.spec.dbc import dbc
from brakeguard.spec.faults import BITS
from brakeguard.spec.own_codec import own_table
from brakeguard.targets.cpython import Modules

DATABASE = cantools.database.load_file(FIRMWARE / "brakeguard.dbc")
MODULES = Modules()
ring, tables, buffers = map(MODULES.load, ("ring", "tables", "buffers"))


def j1850(data):
    crc = 0xFF
    for bit in (byte >> shift & 1 for byte in data for shift in range(7, -1, -1)):
        crc = (crc << 1 & 0xFF) ^ 0x1D * (crc >> 7 ^ bit)
    return crc ^ 0xFF


def by_cantools(message, values, counter):
    named = {field.word: value for field, value in zip(message.fields, values, strict=True)}
    named = {word: "unknown" if value == UNKNOWN else value for word, value in named.items()}
    data = DATABASE.encode_message(message.id, {**named, "counter": counter, "checksum": 0})[:7]
    return data + bytes((j1850(message.id.to_bytes(2, "little") + data),))


def value_sets(message):
    rng = random.Random(message.id)
    yield [field.most * field.scale for field in message.fields]
    yield [field.least * field.scale for field in message.fields]
    yield [UNKNOWN * field.optional for field in message.fields]
    for _ in range(30):
        yield [rng.randint(field.least, field.most) * field.scale for field in message.fields]


def test_the_checksum_used_here_gives_the_published_check_value():
    assert j1850(b"123456789") == 0x4B


def test_the_dbc_file_is_up_to_date():
    assert (FIRMWARE / "brakeguard.dbc").read_text() == dbc()


@pytest.mark.parametrize("message", messages.RECEIVED, ids=lambda message: message.name)
def test_the_bench_sends_what_cantools_packs(message):
    for number, values in enumerate(value_sets(message), 1):
        assert message.pack(values, number) == by_cantools(message, values, number % 16)


@pytest.mark.parametrize("message", [messages.MOTION, messages.CONTROLS, messages.ROAD])
def test_the_firmware_reads_what_cantools_packs(message):
    ecu = Listener()
    for number, values in enumerate(value_sets(message), 1):
        ecu.hear((message.id, by_cantools(message, values, number % 16)))
        assert [ecu[field.word] for field in message.fields] == values


def test_the_firmware_reads_a_whole_report_that_cantools_packs():
    ecu = Listener()
    parts = (*messages.OBJECTS, *messages.DETAILS)
    for number, sets in enumerate(zip(*map(value_sets, parts), strict=True)):
        for message, values in (*zip(parts, sets, strict=True), (messages.REPORT, [8, 0, 0, 0])):
            ecu.hear((message.id, by_cantools(message, values, number % 16)))
        for message, values in zip(parts, sets, strict=True):
            assert [ecu[field.word.replace("radar", "obj")] for field in message.fields] == values


@pytest.mark.parametrize("message", [messages.DEMAND, messages.STATUS])
def test_the_firmware_packs_what_cantools_does(message):
    codec = Codec(own_table())
    for number, values in enumerate(value_sets(message), 1):
        for field, value in zip(message.fields, values, strict=True):
            codec.words[words.INDEX[field.word]] = value
        data = dict(codec.send(message.period_ms))[message.id]
        assert data == by_cantools(message, values, number % 16)
        assert message.unpack(data) == values


def test_the_signals_fit_the_codecs_words():
    assert len(words.ALL) <= tables.SIGNAL_WORDS


class Listener:
    def __init__(self):
        self.signals = buffers.words(tables.SIGNAL_WORDS)
        self.board = SimpleNamespace(ring=ring.new_ring())
        self.bus = MODULES.load("bus").Bus(self.signals)
        self.bus.connect(self.board, tables.OWN_TABLE)
        self.bus.start()

    def hear(self, *frames):
        for can_id, data in frames:
            ring.put(self.board.ring, can_id, 8, 0, data, 0)
        return self.bus.read()

    def __getitem__(self, word):
        return self.signals[words.INDEX[word]]


def frame(message, counter, *values):
    return message.id, message.pack([*values, *[0] * 9][: len(message.fields)], counter)


def report(counter, range_mm, count=1):
    parts = ((messages.OBJECTS[0], range_mm), (messages.DETAILS[0], 0), (messages.REPORT, count))
    return [frame(message, counter, value) for message, value in parts]


@pytest.mark.parametrize("bit", range(64))
def test_a_frame_with_any_bit_wrong_is_never_used(bit):
    ecu = Listener()
    can_id, data = frame(messages.MOTION, 1, 5000)
    ecu.hear((can_id, (int.from_bytes(data) ^ 1 << bit).to_bytes(8)))
    assert (ecu["motion_valid"], ecu["speed_mmps"]) == (0, 0)


def test_a_sound_frame_under_another_id_is_never_used():
    ecu = Listener()
    ecu.hear((messages.MOTION.id, frame(messages.CONTROLS, 1, 50)[1]), (0x7FF, bytes(8)))
    assert not any(ecu.signals)


def test_a_repeated_counter_does_not_keep_a_message_fresh():
    ecu = Listener()
    for speed_mmps in range(1, 14):
        ecu.hear(frame(messages.MOTION, 3, speed_mmps))
        symptoms = ecu.bus.symptoms(10)
    assert symptoms & BITS["motion_lost"]
    assert (ecu["motion_valid"], ecu["speed_mmps"]) == (0, 1)


@pytest.mark.parametrize(
    "broken",
    [report(2, 9000)[1:], report(2, 9000)[::2], report(3, 9000)[:2] + report(2, 9000)[2:],
     report(2, 9000, count=2), report(2, 9000, count=9)],
)  # fmt: skip
def test_only_a_whole_report_reaches_the_core(broken):
    ecu = Listener()
    ecu.hear(*report(1, 50_000), *broken)
    assert (ecu["sensor_frame"], ecu["obj1_range_mm"]) == (1, 50_000)
    ecu.hear(*report(4, 48_000))
    assert (ecu["sensor_frame"], ecu["obj1_range_mm"]) == (2, 48_000)


def test_a_babbling_node_cannot_hold_up_the_tick():
    assert Listener().hear(*[(0x001, bytes(8))] * 60) == 24


def test_the_grip_is_unknown_again_once_its_message_stops():
    ecu = Listener()
    ecu.hear(frame(messages.ROAD, 1, 35))
    grips = [(ecu.bus.symptoms(10), ecu["road_grip_pct"])[1] for _ in range(52)]
    assert grips == [35] * 51 + [0]
