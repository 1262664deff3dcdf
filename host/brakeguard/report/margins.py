"""Ranking margins whose units differ, by taking each as a share of its limit."""

import math
import re
from collections.abc import Iterable

from brakeguard.model.result import Clause, Result

_NUMBER = re.compile(r"\d+(?:\.\d+)?")
_ROUNDING = 2e-4


def share(clause: Clause) -> float | None:
    """The margin over the limit's size, or over one of its unit where the limit is zero.

    None where there is no distance to compare: a count or a zero that is met exactly, such as
    five stops or no impact.
    """
    size = limit_size(clause)
    if size is None or clause.margin is None or not (clause.margin or (size and clause.unit)):
        return None
    return clause.margin / (size or 1)


def limit_size(clause: Clause) -> float | None:
    """The limit lies a margin above or below the measured value; its text says which."""
    measured, margin = clause.measured, clause.margin
    if measured is None or margin is None or not math.isfinite(measured + margin):
        return None
    sides = sorted((abs(measured + margin), abs(measured - margin)), reverse=True)
    stated = [float(figure) for figure in _NUMBER.findall(clause.limit)]
    size = min(sides, key=lambda side: min((abs(side - each) for each in stated), default=0))
    return size if size > _ROUNDING else 0.0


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


def failures_first(results: Iterable[Result]) -> list[Result]:
    """Failed results, then invalid ones, and otherwise in their own order."""
    return sorted(results, key=lambda result: ("fail", "invalid", "pass").index(result.verdict))


def worst_first(results: Iterable[Result]) -> list[Result]:
    """Failed results, then invalid ones, then by hardest impact, smallest margin, most events."""

    def key(result: Result) -> tuple[float, bool, bool, float, int]:
        clause = tightest(result)
        margin = rank(clause) if clause else (True, True, math.inf)
        return -result.values.get("impact_speed_kmh", 0), *margin, -len(result.events)

    return failures_first(sorted(results, key=key))
