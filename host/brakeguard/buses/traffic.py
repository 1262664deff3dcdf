"""What the codec has counted, and what that says about the wiring."""

import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import NamedTuple

import numpy as np

from brakeguard.buses.scalars import ROLES
from brakeguard.core.binding import dtype_of, ffi
from brakeguard.model.text import printable
from brakeguard.spec.codec import ALL_BUSES, ID_MASK, Received, Table
from brakeguard.spec.own_codec import own_table
from brakeguard.spec.protocol import EXTENDED, SECOND_BUS

_TRAFFIC = dtype_of("bg_traffic_t")
_SLOW_SHARE = 0.5
_BAD = "short, repeated, out of range or corrupt"


@dataclass(frozen=True)
class Counts:
    """`frames` and `bad_frames` are by the table's messages; `fresh` and `heard` by its watches."""

    frames: tuple[int, ...]
    bad_frames: tuple[int, ...]
    unknown: int
    overflows: int
    dropped_reports: int
    fresh: int
    heard: int


def counts_in(traffic: bytes, earlier: bytes = b"") -> Counts:
    """From a bg_traffic_t; with `earlier`, the counts since that one."""
    now = np.frombuffer(traffic, np.uint32)
    counted = (now - np.frombuffer(earlier, np.uint32) if earlier else now).view(_TRAFFIC)[0]
    return Counts(
        tuple(counted["frames"].tolist()),
        tuple(counted["bad_frames"].tolist()),
        *(int(counted[name]) for name in ("unknown", "overflows", "dropped_reports")),
        *(int(now.view(_TRAFFIC)[0][name]) for name in ("fresh", "heard")),
    )


class Arrival(NamedTuple):
    """A message that a board listens for. A series of `ids` ids is one."""

    title: str
    ids: int
    period_ms: int
    optional: bool


@dataclass(frozen=True)
class Expected:
    """The names for a table's counts. `columns` has one for each watch, or an empty one."""

    messages: tuple[Arrival, ...]
    columns: tuple[str, ...]

    @classmethod
    def of(cls, table: Table) -> "Expected":
        messages = (
            Arrival(_title(it), it.count, it.period_ms, it.optional) for it in table.received
        )
        return cls(tuple(messages), tuple(watch.column for watch in table.watches))

    def unheard(self, counts: Counts) -> list[str]:
        """The columns that have never had a value."""
        return [it for bit, it in enumerate(self.columns) if it and not counts.heard >> bit & 1]

    def wiring(self, counts: Counts, seconds: float) -> Iterator[str]:
        """How often each message has come in this time, and which signals have no value."""
        for message, frames, bad in self._counted(counts):
            rate = frames / message.ids / seconds
            wanted = 1000 / message.period_ms if message.period_ms else 0
            state = f"{rate:.1f}/s"
            if not frames:
                state = "not heard (optional)" if message.optional else "MISSING"
            elif not message.optional and rate < _SLOW_SHARE * wanted:
                state += f", SLOW: {wanted:.1f}/s is expected"
            if bad:
                state += f", {bad} of {frames} BAD: {_BAD}"
            yield f"{message.title}: {state}"
        for bit, column in enumerate(self.columns):
            if column and counts.heard >> bit & 1 and not counts.fresh >> bit & 1:
                yield f"{column} has LOST its value"
        yield from self._absences(counts)
        if counts.dropped_reports:
            yield f"reports of the sensor that were not whole: {counts.dropped_reports}"

    def troubles(self, counts: Counts) -> Iterator[str]:
        """What was wrong with a whole log."""
        counted = list(self._counted(counts))
        if missing := [it.title for it, frames, _ in counted if not frames and not it.optional]:
            yield f"messages that never came: {', '.join(missing)}"
        if bad := [f"{count} of {it.title}" for it, _, count in counted if count]:
            yield f"bad frames ({_BAD}), which were not used: {', '.join(bad)}"
        if counts.dropped_reports:
            yield f"reports of the sensor that were not whole, so unused: {counts.dropped_reports}"
        yield from self._absences(counts)

    def _counted(self, counts: Counts) -> Iterator[tuple[Arrival, int, int]]:
        return zip(self.messages, counts.frames, counts.bad_frames, strict=False)

    def _absences(self, counts: Counts) -> Iterator[str]:
        for column in self.unheard(counts):
            if column in ROLES and ROLES[column].without:
                yield f"no value for {column}, so {ROLES[column].without}"


def labelled(table: Table) -> bytes:
    """The table's bytes for a board, and after them the names that `monitor` shows."""
    names = json.dumps(asdict(Expected.of(table)), separators=(",", ":"))
    return table.encoded() + names.encode()


def expected_in(content: bytes) -> Expected:
    """From a board's table. Its own has no names after it."""
    table = ffi.from_buffer("bg_table_t *", content)
    names = content[ffi.sizeof("bg_table_t") + table.row_count * ffi.sizeof("bg_row_t") :]
    if not names:
        return Expected.of(own_table())
    found = json.loads(names)
    messages = (Arrival(printable(title), *rest) for title, *rest in found["messages"])
    return Expected(tuple(messages), tuple(map(printable, found["columns"])))


def _title(message: Received) -> str:
    can_id = message.key & ID_MASK & ~EXTENDED
    number = f"0x{can_id:08X}" if message.key & EXTENDED else f"0x{can_id:03X}"
    if message.key & EXTENDED and message.mask & 0xFF == 0:
        number = f"PGN 0x{can_id >> 8:04X}"
    bus = f" on bus {message.key // SECOND_BUS + 1}" if message.mask & ALL_BUSES else ""
    return f"{message.name} ({number}{bus})"
