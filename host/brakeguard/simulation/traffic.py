"""The traffic of a recorded drive: tracks that follow an object across slots and dropouts."""

from bisect import bisect
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from brakeguard.core.binding import Records
from brakeguard.model import objects
from brakeguard.model.outlines import OUTLINES, Outline
from brakeguard.model.run import Floats, Run
from brakeguard.model.signals import MAX_OBJECTS, OBJECT_CLASSES, object_column
from brakeguard.simulation import tracks
from brakeguard.simulation.contact import Pass, gap_between, pass_of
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
# recorded vehicle then reaches it. If that is at once, it counts as hit.
_COASTING_S = 2.0
_AT_ONCE_S = 0.3
# A radar that has lost an object may go on reporting it for this long, with a range rate that
# runs on in a straight line. That shows once our own braking, which the line ignores, changes,
# or once the object seems to set off backwards.
_STALE_S = (0.4, 2.5)
_STRAIGHT_MPS = 0.06
_IGNORED_MPS2 = 3.0
_REVERSING_MPS = 1.0
# Above this speed across our path, an object faces the way that it moves.
_CROSSING_MPS = 1.5
# An object is there for this long after its last sighting, which leaves its slot time to empty.
_PAUSE_S = 0.02


@dataclass(frozen=True, eq=False)
class Track:
    """One object, from its first sighting to its last, and at its last velocity until `end_s`.

    `nearest_m` is its least range while in the vehicle's path. `reached_s` is when the recorded
    vehicle reaches it after its last sighting, if it does; if `touched`, the recording shows that.
    A `stale` track went on in the recording, but only as the radar's extrapolation.
    """

    name: str
    path: Records
    outline: Outline
    nearest_m: float
    end_s: float
    reached_s: float = np.inf
    touched: bool = False
    stale: bool = False
    slot: int = 0

    @property
    def start_s(self) -> float:
        return float(self.path["time_s"][0])

    @property
    def last_seen_s(self) -> float:
        return float(self.path["time_s"][-1])

    @property
    def hit(self) -> bool:
        """Whether the recorded vehicle, for all that is known, runs into it."""
        return self.reached_s <= self.last_seen_s + _AT_ONCE_S

    def passage(self, time_s: Floats, rows: Records, own: Outline) -> Pass:
        span = slice(*np.searchsorted(time_s, (self.start_s, self.end_s)))
        if not len(time_s[span]):
            return Pass(np.inf)
        return pass_of(time_s[span], rows[span], self.slot, own, self.outline)


def tracks_in(run: Run, course: tracks.Course, own: Outline) -> list[Track]:
    decel_mps2 = tracks.level(run, "decel_mps2", run.time_s)
    if "decel_mps2" not in run and len(run.time_s) > 1:
        decel_mps2 = -np.gradient(course.speed_mps, course.time_s)
    return [
        _track(name, seen, _stale_rows(seen, course, decel_mps2), course, own)
        for name, seen in _objects(run)
    ]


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
        pieces.append(track.path)
        if np.isfinite(track.end_s):
            pieces.append(tracks.absent_from(track.end_s))
    return tuple(Actor(0.0, 0.0, np.concatenate(each), recorded=True) for each in slots.values())


def _objects(run: Run) -> Iterator[tuple[str, Records]]:
    """Each object's name and sightings. An id is followed from slot to slot, where it is unique."""
    slots = objects.slots(run)
    columns = [tracks.sightings(run, slot, OBJECT_CLASSES.index("unknown")) for slot in slots]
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
        if len(ahead := seen[rows][np.logical_or.accumulate(seen["range_m"][rows] > 0)]):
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


