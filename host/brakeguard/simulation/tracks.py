"""Recovers the objects' own motion from what a recording shows of them from the vehicle."""

import numpy as np
from numpy.typing import NDArray

from brakeguard.core.binding import Records
from brakeguard.model.run import Floats, Run
from brakeguard.model.signals import MAX_OBJECTS, object_column
from brakeguard.simulation.scenario import WAYPOINT, Actor, integral

# A sensor may lose an object that is this close, though it is still there.
_BLIND_M = 5.0
# An object goes on beyond the recording at its mean velocity over this last stretch.
_SETTLING_S = 0.3


def actors_from(run: Run, assumed_class: int) -> tuple[Actor, ...]:
    """An actor for each object column. They are points, so none hides what the recording saw."""
    numbers = [n for n in range(1, MAX_OBJECTS + 1) if object_column(n, "range_m") in run]
    paths = [_path(run, number, assumed_class) for number in numbers]
    return tuple(
        Actor(0.0, 0.0, path, recorded=True) for path in paths if np.isfinite(path["x_m"]).any()
    )


def level(run: Run, name: str, time_s: Floats) -> Floats:
    """A vehicle channel at the given times, with its ends held; zero if the run has none."""
    if name not in run:
        return np.zeros_like(time_s)
    channel = run.channel(name)
    return np.asarray(np.interp(time_s, channel.time_s, channel.values))


def _path(run: Run, number: int, assumed_class: int) -> Records:
    ranges = run.channel(object_column(number, "range_m"))

    def field(name: str, time_s: Floats, default: float) -> Floats:
        column = object_column(number, name)
        values = run.channel(column).held(time_s) if column in run else np.full(len(time_s), np.nan)
        return np.where(np.isnan(values), default, values)

    # A report that is held over several rows would make the object move in jerks.
    repeated = np.append(False, np.diff(ranges.values) == 0)
    repeated &= field("range_rate_mps", ranges.time_s, 1.0) != 0
    keep = ~repeated & _untouched(ranges.values, field("id", ranges.time_s, number))
    time_s, range_m = ranges.time_s[keep], ranges.values[keep]

    # Complex numbers are points on the ground: real is ahead, imaginary is to the left.
    own, facing = _own_pose(run, time_s)
    seen = range_m + 1j * field("lateral_m", time_s, 0.0)
    derived = _slope(time_s, seen)
    rates = [field(name, time_s, np.nan) for name in ("range_rate_mps", "lateral_rate_mps")]
    rate = np.where(np.isnan(rates[0]), derived.real, rates[0])
    rate = rate + 1j * np.where(np.isnan(rates[1]), derived.imag, rates[1])
    turning = 1j * np.radians(level(run, "yaw_rate_dps", time_s)) * seen
    position = own + facing * seen
    velocity = facing * (level(run, "speed_kmh", time_s) / 3.6 + rate + turning)

    path = np.zeros(len(time_s), WAYPOINT)
    path["time_s"] = time_s - run.time_s[0]
    path["x_m"], path["y_m"] = position.real, position.imag
    path["vx_mps"], path["vy_mps"] = velocity.real, velocity.imag
    path["id"] = field("id", time_s, number) % 256
    path["object_class"] = field("class", time_s, assumed_class)
    return _continued(path, range_m)


def _untouched(range_m: Floats, ids: Floats) -> NDArray[np.bool_]:
    """False from where an object is reached until another takes its place: a hit moves it."""
    rows = np.arange(len(range_m))
    arrived = np.maximum.accumulate(np.where(np.diff(ids, prepend=np.nan) != 0, rows, 0))
    crossing = np.append(False, (range_m[:-1] > 0) & (range_m[1:] <= 0))
    return np.asarray(np.maximum.accumulate(np.where(crossing, rows, -1)) < arrived)


def _own_pose(run: Run, time_s: Floats) -> tuple[NDArray[np.complex128], NDArray[np.complex128]]:
    """The recorded vehicle's position, and a unit vector along its axis."""
    rows = run.time_s
    heading = integral(rows, np.radians(level(run, "yaw_rate_dps", rows)))
    speed_mps = level(run, "speed_kmh", rows) / 3.6
    x_m = np.interp(time_s, rows, integral(rows, speed_mps * np.cos(heading)))
    y_m = np.interp(time_s, rows, integral(rows, speed_mps * np.sin(heading)))
    return x_m + 1j * y_m, np.exp(1j * np.interp(time_s, rows, heading))


def _slope(time_s: Floats, points: NDArray[np.complex128]) -> NDArray[np.complex128]:
    """The rate of change over about a quarter of a second, which evens out a sensor's steps."""
    known = np.isfinite(points)
    if known.sum() < 2:
        return np.zeros_like(points)
    times, points = time_s[known], points[known]
    before, after = (np.clip(time_s + shift, times[0], times[-1]) for shift in (-0.125, 0.125))
    change = np.interp(after, times, points) - np.interp(before, times, points)
    return np.asarray(change / np.maximum(after - before, 1e-6))


def _continued(path: Records, range_m: Floats) -> Records:
    """Marks an object absent before it is first seen, and lets it go on after it is last seen."""
    seen = np.flatnonzero(np.isfinite(range_m))
    if not len(seen):
        return path
    if range_m[seen[-1]] < _BLIND_M:
        path = path[: seen[-1] + 1]
    last = path[(path["time_s"] >= path["time_s"][-1] - _SETTLING_S) & np.isfinite(path["x_m"])]
    if len(last):
        path["vx_mps"][-1], path["vy_mps"][-1] = last["vx_mps"].mean(), last["vy_mps"].mean()
    if path["time_s"][0] > 0:
        path = np.insert(path, 0, np.zeros(1, WAYPOINT))
        path["x_m"][0] = np.nan
    return path
