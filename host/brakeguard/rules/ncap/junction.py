"""Euro NCAP's junction tests, 2026: a turn across an oncoming target's path, and a crossing target.

A run holds no heading, so the target's is taken from the test, and the own one from the yaw rate.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from brakeguard.model.outlines import Outline
from brakeguard.model.result import Clause
from brakeguard.model.run import Channel, Floats, Run
from brakeguard.rules import conditions, series, tracks
from brakeguard.rules.approach import Approach, at_ttc
from brakeguard.rules.case import Case, Findings, NothingToJudge
from brakeguard.rules.limit import Limit, not_shown
from brakeguard.rules.limits import ncap, ncap_paths, reading
from brakeguard.rules.motion import Motion, motion
from brakeguard.rules.ncap import procedure
from brakeguard.rules.ncap.procedure import Observation
from brakeguard.rules.series import KMH_PER_MPS, Span
from brakeguard.rules.tracks import Track

# Outlines this near touch, for all that a recording can tell.
_TOUCHING_M = 0.05
# A turn is found by its yaw rate, and placed on the listed path by its first degrees.
_TURNING_DPS = 3.0
_PLACED_AT_RAD = math.radians(3)
_CROSSING_M = 5.0
# Positions are summed from speed and yaw rate, so the protocol's 0.1 m cannot be shown.
_OFF_PATH = Limit("4.3.2", "own path, off the listed turn", "m", most=0.3)
_TARGET_LANE = Limit("3.1.2", "target's path, to the left of the own lane", "m", 3.0, 4.0)
_ASSUMED = f"the own vehicle is {ncap.OWN_LENGTH_M} m long, and the target keeps its heading"


@dataclass(frozen=True, eq=False)
class _Scene:
    """Both vehicles on the ground, from the own place and heading at the start."""

    time_s: Floats
    own_heading: Floats
    own_x_m: Floats
    own_y_m: Floats
    x_m: Floats
    y_m: Floats
    heading: float
    outline: Outline
    own_width_m: float

    def channel(self, values: Floats) -> Channel:
        return Channel(self.time_s, values)

    @cached_property
    def _own_corners(self) -> tuple[Floats, Floats]:
        """Along and across the target, from its centre."""
        back_m, side_m = ncap.OWN_LENGTH_M, self.own_width_m / 2
        corners = np.array(
            [[side_m * 1j], [-side_m * 1j], [side_m * 1j - back_m], [-side_m * 1j - back_m]]
        )
        apart = self.own_x_m - self.x_m + 1j * (self.own_y_m - self.y_m)
        seen = (apart + corners * np.exp(1j * self.own_heading)) * np.exp(-1j * self.heading)
        return seen.real, seen.imag

    @cached_property
    def beside_m(self) -> Floats:
        """How far the own vehicle is outside the target's path."""
        across = self._own_corners[1]
        return np.asarray(np.maximum(across.min(0), -across.max(0)) - self.outline.width_m / 2)

    @cached_property
    def passed_m(self) -> Floats:
        """How far the target's rear is beyond the own vehicle."""
        return np.asarray(-self._own_corners[0].max(0) - self.outline.length_m / 2)

    @cached_property
    def gap_m(self) -> Floats:
        """The widest gap along any side of either outline; not positive where they meet."""
        turned = self.heading - self.own_heading
        apart = self.x_m - self.own_x_m + 1j * (self.y_m - self.own_y_m)
        centre = apart * np.exp(-1j * self.own_heading) + ncap.OWN_LENGTH_M / 2
        gaps = (
            self.beside_m,
            self.passed_m,
            self._own_corners[0].min(0) - self.outline.length_m / 2,
            np.abs(centre.real) - _half_depth_m(self.outline, turned) - ncap.OWN_LENGTH_M / 2,
            np.abs(centre.imag)
            - _half_depth_m(self.outline, turned + math.pi / 2)
            - self.own_width_m / 2,
        )
        return np.asarray(np.max(gaps, axis=0))


