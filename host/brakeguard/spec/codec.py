"""The CAN codec's table, and its bytes. c_core/codec/codec.h says what each part does."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from fractions import Fraction
from typing import Any, Literal

from brakeguard.core.binding import ffi, lib
from brakeguard.spec import words
from brakeguard.spec.protocol import SECOND_BUS

# A key is a frame's id, plus SECOND_BUS times the number of its bus.
ID_MASK = SECOND_BUS - 1
ALL_BUSES = 3 * SECOND_BUS
# No board has this bus. On it, the HIL bench hears what the ECU keeps off a foreign one.
BENCH_BUS = 2

MAX_ROWS = 255
NO_WATCH: int = lib.BG_WATCHES
NEVER_MS = (1 << 32) - 1

_MODULUS = 1 << 32
_OF_LIST = 0x80


class Place(IntEnum):
    LITTLE = lib.BG_PLACE_LITTLE
    BIG = lib.BG_PLACE_BIG
    WORD = lib.BG_PLACE_WORD
    INDEX = lib.BG_PLACE_INDEX


class Do(IntEnum):
    SKIP = lib.BG_DO_SKIP
    SET = lib.BG_DO_SET
    CHECKSUM = lib.BG_DO_CHECKSUM
    COUNTER = lib.BG_DO_COUNTER
    RAISE = lib.BG_DO_RAISE
    REJECT = lib.BG_DO_REJECT
    STAMP = lib.BG_DO_STAMP
    SLOT = lib.BG_DO_SLOT
    ID = lib.BG_DO_ID
    FIELD = lib.BG_DO_FIELD
    HEADER = lib.BG_DO_HEADER
    TRAILER = lib.BG_DO_TRAILER


class Framing(IntEnum):
    NONE = lib.BG_FRAMING_NONE
    HEADER = lib.BG_FRAMING_HEADER
    COUNTED = lib.BG_FRAMING_COUNTED
    TRAILER = lib.BG_FRAMING_TRAILER


CHECKSUMS: dict[str, int] = {
    "sum8": lib.BG_CHECK_SUM8,
    "xor8": lib.BG_CHECK_XOR8,
    "toyota": lib.BG_CHECK_TOYOTA,
    "j1939": lib.BG_CHECK_J1939,
    "crc8-j1850": lib.BG_CHECK_CRC8,
    "brakeguard": lib.BG_CHECK_BRAKEGUARD,
}
OBJECT_FIELDS = (*words.OBJECT_FIELDS, "invalid", "new")


@dataclass(frozen=True)
class Bits:
    """`position` is that of the lowest bit, with the data read as one number of 64 bits."""

    place: Place
    position: int = 0
    width: int = 32
    signed: bool = False

    @property
    def byte_order(self) -> Literal["little", "big"]:
        return "big" if self.place == Place.BIG else "little"

    @property
    def lowest(self) -> int:
        return -(1 << self.width - 1) if self.signed else 0

    @property
    def highest(self) -> int:
        return self.lowest + (1 << self.width) - 1


WORD = Bits(Place.WORD, signed=True)
INDEX = Bits(Place.INDEX, width=8)


@dataclass(frozen=True)
class Row:
    """Its value is raw * factor + offset, to the nearest whole number.

    It applies to the raw values from the first to the last of `within`, or with `outside` to all
    others. In a message that is sent, the raw value is the word.
    """

    action: Do
    bits: Bits
    word: str = "spare"
    argument: int = 0
    within: tuple[int, int] | None = None
    outside: bool = False
    factor: float = 1
    offset: float = 0


@dataclass(frozen=True)
class Received:
    """`count` ids, `stride` apart. A mask without ALL_BUSES takes them from any bus."""

    name: str
    key: int
    length: int
    period_ms: int
    rows: tuple[Row, ...]
    mask: int = ID_MASK
    count: int = 1
    stride: int = 1
    of_list: bool = False
    optional: bool = False

    def is_on(self, bus: int) -> bool:
        return not self.mask & ALL_BUSES or self.key // SECOND_BUS == bus

    def has(self, key: int) -> bool:
        return (key & self.mask) - self.key in range(0, self.count * self.stride, self.stride)


@dataclass(frozen=True)
class Sent:
    name: str
    key: int
    length: int
    period_ms: int
    rows: tuple[Row, ...]
    triggers: tuple[str, ...] = ()


@dataclass(frozen=True)
class Watch:
    """`group` is "motion" or "controls", if the core must know when the signal is missed."""

    timeout_ms: int = NEVER_MS
    symptom: int = 0
    group: str = ""
    word: str = "spare"
    neutral: int = 0
    optional: bool = False
    column: str = ""


@dataclass(frozen=True)
class Listing:
    """`parts` has a bit for each part that every object has."""

    symptoms: tuple[int, int, int] = (0, 0, 0)
    framing: Framing = Framing.NONE
    slots: int = 0
    parts: int = 0
    pause_ms: int = 0


@dataclass(frozen=True)
class Table:
    received: tuple[Received, ...]
    sent: tuple[Sent, ...]
    watches: tuple[Watch, ...]
    listing: Listing
    frames_per_call: int = lib.BG_RING_FRAMES

    def excess(self) -> str:
        """What the table has too much of, if anything."""
        messages: tuple[Received | Sent, ...] = (*self.received, *self.sent)
        sizes = {
            "messages to receive": (len(self.received), lib.BG_RECEIVED),
            "messages to send": (len(self.sent), lib.BG_SENT),
            "table rows": (sum(len(it.rows) for it in messages), MAX_ROWS),
            "counters": (sum(map(_counters, self.received)), lib.BG_COUNTERS - 1),
        }
        over = (
            f"{count} {what}, and the board takes {most}"
            for what, (count, most) in sizes.items()
            if count > most
        )
        return next(over, "")

    def encoded(self) -> bytes:
        """A bg_table_t, then its rows."""
        rows: list[dict[str, int]] = []

        def placed(message: Received | Sent) -> dict[str, int]:
            first = len(rows)
            rows.extend(_row(row, isinstance(message, Sent)) for row in message.rows)
            return {"first_row": first, "row_count": len(message.rows), "length": message.length}

        received = [
            {
                **placed(message),
                "key": message.key,
                "mask": message.mask,
                "reach": (message.count - 1) * message.stride,
                "stride": message.stride,
                "first_counter": sum(map(_counters, self.received[:number])),
                "of_list": _OF_LIST | _parts(message) if message.of_list else 0,
            }
            for number, message in enumerate(self.received)
        ]
        sent = [
            {
                **placed(message),
                "id": message.key & ID_MASK,
                "bus": message.key // SECOND_BUS,
                "period_ms": message.period_ms,
                "triggers": _triggers(message.triggers),
            }
            for message in self.sent
        ]
        table = {
            "received": received,
            "received_count": len(received),
            "sent": sent,
            "sent_count": len(sent),
            "watches": [
                (watch.timeout_ms, watch.symptom, watch.neutral, words.INDEX[watch.word])
                for watch in self.watches
            ],
            "watch_count": len(self.watches),
            "motion_watches": _bits([watch.group == "motion" for watch in self.watches]),
            "controls_watches": _bits([watch.group == "controls" for watch in self.watches]),
            "optional_watches": _bits([watch.optional for watch in self.watches]),
            "listing": {**vars(self.listing), "says_word": words.INDEX["radar_says"]},
            "frames_per_call": self.frames_per_call,
            "row_count": len(rows),
        }
        return _bytes_of("bg_table_t *", table) + _bytes_of("bg_row_t[]", rows)


def _counters(message: Received) -> int:
    return message.count if any(row.action == Do.COUNTER for row in message.rows) else 0


def _parts(message: Received) -> int:
    return sum({1 << row.argument for row in message.rows if row.action in (Do.SLOT, Do.ID)})


def _bits(flags: Sequence[bool]) -> int:
    return sum(flag << position for position, flag in enumerate(flags))


def _triggers(names: Sequence[str]) -> list[int]:
    return [words.INDEX[name] for name in (*names, *["spare"] * (lib.BG_TRIGGERS - len(names)))]


def _bytes_of(ctype: str, content: Any) -> bytes:
    return bytes(ffi.buffer(ffi.new(ctype, content)))


def _row(row: Row, is_sent: bool) -> dict[str, int]:
    """The codec counts steps upwards from the raw value that gives the least value."""
    source = WORD if is_sent else row.bits
    first, last = row.within or (source.lowest, source.highest)
    flip = -source.lowest
    least, span = first - source.lowest, last - first
    if row.outside:
        least, span = least + span + 1, _MODULUS - span - 2
    elif row.factor < 0:
        flip ^= (1 << source.width) - 1
        first, least = last, source.highest - last
    start = first * Fraction(row.factor) + Fraction(row.offset) + Fraction(1, 2)
    whole, part = divmod(round(abs(Fraction(row.factor)) * _MODULUS), _MODULUS)
    return {
        "flip": flip,
        "least": least % _MODULUS,
        "span": span,
        "whole": whole % _MODULUS,
        "part": part,
        "base": math.floor(start) % _MODULUS,
        "rounding": math.floor(start % 1 * (1 << 16)),
        "action": row.action,
        "place": row.bits.place,
        "position": row.bits.position,
        "width": row.bits.width,
        "word": words.INDEX[row.word],
        "argument": row.argument,
    }
