"""What a rule is given, and what it gives back."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from brakeguard.model.plot import Plot
from brakeguard.model.result import Clause
from brakeguard.model.run import Run
from brakeguard.model.vehicle import Vehicle


@dataclass(frozen=True)
class Case:
    """One run, or the set of stops in a five-stop test."""

    runs: Sequence[Run]
    vehicle: Vehicle
    edition: str
    reference: Sequence[Run] = ()

    @property
    def run(self) -> Run:
        return self.runs[0]


@dataclass(frozen=True)
class Findings:
    """A value of None or NaN was not measured, and is left out. `plots` is called on demand."""

    clauses: Sequence[Clause]
    values: Mapping[str, float | None] = field(default_factory=dict)
    assumptions: Sequence[str] = ()
    plots: Callable[[], Sequence[Plot]] = tuple


class NothingToJudge(Exception):
    """The test never takes place in the recording. The text is the condition that it misses."""
