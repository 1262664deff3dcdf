"""Judging runs as they were recorded."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from os import PathLike
from pathlib import Path

from brakeguard import rules
from brakeguard.errors import InputError
from brakeguard.jobs import in_batches, with_progress
from brakeguard.model.result import Report, Result
from brakeguard.model.run import Run
from brakeguard.model.vehicle import Vehicle, load_vehicle
from brakeguard.readers import Databases, Reading, find_runs

Source = str | PathLike[str] | Run

# With fewer files than this, starting processes costs more than it saves.
_WORTH_SPREADING = 16


@dataclass(frozen=True)
class CheckPlan:
    """What to do with each run."""

    test: str
    edition: str
    vehicle: Vehicle
    reading: Reading
    reference: tuple[Path | Run, ...] = ()
    plots: bool = False


def check(
    test: str,
    runs: Source | Iterable[Source],
    *,
    vehicle: str | PathLike[str] = "car",
    settings: Mapping[str, object] | None = None,
    edition: str | None = None,
    reference: Source | Iterable[Source] = (),
    map: str | PathLike[str] | None = None,
    dbc: Databases = (),
) -> Report:
    """Does what `brakeguard check` does, for files, folders or Runs.

    A file that cannot be judged is listed in the report's `errors`, and the others are judged.
    Raises InputError for bad usage, and when that leaves nothing but one error.
    """
    plan = CheckPlan(
        test,
        rules.edition_for(test, edition),
        load_vehicle(vehicle, settings),
        Reading.of(map, dbc),
        tuple(sources(reference)),
    )
    return check_all(plan, sources(runs), jobs=1)


def sources(given: Source | Iterable[Source]) -> list[Path | Run]:
    """One run or many, with each folder opened into its files."""
    listed = [given] if isinstance(given, str | PathLike | Run) else given
    return [
        run for each in listed for run in ([each] if isinstance(each, Run) else find_runs([each]))
    ]


def check_all(plan: CheckPlan, runs: Sequence[Path | Run], jobs: int) -> Report:
    if not runs:
        raise InputError("no runs to check")
    if rules.TESTS[plan.test].five_stops:
        outcomes = _as_one_set(plan, runs)
    else:
        jobs = jobs if len(runs) >= _WORTH_SPREADING else 1
        outcomes = with_progress(in_batches(partial(_each, plan), runs, jobs), len(runs), "checked")
    results: list[Result] = []
    errors: dict[str, None] = {}
    for outcome in outcomes:
        if isinstance(outcome, str):
            errors[outcome] = None
        else:
            results += outcome
    if len(errors) == 1 and not results:
        raise InputError(*errors)
    return Report(tuple(results), tuple(errors))


def _each(plan: CheckPlan, runs: Sequence[Path | Run]) -> Iterator[list[Result] | str]:
    """For each run its results, or the line that says why there are none."""
    reference = _reference(plan)
    for run in runs:
        try:
            yield _judged(plan, rules.split(plan.test, plan.reading.read(run)), reference)
        except InputError as error:
            yield str(error)


def _as_one_set(plan: CheckPlan, runs: Sequence[Path | Run]) -> Iterator[list[Result] | str]:
    stops: list[Run] = []
    for source in runs:
        try:
            run = plan.reading.read(source)
            for column in rules.TESTS[plan.test].columns:
                run.channel(column)
            stops += rules.split(plan.test, run)
        except InputError as error:
            yield str(error)
    yield _judged(plan, stops, _reference(plan))


def _reference(plan: CheckPlan) -> list[Run]:
    """--from and --to select in the runs, not in their reference stops."""
    whole = Reading(plan.reading.map, plan.reading.dbc)
    return [whole.read(run) for run in plan.reference]


def _judged(plan: CheckPlan, runs: Sequence[Run], reference: Sequence[Run]) -> list[Result]:
    return rules.judge(
        plan.test, runs, plan.vehicle, edition=plan.edition, reference=reference, plots=plan.plots
    )
