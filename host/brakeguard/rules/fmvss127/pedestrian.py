"""FMVSS 127 S8: the pedestrian tests. S5.2.3 sets no order for the warning and the braking."""

import math
from dataclasses import replace

import numpy as np

from brakeguard.model.result import Clause
from brakeguard.rules import aebs, conditions, onsets, series, tracks
from brakeguard.rules.approach import Approach, at_ttc, to_road_user
from brakeguard.rules.case import Case, Findings
from brakeguard.rules.fmvss127 import procedure, warning
from brakeguard.rules.fmvss127.lead import automatic_deceleration, braking_onset_s, phases_of
from brakeguard.rules.limit import Limit, not_shown
from brakeguard.rules.limits import fmvss127, reading
from brakeguard.rules.limits.fmvss127 import Pedestrian
from brakeguard.rules.phases import require_warnings
from brakeguard.rules.series import Span
from brakeguard.rules.walk import WINDOW_S, Walk, walk_in


def pedestrian(case: Case) -> Findings:
    """The scenario is the listed one that the pedestrian's motion is nearest to."""
    run, assumptions = case.run, require_warnings(case.run)
    approach = to_road_user(case, "pedestrian", at_ttc(fmvss127.PEDESTRIAN_START_TTC_S))
    approach = _until_outpaced(approach)
    phases, walk = phases_of(approach), walk_in(approach)
    name = _scenario(case, walk)
    scenario = fmvss127.PEDESTRIANS[name]
    conduct, before = scenario.conduct, onsets.before_intervention(approach, phases)
    automatic = automatic_deceleration(approach, phases, approach.end_s)
    onset_s = braking_onset_s(automatic)
    cues_s = [each for each in (*warning.onsets_s(phases)[-1:], onset_s) if each is not None]
    unbraked = Span(before.start_s, conditions.unbraked(approach, phases).end_s)
    clauses = [
        *procedure.surroundings(run, approach.start_s),
        not_shown(scenario.setup, "the mannequin, its starting place and any obstruction"),
        procedure.speed_held(run, before, scenario.own_kmh, conduct),
        conditions.straight(run, unbraked, conduct.path),
        *_pedestrian_speed(approach, walk, name),
        _overlap(case, approach, walk, scenario, before.end_s),
        *procedure.accelerator_released(case, min(cues_s, default=None), approach.end_s, conduct),
        procedure.no_manual_braking(run, approach.span, conduct),
        *conditions.to_the_end(approach, conduct.completion),
        *warning.requirements(approach, phases, "S5.2.1"),
        fmvss127.BRAKING_ONSET.under("S5.2.2").requirement(float(automatic.values.max())),
        aebs.no_contact(approach, "S5.2.3"),
    ]
    return aebs.findings(approach, phases, clauses, assumptions)


def _until_outpaced(approach: Approach) -> Approach:
    """S8.5.4, for a pedestrian who still stood at the start. One who is hit moves on too."""
    moving = approach.motion
    ahead_kmh = series.smoothed(moving.target_kmh, WINDOW_S / 2).values
    outpaced = (ahead_kmh > reading.MOVING_TARGET.least) & (
        moving.own_kmh - ahead_kmh <= reading.STANDSTILL_KMH
    )
    until_s = min(approach.end_s - (WINDOW_S if approach.contact else 0), moving.lost_s)
    testing = (moving.time_s > approach.start_s) & (moving.time_s < until_s)
    end_s = series.onset(moving.time_s, outpaced & testing, reading.SETTLED_S)
    if end_s is None:
        return approach
    return replace(approach, end_s=end_s, finished=True, contact=False)


def _scenario(case: Case, walk: Walk) -> str:
    def distance(name: str) -> float:
        scenario = fmvss127.PEDESTRIANS[name]
        return math.dist(walk.kmh(walk.windows()[-1]), (scenario.across_kmh, scenario.ahead_kmh))

    name = min(fmvss127.PEDESTRIANS, key=distance)
    parked = any(each.kind == "vehicle" and each.approached for each in tracks.tracks(case.run))
    return "obstructed child" if name == "from the right" and parked else name


def _pedestrian_speed(approach: Approach, walk: Walk, name: str) -> list[Clause]:
    """Its speed along its way, and that it has next to none in any other direction."""
    scenario = fmvss127.PEDESTRIANS[name]
    error = Limit(scenario.motion, f"speed error, pedestrian {name}", "km/h")
    if approach.motion.lateral_m is None and not scenario.ahead_kmh:
        return [error.unchecked("no lateral_m")]
    listed_kmh = np.array([scenario.across_kmh, scenario.ahead_kmh])
    errors_kmh = walk.errors_kmh(*listed_kmh)
    if not listed_kmh.any():
        return [error.at_most(reading.STATIONARY_TARGET.most).condition(errors_kmh.max())]
    astray = Limit(scenario.setup, "its speed off its way", "km/h")
    return [
        error.at_most(fmvss127.PEDESTRIAN_TOLERANCE_KMH).condition(
            round(errors_kmh[listed_kmh != 0].max(), 2)
        ),
        astray.at_most(reading.STATIONARY_TARGET.most).condition(errors_kmh[listed_kmh == 0].max()),
    ]


def _overlap(
    case: Case, approach: Approach, walk: Walk, scenario: Pedestrian, reaction_s: float
) -> Clause:
    """S8.1.2: where it would meet the front if the vehicle kept its speed from `reaction_s`."""
    moving = approach.motion
    error = Limit("S8.1.2", "point of impact", "m", most=fmvss127.OVERLAP_TOLERANCE_M)
    if moving.lateral_m is None:
        return error.unchecked("no lateral_m")
    side_m = series.mean(moving.lateral_m, reaction_s - WINDOW_S, reaction_s)
    if scenario.across_kmh:
        side_m = walk.across_at_m(reaction_s + moving.ttc_at(reaction_s))
    off_m, overlap_pct = min(
        (abs(side_m - scenario.lateral_m(each, case.vehicle.width_m)), each)
        for each in scenario.overlaps_pct
    )
    what = f"point of impact, from {overlap_pct} % overlap"
    return Limit(error.paragraph, what, error.unit, most=error.most).condition(round(off_m, 3))
