"""Contact that the range does not show by crossing zero: a target pushed, or hit while unseen."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from brakeguard.model.run import Channel, Floats, Run
from brakeguard.rules import series
from brakeguard.rules.limits import reading
from brakeguard.rules.motion import Motion, motion
from brakeguard.rules.series import KMH_PER_MPS, Span
from brakeguard.rules.tracks import Track

# A target near the bumper is pushed once it gains this much speed at a stroke. The gain grows with
# the range that is left, and must stand out from the noise.
_PUSH_KMH = 1.5
_PUSH_KMH_PER_M = 8.0
_NOISE_FACTOR = 6.0
_PUSH_S = 0.05

# Further off, a gap that stops closing with this much speed unaccounted for is a frozen reading.
_FROZEN_KMH = 4.0
_FROZEN_S = 0.25

# An impact adds this to the deceleration, for a moment, soon after the target has come near.
_JOLT_MPS2 = 4.0
_JOLT_WITHIN_S = 3.0

_SMOOTHING_S = 0.1


def followed(run: Run, track: Track, start_s: float) -> Motion:
    """The motion, using the target's readings from `start_s` only for as long as they make sense.

    At a jolt, or where closing ends faster than brakes could end it, the target is struck if it
    is near, and otherwise lost.
    """
    speed_kmh = run.channel("speed_kmh")
    track = track.until(_unseen_hit_s(speed_kmh, track, start_s))
    end_s = min(
        [*_closing_ends_s(speed_kmh, track, start_s), *_jolts_s(run, track, start_s)], default=None
    )
    if end_s is None:
        return motion(speed_kmh, track)
    track = track.until(end_s)
    struck = track.range_m.values[-1] <= reading.NEAR_M
    return replace(motion(speed_kmh, track), struck_s=end_s if struck else None)


def _closing_ends_s(speed_kmh: Channel, track: Track, start_s: float) -> Iterator[float]:
    """By the range, and by the range rate: either may be the only one to show it."""
    time_s = track.range_m.time_s
    own_kmh = series.resampled(speed_kmh, time_s)
    driven_m = series.resampled(series.distance_m(speed_kmh), time_s)
    places = [Channel(time_s, track.range_m.values + driven_m)]
    if track.rate_mps is not None:
        places.append(
            series.distance_m(Channel(time_s, own_kmh + track.rate_mps.values * KMH_PER_MPS))
        )
    for place_m in places:
        if (end_s := _dragged_s(place_m, track.range_m.values, own_kmh, start_s)) is not None:
            yield end_s


def _dragged_s(place_m: Channel, range_m: Floats, own_kmh: Floats, start_s: float) -> float | None:
    """When the target's place on the road starts to move along with the own vehicle."""
    time_s = place_m.time_s
    smooth_m = series.smoothed(place_m, _SMOOTHING_S)

    def speed_kmh(from_s: float, to_s: float) -> Floats:
        """Between these times, counted from each row."""
        first_m, last_m = (series.resampled(smooth_m, time_s + each) for each in (from_s, to_s))
        return (last_m - first_m) / (to_s - from_s) * KMH_PER_MPS

    now_kmh = speed_kmh(0, _SMOOTHING_S)
    former_kmh = np.maximum(np.minimum(speed_kmh(-0.4, -0.1), speed_kmh(-0.9, -0.4)), 0)
    gain_kmh, excess_kmh = now_kmh - former_kmh, own_kmh - former_kmh
    testing = (time_s >= max(start_s, time_s[0] + 1)) & (excess_kmh > _PUSH_KMH)
    if not testing.any():
        return None
    noise_kmh = np.median(np.abs(now_kmh - speed_kmh(-_SMOOTHING_S, 0))[testing])
    least_kmh = max(_PUSH_KMH, _NOISE_FACTOR * noise_kmh) + _PUSH_KMH_PER_M * np.maximum(range_m, 0)
    pushed = (range_m <= reading.NEAR_M) & (np.minimum(gain_kmh, excess_kmh) > least_kmh)
    frozen = (np.minimum(gain_kmh, excess_kmh) > _FROZEN_KMH) & (own_kmh - now_kmh < _FROZEN_KMH)
    onsets_s = [
        series.onset(time_s, testing & pushed, _PUSH_S),
        series.onset(time_s, testing & frozen, _FROZEN_S),
    ]
    onset_s = min((each for each in onsets_s if each is not None), default=None)
    if onset_s is None:
        return None
    row = time_s.searchsorted(onset_s)
    halfway_mps = (former_kmh[row] + excess_kmh[row] / 2) / KMH_PER_MPS
    return series.knee(place_m, Span(onset_s - 0.3, onset_s + 0.2), halfway_mps)


def _jolts_s(run: Run, track: Track, start_s: float) -> Iterator[float]:
    """When the accelerometer feels the target."""
    gap = series.within(track.range_m, start_s)
    near_s = series.first_time(gap.time_s, gap.values <= reading.NEAR_M / 2)
    if near_s is None or "decel_mps2" not in run:
        return
    decel = series.within(run.channel("decel_mps2"), near_s - 0.2, near_s + _JOLT_WITHIN_S)
    jolted = decel.values - series.despiked(decel, 0.3).values > _JOLT_MPS2
    near = np.abs(gap.interpolated(decel.time_s)) <= reading.NEAR_M / 2
    if (onset_s := series.onset(decel.time_s, jolted & near, 0.015)) is not None:
        yield onset_s


def _unseen_hit_s(speed_kmh: Channel, track: Track, start_s: float) -> float:
    """The start of a dropout during which the vehicle reaches the target; infinite if none."""
    time_s = track.range_m.time_s
    gaps = np.diff(time_s) > 2.5 * series.interval_s(track.range_m)
    near = (track.range_m.values > 0) & (track.range_m.values <= reading.BLIND_RANGE_M)
    for row in np.flatnonzero(gaps & near[:-1] & (time_s[:-1] >= start_s)):
        lost_s, back_s = float(time_s[row]), float(time_s[row + 1])
        reached_s = motion(speed_kmh, track.until(lost_s)).reached_s
        if reached_s is not None and reached_s <= back_s:
            return lost_s
    return math.inf
