"""Reaching into a closed-loop run, between two of its exchanges."""

from collections import deque
from collections.abc import Callable, Iterable

from brakeguard.core.binding import Records
from brakeguard.model.vehicle import Vehicle
from brakeguard.targets.hil import HilTarget

# A time in ms, and what to do before the first exchange from then on.
Order = tuple[int, Callable[[], None]]


class Probe:
    """A Target for one run. `named` has the first faults that the ECU reported on CAN."""

    def __init__(self, target: HilTarget, orders: Iterable[Order] = ()) -> None:
        self.name, self.core = target.name, target.core
        self.named: tuple[str, ...] = ()
        self.ever_named: set[str] = set()
        self._target = target
        self._orders = deque(orders)

    def start(self, vehicle: Vehicle, *, open_loop: bool) -> tuple[str, ...]:
        self._tick_ms = vehicle.tick_ms
        self.assumptions = self._target.start(vehicle, open_loop=open_loop)
        return self.assumptions

    def run(self, samples: Records, end_tick: int, fault: str = "") -> Records:
        while self._orders and self._orders[0][0] <= samples["tick"][0] * self._tick_ms:
            self._orders.popleft()[1]()
        changes = self._target.run(samples, end_tick, fault)
        detected = self._target.detected()
        self.named = self.named or detected
        self.ever_named.update(detected)
        return changes
