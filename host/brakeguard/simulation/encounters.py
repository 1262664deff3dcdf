"""Scenarios on a straight road. The driver holds the speed, and object 1 is the test's target."""

from dataclasses import replace

from brakeguard.model.outlines import OUTLINES
from brakeguard.rules.limits import fmvss127, reading
from brakeguard.simulation.scenario import Actor, Curve, Driver, Scenario, actor, path_from

_RUN_UP_S = reading.RUN_UP_S + 0.2
_TO_COLLISION_S = _RUN_UP_S + reading.START_TTC_S
# How much later than the unbraked collision a braked run may end.
_OVERTIME_S = 15.0

# A crossing target starts from rest, takes the first time to reach its speed, and has kept it for
# the second when the vehicle would hit it.
_SETTING_OFF_S = 1.4
_STEADY_S = {"pedestrian": 2.2, "bicycle": 4.0}

# From the own side to the cars that hide a child, and between them and the child.
_CLEARANCE_M = 1.0


def lead(
    speed_kmh: float,
    target_kmh: float = 0.0,
    offset_m: float = 0.0,
    *,
    start_m: float | None = None,
    kind: str = "vehicle",
) -> Scenario:
    """A standing or slower target. The test starts at `start_m`, or else at 4 s to collision."""
    closing_mps = (speed_kmh - target_kmh) / 3.6
    collision_s = _TO_COLLISION_S if start_m is None else _RUN_UP_S + start_m / closing_mps
    target = _ahead(kind, closing_mps * collision_s, offset_m, target_kmh)
    return Scenario(Driver(speed_kmh), _RUN_UP_S, collision_s + _OVERTIME_S, (target,))


def lead_with_driver_braking(
    speed_kmh: float, target_kmh: float, offset_m: float, reaction_s: float
) -> Scenario:
    """FMVSS 127: the driver answers the warning, but brakes too little."""
    driver = Driver(speed_kmh, reaction_s=reaction_s, reaction_mps2=fmvss127.DRIVER_DECEL_MPS2)
    return replace(lead(speed_kmh, target_kmh, offset_m), driver=driver)


def braking_lead(speed_kmh: float, gap_m: float, decel_mps2: float, offset_m: float) -> Scenario:
    """Both drive at one speed, until the lead brakes to a stop."""
    stopped_s = _RUN_UP_S + speed_kmh / 3.6 / decel_mps2
    target = _ahead("vehicle", gap_m, offset_m, [(_RUN_UP_S, speed_kmh), (stopped_s, 0)])
    return Scenario(Driver(speed_kmh), stopped_s, _OVERTIME_S, (target,))


def crossing(kind: str, speed_kmh: float, across_kmh: float, offset_m: float) -> Scenario:
    """A target that crosses, leftwards if `across_kmh` is positive, to be hit at `offset_m`."""
    steady_from_s = _TO_COLLISION_S - _STEADY_S[kind]
    speeds = [(steady_from_s - _SETTING_OFF_S, 0), (steady_from_s, abs(across_kmh))]
    x_m = speed_kmh / 3.6 * _TO_COLLISION_S + OUTLINES[kind].width_m / 2
    y_m = offset_m - across_kmh / 3.6 * (_STEADY_S[kind] + _SETTING_OFF_S / 2)
    target = actor(kind, path_from(x_m, y_m, speeds, 90 if across_kmh > 0 else -90))
    return Scenario(Driver(speed_kmh), _RUN_UP_S, _TO_COLLISION_S + _OVERTIME_S, (target,))


def hidden_child(width_m: float, speed_kmh: float, across_kmh: float, offset_m: float) -> Scenario:
    """A child who runs out from the right, ahead of two parked cars."""
    scenario = crossing("pedestrian", speed_kmh, across_kmh, offset_m)
    car = OUTLINES["vehicle"]
    child_m = speed_kmh / 3.6 * _TO_COLLISION_S
    y_m = -(car.reach_m(width_m) + _CLEARANCE_M)
    cars = [
        _ahead("vehicle", child_m - place * (car.length_m + _CLEARANCE_M), y_m, number=1 + place)
        for place in (1, 2)
    ]
    return replace(scenario, actors=(*scenario.actors, *cars))


def parked_cars(gap_m: float, distance_m: float, speed_kmh: float, offset_m: float) -> Scenario:
    """Passing between two cars `gap_m` apart, after `distance_m` and the run-up."""
    range_m = distance_m + speed_kmh / 3.6 * _RUN_UP_S
    side_m = OUTLINES["vehicle"].reach_m(gap_m)
    cars = (
        _ahead("vehicle", range_m, offset_m + side_m),
        _ahead("vehicle", range_m, offset_m - side_m, number=2),
    )
    return Scenario(Driver(speed_kmh), _RUN_UP_S, range_m * 3.6 / speed_kmh + _OVERTIME_S, cars)


def _ahead(kind: str, range_m: float, y_m: float, speed_kmh: Curve = 0.0, number: int = 1) -> Actor:
    return actor(kind, path_from(range_m + OUTLINES[kind].length_m / 2, y_m, speed_kmh), number)
