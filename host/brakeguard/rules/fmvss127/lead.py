"""FMVSS 127 S7: the lead-vehicle tests. A pass is a warning, then braking, and no contact."""

import numpy as np

from brakeguard.model.result import Clause
from brakeguard.model.run import Channel
from brakeguard.rules import aebs, braking_lead, conditions, events, onsets, series
from brakeguard.rules.approach import Approach, at_ttc, to_vehicle
from brakeguard.rules.case import Case, Findings
from brakeguard.rules.fmvss127 import procedure, warning
from brakeguard.rules.limit import not_shown, provided
from brakeguard.rules.limits import fmvss127, reading
from brakeguard.rules.limits.fmvss127 import Conduct
from brakeguard.rules.phases import Phases, from_onset, require_warnings
from brakeguard.rules.series import Span

# The lead's deceleration is read over this long.
_SLOPE_S = 0.5


def stopped(case: Case) -> Findings:
    """S7.3."""
    approach = to_vehicle(case, at_ttc(fmvss127.START_TTC_S))
    phases = phases_of(approach)
    lead = conditions.target_speed(approach, phases, reading.STATIONARY_TARGET.under("S7.3.2 (a)"))
    listed_kmh = _listed_kmh(approach, phases, fmvss127.LEAD_STOPPED_KMH)
    return _findings(case, approach, phases, fmvss127.STOPPED_LEAD, listed_kmh, [lead])


def slower(case: Case) -> Findings:
    """S7.4."""
    approach = to_vehicle(case, at_ttc(fmvss127.START_TTC_S))
    phases, kmh = phases_of(approach), fmvss127.SLOWER_LEAD_KMH
    speed = fmvss127.speeds(kmh, kmh, "S7.4.2 (d)", "lead's speed")
    lead = conditions.target_speed(approach, phases, speed)
    listed_kmh = _listed_kmh(approach, phases, fmvss127.LEAD_SLOWER_KMH)
    return _findings(case, approach, phases, fmvss127.SLOWER_LEAD, listed_kmh, [lead])


def braking(case: Case) -> Findings:
    """S7.5."""
    approach = to_vehicle(case, braking_lead.at_lead_braking, steady=False)
    phases, moving = phases_of(approach), approach.motion
    kmh = min(fmvss127.LEAD_BRAKING_KMH, key=lambda kmh: abs(kmh - approach.speed_kmh))
    following = Span(approach.start_s - fmvss127.FOLLOWING.least, approach.start_s)
    speed = fmvss127.speeds(kmh, kmh, "S7.5.2 (b)(4)", "lead's speed")
    to_a_stop = approach.contact or not approach.finished or approach.end_speed_kmh == 0
    lead = [
        # The onset is read to about 0.1 s.
        fmvss127.FOLLOWING.condition(round(approach.start_s - float(moving.time_s[0]), 1)),
        conditions.held(fmvss127.HEADWAY, moving.range_m, following),
        conditions.held(speed, moving.target_kmh, following),
        *_lead_decelerates(approach),
        provided("S7.5.4", "recorded until the vehicle stops", to_a_stop),
    ]
    conduct = fmvss127.BRAKING_LEAD
    return _findings(case, approach, phases, conduct, (kmh, kmh), lead, following.length_s)


def phases_of(approach: Approach) -> Phases:
    return from_onset(approach, fmvss127.BRAKING_ONSET.least)


def automatic_deceleration(approach: Approach, phases: Phases, until_s: float) -> Channel:
    """What the vehicle reaches once the system brakes, up to `until_s`; 0 if it never does."""
    if phases.braking_s is None or phases.braking_s > until_s:
        return Channel(np.array([until_s]), np.zeros(1))
    decel = onsets.zeroed_deceleration(approach.run, approach.start_s)
    return series.despiked(series.within(decel, phases.braking_s, until_s), 0.1)


def braking_onset_s(automatic: Channel) -> float | None:
    """S4: when 0.15 g is reached."""
    return series.first_time(automatic.time_s, automatic.values >= fmvss127.BRAKING_ONSET.least)


def _listed_kmh(approach: Approach, phases: Phases, alone: tuple[int, int]) -> tuple[int, int]:
    """Table 1's speeds, with or without manual braking.

    A driver who is never warned, or too late, does not brake in either variant.
    """
    if _pedal_s(approach) is not None:
        return fmvss127.MANUAL_BRAKING_KMH
    warned_s = warning.onsets_s(phases)
    cued = bool(warned_s) and approach.end_s - warned_s[-1] > fmvss127.MANUAL_DELAY.most
    return alone if cued else (alone[0], fmvss127.MANUAL_BRAKING_KMH[1])


def _pedal_s(approach: Approach) -> float | None:
    return onsets.pedal_s(approach.run, approach.span, fmvss127.PEDAL_ONSET_N)


