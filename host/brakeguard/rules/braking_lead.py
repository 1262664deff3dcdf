"""A lead that brakes from the own speed, as FMVSS 127 and Euro NCAP both test it."""

from brakeguard.rules import series
from brakeguard.rules.approach import Approach
from brakeguard.rules.case import NothingToJudge
from brakeguard.rules.motion import Motion

_SLOWED_KMH = 3.0
_SLOWING_KMH_PER_S = 2.0


def at_lead_braking(moving: Motion) -> float:
    """The test starts at the knee in the lead's speed, before it has lost 3 km/h."""
    lead = moving.target_kmh
    means = series.means(lead, 0.2)
    cruise_kmh = series.mean(lead, lead.time_s[0], lead.time_s[0] + 1)
    slowed = means < cruise_kmh - _SLOWED_KMH
    slowed_s = series.first_time(lead.time_s[-len(means) :], slowed)
    if slowed_s is None:
        raise NothingToJudge("the lead brakes")
    knee = series.within(lead, slowed_s - 2, slowed_s)
    return float(
        knee.time_s[(knee.values + _SLOWING_KMH_PER_S * (knee.time_s - slowed_s)).argmax()]
    )


def lead_kmh(approach: Approach) -> float:
    """The lead's speed before it brakes."""
    return round(series.mean(approach.motion.target_kmh, approach.start_s - 1, approach.start_s), 1)


def headway_m(approach: Approach) -> float:
    return round(series.latest(approach.motion.range_m, approach.start_s, 0.5), 1)


def lead_decel_mps2(approach: Approach) -> float | None:
    """Once its braking has built up: from 90 % to 10 % of its speed, or until contact."""
    moving = approach.motion
    until_s = min(approach.end_s, moving.lost_s) if approach.contact else moving.lost_s
    lead = series.within(moving.target_kmh, approach.start_s, until_s)
    from_s, to_s = (series.falls_to(lead, share * lead_kmh(approach)) for share in (0.9, 0.1))
    if from_s is None:
        return None
    _, kmh_per_s = series.trend(lead, from_s, until_s if to_s is None else to_s)
    return round(-kmh_per_s / series.KMH_PER_MPS, 2)
