"""One approach to a target: where the test starts, and how it ends."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from brakeguard.model.outlines import OUTLINES, Outline
from brakeguard.model.run import Run
from brakeguard.rules import series, tracks
from brakeguard.rules.case import Case, NothingToJudge
from brakeguard.rules.events import SKEW_S
from brakeguard.rules.limits import reading
from brakeguard.rules.motion import Motion, motion
from brakeguard.rules.series import Span

# Finds when a test starts, or says what the recording lacks.
Start = Callable[[Motion], float]


@dataclass(frozen=True, eq=False)
class Approach:
    """`end_s` is contact, standstill, the target's speed or a cleared path, whichever is first.

    Where the recording stops before any of these, `finished` is false.
    """

    run: Run
    motion: Motion
    start_s: float
    end_s: float
    finished: bool
    contact: bool

    @property
    def span(self) -> Span:
        return Span(self.start_s, self.end_s)

    @property
    def run_up_s(self) -> float:
        return self.start_s - float(self.motion.speed_kmh.time_s[0])

    @property
    def speed_kmh(self) -> float:
        """The own speed at the start, to 0.1 km/h so that noise does not pick a table's row."""
        return round(series.latest(self.motion.speed_kmh, self.start_s, 1.0), 1)

    @property
    def target_kmh(self) -> float:
        """The target's speed along the own path at the start."""
        return _steady_kmh(self.motion, self.start_s)

    @property
    def end_speed_kmh(self) -> float:
        speed = self.motion.speed_kmh
        if self.contact:
            return series.latest(speed, self.end_s, 0.1)
        kmh = series.at(speed, self.end_s)
        return kmh if kmh >= reading.STANDSTILL_KMH else 0.0

    @property
    def speed_reduction_kmh(self) -> float:
        return self.speed_kmh - self.end_speed_kmh

    @property
    def impact_speed_kmh(self) -> float:
        """Relative, and 0 only without contact."""
        if not self.contact:
            return 0.0
        return max(self.motion.closing_at(self.end_s), reading.STANDSTILL_KMH)

    @property
    def least_range_m(self) -> float:
        ranges = series.within(self.motion.range_m, *self.span).values
        return 0.0 if self.contact else max(float(ranges.min()), 0.0)

    @property
    def assumptions(self) -> list[str]:
        if self.end_s <= self.motion.lost_s + SKEW_S:
            return []
        return [f"the target is lost at {self.motion.lost_s:.2f} s, and taken to go on as before"]


def at_range(range_m: float) -> Start:
    """The test starts at the last row with this range."""

    def start_s(moving: Motion) -> float:
        ranges = moving.range_m.values
        far = np.flatnonzero(ranges[: ranges.argmin() + 1] >= range_m)
        if not len(far):
            raise NothingToJudge(f"starts {range_m:g} m or more from the target")
        return float(moving.time_s[far[-1]])

    return start_s


def at_time_to_collision(moving: Motion) -> float:
    """The test starts at the last row with 4 s to collision, before the approach proper.

    That time rises again under braking, and noise makes it dip at standstill, so the approach is
    the stretch under 4 s that covers the most ground.
    """
    early = np.round(moving.ttc_s, 4) >= reading.START_TTC_S
    near = series.spans(moving.time_s, ~early & (moving.range_m.values > 0), bridging_s=0.3)
    if not near:
        return float(moving.time_s[moving.ttc_s.argmin()])
    gap = moving.range_m
    main = max(near, key=lambda span: series.at(gap, span.start_s) - series.at(gap, span.end_s))
    rows = np.flatnonzero(early & (moving.time_s < min(main.start_s + 0.5, main.end_s)))
    if not len(rows):
        raise NothingToJudge(f"starts {reading.START_TTC_S:g} s or more before collision")
    return float(moving.time_s[rows[-1]])


