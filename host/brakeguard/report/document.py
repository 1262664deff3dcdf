"""The HTML report: an overview, the results, and what a signature would vouch for."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from brakeguard.core.identity import core_hash
from brakeguard.model.result import Clause, Event, Report, Result
from brakeguard.model.vehicle import Vehicle
from brakeguard.report import words
from brakeguard.report.above import from_above
from brakeguard.report.declarations import calibration, declarations
from brakeguard.report.margins import failures_first, worst_first
from brakeguard.report.markup import (
    Anchors,
    Html,
    badge,
    bullets,
    facts,
    join,
    page,
    section,
    signature,
    table,
    tag,
    unbroken,
)
from brakeguard.report.overview import overview
from brakeguard.report.svg import figures
from brakeguard.version import VERSION

# Each counts the worst results, and keeps a long campaign a usable page.
_MOST_OPEN = 12
_MOST_SHOWN = 1000

_NOT_THE_CORE = (
    "These come from the vehicle file. They describe a run that was judged as recorded only if "
    "its vehicle had this core and this calibration."
)


def as_html(report: Report, vehicles: Sequence[Vehicle]) -> str:
    results = report.results
    ranked = worst_first(results)
    leaders = [group[0] for group in words.by_setting(ranked).values()]
    opened = {*map(id, leaders), *map(id, ranked[:_MOST_OPEN])}
    shown = {*opened, *map(id, ranked[:_MOST_SHOWN])}
    anchors = {id(each): f"r{place}" for place, each in enumerate(results) if id(each) in shown}
    as_recorded = vehicles and any(result.mode == "as recorded" for result in results)
    caveat = tag("p", _NOT_THE_CORE) if as_recorded else ""
    return page(
        "Test report",
        overview(report, anchors),
        section("Results", *_results(results, anchors, opened)),
        section("Unchecked clauses", bullets(words.gathered(results, words.unchecked))),
        section("Assumptions", bullets(words.gathered(results, lambda each: each.assumptions))),
        section("Declarations", caveat, *map(declarations, vehicles)),
        section("Vehicle and calibration", calibration(vehicles)),
        section("Record", _record(results), _inputs(results)),
        signature(),
        sliders=any(result.episodes for result in results),
    )


def _results(results: Sequence[Result], anchors: Anchors, opened: set[int]) -> Iterator[Html]:
    if len(opened) < len(results):
        yield tag("p", "The worst results are open. Open any other to read it or to print it.")
    if len(anchors) < len(results):
        left_out = words.counted(len(results) - len(anchors), "result")
        yield tag("p", f"Counted above but not listed, as the best: {left_out}. --json has all.")
    listed = failures_first(result for result in results if id(result) in anchors)
    groups: dict[str, list[Result]] = defaultdict(list)
    for result in listed:
        verdict = {"fail": "Failed: ", "invalid": "Invalid: ", "pass": ""}[result.verdict]
        groups[verdict + words.setting(result)].append(result)
    for heading, group in groups.items():
        yield tag("h3", heading)
        for result in group:
            # A link to something inside closed details opens them.
            body = tag("div", *_details(result), id=anchors[id(result)])
            yield tag("details", _summary(result), body, open="" if id(result) in opened else None)


def _summary(result: Result) -> Html:
    margin, subject = words.telling(result)
    note = subject + (margin and f": {margin}") or words.counted(len(result.events), "event")
    return tag("summary", badge(words.outcome(result)), tag("b", result.name), tag("small", note))


def _details(result: Result) -> Iterator[Html]:
    head = ("Verdict", "Paragraph", "What", "Measured", "Limit", "Margin")
    clauses = [
        (badge(clause.verdict), clause.paragraph, clause.what, *words.figures(clause))
        for clause in sorted(result.clauses, key=_reading_order)
    ]
    yield table(head, clauses, right=(3, 5))
    yield facts((words.quantity(*entry) for entry in result.values.items()), "values")
    yield table(("Event", "From", "To", "Why"), map(_event, result.events), right=(1, 2))
    yield from _pictures(result)
    yield facts(
        (
            ("Evidence", _lines(words.basis(result))),
            ("Assumed", _lines(result.assumptions)),
            ("Read from", ", ".join(result.inputs)),
            ("Output digest", result.digest and tag("code", result.digest)),
        ),
        "facts small",
    )


def _pictures(result: Result) -> Iterator[Html]:
    """A result's own plots join the timeline of an episode that is the whole run."""
    rest = result.plots
    for episode in result.episodes:
        plots = episode.plots
        if episode.title:
            yield tag("h4", episode.title)
        else:
            plots, rest = plots + rest, ()
        yield from_above(episode.scene)
        yield figures(plots, cursors=True)
    if result.episodes and rest:
        yield tag("h4", "The whole run")
    yield figures(rest, cursors=bool(result.episodes))


def _reading_order(clause: Clause) -> tuple[bool, bool]:
    """What was missed, then the requirements, then the test's conditions."""
    return clause.verdict not in ("fail", "invalid"), clause.condition


def _event(event: Event) -> tuple[str, ...]:
    times = (f"{time_s:.3f} s" for time_s in (event.start_s, event.end_s))
    return unbroken(event.name), *times, event.cause.text if event.cause else ""


def _lines(lines: Iterable[str]) -> Html:
    return join(tag("div", line) for line in lines)


def _record(results: Sequence[Result]) -> Html:
    def distinct(texts: Iterable[str]) -> str:
        return ", ".join(filter(None, dict.fromkeys(texts)))

    cores = distinct(result.core for result in results)
    return facts(
        (
            ("Tool", f"brakeguard {VERSION}"),
            ("Core sources, SHA-256", tag("code", cores or core_hash())),
            ("Edition", distinct(result.edition for result in results)),
            ("Target", distinct(result.target for result in results) or "none"),
            ("Mode", distinct(result.mode for result in results)),
            ("Data", distinct(result.origin for result in results)),
        )
    )


def _inputs(results: Sequence[Result]) -> Html:
    hashes = dict.fromkeys(entry for result in results for entry in result.inputs.items())
    return table(("Input", "SHA-256"), ((path, tag("code", digest)) for path, digest in hashes))
