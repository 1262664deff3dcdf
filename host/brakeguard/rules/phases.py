"""When the system warned and braked during an approach."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from brakeguard.errors import InputError
from brakeguard.model.run import Channel, Run
from brakeguard.rules import events, series
from brakeguard.rules.approach import Approach
from brakeguard.rules.case import NothingToJudge
from brakeguard.rules.limits import reading
from brakeguard.rules.series import Span

# A warning may pulse, but one that has been silent for this long is over.
_WARNING_PAUSE_S = 1.5
# Pauses this short are part of one tone, or a dropout in one demand.
_TONE_PAUSE_S = 0.11
_DEMAND_PAUSE_S = 0.2
# A demand that ends this soon, with more braking to come, is a warning jolt.
_JOLT_S = 0.5
# Less measured deceleration than this may be drag.
_NOTICEABLE_MPS2 = 1.0
# No drag or retarder slows a vehicle this much.
_HARD_MPS2 = 4.0
# Brakes build up faster than this, and within this time.
_BUILD_UP_MPS3 = 3.0
_BUILD_UP_S = 0.7
_SLOPE_S = 0.2


@dataclass(frozen=True, eq=False)
class Braking:
    """The demand, or the measured deceleration where no demand was recorded."""

    mps2: Channel
    estimated: bool

    def spans(self, least_mps2: float = 0.0) -> list[Span]:
        """When it brakes by `least_mps2`; by default, when it brakes at all."""
        floor = _NOTICEABLE_MPS2 if self.estimated else reading.IDLE_MPS2
        time_s, values = self.mps2.time_s, self.mps2.values
        braking = (values > floor) & (values >= least_mps2)
        return series.lasting(time_s, braking, reading.PULSE_S, _DEMAND_PAUSE_S)

    def reactions(self, least_mps2: float = 0.0) -> list[Span]:
        """The same where nothing may happen, so that a demand counts however short it is."""
        if self.estimated:
            return self.spans(least_mps2)
        values = self.mps2.values
        return series.spans(self.mps2.time_s, (values > reading.IDLE_MPS2) & (values >= least_mps2))

    def peak_mps2(self, span: Span) -> float:
        """The highest level that more than a moment has."""
        around = series.within(self.mps2, span.start_s - 0.2, span.end_s + 0.2)
        return float(series.within(series.despiked(around, 0.1), *span).values.max())

    def ramp_start_s(self, time_s: float) -> float:
        """When a demand that passes the idle level at `time_s` began to rise."""
        before = series.within(self.mps2, time_s - _JOLT_S, time_s)
        still = np.flatnonzero(np.diff(before.values) <= 0)
        if self.estimated or not len(still):
            return time_s
        return float(before.time_s[min(still[-1] + 2, len(before.time_s) - 1)])

    def lag_s(self, time_s: float, dead_time_s: float) -> float:
        """How much sooner than `time_s` the demand that shows then may have come."""
        if not self.estimated:
            interval_s = series.interval_s(self.mps2)
            gap_s = time_s - series.within(self.mps2, -np.inf, time_s).time_s[-2:][0]
            return (
                float(gap_s - interval_s) if 1.5 * interval_s < gap_s and interval_s < 0.15 else 0.0
            )
        foot_s = series.knee(self.mps2, Span(time_s - _BUILD_UP_S, time_s), _BUILD_UP_MPS3)
        return max(time_s - foot_s - series.interval_s(self.mps2), 0.0) + dead_time_s

    @property
    def assumptions(self) -> list[str]:
        if not self.estimated:
            return []
        return ["no brake_demand_mps2: braking is estimated from the deceleration, which lags it"]


@dataclass(frozen=True, eq=False)
class Phases:
    """`onsets_s` has the start of each mode that warned. `braking_s` is None if it never braked.

    Where the demand was not recorded, or has a gap, it may have come up to `lag_s` sooner. So
    it may where the vehicle `slowed_first`, since the channel is then late or incomplete.
    """

    onsets_s: Mapping[str, float]
    braking: Braking
    braking_s: float | None
    peak_mps2: float
    lag_s: float = 0.0
    slowed_first: bool = False

    @property
    def warning_s(self) -> float | None:
        return min(self.onsets_s.values(), default=None)

    @property
    def reaction_s(self) -> float | None:
        """When the system first warned or braked."""
        times_s = (self.warning_s, self.braking_s)
        return min((each for each in times_s if each is not None), default=None)

    def lead_s(self, count: int, modes: Iterable[str] = events.MODES) -> float | None:
        """How long before the braking `count` of `modes` had started."""
        onsets = sorted(self.onsets_s[mode] for mode in modes if mode in self.onsets_s)
        if self.braking_s is None or len(onsets) < count:
            return None
        return self.braking_s - onsets[count - 1]


def deceleration(run: Run, delay_s: float = 0.0) -> Channel:
    """The recorded one, or where that is missing, the speed's slope, `delay_s` late."""
    if "decel_mps2" in run and "speed_kmh" not in run:
        return run.channel("decel_mps2")
    change = series.slope(run.channel("speed_kmh"), _SLOPE_S)
    by_speed = Channel(change.time_s + delay_s, -change.values / series.KMH_PER_MPS)
    if "decel_mps2" not in run:
        return by_speed
    return series.patched(run.channel("decel_mps2"), by_speed, reach_s=_SLOPE_S / 2)


