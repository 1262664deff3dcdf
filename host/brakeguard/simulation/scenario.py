"""A scenario: what the driver does, how the objects move, and which fault strikes when."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from brakeguard.core.binding import Records, dtype_of
from brakeguard.model.outlines import OUTLINES, Outline
from brakeguard.model.run import Floats
from brakeguard.model.signals import OBJECT_CLASSES

WAYPOINT = dtype_of("sim_waypoint_t")

# A constant, or (time in s, value) pairs in rising time. The end values hold beyond the ends.
Curve = float | Sequence[tuple[float, float]] | Floats

CRUISING_PCT = 20.0
_BEND_STEP_S = 0.02


@dataclass(frozen=True, eq=False)
class Driver:
    """Levels run straight from pair to pair; indicator, ignition and button are held.

    The driver keeps to `speed_kmh`, by gentle braking if need be, until `pedal_force_n` or the
    AEBS brakes. Travel and steering follow from force and curvature unless they are given. With
    `reaction_mps2`, the driver brakes that hard from `reaction_s` after the first warning.
    `release_s` after the first warning or automatic braking, the driver lets the vehicle coast.
    Each curvature belongs to the place that `speed_kmh` reaches at its time, so a vehicle that is
    braked keeps to its path.

    If `speed_kmh` is `recorded`, the vehicle moves exactly so wherever the ECU doesn't slow it
    more, and returns to that motion afterwards. While `withheld` is 1 it does not slow as recorded.
    """

    speed_kmh: Curve
    curvature_per_m: Curve = 0.0
    pedal_force_n: Curve = 0.0
    pedal_travel_mm: Curve = ()
    accelerator_pct: Curve = CRUISING_PCT
    steering_deg: Curve = ()
    indicator: Curve = 0.0
    ignition: Curve = 1.0
    aebs_button: Curve = 0.0
    reaction_s: float = 0.0
    reaction_mps2: float = 0.0
    release_s: float = math.inf
    recorded: bool = False
    withheld: Curve = 0.0


@dataclass(frozen=True, eq=False)
class Actor:
    """A rectangle whose centre follows `path`, which holds sim_waypoint_t records.

    One that is `recorded` keeps its course whatever the road's grip.
    """

    length_m: float
    width_m: float
    path: Records
    recorded: bool = False


@dataclass(frozen=True, eq=False)
class Scenario:
    """One run. The bumper starts at the origin, heading along x; y is to the left.

    The run lasts `duration_s`. Then it may take up to `overtime_s` more, until half a second after
    the vehicle stands or no longer closes on any object. `faults` are (time in s, name) pairs in
    rising time; each holds until the next, and "" heals. The run has a row every `row_ms`.

    The point that follows the driver's path is `pivot_m` behind the bumper. At the rear axle, it
    makes the bumper and its radar swing out in a turn, as a real vehicle's do. `road_grip`
    replaces the model's key of that name.
    """

    driver: Driver
    duration_s: float
    overtime_s: float = 0.0
    actors: tuple[Actor, ...] = ()
    faults: tuple[tuple[float, str], ...] = ()
    brake_temp_c: float = 80.0
    row_ms: int = 10
    name: str = "scenario"
    pivot_m: float = 0.0
    road_grip: Curve | None = None


def knots(curve: Curve) -> Floats:
    """A curve as rows of time and value."""
    pairs = [(0.0, curve)] if isinstance(curve, int | float) else curve
    return np.ascontiguousarray(pairs, dtype=np.float64).reshape(-1, 2)


def path_from(
    x_m: float,
    y_m: float,
    speed_kmh: Curve = 0.0,
    heading_deg: float = 0.0,
    curvature_per_m: Curve = 0.0,
) -> Records:
    """The waypoints from time 0 of a point that moves, and goes straight on after the last pair."""
    speeds, bends = knots(speed_kmh), knots(curvature_per_m)
    time_s = np.unique(np.concatenate(([0.0], speeds[:, 0], bends[:, 0])))
    if bends[:, 1].any():
        time_s = np.union1d(time_s, np.arange(0, time_s[-1], _BEND_STEP_S))
    speed_mps = np.interp(time_s, *speeds.T) / 3.6
    heading = np.radians(heading_deg) + integral(time_s, speed_mps * np.interp(time_s, *bends.T))
    start = np.zeros(1, WAYPOINT)
    start["x_m"], start["y_m"] = x_m, y_m
    return travelled(start[0], time_s, speed_mps, heading)


def travelled(start: np.void, time_s: Floats, speed_mps: Floats, heading: Floats) -> Records:
    """The waypoints of what sets out from the waypoint `start`."""
    path = np.full(len(time_s), start, WAYPOINT)
    path["time_s"], path["heading_rad"] = time_s, heading
    path["vx_mps"], path["vy_mps"] = speed_mps * np.cos(heading), speed_mps * np.sin(heading)
    path["x_m"] += integral(time_s, path["vx_mps"])
    path["y_m"] += integral(time_s, path["vy_mps"])
    return path


def actor(kind: str, path: Records, number: int = 1, outline: Outline | None = None) -> Actor:
    """An object of one of OBJECT_CLASSES, with `number` as its id."""
    outline = outline or OUTLINES[kind]
    path = path.copy()
    path["id"], path["object_class"] = number, OBJECT_CLASSES.index(kind)
    return Actor(outline.length_m, outline.width_m, path)


def integral(time_s: Floats, rate: Floats) -> Floats:
    """The running integral from the first time, by trapezoids."""
    return np.concatenate(([0.0], np.cumsum(np.diff(time_s) * (rate[1:] + rate[:-1]) / 2)))
