"""FMVSS 127 S9: over a steel trench plate, and between two parked cars. A warning is no failure."""

from typing import NamedTuple

import numpy as np

from brakeguard.model.outlines import OUTLINES
from brakeguard.model.result import Clause
from brakeguard.model.run import Channel, Run
from brakeguard.rules import conditions, events, false_reaction, onsets, series, tracks
from brakeguard.rules.case import Case, Findings
from brakeguard.rules.fmvss127 import procedure
from brakeguard.rules.limit import not_shown, provided
from brakeguard.rules.limits import fmvss127, reading
from brakeguard.rules.limits.fmvss127 import Conduct
from brakeguard.rules.phases import Braking, braking_of
from brakeguard.rules.series import KMH_PER_MPS, Span

_CAR_M = OUTLINES["vehicle"].length_m
# The own length is not declared, so braking counts until the longest light vehicle is through.
_LONGEST_M = 7.0


class _Course(NamedTuple):
    """Places along the drive: the plate or the cars, and from there how far the test goes on.

    The recording must reach `shown_m`, and braking counts up to `counted_m`.
    """

    object_m: float | None
    shown_m: float = 0.0
    counted_m: float = 0.0


def trench_plate(case: Case) -> Findings:
    """S9.2. A sensor need not report the plate, so its place may be unknown."""
    run = case.run
    plate = tracks.target(run, "unknown") if tracks.has_objects(run) else None
    setup = [not_shown("S9.2.1", "the plate, and that the sensor faced it")]
    if plate is None or not plate.approached or plate.beside_path_m:
        return _findings(case, fmvss127.TRENCH_PLATE, _Course(None), setup)
    along_m, side_m = false_reaction.place(plate, series.distance_m(run.channel("speed_kmh")))
    setup = [not_shown("S9.2.1", "the plate's size"), _centred(side_m, fmvss127.TRENCH_PLATE)]
    return _findings(case, fmvss127.TRENCH_PLATE, _Course(along_m), setup)


def pass_through(case: Case) -> Findings:
    """S9.3."""
    driven = series.distance_m(case.run.channel("speed_kmh"))
    cars = false_reaction.parked_cars(case, driven, fmvss127.PARKED_GAP)
    setup = [*cars.clauses, _centred(cars.centre_m, fmvss127.PASS_THROUGH)]
    course = _Course(cars.along_m, _CAR_M, _CAR_M + _LONGEST_M)
    return _findings(case, fmvss127.PASS_THROUGH, course, setup)


def _centred(side_m: float, conduct: Conduct) -> Clause:
    offset = fmvss127.OFFSET.under(conduct.path)
    return offset.unchecked("not recorded") if np.isnan(side_m) else offset.condition(abs(side_m))


def _findings(case: Case, conduct: Conduct, course: _Course, setup: list[Clause]) -> Findings:
    run, braking = case.run, braking_of(case.run)
    driven = series.distance_m(run.channel("speed_kmh"))
    span, from_l0, through = _test_span(run, driven, course)
    pedal_s = onsets.pedal_s(run, span, fmvss127.PEDAL_ONSET_N)
    added_mps2 = _added_mps2(run, braking, span, pedal_s)

    warned_s = [on.start_s for on in events.warned(run) if span.start_s <= on.start_s < span.end_s]
    cues_s = warned_s[:1]
    manual = [procedure.no_manual_braking(run, span, conduct)]
    if pedal_s is not None:
        cues_s.append(pedal_s - (fmvss127.RELEASE_TTC_S - fmvss127.PEDAL_TTC.nominal))
        manual = [_pedal_in_place(driven, course, pedal_s, conduct), procedure.brake_robot()]
    braked_s = [on.start_s for on in braking.spans() if on.end_s > span.start_s]
    until_s = min([span.end_s, *cues_s, *braked_s])
    steady = Span(min(span.start_s, until_s - 1), until_s)
    gap = reading.LONGEST_GAP.under(conduct.completion)
    clauses = [
        *procedure.surroundings(run, span.start_s),
        *setup,
        provided("S9.1", "recorded from 5 s to collision", from_l0),
        procedure.speed_held(run, steady, (fmvss127.PASSING_KMH, fmvss127.PASSING_KMH), conduct),
        conditions.straight(run, steady, conduct.path),
        *procedure.accelerator_released(case, min(cues_s, default=None), span.end_s, conduct),
        *manual,
        provided(
            conduct.completion,
            "recorded until through, or falsely braked",
            through or not fmvss127.ADDED_DECEL.admits(added_mps2),
        ),
        conditions.unbroken(run, conditions.OUTCOME_COLUMNS, span, gap),
        fmvss127.ADDED_DECEL.requirement(added_mps2),
    ]
    return false_reaction.findings(run, braking, clauses, [])


def _test_span(run: Run, driven: Channel, course: _Course) -> tuple[Span, bool, bool]:
    """From L0 to the end, and whether the recording has each. With no object, it is all test."""
    speed = run.channel("speed_kmh")
    first_s, last_s, length_m = speed.time_s[0], speed.time_s[-1], float(driven.values[-1])
    l0_m = fmvss127.START_TTC_S * fmvss127.PASSING_KMH / KMH_PER_MPS
    if course.object_m is None:
        return Span(float(first_s), float(last_s)), True, round(length_m - l0_m, 1) >= 0
    start_s = series.reaches(driven, course.object_m - l0_m)
    end_s = series.reaches(driven, course.object_m + course.counted_m)
    span = Span(float(last_s if start_s is None else start_s), float(end_s or last_s))
    through = round(length_m - course.object_m - course.shown_m, 1) >= 0
    return span, round(course.object_m - l0_m, 1) >= 0, through


def _pedal_in_place(driven: Channel, course: _Course, pedal_s: float, conduct: Conduct) -> Clause:
    """At the headway L1.1."""
    limit = fmvss127.PEDAL_TTC.under(conduct.manual_braking)
    if course.object_m is None:
        return limit.unchecked("no object recorded")
    left_m = course.object_m - series.at(driven, pedal_s)
    return limit.condition(round(left_m * KMH_PER_MPS / fmvss127.PASSING_KMH, 2))


def _added_mps2(run: Run, braking: Braking, span: Span, pedal_s: float | None) -> float:
    """S5.3: the peak beyond what the pedal gives.

    A demand counts as reached, since a recording may have been made without the system that it is
    from. The pedal is taken to give the 0.4 g that S10 sets it to.
    """
    measured = Braking(series.despiked(onsets.zeroed_deceleration(run, span.start_s), 0.1), True)
    manual_s = np.inf if pedal_s is None else pedal_s
    peaks = [0.0]
    for source in (braking, measured):
        for braked in source.spans():
            start_s, end_s = max(braked.start_s, span.start_s), min(braked.end_s, span.end_s)
            if start_s < min(end_s, manual_s):
                peaks.append(source.peak_mps2(Span(start_s, min(end_s, manual_s))))
            if max(start_s, manual_s) < end_s:
                peak_mps2 = source.peak_mps2(Span(max(start_s, manual_s), end_s))
                peaks.append(peak_mps2 - fmvss127.MANUAL_DECEL_MPS2)
    return max(peaks)
