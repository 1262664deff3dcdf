"""The repeat rule: each scenario is driven twice, with one repeat if one of the runs fails.

It is R152's. R131 edition 02 also allows a share of failed runs, which is taken to be the same (?).
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from brakeguard.model.result import Clause, Result
from brakeguard.rules.limit import Limit, rounded
from brakeguard.rules.limits import r152

PARAGRAPH = "repeats"
# The tests that are repeated, and the kind of target whose share their failed runs count towards.
TARGETS: dict[str, r152.Target] = {
    "r152-car-stationary": "car",
    "r152-car-moving": "car",
    "r152-pedestrian": "pedestrian",
    "r152-bicycle": "bicycle",
    "r131-stationary": "car",
    "r131-moving": "car",
    "r131-pedestrian": "pedestrian",
}


def applies_to(result: Result) -> bool:
    return result.test in TARGETS and (result.test.startswith("r152") or result.edition == "02")


def needs_repeat(results: Sequence[Result]) -> bool:
    """Whether a scenario with these results so far gets its third run."""
    return sorted(_verdicts(results)) == ["fail", "pass"]


def decided(results: Sequence[Result]) -> bool:
    """Whether a scenario has all the valid runs that it needs."""
    return len(_verdicts(results)) >= r152.RUNS_PER_SCENARIO and not needs_repeat(results)


def scenario_result(name: str, results: Sequence[Result]) -> Result:
    """The verdict on one decided scenario, from its results in the order they were driven."""
    what = f"runs that passed ({', '.join(_counted(results))})"
    passed = Limit(PARAGRAPH, what, least=r152.RUNS_PER_SCENARIO)
    clause = passed.requirement(_counted(results).count("pass"))
    return replace(_over(results, "scenario"), name=name, clauses=(clause,))


def repeat_rule(scenarios: Mapping[str, Sequence[Result]]) -> Result:
    """The verdict on a campaign, from each scenario's results in the order they were driven.

    Invalid runs do not count. Scenarios of tests without a target are left aside.
    """
    counted = [results for results in scenarios.values() if results and applies_to(results[0])]
    driven = [result for results in counted for result in results]
    undecided = sum(not decided(results) for results in counted) if counted else None
    failed_twice = sum(_counted(results).count("fail") > 1 for results in counted)
    clauses = [
        Limit(PARAGRAPH, "scenarios that lack a valid run", most=0).condition(undecided),
        Limit(PARAGRAPH, "scenarios that failed twice", most=0).requirement(failed_twice),
    ]
    values = {}
    for target, most_pct in r152.MOST_FAILED_PCT.items():
        if verdicts := _verdicts([each for each in driven if TARGETS[each.test] == target]):
            failed_pct = 100 * verdicts.count("fail") / len(verdicts)
            values[f"{target}_runs_failed_pct"] = rounded(failed_pct)
            limit = Limit(PARAGRAPH, f"{target} runs that failed", "%", most=most_pct)
            clauses.append(limit.requirement(failed_pct))
    return replace(_over(driven, "repeats"), values=values, clauses=tuple(clauses))


def forgiving(results: Sequence[Result], overall: Result) -> list[Result]:
    """`results`, and then `overall`, which is the repeat rule over them.

    A run that a passed campaign allows for must not decide the report, so only a note has it.
    """
    if overall.verdict != "pass":
        return [*results, overall]
    forgiven = [each for each in results if applies_to(each) and each.verdict != "pass"]
    kept = [each for each in results if not applies_to(each) or each.verdict == "pass"]
    return [*kept, replace(overall, assumptions=(*overall.assumptions, *map(_excuse, forgiven)))]


def _excuse(result: Result) -> str:
    causes = "; ".join(_cause(each) for each in result.clauses if each.verdict == result.verdict)
    if result.verdict == "invalid":
        return f"{result.name} is invalid, and does not count: {causes}"
    return f"{result.name} failed, which the repeat rule allows: {causes}"


def _cause(clause: Clause) -> str:
    measured = "" if clause.measured is None else f" {clause.measured:.4g} {clause.unit}"
    return f"{clause.what}{measured}".rstrip()


def _over(results: Sequence[Result], kind: str) -> Result:
    """A result with no clauses yet, which rests on what `results` rest on."""
    first = results[0] if results else Result("", "r152", r152.EDITIONS[0])
    test = f"{first.test.partition('-')[0]}-{kind}"
    return replace(
        first,
        name="-".join(filter(None, (first.vehicle, test))),
        test=test,
        values={},
        clauses=(),
        events=(),
        digest="",
        assumptions=(),
        inputs={path: sha256 for each in results for path, sha256 in each.inputs.items()},
        plots=(),
    )


def _verdicts(results: Sequence[Result]) -> list[str]:
    return [result.verdict for result in results if result.verdict != "invalid"]


def _counted(results: Sequence[Result]) -> list[str]:
    """A scenario is decided by its first three valid runs."""
    return _verdicts(results)[: r152.RUNS_PER_SCENARIO + 1]
