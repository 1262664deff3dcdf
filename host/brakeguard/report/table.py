"""The report as text for a terminal or a log."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from brakeguard.model.result import Report, Result
from brakeguard.report import words
from brakeguard.report.terminal import Terminal

_MOST_IN_FULL = 3
_INDENT = "  "


def as_table(report: Report, out: Terminal, verbose: bool = False) -> str:
    results = report.results
    if verbose or len(results) <= _MOST_IN_FULL:
        blocks, missed = [list(_in_full(result, out)) for result in results], []
    else:
        blocks = [list(_in_brief(*group, out)) for group in _by_heading(results).items()]
        missed = list(_missed(results))
    blocks += [
        _listed("Unchecked", words.gathered(results, words.unchecked), out),
        _listed("Assumed", words.gathered(results, lambda result: result.assumptions), out),
        _listed("Skipped", report.skipped, out),
        _listed("Failed or invalid", missed, out),
        list(_closing(report, out)),
    ]
    return "\n\n".join("\n".join(block) for block in blocks if block)


def _in_full(result: Result, out: Terminal) -> Iterator[str]:
    setting = words.setting(result)
    title = f"{result.name} ({setting})" if setting else result.name
    yield f"{out.painted(words.outcome(result).upper())}  {out.safe(title)}"
    rows = [
        (clause.verdict, words.subject(clause), *words.figures(clause))
        for clause in result.clauses
        if clause.verdict != "unchecked"
    ]
    if rows:
        head = ("verdict", "paragraph", "measured", "limit", "margin")
        for lines in out.columns([head, *rows], right=(2, 4), indent=_INDENT):
            yield from lines
    values = [" ".join(words.quantity(*entry)) for entry in result.values.items()]
    if values:
        yield from out.paragraph(", ".join(values), _INDENT)
    yield from _events(result, out, _INDENT)
    if not result.test and not result.events:
        yield f"{_INDENT}no events"


def _by_heading(results: Sequence[Result]) -> dict[str, list[Result]]:
    """Results that name their own test can share a heading with other tests."""
    groups = defaultdict(list)
    for result in results:
        setting = words.setting(replace(result, test="") if result.test in result.name else result)
        shows = "Smallest margins" if result.test else "Events"
        if _rated(result):
            shows = "Impacts, hardest first"
        groups[f"{shows} ({setting}):"].append(result)
    return {heading: sorted(group, key=_hardest_first) for heading, group in groups.items()}


def _rated(result: Result) -> bool:
    """Euro NCAP's finding is the impact speed, where a regulation's is a margin."""
    return result.test.startswith("ncap-")


def _hardest_first(result: Result) -> float:
    return -result.values.get("impact_speed_kmh", 0) if _rated(result) else 0


def _brief(result: Result) -> tuple[str, str]:
    if not result.test:
        return words.counted(len(result.events), "event"), ""
    if not _rated(result) or result.verdict == "invalid":
        return words.nearest(result)
    impact_kmh = result.values.get("impact_speed_kmh")
    return words.number(impact_kmh, "km/h"), "impact" if impact_kmh else "no contact"


def _in_brief(heading: str, results: Sequence[Result], out: Terminal) -> Iterator[str]:
    """A test has its smallest margin, or its impact if it is rated; a replay has its events."""
    rows = [(words.outcome(result), result.name, *_brief(result)) for result in results]
    yield out.safe(heading)
    for result, lines in zip(results, out.columns(rows, right=(2,), indent=_INDENT), strict=True):
        yield from lines
        if not result.test:
            yield from _events(result, out, 2 * _INDENT)


def _events(result: Result, out: Terminal, indent: str) -> Iterator[str]:
    for event in result.events:
        yield from out.paragraph(words.event_line(event), indent)


def _missed(results: Sequence[Result]) -> Iterator[str]:
    for result in results:
        for clause in result.clauses:
            if clause.verdict in ("fail", "invalid"):
                yield f"{result.name}: {clause.verdict}: {words.clause_line(clause)}"


def _listed(title: str, entries: Sequence[str], out: Terminal) -> list[str]:
    lines = [line for entry in entries for line in out.paragraph(entry, _INDENT)]
    return [f"{title}:", *lines] if lines else []


def _closing(report: Report, out: Terminal) -> Iterator[str]:
    for basis in words.gathered(report.results, words.basis):
        yield from out.paragraph(basis)
    verdict = words.overall(report)
    yield f"{out.painted(verdict.upper())}  {words.tally(report.results, report.errors)}"
    for lines in out.columns(words.totals(report.summary), indent=_INDENT):
        yield from lines
