"""Models of four published AEB rules: of the rules alone, not of their code or whole systems."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from _fleet import Flags, Report

from brakeguard import Event, Run
from brakeguard.model.result import EventKind
from brakeguard.model.run import Floats
from brakeguard.model.signals import MAX_OBJECTS, object_column

FULL_MPS2 = 10.0

_BRAKING_MPS2 = 4.0
_HALF_PATH_M = 1.2
_SLOWEST_MPS = 5 / 3.6

# From own speed, closing speed and range, in SI units: whether to warn, and the demand.
Rule = Callable[[float, float, float], tuple[bool, float]]


def _r157(_speed: float, closing: float, gap: float) -> tuple[bool, float]:
    """The warning, 0.8 s before the rule's braking, is our addition."""
    reach = closing * (closing / 12 + 0.45)
    return closing > 0 and gap < reach + 0.8 * closing, 6.0 if closing > 0 and gap < reach else 0.0


def _esmini(_speed: float, closing: float, gap: float) -> tuple[bool, float]:
    """The warning at 2.0 s is our addition."""
    return gap < 2.0 * closing, 8.3 if gap < 1.5 * closing else 0.0


def _autoware(speed: float, closing: float, gap: float) -> tuple[bool, float]:
    """It has no warning stage, so its braking counts as the warning."""
    lead = speed - closing
    brakes = gap <= speed + speed**2 / 6 - lead * abs(lead) / 2 + 1
    return brakes, FULL_MPS2 if brakes else 0.0


def _mathworks(speed: float, closing: float, gap: float) -> tuple[bool, float]:
    """Its thresholds are unconfirmed."""
    if closing <= 0:
        return False, 0.0
    ttc = (gap - 3.7) / closing
    stages = [decel for decel in (3.8, 5.3, 9.8) if ttc < speed / decel]
    return ttc < 1.2 + speed / 4, max(stages, default=0.0)


RULES: dict[str, Rule] = {
    "UN R157's collision rule": _r157,
    "esmini's AEB": _esmini,
    "Autoware's AEB": _autoware,
    "MathWorks' example": _mathworks,
}


@dataclass
class Model:
    """A rule on the nearest object in the path. It must hold for two reports.

    Once it brakes, it keeps its strongest demand for as long as the gap closes.
    """

    rule: Rule
    warning: bool = False
    demand_mps2: float = 0.0
    _before: tuple[bool, float] = (False, 0.0)

    def report(self, speed_mps: float, objects: list[tuple[float, float, float]]) -> None:
        """Takes each object's range, range rate and lateral place."""
        ahead = [(gap, -rate) for gap, rate, side in objects if abs(side) <= _HALF_PATH_M]
        gap, closing = min(ahead, default=(0.0, 0.0))
        acts = ahead and speed_mps > _SLOWEST_MPS
        warns, demand = self.rule(speed_mps, closing, gap) if acts else (False, 0.0)
        kept = self.demand_mps2 if closing > 0 else 0.0
        self.demand_mps2 = max(kept, min(demand, self._before[1]))
        self.warning = (warns and self._before[0]) or self.demand_mps2 > 0
        self._before = warns, demand


class Models:
    """A fleet of one rule, for loops with a single object straight ahead."""

    def __init__(self, rule: Rule, count: int) -> None:
        self._models = [Model(rule) for _ in range(count)]
        self._demands_mps2 = np.zeros(count)

    def step(
        self, running: Flags, speed_mps: Floats, _yaw: Floats | float, report: Report | None, /
    ) -> Floats:
        if report is not None:
            rows = np.column_stack((speed_mps, report.range_m, report.range_rate_mps)).tolist()
            for index in np.flatnonzero(running).tolist():
                speed, gap, rate = rows[index]
                self._models[index].report(speed, [(gap, rate, 0.0)])
            self._demands_mps2 = np.array([model.demand_mps2 for model in self._models])
        return self._demands_mps2


def rule_events(rule: Rule, run: Run) -> list[Event]:
    slots = []
    for slot in range(1, MAX_OBJECTS + 1):
        names = [object_column(slot, name) for name in ("range_m", "range_rate_mps", "lateral_m")]
        if names[0] in run:
            columns = [run[name] if name in run else np.zeros_like(run.time_s) for name in names]
            slots.append(zip(*(column.tolist() for column in columns), strict=True))
    model = Model(rule)
    states: dict[EventKind, list[bool]] = {"warning": [], "emergency_braking": []}
    for speed_kmh, *objects in zip(run["speed_kmh"].tolist(), *slots, strict=True):
        model.report(speed_kmh / 3.6, [each for each in objects if not math.isnan(each[0])])
        states["warning"].append(model.warning)
        states["emergency_braking"].append(model.demand_mps2 >= _BRAKING_MPS2)
    times = np.append(run.time_s, run.time_s[-1])
    return [
        Event(kind, start, end)
        for kind, active in states.items()
        for start, end in times[np.diff(active, prepend=False, append=False)].reshape(-1, 2)
    ]
