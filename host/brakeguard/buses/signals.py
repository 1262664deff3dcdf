"""Finding a map's signals in its DBC files, and where each lies in a frame."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from brakeguard.errors import InputError, unknown
from brakeguard.readers import units
from brakeguard.readers.database import is_j1939, load_database
from brakeguard.readers.integrity import checksum_signal
from brakeguard.readers.mapfile import all_numbered
from brakeguard.readers.matching import Catalogue
from brakeguard.readers.recording import Source, Unreadable, split_dbc
from brakeguard.spec.codec import CHECKSUMS, ID_MASK, Bits, Do, Place, Row
from brakeguard.spec.protocol import EXTENDED

Interval = tuple[int, int]

RULES = ("period_ms", "length", "counter", "checksum", "checksum_signal")

_FRAME_BYTES = 8
_WIDEST = 32
_LONGEST_PERIOD_MS = 60_000
# As `brakeguard inspect` names a J1939 signal that several nodes send: GROUP@ID.Signal.
_WITH_SENDER = re.compile(r"(\w+)@([0-9A-Fa-f]{1,8})(\..+)")


class Refusal(InputError):
    """What keeps a map from being compiled. It names the map's key or the DBC's signal."""


@dataclass(frozen=True)
class Message:
    """A DBC's message on a bus. `period_ms` is None if nobody says, and 0 for "on change only"."""

    name: str
    bus: str
    id: int
    length: int
    period_ms: int | None
    is_j1939: bool
    counter: Bits | None = None
    checksum: tuple[str, Bits] | None = None
    sender: int | None = None
    definition: Any = field(default=None, compare=False)

    @property
    def mask(self) -> int:
        """A J1939 group comes with any priority, to any node, and from any but a chosen one."""
        if not self.is_j1939:
            return ID_MASK
        is_broadcast = self.id >> 16 & 0xFF >= 0xF0
        group = 0x3FFFF00 if is_broadcast else 0x3FF0000
        return EXTENDED | group | (0 if self.sender is None else 0xFF)

    def checks(self) -> list[Row]:
        """The checksum's row, then the counter's."""
        rows = []
        if self.checksum:
            kind, bits = self.checksum
            rows.append(Row(Do.CHECKSUM, bits, argument=CHECKSUMS[kind]))
        if self.counter:
            rows.append(Row(Do.COUNTER, self.counter))
        return rows


@dataclass(frozen=True)
class Gate:
    """A frame holds a signal only while these bits have a raw value in one of the intervals."""

    bits: Bits
    open: tuple[Interval, ...]

    @property
    def is_one_value(self) -> bool:
        return self.open[0][0] == self.open[-1][1]


@dataclass(frozen=True)
class Signal:
    """`multiplexers` are the gates of a multiplexed signal, from the outermost inwards."""

    message: Message
    bits: Bits
    multiplexers: tuple[Gate, ...]
    definition: Any = field(compare=False)

    @property
    def label(self) -> str:
        return f"{self.message.name}.{self.definition.name}"

    @property
    def unit(self) -> str:
        unit = self.definition.unit or ""
        return "" if units.is_blank(unit) else unit


class Databases:
    """The DBC files, and what a map's [messages] says about their messages."""

    def __init__(self, dbc: Sequence[str], rules: Mapping[str, Mapping[str, Any]]) -> None:
        self._messages = [
            (bus, message)
            for bus, path in map(split_dbc, dict.fromkeys(dbc))
            for message in load_database(path).messages
        ]
        self._catalogues: dict[str, tuple[Catalogue, dict[Source, Any]]] = {}
        self._rules: dict[str, Mapping[str, Any]] = {}
        names = {message.name for _, message in self._messages}
        for pattern, table in rules.items():
            meant = names & all_numbered(pattern)
            if not names:
                raise Refusal(f"messages.{pattern} needs a database: give --dbc FILE")
            if not meant:
                raise Refusal(f"messages: {unknown('message', pattern, sorted(names))}")
            require_keys(f"messages.{pattern}", table, RULES)
            self._rules |= dict.fromkeys(meant, table)

    def signal(self, name: str, bus: str = "", sender: int | None = None) -> Signal:
        if not self._messages:
            raise Refusal(f"{name!r} needs a database: give --dbc FILE")
        if found := _WITH_SENDER.fullmatch(name):
            name, sender = found[1] + found[3], int(found[2], 16) & 0xFF
        catalogue, definitions = self._catalogue(bus)
        try:
            source = catalogue.find(name, "")
        except Unreadable as error:
            raise Refusal(str(error)) from None
        definition = definitions[source]
        _require_classic(definition, source.label)
        message = _message(definition, source.bus or bus, self._rules.get(definition.name, {}))
        if sender is not None:
            if not message.is_j1939:
                raise Refusal(f"{source.label} has a sender, but is not a J1939 signal")
            message = replace(message, id=message.id & ~0xFF | sender, sender=sender)
        return signal_of(message, source.name)

    def message(self, name: str, bus: str, rules: Mapping[str, Any]) -> Message:
        on_bus = {it.name: (own or bus, it) for own, it in self._messages if _same(own, bus)}
        if name not in on_bus:
            raise Refusal(unknown("message", name, on_bus))
        bus, definition = on_bus[name]
        _require_classic(definition, f"send.{name}")
        return _message(definition, bus, rules)

    def _catalogue(self, bus: str) -> tuple[Catalogue, dict[Source, Any]]:
        """Of a signal that two files define on one bus, the first holds."""
        if bus not in self._catalogues:
            found: dict[tuple[str, str], tuple[Source, Any]] = {}
            for own, message in self._messages:
                for signal in message.signals if _same(own, bus) else ():
                    source = Source(signal.name, "", own, f"{message.name}.{signal.name}")
                    found.setdefault((own, source.label), (source, message))
            definitions = dict(found.values())
            self._catalogues[bus] = Catalogue(list(definitions)), definitions
        return self._catalogues[bus]


