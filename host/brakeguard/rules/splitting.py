"""Finding the separate runs in a long recording."""

import math
from itertools import pairwise
from typing import NamedTuple

from brakeguard.model.run import Run
from brakeguard.rules import series, tracks
from brakeguard.rules.limits import bas, reading
from brakeguard.rules.motion import Motion, motion
from brakeguard.rules.series import Span

# Slower stops are the driving between the tests.
_BRAKE_ASSIST_FROM_KMH = 80.0
_ADHESION_FROM_KMH = 30.0
_BRAKED_SHARE = 0.9

# Between two approaches there is at least this pause, and the range opens by this much.
_PAUSE_S = 5.0
_REOPENING_M = 10.0
_BESIDE_PATH_M = 2.5


def brake_assist_stops(run: Run) -> list[Span]:
    return _stops(run, _BRAKE_ASSIST_FROM_KMH, bas.END_SPEED_KMH)


def adhesion_stops(run: Run) -> list[Span]:
    return _stops(run, _ADHESION_FROM_KMH, 2.0)


def _stops(run: Run, from_kmh: float, to_kmh: float) -> list[Span]:
    """Each drive above `to_kmh` that reaches `from_kmh`, until its slowest moment afterwards."""
    speed = run.channel("speed_kmh")
    drives = series.spans(speed.time_s, speed.values > to_kmh)
    stops = []
    for drive, following in pairwise([*drives, Span(math.inf, math.inf)]):
        driven_kmh = series.within(speed, *drive).values
        # A recording may end while the vehicle drives away.
        if driven_kmh.max() >= from_kmh and driven_kmh[-1] < _BRAKED_SHARE * driven_kmh.max():
            rest = series.within(speed, drive.end_s, min(following.start_s, drive.end_s + 5))
            stops.append(Span(drive.start_s, float(rest.time_s[rest.values.argmin()])))
    return stops


class _Closing(NamedTuple):
    """A stretch with under 4 s to collision."""

    span: Span
    moving: Motion


def approaches(run: Run) -> list[Span]:
    """Each approach from its run-up until the next one's."""
    speed = run.channel("speed_kmh")
    motions = [
        motion(speed, track)
        for track in tracks.tracks(run)
        if track.approached and track.beside_path_m <= _BESIDE_PATH_M
    ]
    closings = [_Closing(span, moving) for moving in motions for span in _closings(moving)]
    starts_s = [float(run.time_s[0])]
    for before, after in pairwise(sorted(closings, key=lambda closing: closing.span)):
        start_s = _next_start_s(before, after)
        if start_s is not None:
            starts_s.append(start_s)
    ends_s = [math.nextafter(start_s, -math.inf) for start_s in starts_s[1:]]
    return [Span(*part) for part in zip(starts_s, [*ends_s, math.inf], strict=True)]


def _closings(moving: Motion) -> list[Span]:
    near = (moving.ttc_s < reading.START_TTC_S) & (moving.range_m.values > 0)
    driving = (moving.own_kmh > 5) & (moving.time_s <= moving.lost_s)
    spans = series.spans(moving.time_s, near & driving, bridging_s=0.3)
    return [span for span in spans if span.length_s >= 0.5]


def _next_start_s(before: _Closing, after: _Closing) -> float | None:
    """Where the run of `after` begins; None if it goes on from `before`."""
    if after.moving is not before.moving:
        if before.moving.lost_s < after.moving.time_s[0]:
            far_s = float(after.moving.time_s[0])
            return max(far_s - reading.RUN_UP_S, math.nextafter(before.moving.lost_s, math.inf))
        if after.span.start_s - before.span.end_s < _PAUSE_S:
            return None
        return before.span.end_s + _PAUSE_S / 2
    between = series.within(after.moving.range_m, before.span.end_s, after.span.start_s)
    if between.values.max() - between.values[0] < _REOPENING_M:
        return None
    return float(between.time_s[between.values.argmax()])
