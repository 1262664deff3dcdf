"""The deactivation test: R131 6.7 with 5.4, and the stricter forms of its edition 02 and R152."""

import math
from collections.abc import Callable
from itertools import pairwise

from brakeguard.errors import InputError
from brakeguard.model.result import Clause
from brakeguard.rules import conditions, events, series
from brakeguard.rules.case import Case, Findings, NothingToJudge
from brakeguard.rules.limit import Limit, not_shown, provided, required
from brakeguard.rules.limits import r131, r152, reading
from brakeguard.rules.series import Span
from brakeguard.rules.switching import Spell, Switching, attempts, switching

_UNNUMBERED = "deactivation"
_LAMPS = ("failure_lamp", "off_lamp", "warning_optical")
_NEVER = "never switched off"
# A lamp that was steady for this long may go out because the system came back by itself.
_STEADY_S = 60.0


def r131_deactivation(case: Case) -> Findings:
    log = switching(case.run)
    if case.edition != "02":
        _require_attempt(log, bool)
        return _findings(log, [_steady_lamp(log, "5.4.2"), _lamp_check(log)], "6.7.1")
    _require_attempt(log, lambda presses: r152.OFF_ACTIONS.admits(len(presses)))
    timeout = _timeout(log)
    clauses = [_two_actions(log, _UNNUMBERED), _steady_lamp(log, _UNNUMBERED), timeout]
    return _findings(log, clauses, _UNNUMBERED, cycle_needed=timeout.verdict == "unchecked")


def r152_deactivation(case: Case) -> Findings:
    speed = case.run.channel("speed_kmh")
    log = switching(case.run)

    def speed_kmh(time_s: float) -> float:
        return abs(series.at(speed, time_s))

    def proper(presses: list[Span]) -> bool:
        slow = [press for press in presses if r152.OFF_SPEED.admits(speed_kmh(press.end_s))]
        return r152.OFF_ACTIONS.admits(len(slow))

    _require_attempt(log, proper)
    # The system decides some time between the last press and the lamp.
    speeds_kmh = [
        min(speed_kmh(span.start_s) for span in (*spell.presses[-1:], spell.lit))
        for spell in log.by_driver
    ]
    slow = r152.OFF_SPEED
    clauses = [
        _two_actions(log, slow.paragraph),
        slow.requirement(max(speeds_kmh)) if speeds_kmh else slow.unchecked(_NEVER),
        _steady_lamp(log, slow.paragraph),
    ]
    return _findings(log, clauses, slow.paragraph)


def _require_attempt(log: Switching, proper: Callable[[list[Span]], bool]) -> None:
    """A dark lamp is a finding only if the driver did what should switch the system off."""
    if log.by_driver:
        return
    if log.presses is None:
        where = log.run.path or log.run.name
        raise InputError(f"{where}: no column aebs_button, which is needed as the lamp stays dark")
    made = [attempt for ignition in log.ignitions for attempt in attempts(log.presses, *ignition)]
    if not any(map(proper, made)):
        raise NothingToJudge("the driver switches the system off")


def _two_actions(log: Switching, paragraph: str) -> Clause:
    actions = r152.OFF_ACTIONS.under(paragraph)
    if log.presses is None:
        return actions.unchecked("no aebs_button")
    if not log.by_driver:
        return actions.unchecked(_NEVER)
    return actions.requirement(min(len(spell.presses) for spell in log.by_driver))


def _steady_lamp(log: Switching, paragraph: str) -> Clause:
    """The lamp comes on promptly, and stays on until something switches the system on again."""

    def steady(spell: Spell) -> bool:
        lit, delay_s = spell.lit, reading.OFF_LAMP_DELAY_S
        prompt = all(lit.start_s <= press.end_s + delay_s for press in spell.presses[-1:])
        switched_on = any(
            lit.start_s < press.start_s <= lit.end_s <= press.end_s + delay_s
            for press in log.presses or ()
        )
        return prompt and (spell.until_ignition_off or switched_on or lit.length_s >= _STEADY_S)

    holds = bool(log.by_driver) and all(map(steady, log.by_driver))
    return required(paragraph, "steady lamp while off", holds)


def _lamp_check(log: Switching) -> Clause:
    """5.5.5. A dark lamp is no failure, since it may be in a common space."""
    what, run = "each lamp lights at ignition", log.run
    starts_s = [
        on.start_s for on in log.ignitions if on.start_s > run.channel("ignition").time_s[0]
    ]
    if not starts_s:
        return not_shown("5.5.5", what, "no ignition is recorded from its start")
    for lamp in _LAMPS:
        if lamp not in run:
            return not_shown("5.5.5", what, f"no {lamp}")
        lit = events.lasting(run, lamp, reading.PULSE_S)
        for start_s in starts_s:
            if not any(
                on.start_s <= start_s + reading.RELIGHT_S and on.end_s > start_s for on in lit
            ):
                return not_shown("5.5.5", what, f"{lamp} stays dark, as it may in a common space")
    return required("5.5.5", what, True)


def _timeout(log: Switching) -> Clause:
    """Edition 02: the system comes back by itself. Times count in whole seconds."""
    limit = Limit(_UNNUMBERED, "time switched off", "s", most=r131.OFF_TIMEOUT_S)
    waits_s = [
        round(spell.lit.length_s)
        for spell in log.by_driver
        if spell.lit.length_s >= (r131.OFF_TIMEOUT_S if spell.until_ignition_off else _STEADY_S)
    ]
    return limit.requirement(max(waits_s)) if waits_s else limit.unchecked("not waited for")


def _restarts(log: Switching) -> list[Span]:
    """The ignitions that follow one which ended switched off, and that show the lamp's answer."""
    ended_off = [spell.ignition for spell in log.by_driver if spell.until_ignition_off]
    return [
        after
        for before, after in pairwise(log.ignitions)
        if before in ended_off and events.shows_more_than_the_check(log.lit, after)
    ]


def _findings(
    log: Switching, clauses: list[Clause], paragraph: str, *, cycle_needed: bool = True
) -> Findings:
    """Adds the ignition cycle, which a system that has already failed need not go through."""
    cycled, back = "ignition cycled while off", "back on after the ignition"
    if restarts := _restarts(log):
        unasked = [spell for spell in log.spells if spell not in log.by_driver]
        relit = any(spell.ignition in restarts for spell in unasked)
        cycle = [provided(paragraph, cycled, True), required(paragraph, back, not relit)]
    elif cycle_needed and all(clause.verdict != "fail" for clause in clauses):
        cycle = [provided(paragraph, cycled, False)]
    else:
        cycle = [not_shown(paragraph, back, "no ignition cycle while off")]
    off_s = min((spell.lit.start_s for spell in log.by_driver), default=math.inf)
    cycle.append(conditions.lamp_recorded(log.run, log.lamp, log.ignitions, off_s, paragraph))

    assumptions = [] if log.lamp == "off_lamp" else ["no off_lamp: the failure lamp serves for it"]
    if log.presses is None:
        assumptions.append("no aebs_button: the driver is taken to switch off when the lamp lights")
    columns = ("ignition", "aebs_button", log.lamp)
    return Findings(
        [*clauses, *cycle], {}, assumptions, lambda: events.flag_plots(log.run, columns)
    )
