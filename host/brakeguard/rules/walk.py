"""How a pedestrian mannequin moves during an approach, as FMVSS 127 and Euro NCAP both hold it."""

from dataclasses import dataclass

import numpy as np

from brakeguard.model.run import Channel, Floats
from brakeguard.rules import series
from brakeguard.rules.approach import Approach
from brakeguard.rules.limits import fmvss127
from brakeguard.rules.series import KMH_PER_MPS, Span

# The speed is read over this long, or half of it where the test ends sooner.
WINDOW_S = 1.0


@dataclass(frozen=True, eq=False)
class Walk:
    """The pedestrian's place across and along the path, and when it must keep its speed."""

    across_m: Channel
    ahead_m: Channel
    steady: Span

    def kmh(self, span: Span) -> tuple[float, float]:
        across, ahead = (series.trend(each, *span)[1] for each in (self.across_m, self.ahead_m))
        return across * KMH_PER_MPS, ahead * KMH_PER_MPS

    def windows(self) -> list[Span]:
        start_s, end_s = self.steady
        ends_s = [*np.arange(start_s + WINDOW_S, end_s, WINDOW_S / 2), end_s]
        return [Span(max(each - WINDOW_S, start_s), each) for each in ends_s]

    def errors_kmh(self, across_kmh: float, ahead_kmh: float) -> Floats:
        """The most that its speed differs from these, across and along the path."""
        speeds_kmh = np.array([self.kmh(window) for window in self.windows()])
        return np.asarray(np.abs(speeds_kmh - (across_kmh, ahead_kmh)).max(axis=0))

    def across_at_m(self, time_s: float) -> float:
        """Where it is at that time, if it keeps its speed."""
        side_m, across_mps = series.trend(self.across_m, *self.steady)
        return side_m + across_mps * (time_s - self.steady.end_s)


def walk_in(approach: Approach) -> Walk:
    """It must be up to speed 1.5 m after it sets off, which may be after an early stop."""
    moving, start_s = approach.motion, approach.start_s
    last_s = min(approach.end_s + (0 if approach.contact else 2 * WINDOW_S), moving.lost_s)
    ahead_m = series.distance_m(series.within(moving.target_kmh, start_s, last_s))
    time_s, across_m = ahead_m.time_s, Channel(ahead_m.time_s, np.zeros_like(ahead_m.values))
    if moving.lateral_m is not None:
        across_m = Channel(time_s, series.resampled(moving.lateral_m, time_s))
    side_m = series.smoothed(across_m, 0.2).values
    walked_m = Channel(time_s, np.hypot(ahead_m.values, side_m - side_m[0]))
    from_s = series.reaches(walked_m, fmvss127.SETTING_OFF_M)
    if from_s is None:
        return Walk(across_m, ahead_m, Span(start_s, min(approach.end_s, last_s)))
    end_s = min(max(approach.end_s, from_s + WINDOW_S), last_s)
    return Walk(across_m, ahead_m, Span(min(from_s, end_s - WINDOW_S / 2), end_s))
