"""Checking a rate against the change of its level, which shows a wrong sign or unit."""

import numpy as np

from brakeguard.model.run import Channel, Floats

_STRETCH_S = 0.5
_CLEAR_CHANGE = 1.0  # m/s2 or m/s: more than noise and a road's slope give
_FEWEST_STRETCHES = 2
_CLEAR_SHARE = 0.8


def ratios(rate: Channel, level: Channel, factor: float, ids: Channel | None = None) -> Floats:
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


def typical(found: Floats) -> float | None:
    """The ratio that most stretches agree on, if there is one."""
    if len(found) < _FEWEST_STRETCHES:
        return None
    middle = float(np.median(found))
    agreeing = np.abs(found - middle) <= abs(middle) / 2
    return middle if agreeing.mean() >= _CLEAR_SHARE else None
