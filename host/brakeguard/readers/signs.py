"""Checking a rate against the change of its level, which shows a wrong sign or unit."""

import numpy as np

from brakeguard.model.run import Channel, Floats

_WINDOW_S = 0.5
_CLEAR_CHANGE = 1.0  # m/s2 or m/s: more than noise and a road's slope give
_FEWEST_WINDOWS = 2
_CLEAR_SHARE = 0.8


def ratio(rate: Channel, level: Channel, factor: float) -> float | None:
    """How many times `rate` is the change of `factor` * `level` a second; None if unclear.

    Only times with a positive level count, so that reversing has no say.
    """
    start_s = max(rate.time_s[0], level.time_s[0])
    edges_s = np.arange(start_s, min(rate.time_s[-1], level.time_s[-1]) + 1e-9, _WINDOW_S)
    if len(edges_s) <= _FEWEST_WINDOWS:
        return None
    levels = level.interpolated(edges_s)
    change = factor * np.diff(np.where(levels < 0, np.nan, levels)) / _WINDOW_S
    stated = _means(rate, edges_s)
    clear = (np.abs(change) > _CLEAR_CHANGE) & np.isfinite(stated)
    if np.count_nonzero(clear) < _FEWEST_WINDOWS:
        return None
    ratios = stated[clear] / change[clear]
    typical = float(np.median(ratios))
    agreeing = np.abs(ratios - typical) <= abs(typical) / 2
    return typical if agreeing.mean() >= _CLEAR_SHARE else None


def _means(channel: Channel, edges_s: Floats) -> Floats:
    """Over each window, from a few points in it."""
    offsets_s = np.linspace(0, _WINDOW_S, 8, endpoint=False) + _WINDOW_S / 16
    points = channel.interpolated((edges_s[:-1, None] + offsets_s).ravel())
    return np.asarray(points.reshape(-1, len(offsets_s)).mean(axis=1))
