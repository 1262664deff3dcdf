"""What the runs of a Euro NCAP test add up to: the impacts, and in edition 2026 the score."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from brakeguard.model.result import Clause, Report, Result
from brakeguard.rules import aebs
from brakeguard.rules.approach import Approach
from brakeguard.rules.limit import Limit, rounded
from brakeguard.rules.limits import ncap
from brakeguard.rules.limits.ncap import Cell

ACTS = Limit("", "runs of this test in which the system warns or brakes", least=1)


def score_name(cell: Cell) -> str:
    return "fcw_colour_score" if cell.by_warning else "colour_score"


def colour(test: str, cell: Cell, approach: Approach, warning_ttc_s: float | None) -> str:
    """5.2. The 2 km/h of 4.2.4 are for holding a result against a prediction, so none apply."""
    if test == "ncap-ccfhos":
        bands = ncap.REDUCTION_BANDS.items()
        return next((name for kmh, name in bands if approach.speed_reduction_kmh > kmh), "red")
    if not approach.contact:
        return "green"
    if cell.by_warning:
        return "green" if rounded(warning_ttc_s or 0) >= ncap.WARNING_TTC_S else "red"
    if test.endswith(("tap", "scp")):
        return "red"
    names = ncap.IMPACT_BANDS.get(min(round(cell.speed_kmh), max(ncap.IMPACT_BANDS)), ())
    band = int(rounded(approach.impact_speed_kmh) // ncap.BAND_KMH)
    return names[band] if band < len(names) else "red"


def prerequisite(test: str, cell: Cell, approach: Approach) -> list[Clause]:
    if test == "ncap-ccrs" and cell.speed_kmh <= ncap.PREREQUISITE_KMH and not cell.extended:
        return [aebs.no_contact(approach, "5.1")]
    return []


def failed_if_idle(results: Sequence[Result]) -> tuple[Result, ...]:
    """The results, with those of a test failed if the system acts in none of its valid runs."""
    tests = _valid_runs(results)
    idle = [test for test, runs in tests.items() if not any(r.values["system_acted"] for r in runs)]
    return tuple(
        replace(result, clauses=(*result.clauses, ACTS.requirement(0)))
        if result.test in idle
        else result
        for result in results
    )


def concluded(report: Report) -> Report:
    """The report, with what only all the runs of a test can show: `failed_if_idle`, and totals."""
    tests = _valid_runs(report.results)
    if not tests:
        return report
    impacts_kmh = [run.values["impact_speed_kmh"] for runs in tests.values() for run in runs]
    summary: dict[str, float] = {
        "ncap_impacts": sum(kmh > 0 for kmh in impacts_kmh),
        "ncap_valid_runs": len(impacts_kmh),
        "ncap_highest_impact_speed_kmh": max(impacts_kmh),
    }
    summary |= {**_scores(tests), **report.summary}
    return replace(report, results=failed_if_idle(report.results), summary=summary)


def _valid_runs(results: Sequence[Result]) -> dict[str, list[Result]]:
    tests = defaultdict(list)
    for result in results:
        if "system_acted" in result.values and result.verdict != "invalid":
            tests[result.test].append(result)
    return tests


def _scores(tests: dict[str, list[Result]]) -> dict[str, float]:
    """5.3 for each test, and their sum beside the most that these tests can score."""
    scored = {test: runs for test, runs in tests.items() if runs[0].edition != "2023"}
    eligible = not any(run.verdict == "fail" for runs in scored.values() for run in runs)
    scores: dict[str, float] = {}
    total, missing = 0.0, 0
    for test, runs in scored.items():
        worth = _worth_by_cell(test, runs)
        missing += sum(each is None for each in worth.values())
        for name, points in _points(test, worth).items():
            scores[f"{test.removeprefix('ncap-')}_{name}_score"] = points if eligible else 0.0
            total += points if eligible else 0.0
    if not scored:
        return {}
    most = sum(ncap.STANDARD_POINTS[test] for test in scored) * (1 + ncap.EXTENDED_SHARE)
    totals = {"ncap_score": total, "ncap_score_possible": most, "ncap_cells_missing": missing}
    return {name: rounded(value) for name, value in (totals | scores).items()}


def _worth_by_cell(test: str, runs: Sequence[Result]) -> dict[Cell, float | None]:
    """Each cell's worst run counts. One with no run is None."""

    def is_of(cell: Cell, run: Result) -> bool:
        names = "grid_speed_kmh", "grid_target_speed_kmh", "impact_location_pct"
        listed = cell.speed_kmh, cell.target_kmh, cell.place_pct
        return listed == tuple(run.values.get(name, Cell.place_pct) for name in names)

    return {
        cell: min((run.values[score_name(cell)] for run in runs if is_of(cell, run)), default=None)
        for cell in ncap.GRIDS[runs[0].edition][test]
    }


def _points(test: str, worth: dict[Cell, float | None]) -> dict[str, float]:
    """In the extended range any colour but red counts in full, and the sum goes in steps."""
    standard = [each or 0.0 for cell, each in worth.items() if not cell.extended]
    extended = [bool(each) for cell, each in worth.items() if cell.extended]
    step = next(step for step in ncap.EXTENDED_STEPS if sum(extended) >= step * len(extended))
    points = ncap.STANDARD_POINTS[test]
    return {
        "standard": round(points * sum(standard) / len(standard), 2),
        "extended": points * ncap.EXTENDED_SHARE * step,
    }
