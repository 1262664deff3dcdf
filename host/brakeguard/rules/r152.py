"""UN R152: the car, pedestrian and bicycle targets."""

import numpy as np

from brakeguard.model.result import Clause
from brakeguard.rules import aebs, conditions, tracks
from brakeguard.rules.approach import Approach, at_time_to_collision, to_road_user, to_vehicle
from brakeguard.rules.case import Case, Findings
from brakeguard.rules.limit import Limit, not_shown
from brakeguard.rules.limits import r152, reading
from brakeguard.rules.phases import Phases, from_onset, require_warnings

_SURROUNDINGS = "surface, light and weather"
# Someone who stays this far beside the path is no part of the scene.
_BYSTANDER_M = 5.0
# It names the two modes. The number of the paragraph that sets their lead is unconfirmed.
_WARNING = "5.5"


def car_stationary(case: Case) -> Findings:
    return _car(case, moving=False)


def car_moving(case: Case) -> Findings:
    return _car(case, moving=True)


def pedestrian(case: Case) -> Findings:
    return _crossing(case, "pedestrian", "5.2.2.4")


def bicycle(case: Case) -> Findings:
    return _crossing(case, "bicycle", "5.2.3")


def crossing_procedure(
    approach: Approach, phases: Phases, target: r152.Target, aim_paragraph: str
) -> list[Clause]:
    """The target crosses at right angles, aimed at the centre line of a vehicle left to itself."""
    speed = r152.CROSSING_SPEED[target].widened(r152.CROSSING_ERROR_KMH)
    if aim_paragraph == "procedure":
        speed = speed.under(aim_paragraph)
    return [
        *conditions.whole_approach(approach, phases, "procedure"),
        conditions.steady_speed(approach, phases, "procedure"),
        conditions.target_speed(approach, phases, r152.AT_RIGHT_ANGLES),
        conditions.crossing_speed(approach, phases, speed),
        conditions.aimed(approach, phases, r152.IMPACT_POINT.under(aim_paragraph)),
        *conditions.controls_left_alone(approach.run, approach.span, "procedure"),
    ]


def _car(case: Case, *, moving: bool) -> Findings:
    """5.2.1."""
    table = r152.impact_table("car", case.vehicle)
    assumptions = require_warnings(case.run)
    approach = to_vehicle(case, at_time_to_collision)
    phases = from_onset(approach, r152.EMERGENCY_DEMAND_MPS2)
    target = reading.MOVING_TARGET if moving else reading.STATIONARY_TARGET
    lowest_kmh = r152.LOWEST_SPEED_KMH["car"]
    clauses = [
        not_shown("5.2.1.4", _SURROUNDINGS),
        *conditions.whole_approach(approach, phases, "procedure"),
        conditions.steady_speed(approach, phases, "procedure"),
        conditions.target_speed(approach, phases, target.under("procedure")),
        conditions.in_line(approach, phases, r152.OFFSET),
        *conditions.controls_left_alone(case.run, approach.span, "procedure"),
        aebs.two_modes_lead(phases, r152.WARNING_LEAD_S, _WARNING),
        aebs.emergency_demand(phases, r152.EMERGENCY_DEMAND_MPS2),
        *_impact(
            case,
            approach,
            aebs.impact_within_table(approach, table, lowest_kmh, "5.2.1.4", moving=moving),
        ),
    ]
    return aebs.findings(approach, phases, clauses, assumptions)


def _crossing(case: Case, target: r152.Target, paragraph: str) -> Findings:
    """5.2.2, and its like for a bicycle."""
    table = r152.impact_table(target, case.vehicle)
    assumptions = require_warnings(case.run)
    approach = to_road_user(case, target)
    phases = from_onset(approach, r152.EMERGENCY_DEMAND_MPS2)
    lowest_kmh = r152.LOWEST_SPEED_KMH[target]
    clauses = [
        not_shown(paragraph, _SURROUNDINGS),
        *crossing_procedure(approach, phases, target, paragraph),
        *([_one_pedestrian(approach)] if target == "pedestrian" else []),
        aebs.two_modes_lead(phases, 0, _WARNING),
        aebs.emergency_demand(phases, r152.EMERGENCY_DEMAND_MPS2),
        *_impact(
            case,
            approach,
            aebs.impact_within_table(approach, table, lowest_kmh, paragraph, moving=False),
        ),
    ]
    return aebs.findings(approach, phases, clauses, assumptions)


def _impact(case: Case, approach: Approach, by_table: list[Clause]) -> list[Clause]:
    """No contact meets any table, so edition 00 can be passed though its own is not known."""
    if case.edition != "00":
        return by_table
    speed, impact = by_table
    limit = Limit(impact.paragraph, impact.what, impact.unit)
    if approach.contact:
        unknown = "the table of edition 00 is not known"
        return [speed, limit.undecided(approach.impact_speed_kmh, unknown)]
    return [speed, limit.at_most(0).requirement(0)]


def _one_pedestrian(approach: Approach) -> Clause:
    """5.2.2.4 (b): the situation is unambiguous."""
    seen = [
        track.seen
        for track in tracks.tracks(approach.run)
        if track.kind == "pedestrian" and track.approached and track.beside_path_m <= _BYSTANDER_M
    ]
    if not seen:
        return r152.PEDESTRIANS.unchecked("no object is classed as one")
    moments_s = np.arange(approach.start_s, approach.end_s + 0.1, 0.1)
    counts = sum((each.start_s <= moments_s) & (moments_s + 0.5 <= each.end_s) for each in seen)
    return r152.PEDESTRIANS.condition(max(int(np.max(counts)), 1))
