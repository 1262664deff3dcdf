"""A sensor's object list: its rows, whether it comes in slots or in bursts."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from brakeguard.buses.decoding import Decoding, decoding_of, gated, raised, when_shut
from brakeguard.buses.scalars import ASSUMED_PERIOD_MS
from brakeguard.buses.signals import Databases, Gate, Message, Refusal, Signal, joined, signal_of
from brakeguard.core.binding import lib
from brakeguard.core.fields import OBJECTS
from brakeguard.model.signals import MAX_OBJECTS, object_column
from brakeguard.readers.mapfile import ChannelMap, Entry
from brakeguard.spec.codec import INDEX, NO_WATCH, OBJECT_FIELDS, Do, Framing, Listing, Row
from brakeguard.spec.faults import BITS
from brakeguard.spec.own_codec import RADAR_SYMPTOMS

FIELDS = {field.signal.name: field for field in OBJECTS}

# Of the sensor's period. So long a pause ends a report.
_PAUSE_SHARE = 0.4

# The fields of one object, by their names in a map.
Track = Mapping[str, Decoding]


@dataclass(frozen=True)
class Part:
    """What one frame says of an object. `id` tells which object, where they take turns."""

    message: Message
    multiplexers: tuple[Gate, ...]
    fields: dict[str, Decoding] = field(default_factory=dict)
    validity: Gate | None = None  # of the whole object, whose range is in another frame
    id: Signal | None = None
    optional: bool = True


@dataclass(frozen=True)
class ObjectSensor:
    """`tracks` has each slot's parts, or those of the one set that objects take turns in."""

    tracks: tuple[tuple[Part, ...], ...]
    takes_turns: bool
    header: Signal | None = None
    count: Decoding | None = None
    flags: tuple[tuple[str, Decoding], ...] = ()  # each with the fault that it stands for

    def listing(self) -> Listing:
        first = self.tracks[0]
        framing = Framing.HEADER if self.header else Framing.NONE
        # With no header to open a report, a late part would seem to begin the next one.
        needed = [not (part.optional and self.header) for part in first]
        return Listing(
            RADAR_SYMPTOMS,
            Framing.COUNTED if self.count else framing,
            lib.BG_LIST_OBJECTS if self.takes_turns else len(self.tracks),
            sum(flag << number for number, flag in enumerate(needed)),
            round(_PAUSE_SHARE * (first[0].message.period_ms or ASSUMED_PERIOD_MS)),
        )

    def regular_messages(self) -> set[Message]:
        """Those that come in every report, even of an empty road."""
        if self.header:
            return {self.header.message}
        return {part.message for track in self.tracks for part in track if not part.optional}

    def list_rows(self) -> Iterator[tuple[Message, list[Row]]]:
        if self.count:
            signal = self.count.signal
            rows = self.count.rows(Do.HEADER, "spare", 0, NO_WATCH)
            yield signal.message, gated(signal.multiplexers, list(rows))
        elif self.header:
            uncounted = Row(Do.HEADER, INDEX, factor=0, offset=self.listing().slots)
            yield self.header.message, gated(self.header.multiplexers, [uncounted])
        for number in range(max(map(len, self.tracks))):
            parts = [(slot, it[number]) for slot, it in enumerate(self.tracks) if number < len(it)]
            yield from _part_rows(number, parts)

    def flag_rows(self) -> Iterator[tuple[Message, list[Row]]]:
        if self.flags:
            first = self.flags[0][1].signal
            rows = [Row(Do.SET, INDEX, "radar_says", NO_WATCH, factor=0)]
            for fault, flag in self.flags:
                row = Row(Do.RAISE, flag.signal.bits, "radar_says", factor=0, offset=BITS[fault])
                rows += [replace(row, within=interval) for interval in raised(flag.pieces)]
            yield first.message, gated(first.multiplexers, rows)


def sensor_of(databases: Databases, channel_map: ChannelMap) -> ObjectSensor | None:
    """From the map's [objects], or else from its columns obj1_range_m and so on."""
    objects = channel_map.objects
    if objects is None:
        tracks = [_parts(_track(databases, it, key), False) for key, it in _columns(channel_map)]
        return ObjectSensor(tuple(tracks), takes_turns=False) if tracks else None
    if len(objects.tracks) > lib.BG_LIST_OBJECTS:
        raise Refusal(f"objects: the board takes up to {lib.BG_LIST_OBJECTS} tracks")
    takes_turns = not objects.tracks
    tracks = [_parts(_track(databases, it, "objects."), takes_turns) for it in objects.entries()]
    header = count = None
    if objects.report:
        header = decoding_of(databases, "objects.report", objects.report).signal
    if objects.count:
        count = decoding_of(databases, "objects.count", objects.count)
    flags = tuple(
        (f"radar_{key}", decoding_of(databases, f"objects.{key}", entry))
        for key, entries in (("blind", objects.blind), ("failed", objects.failed))
        for entry in entries
    )
    if len({(flag.signal.message, flag.signal.multiplexers) for _, flag in flags}) > 1:
        labels = ", ".join(flag.signal.label for _, flag in flags)
        raise Refusal(f"objects: the board needs {labels} in one frame")
    return ObjectSensor(tuple(tracks), takes_turns, header, count, flags)


