"""Closes the loop on a recorded drive that is no test: its traffic keeps its course."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from brakeguard.model.objects import slots
from brakeguard.model.result import Clause, Result
from brakeguard.model.run import Floats, Run
from brakeguard.model.trace import with_traces
from brakeguard.model.vehicle import Vehicle
from brakeguard.rules.limit import provided
from brakeguard.rules.limits import reading
from brakeguard.simulation import recorded, stops, tracks, traffic
from brakeguard.simulation.contact import Pass
from brakeguard.simulation.expectations import Expectations, values_of
from brakeguard.simulation.loop import LONGEST_S, Driven, close_loop
from brakeguard.simulation.model import outline_of
from brakeguard.simulation.scenario import Driver, Scenario, integral
from brakeguard.simulation.traffic import Track
from brakeguard.targets import Target

# Recorded speeds move in steps, which the vehicle must not take for jolts.
_SMOOTHING_S = 0.5
# The brakes let go this long after a recorded system's demand.
_RELEASE_S = 0.5
_LONGEST_ROW_MS = 50
_FAR_BEHIND_M = 50.0


def drive_again(run: Run, vehicle: Vehicle, target: Target) -> tuple[Result, Driven]:
    """Drives as recorded, but for what `target` brakes. The result passes if nothing is hit."""
    run.channel("speed_kmh")  # raises if it was not recorded
    course = tracks.Course.of(run, _smoothed_kmh(run))
    own = outline_of(vehicle)
    found = traffic.tracks_in(run, course, own) if slots(run) else []
    hit_s = min((each.reached_s for each in found if each.hit), default=math.inf)
    found = [each for each in found if each.start_s <= hit_s]
    placed = traffic.in_slots(found)
    length_s = min(float(run.time_s[-1] - run.time_s[0]), hit_s)
    scenario = Scenario(
        _driver(run, vehicle, course, hit_s),
        length_s,
        stops.LONGEST_STOP_S if any(math.isinf(each.end_s) for each in placed) else 0.0,
        traffic.actors_of(placed),
        recorded.faults_in(run),
        row_ms=min(10 * math.ceil(length_s / LONGEST_S) or 10, _LONGEST_ROW_MS),
        name=run.name,
        road_grip=recorded.road_grip_in(run, vehicle),
    )
    driven = close_loop(scenario, vehicle, target, start_s=float(run.time_s[0]))
    time_s = np.arange(len(driven.rows)) * scenario.row_ms / 1000
    passes = [(track, track.passage(time_s, driven.rows, own)) for track in placed]
    clauses, values = _judged(passes, driven, seen=bool(slots(run)))
    result = Result(
        name=run.name,
        values=values,
        clauses=clauses,
        mode="closed loop",
        origin=run.origin,
        vehicle=vehicle.name,
        assumptions=(
            *run.notes,
            *_assumed(run, vehicle, placed, len(found) - len(placed)),
            *_left_behind(course, driven, length_s),
        ),
        inputs={str(run.path): run.sha256} if run.path else {},
    )
    return with_traces(result, [driven.trace]), driven


def _smoothed_kmh(run: Run) -> Floats:
    time_s = run.time_s
    speed_kmh = np.maximum(tracks.level(run, "speed_kmh", time_s), 0.0)
    if len(time_s) < 2:
        return speed_kmh
    half_s = _SMOOTHING_S / 2
    before, after = (np.clip(time_s + shift, time_s[0], time_s[-1]) for shift in (-half_s, half_s))
    summed = integral(time_s, speed_kmh)
    return np.asarray(
        (np.interp(after, time_s, summed) - np.interp(before, time_s, summed)) / (after - before)
    )


def _driver(run: Run, vehicle: Vehicle, course: tracks.Course, hit_s: float) -> Driver:
    """Neither a recorded system's braking nor a recorded impact may slow the vehicle."""
    time_s = course.time_s - course.time_s[0]
    speeds = np.column_stack((time_s, course.speed_mps * 3.6))
    withheld = np.zeros(len(time_s), bool)
    if "brake_demand_mps2" in run:
        demanded = run.channel("brake_demand_mps2").held(course.time_s) > reading.IDLE_MPS2
        withheld = time_s - np.maximum.accumulate(np.where(demanded, time_s, -np.inf)) <= _RELEASE_S
    return replace(
        recorded.driver_in(run, vehicle),
        speed_kmh=speeds if math.isinf(hit_s) else _up_to(hit_s, speeds),
        curvature_per_m=np.column_stack((time_s, course.curvature_per_m)),
        recorded=True,
        withheld=np.column_stack((time_s, withheld)),
    )


