"""Ranking margins whose units differ, by taking each as a share of its limit."""

import math
import re
from collections.abc import Iterable

from brakeguard.result import Clause, Result

_NUMBER = re.compile(r"\d+(?:\.\d+)?")


def share(clause: Clause) -> float | None:
    """The margin over the limit's size, or None where the clause has no distance to a limit.

    That is so for a count or a limit of zero that is met exactly: five stops, or no impact.
    """
    measured, margin = clause.measured, clause.margin
    if measured is None or margin is None or not math.isfinite(measured + margin):
        return None
    if margin == 0 and not clause.unit:
        return None
    # The limit lies a margin above or below the measured value; its text says which.
    sides = sorted((abs(measured + margin), abs(measured - margin)), reverse=True)
    stated = [float(figure) for figure in _NUMBER.findall(clause.limit)]
    limit = min(sides, key=lambda side: min((abs(side - each) for each in stated), default=0))
    size = limit if limit > 1e-9 else abs(margin)
    return margin / size if size else None


def rank(clause: Clause) -> tuple[bool, bool, float]:
    """Sorts what was missed first, then requirements before test conditions, then by share."""
    known = share(clause)
    is_condition = clause.condition or clause.verdict == "invalid"
    unknown = math.inf if clause.verdict == "pass" else -math.inf
    return clause.verdict == "pass", is_condition, unknown if known is None else known


def tightest(result: Result) -> Clause | None:
    """The clause that decided a result or came nearest to doing so."""
    deciding = [clause for clause in result.clauses if clause.verdict == result.verdict]
    return min(deciding, key=rank, default=None)


def worst_first(results: Iterable[Result]) -> list[Result]:
    """Failed results, then invalid ones, then by smallest margin, then by most events."""

    def key(result: Result) -> tuple[bool, bool, float, int]:
        clause = tightest(result)
        return *(rank(clause) if clause else (True, True, math.inf)), -len(result.events)

    return sorted(results, key=key)
