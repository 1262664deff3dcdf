"""Recovers the objects' own motion from what a recording shows of them from the vehicle."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from brakeguard.core.binding import Records
from brakeguard.model.objects import held_rows, slots
from brakeguard.model.run import Floats, Run
from brakeguard.model.signals import OBJECT_FIELDS, object_column
from brakeguard.simulation.contact import Points
from brakeguard.simulation.scenario import WAYPOINT, Actor, integral

# A row of an object's columns. What was not recorded is NaN.
SIGHTING = np.dtype([(name, float) for name in ("time_s", *(each.name for each in OBJECT_FIELDS))])

# A sensor may lose an object that is this close, though it is still there.
BLIND_M = 5.0
# An object goes on beyond the recording at its mean velocity over this last stretch.
SETTLING_S = 0.3
# Below this speed, a yaw rate says little about the bend of the road.
_CRAWL_MPS = 1.0


@dataclass(frozen=True, eq=False)
class Course:
    """The recorded vehicle's own motion, row by row, summed up as the plant does."""

    time_s: Floats
    speed_mps: Floats
    curvature_per_m: Floats
    distance_m: Floats
    heading: Floats
    position: Points

    @classmethod
    def of(cls, run: Run, speed_kmh: Floats) -> "Course":
        """`speed_kmh` has a value for each row."""
        speed_mps = speed_kmh / 3.6
        yaw_rate = np.radians(level(run, "yaw_rate_dps", run.time_s))
        curvature = yaw_rate / np.maximum(speed_mps, _CRAWL_MPS)
        distance_m = integral(run.time_s, speed_mps)
        heading = integral(distance_m, curvature)
        position = integral(distance_m, np.cos(heading)) + 1j * integral(
            distance_m, np.sin(heading)
        )
        return cls(run.time_s, speed_mps, curvature, distance_m, heading, position)

    def waypoints(self, seen: Records) -> Records:
        """Where on the ground the sightings of one object are, and how it moves there."""
        time_s = seen["time_s"]
        speed_mps, curvature, heading = (
            np.interp(time_s, self.time_s, each)
            for each in (self.speed_mps, self.curvature_per_m, self.heading)
        )
        place = seen["range_m"] + 1j * seen["lateral_m"]
        derived = _slope(time_s, place)
        rate = _known_or(seen["range_rate_mps"], derived.real)
        rate = rate + 1j * _known_or(seen["lateral_rate_mps"], derived.imag)
        position = np.interp(time_s, self.time_s, self.position) + np.exp(1j * heading) * place
        velocity = np.exp(1j * heading) * (speed_mps * (1 + 1j * curvature * place) + rate)

        path = np.zeros(len(time_s), WAYPOINT)
        path["time_s"] = time_s - self.time_s[0]
        path["x_m"], path["y_m"] = position.real, position.imag
        path["vx_mps"], path["vy_mps"] = velocity.real, velocity.imag
        path["id"], path["object_class"] = seen["id"] % 256, seen["class"]
        return path


def actors_from(run: Run, assumed_class: int) -> tuple[Actor, ...]:
    """An actor for each object column. They are points, so none hides what the recording saw."""
    course = Course.of(run, level(run, "speed_kmh", run.time_s))
    actors = []
    for slot in slots(run):
        seen = sightings(run, slot, assumed_class)
        seen = seen[_untouched(seen["range_m"], seen["id"])]
        if np.isfinite(seen["range_m"]).any():
            path = _continued(course.waypoints(seen), seen["range_m"])
            actors.append(Actor(0.0, 0.0, path, recorded=True))
    return tuple(actors)


def level(run: Run, name: str, time_s: Floats) -> Floats:
    """A vehicle channel at the given times, with its ends held; zero if the run has none."""
    if name not in run:
        return np.zeros_like(time_s)
    channel = run.channel(name)
    return np.asarray(np.interp(time_s, channel.time_s, channel.values))


def sightings(run: Run, slot: int, assumed_class: int) -> Records:
    """A slot's rows. Unless recorded, the id is the slot's number and the object is central."""
    ranges = run.channel(object_column(slot, "range_m"))
    seen = np.zeros(len(ranges.time_s), SIGHTING)
    seen["time_s"] = ranges.time_s
    defaults = {"lateral_m": 0, "id": slot, "class": assumed_class}
    for field in OBJECT_FIELDS:
        column = object_column(slot, field.name)
        seen[field.name] = run.channel(column).held(ranges.time_s) if column in run else np.nan
        seen[field.name] = _known_or(seen[field.name], defaults.get(field.name, np.nan))
    # A report that is held over several rows would make the object move in jerks.
    held = held_rows(seen["range_m"], _known_or(seen["range_rate_mps"], np.inf))
    return np.asarray(seen[~held])


def settle(path: Records) -> None:
    """Gives the last waypoint, whose velocity lasts, one that is less noisy than a single row's."""
    last = path[(path["time_s"] >= path["time_s"][-1] - SETTLING_S) & np.isfinite(path["x_m"])]
    if len(last):
        path["vx_mps"][-1], path["vy_mps"][-1] = last["vx_mps"].mean(), last["vy_mps"].mean()


def absent_from(time_s: float) -> Records:
    path = np.zeros(1, WAYPOINT)
    path["time_s"], path["x_m"] = time_s, np.nan
    return path


def _known_or(values: Floats, default: Floats | float) -> Floats:
    return np.where(np.isnan(values), default, values)


def _untouched(range_m: Floats, ids: Floats) -> NDArray[np.bool_]:
    """False from where an object is reached until another takes its place: a hit moves it."""
    rows = np.arange(len(range_m))
    arrived = np.maximum.accumulate(np.where(np.diff(ids, prepend=np.nan) != 0, rows, 0))
    crossing = np.append(False, (range_m[:-1] > 0) & (range_m[1:] <= 0))
    return np.asarray(np.maximum.accumulate(np.where(crossing, rows, -1)) < arrived)


def _slope(time_s: Floats, points: Points) -> Points:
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
    last = np.flatnonzero(np.isfinite(range_m))[-1]
    if range_m[last] < BLIND_M:
        path = path[: last + 1]
    settle(path)
    return np.concatenate((absent_from(0), path)) if path["time_s"][0] > 0 else path