def turning(test: str, case: Case) -> Findings:
    """CCFtap and CMFtap, from 1 s before the turn."""
    run, target = case.run, ncap.target_of(test)
    track = _track(run, crosses=False)
    moving, turning_s = motion(run.channel("speed_kmh"), track), _turning_s(run, track)
    own_kmh = series.mean(moving.speed_kmh, turning_s - 1, turning_s)
    turn = ncap_paths.turn(
        procedure.nearest_speeds(ncap.GRIDS["2026"][test], own_kmh, 0)[0].speed_kmh
    )
    driven = series.distance_m(moving.speed_kmh)
    heading = _heading(run, turning_s - 2)
    placed_s = series.reaches(heading, _PLACED_AT_RAD)
    if placed_s is None:
        raise NothingToJudge("the vehicle turns left")
    steer_m = series.at(driven, placed_s) - np.interp(
        _PLACED_AT_RAD, turn.heading_rad, turn.distance_m
    )
    steer_s = series.reaches(driven, float(steer_m)) or turning_s
    scene = _scene(case, track, steer_s - ncap.TURN_T0_S, math.pi, target.outline)
    seen = Observation(test, case, _approach(run, moving, scene), steer_s - ncap.TURN_T0_S)

    steady = seen.steady
    x_m, x_mps = series.trend(scene.channel(scene.x_m), *steady)
    [cell] = procedure.nearest_speeds(seen.grid, seen.speed_kmh, -x_mps * KMH_PER_MPS)
    steer_x_m = series.at(scene.channel(scene.own_x_m), steer_s)
    meeting_m, meeting_x_m = turn.meeting(target)
    due_s = (x_m - target.outline.length_m / 2 - steer_x_m - meeting_x_m) / max(-x_mps, 1.0)
    left_m = steer_m + meeting_m - series.at(driven, steady.end_s)
    along_m = series.resampled(driven, scene.time_s) - steer_m
    off_m = np.hypot(
        scene.own_x_m - steer_x_m - np.interp(along_m, turn.distance_m, turn.x_m),
        scene.own_y_m - np.interp(along_m, turn.distance_m, turn.y_m),
    )
    end_s, on_the_turn = seen.approach.end_s, (along_m >= 0) & (scene.time_s <= steady.end_s)
    clauses = [
        conditions.straight(run, Span(seen.t0_s, steer_s), seen.edition.conditions),
        _OFF_PATH.condition(float(off_m[on_the_turn].max(initial=0))),
        procedure.target_speed(seen, cell).condition(round(-x_mps * KMH_PER_MPS, 1)),
        _TARGET_LANE.condition(series.mean(scene.channel(scene.y_m), end_s - 1, end_s)),
        ncap.PATH_ERROR.condition(round(left_m - due_s * seen.speed_kmh / KMH_PER_MPS, 2)),
    ]
    return _findings(seen, cell, scene, clauses)


def crossing(test: str, case: Case) -> Findings:
    """CCCscp and CMCscp, from 3.5 s before the collision."""
    run, target = case.run, ncap.target_of(test)
    track = _track(run, crosses=True)
    moving = motion(run.channel("speed_kmh"), track)
    start_s = at_ttc(ncap.CROSSING_T0_S)(moving)
    leftwards = -math.copysign(1, series.mean(_lateral(track), start_s, start_s + 0.5))
    scene = _scene(case, track, start_s, leftwards * math.pi / 2, target.outline)
    seen = Observation(test, case, _approach(run, moving, scene), start_s)

    steady = seen.steady
    y_m, y_mps = series.trend(scene.channel(leftwards * scene.y_m), *steady)
    [cell] = procedure.nearest_speeds(seen.grid, seen.speed_kmh, y_mps * KMH_PER_MPS)
    ahead_m, short_m = ncap_paths.crossing_point(target, case.vehicle.width_m)
    left_m = series.latest(scene.channel(scene.x_m - scene.own_x_m), steady.end_s, 1.0) - ahead_m
    error_s = left_m * KMH_PER_MPS / max(seen.speed_kmh, 1.0) + (y_m + short_m) / max(y_mps, 1.0)
    clauses = [
        not_shown("3.1.3", "the parked cars of the standard range"),
        conditions.straight(run, steady, seen.edition.conditions),
        procedure.target_speed(seen, cell).condition(round(y_mps * KMH_PER_MPS, 1)),
        ncap.TIME_ERROR.condition(round(error_s, 2)),
    ]
    return _findings(seen, cell, scene, clauses)


def _findings(seen: Observation, cell: ncap.Cell, scene: _Scene, clauses: list[Clause]) -> Findings:
    """A range says little about a target that passes by, so the least one is the outlines' gap."""
    approach = seen.approach
    gap_m = float(series.within(scene.channel(scene.gap_m), *approach.span).values.min())
    least = {"least_range_m": 0.0 if approach.contact else gap_m} if approach.decided else {}
    return procedure.findings(seen, cell, clauses, least, [_ASSUMED])


