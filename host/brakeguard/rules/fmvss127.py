"""FMVSS 127's lead-vehicle and pedestrian tests. A pass is a warning, braking and no contact."""

import math

from brakeguard.model.result import Clause
from brakeguard.rules import aebs, braking_lead, conditions, series, tracks
from brakeguard.rules.approach import Approach, at_time_to_collision, to_road_user, to_vehicle
from brakeguard.rules.case import Case, Findings
from brakeguard.rules.limit import Limit, not_shown, required
from brakeguard.rules.limits import fmvss127, reading
from brakeguard.rules.phases import Phases, from_onset, require_warnings


def lead_stopped(case: Case) -> Findings:
    lead = reading.STATIONARY_TARGET.under("procedure")
    return _steady_lead(case, lead, fmvss127.LEAD_STOPPED_KMH)


def lead_slower(case: Case) -> Findings:
    lead = fmvss127.speeds(fmvss127.SLOWER_LEAD_KMH, fmvss127.SLOWER_LEAD_KMH, "lead's speed")
    return _steady_lead(case, lead, fmvss127.LEAD_SLOWER_KMH)


def lead_braking(case: Case) -> Findings:
    approach = to_vehicle(case, braking_lead.at_lead_braking, steady=False)
    phases = _phases(approach)
    listed_kmh = min(fmvss127.LEAD_BRAKING_KMH, key=lambda kmh: abs(kmh - approach.speed_kmh))
    lead = fmvss127.speeds(listed_kmh, listed_kmh, "lead's speed")
    procedure = [
        fmvss127.speeds(listed_kmh, listed_kmh).condition(approach.speed_kmh),
        lead.condition(braking_lead.lead_kmh(approach)),
        fmvss127.HEADWAY.condition(braking_lead.headway_m(approach)),
        fmvss127.LEAD_DECEL.condition(braking_lead.lead_decel_mps2(approach)),
        conditions.in_line(approach, phases, fmvss127.OFFSET),
        conditions.foot_off_the_brake(case.run, approach.span, "procedure"),
    ]
    return _findings(approach, phases, procedure)


def pedestrian(case: Case) -> Findings:
    """The scenario is the listed one that the pedestrian's motion is nearest to."""
    approach = to_road_user(case, "pedestrian")
    phases = _phases(approach)
    walk = conditions.crossing(approach)
    across_kmh = walk[1] * series.KMH_PER_MPS if walk else 0.0
    name = _scenario(case, across_kmh, approach.target_kmh)
    scenario = fmvss127.PEDESTRIANS[name]
    error_kmh = math.dist(
        (across_kmh, approach.target_kmh), (scenario.across_kmh, scenario.ahead_kmh)
    )
    error = Limit("procedure", f"speed error, pedestrian {name}", "km/h")
    error = error.at_most(fmvss127.PEDESTRIAN_TOLERANCE_KMH)
    reach = Limit("procedure", "expected point of impact, off centre", "m")
    reach = reach.at_most(case.vehicle.width_m / 2)
    procedure = [
        fmvss127.speeds(*scenario.own_kmh).condition(approach.speed_kmh),
        error.condition(error_kmh) if walk else error.unchecked("no lateral_m"),
        conditions.aimed(approach, phases, reach),
        conditions.foot_off_the_brake(case.run, approach.span, "procedure"),
    ]
    return _findings(approach, phases, procedure)


def _scenario(case: Case, across_kmh: float, ahead_kmh: float) -> str:
    def distance(name: str) -> float:
        scenario = fmvss127.PEDESTRIANS[name]
        return math.dist((across_kmh, ahead_kmh), (scenario.across_kmh, scenario.ahead_kmh))

    name = min(fmvss127.PEDESTRIANS, key=distance)
    if name == "from the right" and any(each.kind == "vehicle" for each in tracks.tracks(case.run)):
        return "obstructed child"
    return name


def _steady_lead(case: Case, lead: Limit, own_kmh: tuple[int, int]) -> Findings:
    approach = to_vehicle(case, at_time_to_collision)
    phases = _phases(approach)
    procedure = [
        *_driver(approach, phases, own_kmh),
        conditions.target_speed(approach, phases, lead),
        conditions.in_line(approach, phases, fmvss127.OFFSET),
    ]
    return _findings(approach, phases, procedure)


def _driver(approach: Approach, phases: Phases, own_kmh: tuple[int, int]) -> list[Clause]:
    """The pedal tells the variant in which the driver brakes, 1 s after the warning."""
    pedal_s = _pedal_s(approach)
    if pedal_s is not None:
        delay_s = None if phases.warning_s is None else pedal_s - phases.warning_s
        return [
            fmvss127.speeds(*fmvss127.DRIVER_BRAKING_KMH).condition(approach.speed_kmh),
            fmvss127.DRIVER_DELAY.condition(delay_s),
            not_shown("procedure", "the driver's pedal gives 0.4 g"),
        ]
    # A driver who is never warned, or too late, does not brake in either variant.
    cued = phases.warning_s is not None and (
        approach.end_s - phases.warning_s > fmvss127.DRIVER_DELAY.most
    )
    highest_kmh = own_kmh[1] if cued else fmvss127.DRIVER_BRAKING_KMH[1]
    return [
        fmvss127.speeds(own_kmh[0], highest_kmh).condition(approach.speed_kmh),
        conditions.foot_off_the_brake(approach.run, approach.span, "procedure"),
    ]


def _pedal_s(approach: Approach) -> float | None:
    """When the driver starts to brake."""
    if "pedal_force_n" not in approach.run:
        return None
    force = series.within(approach.run.channel("pedal_force_n"), *approach.span)
    return series.first_time(force.time_s, force.values > reading.PEDAL_FORCE.most)


def _automatic_braking(approach: Approach, phases: Phases) -> Clause:
    """Without the demand, the system's braking cannot be told from the driver's."""
    if phases.braking.estimated and _pedal_s(approach) is not None:
        return fmvss127.AUTOMATIC_BRAKING.unchecked("no brake_demand_mps2")
    return aebs.demand(phases, fmvss127.AUTOMATIC_BRAKING)


def _phases(approach: Approach) -> Phases:
    return from_onset(approach, fmvss127.AUTOMATIC_BRAKING.least)


def _findings(approach: Approach, phases: Phases, procedure: list[Clause]) -> Findings:
    assumptions = require_warnings(approach.run)
    clauses = [
        not_shown("procedure", "surface, light and weather"),
        *conditions.whole_approach(approach, phases, "procedure"),
        *procedure,
        required("warning", "a collision warning", phases.warning_s is not None),
        _automatic_braking(approach, phases),
        aebs.no_contact(approach, "outcome"),
    ]
    return aebs.findings(approach, phases, clauses, assumptions)
