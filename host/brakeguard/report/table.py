"""The report as text for a terminal or a log."""

from collections.abc import Iterator, Sequence

from brakeguard.report import words
from brakeguard.report.margins import tightest
from brakeguard.report.terminal import Terminal
from brakeguard.result import Report, Result

_MOST_IN_FULL = 3
_INDENT = "  "


def as_table(report: Report, out: Terminal, verbose: bool = False) -> str:
    results = report.results
    tests = [result for result in results if result.test]
    replays = [result for result in results if not result.test]
    if verbose or len(results) <= _MOST_IN_FULL:
        blocks = [list(_in_full(result, out)) for result in results]
    else:
        blocks = [list(_tests_in_brief(tests, out)), list(_replays_in_brief(replays, out))]
    blocks += [
        _listed("Unchecked", words.gathered(results, words.unchecked), out),
        _listed("Assumed", words.gathered(results, lambda result: result.assumptions), out),
        list(_closing(report, out)),
    ]
    return "\n\n".join("\n".join(block) for block in blocks if block)


def _in_full(result: Result, out: Terminal) -> Iterator[str]:
    setting = words.setting(result)
    title = f"{result.name} ({setting})" if setting else result.name
    yield f"{out.painted(words.outcome(result).upper())}  {out.safe(title)}"
    rows = [
        (clause.verdict, *words.clause_cells(clause))
        for clause in result.clauses
        if clause.verdict != "unchecked"
    ]
    if rows:
        head = ("verdict", "paragraph", "what", "measured", "limit", "margin")
        for lines in out.columns([head, *rows], right=(3, 5), indent=_INDENT):
            yield from lines
    values = [" ".join(words.quantity(*entry)) for entry in result.values.items()]
    if values:
        yield from out.paragraph(", ".join(values), _INDENT)
    yield from (_INDENT + words.event_line(event) for event in result.events)
    if not result.test and not result.events:
        yield f"{_INDENT}no events"


def _tests_in_brief(results: Sequence[Result], out: Terminal) -> Iterator[str]:
    if not results:
        return
    head = ("verdict", "name", "test", "margin", "smallest in")
    heading, *rows = out.columns([head, *map(_brief_row, results)], right=(3,))
    yield from heading
    for result, lines in zip(results, rows, strict=True):
        yield from lines
        yield from _missed(result, out)


def _brief_row(result: Result) -> tuple[str, ...]:
    clause = tightest(result)
    paragraph, what, _, _, margin = words.clause_cells(clause) if clause else ("",) * 5
    return result.verdict, result.name, words.setting(result), margin, f"{paragraph} {what}"


def _replays_in_brief(results: Sequence[Result], out: Terminal) -> Iterator[str]:
    rows = [
        (words.outcome(result), result.name, words.counted(len(result.events), "event"))
        for result in results
    ]
    for result, lines in zip(results, out.columns(rows), strict=True):
        yield from lines
        yield from _missed(result, out)
        yield from (2 * _INDENT + words.event_line(event) for event in result.events)


def _missed(result: Result, out: Terminal) -> Iterator[str]:
    for clause in words.missed(result):
        yield from out.paragraph(f"{clause.verdict}: {words.clause_line(clause)}", 2 * _INDENT)


def _listed(title: str, entries: Sequence[str], out: Terminal) -> list[str]:
    lines = [line for entry in entries for line in out.paragraph(entry, _INDENT)]
    return [f"{title}:", *lines] if lines else []


def _closing(report: Report, out: Terminal) -> Iterator[str]:
    for basis in words.gathered(report.results, words.basis):
        yield from out.paragraph(basis)
    verdict = words.overall(report.results, report.verdict)
    yield f"{out.painted(verdict.upper())}  {words.tally(report.results, report.errors)}"
    for lines in out.columns(words.totals(report.summary), indent=_INDENT):
        yield from lines