def _up_to(hit_s: float, speeds: Floats) -> Floats:
    """The speed until an impact shows in it. From there the driver brakes on as before."""
    last_s = max(hit_s - _SMOOTHING_S / 2, 0.0)
    before_kmh, last_kmh = np.interp((last_s - _SMOOTHING_S, last_s), *speeds.T).tolist()
    ending = [(last_s, last_kmh)]
    if before_kmh > last_kmh > 0:
        ending.append((last_s + _SMOOTHING_S * last_kmh / (before_kmh - last_kmh), 0.0))
    return np.concatenate((speeds[speeds[:, 0] < last_s], ending))


def _judged(
    passes: Sequence[tuple[Track, Pass]], driven: Driven, *, seen: bool
) -> tuple[tuple[Clause, ...], dict[str, float]]:
    """Contact with an object that the recording had lost by then is only presumed."""
    if not seen:
        return (provided("recording", "has the columns of an object", False),), {}
    start_s = driven.trace.start_s
    shown: list[tuple[str, Pass]] = []
    doubts: list[Clause] = []
    for track, passage in passes:
        if passage.contact_s is None:
            shown.append((track.name, passage))
        elif track.touched or passage.contact_s <= track.last_seen_s:
            shown.append((track.name, replace(passage, contact_s=start_s + passage.contact_s)))
        else:
            what = (
                f"shows whether {track.name} is hit: it is last seen at "
                f"{start_s + track.last_seen_s:.2f} s, and would be reached "
                f"{passage.contact_s - track.last_seen_s:.2f} s later"
            )
            doubts.append(provided("recording", what, False))
    values = values_of([passage for _, passage in shown])
    if doubts and "contact_s" not in values:
        return tuple(doubts), {}
    return tuple(Expectations().clauses(shown, ())), values


def _assumed(run: Run, vehicle: Vehicle, placed: Sequence[Track], left_out: int) -> Iterator[str]:
    yield "the driver brakes and steers as recorded, and the ECU's braking comes on top"
    if (
        "brake_demand_mps2" in run
        and run.channel("brake_demand_mps2").values.max() > reading.IDLE_MPS2
    ):
        yield "while the recorded system braked, the driver holds the speed"
    if any(each.hit for each in placed):
        yield "the recording is used up to its first hit, from where all moves on as before"
    if any(each.stale and math.isfinite(each.nearest_m) for each in placed):
        yield "the end of a track that ignores our own braking is the radar's guess, and left out"
    if "yaw_rate_dps" not in run:
        yield "no yaw_rate_dps: straight road"
    if "road_grip" in run:
        yield f"the tyres' grip is the model's {vehicle.model['grip']:g}, whatever road_grip says"
    if left_out:
        yield "some tracks are left out where over 8 overlap; those nearest our path are kept"


def _left_behind(course: tracks.Course, driven: Driven, length_s: float) -> Iterator[str]:
    time_s, end_s = driven.run.time_s, course.time_s[0] + length_s
    driven_m = np.interp(end_s, time_s, integral(time_s, driven.run["speed_kmh"] / 3.6))
    if np.interp(end_s, course.time_s, course.distance_m) - driven_m > _FAR_BEHIND_M:
        yield (
            f"after a braking, the vehicle ends over {_FAR_BEHIND_M:g} m behind the recorded one; "
            "test what follows with --from"
        )
