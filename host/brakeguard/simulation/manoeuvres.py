"""R152's four false-reaction scenarios: each points the vehicle at something that it won't hit.

Only their outline and some speeds are known, so the geometry is this project's. Nobody uses the
indicator, which would give the AEBS a reason to stay quiet.
"""

import math

from brakeguard.model.outlines import OUTLINES, Outline
from brakeguard.rules.limits import r152
from brakeguard.simulation.scenario import Curve, Driver, Scenario, actor, path_from

_LANE_M = 3.5
_CAR = OUTLINES["vehicle"]
_SIGN = Outline(width_m=1.0, length_m=0.2)
# The time that a driver takes to turn the wheel.
_STEERING_S = 0.8


def turn_across(speed_kmh: float, offset_m: float) -> Scenario:
    """Slowing to 16 km/h, and turning left from 2.8 s before a waiting oncoming car."""
    turn_s, turning_kmh = 5.0, 16.0
    speeds = [(2.0, speed_kmh), (turn_s - 0.5, turning_kmh)]
    turn = _quarter_turn(turn_s, 8.0, turning_kmh)
    x_m = _travelled_m(speeds, turn_s) + 2.8 * turning_kmh / 3.6 + _CAR.length_m / 2
    waiting = actor("vehicle", path_from(x_m, _LANE_M + offset_m, heading_deg=180))
    return Scenario(Driver(speeds, turn), turn[-1][0] + 0.5, actors=(waiting,))


def turning_lead(speed_kmh: float, offset_m: float) -> Scenario:
    """The lead slows and turns off to the right. The driver slows less, and passes behind it."""
    slowing_s, turn_s, gap_at_turn_m = 2.0, 6.2, 19.0
    own = [(slowing_s, speed_kmh), (turn_s, 26.0), (turn_s + 1.5, 20.0)]
    turning_kmh = r152.TURNING_LEAD_KMH[1]
    speeds = [(slowing_s, speed_kmh), (turn_s, turning_kmh)]
    closed_m = _travelled_m(own, turn_s) - _travelled_m(speeds, turn_s)
    x_m = gap_at_turn_m + closed_m + _CAR.length_m / 2
    path = path_from(x_m, offset_m, speeds, 0, _quarter_turn(turn_s, -6.0, turning_kmh))
    return Scenario(Driver(own), turn_s + 3, 10.0, (actor("vehicle", path),))


def bend(kind: str, speed_kmh: float, offset_m: float) -> Scenario:
    """A left bend, with an object that stands halfway round it, 0.3 m outside the lane."""
    turn = _quarter_turn(3.0, r152.CURVE_RADIUS_M, speed_kmh)
    path = path_from(0, 0, speed_kmh, 0, turn)
    halfway = path[len(path[path["heading_rad"] < math.pi / 4])]
    heading = halfway["heading_rad"]
    outside_m = OUTLINES[kind].reach_m(_LANE_M) + 0.3 + offset_m
    x_m = halfway["x_m"] + outside_m * math.sin(heading)
    y_m = halfway["y_m"] - outside_m * math.cos(heading)
    standing = actor(kind, path_from(x_m, y_m, heading_deg=math.degrees(heading)))
    return Scenario(Driver(speed_kmh, turn), turn[-1][0], actors=(standing,))


def lane_change(speed_kmh: float, offset_m: float) -> Scenario:
    """A lane change that takes 3.5 s, from 4 s before a sign in the middle of the lane."""
    start_s, taking_s, speed_mps = 2.5, 3.5, speed_kmh / 3.6
    peak = 8 * _LANE_M / (speed_mps * taking_s) ** 2
    shape = ((0, 0), (0.25, 1), (0.75, -1), (1, 0))
    curvature = [(start_s + share * taking_s, sign * peak) for share, sign in shape]
    sign = actor("unknown", path_from(speed_mps * (start_s + 4), offset_m), outline=_SIGN)
    return Scenario(Driver(speed_kmh, curvature), start_s + taking_s, 10.0, (sign,))


def _quarter_turn(start_s: float, radius_m: float, speed_kmh: float) -> list[tuple[float, float]]:
    """The curvature that turns by 90 degrees at a steady speed; a positive radius is left."""
    end_s = start_s + math.pi / 2 * abs(radius_m) / (speed_kmh / 3.6)
    held = 1 / radius_m
    return [(start_s, 0), (start_s + _STEERING_S, held), (end_s, held), (end_s + _STEERING_S, 0)]


def _travelled_m(speed_kmh: Curve, time_s: float) -> float:
    path = path_from(0, 0, speed_kmh, 0, [(time_s, 0)])
    return float(path["x_m"][path["time_s"] == time_s][0])
