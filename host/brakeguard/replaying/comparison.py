"""How a replay differs from its baseline: at which tick first, and in which events."""

from bisect import bisect
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray

from brakeguard.model.result import Clause, Event, EventKind, Verdict
from brakeguard.model.signals import OUTPUTS
from brakeguard.model.trace import Trace

_PARAGRAPH = "baseline"
_COMPARED = (*OUTPUTS, "overridden", "faulty")
_MOST_EVENTS_TOLD = 12

# Two events of a kind that lie no further apart than this are one that has moved.
_SAME_EVENT_S = 2.0

# The output whose peak says how strong an event is, and its unit.
_STRENGTHS: dict[EventKind, tuple[str, str]] = {
    "partial_braking": ("brake_demand_mps2", "m/s2"),
    "emergency_braking": ("brake_demand_mps2", "m/s2"),
    "brake_assist": ("boost_pressure_kpa", "kPa"),
}


class Difference(NamedTuple):
    time_s: float
    signal: str
    stored: float
    replayed: float


@dataclass(frozen=True)
class Comparison:
    """Within `tolerance_s`, an output may come earlier or later. Its levels must stay the same."""

    stored: Trace
    replayed: Trace
    tolerance_s: float = 0.0

    def clauses(self) -> tuple[Clause, ...]:
        """One for the outputs tick by tick, then one for each way in which an event differs."""
        told = [clause for _, clause in sorted(self._event_clauses(), key=lambda pair: pair[0])]
        if len(told) > _MOST_EVENTS_TOLD:
            told.sort(key=lambda clause: clause.verdict == "pass")
            more = f"{len(told) - _MOST_EVENTS_TOLD} more differences in events"
            told[_MOST_EVENTS_TOLD:] = [Clause(_PARAGRAPH, more, told[_MOST_EVENTS_TOLD].verdict)]
        return (self._tick_clause(), *told)

    def first_difference(self) -> Difference | None:
        stored, replayed = self.stored, self.replayed
        if stored.tick_ms != replayed.tick_ms:
            return Difference(replayed.start_s, "tick_ms", stored.tick_ms, replayed.tick_ms)
        shared = min(stored.ticks, replayed.ticks)
        slack = min(round(self.tolerance_s * 1e6) // (1000 * replayed.tick_ms), shared)
        moved = np.union1d(stored.changes["tick"], replayed.changes["tick"])
        ticks = np.unique([moved - slack, moved, moved + slack])
        ticks = ticks[(ticks >= 0) & (ticks < shared)]
        found = []
        for signal in _COMPARED:
            old, new = stored.column(signal, ticks), replayed.column(signal, ticks)
            differs = _outside(new, stored, signal, ticks, slack)
            differs |= _outside(old, replayed, signal, ticks, slack)
            for row in np.flatnonzero(differs)[:1]:
                time_s = replayed.time_of(ticks[row])
                found.append(Difference(time_s, signal, float(old[row]), float(new[row])))
        if stored.ticks != replayed.ticks:
            found.append(
                Difference(replayed.time_of(shared), "ticks", stored.ticks, replayed.ticks)
            )
        return min(found, key=lambda difference: difference.time_s, default=None)

    def _tick_clause(self) -> Clause:
        difference = self.first_difference()
        if difference is None:
            limit = f"within {self.tolerance_s:g} s" if self.tolerance_s else "no difference"
            return Clause(_PARAGRAPH, "outputs equal the baseline", "pass", limit=limit)
        time_s, signal, stored, replayed = difference
        what = f"{signal} differs at {time_s:.3f} s: {replayed:.10g}, baseline {stored:.10g}"
        return Clause(_PARAGRAPH, what, "fail", replayed, f"= {stored:.10g}")

    def _event_clauses(self) -> Iterator[tuple[float, Clause]]:
        """Each with the time by which to sort it."""
        stored, replayed = self.stored.events(), self.replayed.events()
        for kind in get_args(EventKind):
            olds, news = ([e for e in events if e.kind == kind] for events in (stored, replayed))
            pairs = dict(_pairs(olds, news, max(_SAME_EVENT_S, self.tolerance_s)))
            for old, new in pairs.items():
                yield from self._changes(old, new)
            for events, fate in (
                ({*olds} - {*pairs}, "gone"),
                ({*news} - {*pairs.values()}, "new"),
            ):
                for event in events:
                    what = f"{event.name} from {event.start_s:.3f} to {event.end_s:.3f} s is {fate}"
                    yield event.start_s, Clause(_PARAGRAPH, what, "fail")

    def _changes(self, old: Event, new: Event) -> Iterator[tuple[float, Clause]]:
        yield from self._shift(f"{new.name} starts", old.start_s, new.start_s)
        yield from self._shift(f"{new.name} ends", old.end_s, new.end_s)
        if new.kind not in _STRENGTHS:
            return
        signal, unit = _STRENGTHS[new.kind]
        (was, was_s), (now, now_s) = (
            _peak(self.stored, signal, old),
            _peak(self.replayed, signal, new),
        )
        if was != now:
            what = f"{new.name} at {new.start_s:.3f} s peaks at {now:g} {unit}, not {was:g}"
            yield new.start_s, Clause(_PARAGRAPH, what, "fail", now, f"= {was:g}", unit=unit)
        elif round(now_s - new.start_s, 3) != round(was_s - old.start_s, 3):
            yield from self._shift(f"{new.name} reaches {now:g} {unit}", was_s, now_s)

    def _shift(self, happening: str, was_s: float, now_s: float) -> Iterator[tuple[float, Clause]]:
        if shift_s := round(abs(now_s - was_s), 3):
            way = "later" if now_s > was_s else "earlier"
            what = f"{happening} {shift_s:g} s {way}, at {now_s:.3f} s"
            margin_s = round(self.tolerance_s - shift_s, 6)
            verdict: Verdict = "fail" if margin_s < 0 else "pass"
            limit = f"<= {self.tolerance_s:g}"
            yield now_s, Clause(_PARAGRAPH, what, verdict, shift_s, limit, margin_s, "s")


def _outside(
    values: NDArray[np.float64], other: Trace, signal: str, ticks: NDArray[np.int64], slack: int
) -> NDArray[np.bool_]:
    """Which values lie outside all that the other trace has from `slack` ticks before to after."""
    changed = other.changes["tick"]
    # With the zero before the first change, and a spare at the end for reduceat's last bound.
    levels = np.concatenate(([0.0], other.column(signal, changed), [0.0]))
    first = np.searchsorted(changed, np.maximum(ticks - slack, 0), side="right")
    last = np.searchsorted(changed, ticks + slack, side="right")
    bounds = np.column_stack((first, last + 1)).ravel()
    least, most = (each.reduceat(levels, bounds)[::2] for each in (np.minimum, np.maximum))
    return np.asarray((values < least) | (values > most))


def _pairs(
    olds: Sequence[Event], news: Sequence[Event], reach_s: float
) -> Iterator[tuple[Event, Event]]:
    """Pairs events that overlap or nearly do, those with the nearest starts first."""
    starts, ends = [new.start_s for new in news], [new.end_s for new in news]
    candidates = [
        (old, news[index])
        for old in olds
        for index in range(bisect(ends, old.start_s - reach_s), bisect(starts, old.end_s + reach_s))
    ]
    paired_olds, paired_news = set(), set()
    for old, new in sorted(candidates, key=lambda pair: abs(pair[0].start_s - pair[1].start_s)):
        if old not in paired_olds and new not in paired_news:
            paired_olds.add(old)
            paired_news.add(new)
            yield old, new


def _peak(trace: Trace, signal: str, event: Event) -> tuple[float, float]:
    """The highest level during an event, and when it is first reached."""
    changed = trace.changes["tick"]
    first, end = trace.tick_of(event.start_s), trace.tick_of(event.end_s)
    ticks = changed[(changed >= first) & (changed < max(end, first + 1))]
    levels = trace.column(signal, ticks)
    return float(levels.max()), trace.time_of(ticks[levels.argmax()])
