"""Finding a channel that stands still while its rate, or what it is the rate of, says otherwise."""

import numpy as np

from brakeguard.model.run import Channel, Floats
from brakeguard.rules import glitches, series
from brakeguard.rules.limits import reading
from brakeguard.rules.series import Flags

# The two are compared over this window, which blurs the edges of a plateau.
_WINDOW_S = 0.4
_BLUR_S = 0.3
# They contradict each other beyond these differences.
_CONTRADICTION_MPS2 = 2.5
_CONTRADICTION_MPS = 1.5
# A step this large, in m or m/s, is another object or another run.
_UNRELATED = 10.0
# An accelerometer that stays this near 0 throughout gives only its noise.
_DEAD_MPS2 = 0.5


def speed_or_decel(speed: Channel, decel: Channel) -> tuple[Flags, Flags]:
    """The stuck samples of each."""
    lost_mps = Channel(speed.time_s, -speed.values / series.KMH_PER_MPS)
    if np.abs(series.means(decel, _WINDOW_S)).max() < _DEAD_MPS2:
        decel = Channel(decel.time_s, np.zeros_like(decel.values))
    return _contradicted(lost_mps, decel, _CONTRADICTION_MPS2)


def range_or_rate(gap: Channel, rate: Channel) -> tuple[Flags, Flags]:
    """The stuck samples of each. Many sensors read a fixed range from the moment of contact."""
    in_gap, in_rate = _contradicted(gap, rate, _CONTRADICTION_MPS)
    return in_gap & (gap.values > reading.NEAR_M), in_rate


def _contradicted(level: Channel, rate: Channel, tolerance: float) -> tuple[Flags, Flags]:
    """In each of the two, the samples at which it stands still while the other says otherwise."""
    stills = [glitches.plateaus(signal, _WINDOW_S) for signal in (level, rate)]
    wrong_s = _disagreeing_s(level, rate, tolerance) if any(stills) else np.empty(0)
    in_level, in_rate = (
        _on_plateau(level, stills[0], wrong_s),
        _on_plateau(rate, stills[1], wrong_s),
    )
    # Where both stand still, neither is the better witness.
    return (
        _around(level, stills[0], wrong_s[in_level & ~in_rate]),
        _around(rate, stills[1], wrong_s[in_rate & ~in_level]),
    )


def _disagreeing_s(level: Channel, rate: Channel, tolerance: float) -> Floats:
    steps = np.diff(level.values)
    rates = rate.interpolated(level.time_s)
    excess = steps - (rates[1:] + rates[:-1]) / 2 * np.diff(level.time_s)
    drift = np.cumsum(np.append(0, np.where(np.abs(steps) < _UNRELATED, np.nan_to_num(excess), 0)))
    # Smoothed, since a logger may repeat each report of a slower sensor.
    drifting = series.slope(series.smoothed(Channel(level.time_s, drift), _WINDOW_S), _WINDOW_S)
    first_s, last_s = level.time_s[0] + _WINDOW_S / 2, level.time_s[-1] - _WINDOW_S / 2
    inner = series.within(drifting, first_s, last_s)
    return inner.time_s[np.abs(inner.values) > tolerance]


def _on_plateau(signal: Channel, stills: list[slice], time_s: Floats) -> Flags:
    found = np.zeros(len(time_s), bool)
    for still in stills:
        first_s, last_s = signal.time_s[still][[0, -1]]
        # The window blurs a plateau's edges, but the recording's own ends are no edges.
        from_s = first_s + _BLUR_S if still.start else -np.inf
        to_s = last_s - _BLUR_S if still.stop < len(signal.time_s) else np.inf
        found[slice(*time_s.searchsorted([from_s, to_s]))] = True
    return found


def _around(signal: Channel, stills: list[slice], wrong_s: Floats) -> Flags:
    """The samples near these times that lie on the same plateaus."""
    rows = np.zeros(len(signal.values), bool)
    for still in stills:
        time_s = signal.time_s[still]
        if len(own_s := wrong_s[slice(*wrong_s.searchsorted(time_s[[0, -1]]))]):
            rows[still] = (time_s >= own_s[0] - _WINDOW_S) & (time_s <= own_s[-1] + _WINDOW_S)
    return rows
