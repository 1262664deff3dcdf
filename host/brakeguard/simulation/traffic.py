"""The traffic of a recorded drive: tracks that follow an object across slots and dropouts."""

from bisect import bisect
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from brakeguard.core.binding import Records
from brakeguard.model.outlines import OUTLINES
from brakeguard.model.run import Floats, Run
from brakeguard.model.signals import MAX_OBJECTS, OBJECT_CLASSES, object_column
from brakeguard.simulation import tracks
from brakeguard.simulation.contact import Pass
from brakeguard.simulation.scenario import Actor

# Two sightings are of one object unless they are further apart in time, or it would have jumped.
_DROPOUT_S = 0.6
_JUMP_M = 2.5
_FASTEST_MPS = 70.0
# Ids name objects across slots if this share of them occurs only once in its row.
_UNIQUE_SHARE = 0.95
# A track that is shorter than this may be a ghost, so it isn't kept alive once it is lost.
_CONFIRMED_S = 0.3
# An object is hit once it is this near, and closing faster than any braking could stop.
_NEAR_M = 1.0
_HARDEST_MPS2 = 15.0
# An object that is lost at close range is taken to go on for this long, and for good if the
# recorded vehicle then reaches it. If that is at once, the recording shows a hit.
_COASTING_S = 2.0
_AT_ONCE_S = 0.3
# Above this speed across our path, an object shows us its side.
_CROSSING_MPS = 1.5
# An object is there for this long after its last sighting, which leaves its slot time to empty.
_PAUSE_S = 0.02
_IDS_A_SLOT = 16


@dataclass(frozen=True, eq=False)
class Track:
    """One object, from its first sighting to its last. `reach_m` is how far aside it can be hit.

    It goes on at its last velocity until `end_s`. `reached_s` is when the recorded vehicle reaches
    it there, if it does. `nearest_m` is its least range while in the vehicle's path.
    """

    name: str
    path: Records
    reach_m: float
    nearest_m: float
    end_s: float
    reached_s: float
    slot: int = 0

    @property
    def start_s(self) -> float:
        return float(self.path["time_s"][0])

    @property
    def last_seen_s(self) -> float:
        return float(self.path["time_s"][-1])

    @property
    def hit(self) -> bool:
        """Whether the recording itself shows the vehicle hitting it."""
        return self.reached_s <= self.last_seen_s + _AT_ONCE_S

    def passage(self, time_s: Floats, rows: Records) -> Pass:
        """A recording has no outlines, so only what comes up to the vehicle's front is judged."""
        span = slice(*np.searchsorted(time_s, (self.start_s, self.end_s)))
        views = rows["objects"][span, self.slot]
        range_m = views["range_m"]
        in_path = np.abs(views["lateral_m"]) < self.reach_m
        was_ahead = np.append(True, range_m[:-1] > 0)
        if len(touching := np.flatnonzero(in_path & was_ahead & (range_m <= 0))):
            first = touching[0]
            own_kmh, closing_mps = rows["speed_kmh"][span][first], -views["range_rate_mps"][first]
            return Pass(0.0, float(time_s[span][first]), float(own_kmh), max(closing_mps * 3.6, 0))
        return Pass(float(range_m[in_path & (range_m > 0)].min(initial=np.inf)))


def tracks_in(run: Run, course: tracks.Course, own_width_m: float) -> list[Track]:
    return [_track(name, seen, course, own_width_m) for name, seen in _objects(run)]


def in_slots(found: Sequence[Track]) -> list[Track]:
    """Gives each track a slot of the scene. If they run out, those that stay furthest off go."""
    taken: list[list[Track]] = [[] for _ in range(MAX_OBJECTS)]
    for track in sorted(found, key=lambda each: (each.nearest_m, each.start_s)):
        for slot, others in enumerate(taken):
            place = bisect(others, track.start_s, key=lambda each: each.start_s)
            neighbours = [*others[max(place - 1, 0) : place], track, *others[place : place + 1]]
            if all(one.end_s + _PAUSE_S < other.start_s for one, other in pairwise(neighbours)):
                others.insert(place, replace(track, slot=slot))
                break
    return [track for others in taken for track in others]


def actors_of(placed: Sequence[Track]) -> tuple[Actor, ...]:
    """An actor for each slot in use. They are points, so none hides what the recording saw."""
    slots: dict[int, list[Records]] = {}
    for track in placed:
        pieces = slots.setdefault(track.slot, [tracks.absent_from(0)] if track.start_s else [])
        pieces.append(track.path.copy())
        pieces[-1]["id"] = track.slot * _IDS_A_SLOT + len(pieces) // 2 % _IDS_A_SLOT
        if np.isfinite(track.end_s):
            pieces.append(tracks.absent_from(track.end_s))
    return tuple(Actor(0.0, 0.0, np.concatenate(each), recorded=True) for each in slots.values())


