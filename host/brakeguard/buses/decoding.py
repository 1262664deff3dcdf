"""What each raw value of a signal stands for, as the host reads it, and the rows that say so."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal

import numpy as np

from brakeguard.buses.signals import Databases, Gate, Interval, Refusal, Signal, joined
from brakeguard.core.fields import Field
from brakeguard.model.columns import impossible
from brakeguard.readers import cells, units
from brakeguard.readers.database import has_no_value
from brakeguard.readers.mapfile import Entry
from brakeguard.readers.matching import Catalogue, stated_unit
from brakeguard.readers.recording import Samples, Source, Unreadable
from brakeguard.readers.values import FLAG, Evaluator
from brakeguard.spec.codec import Do, Row

# Up to this width, each raw value is looked at on its own.
_FEW_BITS = 4
_J1939_FIRST_RESERVED_BYTE = 251


@dataclass(frozen=True)
class Piece:
    """The raw values from `first` to `last` give raw * factor + offset, in the firmware's unit."""

    first: int
    last: int
    kind: Literal["value", "none", "impossible"]
    factor: float = 0
    offset: float = 0


@dataclass(frozen=True)
class Validity:
    signal: Signal
    gate: Gate


@dataclass(frozen=True)
class Decoding:
    """One entry of a map. Its pieces cover all raw values."""

    signal: Signal
    pieces: tuple[Piece, ...]
    validity: Validity | None = None
    optional: bool = False

    @property
    def is_validated_elsewhere(self) -> bool:
        return self.validity is not None and self.validity.signal.message != self.signal.message

    @property
    def gates(self) -> tuple[Gate, ...]:
        """Of its validity, where that is in its own frame."""
        if self.validity is None or self.is_validated_elsewhere:
            return ()
        return (*self.validity.signal.multiplexers, self.validity.gate)

    def rows(self, action: Do, word: str, argument: int, rejected: int) -> Iterator[Row]:
        bits = self.signal.bits
        for piece in self.pieces:
            within = piece.first, piece.last
            if piece.kind == "value":
                yield Row(action, bits, word, argument, within, False, piece.factor, piece.offset)
            elif piece.kind == "impossible":
                yield Row(Do.REJECT, bits, argument=rejected, within=within)


def decoding_of(
    databases: Databases, key: str, entry: Entry, column: str = FLAG, field: Field | None = None
) -> Decoding:
    """`key` is the entry's in the map. With no `field`, the signal is a flag or a count."""
    try:
        if entry.between or entry.minus:
            raise Refusal(f"the board cannot combine {' and '.join(entry.operands)}")
        signal = databases.signal(entry.source, entry.bus, entry.sender)
        validity = _validity(databases, entry, signal) if entry.valid else None
        pieces = _pieces(signal, replace(entry, valid="", valid_values=()), column, field)
        if not any(piece.kind == "value" for piece in pieces):
            raise Refusal(f"no value of {signal.label} is one that this column can have")
    except (Refusal, Unreadable) as error:
        raise Refusal(f"{key}: {error}") from None
    return Decoding(signal, pieces, validity, entry.optional)


def gated(gates: Sequence[Gate], rows: Sequence[Row], word: str = "spare") -> list[Row]:
    """The rows, behind those that pass over them while a gate is shut."""
    result = list(rows)
    for gate in reversed(dict.fromkeys(gates)):
        for row in when_shut(gate, Row(Do.SKIP, gate.bits, word)):
            result.insert(0, replace(row, argument=len(result)))
    return result


def when_shut(gate: Gate, row: Row) -> Iterator[Row]:
    """Copies of a row, of which one applies whenever the gate is shut."""
    row = replace(row, bits=gate.bits, factor=0)
    hull = gate.open[0][0], gate.open[-1][1]
    if hull != (gate.bits.lowest, gate.bits.highest):
        yield replace(row, within=hull, outside=True)
    for (_, before), (after, _) in pairwise(gate.open):
        yield replace(row, within=(before + 1, after - 1))


def raised(pieces: Sequence[Piece]) -> tuple[Interval, ...]:
    """The raw values at which a flag is not 0."""
    intervals = []
    for piece in pieces:
        if piece.kind == "value" and (piece.factor or piece.offset):
            zero = -piece.offset / piece.factor if piece.factor else math.inf
            if piece.first <= zero <= piece.last and math.isclose(zero, round(zero)):
                intervals += [(piece.first, round(zero) - 1), (round(zero) + 1, piece.last)]
            else:
                intervals.append((piece.first, piece.last))
    return joined([(first, last) for first, last in intervals if first <= last])


def _validity(databases: Databases, entry: Entry, of: Signal) -> Validity:
    signal = databases.signal(entry.valid, entry.bus or of.message.bus)
    if signal.message.definition is of.message.definition:
        signal = replace(signal, message=of.message)
    if entry.valid_values:
        good = joined([(raw, raw) for raw in _raws_named(signal, entry.valid_values)])
    else:
        good = raised(_pieces(signal, Entry(), FLAG, None))
    if not good:
        raise Refusal(f"{signal.label} has no value that means valid")
    return Validity(signal, Gate(signal.bits, good))


