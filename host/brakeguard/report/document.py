"""The HTML report: an overview, the results, and what a signature would vouch for."""

from collections.abc import Iterable, Iterator, Sequence

from brakeguard.identity import core_hash
from brakeguard.report import words
from brakeguard.report.declarations import calibration, declarations
from brakeguard.report.margins import tightest, worst_first
from brakeguard.report.markup import Html, badge, bullets, facts, join, page, section, table, tag
from brakeguard.report.overview import by_setting, overview
from brakeguard.report.svg import figures
from brakeguard.result import Report, Result
from brakeguard.vehicle import Vehicle
from brakeguard.version import VERSION

# The worst results come first for each of these, so that a long campaign stays a usable page.
_MOST_OPEN = 12
_MOST_DRAWN = 150
_MOST_SHOWN = 1000

_NOT_THE_CORE = (
    "These come from the vehicle file. They describe a run that was judged as recorded only if "
    "its vehicle had this core and this calibration."
)


def as_html(report: Report, vehicles: Sequence[Vehicle]) -> str:
    results = report.results
    ranked = _by_interest(results)
    places = {id(result): place for place, result in enumerate(ranked)}
    links = {
        id(result): tag("a", result.name, href=f"#r{place}" if place < _MOST_SHOWN else None)
        for place, result in enumerate(ranked)
    }
    as_recorded = vehicles and any(result.mode == "as recorded" for result in results)
    caveat = tag("p", _NOT_THE_CORE) if as_recorded else ""
    return page(
        "Test report",
        overview(report, links),
        section("Results", *_results(results, places)),
        section("Unchecked clauses", bullets(words.gathered(results, words.unchecked))),
        section("Assumptions", bullets(words.gathered(results, lambda each: each.assumptions))),
        section("Declarations", caveat, *map(declarations, vehicles)),
        section("Vehicle and calibration", calibration(vehicles)),
        section("Record", _record(results), _inputs(results)),
        facts(((blank, " ") for blank in ("Checked by", "Date", "Signature")), "signature"),
    )


def _by_interest(results: Sequence[Result]) -> list[Result]:
    """The worst result of each test, then all the others from the worst."""
    leaders = {id(worst_first(group)[0]) for group in by_setting(results).values()}
    return sorted(worst_first(results), key=lambda result: id(result) not in leaders)


def _results(results: Sequence[Result], places: dict[int, int]) -> Iterator[Html]:
    groups = by_setting(results)
    most_open = max(_MOST_OPEN, len(groups))
    if len(results) > most_open:
        yield tag("p", _abridgement(len(results)))
    for setting, group in groups.items():
        yield tag("h3", setting)
        for result in group:
            place = places[id(result)]
            if place < _MOST_SHOWN:
                body = tag("div", *_details(result, drawn=place < _MOST_DRAWN), id=f"r{place}")
                yield tag("details", _summary(result), body, open="" if place < most_open else None)


def _abridgement(count: int) -> str:
    text = "The worst result of each test is open. Open any other to read it or to print it."
    if count > _MOST_DRAWN:
        text += f" The worst {_MOST_DRAWN} have plots."
    if count > _MOST_SHOWN:
        text += f" The {count - _MOST_SHOWN} best are only counted; --json gives them all."
    return text


def _summary(result: Result) -> Html:
    clause = tightest(result)
    note = words.counted(len(result.events), "event")
    if clause:
        margin = words.number(clause.margin, clause.unit, signed=True)
        note = words.subject(clause) + (margin and f": {margin}")
    return tag("summary", badge(words.outcome(result)), tag("b", result.name), tag("small", note))


def _details(result: Result, *, drawn: bool) -> Iterator[Html]:
    head = ("Verdict", "Paragraph", "What", "Measured", "Limit", "Margin")
    clauses = [(badge(clause.verdict), *words.clause_cells(clause)) for clause in result.clauses]
    yield table(head, clauses, right=(3, 5))
    yield facts((words.quantity(*entry) for entry in result.values.items()), "values")
    if drawn:
        yield figures(result.plots)
    yield facts(
        (
            ("Events", _lines(map(words.event_line, result.events))),
            ("Evidence", _lines(words.basis(result))),
            ("Assumed", _lines(result.assumptions)),
            ("Read from", _lines(result.inputs)),
            ("Output digest", result.digest and tag("code", result.digest)),
        ),
        "facts small",
    )


def _lines(lines: Iterable[str]) -> Html:
    return join(tag("div", line) for line in lines)


def _record(results: Sequence[Result]) -> Html:
    def distinct(texts: Iterable[str]) -> str:
        return ", ".join(filter(None, dict.fromkeys(texts)))

    return facts(
        (
            ("Tool", f"brakeguard {VERSION}"),
            ("Core sources, SHA-256", tag("code", core_hash())),
            ("Edition", distinct(result.edition for result in results)),
            ("Target", distinct(result.target for result in results) or "none"),
            ("Mode", distinct(result.mode for result in results)),
            ("Data", distinct(result.origin for result in results)),
        )
    )


def _inputs(results: Sequence[Result]) -> Html:
    hashes = dict.fromkeys(entry for result in results for entry in result.inputs.items())
    return table(("Input", "SHA-256"), ((path, tag("code", digest)) for path, digest in hashes))
