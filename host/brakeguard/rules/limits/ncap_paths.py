"""Euro NCAP's junctions, 2026: the path of the turn, and where the two vehicles are to meet.

x is ahead and y to the left.
"""

import math
from dataclasses import dataclass
from functools import cache
from itertools import accumulate

import numpy as np

from brakeguard.model.run import Floats
from brakeguard.rules.limits import ncap

# 1.2.4, by own speed: the radius of the arc in m, and the angle of each clothoid in degrees.
_TURNS = {10: (9.0, 20.62), 15: (11.75, 20.93), 20: (14.75, 21.79), 25: (14.75, 21.79)}
_FIRST_RADIUS_M = 1500.0
_STRAIGHT_ON_M = 20.0
_STEP_M = 0.02


@dataclass(frozen=True, eq=False)
class Turn:
    """A quarter turn to the left, by the distance that the rear axle has gone since its start.

    The front axle follows the listed path (1.2.2), so the rear axle cuts the corner.
    `curvature_per_m` is the rear axle's, and `x_m` and `y_m` are the bumper's.
    """

    distance_m: Floats
    curvature_per_m: Floats
    heading_rad: Floats
    x_m: Floats
    y_m: Floats

    def meeting(self, target: ncap.Target) -> tuple[float, float]:
        """The distance driven, and x, where a car's near corner or a front wheel is met."""
        y_m = ncap.LANE_M - (target.outline.width_m / 2 if target is ncap.CAR else 0)
        return float(np.interp(y_m, self.y_m, self.distance_m)), float(
            np.interp(y_m, self.y_m, self.x_m)
        )


@cache
def turn(speed_kmh: float) -> Turn:
    radius_m, clothoid_deg = _TURNS[round(speed_kmh)]
    first, held = 1 / _FIRST_RADIUS_M, 1 / radius_m
    clothoid_m = 2 * math.radians(clothoid_deg) / (first + held)
    arc_m = math.radians(90 - 2 * clothoid_deg) * radius_m
    places_m = (0.0, clothoid_m, clothoid_m + arc_m, 2 * clothoid_m + arc_m)
    front_m = np.arange(0, places_m[-1] + _STRAIGHT_ON_M, _STEP_M)

    def summed(rate: Floats) -> Floats:
        return np.asarray((np.cumsum(rate) - (rate + rate[0]) / 2) * _STEP_M)

    course = summed(np.interp(front_m, places_m, (first, held, held, first), right=0))
    wheelbase_m = ncap.REAR_AXLE_M - ncap.FRONT_AXLE_M

    def trailing(heading: float, towards: float) -> float:
        return heading + math.sin(towards - heading) * _STEP_M / wheelbase_m

    heading = np.fromiter(accumulate(course, trailing), float)
    steered = course - heading
    return Turn(
        summed(np.cos(steered)),
        np.gradient(heading, _STEP_M) / np.cos(steered),
        heading,
        summed(np.cos(course)) + ncap.FRONT_AXLE_M * (np.cos(heading) - 1),
        summed(np.sin(course)) + ncap.FRONT_AXLE_M * np.sin(heading),
    )


def crossing_point(target: ncap.Target, own_width_m: float) -> tuple[float, float]:
    """3.1.3: how far the target's centre is ahead of the bumper, and short of the own centre line.

    The own front meets a car's side a quarter along it. A motorcycle's front wheel meets the own
    side a tenth along it.
    """
    outline = target.outline
    if target is ncap.CAR:
        return outline.width_m / 2, outline.length_m / 4
    return -ncap.OWN_LENGTH_M / 10, (own_width_m + outline.length_m) / 2
