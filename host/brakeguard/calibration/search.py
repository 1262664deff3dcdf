"""The search, by differential evolution.

Driving every demand for every candidate would take hours. So the candidates meet only a working
set of demands. The best one then meets them all, and those that it misses join the set.
"""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, product, zip_longest

import numpy as np

from brakeguard.calibration import drives
from brakeguard.calibration.demands import Calibration, Demand, Miss, misses
from brakeguard.calibration.space import Space
from brakeguard.jobs import in_batches, with_progress
from brakeguard.model.run import Floats

# These bound the work, so the same command always gives the same file.
_ROUNDS = 4
_RANDOM_STARTS = 3
_GENERATIONS = 6
_MOST_ADDED = 10
# The first working set also has what fails this far towards acting later, and acting sooner.
_PROBES = (-0.3, 0.4)
# Moving one key all the way costs as much as this many failures under other radar noise.
_CHANGE_COST = 1.0
# Below this, nothing is left that a search could gain much by.
_GOOD_ENOUGH = 0.1


@dataclass(frozen=True, eq=False)
class Candidate:
    point: Floats
    misses: dict[Demand, Miss]

    @property
    def cost(self) -> float:
        return sum(each.cost for each in self.misses.values()) + _CHANGE_COST * float(
            self.point @ self.point
        )

    @property
    def unmet(self) -> list[str]:
        """The labels of the binding demands that it misses."""
        return list(
            dict.fromkeys(demand.label for demand, miss in self.misses.items() if miss.binding)
        )

    @property
    def met(self) -> set[Hashable]:
        """The identities of the demands that it was tried on, and that don't rule it out."""
        return {demand.identity for demand, miss in self.misses.items() if not miss.binding}


class Search:
    def __init__(
        self, space: Space, demands: Sequence[Demand], fitted: Sequence[drives.Drive], jobs: int
    ) -> None:
        self._space, self._demands, self._drives, self._jobs = space, demands, fitted, jobs
        self._working: list[Demand] = []
        self._tried: list[Candidate] = []

    def run(self) -> tuple[Calibration, list[str]]:
        """The best calibration, and a line for each binding demand that it misses."""
        best = latest = self._against_all(self._space.along_all(0))
        if best.cost > _GOOD_ENOUGH and self._space.keys:
            for share in _PROBES:
                self._widen(self._against_all(self._space.along_all(share)))
            for number in with_progress(range(_ROUNDS), _ROUNDS, "rounds of the search"):
                if not self._widen(latest) and number:
                    break
                latest = self._against_all(self._evolved([best.point, latest.point], number))
                best = min(best, latest, key=lambda each: each.cost)
        if best.unmet:
            # What the two extremes meet and miss shows which demands pull against each other.
            for share in (-1, 1):
                self._against_all(self._space.along_all(share))
        return self._space.calibration(best.point), list(self._conflicts(best))

    def _against_all(self, point: Floats) -> Candidate:
        calibration = self._space.calibration(point)
        vehicle = replace(self._space.vehicle, calibration=calibration)
        stretches = drives.survey(self._drives, vehicle, self._jobs).stretches
        [candidate] = self._against([*self._demands, *stretches], [point])
        return candidate

    def _against(self, demands: Sequence[Demand], points: Sequence[Floats]) -> list[Candidate]:
        calibrations = [self._space.calibration(point) for point in points]
        pairs = [(demand, each) for each, demand in product(calibrations, demands)]
        found = iter(list(in_batches(misses, pairs, self._jobs)))
        candidates = [
            Candidate(point, {demand: next(found) for demand in demands}) for point in points
        ]
        self._tried += candidates
        return candidates

    def _widen(self, candidate: Candidate) -> bool:
        """Adds the costliest new misses to the working set, taking the tests in turn."""
        known = {demand.identity for demand in self._working}
        by_label: dict[str, list[Demand]] = {}
        for demand, miss in sorted(candidate.misses.items(), key=lambda pair: -pair[1].cost):
            if miss.cost and demand.identity not in known:
                by_label.setdefault(demand.label, []).append(demand)
        in_turn = [each for each in chain(*zip_longest(*by_label.values())) if each]
        in_turn.sort(key=lambda demand: not candidate.misses[demand].binding)
        self._working += in_turn[:_MOST_ADDED]
        return bool(in_turn)

    def _evolved(self, starts: Sequence[Floats], seed: int) -> Floats:
        from scipy.optimize import Bounds, differential_evolution

        def costs(points: Floats, /) -> Floats:
            return np.array(
                [each.cost for each in self._against(self._working, list(points.T.copy()))]
            )

        # The first generation moves each key by itself, all of them together, and all at random.
        count = len(self._space.keys)
        alone = [np.where(row, 1.0, starts[0]) for row in np.eye(count, dtype=bool)]
        together = [self._space.along_all(share) for share in (-0.5, 0.4)]
        near = np.random.default_rng(seed).normal(starts[0], 0.4, (_RANDOM_STARTS, count))
        found = differential_evolution(
            costs,  # type: ignore[arg-type]  # the stubs do not know `vectorized`
            Bounds(self._space.along_all(-1), self._space.along_all(1)),
            init=np.clip([*starts, *alone, *together, *near], -1, 1),
            maxiter=_GENERATIONS,
            seed=seed,
            polish=False,
            vectorized=True,
            updating="deferred",
        )
        return self._pulled_back(np.asarray(found.x), float(found.fun))

    def _pulled_back(self, point: Floats, cost: float) -> Floats:
        """Undoes all of each key's change, or half, where the demands don't need it."""
        for index in np.argsort(-np.abs(point)):
            points = [point.copy(), point.copy()]
            points[0][index], points[1][index] = 0, point[index] / 2
            for candidate in self._against(self._working, points):
                if candidate.cost < cost:
                    point, cost = candidate.point, candidate.cost
        return point

    def _conflicts(self, best: Candidate) -> Iterator[str]:
        """Names what the candidates that met a demand had to give up for it."""
        for label in best.unmet:
            missed = {
                demand.identity
                for demand, miss in best.misses.items()
                if demand.label == label and miss.binding
            }
            prices = [
                [other for other in candidate.unmet if other not in best.unmet]
                for candidate in self._tried
                if missed <= candidate.met
            ]
            if any(prices):
                price, *others = min(filter(None, prices), key=len)
                yield f"{label} conflicts with {price}" + (
                    f" and {len(others)} more" if others else ""
                )
            elif prices:
                yield f"{label} is within reach, but not along with the other demands"
            else:
                yield f"{label} is beyond every calibration that was tried"