def _raws_named(signal: Signal, named: Sequence[float | str]) -> Iterator[int]:
    """The raw values that a map gives as numbers, or as the DBC's labels."""
    definition = signal.definition
    for cell in named:
        number = cells.number(cell, ".") if isinstance(cell, str) else cell
        if number is None:
            labels = (definition.choices or {}).items()
            yield from (raw for raw, it in labels if str(it).casefold() == str(cell).casefold())
        elif definition.scale:
            raw = round((number - definition.offset) / definition.scale)
            exact = math.isclose(raw * definition.scale + definition.offset, number, rel_tol=1e-9)
            if exact and signal.bits.lowest <= raw <= signal.bits.highest:
                yield raw


def _pieces(signal: Signal, entry: Entry, column: str, field: Field | None) -> tuple[Piece, ...]:
    """Cuts the raw values wherever their meaning may change, and asks the host about each part."""
    factor, offset = _line(signal, entry, field)
    bits, definition = signal.bits, signal.definition
    singles = {*(definition.choices or {}), *_raws_named(signal, (*entry.missing, *entry.values))}
    if bits.width <= _FEW_BITS:
        singles |= set(range(bits.lowest, bits.highest))
    cuts = {*singles, *(raw + 1 for raw in singles)}
    if signal.message.is_j1939:
        reserved = _J1939_FIRST_RESERVED_BYTE << max(bits.width - 8, 0)
        cuts |= {reserved, bits.highest - 1}
    if field and factor:
        ends = (field.signal.least * field.scale, field.signal.most * field.scale)
        for end in filter(math.isfinite, (*ends, *_clips(field))):
            cuts |= _around((end - offset) / factor)

    edges = [bits.lowest, *sorted(it for it in cuts if bits.lowest < it <= bits.highest)]
    least, most = _clips(field)
    pieces: list[Piece] = []
    for first, after in pairwise([*edges, bits.highest + 1]):
        piece = Piece(first, after - 1, "value", factor, offset)
        read = _read(signal, entry, column, first)
        value = read * field.scale if field else read
        if math.isnan(value):
            piece = Piece(first, after - 1, "none")
        elif field and impossible(field.signal, np.array([read]))[0]:
            piece = Piece(first, after - 1, "impossible")
        elif not least <= value <= most:
            piece = Piece(first, after - 1, "value", 0, max(least, min(value, most)))
        elif not math.isclose(value, first * factor + offset, rel_tol=1e-9, abs_tol=1e-6):
            piece = Piece(first, after - 1, "value", 0, value)
        if pieces and replace(pieces[-1], first=first, last=piece.last) == piece:
            piece = replace(pieces.pop(), last=piece.last)
        pieces.append(piece)
    return tuple(pieces)


def _around(raw: float) -> set[int]:
    """Cuts that leave the raw value at a limit, give or take rounding, in a part of its own."""
    return {round(raw), round(raw) + 1}


def _clips(field: Field | None) -> tuple[float, float]:
    """A pedal may read a little past its ends. Objects out of view are the core's to leave out."""
    if field is None or field.signal.group == "objects":
        return -math.inf, math.inf
    return field.least, field.most


def _line(signal: Signal, entry: Entry, field: Field | None) -> tuple[float, float]:
    """The factor and the offset from a raw value to the firmware's unit."""
    conversion: units.Conversion | None = units.Conversion(1)
    if field and field.signal.unit:
        unit = entry.unit or stated_unit(Source(signal.definition.name, signal.unit))
        conversion = units.conversion(unit, field.signal.unit)
    if conversion is None:
        raise Refusal(f'{signal.label} has no unit that fits; add unit = "?" to its entry')
    factor, shift = conversion
    outer = entry.sign * (field.scale if field else 1)
    inner = entry.scale * factor
    return (
        outer * inner * signal.definition.scale,
        outer * (inner * signal.definition.offset + shift + entry.offset * factor),
    )


def _read(signal: Signal, entry: Entry, column: str, raw: int) -> float:
    """What the host makes of one raw value, in the column's unit; NaN for no value."""
    definition = signal.definition
    raws = np.array([raw], np.float64)
    if has_no_value(signal.message.definition, definition, raws)[0]:
        return math.nan
    samples = Samples(np.zeros(1), raws * definition.scale + definition.offset, raws, "raw value")
    if raw in (definition.choices or {}):
        labels = (str(definition.choices[raw]),)
        samples = replace(samples, words=np.zeros(1, np.int32), labels=labels)
    source = Source(definition.name, signal.unit, label=signal.label)
    evaluator = Evaluator({source: samples}, Catalogue([source]))
    alone = replace(entry, source=signal.label, bus="", sender=None)
    return float(evaluator.samples(column, alone).values[0])
