"""A lead that brakes from the own speed, as FMVSS 127 and Euro NCAP both test it."""

import numpy as np

from brakeguard.model.run import Channel, Run
from brakeguard.rules import events, series, splitting, tracks
from brakeguard.rules.approach import Approach
from brakeguard.rules.case import NothingToJudge
from brakeguard.rules.limits import fmvss127
from brakeguard.rules.motion import Motion, motion
from brakeguard.rules.series import KMH_PER_MPS, Span

_SLOWED_KMH = 3.0
_CLOSING_KMH = 2.0
_SMOOTHING_S = 0.4
# Long enough to show the deceleration once it has built up.
_SHOWN_S = 2.5
_ONSET_KMH_PER_S = fmvss127.LEAD_ONSET_MPS2 * KMH_PER_MPS


def at_lead_braking(moving: Motion) -> float:
    """When the lead's deceleration reaches 0.05 g.

    Driving before and after the test is free. So of the lead's brakings, the test's is the one
    that sheds the most speed, among those that the own vehicle does not just follow.
    """
    found = _brakings(moving)
    if not found:
        raise NothingToJudge("the lead brakes")
    closing = series.smoothed(Channel(moving.time_s, moving.closing_kmh), _SMOOTHING_S)

    def closes(span: Span) -> bool:
        return bool(series.within(closing, *span).values.max() > _CLOSING_KMH)

    braking = max(found, key=lambda span: (closes(span), found[span]))
    fine = series.smoothed(moving.target_kmh, 0.06)
    around = Span(braking.start_s - 0.5, min(braking.start_s + 1.5, braking.end_s))
    return series.knee(Channel(fine.time_s, -fine.values), around, _ONSET_KMH_PER_S)


def _brakings(moving: Motion) -> dict[Span, float]:
    """When the lead brakes, and the speed that it sheds each time."""
    lead = series.smoothed(moving.target_kmh, _SMOOTHING_S)
    slowing = series.slope(lead, 1.0).values < -_ONSET_KMH_PER_S
    shed_kmh = {
        span: float(np.ptp(series.within(lead, *span).values))
        for span in series.spans(lead.time_s, slowing, 0.5)
    }
    return {span: kmh for span, kmh in shed_kmh.items() if kmh > _SLOWED_KMH}


def approaches(run: Run) -> list[Span]:
    """As `splitting.approaches`, less driving up to a lead with no braking of it and no warning."""
    parts = splitting.approaches(run)
    return [part for part in parts if _is_a_test(run.between(*part))] if parts[1:] else parts


def _is_a_test(run: Run) -> bool:
    if events.warned(run):
        return True
    track = tracks.target(run, "vehicle") if tracks.has_objects(run) else None
    return track is not None and bool(_brakings(motion(run.channel("speed_kmh"), track)))


def while_braking(approach: Approach, down_to_kmh: float) -> Channel:
    """The lead's speed from its onset until it is down to `down_to_kmh`, or the test is over.

    Afterwards the own vehicle may reverse, which a satellite speed does not show.
    """
    moving = approach.motion
    end_s = approach.end_s if approach.contact else max(approach.end_s, approach.start_s + _SHOWN_S)
    until_s = min(end_s, moving.lost_s)
    lead = series.within(moving.target_kmh, approach.start_s, until_s)
    down_s = series.falls_to(series.smoothed(lead, 0.2), down_to_kmh)
    return lead if down_s is None else series.within(lead, approach.start_s, down_s)


def decel_mps2(lead: Channel, start_s: float, end_s: float) -> float:
    """The mean, by the best straight line through the lead's speed."""
    return -series.trend(lead, start_s, end_s)[1] / KMH_PER_MPS
