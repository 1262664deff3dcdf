"""Gathering rows into the table's messages, with one message for a whole series of slots."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import replace

from brakeguard.buses.scalars import ASSUMED_PERIOD_MS
from brakeguard.buses.signals import Message
from brakeguard.spec.can import Filter
from brakeguard.spec.codec import ALL_BUSES, ID_MASK, INDEX, Do, Received, Row
from brakeguard.spec.protocol import SECOND_BUS

_LONGEST_STRIDE = 255

Blocks = Iterable[tuple[Message, Sequence[Row]]]


def received_of(
    blocks: Blocks, buses: Sequence[str], needed: Set[Message], *, of_list: bool
) -> list[Received]:
    """Each block is some rows of a message. Messages that are not `needed` are optional."""
    rows: dict[Message, list[Row]] = defaultdict(list)
    for message, block in blocks:
        rows[message] += block
    received = [
        Received(
            message.name,
            message.id & message.mask
            | (buses.index(message.bus) * SECOND_BUS if message.bus else 0),
            message.length,
            ASSUMED_PERIOD_MS if message.period_ms is None else message.period_ms,
            (*message.checks(), *rows[message]),
            message.mask | (ALL_BUSES if message.bus else 0),
            of_list=of_list,
            optional=message not in needed,
        )
        for message in rows
    ]
    return list(_in_series(received)) if of_list else received


def filters_for(received: Sequence[Received], bus: int) -> tuple[Filter, ...]:
    """An id and a mask for each message, which let through all of its ids."""
    filters = []
    for message in received:
        if message.is_on(bus):
            last = message.key + (message.count - 1) * message.stride
            mask = message.mask & ID_MASK & -(1 << (message.key ^ last).bit_length())
            filters.append((message.key & mask, mask))
    return tuple(dict.fromkeys(filters))


def _in_series(messages: Sequence[Received]) -> Iterator[Received]:
    series: list[Received] = []
    for message in messages:
        if series and _as_one([*series, message]) is None:
            yield _as_one(series) or series[0]
            series = []
        series.append(message)
    if series:
        yield _as_one(series) or series[0]


def _as_one(series: Sequence[Received]) -> Received | None:
    """If the ids and the slots rise evenly, and all else is alike."""
    if len(series) < 2:
        return None
    first, second, last = series[0], series[1], series[-1]
    stride = second.key - first.key
    step = next(iter(_slots(second).values()), 0) - next(iter(_slots(first).values()), 0)
    shift = len(series) - 1
    expected = replace(
        first,
        name=last.name,
        key=first.key + shift * stride,
        rows=_with_slots(first, 0, shift * step),
    )
    if not (0 < stride <= _LONGEST_STRIDE and step > 0 and last == expected):
        return None
    return replace(
        first,
        name=f"{first.name} to {last.name}",
        count=len(series),
        stride=stride,
        rows=_with_slots(first, step, 0),
    )


def _slots(message: Received) -> Mapping[int, float]:
    """The slots that a message selects, by the places of their rows."""
    return {
        place: row.offset
        for place, row in enumerate(message.rows)
        if (row.action, row.bits) == (Do.SLOT, INDEX)
    }


def _with_slots(message: Received, factor: float, shift: float) -> tuple[Row, ...]:
    slots = _slots(message)
    return tuple(
        replace(row, factor=factor, offset=row.offset + shift) if place in slots else row
        for place, row in enumerate(message.rows)
    )
