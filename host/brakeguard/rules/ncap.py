"""Euro NCAP's car-to-car rear tests. They report the impact speed; contact is no failure."""

from dataclasses import replace

from brakeguard.model.result import Clause
from brakeguard.rules import aebs, braking_lead, conditions, series
from brakeguard.rules.approach import Approach, at_time_to_collision, to_vehicle
from brakeguard.rules.case import Case, Findings
from brakeguard.rules.limit import Limit, not_shown
from brakeguard.rules.limits import ncap, reading
from brakeguard.rules.phases import Phases, deceleration, from_onset


def ccrs(case: Case) -> Findings:
    """A stationary target."""
    return _steady_target(case, ncap.CCRS_KMH, reading.STATIONARY_TARGET.under("procedure"))


def ccrm(case: Case) -> Findings:
    """A target at 20 km/h."""
    return _steady_target(case, ncap.CCRM_KMH, _speed("target's speed", ncap.CCRM_TARGET_KMH))


def ccrb(case: Case) -> Findings:
    """A braking target."""
    approach = to_vehicle(case, braking_lead.at_lead_braking, steady=False)
    phases = _phases(approach)
    headway = Limit("procedure", "gap when the target brakes", "m")
    decel = Limit("procedure", "target's deceleration", "m/s2")
    procedure = [
        _speed("speed at the start", ncap.CCRB_KMH).condition(approach.speed_kmh),
        _speed("target's speed", ncap.CCRB_KMH).condition(braking_lead.lead_kmh(approach)),
        _one_of(
            headway,
            ncap.CCRB_HEADWAYS_M,
            ncap.HEADWAY_TOLERANCE_M,
            braking_lead.headway_m(approach),
        ),
        _one_of(
            decel,
            ncap.CCRB_DECELS_MPS2,
            ncap.DECEL_TOLERANCE_MPS2,
            braking_lead.lead_decel_mps2(approach),
        ),
    ]
    return _findings(approach, phases, procedure, widest_m=0.0)


def _steady_target(case: Case, speeds_kmh: tuple[int, ...], target: Limit) -> Findings:
    approach = to_vehicle(case, at_time_to_collision)
    phases = _phases(approach)
    speed = Limit("procedure", "speed at the start", "km/h")
    procedure = [
        _one_of(speed, speeds_kmh, ncap.SPEED_TOLERANCE_KMH, approach.speed_kmh),
        conditions.target_speed(approach, phases, target),
    ]
    offsets_m = [ncap.lateral_m(overlap, case.vehicle.width_m) for overlap in ncap.OVERLAPS_PCT]
    return _findings(approach, phases, procedure, max(offsets_m))


def _speed(what: str, kmh: float) -> Limit:
    slack = ncap.SPEED_TOLERANCE_KMH
    return Limit("procedure", what, "km/h", kmh - slack, kmh + slack)


def _one_of(
    limit: Limit, listed: tuple[float, ...], slack: float, measured: float | None
) -> Clause:
    nearest = min(listed, key=lambda each: abs(each - (measured or 0)))
    return limit.between(nearest - slack, nearest + slack).condition(measured)


def _phases(approach: Approach) -> Phases:
    """Braking starts where the filtered deceleration crossed 0.3 m/s2 on its way past 1 m/s2."""
    recorded = series.within(deceleration(approach.run), approach.start_s - 1, approach.end_s + 1)
    filtered = series.low_passed(recorded, ncap.FILTER_HZ, ncap.FILTER_ORDER)
    decel = series.within(filtered, filtered.time_s[0], approach.end_s)
    braking = series.spans(decel.time_s, decel.values >= ncap.BRAKING_FROM_MPS2)
    starts_s = [
        span.start_s
        for span in braking
        if series.within(decel, *span).values.max() > ncap.BRAKING_PAST_MPS2
    ]
    phases = from_onset(approach, ncap.BRAKING_PAST_MPS2)
    return replace(phases, braking_s=starts_s[0] if starts_s else None)


def _findings(
    approach: Approach, phases: Phases, procedure: list[Clause], widest_m: float
) -> Findings:
    offset = Limit("procedure", "offset from the target's centre line", "m")
    clauses = [
        not_shown("procedure", "surface, light and weather"),
        *conditions.whole_approach(approach, phases, "procedure"),
        *procedure,
        conditions.in_line(approach, phases, offset.at_most(widest_m + ncap.OFFSET_TOLERANCE_M)),
        conditions.foot_off_the_brake(approach.run, approach.span, "procedure"),
    ]
    return aebs.findings(approach, phases, clauses)
