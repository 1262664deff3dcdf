"""One approach to a target: where the test starts, and how it ends."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from brakeguard.model.outlines import OUTLINES, Outline
from brakeguard.model.run import Channel, Run
from brakeguard.rules import contact, series, tracks
from brakeguard.rules.case import Case, NothingToJudge
from brakeguard.rules.events import SKEW_S
from brakeguard.rules.limits import reading
from brakeguard.rules.motion import Motion, motion
from brakeguard.rules.series import Span

# Finds when a test starts, or says what the recording lacks.
Start = Callable[[Motion], float]

# At rest the gap closes by less than this in 0.2 s, noise and the sensor's delay included.
_CREEP_M = 0.2
_MATCHED_KMH = 1.0
# A target has left the path once it stays out for this long.
_CLEAR_S = 0.6


@dataclass(frozen=True, eq=False)
class Approach:
    """`end_s` is contact, standstill, the target's speed or a cleared path, whichever is first.

    Where the recording stops before any of these, `finished` is false. `brakes` are the
    vehicle's.
    """

    run: Run
    motion: Motion
    start_s: float
    end_s: float
    finished: bool
    contact: bool
    brakes: str = "air"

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
    def speed_error_kmh(self) -> float:
        """How far noise may have moved those two speeds."""
        before = Span(self.start_s - 1, self.start_s)
        own, target = (
            series.mean_error(each, before)
            for each in (self.motion.speed_kmh, self.motion.target_kmh)
        )
        return min(3 * math.hypot(2 * own, target), reading.STANDSTILL_KMH)

    @property
    def end_speed_kmh(self) -> float:
        speed = self.motion.speed_kmh
        if self.contact:
            return series.latest(speed, self.end_s, 0.1)
        kmh = series.at(series.despiked(series.within(speed, self.start_s), 0.1), self.end_s)
        if kmh <= reading.STANDSTILL_KMH:
            return 0.0
        return self.target_kmh if abs(kmh - self.target_kmh) < _MATCHED_KMH else kmh

    @property
    def speed_reduction_kmh(self) -> float:
        return self.speed_kmh - self.end_speed_kmh

    @property
    def impact_speed_kmh(self) -> float:
        """Relative, and 0 only without contact."""
        if not self.contact:
            return 0.0
        return max(self.motion.closing_at(self.end_s), reading.TOUCH_KMH)

    @property
    def least_range_m(self) -> float:
        ranges = series.within(self.motion.range_m, self.start_s, self.end_s + 0.1).values
        return 0.0 if self.contact else max(float(ranges.min()), 0.0)

    @property
    def seen(self) -> bool:
        """Whether the target was in view to the end. A lost one may be hit, but never avoided."""
        lost_s = self.motion.lost_s
        near = series.at(self.motion.range_m, lost_s) <= reading.NEAR_M
        return self.contact or self.end_s <= lost_s + (0 if near else SKEW_S)

    @property
    def too_close_to_tell(self) -> bool:
        """Whether the closing ends within the error that a range may have."""
        ended = Span(self.end_s, self.end_s + reading.SETTLED_S)
        closing = Channel(self.motion.time_s, self.motion.closing_kmh)
        if self.contact or series.mean(closing, *ended) > _MATCHED_KMH:
            return False
        return abs(series.mean(self.motion.range_m, *ended)) < reading.RANGE_ERROR_M

    @property
    def decided(self) -> bool:
        """Whether the recording shows the outcome."""
        return self.finished and self.seen and not self.too_close_to_tell

    @property
    def assumptions(self) -> list[str]:
        if self.decided and 0 < (least_m := self.least_range_m) < reading.CLOSE_STOP_M:
            return [f"no contact, if the range reads less than {least_m:.2f} m too long"]
        if self.end_s <= self.motion.lost_s + SKEW_S:
            return []
        onward = ", and taken to go on as before" if self.contact else ""
        return [f"the target is lost at {self.motion.lost_s:.2f} s{onward}"]


def at_range(range_m: float) -> Start:
    """The test starts at the last row with this range."""

    def start_s(moving: Motion) -> float:
        ranges = moving.range_m.values
        far = np.flatnonzero(ranges[: ranges.argmin() + 1] >= range_m)
        if not len(far):
            raise NothingToJudge(f"starts {range_m:g} m or more from the target")
        return float(moving.time_s[far[-1]])

    return start_s


def at_ttc(ttc_s: float) -> Start:
    """The test starts at the last row with this time to collision, before the approach proper.

    That time rises again under braking, and noise makes it dip at standstill, so the approach is
    the stretch under it that covers the most ground.
    """

    def start_s(moving: Motion) -> float:
        early = np.round(moving.ttc_s, 4) >= ttc_s
        gap = moving.range_m
        near = series.spans(moving.time_s, ~early & (gap.values > 0), bridging_s=0.3)
        if not near:
            return float(moving.time_s[moving.ttc_s.argmin()])
        main = max(near, key=lambda span: series.at(gap, span.start_s) - series.at(gap, span.end_s))
        rows = np.flatnonzero(early & (moving.time_s < min(main.start_s + 0.5, main.end_s)))
        if not len(rows):
            raise NothingToJudge(f"starts {ttc_s:g} s or more before collision")
        return float(moving.time_s[rows[-1]])

    return start_s


at_time_to_collision = at_ttc(reading.START_TTC_S)


def to_vehicle(case: Case, start: Start, *, steady: bool = True) -> Approach:
    """The approach to a vehicle in the lane. One that is not `steady` may brake."""
    moving, start_s = _started(case.run, "vehicle", start)
    matched_s = _matched_s(moving, start_s) if steady else _outbraked_s(moving, start_s)
    return _ended(case, moving, start_s, moving.reached_s, [matched_s])


def to_road_user(
    case: Case, kind: str, start: Start = at_time_to_collision, outline: Outline | None = None
) -> Approach:
    """The approach to a pedestrian or a bicycle, which is hit only where the outlines meet."""
    moving, start_s = _started(case.run, kind, start)
    outline = outline or OUTLINES[kind].crossing()
    reach_m = outline.reach_m(case.vehicle.width_m)
    contact_s = _overlap_s(moving, outline, reach_m)
    passed_s = moving.reached_s if contact_s is None else None
    ends = [passed_s, _cleared_s(moving, start_s, reach_m), _matched_s(moving, start_s)]
    return _ended(case, moving, start_s, contact_s, ends)


def _started(run: Run, kind: str, start: Start) -> tuple[Motion, float]:
    speed = run.channel("speed_kmh")
    track = tracks.target(run, kind)
    if track is None:
        raise NothingToJudge("a target is recorded")
    start_s = start(motion(speed, track))
    return contact.followed(run, track, start_s), start_s


def _ended(
    case: Case, moving: Motion, start_s: float, contact_s: float | None, ends: list[float | None]
) -> Approach:
    last_s = float(min(moving.time_s[-1], moving.speed_kmh.time_s[-1]))

    def shown(end_s: float) -> bool:
        return start_s <= end_s <= last_s + SKEW_S

    ends = [_standstill_s(moving, start_s), *ends]
    end_s = min((each for each in ends if each is not None and shown(each)), default=None)
    hit = False
    if contact_s is not None and shown(contact_s):
        hit = end_s is None or contact_s <= end_s + SKEW_S
    end_s = contact_s if hit else end_s
    until_s = max(last_s, start_s) if end_s is None else end_s
    return Approach(case.run, moving, start_s, until_s, end_s is not None, hit, case.vehicle.brakes)


def _standstill_s(moving: Motion, start_s: float) -> float | None:
    """A speed of 0 with a gap that still closes is a locked wheel or a dead sensor."""
    speed = series.within(moving.speed_kmh, start_s)
    still = series.despiked(speed, 0.1).values <= reading.STANDSTILL_KMH
    gap = series.smoothed(moving.range_m, 0.1)
    now_m, then_m = (series.resampled(gap, speed.time_s + by) for by in (0, reading.SETTLED_S))
    return series.onset(speed.time_s, still & (now_m - then_m < _CREEP_M), reading.SETTLED_S, 0.05)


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
    matched = (excess_kmh.min(axis=0) <= reading.STANDSTILL_KMH) & (
        excess_kmh.max(axis=0) < _MATCHED_KMH
    )
    return series.onset(moving.time_s, matched & (moving.time_s > start_s), reading.PULSE_S, 0.03)


def _outbraked_s(moving: Motion, start_s: float) -> float | None:
    """Behind a braking lead the gap may close again, so only the recording's end can count."""
    slowed = moving.own_kmh[-1] < series.at(moving.speed_kmh, start_s) / 2
    last = moving.time_s >= moving.time_s[-1] - reading.SETTLED_S
    opening = np.median(moving.closing_kmh[last]) <= reading.STANDSTILL_KMH
    return float(moving.time_s[-1]) if slowed and opening else None


def _overlap_s(moving: Motion, outline: Outline, reach_m: float) -> float | None:
    reached_s = moving.reached_s
    if reached_s is None or moving.lateral_m is None:
        return reached_s
    lateral = series.despiked(moving.lateral_m, 0.1)
    if abs(series.at(lateral, reached_s)) <= reach_m:
        return reached_s
    alongside = (moving.range_m.values <= 0) & (moving.range_m.values >= -outline.length_m)
    return series.first_time(moving.time_s, alongside & (np.abs(lateral.values) <= reach_m))


def _cleared_s(moving: Motion, start_s: float, reach_m: float) -> float | None:
    """When a crossing target has left the path on the far side."""
    if moving.lateral_m is None:
        return None
    lateral = series.within(moving.lateral_m, start_s)
    side = np.sign(series.mean(lateral, start_s, start_s + 0.5))
    return series.onset(lateral.time_s, -side * lateral.values > reach_m, _CLEAR_S)
