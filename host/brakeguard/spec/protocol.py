"""The link's numbers and its framing. docs/link.md explains them."""

import binascii
import re
import struct
from collections.abc import Iterator
from enum import IntEnum, IntFlag

PROTOCOL = 2

FLAG = 0x7E
ESCAPE = 0x7D
ESCAPE_BIT = 0x20
# Besides these two: what MicroPython's prompt obeys, line ends, and XON and XOFF.
ESCAPED = bytes((FLAG, ESCAPE, 1, 2, 3, 4, 5, 0x0A, 0x0D, 0x11, 0x13))

# A record is a tick within its batch, a CAN id or a Tag, and 8 bytes.
RECORD = struct.Struct("<BH8s")
RECORD_BYTES = RECORD.size
# A record of Tag.FRAME goes on with the frame's id, and its length plus 16 times its bus.
FRAME_TAIL = struct.Struct("<IB")
FRAME_RECORD_BYTES = RECORD_BYTES + FRAME_TAIL.size
# In a CAN id, this bit marks one of 29 bits. On the host, the bits above it number the bus.
EXTENDED = 1 << 29
SECOND_BUS = 1 << 30
# The time that the ticks took, that of the longest, and the run's overruns and resets so far.
RUN_HEADER = struct.Struct("<IIIH")
RUN_HEADER_BYTES = RUN_HEADER.size

NONCE_BYTES = 4
BATCH_TICKS = 32
REQUEST_BYTES = 512
REPLY_BYTES = 640
# A tick writes its pins and four frames at most; an exception in it, as many again.
_TICK_BYTES = RECORD_BYTES + 4 * FRAME_RECORD_BYTES
RUN_REPLY_BYTES = 6 + RUN_HEADER_BYTES + (BATCH_TICKS + 1) * _TICK_BYTES
POLL_BYTES = 512
HIL_TIMEOUT_MS = 30_000

# In the status stream, a number's last byte and a signal's index have this bit.
STATUS_LAST = 0x80
STATUS_MORE = 0x20
STATUS_END = 0xFF
# The signals that change in nearly every tick. Each sample begins with them.
RESTLESS = ("now_us", "loop_us", "pedal_force_n", "pedal_travel_um", "brake_pressure_kpa")

MEMORY_FORMAT = 1
MEMORY_BYTES = 34


class Ask(IntEnum):
    """HELLO and STOP keep their form in every version, so that any firmware can be replaced."""

    HELLO = 0x20
    STOP = 0x21
    START = 0x22
    RUN = 0x23
    LEAVE = 0x24
    WATCH = 0x25
    POLL = 0x26
    READ_FAULTS = 0x27
    CLEAR_FAULTS = 0x28
    LOAD = 0x29
    TRAFFIC = 0x2A
    READ_TABLE = 0x2B


class Reply(IntEnum):
    DONE = 0x80
    REFUSED = 0x81


class Refused(IntEnum):
    MALFORMED = 1
    MOVING = 2
    SPEED_UNKNOWN = 3
    NOT_IN_HIL = 4
    NO_ROOM = 5


class Saving(IntEnum):
    """Whether the fault memory is in flash."""

    DONE = 0
    WAITING = 1
    FAILED = 2


class Start(IntFlag):
    RUNNING = 1
    OPEN_LOOP = 2


class Tag(IntEnum):
    ANALOG = 0x800
    LEVELS = 0x806
    RESET = 0x807
    CUT_POWER = 0x808
    OUTPUTS = 0x809
    FRAME = 0x80A
    SLOW_FLASH = 0x80B


class Trouble(IntFlag):
    """The faults that no signal on a wire can cause."""

    STALL = 1
    BUS_OFF = 2
    CALIBRATION = 4
    EXCEPTION = 8


_TO_ESCAPE = re.compile(b"[" + re.escape(ESCAPED) + b"]")
_TO_RESTORE = re.compile(re.escape(bytes((ESCAPE,))) + b"(.)", re.DOTALL)
_FLAG = bytes((FLAG,))


def record(tick: int, tag: int, data: bytes) -> bytes:
    """`tag` is a Tag, or the id of a CAN frame."""
    if Tag.ANALOG <= tag < EXTENDED or (tag < Tag.ANALOG and len(data) == 8):
        return RECORD.pack(tick, tag, data)
    bus, can_id = divmod(tag, SECOND_BUS)
    return RECORD.pack(tick, Tag.FRAME, data) + FRAME_TAIL.pack(can_id, len(data) | bus << 4)


def records_in(content: bytes, at: int) -> Iterator[tuple[int, int, bytes]]:
    """The arguments that `record` had, for each record from `at` on."""
    while at < len(content):
        tick, tag, data = RECORD.unpack_from(content, at)
        at += RECORD_BYTES
        if tag == Tag.FRAME:
            can_id, shape = FRAME_TAIL.unpack_from(content, at)
            at += FRAME_TAIL.size
            tag, data = can_id + (shape >> 4) * SECOND_BUS, data[: shape & 15]
        yield tick, tag, data


def sealed(content: bytes, protocol: int = 1) -> bytes:
    """`content` and its CRC: CRC-16/CCITT-FALSE in protocol 1, and zlib's CRC-32 from 2 on."""
    if protocol == 1:
        return content + binascii.crc_hqx(content, 0xFFFF).to_bytes(2, "big")
    return content + binascii.crc32(content).to_bytes(4, "little")


def framed(content: bytes, protocol: int = 1) -> bytes:
    frame = sealed(content, protocol)
    stuffed = _TO_ESCAPE.sub(lambda byte: bytes((ESCAPE, byte[0][0] ^ ESCAPE_BIT)), frame)
    return _FLAG + stuffed + _FLAG


class Deframer:
    """Finds the valid frames in a stream of bytes, and drops all else."""

    def __init__(self) -> None:
        self._rest = b""

    @property
    def in_reply(self) -> bool:
        """Whether what has come since the last flag begins like a reply."""
        return self._rest.startswith(bytes((Reply.DONE,)))

    def feed(self, chunk: bytes, protocol: int = 1) -> list[bytes]:
        *pieces, rest = (self._rest + chunk).split(_FLAG)
        self._rest = rest[-2 * RUN_REPLY_BYTES :]
        contents = []
        for piece in filter(None, pieces):
            frame = _TO_RESTORE.sub(lambda pair: bytes((pair[1][0] ^ ESCAPE_BIT,)), piece)
            content = frame[: -len(sealed(b"", protocol))]
            if len(content) >= 2 and sealed(content, protocol) == frame:
                contents.append(content)
        return contents
