"""The wording and the number formats that every form of a report shares."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence

from brakeguard.model.result import Clause, Event, Report, Result
from brakeguard.report.margins import tightest

_MOST_TESTS_NAMED = 3
_BARE_LIMIT = re.compile(r"([<>]=? |[-\d.]+ to )?[-\d.]+")
_MODES = {
    "as recorded": "Judged as recorded, with no replay through the core",
    "open loop": "Open loop, which shows what the core decides and cannot show a collision avoided",
    "closed loop": "Closed loop, in which a vehicle model obeys the core",
}
_UNITS = {
    "per_100_km": "per 100 km",
    "mps2": "m/s2",
    "mps": "m/s",
    "kmh": "km/h",
    "kpa": "kPa",
    "pct": "%",
    "hz": "Hz",
    "km": "km",
    "kg": "kg",
    "mm": "mm",
    "ms": "ms",
    "us": "us",
    "m": "m",
    "n": "N",
    "s": "s",
    "h": "h",
}


def number(value: float | None, unit: str = "", *, signed: bool = False) -> str:
    """Four significant digits or all the whole ones. What was not measured is empty."""
    if value is None or math.isnan(value):
        return ""
    digits = f"{abs(value):.0f}" if abs(value) >= 1000 else f"{abs(value):.4g}"
    if 1e-4 <= abs(value) < 1:
        digits = f"{abs(value):.3g}"
    sign = "-" if value < 0 else "+" if signed and value > 0 else ""
    return f"{sign}{digits} {unit}".rstrip()


def quantity(key: str, value: float) -> tuple[str, str]:
    """Moves the unit from a key to its value: distance_km gives "distance" and "715 km"."""
    for suffix, unit in _UNITS.items():
        if key.endswith(f"_{suffix}"):
            return key.removesuffix(f"_{suffix}"), number(value, unit) or "not measured"
    return key, number(value) or "not measured"


def totals(summary: Mapping[str, float]) -> list[tuple[str, str]]:
    named = (quantity(*entry) for entry in summary.items())
    return [(name.replace("_", " "), value) for name, value in named]


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def judged(result: Result) -> bool:
    """A plain replay has no clauses, and so has passed no test."""
    return bool(result.clauses or result.test)


def outcome(result: Result) -> str:
    return result.verdict if judged(result) else "replayed"


def overall(report: Report) -> str:
    only_replayed = report.verdict == "pass" and not any(map(judged, report.results))
    return "replayed" if only_replayed else report.verdict


def breakdown(results: Sequence[Result]) -> str:
    """For example "2 pass, 1 fail"."""
    counts = Counter(map(outcome, results))
    kinds = [kind for kind in ("pass", "fail", "invalid", "replayed") if counts[kind]]
    return ", ".join(f"{counts[kind]} {kind}" for kind in kinds)


def tally(results: Sequence[Result], errors: Sequence[str]) -> str:
    """For example "3 results: 2 pass, 1 fail; 1 unreadable file"."""
    text = counted(len(results), "result")
    if any(map(judged, results)):
        text += f": {breakdown(results)}"
    return f"{text}; {counted(len(errors), 'unreadable file')}" if errors else text


def setting(result: Result) -> str:
    """For example "bas-b, edition r13h, car"."""
    edition = result.edition and f"edition {result.edition}"
    return ", ".join(filter(None, (result.test, edition, result.vehicle)))


def title(result: Result) -> str:
    """The name, with the test unless the name has it."""
    return result.name if result.test in result.name else f"{result.name} ({result.test})"


def by_setting(results: Iterable[Result]) -> dict[str, list[Result]]:
    groups = defaultdict(list)
    for result in results:
        groups[setting(result)].append(result)
    return groups


def basis(result: Result) -> list[str]:
    """What kind of evidence a result is."""
    target = f"; target {result.target}" if result.target else ""
    return [f"{_MODES[result.mode]}; {result.origin} data{target}."]


def subject(clause: Clause) -> str:
    """A paragraph that is named in words gets a colon, which one with a number does not need."""
    joint = " " if clause.paragraph[-1:].isdigit() else ": "
    return joint.join(filter(None, (clause.paragraph, clause.what)))


def figures(clause: Clause) -> tuple[str, str, str]:
    """The measured value, the limit and the margin, each with its unit."""
    limit = clause.limit
    if _BARE_LIMIT.fullmatch(limit):
        limit = f"{limit} {clause.unit}".rstrip()
    margin = number(clause.margin, clause.unit, signed=True)
    return number(clause.measured, clause.unit), limit, margin


def nearest(result: Result) -> tuple[str, str]:
    """A result's smallest margin, and the clause that has it."""
    clause = tightest(result)
    return (figures(clause)[2], subject(clause)) if clause else ("", "")


def telling(result: Result) -> tuple[str, str]:
    """As `nearest`, but an impact that a test allows says more than any margin."""
    if result.verdict == "pass" and (impact_kmh := result.values.get("impact_speed_kmh")):
        return "", f"impact at {impact_kmh:.1f} km/h"
    return nearest(result)


def clause_line(clause: Clause) -> str:
    labelled = zip(("measured", "limit", "margin"), figures(clause), strict=True)
    detail = ", ".join(f"{label} {figure}" for label, figure in labelled if figure)
    if clause.verdict == "unchecked" and clause.measured is None:
        detail = clause.limit  # the reason
    return subject(clause) + (detail and f": {detail}")


def event_line(event: Event) -> str:
    cause = f": {event.cause.text}" if event.cause else ""
    return f"{event.name} from {event.start_s:.3f} to {event.end_s:.3f} s{cause}"


def unchecked(result: Result) -> list[str]:
    return [clause_line(clause) for clause in result.clauses if clause.verdict == "unchecked"]


def gathered(results: Sequence[Result], lines: Callable[[Result], Iterable[str]]) -> list[str]:
    """Each of the results' `lines` once, saying which results it holds for unless for all."""
    holders = defaultdict(list)
    for result in results:
        for line in dict.fromkeys(lines(result)):
            holders[line].append(result)
    return [
        line if len(some) == len(results) else f"{line} ({_which(some)})"
        for line, some in holders.items()
    ]


def _which(results: Sequence[Result]) -> str:
    if len(results) == 1:
        return results[0].name
    tests = dict.fromkeys(result.test for result in results)
    named = all(tests) and len(tests) <= _MOST_TESTS_NAMED
    return counted(len(results), "result") + (f" of {', '.join(tests)}" if named else "")