def _objects(run: Run) -> Iterator[tuple[str, Records]]:
    """Each object's name and sightings. An id is followed from slot to slot, where it is unique."""
    slots = tracks.slots_of(run)
    columns = [tracks.sightings(run, slot, OBJECT_CLASSES.index("vehicle")) for slot in slots]
    seen = np.concatenate(columns)
    slot = np.repeat(slots, [len(each) for each in columns])[np.isfinite(seen["range_m"])]
    seen = seen[np.isfinite(seen["range_m"])]
    unique = len(np.unique(seen["id"] + 1j * seen["time_s"])) > _UNIQUE_SHARE * len(seen)
    order = np.lexsort((seen["time_s"], seen["id"], np.zeros_like(slot) if unique else slot))
    seen, slot = seen[order], slot[order]

    step_s = np.diff(seen["time_s"])
    kept = np.append(True, (step_s != 0) | (np.diff(seen["id"]) != 0))[: len(seen)]
    seen, slot = seen[kept], slot[kept]
    for rows in np.split(np.arange(len(seen)), _breaks(seen)):
        if len(ahead := seen[rows][seen["range_m"][rows] > 0]):
            by_id = object_column(slot[rows[0]], "id") in run
            yield f"{'the object with id' if by_id else 'object'} {ahead['id'][0]:.0f}", ahead


def _breaks(seen: Records) -> NDArray[np.intp]:
    """The rows at which another object begins."""
    step_s = np.diff(seen["time_s"])
    usual_s = np.median(np.abs(step_s)) if len(step_s) else 0.0
    rate_mps = seen["range_rate_mps"][:-1]
    unexplained_m = np.abs(np.diff(seen["range_m"]) - np.nan_to_num(rate_mps) * step_s)
    return 1 + np.flatnonzero(
        (np.diff(seen["id"]) != 0)
        | (step_s <= 0)
        | (step_s > max(_DROPOUT_S, 2 * usual_s))
        | (unexplained_m > _JUMP_M + np.isnan(rate_mps) * _FASTEST_MPS * step_s)
        | (np.abs(np.diff(seen["lateral_m"])) > _JUMP_M)
    )


def _track(name: str, seen: Records, course: tracks.Course, own_width_m: float) -> Track:
    outline = OUTLINES[OBJECT_CLASSES[int(seen["class"][-1])]]
    seen = _until_hit(seen, outline.reach_m(own_width_m))
    path = course.waypoints(seen)
    tracks.settle(path)

    # The last velocity over the ground, along the vehicle's axis and across it.
    last_s = seen["time_s"][-1]
    facing = np.exp(1j * np.interp(last_s, course.time_s, course.heading))
    velocity = complex(path["vx_mps"][-1], path["vy_mps"][-1]) / facing
    crossing = abs(velocity.imag) > max(abs(velocity.real), _CROSSING_MPS)
    reach_m = (outline.crossing() if crossing else outline).reach_m(own_width_m)
    in_path = np.abs(seen["lateral_m"]) < reach_m
    nearest_m = float(seen["range_m"][in_path].min(initial=np.inf))

    last_seen_s = float(path["time_s"][-1])
    lasting_s, reached_s = _PAUSE_S, np.inf
    close = seen["range_m"][-1] < tracks.BLIND_M or last_s > course.time_s[-1] - _CONFIRMED_S
    if in_path[-1] and close and last_s - seen["time_s"][0] >= _CONFIRMED_S:
        reached_s = last_seen_s + _time_to_reach_s(path[-1], course, reach_m)
        lasting_s = _COASTING_S if np.isinf(reached_s) else np.inf
    return Track(name, path, reach_m, nearest_m, last_seen_s + lasting_s, reached_s)


def _until_hit(seen: Records, reach_m: float) -> Records:
    """Leaves out what follows a hit, since that moves the object, though its range may stay above 0."""
    time_s, range_m = seen["time_s"], seen["range_m"]
    closing_mps = (
        np.interp(time_s - tracks.SETTLING_S, time_s, range_m) - range_m
    ) / tracks.SETTLING_S
    doomed = (closing_mps > 0) & (closing_mps**2 > 2 * _HARDEST_MPS2 * range_m)
    hit = np.flatnonzero(doomed & (range_m < _NEAR_M) & (np.abs(seen["lateral_m"]) < reach_m))
    return seen[: hit[0]] if len(hit) else seen


def _time_to_reach_s(last: np.void, course: tracks.Course, reach_m: float) -> float:
    """How long the recorded vehicle takes to reach an object that coasts on from a waypoint."""
    after_s = np.arange(0, _COASTING_S, 0.01)
    time_s = course.time_s[0] + last["time_s"] + after_s
    facing = np.exp(1j * np.interp(time_s, course.time_s, course.heading))
    beyond_m = np.maximum(time_s - course.time_s[-1], 0) * course.speed_mps[-1]
    own = np.interp(time_s, course.time_s, course.position) + facing * beyond_m
    other = complex(last["x_m"], last["y_m"]) + complex(last["vx_mps"], last["vy_mps"]) * after_s
    seen = (other - own) / facing
    level = np.flatnonzero(seen.real <= 0)
    return float(after_s[level[0]]) if len(level) and abs(seen.imag[level[0]]) < reach_m else np.inf
