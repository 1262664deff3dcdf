"""The opening of the HTML report: the verdicts and the smallest margins."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

from brakeguard.report import words
from brakeguard.report.margins import rank, share, tightest, worst_first
from brakeguard.report.markup import Html, badge, bullets, facts, join, section, table, tag
from brakeguard.result import Clause, Report, Result

_MOST_LISTED = 12
_MOST_MARGINS = 8

Links = dict[int, Html]
"""The name of each result, by its `id`, as a link to its details where it has any."""


def overview(report: Report, links: Links) -> Html:
    results = report.results
    verdicts = _by_result if len(results) <= _MOST_LISTED else _by_test
    return join(
        (
            _headline(report),
            section("Files that could not be judged", bullets(report.errors)),
            section("Verdicts", verdicts(results, links)),
            section("Smallest margins", _margins(results, links)),
        )
    )


def by_setting(results: Iterable[Result]) -> dict[str, list[Result]]:
    """The results of each test, edition and vehicle."""
    groups = defaultdict(list)
    for result in results:
        groups[words.setting(result)].append(result)
    return groups


def _headline(report: Report) -> Html:
    verdict = words.overall(report.results, report.verdict)
    return tag(
        "div",
        tag("p", tag("strong", verdict), words.tally(report.results, report.errors)),
        *(tag("p", basis) for basis in words.gathered(report.results, words.basis)),
        facts(words.totals(report.summary), "values"),
        class_=f"headline {verdict}",
    )


def _by_result(results: Sequence[Result], links: Links) -> Html:
    rows = [
        (badge(words.outcome(each)), links[id(each)], words.setting(each), *_nearest(each))
        for each in results
    ]
    return table(("Verdict", "Result", "Test", "Margin", "Smallest in"), rows, right=(3,))


def _by_test(results: Sequence[Result], links: Links) -> Html:
    rows = []
    for setting, group in by_setting(results).items():
        worst = worst_first(group)[0]
        counts = Counter(result.verdict for result in group if result.clauses)
        figures = (len(group), counts["pass"], counts["fail"], counts["invalid"])
        cells = (str(figure or "") for figure in figures)
        verdict = badge(words.outcome(worst))
        rows.append((verdict, setting, *cells, _nearest(worst)[0], links[id(worst)]))
    head = ("Verdict", "Test", "Results", "Pass", "Fail", "Invalid", "Margin", "Smallest in")
    return table(head, rows, right=range(2, 7))


def _nearest(result: Result) -> tuple[str, str]:
    clause = tightest(result)
    if clause is None:
        return "", ""
    return words.number(clause.margin, clause.unit, signed=True), words.subject(clause)


def _margins(results: Sequence[Result], links: Links) -> Html:
    """Each clause of each test appears once, with the result that came nearest to its limit."""
    pairs = [
        (clause, result)
        for result in results
        for clause in result.clauses
        if clause.verdict == result.verdict
        and (clause.verdict != "pass" or share(clause) is not None)
    ]
    nearest: dict[tuple[str, str], tuple[Clause, Result]] = {}
    for clause, result in sorted(pairs, key=lambda pair: rank(pair[0])):
        nearest.setdefault((result.test, words.subject(clause)), (clause, result))
    rows = [
        (
            badge(clause.verdict),
            join((words.subject(clause), tag("small", _place(clause, result, links)))),
            *words.clause_cells(clause)[2:],
            _percent(share(clause)),
        )
        for clause, result in list(nearest.values())[:_MOST_MARGINS]
    ]
    head = ("Verdict", "Paragraph", "Measured", "Limit", "Margin", "Of the limit")
    return table(head, rows, right=(2, 4, 5))


def _place(clause: Clause, result: Result, links: Links) -> Html:
    kind = "test condition of " if clause.condition else ""
    return join((kind, links[id(result)], f" ({words.setting(result)})"))


def _percent(part: float | None) -> str:
    return "" if part is None else f"{part * 100:+.1f} %"
