"""The user's drives: half to fit on and half to check on, and the stretches that matter."""

from collections.abc import Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from brakeguard.calibration.demands import StayQuiet, replayed
from brakeguard.jobs import in_batches
from brakeguard.model.run import Run
from brakeguard.model.vehicle import Vehicle
from brakeguard.readers import Reading

# A stretch runs from long enough before an onset for the core's tracks to settle, to just after.
_BEFORE_S = 10.0
_AFTER_S = 3.0
_ACTS = ("warning", "partial_braking", "emergency_braking")
_COUNTED = ("distance_km", "warnings", "brakings")


@dataclass(frozen=True)
class Drive:
    """The part of a recording between two shares of its time."""

    source: Path | Run
    reading: Reading
    shares: tuple[float, float] = (0.0, 1.0)

    def read(self) -> Run:
        run = self.reading.read(self.source)
        if self.shares == (0.0, 1.0):
            return run
        first_s, last_s = run.time_s[[0, -1]]
        return run.between(*(first_s + share * (last_s - first_s) for share in self.shares))


@dataclass(frozen=True)
class Survey:
    """The distance, warnings and brakings of some drives, and a stretch for each time it acted."""

    counts: dict[str, float]
    stretches: list[StayQuiet]


def halves(sources: Sequence[Path | Run], reading: Reading) -> tuple[list[Drive], list[Drive]]:
    """The drives to fit on, and those to check on: every other one, or half of the only one."""
    drives = [Drive(source, reading) for source in dict.fromkeys(sources)]
    if len(drives) == 1:
        return [replace(drives[0], shares=(0.0, 0.5))], [replace(drives[0], shares=(0.5, 1.0))]
    return drives[::2], drives[1::2]


def survey(drives: Sequence[Drive], vehicle: Vehicle, jobs: int) -> Survey:
    counts = dict.fromkeys(_COUNTED, 0.0)
    stretches = []
    for each in in_batches(partial(_surveyed, vehicle), drives, jobs):
        counts = {name: counts[name] + each.counts[name] for name in _COUNTED}
        stretches += each.stretches
    return Survey(counts, stretches)


def _surveyed(vehicle: Vehicle, drives: Sequence[Drive]) -> Iterator[Survey]:
    for drive in drives:
        run = drive.read()
        result = replayed(run, vehicle)
        stretches: list[StayQuiet] = []
        for at_s in (event.start_s for event in result.events if event.kind in _ACTS):
            if not stretches or at_s > stretches[-1].at_s + _AFTER_S - 0.5:
                # A copy, so that the whole drive need not stay in memory.
                stretch = deepcopy(run.between(at_s - _BEFORE_S, at_s + _AFTER_S))
                stretches.append(StayQuiet(stretch, at_s, vehicle))
        yield Survey({name: result.values[name] for name in _COUNTED}, stretches)
