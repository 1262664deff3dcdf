"""Judging runs as they were recorded."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from os import PathLike
from pathlib import Path

from brakeguard import rules
from brakeguard.errors import InputError
from brakeguard.jobs import in_batches, with_progress
from brakeguard.model.episodes import with_episodes
from brakeguard.model.result import Report, Result
from brakeguard.model.run import Run
from brakeguard.model.vehicle import Vehicle, load_vehicle
from brakeguard.readers import Files, Reading, find_runs
from brakeguard.readers.folders import noting_subfolders
from brakeguard.rules.campaign import LOADS, LoadedResult, as_campaign
from brakeguard.rules.limit import not_shown

Source = str | PathLike[str] | Run

# With fewer files than this, starting processes costs more than it saves.
_WORTH_SPREADING = 16

# The suites whose runs can be checked together, each named after its test.
_SUITES = ("r131", "r152", "fmvss127", "ncap")
_LOAD_WORDS = {"max": "max", "laden": "max", "running": "running", "unladen": "running"}


@dataclass(frozen=True)
class CheckPlan:
    """What to do with each run. `test` may be a suite."""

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
    map: Files | None = None,
    dbc: Files = (),
) -> Report:
    """Does what `brakeguard check` does, for files, folders or Runs. `test` may be a suite.

    A file that cannot be judged is listed in the report's `errors`, and the others are judged.
    Raises InputError for bad usage, and when that leaves nothing but one error.
    """
    plan = CheckPlan(
        test,
        edition_for(test, edition),
        load_vehicle(vehicle, settings),
        Reading.of(map, dbc),
        tuple(sources(reference)),
    )
    given = listed(runs)
    return noting_subfolders(check_all(plan, sources(given), jobs=1), given)


def listed(given: Source | Iterable[Source]) -> list[Source]:
    return [given] if isinstance(given, str | PathLike | Run) else list(given)


def sources(given: Source | Iterable[Source]) -> list[Path | Run]:
    """One run or many, with each folder opened into its files."""
    return [
        run
        for each in listed(given)
        for run in ([each] if isinstance(each, Run) else find_runs([each]))
    ]


def check_all(plan: CheckPlan, runs: Sequence[Path | Run], jobs: int) -> Report:
    if not runs:
        raise InputError("no runs to check")
    whole = plan.test in _SUITES
    if not whole and rules.TESTS[plan.test].five_stops:
        outcomes = _as_one_set(plan, runs)
    else:
        jobs = jobs if len(runs) >= _WORTH_SPREADING else 1
        loaded = list(zip(runs, _loads(plan, runs), strict=True))
        batches = in_batches(partial(_each, plan), loaded, jobs)
        outcomes = with_progress(batches, len(runs), "checked")
    driven: list[LoadedResult] = []
    errors: dict[str, None] = {}
    for outcome in outcomes:
        if isinstance(outcome, str):
            errors[outcome] = None
        else:
            driven += outcome
    if len(errors) == 1 and not driven:
        raise InputError(*errors)
    results = as_campaign(driven, whole=whole)
    results = _naming_the_rest(plan, results) if whole else results
    return rules.concluded(Report(tuple(results), tuple(errors)))


def edition_for(test: str, edition: str | None) -> str:
    """As `rules.edition_for`, where `test` may be a suite."""
    return rules.edition_for(_tests_of(test)[0] if test in _SUITES else test, edition)


def _tests_of(suite: str) -> list[str]:
    return [name for name, test in rules.TESTS.items() if test.suite == suite]


def _named(run: Path | Run, names: Mapping[str, str]) -> str | None:
    """What the run's name, or else its folder's, says: the value of the first key in it."""
    path = run if isinstance(run, Path) else run.path
    labels = [run.name, *([path.absolute().parent.name] if path else [])]
    for label in labels:
        words = f"-{'-'.join(re.findall('[a-z0-9]+', label.lower()))}-"
        places = {words.find(f"-{name}-"): name for name in names if f"-{name}-" in words}
        if places:
            return names[places[min(places)]]
    return None


def _loads(plan: CheckPlan, runs: Sequence[Path | Run]) -> list[str | None]:
    """Each run's load by its name, in a campaign at both loads. One name alone may be chance."""
    named = [_named(run, _LOAD_WORDS) for run in runs]
    campaign = plan.test in _SUITES or set(LOADS) <= set(named)
    if campaign and plan.vehicle.origins["load"] != "--set":
        return named
    return [None] * len(runs)


def _test_of(suite: str, run: Path | Run) -> str:
    names = {test.removeprefix(f"{suite}-"): test for test in _tests_of(suite)}
    test = _named(run, names)
    if test is None:
        raise InputError(
            f"{run if isinstance(run, Path) else run.name}: neither its name nor its folder's "
            f"says which test it is; put one of {', '.join(names)} there"
        )
    return test


def _naming_the_rest(plan: CheckPlan, results: Sequence[Result]) -> list[Result]:
    """The results of a suite, each saying which of its tests have no run."""
    driven = {result.test for result in results}
    tests = [test for test in _tests_of(plan.test) if plan.edition in rules.TESTS[test].editions]
    rest = ", ".join(test for test in tests if test not in driven)
    unshown = (not_shown("", rest, "no run"),) if rest else ()
    return [replace(result, clauses=(*result.clauses, *unshown)) for result in results]


def _each(
    plan: CheckPlan, runs: Sequence[tuple[Path | Run, str | None]]
) -> Iterator[list[LoadedResult] | str]:
    """For each run at its load, its results or the line that says why there are none."""
    reference = _reference(plan)
    for source, load in runs:
        try:
            test = _test_of(plan.test, source) if plan.test in _SUITES else plan.test
            run, vehicle = plan.reading.read(source), plan.vehicle
            if load:
                note = f"load {load}, as the name of the file or its folder says"
                run, vehicle = replace(run, notes=(*run.notes, note)), replace(vehicle, load=load)
            as_driven = replace(plan, test=test, vehicle=vehicle)
            yield _judged(as_driven, rules.split(test, run), reference)
        except InputError as error:
            yield str(error)


def _as_one_set(plan: CheckPlan, runs: Sequence[Path | Run]) -> Iterator[list[LoadedResult] | str]:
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


def _judged(plan: CheckPlan, runs: Sequence[Run], reference: Sequence[Run]) -> list[LoadedResult]:
    results = rules.judge(
        plan.test, runs, plan.vehicle, edition=plan.edition, reference=reference, plots=plan.plots
    )
    if plan.plots and len(results) == len(runs):
        results = [with_episodes(*each, plan.vehicle) for each in zip(results, runs, strict=True)]
    return [LoadedResult(result, plan.vehicle) for result in results]