def signal_of(message: Message, name: str) -> Signal:
    definition = _definition(message.definition, name)
    bits = _bits(message.definition, definition)
    return Signal(message, bits, tuple(_multiplexers(message.definition, definition)), definition)


def require_keys(where: str, table: Mapping[str, object], known: Sequence[str]) -> None:
    for key in table:
        if key not in known:
            raise Refusal(f"{where}: {unknown('key', key, known)}")


def whole_number(where: str, value: object, least: int, most: int) -> int:
    if type(value) is not int or not least <= value <= most:
        raise Refusal(f"{where}: must be a whole number from {least} to {most}")
    return value


def joined(intervals: Sequence[Interval]) -> tuple[Interval, ...]:
    """The same values in the fewest intervals."""
    result: list[Interval] = []
    for first, last in sorted(intervals):
        if result and first <= result[-1][1] + 1:
            result[-1] = result[-1][0], max(last, result[-1][1])
        else:
            result.append((first, last))
    return tuple(result)


def _same(bus: str, other: str) -> bool:
    return bus == other or not bus or not other


def _require_classic(message: Any, label: str) -> None:
    if message.length > _FRAME_BYTES:
        raise Refusal(f"{label} is in a message of {message.length} bytes, and the board takes 8")


def _message(definition: Any, bus: str, rules: Mapping[str, Any]) -> Message:
    name = definition.name
    period_ms = round(definition.cycle_time or 0) or None
    if "period_ms" in rules:
        period_ms = whole_number(f"{name}.period_ms", rules["period_ms"], 0, _LONGEST_PERIOD_MS)
    counter = None
    if "counter" in rules:
        counter = _raw_bits(definition, str(rules["counter"]))
    return Message(
        name,
        bus,
        definition.frame_id | (EXTENDED if definition.is_extended_frame else 0),
        whole_number(f"{name}.length", rules.get("length", definition.length), 0, _FRAME_BYTES),
        period_ms and min(period_ms, _LONGEST_PERIOD_MS),
        is_j1939(definition),
        counter,
        _checksum(definition, rules),
        definition=definition,
    )


def _checksum(message: Any, rules: Mapping[str, Any]) -> tuple[str, Bits] | None:
    if "checksum" not in rules:
        return None
    try:
        kind, name = str(rules["checksum"]), checksum_signal(message, rules)
    except Unreadable as error:
        raise Refusal(str(error)) from None
    bits = _raw_bits(message, name)
    width = 4 if kind == "j1939" else 8
    if bits.width != width or bits.position % width:
        what = "half a byte" if kind == "j1939" else "one whole byte"
        raise Refusal(f"{message.name}.{name} must be {what} to hold a {kind} checksum")
    return kind, bits


def _definition(message: Any, name: str) -> Any:
    by_name = {signal.name: signal for signal in message.signals}
    if name not in by_name:
        raise Refusal(f"{message.name} has an {unknown('signal', name, by_name)}")
    return by_name[name]


def _raw_bits(message: Any, name: str) -> Bits:
    return replace(_bits(message, _definition(message, name)), signed=False)


def _bits(message: Any, signal: Any) -> Bits:
    label = f"{message.name}.{signal.name}"
    if signal.is_float:
        raise Refusal(f"{label} is a floating-point signal, and the board takes integers")
    if not 1 <= signal.length <= _WIDEST:
        raise Refusal(f"{label} has {signal.length} bits, and the board takes up to {_WIDEST}")
    if signal.byte_order == "little_endian":
        place, position, end = Place.LITTLE, signal.start, signal.start + signal.length
    else:
        # A DBC file gives the highest bit, and numbers each byte's bits from its lowest.
        end = signal.start // 8 * 8 + 7 - signal.start % 8 + signal.length
        place, position = Place.BIG, 8 * _FRAME_BYTES - end
    if end > 8 * message.length:
        raise Refusal(f"{label} lies beyond the {message.length} bytes of its message")
    return Bits(place, position, signal.length, signal.is_signed)


def _multiplexers(message: Any, signal: Any) -> Iterator[Gate]:
    if signal.multiplexer_signal and signal.multiplexer_ids:
        selector = _definition(message, signal.multiplexer_signal)
        yield from _multiplexers(message, selector)
        yield Gate(_bits(message, selector), joined([(it, it) for it in signal.multiplexer_ids]))
