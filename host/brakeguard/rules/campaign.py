"""A recorded campaign: which scenario each run belongs to, and which scenarios are missing."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from brakeguard.model.result import Clause, Result
from brakeguard.model.vehicle import Vehicle
from brakeguard.rules import repeats
from brakeguard.rules.limit import Limit, not_shown, provided
from brakeguard.rules.limits import r152

LOADS = ("max", "running")

# Runs at a speed that is not listed repeat each other if they are as close as listed ones must be.
_SAME_SPEED_KMH = 2.0
# Fewer runs than this are a campaign only if one repeats another.
_LEAST_RUNS = 3


class LoadedResult(NamedTuple):
    """A run's result, and the vehicle as it was loaded."""

    result: Result
    vehicle: Vehicle


class _Scenario(NamedTuple):
    test: str
    load: str
    speed_kmh: float

    @property
    def name(self) -> str:
        return f"{self.test}-{self.speed_kmh:g}kmh-{self.load}"


_Scenarios = dict[_Scenario, list[Result]]


def as_campaign(driven: Sequence[LoadedResult], *, whole: bool) -> list[Result]:
    """The runs' results, a verdict on each scenario that is decided, and the repeat rule.

    What is missing makes a `whole` campaign invalid, and is otherwise only named. A failed run is
    forgiven only where every listed speed was driven.
    """
    driven = list({_identity(each, row): each for row, each in enumerate(driven)}.values())
    results = [each.result for each in driven]
    repeated = [each for each in driven if repeats.applies_to(each.result)]
    valid = [each for each in repeated if each.result.verdict != "invalid"]
    scenarios = _scenarios(valid)
    if not valid or not (whole or len(valid) > len(scenarios) or len(valid) >= _LEAST_RUNS):
        return results

    overall = repeats.repeat_rule({each.name: runs for each, runs in scenarios.items()})
    overall = replace(
        overall, inputs={path: sha for each in results for path, sha in each.inputs.items()}
    )
    verdicts = [
        repeats.scenario_result(scenario.name, runs)
        for scenario, runs in sorted(scenarios.items())
        if repeats.decided(runs)
    ]
    lacking = _lacking(scenarios, repeated, whole)
    clauses = [clause for clause in overall.clauses if not clause.condition]
    clauses += [_missing(*group, lacks, whole) for group, lacks in lacking.items()]
    if overall.test == "r131-repeats":
        clauses.append(not_shown(repeats.PARAGRAPH, "the listed speeds and loads", "not known"))
        note = "R131's repeat rule is taken from R152, unconfirmed, so it forgives no run"
        return [*results, *verdicts, replace(overall, clauses=tuple(clauses), assumptions=(note,))]
    overall = replace(overall, clauses=tuple(clauses))
    if any((result.test, vehicle.load) in lacking for result, vehicle in driven):
        return [*results, *verdicts, overall]
    return repeats.forgiving([*results, *verdicts], overall)


def _identity(run: LoadedResult, row: int) -> object:
    """A file that is named twice, as by itself and by its folder, was still driven only once."""
    paths = frozenset(Path(path).resolve() for path in run.result.inputs)
    return (paths, run.result.name) if paths else row


def _scenarios(valid: Sequence[LoadedResult]) -> _Scenarios:
    scenarios: _Scenarios = defaultdict(list)
    unlisted: dict[_Scenario, float] = {}
    for result, vehicle in valid:
        kmh = result.values["test_speed_kmh"]
        group = result.test, vehicle.load
        listed = [
            _Scenario(*group, nominal_kmh)
            for nominal_kmh, speed in _listed(result.test, vehicle).items()
            if speed.admits(kmh)
        ]
        near = [
            scenario
            for scenario, first_kmh in unlisted.items()
            if scenario[:2] == group and abs(kmh - first_kmh) <= _SAME_SPEED_KMH
        ]
        scenario = [*listed, *near, _Scenario(*group, kmh)][0]
        if not listed:
            unlisted.setdefault(scenario, kmh)
        scenarios[scenario].append(result)
    return scenarios


def _listed(test: str, vehicle: Vehicle) -> dict[float, Limit]:
    """Each listed speed with its tolerance. Those of R131 are not known."""
    if not test.startswith("r152"):
        return {}
    lowest, *others = r152.listed_speeds(test, vehicle)
    return {lowest.least: lowest} | {speed.most: speed for speed in others}


def _lacking(
    scenarios: _Scenarios, runs: Sequence[LoadedResult], whole: bool
) -> dict[tuple[str, str], list[str]]:
    """For each test and load, the speeds that lack a valid run."""
    lacking = {}
    for test, load in _expected({run.result.test for run in runs}, whole):
        listed = _listed(test, replace(runs[0].vehicle, load=load))
        driven = {each.speed_kmh for each in scenarios if each[:2] == (test, load)}
        lacks = [
            f"{listed[kmh].least:g} to {listed[kmh].most:g}" if kmh in listed else f"{kmh:g}"
            for kmh in sorted({*listed, *driven})
            if not repeats.decided(scenarios.get(_Scenario(test, load, kmh), []))
        ]
        if lacks:
            lacking[test, load] = lacks
    return lacking


def _expected(tests: set[str], whole: bool) -> Iterator[tuple[str, str]]:
    """The tests that were driven, at both loads; in a whole campaign, all with their targets."""
    targets = {repeats.TARGETS[test] for test in tests if whole and test.startswith("r152")}
    for test, target in repeats.TARGETS.items():
        if test in tests or (test.startswith("r152") and target in targets):
            yield from ((test, load) for load in LOADS)


def _missing(test: str, load: str, speeds: Sequence[str], whole: bool) -> Clause:
    what, lacks = f"{test} at load {load}", f"valid runs are missing at {', '.join(speeds)} km/h"
    if whole:
        return provided(repeats.PARAGRAPH, f"{what}: {lacks}", False)
    return not_shown(repeats.PARAGRAPH, what, lacks)
