"""What a target put out during one run: its changes, and the events and digest that follow."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from brakeguard.model.result import Event, EventKind
from brakeguard.model.run import Floats

# R131 2.10: the emergency braking phase starts with a demand of at least this.
EMERGENCY_MMPS2 = 4000


@dataclass(frozen=True, eq=False)
class Trace:
    """`changes` are ecu_change_t records; `ticks` were run, and tick 0 was at `start_s`."""

    changes: NDArray[np.void]
    ticks: int
    tick_ms: int
    start_s: float = 0.0

    def time_of(self, tick: int) -> float:
        return round(self.start_s + int(tick) * self.tick_ms / 1000, 6)

    def tick_of(self, time_s: float) -> int:
        return round((time_s - self.start_s) * 1000 / self.tick_ms)

    def column(self, name: str, ticks: NDArray[np.int64]) -> Floats:
        """An output column of the run format, at the given ticks."""
        if name == "brake_demand_mps2":
            values = self.changes["brake_demand_mmps2"] / 1000
        else:
            values = self.changes[name]
        latest = np.searchsorted(self.changes["tick"], ticks, side="right")
        return np.concatenate(([0.0], values))[latest]

    def digest(self) -> str:
        """Equal for two traces exactly when every output agrees at every tick."""
        length = f"{self.ticks} ticks of {self.tick_ms} ms".encode()
        changes = self.changes.astype(self.changes.dtype.newbyteorder("<"))
        return hashlib.sha256(length + changes.tobytes()).hexdigest()

    def events(self) -> tuple[Event, ...]:
        changes = self.changes
        modes = changes["warning_acoustic"] | changes["warning_haptic"] | changes["warning_optical"]
        states: dict[EventKind, NDArray[np.bool_]] = {
            "warning": modes != 0,
            "partial_braking": _partial(changes["brake_demand_mmps2"]),
            "emergency_braking": changes["brake_demand_mmps2"] >= EMERGENCY_MMPS2,
            "brake_assist": changes["bas_active"] != 0,
            "override": changes["overridden"] != 0,
            "fault": changes["faulty"] != 0,
        }
        ticks = np.append(changes["tick"], self.ticks - 1)
        events = []
        for kind, active in states.items():
            edges = ticks[np.flatnonzero(np.diff(active, prepend=False, append=False))]
            events += [
                Event(kind, self.time_of(start), self.time_of(end))
                for start, end in edges.reshape(-1, 2)
            ]
        return tuple(sorted(events, key=lambda event: event.start_s))


def _partial(demand_mmps2: NDArray[np.int32]) -> NDArray[np.bool_]:
    """Where the demand has risen to less than emergency braking, and has not left that range.

    The hold and the release after an emergency braking come into the range from above.
    """
    within = (demand_mmps2 > 0) & (demand_mmps2 < EMERGENCY_MMPS2)
    rose = within & (np.diff(demand_mmps2, prepend=0) > 0)
    rows = np.arange(1, len(within) + 1)
    return np.maximum.accumulate(rows * rose) > np.maximum.accumulate(rows * ~within)


def digest_of(traces: Sequence[Trace]) -> str:
    """The digest of a test that takes one run or several."""
    digests = [trace.digest() for trace in traces]
    return (
        digests[0] if len(digests) == 1 else hashlib.sha256("".join(digests).encode()).hexdigest()
    )
