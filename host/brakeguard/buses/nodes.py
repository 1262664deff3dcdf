"""The other nodes on a mapped bus, for the HIL bench: from values to the frames that carry them."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence

from brakeguard.buses.codec import Frame
from brakeguard.buses.decoding import Decoding, raised
from brakeguard.buses.lists import FIELDS as OBJECT_FIELDS
from brakeguard.buses.lists import ObjectSensor, Part
from brakeguard.buses.network import Network
from brakeguard.buses.scalars import ASSUMED_PERIOD_MS, FIELDS
from brakeguard.buses.signals import Gate, Message, Signal
from brakeguard.core.fields import UNKNOWN
from brakeguard.model.checksums import checksum
from brakeguard.spec.codec import Bits, Place
from brakeguard.spec.protocol import EXTENDED, SECOND_BUS

# The fields of a bg_object_t, by name.
Object = Mapping[str, int]
# What one frame is of: its message, and the multiplexers' values.
Kind = tuple[Message, tuple[Gate, ...]]


class Draft:
    """A frame's data while its signals are filled in."""

    def __init__(self, message: Message, multiplexers: Sequence[Gate] = ()) -> None:
        self.message = message
        self.data = (b"\xff" if message.is_j1939 else b"\0") * 8
        self.open(multiplexers)

    def put(self, bits: Bits, raw: int) -> None:
        mask = (1 << bits.width) - 1 << bits.position
        order = bits.byte_order
        number = int.from_bytes(self.data, order) & ~mask | raw << bits.position & mask
        self.data = number.to_bytes(8, order)

    def open(self, gates: Sequence[Gate]) -> None:
        for gate in gates:
            self.put(gate.bits, gate.open[-1][1])

    def shut(self, gate: Gate) -> None:
        first, last = gate.open[0]
        self.put(gate.bits, first - 1 if first > gate.bits.lowest else last + 1)

    def value(self, decoding: Decoding, value: int) -> None:
        self.put(decoding.signal.bits, raw_for(decoding, value))
        self.open(decoding.gates)

    def sealed(self, counter: int) -> bytes:
        message = self.message
        if message.counter:
            self.put(message.counter, counter)
        if message.checksum:
            kind, bits = message.checksum
            self.put(bits, 0)
            own = bits.position // 8 if bits.place == Place.LITTLE else 7 - bits.position // 8
            data = self.data[: message.length]
            self.put(bits, int(checksum(kind, message.id & ~EXTENDED, data, own)))
        return self.data[: message.length]


def raw_for(decoding: Decoding, value: int) -> int:
    """The raw value that comes nearest; for UNKNOWN, one that means no value, if there is one."""
    if value == UNKNOWN:
        for piece in reversed(decoding.pieces):
            if piece.kind == "none":
                return piece.last
        value = 0
    errors = []
    for piece in decoding.pieces:
        if piece.kind == "value":
            raw = round((value - piece.offset) / piece.factor) if piece.factor else piece.first
            raw = max(piece.first, min(raw, piece.last))
            errors.append((abs(raw * piece.factor + piece.offset - value), not piece.factor, raw))
    return min(errors)[-1]


