"""A run's objects by the sensor's id, whichever slots they take, on one grid of times."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from brakeguard.model import objects
from brakeguard.model.outlines import OUTLINES, Outline
from brakeguard.model.run import Floats, Run
from brakeguard.model.signals import OBJECT_CLASSES, object_column

# A heading is taken from an object's motion at this speed or more, and a slight one is noise.
_MOVING_MPS = 2.0
_NOISE_DEG = 8.0
# A range that jumps by this much more than its rate explains is that of another object.
_JUMP_M = 8.0


@dataclass(frozen=True, eq=False)
class Track:
    """The arrays have a value for each time, which is NaN while the object is not reported.

    `number` is the sensor's id, or the slot where the run has no ids. An object of no known
    class has no `outline`.
    """

    number: int
    label: str
    outline: Outline | None
    range_m: Floats
    lateral_m: Floats
    heading_deg: Floats


def tracks_of(run: Run, time_s: Floats, names: Sequence[str] = ()) -> list[Track]:
    """`names` are those of the objects in the first slots."""
    slots = objects.slots(run)
    if not slots:
        return []

    def by_slot(field: str, otherwise: Floats | float) -> Floats:
        values = np.full((len(slots), len(time_s)), np.nan)
        for row, slot in enumerate(slots):
            if (channel := run.channels.get(object_column(slot, field))) is not None:
                values[row] = channel.held(time_s)
        return np.where(np.isnan(values), otherwise, values)

    ranges, rates = by_slot("range_m", np.nan), by_slot("range_rate_mps", 0)
    laterals, classes = by_slot("lateral_m", 0), by_slot("class", 0)
    drifts = by_slot("lateral_rate_mps", np.nan)
    ids = np.where(np.isnan(ranges), np.nan, by_slot("id", np.array(slots, float)[:, None]))
    own_mps = np.nan_to_num(run.channel("speed_kmh").held(time_s)) / 3.6
    yaw_rate = run.channels.get("yaw_rate_dps")
    turning = np.radians(np.nan_to_num(yaw_rate.held(time_s))) if yaw_rate else 0.0
    steps_s = np.diff(time_s, append=np.inf)
    tracks = []
    for number in np.unique(ids[~np.isnan(ids)]):
        seen, rows = (ids == number).any(axis=0), (ids == number).argmax(axis=0)
        range_m, rate_mps, lateral_m, drift_mps, kinds = (
            np.where(seen, values[rows, np.arange(len(time_s))], np.nan)
            for values in (ranges, rates, laterals, drifts, classes)
        )
        jumps = np.abs(np.diff(range_m) - rate_mps[1:] * steps_s[:-1]) > _JUMP_M
        range_m[:-1][jumps] = np.nan
        kind = OBJECT_CLASSES[int(kinds[seen][-1])]
        outline = None if kind == "unknown" else OUTLINES[kind]
        drift_mps = np.where(
            np.isnan(drift_mps), np.diff(lateral_m, append=np.nan) / steps_s, drift_mps
        )
        heading_deg = _heading_deg(
            own_mps + rate_mps - turning * lateral_m, drift_mps + turning * range_m
        )
        slot = slots[rows[seen.argmax()]]
        label = f"{number:.0f}: {names[slot - 1]}" if slot <= len(names) else f"{number:.0f}"
        tracks.append(Track(int(number), label, outline, range_m, lateral_m, heading_deg))
    return tracks


def _heading_deg(along_mps: Floats, across_mps: Floats) -> Floats:
    """From -90 to 90, since an outline has no front. What is too slow to tell keeps its heading."""
    moving = np.flatnonzero(np.hypot(along_mps, across_mps) >= _MOVING_MPS)
    if not len(moving):
        return np.zeros(len(along_mps))
    latest = moving[np.maximum(np.searchsorted(moving, np.arange(len(along_mps)), "right") - 1, 0)]
    heading_deg = (np.degrees(np.arctan2(across_mps, along_mps))[latest] + 90) % 180 - 90
    return np.where(np.abs(heading_deg) < _NOISE_DEG, 0, heading_deg)
