"""Going through a run again without its target, which may be slow or no longer there."""

import numpy as np

from brakeguard.core.binding import Records
from brakeguard.model.trace import Trace
from brakeguard.model.vehicle import Vehicle
from brakeguard.targets import Target
from brakeguard.targets.core import CoreTarget


class Playback:
    """A target that gives the outputs of `trace`, whatever its samples."""

    def __init__(self, trace: Trace) -> None:
        self.name, self.core = trace.target, trace.core
        self._changes = trace.changes

    def start(self, vehicle: Vehicle, *, open_loop: bool) -> tuple[str, ...]:
        self._ticks = np.ascontiguousarray(self._changes["tick"])
        self._given = 0
        return ()

    def run(self, samples: Records, end_tick: int, fault: str = "") -> Records:
        first, self._given = self._given, int(np.searchsorted(self._ticks, end_tick))
        return self._changes[first : self._given]


def playback(trace: Trace) -> Target:
    """A target that gives the outputs of `trace` again, when it is given the same samples."""
    return CoreTarget() if trace.target == CoreTarget.name else Playback(trace)
