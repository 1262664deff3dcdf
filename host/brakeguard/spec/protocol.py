"""The link's numbers and its framing. docs/link.md explains them."""

import binascii
import re
import struct
from enum import IntEnum, IntFlag

PROTOCOL = 1

FLAG = 0x7E
ESCAPE = 0x7D
ESCAPE_BIT = 0x20
# Besides these two: what MicroPython's prompt obeys, line ends, and XON and XOFF.
ESCAPED = bytes((FLAG, ESCAPE, 1, 2, 3, 4, 5, 0x0A, 0x0D, 0x11, 0x13))

# A record is a tick within its batch, a CAN id or a Tag, and 8 bytes.
RECORD = struct.Struct("<BH8s")
RECORD_BYTES = RECORD.size
# The time that the ticks took, that of the longest, and the run's overruns and resets so far.
RUN_HEADER = struct.Struct("<IIIH")
RUN_HEADER_BYTES = RUN_HEADER.size

BATCH_TICKS = 32
REQUEST_BYTES = 512
# A tick writes three records at most; an exception in it, three more.
REPLY_BYTES = 4 + RUN_HEADER_BYTES + (BATCH_TICKS + 1) * 3 * RECORD_BYTES
POLL_BYTES = 512
HIL_TIMEOUT_MS = 30_000

STATUS_WHOLE = 0x80
STATUS_END = 0xFF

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


class Reply(IntEnum):
    DONE = 0x80
    REFUSED = 0x81


class Refused(IntEnum):
    MALFORMED = 1
    MOVING = 2
    SPEED_UNKNOWN = 3
    NOT_IN_HIL = 4


class Start(IntFlag):
    RUNNING = 1
    OPEN_LOOP = 2


class Tag(IntEnum):
    ANALOG = 0x800
    LEVELS = 0x806
    RESET = 0x807
    CUT_POWER = 0x808
    OUTPUTS = 0x809


class Trouble(IntFlag):
    """The faults that no signal on a wire can cause."""

    STALL = 1
    BUS_OFF = 2
    CALIBRATION = 4
    EXCEPTION = 8


_TO_ESCAPE = re.compile(b"[" + re.escape(ESCAPED) + b"]")
_TO_RESTORE = re.compile(re.escape(bytes((ESCAPE,))) + b"(.)", re.DOTALL)
_FLAG = bytes((FLAG,))


def sealed(content: bytes) -> bytes:
    """`content` and its CRC-16/CCITT-FALSE."""
    return content + binascii.crc_hqx(content, 0xFFFF).to_bytes(2, "big")


def framed(content: bytes) -> bytes:
    stuffed = _TO_ESCAPE.sub(lambda byte: bytes((ESCAPE, byte[0][0] ^ ESCAPE_BIT)), sealed(content))
    return _FLAG + stuffed + _FLAG


class Deframer:
    """Finds the sound frames in a stream of bytes, and drops all else."""

    def __init__(self) -> None:
        self._rest = b""

    @property
    def in_reply(self) -> bool:
        """Whether what has come since the last flag begins like a reply."""
        return self._rest.startswith(bytes((Reply.DONE,)))

    def feed(self, chunk: bytes) -> list[bytes]:
        *pieces, rest = (self._rest + chunk).split(_FLAG)
        self._rest = rest[-2 * REPLY_BYTES :]
        contents = []
        for piece in filter(None, pieces):
            frame = _TO_RESTORE.sub(lambda pair: bytes((pair[1][0] ^ ESCAPE_BIT,)), piece)
            if len(frame) >= 4 and sealed(frame[:-2]) == frame:
                contents.append(frame[:-2])
        return contents
