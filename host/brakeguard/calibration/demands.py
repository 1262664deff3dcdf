"""What a calibration should achieve, and by how much one misses it."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from brakeguard.model.result import Clause, Result
from brakeguard.model.run import Run
from brakeguard.model.vehicle import Vehicle
from brakeguard.replaying import open_loop
from brakeguard.simulation import scenario_files, trials
from brakeguard.targets.core import CoreTarget
from brakeguard.targets.watch import Watch

Calibration = Mapping[str, int]

# Each rank outweighs all below it: the tests as `simulate` drives them, then no braking in the
# drives. Last come the wishes, which trade against each other and against a change of the keys.
_TEST = 1e6
_BRAKING = 1e3
_OTHER_NOISE = 1.0
_TOWN = 0.2
_WARNING = 0.02

# A miss of this size, by unit, counts as half of the worst.
_TYPICAL_MISS = {"km/h": 15.0, "s": 0.3}
_SITUATION_S = 4.0


class Miss(NamedTuple):
    """A cost of 0 is no miss. One that is `binding` means that the calibration won't do."""

    cost: float
    binding: bool = False


@dataclass(frozen=True, eq=False)
class PassTest:
    """One trial. It is not `binding` if it only tries the same test with other radar noise."""

    trial: trials.Trial
    binding: bool

    @property
    def identity(self) -> Hashable:
        return self.trial.name, self.trial.seed

    @property
    def label(self) -> str:
        return f"passing {', '.join(self.trial.tests)}"

    def miss(self, calibration: Calibration) -> Miss:
        trial = replace(self.trial, vehicle=replace(self.trial.vehicle, calibration=calibration))
        shortfall = _shortfall(trials.carry_out(trial, CoreTarget()))
        return Miss(
            shortfall * (_TEST if self.binding else _OTHER_NOISE), self.binding and shortfall > 0
        )


@dataclass(frozen=True, eq=False)
class PassScenario:
    """A town scenario, which keeps the search from passing the tests by acting early."""

    file: scenario_files.ScenarioFile

    @property
    def identity(self) -> Hashable:
        return self.file.stem

    @property
    def label(self) -> str:
        return f"passing {self.file.stem}"

    def miss(self, calibration: Calibration) -> Miss:
        file = replace(self.file, vehicle=replace(self.file.vehicle, calibration=calibration))
        return Miss(_TOWN * _shortfall([scenario_files.carry_out(file, CoreTarget())]))


@dataclass(frozen=True, eq=False)
class StayQuiet:
    """A stretch of a drive, around `at_s`."""

    run: Run
    at_s: float
    vehicle: Vehicle

    @property
    def identity(self) -> Hashable:
        """Calibrations act at slightly different times in what is one situation."""
        return self.run.path, self.run.name, self.at_s // _SITUATION_S

    @property
    def label(self) -> str:
        return f"no braking in {self.run.name} near {self.at_s:.1f} s"

    def miss(self, calibration: Calibration) -> Miss:
        counts = replayed(self.run, replace(self.vehicle, calibration=calibration)).values
        cost = _BRAKING * counts["brakings"] + _WARNING * counts["warnings"]
        return Miss(cost, counts["brakings"] > 0)


Demand = PassTest | PassScenario | StayQuiet


def replayed(run: Run, vehicle: Vehicle) -> Result:
    return open_loop.feed(run, Watch(CoreTarget(), vehicle, open_loop=True))[0]


def misses(pairs: Sequence[tuple[Demand, Calibration]]) -> Iterator[Miss]:
    return (demand.miss(calibration) for demand, calibration in pairs)


def _shortfall(results: Sequence[Result]) -> float:
    """0 for a pass. Else 1, and up to 1 more by the size of the miss, which guides the search."""
    missed = [
        each for result in results for each in result.clauses if each.verdict in ("fail", "invalid")
    ]
    return 1 + max(map(_size, missed)) if missed else 0.0


def _size(clause: Clause) -> float:
    if clause.margin is None:
        return 1.0
    return abs(clause.margin) / (abs(clause.margin) + _TYPICAL_MISS.get(clause.unit, 1.0))
