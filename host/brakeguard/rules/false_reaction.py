"""The tests in which the system must stay quiet: R131 6.8, and that of R152."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from brakeguard.model.outlines import OUTLINES
from brakeguard.model.plot import Mark, Plot, line
from brakeguard.model.result import Clause
from brakeguard.model.run import Channel, Run
from brakeguard.rules import conditions, events, series, tracks
from brakeguard.rules.case import Case, Findings
from brakeguard.rules.limit import Limit, not_shown, provided
from brakeguard.rules.limits import r131, r152, reading
from brakeguard.rules.phases import Braking, braking_of, require_warnings, undemanded
from brakeguard.rules.series import Span

_LAYOUT_TOLERANCE_M = 0.5
_ABREAST_M = 2.0


def r131_false_reaction(case: Case) -> Findings:
    """6.8: between two parked cars at 50 km/h."""
    run = case.run
    assumptions = require_warnings(run)
    braking = braking_of(run)
    warned = _while_driving(run, events.warned(run))
    braked = _while_driving(run, braking.reactions(r131.EMERGENCY_DEMAND_MPS2))
    layout, drive, span = _between_cars(case, r131.PARKED_GAP_M, [*warned, *braked], "6.8.1")
    clauses = [
        *layout,
        provided("6.8.2", "driven for 60 m, up to the cars", drive),
        conditions.held(r131.PASSING_SPEED, run.channel("speed_kmh"), span),
        *conditions.controls_left_alone(run, span, "6.8.2"),
        *_quiet(run, braking, span, warned, braked, "6.8.3"),
    ]
    if case.edition == "02":
        clauses = [replace(clause, paragraph="false reaction") for clause in clauses]
        clauses.append(not_shown("Annex 3, Appendix 2", "further scenarios", "not in this test"))
    return findings(run, braking, clauses, assumptions)


def r152_false_reaction(case: Case) -> Findings:
    """Any of the four scenarios. The driver steers in them, and may brake."""
    run = case.run
    assumptions = require_warnings(run)
    braking = braking_of(run)
    braked = braking.reactions(r152.EMERGENCY_DEMAND_MPS2 if braking.estimated else 0)
    warned = _while_driving(run, events.warned(run))
    active = Limit("false reaction", "top speed", "km/h", least=r152.LOWEST_SPEED_KMH["car"])
    ahead = "an object is approached"
    speed = series.despiked(run.channel("speed_kmh"), 0.1)
    driven_s = speed.time_s[speed.values >= min(active.least, speed.values.max())]
    driving = Span(float(driven_s[0]), float(driven_s[-1]))
    clauses = [
        not_shown("false reaction", "the scenario's layout"),
        active.condition(float(speed.values.max())),
        provided("false reaction", ahead, any(track.approached for track in tracks.tracks(run)))
        if tracks.has_objects(run)
        else not_shown("false reaction", ahead, "no range_m"),
        *_quiet(run, braking, driving, warned, braked, "false reaction"),
    ]
    return findings(run, braking, clauses, assumptions)


def _while_driving(run: Run, spans: list[Span]) -> list[Span]:
    """Leaves out the lamp check before driving off."""
    speed = run.channel("speed_kmh")
    return [
        span
        for span in spans
        if series.largest(speed, span, reading.SETTLED_S) > reading.STANDSTILL_KMH
    ]


def _quiet(
    run: Run, braking: Braking, span: Span, warned: list[Span], braked: list[Span], paragraph: str
) -> list[Clause]:
    """What could hide a reaction during `span` matters only where none is seen."""
    return [
        *([] if warned or braked else _nothing_hidden(run, braking, span, paragraph)),
        Limit(paragraph, "collision warnings", most=0).requirement(len(warned)),
        Limit(paragraph, "emergency brakings", most=0).requirement(len(braked)),
    ]


def _nothing_hidden(run: Run, braking: Braking, span: Span, paragraph: str) -> list[Clause]:
    """A gap could hide a reaction, and so could a demand channel that is not connected."""
    gap = reading.LONGEST_GAP.under(paragraph)
    clauses = [conditions.unbroken(run, conditions.OUTPUT_COLUMNS, span, gap)]
    if "pedal_force_n" in run:
        pedal = run.channel("pedal_force_n")
        if any(
            series.largest(pedal, hard, reading.PULSE_S) <= reading.PEDAL_FORCE.most
            for hard in undemanded(run, braking, span)
        ):
            clauses.append(
                provided(paragraph, "the demand or the pedal explains the braking", False)
            )
    return clauses


def _between_cars(
    case: Case, gap_m: float, reactions: list[Span], paragraph: str
) -> tuple[list[Clause], bool, Span]:
    """The cars' layout, whether the drive is long enough, and when its conditions must hold.

    That is over the last 60 m before the cars, until a reaction, which spoils no run.
    """
    driven = series.distance_m(case.run.channel("speed_kmh"))
    # A narrower gap only makes the test harder, so long as the vehicle fits.
    gap = Limit(paragraph, "gap between the cars", "m", case.vehicle.width_m)
    layout, cars_m, _ = parked_cars(case, driven, gap.at_most(gap_m + _LAYOUT_TOLERANCE_M))
    reaction_s = min((span.start_s for span in reactions), default=math.inf)
    if cars_m is None:
        start_m, end_m = 0.0, max(float(driven.values[-1]), r131.PASSING_DISTANCE_M)
    else:
        start_m, end_m = cars_m - r131.PASSING_DISTANCE_M, cars_m
    last_s = float(driven.time_s[-1])
    start_s, end_s = (series.reaches(driven, place_m) for place_m in (start_m, end_m))
    reacted = bool(reactions)
    enough = round(start_m, 1) >= 0 and (reacted or round(driven.values[-1] - end_m, 1) >= 0)
    until_s = min(last_s if end_s is None else end_s, reaction_s)
    return layout, enough, Span(min(until_s if start_s is None else start_s, until_s), until_s)


class ParkedCars(NamedTuple):
    """How far along the drive they stand, and to the left their middle is (NaN if not known)."""

    clauses: list[Clause]
    along_m: float | None = None
    centre_m: float = math.nan


def parked_cars(case: Case, driven: Channel, gap: Limit) -> ParkedCars:
    abreast = Limit(gap.paragraph, "their rears are in line", "m", most=_ABREAST_M)
    places = [place(track, driven) for track in tracks.tracks(case.run) if track.approached]
    if not places:
        return ParkedCars([gap.unchecked("no object recorded")])
    pairs = [(left, right) for left in places for right in places if left[1] > 0 > right[1]]
    if not pairs:
        along_m, side_m = min(places, key=lambda each: abs(each[1]))
        clear = _clear(case, side_m, gap.paragraph)
        return ParkedCars([gap.unchecked("one car recorded"), *clear], along_m)
    left, right = min(pairs, key=lambda pair: math.dist(*pair))
    clauses = [
        gap.condition(left[1] - right[1] - OUTLINES["vehicle"].width_m),
        abreast.condition(abs(left[0] - right[0])),
        *_clear(case, min(left[1], -right[1]), gap.paragraph),
    ]
    return ParkedCars(clauses, min(left[0], right[0]), (left[1] + right[1]) / 2)


def place(track: tracks.Track, driven: Channel) -> tuple[float, float]:
    """Where a parked car stands: along the drive, and to the left (NaN if not recorded)."""
    along_m = track.range_m.values + series.resampled(driven, track.range_m.time_s)
    side_m = math.nan if track.lateral_m is None else np.median(track.lateral_m.values)
    return float(np.median(along_m[track.range_m.values >= track.range_m.values.mean()])), float(
        side_m
    )


def _clear(case: Case, side_m: float, paragraph: str) -> list[Clause]:
    clearance = Limit(paragraph, "clearance from the nearer car", "m", least=0)
    if math.isnan(side_m):
        return [clearance.unchecked("no lateral_m")]
    return [clearance.condition(abs(side_m) - OUTLINES["vehicle"].reach_m(case.vehicle.width_m))]


def findings(run: Run, braking: Braking, clauses: list[Clause], assumed: list[str]) -> Findings:
    def plots() -> list[Plot]:
        speed = run.channel("speed_kmh")
        marks = tuple(Mark("warning", span.start_s) for span in events.warned(run))
        own = line("own", speed.time_s, speed.values)
        label = "deceleration" if braking.estimated else "demand"
        brakes = line(label, braking.mps2.time_s, braking.mps2.values)
        return [
            Plot("Speed", "time (s)", "speed (km/h)", (own,), marks),
            Plot("Braking", "time (s)", "deceleration (m/s2)", (brakes,), marks),
        ]

    values = {"peak_braking_mps2": float(braking.mps2.values.max())}
    return Findings(clauses, values, [*assumed, *braking.assumptions], plots)
