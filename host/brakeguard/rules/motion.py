"""How the own vehicle and one target move, on a common time base."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from brakeguard.model.run import Channel, Floats
from brakeguard.rules import series
from brakeguard.rules.limits import reading
from brakeguard.rules.series import KMH_PER_MPS
from brakeguard.rules.tracks import Track

# A target that is lost at close range is taken to go on as it did, for this long.
_BLIND_S = 5.0

# A recording that ends this near the target, and closing this fast, ends in contact.
_TOUCHING_M = 0.05
_TOUCHING_KMH = 3.0


@dataclass(frozen=True, eq=False)
class Motion:
    """`speed_kmh` is at its recorded rate; the other channels share the times of `range_m`.

    After `lost_s` the target's position is worked out, not recorded. `struck_s` is when it
    starts to be pushed along.
    """

    speed_kmh: Channel
    range_m: Channel
    target_kmh: Channel
    lateral_m: Channel | None
    lost_s: float
    struck_s: float | None = None

    @property
    def time_s(self) -> Floats:
        return self.range_m.time_s

    @cached_property
    def own_kmh(self) -> Floats:
        return series.resampled(self.speed_kmh, self.time_s)

    @cached_property
    def closing_kmh(self) -> Floats:
        return self.own_kmh - self.target_kmh.values

    @cached_property
    def ttc_s(self) -> Floats:
        """R131 2.13: the range over the closing speed. Infinite while the gap does not close."""
        closing = self.closing_kmh > 0
        never = np.full_like(self.time_s, np.inf)
        return np.divide(self.range_m.values * KMH_PER_MPS, self.closing_kmh, never, where=closing)

    def closing_at(self, time_s: float) -> float:
        """In km/h, from the trends up to `time_s`, so that no one noisy sample decides."""
        own_kmh = series.latest(self.speed_kmh, time_s, 0.1)
        # A target that seems to speed up just then is being pushed.
        earlier_kmh = series.mean(self.target_kmh, time_s - 1.5, time_s - 1)
        target_kmh = min(series.latest(self.target_kmh, time_s, 0.5), earlier_kmh + 1)
        return own_kmh if reading.STATIONARY_TARGET.admits(target_kmh) else own_kmh - target_kmh

    def ttc_at(self, time_s: float) -> float:
        closing_kmh = self.closing_at(time_s)
        range_m = series.latest(self.range_m, time_s, 0.2)
        return range_m * KMH_PER_MPS / closing_kmh if closing_kmh > 0 else math.inf

    @cached_property
    def reached_s(self) -> float | None:
        """When the range crosses zero, or the target is struck."""
        times_s = (self._crossing_s(), self.struck_s)
        return min((each for each in times_s if each is not None), default=None)

    def _crossing_s(self) -> float | None:
        """When the range crosses zero for good.

        A slow crossing is very sensitive to noise, and some sensors stop at zero. So the range is
        carried on at the closing speed from its last half second of readings.
        """
        there_s = series.onset(self.time_s, self.range_m.values <= 0, reading.PULSE_S)
        near_s = float(self.time_s[-1]) if there_s is None else there_s
        closing = series.within(Channel(self.time_s, self.closing_kmh), near_s - 0.5)
        ahead = closing.time_s < near_s
        if not ahead.any():
            return series.falls_to(self.range_m, 0)
        closed_m = series.distance_m(closing).values
        read_m = series.resampled(self.range_m, closing.time_s)
        left_m = (read_m + closed_m)[ahead].mean() - closed_m
        crossing_s = series.falls_to(Channel(closing.time_s, left_m), 0)
        if crossing_s is not None:
            return crossing_s
        if left_m[-1] < _TOUCHING_M and closing.values[-1] > _TOUCHING_KMH:
            return float(self.time_s[-1])
        # Where the speeds disagree with a range that stays at zero, the range decides.
        return near_s if series.mean(self.range_m, near_s, near_s + 0.5) <= 0 else None


def motion(speed_kmh: Channel, track: Track) -> Motion:
    target_kmh = _target_kmh(speed_kmh, track)
    lost_s = track.seen.end_s
    later = speed_kmh.time_s.searchsorted([lost_s, lost_s + _BLIND_S], "right")
    later_s = speed_kmh.time_s[slice(*later)]
    last_m = series.latest(track.range_m, lost_s, 0.1)
    if not len(later_s) or last_m > reading.BLIND_RANGE_M:
        return Motion(speed_kmh, track.range_m, target_kmh, track.lateral_m, lost_s)

    time_s = np.concatenate((target_kmh.time_s, later_s))

    def continued(signal: Channel, values: Floats) -> Channel:
        return Channel(time_s, np.concatenate((signal.values, values)))

    onward_kmh = np.full_like(later_s, series.mean(target_kmh, lost_s - 0.5, lost_s))
    driven_m = series.distance_m(series.within(speed_kmh, lost_s - 1, later_s[-1]))
    gained_m = series.resampled(driven_m, later_s) - series.at(driven_m, lost_s)
    onward_m = last_m - gained_m + onward_kmh / KMH_PER_MPS * (later_s - lost_s)
    lateral_m = track.lateral_m
    if lateral_m is not None:
        side_m, across_mps = series.trend(lateral_m, lost_s - 0.5, lost_s)
        lateral_m = continued(lateral_m, side_m + across_mps * (later_s - lost_s))
    range_m = continued(track.range_m, onward_m)
    return Motion(speed_kmh, range_m, continued(target_kmh, onward_kmh), lateral_m, lost_s)


def _target_kmh(speed_kmh: Channel, track: Track) -> Channel:
    """Own speed plus range rate. What is recorded once the target is reached means nothing."""
    time_s, range_m = track.range_m.time_s, track.range_m.values
    ahead = slice(int(np.flatnonzero(range_m > 0).max(initial=0)) + 1)
    if track.rate_mps is None:
        place_m = range_m + series.resampled(series.distance_m(speed_kmh), time_s)
        kmh = series.slope(Channel(time_s[ahead], place_m[ahead]), 1.0).values * KMH_PER_MPS
    else:
        kmh = (series.resampled(speed_kmh, time_s) + track.rate_mps.values * KMH_PER_MPS)[ahead]
    return Channel(time_s, np.pad(kmh, (0, len(time_s) - len(kmh)), "edge"))
