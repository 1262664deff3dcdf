"""The CAN messages. The codec's own table, the bench's frames and the DBC file follow from these.

Each has an 11-bit id and 8 bytes, little-endian: signals from bit 0, a counter in bits 52 to 55,
and a CRC-8 (SAE J1850) over the id's two bytes and the first seven in the last byte.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate

from brakeguard.core.fields import UNKNOWN
from brakeguard.model.checksums import CRC8
from brakeguard.spec.words import MAX_OBJECTS, object_word

COUNTER_BIT = 52


@dataclass(frozen=True)
class Field:
    """`word` is the firmware's signal, which is the raw value times `scale`.

    An `optional` field is signed, and its lowest raw value means that nobody measured it.
    """

    word: str
    width: int
    scale: int = 1
    signed: bool = False
    optional: bool = False

    @property
    def sign(self) -> int:
        return 1 << self.width - 1 if self.signed else 0

    @property
    def least(self) -> int:
        return self.optional - self.sign

    @property
    def most(self) -> int:
        return (1 << self.width) - 1 - self.sign


@dataclass(frozen=True)
class Message:
    """It is sent when a value changes, and at least every `period_ms`."""

    name: str
    id: int
    sender: str
    period_ms: int
    fields: tuple[Field, ...]

    @cached_property
    def starts(self) -> tuple[int, ...]:
        return tuple(accumulate((field.width for field in self.fields[:-1]), initial=0))

    @cached_property
    def _rows(self) -> tuple[tuple[int, int, int, int, int, bool], ...]:
        return tuple(
            (start, (1 << field.width) - 1, field.scale, field.least, field.most, field.optional)
            for start, field in zip(self.starts, self.fields, strict=True)
        )

    def pack(self, values: Sequence[int], counter: int) -> bytes:
        """A value that does not fit is sent as the nearest that does."""
        bits = (counter & 15) << COUNTER_BIT
        for value, (start, mask, scale, least, most, optional) in zip(
            values, self._rows, strict=True
        ):
            raw = (value + scale // 2) // scale
            if not least <= raw <= most:
                raw = least - 1 if optional and value == UNKNOWN else max(least, min(raw, most))
            bits |= (raw & mask) << start
        data = bits.to_bytes(7, "little")
        crc = CRC8[CRC8[0xFF ^ self.id & 0xFF] ^ self.id >> 8]
        for byte in data:
            crc = CRC8[crc ^ byte]
        return data + bytes((crc ^ 0xFF,))

    def unpack(self, data: bytes) -> list[int]:
        """The values of a message that the ECU sends: these are unsigned, with a scale of 1."""
        bits = int.from_bytes(data, "little")
        return [bits >> row[0] & row[1] for row in self._rows]


DEMAND = Message("BrakeDemand", 0x080, "ECU", 10, (Field("brake_demand_mmps2", 16),))
MOTION = Message(
    "Motion",
    0x100,
    "Vehicle",
    10,
    (
        Field("speed_mmps", 20, signed=True),
        Field("decel_mmps2", 14, 10, signed=True, optional=True),
        Field("yaw_rate_mdps", 16, 10, signed=True),
        Field("abs_active", 1),
    ),
)
CONTROLS = Message(
    "Controls",
    0x110,
    "Vehicle",
    20,
    (
        Field("accelerator_pct", 8, signed=True),
        Field("steering_deg", 16, signed=True),
        Field("indicator", 4, signed=True),
    ),
)
# Optional. Without it, and once it stops, the grip is unknown.
ROAD = Message("Road", 0x118, "Vehicle", 100, (Field("road_grip_pct", 8),))
ROAD_TIMEOUT_MS = 500
STATUS = Message(
    "EcuStatus",
    0x180,
    "ECU",
    100,
    (Field("faults", 30), Field("bas_active", 1), Field("overridden", 1), Field("aebs_off", 1)),
)

# A report is the frames of its objects and their details, then REPORT, all with one counter.
_RADAR_PERIOD_MS = 200
REPORT = Message(
    "RadarReport",
    0x200,
    "Radar",
    _RADAR_PERIOD_MS,
    (
        Field("radar_count", 4),
        Field("radar_blind", 1),
        Field("radar_failed", 1),
        Field("radar_initialising", 1),
    ),
)
DETAILS_PER_FRAME = 3


def _object(number: int) -> Message:
    fields = (
        Field(object_word("radar", number, "range_mm"), 15, 10),
        Field(object_word("radar", number, "range_rate_mmps"), 15, 10, signed=True),
        Field(object_word("radar", number, "lateral_mm"), 13, 10, signed=True),
        Field(object_word("radar", number, "id"), 8),
    )
    return Message(f"RadarObject{number}", REPORT.id + number, "Radar", _RADAR_PERIOD_MS, fields)


def _details(group: int) -> Message:
    fields: list[Field] = []
    for number in range(1, MAX_OBJECTS + 1)[group * DETAILS_PER_FRAME :][:DETAILS_PER_FRAME]:
        rate = object_word("radar", number, "lateral_rate_mmps")
        fields += [
            Field(rate, 13, 10, signed=True, optional=True),
            Field(object_word("radar", number, "object_class"), 2),
        ]
    can_id = REPORT.id + MAX_OBJECTS + 1 + group
    return Message(f"RadarDetails{group + 1}", can_id, "Radar", _RADAR_PERIOD_MS, tuple(fields))


def detail_frames(count: int) -> int:
    return -(-count // DETAILS_PER_FRAME)


OBJECTS = tuple(_object(number) for number in range(1, MAX_OBJECTS + 1))
DETAILS = tuple(_details(group) for group in range(detail_frames(MAX_OBJECTS)))

RECEIVED = (MOTION, CONTROLS, ROAD, REPORT, *OBJECTS, *DETAILS)
# In the order of their priority on the bus.
MESSAGES = tuple(sorted((DEMAND, STATUS, *RECEIVED), key=lambda message: message.id))
