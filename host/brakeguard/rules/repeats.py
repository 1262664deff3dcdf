"""R152's repeat rule: each scenario is driven twice, with one repeat if one of the runs fails."""

from collections.abc import Mapping, Sequence

from brakeguard.model.result import Clause, Result
from brakeguard.rules.limit import Limit, rounded
from brakeguard.rules.limits import r152

_PARAGRAPH = "repeats"
_TARGETS: dict[str, r152.Target] = {
    "r152-car-stationary": "car",
    "r152-car-moving": "car",
    "r152-pedestrian": "pedestrian",
    "r152-bicycle": "bicycle",
}


def needs_repeat(results: Sequence[Result]) -> bool:
    """Whether a scenario with these results so far gets its third run."""
    return sorted(_verdicts(results)) == ["fail", "pass"]


def repeat_rule(scenarios: Mapping[str, Sequence[Result]]) -> Result:
    """The verdict on a campaign, from each scenario's results in the order they were driven.

    Invalid runs do not count. Scenarios of tests without a target are left aside.
    """
    counted = {
        name: results
        for name, results in scenarios.items()
        if results and results[0].test in _TARGETS
    }
    clauses = [_scenarios_driven(counted), _scenarios_passed(counted)]
    values = {}
    for target, most_pct in r152.MOST_FAILED_PCT.items():
        verdicts = [
            verdict
            for results in counted.values()
            if _TARGETS[results[0].test] == target
            for verdict in _verdicts(results)
        ]
        if verdicts:
            failed_pct = 100 * verdicts.count("fail") / len(verdicts)
            values[f"{target}_runs_failed_pct"] = rounded(failed_pct)
            limit = Limit(_PARAGRAPH, f"{target} runs that failed", "%", most=most_pct)
            clauses.append(limit.requirement(failed_pct))
    driven = [result for results in counted.values() for result in results]
    return Result(
        name="repeat rule",
        test="r152-repeats",
        edition=r152.EDITIONS[0],
        values=values,
        clauses=tuple(clauses),
        mode=driven[0].mode if driven else "as recorded",
        origin=driven[0].origin if driven else "recorded",
        vehicle=driven[0].vehicle if driven else "",
        target=driven[0].target if driven else "",
    )


def _verdicts(results: Sequence[Result]) -> list[str]:
    return [result.verdict for result in results if result.verdict != "invalid"]


def _scenarios_driven(scenarios: Mapping[str, Sequence[Result]]) -> Clause:
    short = [
        results
        for results in scenarios.values()
        if len(_verdicts(results)) < r152.RUNS_PER_SCENARIO or needs_repeat(results)
    ]
    limit = Limit(_PARAGRAPH, "scenarios that lack a valid run", most=0)
    return limit.condition(len(short) if scenarios else None)


def _scenarios_passed(scenarios: Mapping[str, Sequence[Result]]) -> Clause:
    """Two of a scenario's first three runs must pass."""
    allowed = r152.RUNS_PER_SCENARIO + 1
    failed = [
        results for results in scenarios.values() if _verdicts(results)[:allowed].count("fail") > 1
    ]
    return Limit(_PARAGRAPH, "scenarios that failed twice", most=0).requirement(len(failed))
