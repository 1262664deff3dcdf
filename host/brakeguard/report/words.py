"""The wording and the number formats that every form of a report shares."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence

from brakeguard.result import Clause, Event, Result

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


def printable(text: str) -> str:
    """`text` on one line, with a visible escape for whatever a terminal obeys or XML forbids."""
    if text.isprintable():
        return text
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)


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


def outcome(result: Result) -> str:
    """The verdict, unless nothing was judged: a plain replay has passed no test."""
    return result.verdict if result.clauses or result.test else "replayed"


def overall(results: Sequence[Result], verdict: str) -> str:
    return "replayed" if verdict == "pass" and {*map(outcome, results)} == {"replayed"} else verdict


def tally(results: Sequence[Result], errors: Sequence[str]) -> str:
    """For example "3 results: 2 pass, 1 fail; 1 unreadable file"."""
    counts = Counter(map(outcome, results))
    text = counted(len(results), "result")
    if set(counts) - {"replayed"}:
        kinds = [kind for kind in ("pass", "fail", "invalid", "replayed") if counts[kind]]
        text += ": " + ", ".join(f"{counts[kind]} {kind}" for kind in kinds)
    return f"{text}; {counted(len(errors), 'unreadable file')}" if errors else text


def setting(result: Result) -> str:
    """For example "bas-b, edition r13h, car"."""
    edition = result.edition and f"edition {result.edition}"
    return ", ".join(filter(None, (result.test, edition, result.vehicle)))


def basis(result: Result) -> list[str]:
    """What kind of evidence a result is."""
    target = f"; target {result.target}" if result.target else ""
    return [f"{_MODES[result.mode]}; {result.origin} data{target}."]


def subject(clause: Clause) -> str:
    return f"{clause.paragraph} {clause.what}".strip()


def clause_cells(clause: Clause) -> tuple[str, str, str, str, str]:
    """Paragraph, subject, measured value, limit and margin."""
    margin = number(clause.margin, clause.unit, signed=True)
    bare = clause.limit[-1:].isdigit() and not clause.limit.endswith(clause.unit)
    limit = f"{clause.limit} {clause.unit}" if bare else clause.limit
    return clause.paragraph, clause.what, number(clause.measured, clause.unit), limit, margin


def clause_line(clause: Clause) -> str:
    labelled = zip(("measured", "limit", "margin"), clause_cells(clause)[2:], strict=True)
    detail = ", ".join(f"{label} {figure}" for label, figure in labelled if figure)
    return subject(clause) + (f": {detail}" if detail else "")


def event_line(event: Event) -> str:
    return f"{event.kind.replace('_', ' ')} from {event.start_s:.3f} to {event.end_s:.3f} s"


def unchecked(result: Result) -> list[str]:
    return [
        f"{result.test} {clause_line(clause)}".strip()
        for clause in result.clauses
        if clause.verdict == "unchecked"
    ]


def missed(result: Result) -> list[Clause]:
    return [clause for clause in result.clauses if clause.verdict in ("fail", "invalid")]


def gathered(results: Sequence[Result], lines: Callable[[Result], Iterable[str]]) -> list[str]:
    """Each of the results' `lines` once, saying which results it holds for unless for all."""
    holders = defaultdict(list)
    for result in results:
        for line in dict.fromkeys(lines(result)):
            holders[line].append(result.name)
    return [
        line
        if len(names) == len(results)
        else f"{line} ({names[0] if len(names) == 1 else counted(len(names), 'result')})"
        for line, names in holders.items()
    ]
