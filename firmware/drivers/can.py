"""What the CAN drivers share: their settings, the ring, counting, and rejoining the bus."""

import installed
from micropython import const
from ring import new_ring
from tables import SUPERVISION_MS

_REJOIN_MS = const(100)

# Each driver's hard interrupt fills it. They have one priority, so neither breaks into the other.
RING = new_ring()


class Controller:
    """On its own, a controller that is absent. A driver overrides the last four methods."""

    def __init__(self, bus: int = 0) -> None:
        self.bus = bus
        self.bitrate, self.listen_only, self.filters = installed.CAN[bus]
        self.errors = 0  # how many checks have found new errors on the bus
        self.overflows = 0  # how often the controller itself has lost frames
        self.rejoin_ms = 0  # above 0 while off the bus

    def bus_off(self) -> bool:
        """Called every SUPERVISION_MS. Stays true for long enough that the supervisor sees it."""
        if self.rejoin_ms <= 0:
            if self.healthy():
                return False
            self.rejoin_ms = _REJOIN_MS
        self.rejoin_ms -= SUPERVISION_MS
        if self.rejoin_ms == SUPERVISION_MS:
            self.leave()
        elif self.rejoin_ms <= 0:
            self.rejoin()
        return True

    def count_error(self) -> None:
        self.errors = (self.errors + 1) & 0xFFFF

    def count_overflow(self) -> None:
        self.overflows = (self.overflows + 1) & 0xFFFF

    def send(self, can_id: int, data: bytearray, length: int, bus: int) -> None:
        """Sends the frame if it is for this bus.

        If the last frame of this id still waits, both are dropped: a demand must not be late.
        """

    def healthy(self) -> bool:
        return False

    def leave(self) -> None:
        """Begins to stop the controller, with no frame left to be sent. It must not wait."""

    def rejoin(self) -> None:
        """Starts the controller again, a while after `leave`. It must not wait either."""