def _track(run: Run, *, crosses: bool) -> Track:
    """The target is the object that moves furthest: across the path, or towards the vehicle."""
    for column in ("range_m", "lateral_m"):
        run.channel(column)  # raises if it was not recorded
    driven = series.distance_m(run.channel("speed_kmh"))

    def moved_m(track: Track) -> float:
        if crosses:
            return float(np.ptp(_lateral(track).values))
        return float(np.ptp(track.range_m.values + series.resampled(driven, track.range_m.time_s)))

    track = max(tracks.tracks(run), key=moved_m, default=None)
    if track is None or moved_m(track) < _CROSSING_M:
        raise NothingToJudge("a moving target is recorded")
    return track


def _lateral(track: Track) -> Channel:
    if track.lateral_m is None:
        raise NothingToJudge("the target's lateral_m is recorded")
    return track.lateral_m


def _turning_s(run: Run, track: Track) -> float:
    """When the last left turn starts before the target is nearest."""
    yaw = series.smoothed(run.channel("yaw_rate_dps"), 0.2)
    apart_m = np.hypot(track.range_m.values, _lateral(track).values)
    nearest_s = track.range_m.time_s[apart_m.argmin()]
    turns = series.lasting(yaw.time_s, yaw.values > _TURNING_DPS, reading.SETTLED_S, 1.0)
    starts_s = [turn.start_s for turn in turns if turn.start_s < nearest_s]
    if not starts_s:
        raise NothingToJudge("the vehicle turns left")
    return starts_s[-1]


def _heading(run: Run, from_s: float) -> Channel:
    """From the heading at `from_s`. With no yaw rate, the vehicle drives straight on."""
    if "yaw_rate_dps" not in run:
        return Channel(np.array([from_s]), np.zeros(1))
    degrees = series.integral(series.within(run.channel("yaw_rate_dps"), from_s))
    return Channel(degrees.time_s, np.radians(degrees.values))


def _half_depth_m(outline: Outline, turned: Floats) -> Floats:
    """From the centre to the furthest corner, along a line that the outline is turned from."""
    return (
        outline.length_m * np.abs(np.cos(turned)) + outline.width_m * np.abs(np.sin(turned))
    ) / 2


def _scene(case: Case, track: Track, start_s: float, heading: float, outline: Outline) -> _Scene:
    if track.seen.start_s > start_s + reading.SETTLED_S or track.seen.end_s < start_s + 1:
        raise NothingToJudge("the target is recorded from T0")
    range_m = series.within(track.range_m, start_s)
    time_s = range_m.time_s
    own_heading = series.resampled(_heading(case.run, start_s), time_s)
    speed_mps = series.resampled(case.run.channel("speed_kmh"), time_s) / KMH_PER_MPS
    own_x_m, own_y_m = (
        series.integral(Channel(time_s, speed_mps * part(own_heading))).values
        for part in (np.cos, np.sin)
    )
    # The rear axle moves along the heading, and the bumper swings out.
    own_x_m = own_x_m + ncap.REAR_AXLE_M * (np.cos(own_heading) - 1)
    own_y_m = own_y_m + ncap.REAR_AXLE_M * np.sin(own_heading)
    ahead_m = range_m.values + _half_depth_m(outline, heading - own_heading)
    apart = (ahead_m + 1j * series.resampled(_lateral(track), time_s)) * np.exp(1j * own_heading)
    x_m, y_m = own_x_m + apart.real, own_y_m + apart.imag
    width_m = case.vehicle.width_m
    return _Scene(time_s, own_heading, own_x_m, own_y_m, x_m, y_m, heading, outline, width_m)


def _approach(run: Run, moving: Motion, scene: _Scene) -> Approach:
    """4.3.2: it ends with contact, when the target has passed, or at rest outside its path."""
    time_s = scene.time_s
    touching = series.smoothed(scene.channel(scene.gap_m), 0.05).values <= _TOUCHING_M
    still = series.resampled(moving.speed_kmh, time_s) <= reading.STANDSTILL_KMH
    ends_s = (
        series.onset(time_s, scene.passed_m > _TOUCHING_M, reading.PULSE_S),
        series.onset(time_s, still & (scene.beside_m > _TOUCHING_M), reading.SETTLED_S),
    )
    end_s = min((each for each in ends_s if each is not None), default=None)
    contact_s = series.onset(time_s, touching, 0.0)
    start_s = float(time_s[0])
    if contact_s is not None and (end_s is None or contact_s <= end_s):
        return Approach(run, moving, start_s, contact_s, finished=True, contact=True)
    finished = end_s is not None
    return Approach(run, moving, start_s, end_s or float(time_s[-1]), finished, contact=False)
