"""The deactivation test: R131 6.7 with 5.4, and the stricter forms of its edition 02 and R152."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from brakeguard.result import Clause
from brakeguard.rules import events, series
from brakeguard.rules.case import Case, Findings, NothingToJudge
from brakeguard.rules.events import SKEW_S
from brakeguard.rules.limit import Limit, not_shown, provided, required
from brakeguard.rules.limits import r131, r152, reading
from brakeguard.rules.series import Span
from brakeguard.run import Run

_BOUNCE_S = 0.05
# Presses this close together are one attempt to switch off.
_ATTEMPT_S = 5.0
# A lamp that was steady for this long may go out because the system came back by itself.
_STEADY_S = 60.0


@dataclass(frozen=True)
class _Spell:
    """A time with the lamp lit that is no lamp check, and the presses that led to it."""

    lit: Span
    ignition: Span
    presses: Sequence[Span]


@dataclass(frozen=True, eq=False)
class _Log:
    run: Run
    lamp: str
    ignitions: Sequence[Span]
    presses: Sequence[Span]
    spells: Sequence[_Spell]

    @property
    def switched_off(self) -> list[_Spell]:
        """The spells that the driver brought about."""
        if "aebs_button" in self.run:
            return [spell for spell in self.spells if spell.presses]
        return list(self.spells[:1])


def r131_deactivation(case: Case) -> Findings:
    log = _log(case.run)
    if case.edition != "02":
        attempt = _attempt(log, presses=1)
        return _findings(log, [_steady_lamp(log, "5.4.2"), *_reinstated(log, attempt, "6.7.1")])
    attempt = _attempt(log, presses=2)
    longest_s = round(max((spell.lit.length_s for spell in log.spells), default=0.0))
    timeout = Limit("deactivation", "time switched off", "s", most=r131.OFF_TIMEOUT_S)
    waited = longest_s >= r131.OFF_TIMEOUT_S or any(
        spell.lit.length_s >= _STEADY_S and spell.lit.end_s + SKEW_S < spell.ignition.end_s
        for spell in log.switched_off
    )
    clauses = [
        _two_actions(log),
        _steady_lamp(log, "deactivation"),
        timeout.requirement(longest_s) if waited else timeout.unchecked("not waited for"),
        *_reinstated(log, attempt, "deactivation", needed=not waited),
    ]
    return _findings(log, clauses)


def r152_deactivation(case: Case) -> Findings:
    speed = case.run.channel("speed_kmh")
    log = _log(case.run)
    attempt = _attempt(log, presses=2, most_kmh=r152.OFF_SPEED.most)
    # The system may act on the last press or on its release; either may be slow enough.
    speeds_kmh = [
        min(abs(series.at(speed, time_s)) for time_s in (*spell.presses[-1:][0], spell.lit.start_s))
        if spell.presses
        else abs(series.at(speed, spell.lit.start_s))
        for spell in log.switched_off
    ]
    clauses = [
        _two_actions(log),
        r152.OFF_SPEED.requirement(max(speeds_kmh))
        if speeds_kmh
        else r152.OFF_SPEED.unchecked("never switched off"),
        _steady_lamp(log, "deactivation"),
        *_reinstated(log, attempt, "deactivation"),
    ]
    return _findings(log, clauses)


def _log(run: Run) -> _Log:
    # 5.4.2 lets the failure lamp serve.
    lamp = "failure_lamp" if "off_lamp" not in run and "failure_lamp" in run else "off_lamp"
    ignitions, lit = events.active(run, "ignition"), events.active(run, lamp)
    presses = events.active(run, "aebs_button", _BOUNCE_S) if "aebs_button" in run else []
    spells = []
    for ignition in ignitions:
        checked_s = events.lamp_check_end_s(ignition)
        since_s = ignition.start_s
        for on in lit:
            part = Span(max(on.start_s, ignition.start_s), min(on.end_s, ignition.end_s))
            if part.end_s <= max(checked_s, part.start_s):
                continue
            # The lamp check may hide the moment at which the lamp would have come on.
            hidden = part.start_s <= ignition.start_s + reading.RELIGHT_S
            until_s = checked_s if hidden else part.start_s + SKEW_S
            before = [press for press in presses if since_s <= press.start_s <= until_s]
            attempt = _attempts(before)[-1] if before else []
            start_s = max(part.start_s, attempt[-1].start_s) if attempt else part.start_s
            spells.append(_Spell(Span(start_s, part.end_s), ignition, attempt))
            since_s = part.end_s
    return _Log(run, lamp, ignitions, presses, spells)


def _attempts(presses: Sequence[Span]) -> list[list[Span]]:
    return [
        [press for press in presses if group.start_s <= press.start_s <= group.end_s]
        for group in series.bridged(list(presses), _ATTEMPT_S)
    ]


def _attempt(log: _Log, presses: int, most_kmh: float = math.inf) -> Span:
    """The ignition in which the system was switched off, or else should have been."""
    if log.switched_off:
        return log.switched_off[0].ignition

    def slow(press: Span) -> bool:
        return (
            math.isinf(most_kmh) or series.at(log.run.channel("speed_kmh"), press.end_s) <= most_kmh
        )

    for ignition in log.ignitions:
        during = [each for each in log.presses if ignition.start_s <= each.start_s < ignition.end_s]
        if any(sum(map(slow, attempt)) >= presses for attempt in _attempts(during)):
            return ignition
    # Without the button, a dark lamp could mean either.
    log.run.channel("aebs_button")
    raise NothingToJudge("the driver switches the system off")


def _two_actions(log: _Log) -> Clause:
    if "aebs_button" not in log.run:
        return r152.OFF_ACTIONS.unchecked("no aebs_button")
    if not log.switched_off:
        return r152.OFF_ACTIONS.unchecked("never switched off")
    return r152.OFF_ACTIONS.requirement(min(len(spell.presses) for spell in log.switched_off))


def _steady_lamp(log: _Log, paragraph: str) -> Clause:
    """The lamp comes on promptly, and stays on until something switches the system on again."""

    def steady(spell: _Spell) -> bool:
        lit = spell.lit
        prompt = (
            not spell.presses or lit.start_s <= spell.presses[-1].end_s + reading.OFF_LAMP_DELAY_S
        )
        switched_on = any(
            lit.start_s < press.start_s <= lit.end_s <= press.end_s + reading.OFF_LAMP_DELAY_S
            for press in log.presses
        )
        lasts = lit.end_s + SKEW_S >= spell.ignition.end_s or lit.length_s >= _STEADY_S
        return prompt and (lasts or switched_on)

    spells = log.switched_off
    return required(paragraph, "steady lamp while off", bool(spells) and all(map(steady, spells)))


def _reinstated(log: _Log, attempt: Span, paragraph: str, *, needed: bool = True) -> list[Clause]:
    """After the next ignition the lamp stays dark, apart from its check."""
    ended_off = [
        spell.ignition
        for spell in log.switched_off
        if spell.lit.end_s + SKEW_S >= spell.ignition.end_s
    ]
    steady = _steady_lamp(log, paragraph).verdict == "pass"
    lit = events.active(log.run, log.lamp)
    restarts = [
        after
        for before, after in zip(log.ignitions, log.ignitions[1:], strict=False)
        if before in (ended_off if steady else [attempt, *ended_off])
        and (
            after.end_s > events.lamp_check_end_s(after)
            or (
                after.length_s > reading.RELIGHT_S
                and not any(on.start_s < after.end_s <= on.end_s + SKEW_S for on in lit)
            )
        )
    ]
    cycled, back = "ignition cycled while off", "back on after the ignition"
    if not restarts:
        return [
            provided(paragraph, cycled, False) if needed else not_shown(paragraph, back, "no cycle")
        ]
    relit = any(spell.ignition in restarts for spell in log.spells if spell not in log.switched_off)
    return [provided(paragraph, cycled, True), required(paragraph, back, not relit)]


def _findings(log: _Log, clauses: Sequence[Clause]) -> Findings:
    assumptions = [] if log.lamp == "off_lamp" else ["no off_lamp: the failure lamp serves for it"]
    if "aebs_button" not in log.run:
        assumptions.append("no aebs_button: the driver is taken to switch off when the lamp lights")
    columns = ("ignition", "aebs_button", log.lamp)
    return Findings(clauses, {}, assumptions, lambda: events.flag_plots(log.run, columns))