def _stale_rows(seen: Records, course: tracks.Course, decel_mps2: Floats) -> int:
    """How many of a track's last rows are the radar's own extrapolation, and no sightings."""
    tail = seen[seen["time_s"] >= seen["time_s"][-1] - _STALE_S[1]]
    time_s, rate_mps = tail["time_s"], tail["range_rate_mps"]
    if not rate_mps[-1] < 0 or time_s[-1] == course.time_s[-1]:
        return 0
    own_mps2 = np.interp(time_s, course.time_s, decel_mps2)
    for first in np.flatnonzero(time_s <= time_s[-1] - _STALE_S[0]):
        line = np.interp(time_s[first:], time_s[[first, -1]], rate_mps[[first, -1]])
        if np.abs(rate_mps[first:] - line).max() <= _STRAIGHT_MPS:
            if np.ptp(own_mps2[first:]) > _IGNORED_MPS2:
                return len(tail) - 1 - int(first)
            break
    its_mps = rate_mps + np.interp(time_s, course.time_s, course.speed_mps)
    forward = np.flatnonzero(its_mps >= 0)
    reverses = len(forward) and its_mps[-1] < -_REVERSING_MPS
    return len(tail) - 1 - int(forward[-1]) if reverses else 0


def _track(name: str, seen: Records, stale_rows: int, course: tracks.Course, own: Outline) -> Track:
    outline = OUTLINES[OBJECT_CLASSES[int(seen["class"][-1])]]
    sound = seen[: len(seen) - stale_rows]
    seen = _until_hit(sound, outline.reach_m(own.width_m))
    path = course.waypoints(seen)
    tracks.settle(path)

    heading = np.interp(seen["time_s"], course.time_s, course.heading)
    velocity = complex(path["vx_mps"][-1], path["vy_mps"][-1]) * np.exp(-1j * heading[-1])
    crossing = abs(velocity.imag) > _CROSSING_MPS
    path["heading_rad"] = heading + (np.angle(velocity) if crossing else 0.0)
    reach_m = (outline.crossing() if crossing else outline).reach_m(own.width_m)
    in_path = np.abs(seen["lateral_m"]) < reach_m
    nearest_m = float(seen["range_m"][in_path].min(initial=np.inf))

    last_s = float(path["time_s"][-1])
    at_end = seen["time_s"][-1] > course.time_s[-1] - _AT_ONCE_S
    lost_near = 0 < seen["range_m"][-1] < tracks.BLIND_M or stale_rows > 0 or at_end
    if not (in_path[-1] and lost_near and last_s - path["time_s"][0] >= _CONFIRMED_S):
        return Track(name, path, outline, nearest_m, last_s + _PAUSE_S)
    reached_s = last_s + _time_to_reach_s(path[-1], course, own, outline)
    end_s = last_s + _COASTING_S if np.isinf(reached_s) else np.inf
    # What comes towards us and vanishes just short of the bumper may well be a ghost.
    near_m = 0.0 if velocity.real < -_REVERSING_MPS else _NEAR_M
    touched = reached_s <= last_s + _AT_ONCE_S and (at_end or sound["range_m"].min() <= near_m)
    return Track(name, path, outline, nearest_m, end_s, reached_s, touched, stale_rows > 0)


def _until_hit(seen: Records, reach_m: float) -> Records:
    """Leaves out what follows a hit, which moves the object. Its range may stay above 0."""
    time_s, range_m = seen["time_s"], seen["range_m"]
    closing_mps = (
        np.interp(time_s - tracks.SETTLING_S, time_s, range_m) - range_m
    ) / tracks.SETTLING_S
    doomed = (closing_mps > 0) & (closing_mps**2 > 2 * _HARDEST_MPS2 * range_m)
    hit = np.flatnonzero(doomed & (range_m < _NEAR_M) & (np.abs(seen["lateral_m"]) < reach_m))
    return seen[: hit[0]] if len(hit) else seen


def _time_to_reach_s(last: np.void, course: tracks.Course, own: Outline, outline: Outline) -> float:
    """How long the recorded vehicle takes to reach an object that coasts on from a waypoint."""
    after_s = np.arange(0, _COASTING_S, 0.01)
    time_s = course.time_s[0] + last["time_s"] + after_s
    facing = np.exp(1j * np.interp(time_s, course.time_s, course.heading))
    beyond_m = np.maximum(time_s - course.time_s[-1], 0) * course.speed_mps[-1]
    bumper = np.interp(time_s, course.time_s, course.position) + facing * beyond_m
    other = complex(last["x_m"], last["y_m"]) + complex(last["vx_mps"], last["vy_mps"]) * after_s
    turned = np.exp(1j * last["heading_rad"]) / facing
    touching = gap_between(own, outline, (other - bumper) / facing, turned) <= 0
    return float(after_s[touching].min(initial=np.inf))
