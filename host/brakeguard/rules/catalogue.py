"""Every test: its suite, its editions, the rule that judges it, and how a recording is split."""

from collections.abc import Callable
from dataclasses import dataclass

from brakeguard.rules import adhesion
from brakeguard.rules.case import Case, Findings
from brakeguard.rules.limits import r152
from brakeguard.rules.series import Span
from brakeguard.run import Run


@dataclass(frozen=True)
class Test:
    """`editions` has the default first. `parts` finds the runs in a long recording."""

    name: str
    editions: tuple[str, ...]
    rule: Callable[[Case], Findings]
    parts: Callable[[Run], list[Span]] | None = None
    five_stops: bool = False
    takes_reference: bool = False

    @property
    def suite(self) -> str:
        return self.name.partition("-")[0]


TESTS = {test.name: test for test in (Test("r152-adhesion", r152.EDITIONS, adhesion.adhesion),)}
