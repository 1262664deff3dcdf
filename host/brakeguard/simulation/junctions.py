"""Euro NCAP's scenarios at a junction. Object 1 is the test's target."""

import numpy as np

from brakeguard.model.outlines import OUTLINES
from brakeguard.rules.limits import ncap, ncap_paths
from brakeguard.simulation.encounters import ahead
from brakeguard.simulation.scenario import Driver, Scenario, actor, path_from

# From the start until the turn begins, and until the crossing target would be hit.
_STEER_S = 3.0
_CROSSING_S = 5.5
# How long after the unbraked collision the target has passed.
_AFTERWARDS_S = 1.5
_SIGNALLING_S = 1.0

# Three parked cars hide a crossing target: for each side, how far their edge is from the own path,
# and how far the first one's front is short of the target's path.
_HIDING_M = {"left": (5.5, 21.0), "right": (-2.0, 24.0)}
_PARKED_APART_M = 1.0


def turn_across(
    target: ncap.Target, listed_kmh: float, speed_kmh: float, target_kmh: float, early_m: float
) -> Scenario:
    """A left turn, on the path for `listed_kmh`. It is `early_m` ahead of where it should be."""
    turn, speed_mps = ncap_paths.turn(listed_kmh), speed_kmh / 3.6
    curvature = np.column_stack((_STEER_S + turn.distance_m / speed_mps, turn.curvature_per_m))
    meeting_m, meeting_x_m = turn.meeting(target)
    due_s = _STEER_S + (meeting_m + early_m) / speed_mps
    x_m = (
        _STEER_S * speed_mps + meeting_x_m + target.outline.length_m / 2 + target_kmh / 3.6 * due_s
    )
    oncoming = actor("vehicle", path_from(x_m, ncap.LANE_M, target_kmh, 180), 1, target.outline)
    driver = Driver(speed_kmh, curvature, indicator=[(0, 0), (_STEER_S - _SIGNALLING_S, 1)])
    return Scenario(driver, due_s + _AFTERWARDS_S, actors=(oncoming,), pivot_m=ncap.REAR_AXLE_M)


def straight_across(
    target: ncap.Target,
    width_m: float,
    side: str,
    speed_kmh: float,
    target_kmh: float,
    early_s: float,
    *,
    hidden: bool,
) -> Scenario:
    """A target from that `side`, which the own vehicle reaches `early_s` before it should."""
    ahead_m, short_m = ncap_paths.crossing_point(target, width_m)
    leftwards = 1 if side == "right" else -1
    x_m = speed_kmh / 3.6 * _CROSSING_S + ahead_m
    y_m = -leftwards * (short_m + target_kmh / 3.6 * (_CROSSING_S + early_s))
    actors = [actor("vehicle", path_from(x_m, y_m, target_kmh, 90 * leftwards), 1, target.outline)]
    if hidden:
        car, (edge_m, back_m) = OUTLINES["vehicle"], _HIDING_M[side]
        pitch_m, beside_m = car.length_m + _PARKED_APART_M, edge_m - leftwards * car.width_m / 2
        first_m = x_m - back_m - car.length_m
        actors += [
            ahead("vehicle", first_m - n * pitch_m, beside_m, number=2 + n) for n in range(3)
        ]
    return Scenario(Driver(speed_kmh), _CROSSING_S + _AFTERWARDS_S, actors=tuple(actors))
