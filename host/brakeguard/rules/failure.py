"""The failure detection test: R131 6.6, and its like in R152."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from brakeguard.model.run import Run
from brakeguard.rules import conditions, events, series
from brakeguard.rules.case import Case, Findings, NothingToJudge
from brakeguard.rules.events import SKEW_S
from brakeguard.rules.limit import Limit, not_shown, provided
from brakeguard.rules.limits import r131, r152, reading
from brakeguard.rules.series import Span

COLUMNS = ("speed_kmh", "ignition", "failure_lamp")


def r131_failure(case: Case) -> Findings:
    paragraph = "failure" if case.edition == "02" else "6.6.2"
    found = _failure(case.run, r131.FAILURE_SPEED_KMH, r131.FAILURE_LAMP_DELAY_S, paragraph)
    if case.edition == "02":
        return found
    unseen = [
        not_shown("5.5.4", "the lamp is yellow"),
        not_shown("5.5.7", "a steady yellow lamp while unavailable for a time", "not in this test"),
    ]
    return replace(found, clauses=[*found.clauses, *unseen])


def r152_failure(case: Case) -> Findings:
    return _failure(case.run, r152.FAILURE_SPEED_KMH, r152.FAILURE_LAMP_DELAY_S, "failure")


def fmvss127_failure(case: Case) -> Findings:
    """S5.4.1, which sets no time for the telltale, so those of R152 are taken."""
    found = _failure(case.run, r152.FAILURE_SPEED_KMH, r152.FAILURE_LAMP_DELAY_S, "S5.4.1")
    what = "no control switches the AEB off, and the ignition resets it"
    return replace(found, clauses=[*found.clauses, not_shown("S5.4.2, S5.4.3", what)])


def _failure(run: Run, above_kmh: float, delay_s: float, paragraph: str) -> Findings:
    """The lamp lights within `delay_s` of driving, and at once after each ignition cycle."""
    lit = events.lasting(run, "failure_lamp", reading.PULSE_S)
    driven_s, (drive, *restarts) = _first_drive(run, above_kmh)
    lamp_delay_s = _delay_s(lit, driven_s, drive.end_s)
    # A lamp that is seen to stay on beyond its check need not be watched for the whole time.
    watched = drive.end_s >= driven_s + delay_s or (
        math.isfinite(lamp_delay_s) and drive.end_s > events.lamp_check_end_s(drive)
    )
    in_time = Limit(paragraph, f"lamp lit for good, after {above_kmh:g} km/h", "s", most=delay_s)
    simulated = "a failure is simulated"
    clauses = [
        provided(paragraph, simulated, True)
        if "fault" in run
        else not_shown(paragraph, simulated, "no fault column"),
        provided(paragraph, "lamp dark before the failure", not _lit_before_the_fault(run, lit)),
        provided(paragraph, f"failure kept for {delay_s:g} s of driving", watched),
        conditions.lamp_recorded(run, "failure_lamp", [drive, *restarts], driven_s, paragraph),
        in_time.requirement(lamp_delay_s),
    ]

    cycled = "ignition cycled at rest, failure kept"
    relit = Limit(paragraph, "lamp lit for good, after ignition", "s", most=reading.RELIGHT_S)
    if delays_s := list(_relight_delays_s(run, lit, restarts)):
        clauses += [provided(paragraph, cycled, True), relit.requirement(max(delays_s))]
    elif in_time.admits(lamp_delay_s):
        clauses.append(provided(paragraph, cycled, False))
    else:
        clauses.append(relit.unchecked("no ignition cycle"))
    return Findings(
        clauses,
        {"lamp_delay_s": lamp_delay_s},
        [] if "fault" in run else ["no fault column: the failure is taken to last the whole run"],
        lambda: events.flag_plots(run, ("fault", "ignition", "failure_lamp")),
    )


def _first_drive(run: Run, above_kmh: float) -> tuple[float, list[Span]]:
    """When the speed is first exceeded with a fault, and the ignitions from then until it ends."""
    speed, ignitions = run.channel("speed_kmh"), events.switched_on(run)
    for fault in events.active(run, "fault") if "fault" in run else [Span(-math.inf, math.inf)]:
        faulty = [
            Span(ignition.start_s, min(ignition.end_s, fault.end_s))
            for ignition in ignitions
            if ignition.start_s < fault.end_s and fault.start_s < ignition.end_s
        ]
        for index, ignition in enumerate(faulty):
            part = series.within(speed, max(ignition.start_s, fault.start_s), ignition.end_s)
            driven_s = series.onset(part.time_s, part.values > above_kmh, reading.PULSE_S)
            if driven_s is not None:
                return driven_s, faulty[index:]
    raise NothingToJudge(f"driven above {above_kmh:g} km/h with a failure")


def _lit_before_the_fault(run: Run, lit: Sequence[Span]) -> bool:
    """A lamp that is on anyway, beyond its check, shows nothing about the failure."""
    if "fault" not in run:
        return False
    fault_s = events.active(run, "fault")[0].start_s
    checked = any(
        events.lamp_check_end_s(ignition) < fault_s - SKEW_S < ignition.end_s
        for ignition in events.switched_on(run)
    )
    return checked and any(
        on.start_s < fault_s - reading.RELIGHT_S and fault_s < on.end_s for on in lit
    )


def _delay_s(lit: Sequence[Span], start_s: float, end_s: float) -> float:
    """How long after `start_s` the lamp lights and stays lit until `end_s`; infinite if never."""
    return max(events.lit_since_s(lit, end_s) - start_s, 0.0)


def _relight_delays_s(run: Run, lit: Sequence[Span], restarts: Sequence[Span]) -> Iterator[float]:
    """For each restart at rest that shows more than the lamp check."""
    for restart in restarts:
        speed_kmh = series.mean(run.channel("speed_kmh"), restart.start_s - SKEW_S, restart.start_s)
        at_rest = abs(speed_kmh) <= reading.STANDSTILL_KMH
        if at_rest and events.shows_more_than_the_check(lit, restart):
            yield _delay_s(lit, *restart)