def _lead_decelerates(approach: Approach) -> list[Clause]:
    """S7.5.3 (a). The average is from when it must have built up, or its last 0.5 s if sooner."""
    eases_kmh = fmvss127.LEAD_EASES_S * fmvss127.LEAD_DECEL.most * series.KMH_PER_MPS
    lead = braking_lead.while_braking(approach, eases_kmh)
    onset_s, end_s = approach.start_s, float(lead.time_s[-1])
    built_s = min(onset_s + fmvss127.LEAD_BUILD_UP.most, end_s - _SLOPE_S)
    average = braking_lead.decel_mps2(lead, built_s, end_s)

    def share(around_s: float, window_s: float) -> float:
        decel = braking_lead.decel_mps2(lead, around_s - window_s / 2, around_s + window_s / 2)
        return decel / max(average, fmvss127.LEAD_ONSET_MPS2)

    times_s = np.arange(onset_s, end_s, 0.05)
    reached_s = (t - onset_s for t in times_s if share(t, _SLOPE_S) >= fmvss127.LEAD_ACHIEVED)
    kept = [share(t, 2 * _SLOPE_S) for t in np.arange(built_s + _SLOPE_S, end_s - _SLOPE_S, 0.25)]
    return [
        fmvss127.LEAD_DECEL.condition(round(average, 2)),
        fmvss127.LEAD_BUILD_UP.condition(next(reached_s, None)),
        fmvss127.LEAD_MAINTAINED.condition(100 * min(kept, default=1.0)),
    ]


def _findings(
    case: Case,
    approach: Approach,
    phases: Phases,
    conduct: Conduct,
    listed_kmh: tuple[float, float],
    lead: list[Clause],
    run_up_s: float = 0.0,
) -> Findings:
    run, start_s = case.run, approach.start_s - run_up_s
    adaptive = case.vehicle.cruise_control == "adaptive"
    assumptions = ["adaptive cruise control is engaged"] if adaptive else require_warnings(run)
    before = onsets.before_intervention(approach, phases)
    steady = Span(min(start_s, before.start_s), before.end_s)
    # Adaptive cruise control may slow for the lead at any time.
    held = Span(steady.start_s, min(approach.start_s + 0.2, steady.end_s)) if adaptive else steady
    warned_s = warning.onsets_s(phases)
    clauses = [
        *procedure.surroundings(run, approach.start_s),
        procedure.speed_held(run, held, listed_kmh, conduct),
        procedure.in_line(approach.motion.lateral_m, steady, conduct),
        conditions.straight(run, steady, conduct.path),
        *lead,
        *procedure.accelerator_released(case, max(warned_s, default=None), approach.end_s, conduct),
        *_manual_braking(approach, warned_s, conduct),
        *conditions.to_the_end(approach, conduct.completion),
        *([] if adaptive else warning.requirements(approach, phases, "S5.1.1")),
        *_brakes_automatically(approach, phases, [] if adaptive else warned_s, adaptive),
        aebs.no_contact(approach, "S5.1.3"),
    ]
    return aebs.findings(approach, phases, clauses, assumptions)


def _manual_braking(approach: Approach, warned_s: list[float], conduct: Conduct) -> list[Clause]:
    """The pedal tells the variant. Its delay may count from either signal of the warning."""
    pedal_s = _pedal_s(approach)
    if pedal_s is None:
        return [procedure.no_manual_braking(approach.run, approach.span, conduct)]
    delay = fmvss127.MANUAL_DELAY.under(conduct.manual_braking)
    delay_s = max((pedal_s - each for each in warned_s), key=delay.margin, default=None)
    return [delay.condition(delay_s), procedure.brake_robot()]


def _brakes_automatically(
    approach: Approach, phases: Phases, warned_s: list[float], adaptive: bool
) -> list[Clause]:
    """S5.1.2 and S5.1.3. Once the pedal is down, only the demand tells who brakes."""
    limit, pedal_s = fmvss127.BRAKING_ONSET.under("S5.1.2"), _pedal_s(approach)
    demanded = not phases.braking.estimated and limit.admits(phases.peak_mps2)
    until_s = approach.end_s if pedal_s is None or demanded else pedal_s
    automatic = automatic_deceleration(approach, phases, until_s)
    reached = limit.requirement(float(automatic.values.max()))
    onset_s = braking_onset_s(automatic)
    if onset_s is not None:
        order = [fmvss127.WARNING_LEAD.requirement(onset_s - warned_s[-1])] if warned_s else []
        return [reached, *order]
    if pedal_s is not None and phases.braking.estimated:
        return [limit.unchecked("no brake_demand_mps2")]
    if not approach.contact and (adaptive or (pedal_s is not None and _pedal_sufficed(approach))):
        return [not_shown(limit.paragraph, limit.what, "no collision became imminent")]
    return [reached]


def _pedal_sufficed(approach: Approach) -> bool:
    """The vehicle slowed as S10's pedal slows it, or brake assist added the rest."""
    run = approach.run
    assisted = events.active(run, "bas_active") if "bas_active" in run else []
    decel = series.within(onsets.zeroed_deceleration(run, approach.start_s), *approach.span)
    most_mps2 = fmvss127.MANUAL_DECEL_MPS2 + fmvss127.BRAKING_ONSET.least
    return bool(series.means(decel, 0.5).max() < most_mps2) or any(
        on.start_s < approach.end_s and on.end_s > approach.start_s for on in assisted
    )