def _columns(channel_map: ChannelMap) -> Iterator[tuple[str, dict[str, Entry]]]:
    for number in range(1, MAX_OBJECTS + 1):
        entries = {name: channel_map.entries.get(object_column(number, name)) for name in FIELDS}
        if given := {name: entry for name, entry in entries.items() if entry}:
            yield object_column(number, ""), given


def _track(databases: Databases, entries: Mapping[str, Entry], prefix: str) -> Track:
    for name in ("range_m", "range_rate_mps"):
        if name not in entries:
            raise Refusal(f"{prefix}{name}: the AEBS needs it for every object")
    return {
        name: decoding_of(databases, prefix + name, entry, object_column(1, name), FIELDS[name])
        if name in FIELDS
        else decoding_of(databases, prefix + name, entry)
        for name, entry in entries.items()
    }


def _parts(track: Track, takes_turns: bool) -> tuple[Part, ...]:
    """The part with the range comes first."""
    parts: dict[tuple[Message, tuple[Gate, ...]], Part] = {}
    ranged = track["range_m"]

    def place_of(signal: Signal, optional: bool) -> tuple[Message, tuple[Gate, ...]]:
        """A signal outside the multiplexer belongs with the others of its message."""
        place = signal.message, signal.multiplexers
        if not signal.multiplexers:
            place = next((it for it in parts if it[0] == signal.message), place)
        part = parts.get(place) or Part(*place)
        parts[place] = replace(part, optional=part.optional and optional)
        return place

    place_of(ranged.signal, optional=False)
    for name, decoding in track.items():
        part = parts[place_of(decoding.signal, decoding.optional)]
        part.fields[name] = decoding
        validity = decoding.validity
        if validity and decoding.is_validated_elsewhere and validity != ranged.validity:
            raise Refusal(f"objects.{name}: the board needs {validity.signal.label} in its frame")
    if ranged.validity and ranged.is_validated_elsewhere:
        place = place_of(ranged.validity.signal, ranged.optional)
        parts[place] = replace(parts[place], validity=ranged.validity.gate)
    if len(parts) > lib.BG_LIST_PARTS:
        names = ", ".join(message.name for message, _ in parts)
        raise Refusal(f"objects: the board takes {lib.BG_LIST_PARTS} frames for each, not {names}")
    if takes_turns:
        return tuple(replace(it, id=_id_in(it, track["id"].signal)) for it in parts.values())
    return tuple(parts.values())


def _id_in(part: Part, first: Signal) -> Signal:
    """As on the host: the signal of the same name, or else the only one that ends in "id"."""
    names = [signal.name for signal in part.message.definition.signals]
    ids = [name for name in names if name == first.definition.name]
    ids = ids or [name for name in names if name.casefold().endswith("id")]
    if len(ids) != 1:
        raise Refusal(f"objects: {part.message.name} has no id to match with {first.label}")
    return signal_of(part.message, ids[0])


def _part_rows(
    number: int, parts: Sequence[tuple[int, Part]]
) -> Iterator[tuple[Message, list[Row]]]:
    """Slots that differ only in a multiplexer that counts along with them share their rows."""
    shared = defaultdict(list)
    for slot, part in parts:
        rows = _field_rows(part)
        if part.id:
            select = Row(Do.ID, part.id.bits, argument=number)
            yield part.message, gated(part.multiplexers, [select, *rows])
        elif part.multiplexers and part.multiplexers[-1].is_one_value:
            *outer, inner = part.multiplexers
            value = inner.open[0][0]
            shared[part.message, tuple(outer), inner.bits, slot - value, tuple(rows)].append(value)
        else:
            select = Row(Do.SLOT, INDEX, argument=number, factor=0, offset=slot)
            yield part.message, gated(part.multiplexers, [select, *rows])
    for (message, gates, bits, offset, fields), values in shared.items():
        select = Row(Do.SLOT, bits, argument=number, offset=offset)
        gate = Gate(bits, joined([(value, value) for value in values]))
        yield message, gated([*gates, gate], [select, *fields])


def _field_rows(part: Part) -> list[Row]:
    by_gates: dict[tuple[Gate, ...], list[Row]] = defaultdict(list)
    for name, decoding in part.fields.items():
        if not (name == "id" and part.id):
            target = OBJECT_FIELDS.index(FIELDS[name].name if name in FIELDS else name)
            gates = tuple(it for it in decoding.gates if it not in part.multiplexers)
            by_gates[gates] += decoding.rows(Do.FIELD, "spare", target, NO_WATCH)
    rows = [row for gates, fields in by_gates.items() for row in gated(gates, fields)]
    if part.validity:
        invalid = Row(Do.FIELD, INDEX, argument=OBJECT_FIELDS.index("invalid"), offset=1)
        rows += when_shut(part.validity, invalid)
    return rows
