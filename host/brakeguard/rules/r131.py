"""UN R131, 6.4 and 6.5: the warning and activation tests, and edition 02's forms of them."""

from brakeguard.model.result import Clause
from brakeguard.rules import aebs, conditions, r152, series
from brakeguard.rules.approach import (
    Approach,
    Start,
    at_range,
    at_time_to_collision,
    to_road_user,
    to_vehicle,
)
from brakeguard.rules.case import Case, Findings
from brakeguard.rules.limit import Limit, not_shown
from brakeguard.rules.limits import r131, reading
from brakeguard.rules.phases import Phases, from_threshold, require_warnings

_NO_LIMIT = "edition 00 sets none for light vehicles"
_SURROUNDINGS = "surface, temperature, visibility and wind"
_AT_120_M = at_range(r131.START_RANGE_M)
_OTHER_RUNS = (
    not_shown("5.2.3", "active from 15 km/h to top speed, at any load", "not in this test"),
    not_shown("5.3", "the driver can interrupt the braking", "not in this test"),
)


def stationary(case: Case) -> Findings:
    """6.4."""
    if case.edition == "02":
        return _vehicle_target_02(case, moving=False)
    row = r131.row_for(case.vehicle, case.edition)
    assumptions = require_warnings(case.run)
    approach, phases = _drive(case)
    followed = Limit("6.4.3", "emergency braking follows the warning", "s", least=r131.BEFORE_S)
    reduction = Limit("6.4.4", "total speed reduction", "km/h")
    clauses = [
        not_shown("6.1", _SURROUNDINGS),
        r131.TEST_SPEED.condition(approach.speed_kmh),
        conditions.steady_speed(approach, phases, "6.4.1", r131.TEST_SPEED),
        conditions.target_speed(approach, phases, reading.STATIONARY_TARGET.under("6.4.1")),
        *_procedure(approach, phases, r131.OFFSET),
        *_warning_phase(approach, phases, row, "6.4.2"),
    ]
    if row is None:
        clauses += [followed.unchecked(_NO_LIMIT), reduction.unchecked(_NO_LIMIT)]
    else:
        clauses += [
            aebs.lead(followed, phases, 1),
            reduction.at_least(row.speed_reduction_kmh).requirement(approach.speed_reduction_kmh),
        ]
    clauses += [_not_too_early(approach, phases, "6.4.5"), *_OTHER_RUNS]
    return aebs.findings(approach, phases, clauses, assumptions)


def moving(case: Case) -> Findings:
    """6.5."""
    if case.edition == "02":
        return _vehicle_target_02(case, moving=True)
    row = r131.row_for(case.vehicle, case.edition)
    assumptions = require_warnings(case.run)
    approach, phases = _drive(case)
    target = row.target_speed if row else reading.MOVING_TARGET.under("6.5.1")
    clauses = [
        not_shown("6.1", _SURROUNDINGS),
        r131.TEST_SPEED.under("6.5.1").condition(approach.speed_kmh),
        conditions.steady_speed(approach, phases, "6.5.1", r131.TEST_SPEED),
        conditions.target_speed(approach, phases, target),
        *_procedure(approach, phases, r131.OFFSET.under("6.5.1")),
        *_warning_phase(approach, phases, row, "6.5.2"),
        aebs.no_contact(approach, "6.5.3") if row else not_shown("6.5.3", "no contact", _NO_LIMIT),
        _not_too_early(approach, phases, "6.5.4"),
        *_OTHER_RUNS,
    ]
    return aebs.findings(approach, phases, clauses, assumptions)


def pedestrian(case: Case) -> Findings:
    """Edition 02. Its crossing is taken to be that of R152."""
    table = r131.pedestrian_table(case.vehicle)
    assumptions = require_warnings(case.run)
    approach = to_road_user(case, "pedestrian")
    phases = from_threshold(approach, r131.EMERGENCY_DEMAND_MPS2)
    lowest_kmh = r131.LOWEST_PEDESTRIAN_SPEED_KMH
    clauses = [
        not_shown("procedure", _SURROUNDINGS),
        *r152.crossing_procedure(approach, phases, "pedestrian", "procedure"),
        aebs.two_modes_lead(phases, 0),
        aebs.emergency_demand(phases, r131.EMERGENCY_DEMAND_MPS2),
        *aebs.impact_within_table(approach, table, lowest_kmh, "speed reduction", moving=False),
    ]
    return aebs.findings(approach, phases, clauses, assumptions)


