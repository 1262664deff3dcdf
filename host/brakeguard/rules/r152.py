"""UN R152: the car, pedestrian and bicycle targets."""

from brakeguard.model.result import Clause
from brakeguard.rules import aebs, conditions
from brakeguard.rules.approach import Approach, at_time_to_collision, to_road_user, to_vehicle
from brakeguard.rules.case import Case, Findings
from brakeguard.rules.limit import not_shown
from brakeguard.rules.limits import r152, reading
from brakeguard.rules.phases import Phases, from_onset, require_warnings

_SURROUNDINGS = "surface, light and weather"


def car_stationary(case: Case) -> Findings:
    return _car(case, moving=False)


def car_moving(case: Case) -> Findings:
    return _car(case, moving=True)


def pedestrian(case: Case) -> Findings:
    return _crossing(case, "pedestrian", "5.2.2.4")


def bicycle(case: Case) -> Findings:
    return _crossing(case, "bicycle", "speed reduction")


def crossing_procedure(
    approach: Approach, phases: Phases, target: r152.Target, aim_paragraph: str
) -> list[Clause]:
    """The target crosses at right angles, aimed at the centre line of a vehicle left to itself."""
    return [
        *conditions.whole_approach(approach, phases, "procedure"),
        conditions.steady_speed(approach, phases, "procedure"),
        conditions.target_speed(approach, phases, r152.AT_RIGHT_ANGLES),
        conditions.crossing_speed(approach, r152.CROSSING_SPEED[target]),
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
        aebs.two_modes_lead(phases, r152.WARNING_LEAD_S),
        aebs.emergency_demand(phases, r152.EMERGENCY_DEMAND_MPS2),
        *aebs.impact_within_table(approach, table, lowest_kmh, "5.2.1.4", moving=moving),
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
        aebs.two_modes_lead(phases, 0),
        aebs.emergency_demand(phases, r152.EMERGENCY_DEMAND_MPS2),
        *aebs.impact_within_table(approach, table, lowest_kmh, paragraph, moving=False),
    ]
    return aebs.findings(approach, phases, clauses, assumptions)
