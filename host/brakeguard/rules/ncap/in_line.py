"""Euro NCAP's tests in line: a target that stands, drives ahead, brakes or is oncoming."""

from collections.abc import Sequence

import numpy as np

from brakeguard.model.result import Clause
from brakeguard.model.run import Channel
from brakeguard.rules import braking_lead, conditions, series
from brakeguard.rules.approach import at_time_to_collision, to_road_user, to_vehicle
from brakeguard.rules.case import Case, Findings
from brakeguard.rules.limit import Limit
from brakeguard.rules.limits import ncap
from brakeguard.rules.limits.ncap import Cell
from brakeguard.rules.ncap import procedure
from brakeguard.rules.ncap.procedure import Observation
from brakeguard.rules.series import KMH_PER_MPS, Span


def steady_target(test: str, case: Case) -> Findings:
    """CCRs, CCRm, CMRs, CCFhos, CPLA and CBLA, from 4 s to collision."""
    target = ncap.target_of(test)
    if target.kind == "vehicle":
        approach = to_vehicle(case, at_time_to_collision)
    else:
        approach = to_road_user(case, target.kind, outline=target.outline)
    seen = Observation(test, case, approach, approach.start_s)
    cells = procedure.nearest_speeds(seen.grid, seen.speed_kmh, approach.target_kmh)
    speed = procedure.target_speed(seen, cells[0])
    return _findings(seen, cells, [conditions.held(speed, approach.motion.target_kmh, seen.steady)])


def braking_target(test: str, case: Case) -> Findings:
    """CCRb and CMRb, from 1 s before the target brakes."""
    approach = to_vehicle(case, braking_lead.at_lead_braking, steady=False)
    seen, moving = (
        Observation(test, case, approach, approach.start_s - ncap.BRAKING_T0_S),
        approach.motion,
    )
    following = Span(seen.t0_s, approach.start_s)
    gap_m = series.mean(moving.range_m, *following)
    lead = braking_lead.while_braking(approach, ncap.PROFILE_TO_KMH)
    end_s = float(lead.time_s[-1])
    profiled = series.within(lead, min(approach.start_s + ncap.PROFILE_FROM_S, end_s - 0.3))
    decel_mps2 = braking_lead.decel_mps2(profiled, float(profiled.time_s[0]), end_s)

    def distance(cell: Cell) -> float:
        return abs(cell.gap_m[0] - gap_m) + abs(cell.decel_mps2 - decel_mps2)

    cells = procedure.nearest_speeds(seen.grid, seen.speed_kmh, seen.speed_kmh)
    cells = [cell for cell in cells if distance(cell) == min(map(distance, cells))]
    cell, edition = cells[0], seen.edition
    gap = Limit(edition.conditions, "gap until the target brakes", "m", *np.round(cell.gap_m, 1))
    recorded = Limit(edition.braking_target, "recorded before the target brakes", "s")
    clauses = [
        recorded.at_least(ncap.BRAKING_T0_S).condition(
            round(approach.start_s - moving.time_s[0], 1)
        ),
        conditions.held(procedure.target_speed(seen, cell), moving.target_kmh, following),
        conditions.held(gap, moving.range_m, following, 0.5),
        _on_profile(profiled, cell.decel_mps2, edition.braking_target),
    ]
    return _findings(seen, cells, clauses)


def _on_profile(lead: Channel, decel_mps2: float, paragraph: str) -> Clause:
    """The profile falls at the listed rate. The text does not say from where, so it is centred."""
    off = Channel(
        lead.time_s, lead.values + decel_mps2 * KMH_PER_MPS * (lead.time_s - lead.time_s[0])
    )
    what = f"{ncap.PROFILE.what} of {decel_mps2:g} m/s2 deceleration"
    limit = Limit(paragraph, what, ncap.PROFILE.unit, most=ncap.PROFILE.most)
    return limit.condition(round(float(np.ptp(series.means(off, 0.2))) / 2, 2))


def _findings(seen: Observation, cells: Sequence[Cell], clauses: Sequence[Clause]) -> Findings:
    """`cells` differ only in where the target is across the path, so its offset picks one."""
    case, lateral, paragraph = seen.case, seen.approach.motion.lateral_m, seen.edition.conditions
    name = "overlap" if case.edition == "2023" else "impact location"
    straight = conditions.straight(case.run, seen.steady, paragraph)

    def listed_m(cell: Cell) -> float:
        return ncap.lateral_m(cell.place_pct, case.vehicle.width_m, case.edition)

    side_m = 0.0 if lateral is None else series.mean(lateral, *seen.steady)
    cell = min(cells, key=lambda cell: abs(listed_m(cell) - side_m))
    most_m = ncap.target_of(seen.test).off_line_m
    offset = Limit(paragraph, f"offset from {cell.place_pct:g} % {name}", "m", most=most_m)
    if lateral is None:
        return procedure.findings(
            seen, cell, [straight, *clauses, offset.unchecked("no lateral_m")], {}
        )
    error = Channel(lateral.time_s, lateral.values - listed_m(cell))
    in_line = offset.condition(series.largest(error, seen.steady, 0.5))
    values = {f"{name.replace(' ', '_')}_pct": cell.place_pct}
    return procedure.findings(seen, cell, [straight, *clauses, in_line], values)
