"""Euro NCAP's tests with a crossing pedestrian, 2026."""

import math

from brakeguard.rules import conditions
from brakeguard.rules.approach import to_road_user
from brakeguard.rules.case import Case, Findings
from brakeguard.rules.limit import Limit, not_shown
from brakeguard.rules.limits import ncap, reading
from brakeguard.rules.ncap import procedure
from brakeguard.rules.ncap.procedure import Observation
from brakeguard.rules.walk import walk_in


def crossing(test: str, case: Case) -> Findings:
    """CPNA, CPFA and CPNCO, from 4 s to collision."""
    approach = to_road_user(case, "pedestrian")
    case.run.channel("lateral_m")  # raises if it was not recorded
    seen, walk = Observation(test, case, approach, approach.start_s), walk_in(approach)
    paragraph, reaction_s = seen.edition.conditions, seen.steady.end_s
    side_m = walk.across_at_m(reaction_s + approach.motion.ttc_at(reaction_s))

    def off_m(cell: ncap.Cell) -> float:
        return abs(side_m - ncap.lateral_m(cell.place_pct, case.vehicle.width_m, case.edition))

    cell = min(procedure.nearest_speeds(seen.grid, seen.speed_kmh, 0), key=off_m)
    across_kmh, along_kmh = walk.errors_kmh(
        -math.copysign(cell.target_kmh, ncap.WALKS_FROM_M[test]), 0
    )
    speed = Limit(paragraph, "pedestrian's speed error", "km/h", most=ncap.PEDESTRIAN.tolerance_kmh)
    astray = Limit(
        paragraph, "its speed along the path", "km/h", most=reading.STATIONARY_TARGET.most
    )
    aim = Limit(paragraph, f"offset from {cell.place_pct:g} % impact location", "m")
    clauses = [
        not_shown("3.2", "the mannequin, its starting place and any obstruction"),
        conditions.straight(case.run, seen.steady, paragraph),
        speed.condition(round(across_kmh, 1)),
        astray.condition(along_kmh),
        aim.at_most(ncap.AIM_TOLERANCE_M).condition(off_m(cell)),
    ]
    return procedure.findings(seen, cell, clauses, {"impact_location_pct": cell.place_pct})
