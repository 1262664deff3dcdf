"""Checking a rate against the change of its level, which shows a wrong sign or unit."""

import math
from collections import defaultdict
from dataclasses import replace

import numpy as np

from brakeguard.model.run import Channel, Floats
from brakeguard.model.signals import MAX_OBJECTS, SIGNALS, object_column
from brakeguard.readers.mapfile import Entry
from brakeguard.readers.matching import Doubt, Plan
from brakeguard.readers.recording import Notes, Unreadable

# Rates, each with its level and the factor from that level's change.
_RANGE_RATES = {
    object_column(number, "range_rate_mps"): (object_column(number, "range_m"), 1.0)
    for number in range(1, MAX_OBJECTS + 1)
}
_RATES = {"decel_mps2": ("speed_kmh", -1 / 3.6)} | _RANGE_RATES
_WRONG_SIZE = 2.5
_BORNE_OUT = 0.2
_STRETCH_S = 0.5
_CLEAR_CHANGE = 1.0  # m/s2 or m/s: more than noise and a road's slope give
_FEWEST_STRETCHES = 2
_CLEAR_SHARE = 0.8


class RateCheck:
    """Follows the rates through the windows of a recording."""

    def __init__(self, plan: Plan, notes: Notes) -> None:
        self._plan = plan
        self._notes = notes
        self._unproven = set(plan.tentative)
        self._ratios: dict[str, list[Floats]] = defaultdict(lambda: [np.empty(0)])
        self.withheld: set[str] = set()

    def compare(self, channels: dict[str, Channel]) -> None:
        """Gathers the evidence, and withholds a channel until that bears it out."""
        for column, (level, factor) in _RATES.items():
            if column in channels and level in channels:
                ids = channels.get(column.replace("range_rate_mps", "id")) if factor > 0 else None
                found = _ratios(channels[column], channels[level], factor, ids)
                self._ratios[column].append(found)
            if column in self._unproven:
                if math.isclose(self._ratio(column), 1, rel_tol=_BORNE_OUT):
                    self._unproven.remove(column)
                elif channels.pop(column, None):
                    self.withheld.add(column)

    def _ratio(self, *columns: str) -> float:
        found = np.concatenate([each for column in columns for each in self._ratios[column]])
        return _typical(found) or 0

    def conclude(self, given: set[str]) -> None:
        """A sensor's sign is one for all its objects, so a ghost among them refuses nothing."""
        for column in self.withheld - given:
            entry, level = self._plan.entries[column], _RATES[column][0]
            cause = f"left out: {level} does not show that {entry.source!r} points ahead"
            self._notes.add(str(Doubt(cause, (entry.line(column),))))
        for column in filter(given.__contains__, _RATES):
            level, ratio = _RATES[column][0], self._ratio(column)
            overall = self._ratio(*_RANGE_RATES) if column in _RANGE_RATES else ratio
            if max(ratio, overall) < -1 / _WRONG_SIZE:
                raise Unreadable(_wrong_sign(column, level, self._plan.entries.get(column)))
            if ratio and not 1 / _WRONG_SIZE < ratio < _WRONG_SIZE:
                advice = "check their units" if ratio > 0 else "a false track, or a wrong sign"
                self._notes.add(f"{column} is {ratio:.2g} times the change of {level}: {advice}")


def _ratios(rate: Channel, level: Channel, factor: float, ids: Channel | None = None) -> Floats:
    """How many times `rate` is the change of `factor` * `level`, in each stretch of clear change.

    Only times with a positive level count, so that reversing has no say, and only those in which
    one object keeps its `ids`.
    """
    start_s = max(rate.time_s[0], level.time_s[0])
    edges_s = np.arange(start_s, min(rate.time_s[-1], level.time_s[-1]) + 1e-9, _STRETCH_S)
    levels = level.interpolated(edges_s)
    change = factor * np.diff(np.where(levels < 0, np.nan, levels)) / _STRETCH_S
    clear = np.flatnonzero(np.abs(change) > _CLEAR_CHANGE)
    points_s = edges_s[clear, None] + np.linspace(0, _STRETCH_S, 9)
    found = rate.interpolated(points_s).mean(axis=1) / change[clear]
    if ids is not None and len(clear):
        swaps_s = ids.time_s[1:][np.diff(np.nan_to_num(ids.values)) != 0]
        after_s = np.append(level.time_s, np.inf)[np.searchsorted(level.time_s, points_s[:, -1])]
        swaps = np.searchsorted(swaps_s, [points_s[:, 0], after_s], "right")
        found = found[swaps[0] == swaps[1]]
    return np.asarray(found[np.isfinite(found)])


def _typical(found: Floats) -> float | None:
    """The ratio that most stretches agree on, if there is one."""
    if len(found) < _FEWEST_STRETCHES:
        return None
    middle = float(np.median(found))
    agreeing = np.abs(found - middle) <= abs(middle) / 2
    return middle if agreeing.mean() >= _CLEAR_SHARE else None


def _wrong_sign(column: str, level: str, entry: Entry | None) -> str:
    meaning = SIGNALS[column].meaning
    if entry is None:
        return f"the sign of the map's objects.range_rate_mps ({meaning}) disagrees with the range"
    cause = f"the sign of {entry.source!r}, read as {column} ({meaning}), disagrees with {level}"
    return str(Doubt(cause, (replace(entry, sign=-entry.sign).line(column),)))