def _vehicle_target_02(case: Case, *, moving: bool) -> Findings:
    table = r131.vehicle_table(case.vehicle)
    assumptions = require_warnings(case.run)
    approach, phases = _drive(case, at_time_to_collision)
    target = r131.MOVING_TARGET if moving else reading.STATIONARY_TARGET
    lowest_kmh = r131.LOWEST_SPEED_KMH
    clauses = [
        not_shown("procedure", _SURROUNDINGS),
        conditions.steady_speed(approach, phases, "procedure"),
        conditions.target_speed(approach, phases, target.under("procedure")),
        *_procedure(approach, phases, r131.OFFSET_02.under("procedure")),
        aebs.two_modes_lead(phases, r131.WARNING_LEAD_S),
        aebs.emergency_demand(phases, r131.EMERGENCY_DEMAND_MPS2),
        *aebs.impact_within_table(approach, table, lowest_kmh, "speed reduction", moving=moving),
    ]
    return aebs.findings(approach, phases, clauses, assumptions)


def _drive(case: Case, start: Start = _AT_120_M) -> tuple[Approach, Phases]:
    approach = to_vehicle(case, start)
    return approach, from_threshold(approach, r131.EMERGENCY_DEMAND_MPS2)


def _procedure(approach: Approach, phases: Phases, offset: Limit) -> list[Clause]:
    """6.4.1 and 6.5.1."""
    paragraph = offset.paragraph
    return [
        *conditions.whole_approach(approach, phases, paragraph),
        conditions.in_line(approach, phases, offset),
        *conditions.controls_left_alone(approach.run, approach.span, paragraph),
    ]


def _warning_phase(
    approach: Approach, phases: Phases, row: r131.Row | None, paragraph: str
) -> list[Clause]:
    """6.4.2 and 6.5.2."""
    first = Limit(f"{paragraph}.1", "first warning leads the braking", "s")
    second = Limit(f"{paragraph}.2", "two modes lead the braking", "s")
    shed = _speed_shed_while_warning(approach, phases, f"{paragraph}.3")
    if row is None:
        return [first.unchecked(_NO_LIMIT), second.unchecked(_NO_LIMIT), shed]
    return [
        aebs.lead(first.at_least(row.first_lead_s), phases, 1, row.first_modes),
        aebs.lead(second.at_least(row.second_lead_s), phases, 2),
        shed,
    ]


def _speed_shed_while_warning(approach: Approach, phases: Phases, paragraph: str) -> Clause:
    """6.4.2.3 and 6.5.2.3."""
    most_kmh = max(r131.WARNING_PHASE_KMH, r131.WARNING_PHASE_SHARE * approach.speed_reduction_kmh)
    limit = Limit(paragraph, "speed shed in the warning phase", "km/h", most=most_kmh)
    if phases.warning_s is None or phases.braking_s is None:
        return limit.unchecked("no warning phase that ends in braking")
    speed = approach.motion.speed_kmh
    warned_kmh, braked_kmh = (
        series.latest(speed, at_s, 0.1) for at_s in (phases.warning_s, phases.braking_s)
    )
    return limit.requirement(max(warned_kmh - braked_kmh, 0.0))


def _not_too_early(approach: Approach, phases: Phases, paragraph: str) -> Clause:
    """6.4.5 and 6.5.4."""
    limit = Limit(paragraph, "time to collision when braking starts", "s", most=r131.BRAKING_TTC_S)
    if phases.braking_s is None:
        return limit.unchecked("no emergency braking")
    ttc_s, soonest_s = (approach.motion.ttc_at(phases.braking_s - by) for by in (0, phases.lag_s))
    if limit.admits(ttc_s) and not limit.admits(soonest_s):
        return limit.undecided(ttc_s, aebs.unknown_lag(phases))
    return limit.requirement(ttc_s)
