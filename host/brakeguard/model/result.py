"""Verdicts: a clause per paragraph, a result per test, a report per command."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from brakeguard.model.plot import Plot
from brakeguard.model.run import Origin

Verdict = Literal["pass", "fail", "invalid"]
EventKind = Literal[
    "warning", "partial_braking", "emergency_braking", "brake_assist", "override", "fault"
]
Mode = Literal["as recorded", "open loop", "closed loop"]


@dataclass(frozen=True)
class Clause:
    """One requirement. `margin` is in `unit`, and negative when the limit is missed.

    A missed test condition is `invalid`; what the run cannot show is `unchecked`.
    `condition` marks a condition of the test, as opposed to a requirement on the system.
    """

    paragraph: str
    what: str
    verdict: Verdict | Literal["unchecked"]
    measured: float | None = None
    limit: str = ""
    margin: float | None = None
    unit: str = ""
    condition: bool = False


@dataclass(frozen=True)
class Event:
    kind: EventKind
    start_s: float
    end_s: float

    @property
    def name(self) -> str:
        return self.kind.replace("_", " ")


@dataclass(frozen=True)
class Result:
    """One test of one run or set of runs, or one replay.

    `digest` is a hash of the target's outputs, and `core` the hash of the sources that the target
    was built from. `inputs` maps each file read to its SHA-256.
    """

    name: str
    test: str = ""
    edition: str = ""
    values: Mapping[str, float] = field(default_factory=dict)
    clauses: tuple[Clause, ...] = ()
    events: tuple[Event, ...] = ()
    digest: str = ""
    mode: Mode = "as recorded"
    origin: Origin = "recorded"
    vehicle: str = ""
    target: str = ""
    assumptions: tuple[str, ...] = ()
    inputs: Mapping[str, str] = field(default_factory=dict)
    plots: tuple[Plot, ...] = field(default=(), repr=False)
    core: str = ""

    @property
    def verdict(self) -> Verdict:
        """A run that misses the test's conditions proves nothing, so invalid outranks fail."""
        verdicts = {clause.verdict for clause in self.clauses}
        return "invalid" if "invalid" in verdicts else "fail" if "fail" in verdicts else "pass"


@dataclass(frozen=True)
class Report:
    """`errors` has a line for each file that could not be judged; `summary` has totals.

    `skipped` has a line for each subfolder or baseline that was there but went unused.
    """

    results: tuple[Result, ...]
    errors: tuple[str, ...] = ()
    summary: Mapping[str, float] = field(default_factory=dict)
    skipped: tuple[str, ...] = ()

    @property
    def verdict(self) -> Verdict:
        """One failure is a finding whatever else happened, so fail outranks invalid."""
        verdicts = {result.verdict for result in self.results}
        if "fail" in verdicts:
            return "fail"
        return "invalid" if "invalid" in verdicts or self.errors else "pass"
