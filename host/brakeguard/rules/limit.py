"""A limit with its paragraph, and the clauses that come of holding a measurement against it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from brakeguard.model.result import Clause

Miss = Literal["fail", "invalid", "unchecked"]


def rounded(value: float) -> float:
    """A plain float without binary noise, so that a run exactly on a limit meets it."""
    return round(float(value), 4) + 0.0


@dataclass(frozen=True)
class Limit:
    """Both bounds are included. `paragraph` is in words where its number is not known."""

    paragraph: str
    what: str
    unit: str = ""
    least: float = -math.inf
    most: float = math.inf

    @property
    def nominal(self) -> float:
        """The middle of a limit with two bounds."""
        return (self.least + self.most) / 2

    def under(self, paragraph: str) -> "Limit":
        """The same limit, as another paragraph sets it."""
        return replace(self, paragraph=paragraph)

    def at_least(self, least: float) -> "Limit":
        return replace(self, least=least)

    def at_most(self, most: float) -> "Limit":
        return replace(self, most=most)

    def between(self, least: float, most: float) -> "Limit":
        return replace(self, least=least, most=most)

    def widened(self, by: float) -> "Limit":
        return self.between(self.least - by, self.most + by)

    def margin(self, measured: float) -> float:
        """The distance to the nearer bound; negative outside."""
        return rounded(min(measured - self.least, self.most - measured))

    def admits(self, measured: float) -> bool:
        return self.margin(measured) >= 0

    def requirement(self, measured: float | None) -> Clause:
        """The system fails if it misses this. None means that what is measured never happened."""
        return self._clause(measured, "fail")

    def condition(self, measured: float | None) -> Clause:
        """The run is invalid if it misses this."""
        return replace(self._clause(measured, "invalid"), condition=True)

    def advice(self, measured: float | None) -> Clause:
        """Shown with its measurement, but a miss does not count against the run."""
        clause = replace(self, what=f"{self.what} (advice)")._clause(measured, "unchecked")
        return replace(clause, margin=None, condition=True)

    def undecided(self, measured: float | None, reason: str) -> Clause:
        """A requirement that the recording can show neither met nor missed. See `settled`."""
        clause = self._clause(measured, "invalid")
        return replace(clause, what=f"{self.what}: {reason}", verdict="invalid", margin=None)

    def unchecked(self, reason: str) -> Clause:
        return not_shown(self.paragraph, self.what, reason)

    def _clause(self, measured: float | None, miss: Miss) -> Clause:
        if measured is None or not math.isfinite(measured):
            return Clause(self.paragraph, self.what, miss, limit=self._text(), unit=self.unit)
        return Clause(
            self.paragraph,
            self.what,
            "pass" if self.admits(measured) else miss,
            rounded(measured),
            self._text(),
            self.margin(measured),
            self.unit,
        )

    def _text(self) -> str:
        least, most = (f"{round(bound, 3):g}" for bound in (self.least, self.most))
        if math.isinf(self.least):
            return "" if math.isinf(self.most) else f"<= {most}"
        if math.isinf(self.most):
            return f">= {least}"
        return least if least == most else f"{least} to {most}"


def required(paragraph: str, what: str, holds: bool) -> Clause:
    """A requirement with nothing to measure."""
    return Clause(paragraph, what, "pass" if holds else "fail")


def provided(paragraph: str, what: str, holds: bool) -> Clause:
    """A test condition with nothing to measure."""
    return Clause(paragraph, what, "pass" if holds else "invalid", condition=True)


def not_shown(paragraph: str, what: str, reason: str = "not in a recording") -> Clause:
    """What the run cannot show."""
    return Clause(paragraph, what, "unchecked", limit=reason)


def settled(clauses: Sequence[Clause]) -> list[Clause]:
    """An undecided requirement makes a run invalid, unless the run has failed another."""
    if all(clause.verdict != "fail" for clause in clauses):
        return list(clauses)
    return [
        replace(clause, verdict="unchecked")
        if clause.verdict == "invalid" and not clause.condition
        else clause
        for clause in clauses
    ]