def braking_of(run: Run) -> Braking:
    if "brake_demand_mps2" in run:
        return Braking(run.channel("brake_demand_mps2"), estimated=False)
    # A centred slope would show braking before it begins.
    return Braking(series.despiked(deceleration(run, _SLOPE_S / 2), 0.1), estimated=True)


def require_warnings(run: Run) -> list[str]:
    """The assumptions about modes that were not recorded. At least one must be."""
    missing = [f"warning_{mode}" for mode in events.MODES if f"warning_{mode}" not in run]
    if len(missing) == len(events.MODES):
        raise InputError(
            f"{run.path or run.name}: none of the columns {', '.join(missing)}; one is needed here"
        )
    return [f"no {column}: taken as off" for column in missing]


def from_threshold(approach: Approach, least_mps2: float) -> Phases:
    """R131 2.10: emergency braking starts once the demand is `least_mps2`."""
    braking = braking_of(approach.run)
    found = _during(approach, braking.spans(least_mps2))
    return _phases(approach, braking, found[0].start_s if found else None)


def from_onset(approach: Approach, least_mps2: float) -> Phases:
    """Braking starts with the demand that goes on to `least_mps2`, or else the strongest one."""
    braking = braking_of(approach.run)
    found = _during(approach, braking.spans())
    lasting = [span for span in found[:-1] if span.length_s >= _JOLT_S] + found[-1:]
    chosen = max(lasting, key=lambda span: min(braking.peak_mps2(span), least_mps2), default=None)
    phases = _phases(approach, braking, braking.ramp_start_s(chosen.start_s) if chosen else None)
    if phases.braking_s is None or phases.lag_s:
        return phases
    if (sooner_s := _undemanded_s(approach, braking, phases.braking_s)) is None:
        return phases
    lag_s = phases.braking_s - sooner_s + reading.DEAD_TIME_S[approach.brakes]
    return replace(phases, lag_s=lag_s, slowed_first=True)


def _during(approach: Approach, spans: list[Span]) -> list[Span]:
    return [
        Span(span.start_s, min(span.end_s, approach.end_s))
        for span in spans
        if span.end_s > approach.start_s - reading.RUN_UP_S and span.start_s <= approach.end_s
    ]


def _phases(approach: Approach, braking: Braking, braking_s: float | None) -> Phases:
    modes = {mode: _warned(approach, mode) for mode in events.warnings(approach.run)}
    warned = [span for spans in modes.values() for span in spans]
    since_s = -float("inf")
    if braking_s is not None:
        chains = series.bridged([*warned, Span(braking_s, braking_s)], _WARNING_PAUSE_S)
        since_s = max(chain.start_s for chain in chains if chain.start_s <= braking_s)
    starts = {
        mode: [span.start_s for span in spans if span.start_s >= since_s]
        for mode, spans in modes.items()
    }
    onsets_s = {mode: times[0] for mode, times in starts.items() if times}
    if braking_s is None:
        return Phases(onsets_s, braking, None, braking.peak_mps2(approach.span))
    peak_mps2 = braking.peak_mps2(Span(braking_s, approach.end_s))
    lag_s = braking.lag_s(braking_s, reading.DEAD_TIME_S[approach.brakes])
    return Phases(onsets_s, braking, braking_s, peak_mps2, lag_s)


def _undemanded_s(approach: Approach, braking: Braking, braking_s: float) -> float | None:
    """When hard braking began that no demand explains, and that runs on into `braking_s`."""
    hard = undemanded(approach.run, braking, Span(approach.start_s, braking_s))
    return hard[-1].start_s if hard and hard[-1].end_s >= braking_s - events.SKEW_S else None


def undemanded(run: Run, braking: Braking, span: Span) -> list[Span]:
    """When the vehicle braked hard during `span`, though the recorded demand asked for nothing."""
    if braking.estimated:
        return []
    decel = series.within(deceleration(run, _SLOPE_S / 2), *span)
    demands = braking.spans()
    return [
        hard
        for hard in Braking(series.despiked(decel, 0.1), estimated=True).spans(_HARD_MPS2)
        if not any(
            demand.start_s <= hard.start_s + events.SKEW_S
            and demand.end_s >= hard.start_s - _BUILD_UP_S
            for demand in demands
        )
    ]


def _warned(approach: Approach, mode: str) -> list[Span]:
    """The signals of one mode that a driver could notice."""
    column = f"warning_{mode}"
    signals = events.lasting(approach.run, column, reading.PULSE_S, _TONE_PAUSE_S)
    first_s = approach.run.channel(column).time_s[0]
    # One that is on from the first sample has no onset: it is a lamp check, or stuck.
    initial = [on for on in signals[:1] if on.start_s == first_s < approach.start_s - 1]
    if any(on.end_s > approach.start_s for on in initial):
        raise NothingToJudge(f"{column} is off when the recording starts")
    return _during(approach, signals[len(initial) :])
