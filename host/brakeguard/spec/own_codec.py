"""The firmware's own messages as a table of the codec: what it speaks when it has no map."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache

from brakeguard.core.fields import UNKNOWN
from brakeguard.spec import messages
from brakeguard.spec.codec import (
    CHECKSUMS,
    INDEX,
    NO_WATCH,
    OBJECT_FIELDS,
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
from brakeguard.spec.faults import BITS, VEHICLE_TIMEOUT_MS
from brakeguard.spec.messages import COUNTER_BIT, DETAILS_PER_FRAME, Field, Message

RADAR_SYMPTOMS = (BITS["radar_silent"], BITS["radar_frozen"], BITS["radar_corrupt"])

# A babbling node must not hold up the tick.
_FRAMES_PER_TICK = 24
_FRAME_BYTES = 8
_COUNTER = Row(Do.COUNTER, Bits(Place.LITTLE, COUNTER_BIT, 4))
_STAMP = replace(_COUNTER, action=Do.STAMP)
_CHECKSUM = Row(
    Do.CHECKSUM, Bits(Place.LITTLE, COUNTER_BIT + 4, 8), argument=CHECKSUMS["brakeguard"]
)
# The faults that the flags of a report stand for.
_SAYS = {
    "radar_blind": "radar_blind",
    "radar_failed": "radar_failed",
    "radar_initialising": "not_initialised",
}


@cache
def own_table() -> Table:
    received, watches = vehicle_part()
    # The last frame of details has room for an object more than there can be.
    slots = len(messages.DETAILS) * DETAILS_PER_FRAME
    listing = Listing(RADAR_SYMPTOMS, Framing.TRAILER, slots, parts=0b11)
    return Table(
        (*received, *_radar_part()), (demand(), status()), watches, listing, _FRAMES_PER_TICK
    )


def vehicle_part() -> tuple[tuple[Received, ...], tuple[Watch, ...]]:
    """The vehicle's messages, each with the watch at its own position."""
    watches = (
        Watch(VEHICLE_TIMEOUT_MS, BITS["motion_lost"], "motion"),
        Watch(VEHICLE_TIMEOUT_MS, BITS["controls_lost"], "controls"),
        Watch(messages.ROAD_TIMEOUT_MS, word="road_grip_pct", optional=True, column="road_grip"),
    )
    received = []
    for watch, message in enumerate((messages.MOTION, messages.CONTROLS, messages.ROAD)):
        rows = [_COUNTER]
        for number, (field, bits) in enumerate(_placed(message)):
            rows += _decoding(field, Row(Do.SET, bits, field.word, NO_WATCH if number else watch))
        received.append(replace(_received(message, rows), optional=watches[watch].optional))
    return tuple(received), watches


def demand() -> Sent:
    return _sent(messages.DEMAND, "brake_demand_mmps2")


def status() -> Sent:
    return _sent(messages.STATUS, "faults", "overridden", "output_pins")


def _radar_part() -> Iterator[Received]:
    (_, count), *flags = _placed(messages.REPORT)
    rows = [_COUNTER, _STAMP, Row(Do.SET, INDEX, "radar_says", NO_WATCH)]
    rows += [Row(Do.RAISE, bits, "radar_says", factor=BITS[_SAYS[it.word]]) for it, bits in flags]
    yield replace(_received(messages.REPORT, [*rows, Row(Do.TRAILER, count)]), of_list=True)

    kinds = (
        ("RadarObject", messages.OBJECTS, 1),
        ("RadarDetails", messages.DETAILS, DETAILS_PER_FRAME),
    )
    for part, (name, series, per_frame) in enumerate(kinds):
        rows = [_STAMP]
        for field, bits in _placed(series[0]):
            owner, _, field_name = field.word.partition("_")
            place = int(owner.removeprefix("radar")) - 1
            select = Row(Do.SLOT, INDEX, argument=part, factor=per_frame, offset=place)
            if select not in rows:
                rows.append(select)
            rows += _decoding(field, Row(Do.FIELD, bits, argument=OBJECT_FIELDS.index(field_name)))
        message = _received(series[0], rows)
        yield replace(message, name=name, count=len(series), of_list=True, optional=True)


def _placed(message: Message) -> Iterator[tuple[Field, Bits]]:
    for start, field in zip(message.starts, message.fields, strict=True):
        yield field, Bits(Place.LITTLE, start, field.width, field.signed)


def _decoding(field: Field, row: Row) -> Iterator[Row]:
    yield replace(row, factor=field.scale)
    if field.optional:
        yield replace(row, within=(-field.sign, -field.sign), factor=0, offset=UNKNOWN)


def _received(message: Message, rows: list[Row]) -> Received:
    return Received(message.name, message.id, _FRAME_BYTES, message.period_ms, (_CHECKSUM, *rows))


def _sent(message: Message, *triggers: str) -> Sent:
    rows = (
        *(Row(Do.SET, bits, field.word) for field, bits in _placed(message)),
        _COUNTER,
        _CHECKSUM,
    )
    return Sent(message.name, message.id, _FRAME_BYTES, message.period_ms, rows, triggers)
