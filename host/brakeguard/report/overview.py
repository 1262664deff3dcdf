"""The opening of the HTML report: what failed, the verdicts and the smallest margins."""

from collections.abc import Sequence

from brakeguard.model.result import Clause, Report, Result
from brakeguard.report import words
from brakeguard.report.impacts import impact_matrices
from brakeguard.report.margins import failures_first, limit_size, rank, share, worst_first
from brakeguard.report.markup import (
    Anchors,
    Html,
    badge,
    bullets,
    facts,
    join,
    link,
    section,
    table,
    tag,
    unbroken,
)

_MOST_LISTED = 12
_MOST_MARGINS = 8
_MOST_FAILURES = 30


def overview(report: Report, anchors: Anchors) -> Html:
    results = [result for result in report.results if words.judged(result)]
    errors = section("Files that could not be judged", bullets(report.errors))
    skipped = section("Skipped", bullets(report.skipped))
    margins = section("Smallest margins", _margins(results, anchors))
    failures = section("Failed or invalid", _failures(results, anchors))
    impacts = section("Impact speeds", impact_matrices(results, anchors))
    if len(results) <= _MOST_LISTED:
        verdicts = section("Verdicts", _by_result(failures_first(results), anchors))
    else:
        verdicts = section("Verdicts by test", _by_test(results, anchors))
    return join((_headline(report), failures, errors, skipped, verdicts, impacts, margins))


def _headline(report: Report) -> Html:
    verdict = words.overall(report)
    return tag(
        "div",
        tag("p", tag("strong", verdict), words.tally(report.results, report.errors)),
        *(tag("p", basis) for basis in words.gathered(report.results, words.basis)),
        facts(words.totals(report.summary), "values"),
        class_=f"headline {verdict}",
    )


def _link(text: str, result: Result, anchors: Anchors) -> Html:
    return link(text, anchors.get(id(result)))


def _failures(results: Sequence[Result], anchors: Anchors) -> Html:
    """Each clause that decided a result that did not pass."""
    rows = [
        (
            badge(clause.verdict),
            join(
                (_link(words.title(result), result, anchors), tag("small", words.subject(clause)))
            ),
            *words.figures(clause),
        )
        for result in failures_first(results)
        for clause in result.clauses
        if clause.verdict == result.verdict != "pass"
    ]
    head = ("Verdict", "Result and paragraph", "Measured", "Limit", "Margin")
    more = len(rows) - _MOST_FAILURES
    rest = tag("p", f"The results below have {more} more.") if more > 0 else ""
    return join((table(head, rows[:_MOST_FAILURES], right=(2, 4)), rest))


def _by_result(results: Sequence[Result], anchors: Anchors) -> Html:
    rows = [
        (badge(each.verdict), _link(words.title(each), each, anchors), *words.telling(each))
        for each in results
    ]
    return table(("Verdict", "Result", "Margin", "Smallest in"), rows, right=(2,))


def _by_test(results: Sequence[Result], anchors: Anchors) -> Html:
    """A row for each test of each vehicle, linked to its worst result. Passes come last."""
    groups = {name: worst_first(group) for name, group in words.by_setting(results).items()}
    rows = []
    for worst in failures_first(group[0] for group in groups.values()):
        group = groups[words.setting(worst)]
        test = _link(worst.test or "replay", worst, anchors)
        cells = map(unbroken, (test, worst.vehicle, words.breakdown(group)))
        rows.append((badge(worst.verdict), *cells, *words.telling(worst)))
    head = ("Verdict", "Test", "Vehicle", "Results", "Margin", "Smallest in")
    return table(head, rows, right=(4,))


def _margins(results: Sequence[Result], anchors: Anchors) -> Html:
    """Each clause appears once, with the result that did worst in it."""
    pairs = [
        (clause, result)
        for result in results
        for clause in result.clauses
        if clause.verdict == result.verdict
        and (clause.verdict != "pass" or share(clause) is not None)
    ]
    nearest: dict[tuple[str, str], tuple[Clause, Result]] = {}
    for clause, result in sorted(pairs, key=lambda pair: rank(pair[0])):
        nearest.setdefault((result.edition, words.subject(clause)), (clause, result))
    rows = [
        (
            badge(clause.verdict),
            join((words.subject(clause), tag("small", _place(clause, result, anchors)))),
            *words.figures(clause),
            _percent(clause),
        )
        for clause, result in list(nearest.values())[:_MOST_MARGINS]
    ]
    head = ("Verdict", "Paragraph", "Measured", "Limit", "Margin", "Of the limit")
    return table(head, rows, right=(2, 4, 5))


def _place(clause: Clause, result: Result, anchors: Anchors) -> Html:
    kind = "test condition of " if clause.condition else ""
    return join((kind, _link(words.title(result), result, anchors)))


def _percent(clause: Clause) -> str:
    part = share(clause)
    return f"{part * 100:+.1f} %" if part is not None and limit_size(clause) else ""
