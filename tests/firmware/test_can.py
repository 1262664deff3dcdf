import random
from collections import deque
from types import SimpleNamespace

import cantools
import pytest

from brakeguard.core.fields import UNKNOWN
from brakeguard.sources import FIRMWARE
from brakeguard.spec import messages, words
from brakeguard.spec.dbc import dbc
from brakeguard.spec.faults import BITS
from brakeguard.targets.cpython import Modules

DATABASE = cantools.database.load_file(FIRMWARE / "brakeguard.dbc")
MODULES = Modules()
frames, tables, buffers = map(MODULES.load, ("frames", "tables", "buffers"))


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
def test_the_firmware_reads_and_the_bench_sends_what_cantools_packs(message):
    signals, counters = buffers.words(len(words.ALL)), buffers.words(len(messages.RECEIVED))
    for number, values in enumerate(value_sets(message), 1):
        data = by_cantools(message, values, number % 16)
        assert message.pack(values, number) == data
        layout = tables.RECEIVED[message.id]
        verdict = frames.unpack(data, layout, signals, counters, message.id, tables.CRC8)
        assert verdict == frames.FRESH
        assert [signals[words.INDEX[field.word]] for field in message.fields] == values


@pytest.mark.parametrize(
    ("message", "layout"),
    [(messages.DEMAND, tables.DEMAND_LAYOUT), (messages.STATUS, tables.STATUS_LAYOUT)],
)
def test_the_firmware_packs_what_cantools_does(message, layout):
    signals, data = buffers.words(len(words.ALL)), bytearray(8)
    for number, values in enumerate(value_sets(message)):
        for field, value in zip(message.fields, values, strict=True):
            signals[words.INDEX[field.word]] = value
        frames.pack(data, layout, signals, number, message.id, tables.CRC8)
        assert data == by_cantools(message, values, number % 16)
        assert message.unpack(data) == values


class Listener:
    def __init__(self):
        self.waiting = deque()
        self.signals = buffers.words(len(words.ALL))
        self.bus = MODULES.load("bus").Bus(SimpleNamespace(receive=self._receive), self.signals)
        self.bus.start()

    def _receive(self, data):
        can_id, data[:] = self.waiting.popleft() if self.waiting else (-1, bytes(8))
        return can_id

    def hear(self, *frames):
        self.waiting += frames
        self.bus.read()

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
    ecu = Listener()
    ecu.hear(*[(0x001, bytes(8))] * 1000)
    assert len(ecu.waiting) > 950