def to_vehicle(case: Case, start: Start, *, steady: bool = True) -> Approach:
    """The approach to a car in the lane. One that is not `steady` may brake."""
    moving = _motion(case.run, "vehicle")
    start_s = start(moving)
    matched_s = _matched_s(moving, start_s) if steady else _outbraked_s(moving, start_s)
    return _ended(case.run, moving, start_s, moving.reached_s, [matched_s])


def to_road_user(case: Case, kind: str) -> Approach:
    """The approach to a pedestrian or a bicycle, which is hit only where the outlines meet."""
    moving = _motion(case.run, kind)
    start_s = at_time_to_collision(moving)
    outline = OUTLINES[kind].crossing()
    reach_m = outline.reach_m(case.vehicle.width_m)
    contact_s = _overlap_s(moving, outline, reach_m)
    passed_s = moving.reached_s if contact_s is None else None
    ends = [passed_s, _cleared_s(moving, start_s, reach_m), _matched_s(moving, start_s)]
    return _ended(case.run, moving, start_s, contact_s, ends)


def _motion(run: Run, kind: str) -> Motion:
    speed = run.channel("speed_kmh")
    track = tracks.target(run, kind)
    if track is None:
        raise NothingToJudge("a target is recorded")
    return motion(speed, track)


def _ended(
    run: Run, moving: Motion, start_s: float, contact_s: float | None, ends: list[float | None]
) -> Approach:
    speed = series.within(moving.speed_kmh, start_s)
    standstill_s = series.first_time(speed.time_s, speed.values < reading.STANDSTILL_KMH)
    last_s = float(min(moving.time_s[-1], speed.time_s[-1]))
    shown = [
        end_s
        for end_s in (contact_s, standstill_s, *ends)
        if end_s is not None and start_s <= end_s <= last_s + SKEW_S
    ]
    end_s = min(shown, default=max(last_s, start_s))
    return Approach(run, moving, start_s, end_s, bool(shown), contact=end_s == contact_s)


def _steady_kmh(moving: Motion, start_s: float) -> float:
    return series.mean(moving.target_kmh, start_s - 1, start_s + 1)


def _matched_s(moving: Motion, start_s: float) -> float | None:
    """When the own speed is down to a moving target's.

    The range rate and the target's steady speed must roughly agree on it, since one is noisy and
    the other an estimate.
    """
    steady_kmh = _steady_kmh(moving, start_s)
    if reading.STATIONARY_TARGET.admits(steady_kmh):
        return None
    excess_kmh = np.array([moving.closing_kmh, moving.own_kmh - steady_kmh])
    matched = (excess_kmh.min(axis=0) < reading.STANDSTILL_KMH) & (excess_kmh.max(axis=0) < 1)
    return series.first_time(moving.time_s, matched & (moving.time_s > start_s))


def _outbraked_s(moving: Motion, start_s: float) -> float | None:
    """Behind a braking lead the gap may close again, so only the recording's end can count."""
    slowed = moving.own_kmh[-1] < series.at(moving.speed_kmh, start_s) / 2
    opening = moving.closing_kmh[-1] < reading.STANDSTILL_KMH
    return float(moving.time_s[-1]) if slowed and opening else None


def _overlap_s(moving: Motion, outline: Outline, reach_m: float) -> float | None:
    reached_s, lateral = moving.reached_s, moving.lateral_m
    if reached_s is None or lateral is None or abs(series.at(lateral, reached_s)) <= reach_m:
        return reached_s
    alongside = (moving.range_m.values <= 0) & (moving.range_m.values >= -outline.length_m)
    return series.first_time(moving.time_s, alongside & (np.abs(lateral.values) <= reach_m))


def _cleared_s(moving: Motion, start_s: float, reach_m: float) -> float | None:
    """When a crossing target has left the path on the far side."""
    if moving.lateral_m is None:
        return None
    lateral = series.within(moving.lateral_m, start_s)
    beyond = -np.sign(lateral.values[0]) * lateral.values > reach_m
    return series.first_time(lateral.time_s, beyond)
