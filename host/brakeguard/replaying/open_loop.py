"""The open loop: the recording goes through a target, and nothing obeys the outputs."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from brakeguard.model.result import Event, EventKind, Result
from brakeguard.model.run import Channel, Run
from brakeguard.model.signals import OUTPUTS, THREAT
from brakeguard.model.trace import Trace, with_traces
from brakeguard.replaying.stimulus import Stimulus
from brakeguard.targets import Target
from brakeguard.targets.watch import Watch

# An onset this soon after the last one ended belongs to the same occasion.
_SAME_OCCASION_S = 5.0
# No logger is this slow, so the speed has gone missing.
_STALE_SPEED_S = 1.5

_COUNTED: dict[str, tuple[EventKind, ...]] = {
    "warnings": ("warning",),
    "brakings": ("partial_braking", "emergency_braking"),
}


def feed(parts: Run | Iterable[Run], watch: Watch) -> tuple[Result, Trace]:
    """Takes a run whole, or in consecutive parts. `watch` has just started an open loop."""
    vehicle, target = watch.vehicle, watch.target
    tally = _Tally()
    stimulus = Stimulus(
        tally.add(parts) if isinstance(parts, Run) else map(tally.add, parts), vehicle.tick_ms
    )
    changes = []
    for batch in stimulus.batches():
        changes.append(watch.run(*batch))
        watch.restore_ids(stimulus.run, stimulus.start_s)
    trace = watch.trace(np.concatenate(changes), stimulus.ticks, stimulus.start_s)
    events, run = trace.events(), stimulus.run
    result = Result(
        name=run.name,
        values={
            "duration_s": round(trace.time_of(trace.ticks - 1) - trace.start_s, 3),
            "distance_km": round(tally.distance_km, 4),
            **{name: occasions(events, *kinds) for name, kinds in _COUNTED.items()},
        },
        mode="open loop",
        origin=run.origin,
        vehicle=vehicle.name,
        assumptions=(
            *run.notes,
            *stimulus.assumptions(),
            *tally.held_speed(trace.time_of(trace.ticks - 1)),
            *watch.assumptions,
            *_ignored(tally.unusual, target),
        ),
        inputs={str(run.path): run.sha256} if run.path else {},
    )
    return with_traces(result, [trace]), trace


def with_outputs(run: Run, trace: Trace) -> Run:
    """The run with the target's outputs in place of any recorded ones."""
    ticks = np.rint((run.time_s - trace.start_s) * 1000 / trace.tick_ms).astype(np.int64)
    outputs = {name: Channel(run.time_s, trace.column(name, ticks)) for name in (*OUTPUTS, *THREAT)}
    return replace(run, channels={**run.channels, **outputs})


def occasions(events: Iterable[Event], *kinds: EventKind) -> int:
    count, last_end_s = 0, -np.inf
    for event in events:
        if event.kind in kinds:
            count += event.start_s - last_end_s >= _SAME_OCCASION_S
            last_end_s = event.end_s
    return count


def totals(results: Sequence[Result]) -> dict[str, float]:
    """The distance of open-loop results, and their warnings and brakings per 100 km."""
    distance_km = sum(result.values["distance_km"] for result in results)
    counts = {name: sum(result.values[name] for result in results) for name in _COUNTED}
    summary = {"distance_km": round(distance_km, 3), **counts}
    if distance_km >= 1:
        summary |= {
            f"{name}_per_100_km": round(100 * count / distance_km, 3)
            for name, count in counts.items()
        }
    return summary


class _Tally:
    """The distance that the parts of a run cover, and the columns that only firmware heeds."""

    def __init__(self) -> None:
        self.distance_km = 0.0
        self.unusual: set[str] = set()
        self._latest = 0.0, 0.0  # a time and a speed
        self._gap = 0.0, 0.0  # the longest between two speeds, and its start
        self._has_speed = False

    def add(self, part: Run) -> Run:
        if (speed := part.channels.get("speed_kmh")) is not None:
            time_s, speed_kmh = speed.time_s, np.abs(speed.values)
            since_km = self._latest[1] * (time_s[0] - self._latest[0])
            self.distance_km += float(since_km + np.sum(speed_kmh[:-1] * np.diff(time_s))) / 3600
            times_s = np.append(self._latest[0] if self._has_speed else time_s[0], time_s)
            row = np.diff(times_s).argmax()
            self._note_gap(times_s[row], times_s[row + 1])
            self._latest, self._has_speed = (time_s[-1], speed_kmh[-1]), True
        for name, usual in (("ignition", 1), ("aebs_button", 0)):
            if name in part and np.any(part.channel(name).values != usual):
                self.unusual.add(name)
        if "fault" in part and any(part.channel("fault").labels):
            self.unusual.add("fault")
        return part

    def held_speed(self, end_s: float) -> tuple[str, ...]:
        """Says where the speed went missing for so long that a board would have stopped acting."""
        self._note_gap(self._latest[0], end_s)
        length_s, start_s = self._gap
        if length_s <= _STALE_SPEED_S:
            return ()
        return (
            f"speed_kmh has no sample for {length_s:.1f} s from {start_s:.2f} s, and is held; "
            "on a board that is a fault",
        )

    def _note_gap(self, start_s: float, end_s: float) -> None:
        if end_s - start_s > self._gap[0]:
            self._gap = end_s - start_s, start_s


def _ignored(unusual: set[str], target: Target) -> tuple[str, ...]:
    """What the run asks of the firmware, when only the core is there to hear it."""
    used = [name for name in ("ignition", "aebs_button", "fault") if name in unusual]
    if target.name != "core" or not used:
        return ()
    return (f"the core is always on and healthy; for {', '.join(used)} use --target firmware",)
