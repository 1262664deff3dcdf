"""The failure detection test: R131 6.6, and its like in R152."""

import numpy as np

from brakeguard.result import Clause
from brakeguard.rules import events, series
from brakeguard.rules.case import Case, Findings, NothingToJudge
from brakeguard.rules.events import SKEW_S
from brakeguard.rules.limit import Limit, not_shown, provided
from brakeguard.rules.limits import r131, r152, reading
from brakeguard.rules.series import Span
from brakeguard.run import Channel, Run

COLUMNS = ("speed_kmh", "ignition", "failure_lamp")


def r131_failure(case: Case) -> Findings:
    paragraph = "failure" if case.edition == "02" else "6.6.2"
    return _failure(case.run, r131.FAILURE_SPEED_KMH, r131.FAILURE_LAMP_DELAY_S, paragraph)


def r152_failure(case: Case) -> Findings:
    return _failure(case.run, r152.FAILURE_SPEED_KMH, r152.FAILURE_LAMP_DELAY_S, "failure")


def _failure(run: Run, above_kmh: float, delay_s: float, paragraph: str) -> Findings:
    """The lamp lights within `delay_s` of driving, and at once after each ignition cycle."""
    speed = run.channel("speed_kmh")
    ignitions, lit = events.active(run, "ignition"), events.active(run, "failure_lamp")
    fault, ignition, driven_s = _first_drive(run, speed, ignitions, above_kmh)
    end_s = min(fault.end_s, ignition.end_s)
    lit_s = _lit_until(lit, end_s)
    # A lamp that is seen to stay on needs no longer wait than the lamp check.
    waited = end_s >= driven_s + delay_s or (
        lit_s is not None and end_s > events.lamp_check_end_s(ignition)
    )
    delay = Limit(paragraph, f"lamp lit for good, after {above_kmh:g} km/h", "s", most=delay_s)
    lamp_delay_s = None if lit_s is None else max(lit_s - driven_s, 0.0)
    injected = "a failure is simulated"
    clauses = [
        provided(paragraph, injected, True)
        if "fault" in run
        else not_shown(paragraph, injected, "no fault column"),
        provided(paragraph, f"failure kept for {delay_s:g} s of driving", waited),
        delay.requirement(lamp_delay_s),
        *_after_ignition_cycles(
            speed, lit, fault, ignitions[ignitions.index(ignition) :], paragraph
        ),
    ]
    assumptions = [] if "fault" in run else ["no fault column: the failure lasts the whole run"]
    return Findings(
        clauses,
        {"lamp_delay_s": lamp_delay_s},
        assumptions,
        lambda: events.flag_plots(run, ("fault", "ignition", "failure_lamp")),
    )


def _faults(run: Run) -> list[Span]:
    whole = Span(float(run.time_s[0]), float(run.time_s[-1]))
    return events.active(run, "fault") if "fault" in run else [whole]


def _first_drive(
    run: Run, speed: Channel, ignitions: list[Span], above_kmh: float
) -> tuple[Span, Span, float]:
    """The fault and the ignition with which the vehicle first exceeds the speed, and when."""
    for fault in _faults(run):
        for ignition in ignitions:
            start_s, end_s = max(fault.start_s, ignition.start_s), min(fault.end_s, ignition.end_s)
            part = series.within(speed, start_s, end_s)
            driven_s = series.first_time(part.time_s, part.values > above_kmh)
            if start_s < end_s and driven_s is not None:
                return fault, ignition, driven_s
    raise NothingToJudge(f"driven above {above_kmh:g} km/h with a failure")


def _lit_until(lit: list[Span], end_s: float) -> float | None:
    """Since when the lamp has been lit without a break at `end_s`."""
    return next((on.start_s for on in lit if on.start_s < end_s <= on.end_s + SKEW_S), None)


def _after_ignition_cycles(
    speed: Channel, lit: list[Span], fault: Span, ignitions: list[Span], paragraph: str
) -> list[Clause]:
    """Only a cycle that is recorded beyond the lamp check tells the failure from that check."""
    delays_s = []
    for ignition in ignitions[1:]:
        end_s = min(fault.end_s, ignition.end_s)
        still_kmh = series.mean(speed, ignition.start_s - SKEW_S, ignition.start_s)
        lit_s = _lit_until(lit, end_s)
        dark = lit_s is None and end_s > ignition.start_s + reading.RELIGHT_S
        if abs(still_kmh) < reading.STANDSTILL_KMH and (
            dark or end_s > events.lamp_check_end_s(ignition)
        ):
            delays_s.append(np.inf if lit_s is None else max(lit_s - ignition.start_s, 0.0))
    cycled = provided(paragraph, "ignition cycled at rest, failure kept", bool(delays_s))
    relit = Limit(paragraph, "lamp lit for good, after ignition", "s", most=reading.RELIGHT_S)
    return [cycled, relit.requirement(max(delays_s))] if delays_s else [cycled]
