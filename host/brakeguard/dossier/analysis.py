"""Annex 4, 3.4.4 and 4.1.2: the failure modes and effects, and what the campaign measured."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

from brakeguard.dossier.functions import named
from brakeguard.model.result import Clause, Report, Result
from brakeguard.model.vehicle import Vehicle
from brakeguard.report import words
from brakeguard.report.markup import Html, badge, bullets, join, table, tag, unbroken
from brakeguard.simulation.faults import POWER_CUT, RESET, Case
from brakeguard.spec.faults import FAULTS, fitted

Campaign = Sequence[tuple[Case, Result]]

_METHOD = (
    "This is an analysis of failure modes and effects, for single faults; simulate fault-pairs "
    "tries every two together. For each, the driver "
    "gets this warning within the time given: {}. Service staff get the fault's name, on CAN and "
    "in the fault memory."
)
_UNDETECTED = (
    "A force or pressure sensor that drifts within its range, or both travel channels drifting "
    "alike. A force reading that is too high can cause a category A boost.",
    "A sensor that is mechanically stuck but still shows electrical noise.",
    "Brakes that do not respond, while the pressure sensor has failed too.",
    "Wrong values in CAN frames that are fresh, valid and in range. A false object that moves "
    "plausibly can cause a braking, which the driver can interrupt.",
    "Damage to the core's own state in memory.",
    "A failed lamp, buzzer, haptic output or booster.",
)
_PROCEDURE = (
    "Each fault was injected at the ECU's connector or in its drivers, in each phase, in closed "
    "loop. Once it should have been detected, an obstacle appeared close ahead and the driver "
    "stamped on the pedal: a lost function had to stay silent, and any other had to act. The table "
    "gives the time from the cause to the lamp, in ms."
)


def headline(campaign: Campaign) -> Html:
    report = Report(tuple(result for _, result in campaign))
    summary = f"Fault campaign, {words.tally(report.results, ())}."
    basis = words.gathered(report.results, words.basis)
    verdict = tag("p", tag("strong", report.verdict), summary)
    return tag(
        "div", verdict, *(tag("p", line) for line in basis), class_=f"headline {report.verdict}"
    )


def failure_modes(vehicle: Vehicle) -> Html:
    rows = [
        (
            _name(fault.name),
            fault.cause,
            named(each for each in fault.lost if each in fitted(vehicle)),
            fault.reaction,
            f"{fault.detection_ms} ms",
        )
        for fault in FAULTS.values()
        if fault.applies_to(vehicle)
    ]
    head = ("Fault", "What is monitored", "Lost", "Reaction", "Within")
    undetected = tag("h3", "Failures that are not detected"), bullets(_UNDETECTED)
    lamps = "; or ".join(dict.fromkeys(fault.lamp for fault in FAULTS.values()))
    return join((tag("p", _METHOD.format(lamps)), table(head, rows, right=(4,)), *undetected))


def measured(campaign: Campaign) -> Html:
    results = [result for _, result in campaign]
    return join(
        (
            tag("p", _PROCEDURE),
            _detection(campaign),
            tag("h3", "Resets and power cuts"),
            _restarts(campaign),
            tag("h3", "Every check, over all runs"),
            _checks(results),
            bullets(_missed(results)),
            tag("h3", "What the bench assumes"),
            bullets(words.gathered(results, lambda each: each.assumptions)),
        )
    )


def _detection(campaign: Campaign) -> Html:
    by_fault: dict[str, dict[str, Result]] = defaultdict(dict)
    for case, result in campaign:
        if case.what in FAULTS:
            by_fault[case.what][_spaced(case.when)] = result
    phases = list(next(iter(by_fault.values()), ()))
    rows = [
        (
            _name(fault),
            str(FAULTS[fault].detection_ms),
            *(words.number(runs[phase].values.get("detection_ms")) or "never" for phase in phases),
            badge(Report(tuple(runs.values())).verdict),
        )
        for fault, runs in by_fault.items()
    ]
    head = ("Fault", "Allowed", *map(str.capitalize, phases), "Verdict")
    return table(head, rows, right=range(1, len(head) - 1))


def _restarts(campaign: Campaign) -> Html:
    what = {RESET: "Reset during {}", POWER_CUT: "Power cut at each byte of a write: {}"}
    rows = [
        (
            what[case.what].format(_spaced(case.when)),
            ", ".join(" ".join(entry) for entry in words.totals(result.values)),
            badge(result.verdict),
        )
        for case, result in campaign
        if case.what in what
    ]
    return table(("Event", "Measured", "Verdict"), rows)


def _checks(results: Sequence[Result]) -> Html:
    alike: dict[tuple[str, str], list[Clause]] = defaultdict(list)
    for clause in (each for result in results for each in result.clauses):
        if not clause.condition:
            alike[clause.paragraph, clause.what].append(clause)
    rows = []
    for (paragraph, what), clauses in sorted(alike.items()):
        passed = sum(clause.verdict == "pass" for clause in clauses)
        tightest = min(clauses, key=lambda each: (each.verdict == "pass", each.margin or 0))
        rows.append(
            (unbroken(paragraph), what, f"{passed} of {len(clauses)}", *words.figures(tightest)[:2])
        )
    return table(
        ("Paragraph", "Check", "Passed", "Tightest run", "Its limit"), rows, right=(2, 3, 4)
    )


def _missed(results: Sequence[Result]) -> Iterator[Html]:
    for result in results:
        for clause in result.clauses:
            if clause.verdict != "pass":
                yield join((badge(clause.verdict), f" {result.name}: {words.clause_line(clause)}"))


def _name(fault: str) -> Html:
    """A long name may break before its "out_of_range"."""
    first, *rest = re.split("(?=out_of_range)", fault)
    return tag("code", unbroken(first), *(join((Html("<wbr>"), unbroken(each))) for each in rest))


def _spaced(name: str) -> str:
    return name.replace("_", " ")
