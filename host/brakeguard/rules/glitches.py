"""Finding the samples of one channel that no vehicle could produce."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from brakeguard.model.run import Channel
from brakeguard.rules import series
from brakeguard.rules.series import Flags

Rows = NDArray[np.intp]

# A jump stands out from the channel's usual step by this factor. That step, and the time for which
# a logger repeats a slower sensor's value, are learnt from at least this many changes.
_USUAL_STEPS = 6
_ENOUGH_CHANGES = 50
_LONGEST_HOLD_S = 0.2

# A channel that is never still may jump to one fixed value, a sentinel, for this long.
_SENTINEL_S = 2.0
# A jump this near either end of a channel has no time to come back.
_END_S = 0.1

# No lamp, buzzer or brake answers a pulse this short, or a lone sample this short.
_STRAY_S = 0.015
_STRAY_SAMPLE_S = 0.025

# A wheel-speed sensor may read 0 from this speed down, and a stop takes at least this long.
_SENSED_FROM_KMH = 5.0
_SHORTEST_STOP_S = 0.3
_LONGEST_FREEZE_S = 2.0


@dataclass(frozen=True)
class Physics:
    """What a quantity can do: its bounds, and a change of `step` and another `per_s` each second.

    A faster change is a jump. One that comes back within `longest_s` is a glitch.
    """

    least: float
    most: float
    step: float
    per_s: float
    longest_s: float


def jumps(signal: Channel, physics: Physics) -> Rows:
    """The rows after which the signal changes faster than it can."""
    sizes = np.abs(np.diff(signal.values))
    if not (sizes > physics.step).any():
        return np.empty(0, np.intp)
    step, hold_s = physics.step, 0.0
    changed = sizes > 0
    if np.count_nonzero(changed) >= _ENOUGH_CHANGES:
        step = max(step, _USUAL_STEPS * float(np.median(sizes[changed])))
        hold_s = min(float(np.median(np.diff(signal.time_s[1:][changed]))), _LONGEST_HOLD_S)
    return np.flatnonzero(sizes > step + physics.per_s * np.maximum(np.diff(signal.time_s), hold_s))


def excursions(signal: Channel, physics: Physics, jumped: Rows) -> Flags:
    """Spikes and dropouts: the samples between a jump and the jump back."""
    time_s = signal.time_s
    found = np.zeros(len(time_s), bool)
    if not len(jumped):
        return found
    lively = np.count_nonzero(np.diff(signal.values)) > len(time_s) / 2
    reach_s = max(physics.longest_s, _SENTINEL_S if lively else 0.0)
    reachable = time_s[jumped].searchsorted(time_s[jumped + 1] + reach_s, "right")
    for index, out in enumerate(jumped):
        if found[out]:
            continue
        backs = jumped[index + 1 : reachable[index]]
        back = next((row for row in backs if _comes_back(signal, physics, out, row)), None)
        if back is not None:
            found[out + 1 : back + 1] = True
    first, last = jumped[0], jumped[-1]
    if time_s[first] - time_s[0] < min(physics.longest_s, _END_S) and not found[first + 1]:
        found[: first + 1] = True
    if time_s[-1] - time_s[last + 1] < min(physics.longest_s, _END_S) and not found[last]:
        found[last + 1 :] = True
    return found


def _comes_back(signal: Channel, physics: Physics, out: int, back: int) -> bool:
    """Whether the rows `out` and `back` + 1 fit together, and all between lie off their line."""
    time_s, values = signal.time_s[out : back + 2], signal.values[out : back + 2]
    away = values[1:-1]
    brief = time_s[-2] - time_s[1] < physics.longest_s or np.ptp(away) == 0
    fits = abs(values[-1] - values[0]) <= 2 * physics.step + physics.per_s * np.ptp(time_s)
    off = away - np.interp(time_s[1:-1], time_s[[0, -1]], values[[0, -1]])
    # Two jumps the same way are the steps of a slow sensor.
    returns = away.min() < values[[0, -1]].min() or away.max() > values[[0, -1]].max()
    return bool(brief and fits and returns and np.abs(off).min() > physics.step / 2)


def strays(state: Channel) -> Flags:
    """Lone pulses and breaks too short to be real. Chatter is kept, since it is an output."""
    steps = np.diff(state.values)
    edges = np.flatnonzero(np.abs(steps) > 0.5) + 1
    found = np.zeros(len(state.values), bool)
    lengths_s = np.diff(state.time_s[edges], prepend=-np.inf, append=np.inf)
    before_s, pulse_s, after_s = lengths_s[:-2], lengths_s[1:-1], lengths_s[2:]
    brief = pulse_s < np.where(np.diff(edges) == 1, _STRAY_SAMPLE_S, _STRAY_S)
    alone = np.minimum(before_s, after_s) > _STRAY_SAMPLE_S
    back = np.diff(steps[edges - 1] > 0)
    for index in np.flatnonzero(brief & alone & back):
        found[edges[index] : edges[index + 1]] = True
    return found


def plateaus(signal: Channel, least_s: float) -> list[slice]:
    """The stretches over which the value stays exactly the same for `least_s`."""
    same = np.diff(signal.values) == 0
    firsts, lasts = np.flatnonzero(np.diff(same, prepend=False, append=False)).reshape(-1, 2).T
    long = signal.time_s[lasts] - signal.time_s[firsts] >= least_s
    return [slice(first, last + 1) for first, last in zip(firsts[long], lasts[long], strict=True)]


def speed_glitches(speed: Channel, physics: Physics) -> Flags:
    """Excursions, a fall to 0 that stays, and a reading that freezes and then catches up."""
    jumped = jumps(speed, physics)
    found = excursions(speed, physics, jumped)
    if not len(jumped):
        return found
    leaves = np.zeros(len(found), bool)
    leaves[jumped] = True
    for rows in plateaus(speed, 2 * series.interval_s(speed)):
        before, last = rows.start - 1, rows.stop - 1
        length_s = speed.time_s[last] - speed.time_s[rows.start]
        if not rows.start or found[before]:
            continue
        if speed.values[last] != 0:
            frozen = leaves[last] and not found[last + 1] and length_s <= _LONGEST_FREEZE_S
            found[rows.start + 1 : rows.stop] |= frozen
        elif abs(speed.values[before]) > _SENSED_FROM_KMH:
            found[rows] |= leaves[before]
        elif length_s >= _SHORTEST_STOP_S:
            found[rows] = False
    return found
