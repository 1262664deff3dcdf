"""What the CAN drivers share: the filter, a queue of received frames, and rejoining the bus.

A radar report is up to twelve frames in a row, and a controller holds two or three. So each driver
moves frames into the queue from a hard interrupt, and the tick takes them from there.
"""

import micropython
from micropython import const
from tables import MOTION_ID, RADAR_ID, SUPERVISION_MS
from viper import ptr8

BITRATE = const(500_000)
# Two blocks of 32 ids hold all that the ECU receives.
ACCEPTED_IDS = (MOTION_ID, RADAR_ID)
ID_MASK = const(0x7E0)

_REJOIN_MS = const(100)

# The queue's bytes: its frames, then the places where the interrupt writes and the tick reads.
_FRAMES = const(32)
_FRAME_BYTES = const(10)  # the data and the id
_HEAD = const(_FRAMES * _FRAME_BYTES)
_TAIL = const(_HEAD + 1)
_OVERFLOWED = const(_HEAD + 2)


class Controller:
    """On its own, a controller that is absent. A driver overrides the last three methods."""

    def __init__(self) -> None:
        self.queue = bytearray(_OVERFLOWED + 1)
        self.overflows = 0  # how often the controller itself has lost frames; it wraps
        self.rejoin_ms = 0  # above 0 while off the bus

    @micropython.viper
    def receive(self, data: ptr8) -> int:
        """A queue that has overflowed is too old to trust, and is emptied."""
        queue = ptr8(self.queue)
        if queue[_OVERFLOWED]:
            queue[_TAIL] = queue[_HEAD]
            queue[_OVERFLOWED] = 0
        tail = queue[_TAIL]
        if tail == queue[_HEAD]:
            return -1
        at = tail * _FRAME_BYTES
        for index in range(8):
            data[index] = queue[at + index]
        can_id = queue[at + 8] | (queue[at + 9] << 8)
        queue[_TAIL] = (tail + 1) & (_FRAMES - 1)
        return can_id

    def bus_off(self) -> bool:
        """Called every SUPERVISION_MS. Stays true for long enough that the supervisor sees it."""
        if self.rejoin_ms <= 0:
            if self.healthy():
                return False
            self.rejoin_ms = _REJOIN_MS
        self.rejoin_ms -= SUPERVISION_MS
        if self.rejoin_ms <= 0:
            self.rejoin()
        return True

    def count_overflow(self) -> None:
        self.overflows = (self.overflows + 1) & 0xFFFF

    def send(self, can_id: int, data: bytearray) -> None:
        """If the last frame of this id still waits, both are dropped: a demand must not be late."""

    def healthy(self) -> bool:
        return False

    def rejoin(self) -> None:
        """Tries to get back on the bus, with no frame left waiting to be sent."""


@micropython.viper
def put(queue: ptr8, can_id: int, source: ptr8, start: int) -> None:
    following = (queue[_HEAD] + 1) & (_FRAMES - 1)
    if following == queue[_TAIL]:
        queue[_OVERFLOWED] = 1
        return
    at = queue[_HEAD] * _FRAME_BYTES
    for index in range(8):
        queue[at + index] = source[start + index]
    queue[at + 8] = can_id & 0xFF
    queue[at + 9] = can_id >> 8
    queue[_HEAD] = following
