"""What a target put out during one run: its changes, and the events and digest that follow."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from brakeguard.model.result import Cause, Event, EventKind, Result
from brakeguard.model.run import Floats, Run
from brakeguard.model.signals import THREAT

# R131 2.10: the emergency braking phase starts with a demand of at least this.
EMERGENCY_MMPS2 = 4000

# The threat from `tick` on: its columns, its id, and the figures that the core held against it.
_FIGURES = (
    *THREAT,
    *("object", "threat_lateral_m"),
    "warning_needed_mps2",
    *("warning_from_mps2", "brake_from_mps2", "full_from_mps2"),
    *("warning_within_s", "brake_within_s"),
)
THREAT_RECORD = np.dtype([("tick", np.int64), *((name, np.float64) for name in _FIGURES)])


@dataclass(frozen=True, eq=False)
class Trace:
    """`changes` are ecu_change_t records; `ticks` were run, and tick 0 was at `start_s`.

    `causes` are keyed by an event's kind and start. `threat` has THREAT_RECORD records, if kept.
    `target` and `core` say what ran. `rerun` makes the run again, with these outputs in it.
    """

    changes: NDArray[np.void]
    ticks: int
    tick_ms: int
    start_s: float = 0.0
    causes: Mapping[tuple[EventKind, float], Cause] = field(default_factory=dict)
    threat: NDArray[np.void] = field(default_factory=lambda: np.zeros(0, THREAT_RECORD))
    target: str = ""
    core: str = ""
    rerun: Callable[[], Run] | None = None

    def bare(self) -> "Trace":
        """Just enough to be played back."""
        return Trace(
            self.changes, self.ticks, self.tick_ms, self.start_s, target=self.target, core=self.core
        )

    def time_of(self, tick: int) -> float:
        return round(self.start_s + int(tick) * self.tick_ms / 1000, 6)

    def tick_of(self, time_s: float) -> int:
        return round((time_s - self.start_s) * 1000 / self.tick_ms)

    def column(self, name: str, ticks: NDArray[np.int64]) -> Floats:
        """An output column of the run format, at the given ticks."""
        if name in (THREAT_RECORD.names or ()):
            latest = np.searchsorted(self.threat["tick"], ticks, side="right")
            return np.concatenate(([np.nan], self.threat[name]))[latest]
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
        # All three lamps together are the lamp check, and no warning.
        checking = changes["failure_lamp"] & changes["off_lamp"]
        optical = changes["warning_optical"] & ~checking
        modes = changes["warning_acoustic"] | changes["warning_haptic"] | optical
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
            for start, end in edges.reshape(-1, 2):
                start_s = self.time_of(start)
                events.append(
                    Event(kind, start_s, self.time_of(end), self.causes.get((kind, start_s)))
                )
        return tuple(sorted(events, key=lambda event: event.start_s))


def _partial(demand_mmps2: NDArray[np.int32]) -> NDArray[np.bool_]:
    """Where the demand has risen to less than emergency braking, and has not left that range.

    The hold and the release after an emergency braking come into the range from above.
    """
    within = (demand_mmps2 > 0) & (demand_mmps2 < EMERGENCY_MMPS2)
    rose = within & (np.diff(demand_mmps2, prepend=0) > 0)
    rows = np.arange(1, len(within) + 1)
    return np.maximum.accumulate(rows * rose) > np.maximum.accumulate(rows * ~within)


def with_traces(result: Result, traces: Sequence[Trace]) -> Result:
    """The result, with what the target did in its run. Of several runs it gets no events."""
    first = traces[0]
    result = replace(result, target=first.target, core=first.core, digest=digest_of(traces))
    if len(traces) > 1:
        return result
    return replace(result, events=first.events(), make_outputs=first.rerun)


def digest_of(traces: Sequence[Trace]) -> str:
    """The digest of a test that takes one run or several."""
    digests = [trace.digest() for trace in traces]
    return (
        digests[0] if len(digests) == 1 else hashlib.sha256("".join(digests).encode()).hexdigest()
    )
