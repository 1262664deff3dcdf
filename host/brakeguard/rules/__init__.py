"""The rules. They see a run and the declared vehicle, and nothing of what produced the run."""

import math
from collections.abc import Sequence
from dataclasses import replace

from brakeguard.errors import InputError, unknown
from brakeguard.model.result import Result
from brakeguard.model.run import Run
from brakeguard.model.vehicle import Vehicle
from brakeguard.rules.case import Case, Findings, NothingToJudge
from brakeguard.rules.catalogue import TESTS, Test
from brakeguard.rules.events import recorded_events
from brakeguard.rules.limit import provided, rounded
from brakeguard.rules.ncap.scoring import concluded
from brakeguard.rules.screening import screened

__all__ = ["TESTS", "Test", "concluded", "edition_for", "judge", "split"]


def edition_for(test: str, edition: str | None = None) -> str:
    """`edition`, or the test's default. An unknown test or edition is an InputError."""
    if test not in TESTS:
        raise InputError(unknown("test", test, TESTS))
    editions = TESTS[test].editions
    if edition is None:
        return editions[0]
    if edition not in editions:
        raise InputError(f"{test} has no edition {edition!r}; choose from {', '.join(editions)}")
    return edition


def split(test: str, run: Run) -> list[Run]:
    """The stops or approaches in a long recording. One that holds a single run is not cut."""
    edition_for(test)
    find = TESTS[test].parts
    parts = find(screened(run)) if find else []
    if len(parts) < 2:
        return [run]
    return [
        replace(run.between(*part), name=f"{run.name}#{number}")
        for number, part in enumerate(parts, 1)
    ]


def judge(
    test: str,
    runs: Sequence[Run],
    vehicle: Vehicle,
    *,
    edition: str | None = None,
    reference: Sequence[Run] = (),
    plots: bool = False,
) -> list[Result]:
    """A result for each run, or one for the whole set in a five-stop test.

    `reference` holds the five slow stops for bas-b and bas-c. A channel that the verdict needs
    and a run lacks is an InputError.
    """
    edition = edition_for(test, edition)
    if reference and not TESTS[test].takes_reference:
        raise InputError(f"{test} takes no reference stops; they are for bas-b and bas-c")
    runs = [screened(run) for run in runs]
    stops = [screened(stop) for run in reference for stop in split("bas-reference", run)]
    sets = [runs] if TESTS[test].five_stops and runs else [[run] for run in runs]
    return [_result(TESTS[test], Case(each, vehicle, edition, stops), plots) for each in sets]


def _result(test: Test, case: Case, plots: bool) -> Result:
    try:
        findings = test.rule(case)
    except NothingToJudge as missed:
        findings = Findings([provided("procedure", str(missed), False)])
    read = [*case.runs, *case.reference]
    notes = [note for run in read for note in run.notes]
    single = len(case.runs) == 1
    return Result(
        name=case.run.name if single else f"{case.run.name} to {case.runs[-1].name}",
        test=test.name,
        edition=case.edition,
        values={
            name: rounded(value)
            for name, value in findings.values.items()
            if value is not None and math.isfinite(value)
        },
        clauses=tuple(findings.clauses),
        events=recorded_events(case.run) if single else (),
        origin="simulated" if any(run.origin == "simulated" for run in case.runs) else "recorded",
        vehicle=case.vehicle.name,
        assumptions=tuple(dict.fromkeys([*notes, *findings.assumptions])),
        inputs={str(run.path): run.sha256 for run in read if run.path},
        plots=tuple(findings.plots()) if plots else (),
    )
