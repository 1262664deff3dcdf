"""The C codec on small tables. These tests take every branch of it."""

import random
from dataclasses import replace

import pytest

from brakeguard.buses.codec import Codec
from brakeguard.buses.traffic import counts_in
from brakeguard.core.binding import ffi, lib
from brakeguard.core.fields import UNKNOWN
from brakeguard.spec import words
from brakeguard.spec.codec import (
    ALL_BUSES,
    CHECKSUMS,
    ID_MASK,
    INDEX,
    NO_WATCH,
    OBJECT_FIELDS,
    WORD,
    Bits,
    Do,
    Framing,
    Listing,
    Place,
    Received,
    Row,
    Sent,
    Table,
    Watch,
)
from brakeguard.spec.protocol import EXTENDED, SECOND_BUS

SILENT, FROZEN, CORRUPT, LOST = 1, 2, 4, 8


def byte(number, signed=False):
    return Bits(Place.LITTLE, 8 * number, 8, signed)


def message(key, *rows, length=1, **options):
    return Received("M", key, length, 10, rows, **options)


class Ecu(Codec):
    def __init__(self, *received, sent=(), watches=(), listing=None, **options):
        super().__init__(
            Table(received, tuple(sent), tuple(watches), listing or Listing(), **options)
        )

    def __getitem__(self, word):
        return int(self.words[words.INDEX[word]])

    def __setitem__(self, word, value):
        self.words[words.INDEX[word]] = value

    def hear(self, *frames):
        for key, *data in frames:
            self.receive((key, bytes(each & 0xFF for each in data)))

    def wait(self, time_ms):
        return [self.age(10) for _ in range(time_ms // 10)][-1]

    def objects(self, field="range_mm"):
        return [self[f"obj{n + 1}_{field}"] for n in range(self["object_count"])]

    @property
    def counts(self):
        return counts_in(self.traffic())


def speed(bits=None, watch=NO_WATCH, **options):
    return Row(Do.SET, bits or byte(0), "speed_mmps", watch, **options)


@pytest.mark.parametrize(
    ("row", "data", "expected"),
    [
        (speed(Bits(Place.LITTLE, 28, 12)), "000000a0cb000000", 0xCBA),
        (speed(Bits(Place.BIG, 28, 12)), "000000cba0000000", 0xCBA),
        (speed(Bits(Place.LITTLE, 32, 32, True)), "0000000000000080", -(2**31)),
        (speed(byte(0, True), factor=-3, offset=7), "fe", 13),
        (speed(factor=0.3), "05", 2),
        (speed(factor=0.3), "04", 1),
        (speed(within=(3, 5)), "06", 0),
        (speed(within=(3, 5), outside=True, factor=0, offset=9), "02", 9),
        (speed(within=(3, 5), outside=True, factor=0, offset=9), "03", 0),
        (replace(speed(), action=99), "03", 0),
    ],
)
def test_a_row_gives_its_value(row, data, expected):
    ecu = Ecu(message(1, row))
    ecu.receive((1, bytes.fromhex(data)))
    assert ecu["speed_mmps"] == expected


def test_rows_can_read_a_word_skip_others_and_raise_bits():
    ecu = Ecu(
        message(
            1,
            Row(Do.SKIP, WORD, "flag1", 1, within=(0, 0)),
            speed(),
            Row(Do.RAISE, byte(0), "flag1"),
        )
    )
    ecu.hear((1, 4))
    assert (ecu["speed_mmps"], ecu["flag1"]) == (0, 4)
    ecu.hear((1, 3))
    assert (ecu["speed_mmps"], ecu["flag1"]) == (3, 7)


def test_a_message_has_only_the_ids_of_its_series_on_its_bus():
    series = message(SECOND_BUS + 0x10, speed(INDEX, offset=1), count=3, stride=3)
    ecu = Ecu(replace(series, mask=ID_MASK | ALL_BUSES))
    found = {}
    for key in (0x13, SECOND_BUS + EXTENDED + 0x13, *range(SECOND_BUS + 0xD, SECOND_BUS + 0x1A)):
        ecu["speed_mmps"] = 0
        ecu.hear((key, 0))
        found[ecu["speed_mmps"]] = key - SECOND_BUS
    assert found == {0: 0x19, 1: 0x10, 2: 0x13, 3: 0x16}
    assert (ecu.counts.frames[0], ecu.counts.unknown) == (3, 12)


# The first is a frame of a Toyota RAV4. F2 01 83 and its CRC are an example of AUTOSAR's.
@pytest.mark.parametrize(
    ("kind", "key", "data", "bits"),
    [
        ("toyota", 0x228, "93FA648244E7", Bits(Place.BIG, 16, 8)),
        ("sum8", 5, "F0203040", byte(3)),
        ("xor8", 5, "F02030E0", byte(3)),
        ("j1939", EXTENDED | 0x0C040B2A, "7F7DF0FFFFFFFF33", Bits(Place.LITTLE, 60, 4)),
        ("crc8-j1850", 5, "F2018337", byte(3)),
        ("crc8-j1850", 5, "37F20183", Bits(Place.BIG, 56, 8)),
        ("brakeguard", 0x01F2, "8337", byte(1)),
    ],
)
def test_a_checksum_is_made_and_checked(kind, key, data, bits):
    data = bytes.fromhex(data)
    check = Row(Do.CHECKSUM, bits, argument=CHECKSUMS[kind])
    filling = [Row(Do.SET, byte(n), factor=0, offset=it) for n, it in enumerate(data)]
    ecu = Ecu(
        message(key, check, speed(INDEX, offset=1)),
        sent=[Sent("S", key, len(data), 10, (*filling, Row(Do.SET, bits, factor=0), check))],
    )
    assert ecu.send(0) == [(key, data)]
    for place in range(len(data)):
        ecu.receive((key, data[:place] + bytes([data[place] ^ 1]) + data[place + 1 :]))
    assert (ecu["speed_mmps"], ecu.counts.bad_frames[0]) == (0, len(data))
    ecu.receive((key, data))
    assert ecu["speed_mmps"] == 1


def watched(*rows, optional=False, **options):
    watch = Watch(100, LOST, "motion", "speed_mmps", -1, optional)
    return Ecu(message(0x100, *rows, speed(watch=0), mask=0xF00, **options), watches=[watch])


@pytest.mark.parametrize(
    ("rows", "bad"),
    [
        ([], (0x100, 9)),
        ([Row(Do.COUNTER, byte(1))], (0x100, 9, 0)),
        (
            [
                Row(Do.REJECT, byte(0), within=(9, 9)),
                Row(Do.SKIP, byte(0), argument=1, within=(9, 9)),
            ],
            (0x100, 9, 0),
        ),
    ],
    ids=["short", "stale", "impossible"],
)
def test_a_bad_frame_is_counted_and_becomes_a_symptom_if_it_lasts(rows, bad):
    ecu = watched(*rows, length=2)
    assert (ecu["motion_valid"], ecu["controls_valid"]) == (0, 1)
    ecu.hear((0x100, 5, 0))
    for _ in range(11):
        ecu.hear(bad)
        assert (ecu.age(10), ecu["speed_mmps"], ecu["motion_valid"]) == (0, 5, 1)
    assert (ecu.age(10), ecu["speed_mmps"], ecu["motion_valid"]) == (LOST, -1, 0)
    assert ecu.counts.bad_frames[0] == 11


def test_an_optional_signal_is_missed_only_once_it_has_been_heard():
    ecu = watched(optional=True)
    assert (ecu.wait(500), ecu["motion_valid"], ecu["speed_mmps"]) == (0, 1, -1)
    ecu.hear((0x100, 5))
    assert (ecu.wait(500), ecu["motion_valid"]) == (LOST, 0)


@pytest.mark.parametrize(("watch", "symptom"), [(0, LOST), (NO_WATCH, 0)])
def test_an_optional_signal_with_only_impossible_values_is_not_absent(watch, symptom):
    rows = Row(Do.REJECT, byte(0), argument=watch), Row(Do.SKIP, byte(0), argument=1)
    ecu = watched(*rows, optional=True)
    ecu.hear((0x100, 5))
    assert (ecu.wait(500), ecu.counts.bad_frames[0]) == (symptom, 1)


def test_the_first_sender_keeps_a_signal_until_it_falters():
    ecu = watched()
    ecu.hear((0x101, 5), (0x102, 6))
    assert ecu["speed_mmps"] == 5
    ecu.wait(60)
    ecu.hear((0x102, 6), (0x101, 5))
    assert (ecu["speed_mmps"], ecu["motion_valid"]) == (6, 1)


def test_a_call_takes_a_bounded_number_of_frames_and_none_after_an_overflow():
    ecu = Ecu(message(1, speed()), frames_per_call=3)
    assert ecu.receive(*[(1, bytes([n])) for n in range(1, 9)]) == 3
    ecu._ring.overflowed = 1
    assert (ecu.receive(), ecu["speed_mmps"], ecu.counts.overflows) == (0, 3, 1)


def field(name, number, factor=1000, **options):
    argument = OBJECT_FIELDS.index(name)
    return Row(Do.FIELD, byte(number, True), argument=argument, factor=factor, **options)


HEADER, OBJECT, EXTRA, FLAGS = 1, 0x100, 0x200, 2
NONE = -128


def sensor(framing, select=Do.ID, slots=100, parts=1):
    """Its bytes: id or slot, range in 3 m, lateral in 0.5 m and its rate, new, stamp, rate."""
    some = {"within": (NONE + 1, 127)}
    opening = Row(Do.TRAILER if framing == Framing.TRAILER else Do.HEADER, byte(0))
    return Ecu(
        message(HEADER, Row(Do.COUNTER, byte(1)), Row(Do.STAMP, byte(2)), opening, of_list=True),
        message(
            OBJECT,
            Row(Do.STAMP, byte(5)),
            Row(select, byte(0)),
            field("range_mm", 1, 3000, **some),
            field("range_rate_mmps", 6, **some),
            field("lateral_mm", 2, 500),
            field("lateral_rate_mmps", 3, **some),
            field("new", 4, 1),
            length=2,
            of_list=True,
        ),
        message(EXTRA, Row(select, byte(0), argument=1), field("invalid", 1, 1), of_list=True),
        message(FLAGS, Row(Do.SET, byte(0), "radar_says", NO_WATCH)),
        listing=Listing((SILENT, FROZEN, CORRUPT), framing, slots, parts, pause_ms=20),
    )


def test_a_counted_report_reaches_the_core_with_its_last_frame():
    ecu = sensor(Framing.COUNTED)
    ecu.hear((OBJECT, 7, 1), (HEADER, 2, 1), (OBJECT, 7, 10))
    assert not ecu["sensor_frame"]
    ecu.hear((OBJECT, 3, 20))
    assert (ecu.objects(), ecu.objects("id")) == ([30_000, 60_000], [7, 3])
    ecu.hear((HEADER, 0, 2))
    assert (ecu["sensor_frame"], ecu["sensor_valid"], ecu.objects()) == (2, 1, [])


def test_an_optional_part_is_waited_for_once_it_is_usual():
    ecu = sensor(Framing.COUNTED)
    ecu.hear((HEADER, 1, 1), (OBJECT, 7, 10), (EXTRA, 7, 1), (HEADER, 0, 2))
    ecu.hear((HEADER, 2, 3), (OBJECT, 7, 10), (OBJECT, 3, 20), (EXTRA, 3, 0))
    assert ecu["sensor_frame"] == 2
    ecu.hear((EXTRA, 7, 1))
    assert ecu.objects("id") == [3]
    ecu.hear((HEADER, 1, 4), (OBJECT, 7, 10))
    ecu.wait(40)
    assert ecu.objects("id") == [7]


@pytest.mark.parametrize(
    ("frames", "symptom"),
    [
        (lambda n: [], SILENT),
        (lambda n: [(HEADER, 1, 0), (OBJECT, 7, 1)], FROZEN),
        (lambda n: [(HEADER, 2, n), (OBJECT, 7, 1)], CORRUPT),
        (lambda n: [(HEADER, 2, n), (OBJECT, 7, 1), (OBJECT, 7, 1), (OBJECT, 8, 1)], CORRUPT),
        (lambda n: [(HEADER, 1, n), (OBJECT, 7), (OBJECT, 7, 1)], CORRUPT),
        (lambda n: [(HEADER, 101, n), *((OBJECT, it, 1) for it in range(101))], CORRUPT),
    ],
    ids=["silent", "frozen", "one lost", "one twice", "one short", "too many"],
)
def test_a_report_that_is_not_whole_is_never_used_and_becomes_a_symptom(frames, symptom):
    ecu = sensor(Framing.COUNTED)
    ecu.hear((HEADER, 1, 0), (OBJECT, 7, 10))
    found = []
    for number in range(1, 22):
        ecu.hear(*frames(number))
        found.append(ecu.wait(20))
    assert found == [0] * 20 + [symptom]
    assert (ecu["sensor_frame"], ecu["sensor_valid"], ecu.objects()) == (1, 0, [30_000])


def test_a_header_with_no_count_ends_the_report_before_it():
    ecu = sensor(Framing.HEADER)
    ecu.hear((HEADER, 100, 1), (OBJECT, 7, 10), (HEADER, 100, 2))
    assert ecu.objects() == [30_000]
    ecu.wait(40)
    assert (ecu["sensor_frame"], ecu.objects()) == (2, [])


def test_with_no_header_a_report_ends_where_an_object_comes_round_again_or_at_a_pause():
    ecu = sensor(Framing.NONE)
    ecu.hear((OBJECT, 7, 10), (OBJECT, 3, 20), (OBJECT, 3, 19))
    assert ecu.objects() == [30_000, 60_000]
    ecu.wait(40)
    assert ecu.objects() == [57_000]
    ecu.hear((EXTRA, 3, 0))
    ecu.wait(40)
    assert ecu["sensor_frame"] == 2


def test_slots_may_come_in_any_order_and_are_another_object_whenever_they_start_anew():
    ecu = sensor(Framing.NONE, Do.SLOT, slots=2)
    ids = []
    for first in (
        (10, 0, 0, 0),
        (10, 0, 0, 0),
        (10, 0, 0, 1),
        (NONE,),
        (10,),
        (10, 0, 0, 0, 0, NONE),
    ):
        ecu.hear((OBJECT, 1, 20), (OBJECT, 0, *first))
        ids.append(ecu.objects("id"))
    assert ids == [[128, 129], [128, 129], [0, 129], [129], [128, 129], [129]]
    ecu.hear((OBJECT, 1, 20), (OBJECT, 1, 21))
    assert ecu.objects() == [60_000]


def test_a_trailer_needs_every_object_with_its_own_stamp():
    ecu = sensor(Framing.TRAILER, Do.SLOT, slots=2)
    first, second = (OBJECT, 0, 10, 0, 0, 0, 5), (OBJECT, 1, 20, 0, 0, 0, 5)
    ecu.hear(first, second, (HEADER, 2, 1, 6), second, (HEADER, 2, 2, 5), first, (HEADER, 3, 3, 5))
    assert (ecu["sensor_frame"], ecu.counts.dropped_reports) == (0, 3)
    ecu.hear(first, second, second, (HEADER, 2, 4, 5))
    assert ecu.objects() == [30_000, 60_000]


def test_what_the_sensor_says_of_itself_counts_from_its_next_report():
    ecu = sensor(Framing.COUNTED)
    ecu.hear((FLAGS, 64), (HEADER, 0, 1))
    assert (ecu.age(10), ecu["sensor_valid"]) == (64, 0)


def chosen(objects, yaw_rate_dps=0, speed_mps=20):
    ecu = sensor(Framing.COUNTED)
    ecu["speed_mmps"], ecu["yaw_rate_mdps"] = 1000 * speed_mps, 1000 * yaw_rate_dps
    ecu.hear((HEADER, len(objects), 1), *((OBJECT, n, *it) for n, it in enumerate(objects)))
    return ecu.objects("id")


CLUTTER = [(1 + n // 2, 5 if n % 2 else -5, NONE) for n in range(99)]


@pytest.mark.parametrize("place", [0, 50, 99])
def test_roadside_clutter_never_crowds_out_what_is_in_the_lane(place):
    ids = chosen([*CLUTTER[:place], (90, 1, 0), *CLUTTER[place:]])
    assert place in ids and len(ids) == 8 and ids == sorted(ids)


def test_the_path_bends_with_the_yaw_rate():
    around_the_bend = [*CLUTTER[:20], (30, 14, NONE)]
    assert 20 in chosen(around_the_bend, yaw_rate_dps=2)
    assert 20 not in chosen(around_the_bend) + chosen(around_the_bend, -200, speed_mps=200)


@pytest.mark.parametrize(
    ("lateral", "rate", "kept"), [(8, -1, 1), (-8, 1, 1), (8, 1, 0), (8, -50, 0)]
)
def test_what_crosses_towards_the_path_comes_before_clutter(lateral, rate, kept):
    assert (20 in chosen([*CLUTTER[:20], (10, lateral, rate)])) == kept


def test_what_is_out_of_the_cores_view_comes_last():
    out_of_view = [(-1, 0, 0), (101, 0, 0), (5, 81, 0), (5, -81, 0)]
    assert chosen([*out_of_view, *[(99, 79, 0)] * 8]) == list(range(4, 12))


def test_a_message_goes_out_each_period_and_when_a_trigger_changes():
    rows = (
        Row(Do.SET, Bits(Place.BIG, 48, 16), "speed_mmps", factor=-0.5, within=(-100, 100)),
        Row(Do.SKIP, WORD, "flag1", 1, within=(0, 0)),
        Row(Do.COUNTER, byte(2)),
    )
    ecu = Ecu(sent=[Sent("S", SECOND_BUS + 7, 3, 30, rows, ("flag1",))])
    ecu["speed_mmps"] = 8
    assert [ecu.send(10) for _ in range(4)][::3] == [[(SECOND_BUS + 7, b"\xff\xfc\0")]] * 2
    assert not ecu.send(10)
    ecu["speed_mmps"], ecu["flag1"] = 101, 1
    assert ecu.send(0) == [(SECOND_BUS + 7, b"\0\0\3")]


def test_no_more_frames_go_out_at_once_than_a_controller_holds():
    ecu = Ecu(sent=[Sent("S", key, 0, 10, ()) for key in (1, 2, 3, 4, SECOND_BUS)])
    assert [[key for key, _ in ecu.send(0)] for _ in range(3)] == [[1, 2, 3, SECOND_BUS], [4], []]


def test_any_table_and_any_frames_leave_the_core_a_list_that_it_can_hold():
    rng = random.Random(0)
    for _ in range(50):
        table = ffi.new("bg_table_t *")
        ffi.buffer(table)[:] = rng.randbytes(ffi.sizeof(table[0]))
        rows = ffi.new("bg_row_t[]", table.row_count)
        ffi.buffer(rows)[:] = rng.randbytes(ffi.sizeof(rows))
        for row in rows:
            row.action, row.span, row.base, row.whole = rng.randrange(12), 2**32 - 1, 0, 0
            row.word, row.argument = lib.BG_WORDS - 1, rng.randrange(3)
        for watch in table.watches:
            watch.word = 0
        for each in table.received:
            each.key = each.mask = each.length = 0
        sightings = ffi.new("bg_sighting_t[]", min(table.listing.slots, lib.BG_LIST_OBJECTS))
        signals, ring = ffi.new("int32_t[]", lib.BG_WORDS), ffi.new("bg_ring_t *")
        ffi.buffer(ring.frames)[:] = rng.randbytes(ffi.sizeof(ring.frames))
        ring.head = lib.BG_RING_FRAMES - 1
        codec, receiver = (
            ffi.new("bg_codec_t *", (table, rows, signals, sightings)),
            ffi.new("bg_receiver_t *"),
        )
        lib.bg_codec_receive(codec, receiver, ring)
        lib.bg_codec_age(codec, receiver, 10)
        assert lib.bg_codec_send(codec, ffi.new("bg_sender_t *"), 10) <= lib.BG_SENT
        assert 0 <= signals[words.INDEX["object_count"]] <= lib.BG_MAX_OBJECTS


def test_unmeasured_fields_have_their_neutral_values():
    ecu = sensor(Framing.COUNTED)
    ecu.hear((HEADER, 1, 1), (OBJECT, 7, 10, 0, NONE))
    assert (ecu.objects("lateral_rate_mmps"), ecu.objects("object_class")) == ([UNKNOWN], [0])
