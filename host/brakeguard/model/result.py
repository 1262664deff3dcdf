"""Verdicts: a clause per paragraph, a result per test, a report per command."""

from collections.abc import Callable, Mapping
from dataclasses import InitVar, dataclass, field
from functools import cached_property
from typing import Literal

from brakeguard.errors import InputError
from brakeguard.model.plot import Episode, Plot
from brakeguard.model.run import Origin, Run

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
class ThreatCause:
    """The object that the AEBS acted on, by the sensor's id. A figure that is lacking is None."""

    text: str
    object: int | None = None
    range_m: float | None = None
    closing_mps: float | None = None
    ttc_s: float | None = None
    needed_decel_mps2: float | None = None


@dataclass(frozen=True)
class PedalCause:
    """What brake assist acted on. Category A does not measure the pedal's speed."""

    text: str
    pedal_speed_mmps: float | None
    pedal_force_n: float


Cause = ThreatCause | PedalCause


@dataclass(frozen=True)
class Event:
    """A warning, braking or assist has its `cause`, unless it is read from a recording."""

    kind: EventKind
    start_s: float
    end_s: float
    cause: Cause | None = field(default=None, compare=False)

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
    episodes: tuple[Episode, ...] = field(default=(), repr=False)
    # Not a field, so that `asdict` and `==` see plain data; `replace` still passes it on.
    make_outputs: InitVar[Callable[[], Run] | None] = None

    def __post_init__(self, make_outputs: Callable[[], Run] | None) -> None:
        object.__setattr__(self, "make_outputs", make_outputs)

    @cached_property
    def outputs(self) -> Run:
        """The replayed run with the target's output columns. It is made on first use."""
        make: Callable[[], Run] | None = vars(self)["make_outputs"]
        if make is None:
            raise InputError(
                f"{self.name}: has no outputs, since it is not one run through a target"
            )
        return make()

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