class Nodes:
    """The vehicle sends each message once a period. The sensor sends when it is told to."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._counters: Counter[Message] = Counter()
        self._due_ms: dict[Kind, int] = {}
        self._columns: dict[Kind, list[str]] = {}
        self._flags: dict[Kind, list[Gate]] = {}
        for column, decoding in network.scalars.items():
            self._columns.setdefault(_kind(decoding.signal), []).append(column)
            if validity := decoding.validity:
                self._columns.setdefault(_kind(validity.signal), [])
                self._flags.setdefault(_kind(validity.signal), []).append(validity.gate)
        self._slots: dict[int, int] = {}

    def vehicle_frames(
        self, words: Mapping[str, int], now_ms: int, silent: Collection[str] = ()
    ) -> list[Frame]:
        """The messages with any of the columns `silent` stay away."""
        frames = []
        for kind, columns in self._columns.items():
            if now_ms >= self._due_ms.get(kind, 0) and not any(it in silent for it in columns):
                self._due_ms[kind] = now_ms + (kind[0].period_ms or ASSUMED_PERIOD_MS)
                draft = Draft(*kind)
                draft.open(self._flags.get(kind, ()))
                for column in columns:
                    draft.value(self._network.scalars[column], words[FIELDS[column].name])
                frames.append(self._frame(draft))
        return frames

    def report(self, objects: Sequence[Object], faults: Collection[str] = ()) -> list[Frame]:
        """The sensor's flags, its header, then each part of all objects in turn."""
        sensor = self._network.sensor
        if sensor is None:
            return []
        objects = [each for each in objects if each["range_mm"] >= 0]
        if sensor.takes_turns:
            tracks = [(sensor.tracks[0], each) for each in objects]
            pairs: Sequence[tuple[Sequence[Part], Object | None]] = tracks
        else:
            pairs = list(zip(sensor.tracks, self._slotted(sensor, objects), strict=True))
        drafts = self._opening(sensor, len(pairs), faults)
        shared: dict[Kind, Draft] = {}
        for number in range(len(sensor.tracks[0])):
            for parts, each in pairs:
                kind = parts[number].message, parts[number].multiplexers
                if sensor.takes_turns or kind not in shared:
                    shared[kind] = Draft(*kind)
                    drafts.append(shared[kind])
                _fill(shared[kind], parts[number], each)
        return [self._frame(draft) for draft in drafts]

    @staticmethod
    def _opening(sensor: ObjectSensor, count: int, faults: Collection[str]) -> list[Draft]:
        drafts = []
        if sensor.flags:
            drafts.append(Draft(*_kind(sensor.flags[0][1].signal)))
            for fault, flag in sensor.flags:
                raw = raised(flag.pieces)[0][0] if fault in faults else raw_for(flag, 0)
                drafts[0].put(flag.signal.bits, raw)
        if sensor.header:
            drafts.append(Draft(*_kind(sensor.header)))
            if sensor.count:
                drafts[-1].value(sensor.count, count)
        return drafts

    def _slotted(self, sensor: ObjectSensor, objects: Sequence[Object]) -> list[Object | None]:
        """An object keeps its slot for as long as it is seen."""
        ids = [each["id"] for each in objects]
        self._slots = {it: slot for it, slot in self._slots.items() if it in ids}
        free = (slot for slot in range(len(sensor.tracks)) if slot not in self._slots.values())
        slotted: list[Object | None] = [None] * len(sensor.tracks)
        for each in objects:
            slot = self._slots[each["id"]] if each["id"] in self._slots else next(free, None)
            if slot is not None:
                self._slots[each["id"]] = slot
                slotted[slot] = each
        return slotted

    def _frame(self, draft: Draft) -> Frame:
        message = draft.message
        self._counters[message] += 1
        key = message.id + self._network.number_of(message.bus) * SECOND_BUS
        return key, draft.sealed(self._counters[message])


def _kind(signal: Signal) -> Kind:
    return signal.message, signal.multiplexers


def _fill(draft: Draft, part: Part, seen: Object | None) -> None:
    if seen is None:
        for decoding in part.fields.values():
            draft.value(decoding, UNKNOWN)
        if ranged := part.fields.get("range_m"):
            # A slot with no way to say that it is empty shows something far away.
            if not any(piece.kind == "none" for piece in ranged.pieces):
                draft.value(ranged, UNKNOWN - 1)
            if ranged.gates:
                draft.shut(ranged.gates[-1])
        if part.validity:
            draft.shut(part.validity)
        return
    for name, decoding in part.fields.items():
        draft.value(decoding, seen[OBJECT_FIELDS[name].name] if name in OBJECT_FIELDS else 0)
    if part.id:
        draft.put(part.id.bits, seen["id"])
    if part.validity:
        draft.open([part.validity])
