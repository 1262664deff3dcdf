"""Scenarios on a straight road. The driver holds the speed, and object 1 is the test's target."""

from collections.abc import Callable
from dataclasses import replace

from brakeguard.model.outlines import OUTLINES, Outline
from brakeguard.rules.limits import reading
from brakeguard.simulation.scenario import Actor, Curve, Driver, Scenario, actor, path_from

_SPARE_S = 0.2
_RUN_UP_S = reading.RUN_UP_S + _SPARE_S
_TO_COLLISION_S = _RUN_UP_S + reading.START_TTC_S
# How much later than the unbraked collision a braked run may end.
_OVERTIME_S = 15.0

# A crossing target starts from rest, takes the first time to reach its speed, and has kept it for
# the second when the vehicle would hit it.
_TIMING_S = {"pedestrian": (1.4, 2.2), "bicycle": (1.4, 4.0)}

# A mannequin with a set starting place is up to speed after this long: within 1.5 m at 8 km/h.
SETTING_OFF_S = 1.2

# From the own side to the cars that hide a child, and between them and the child.
_CLEARANCE_M = 1.0


def lead(
    speed_kmh: float,
    target_kmh: float = 0.0,
    offset_m: float = 0.0,
    *,
    start_m: float | None = None,
    start_ttc_s: float = reading.START_TTC_S,
    kind: str = "vehicle",
) -> Scenario:
    """A standing, slower or oncoming target. The test starts at `start_m`, or `start_ttc_s`."""
    closing_mps = (speed_kmh - target_kmh) / 3.6
    collision_s = _RUN_UP_S + (start_ttc_s if start_m is None else start_m / closing_mps)
    target = ahead(kind, closing_mps * collision_s, offset_m, target_kmh)
    return Scenario(Driver(speed_kmh), _RUN_UP_S, collision_s + _OVERTIME_S, (target,))


def braking_lead(
    speed_kmh: float,
    gap_m: float,
    decel_mps2: float,
    offset_m: float,
    *,
    following_s: float = reading.RUN_UP_S,
) -> Scenario:
    """Both drive at one speed for a little over `following_s`, until the lead brakes to a stop."""
    braking_s = following_s + _SPARE_S
    stopped_s = braking_s + speed_kmh / 3.6 / decel_mps2
    target = ahead("vehicle", gap_m, offset_m, [(braking_s, speed_kmh), (stopped_s, 0)])
    return Scenario(Driver(speed_kmh), stopped_s, _OVERTIME_S, (target,))


def crossing(
    kind: str,
    speed_kmh: float,
    across_kmh: float,
    offset_m: float,
    *,
    timing_s: tuple[float, float] | None = None,
) -> Scenario:
    """A target that crosses, leftwards if `across_kmh` is positive, to be hit at `offset_m`."""
    setting_off_s, steady_s = timing_s or _TIMING_S[kind]
    steady_from_s = _TO_COLLISION_S - steady_s
    speeds = [(steady_from_s - setting_off_s, 0), (steady_from_s, abs(across_kmh))]
    x_m = speed_kmh / 3.6 * _TO_COLLISION_S + OUTLINES[kind].width_m / 2
    y_m = offset_m - across_kmh / 3.6 * (steady_s + setting_off_s / 2)
    target = actor(kind, path_from(x_m, y_m, speeds, 90 if across_kmh > 0 else -90))
    return Scenario(Driver(speed_kmh), _RUN_UP_S, _TO_COLLISION_S + _OVERTIME_S, (target,))


def hidden_child(
    width_m: float,
    speed_kmh: float,
    across_kmh: float,
    offset_m: float,
    *,
    timing_s: tuple[float, float] | None = None,
) -> Scenario:
    """A child who runs out from the right, ahead of two parked cars."""
    scenario = crossing("pedestrian", speed_kmh, across_kmh, offset_m, timing_s=timing_s)
    car = OUTLINES["vehicle"]
    child_m = speed_kmh / 3.6 * _TO_COLLISION_S
    y_m = -(car.reach_m(width_m) + _CLEARANCE_M)
    cars = [
        ahead("vehicle", child_m - place * (car.length_m + _CLEARANCE_M), y_m, number=1 + place)
        for place in (1, 2)
    ]
    return replace(scenario, actors=(*scenario.actors, *cars))


def setting_off(
    build: Callable[..., Scenario],
    from_m: float,
    speed_kmh: float,
    across_kmh: float,
    offset_m: float,
) -> Scenario:
    """`crossing` or `hidden_child`, from `from_m` to the left and watched until it is due."""
    steady_s = (offset_m - from_m) / (across_kmh / 3.6) - SETTING_OFF_S / 2
    scenario = build(speed_kmh, across_kmh, offset_m, timing_s=(SETTING_OFF_S, steady_s))
    return replace(scenario, duration_s=_TO_COLLISION_S)


def resized(scenario: Scenario, outline: Outline) -> Scenario:
    """With a target of another size, whose near end is where it was."""
    [target] = scenario.actors
    path = target.path.copy()
    path["x_m"] += (outline.length_m - target.length_m) / 2
    return replace(scenario, actors=(Actor(outline.length_m, outline.width_m, path),))


def parked_cars(gap_m: float, distance_m: float, speed_kmh: float, offset_m: float) -> Scenario:
    """Passing between two cars `gap_m` apart, after `distance_m` and the run-up."""
    range_m = distance_m + speed_kmh / 3.6 * _RUN_UP_S
    side_m = OUTLINES["vehicle"].reach_m(gap_m)
    cars = (
        ahead("vehicle", range_m, offset_m + side_m),
        ahead("vehicle", range_m, offset_m - side_m, number=2),
    )
    return Scenario(Driver(speed_kmh), _RUN_UP_S, range_m * 3.6 / speed_kmh + _OVERTIME_S, cars)


def ahead(kind: str, range_m: float, y_m: float, speed_kmh: Curve = 0.0, number: int = 1) -> Actor:
    return actor(kind, path_from(range_m + OUTLINES[kind].length_m / 2, y_m, speed_kmh), number)
