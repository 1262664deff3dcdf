"""A run's objects by the sensor's id, whichever slots they take, on one grid of times."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from brakeguard.model.outlines import OUTLINES, Outline
from brakeguard.model.run import Floats, Run
from brakeguard.model.signals import MAX_OBJECTS, OBJECT_CLASSES, object_column

# Across our way at this speed or more, an object is drawn as crossing.
_CROSSING_MPS = 1.0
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


def tracks_of(run: Run, time_s: Floats, names: Sequence[str] = ()) -> list[Track]:
    """`names` are those of the objects in the first slots."""
    slots = [n for n in range(1, MAX_OBJECTS + 1) if object_column(n, "range_m") in run]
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
    ids = np.where(np.isnan(ranges), np.nan, by_slot("id", np.array(slots, float)[:, None]))
    own_mps = np.nan_to_num(run.channel("speed_kmh").held(time_s)) / 3.6
    tracks = []
    for number in np.unique(ids[~np.isnan(ids)]):
        seen, rows = (ids == number).any(axis=0), (ids == number).argmax(axis=0)
        range_m, rate_mps, lateral_m, kinds = (
            np.where(seen, values[rows, np.arange(len(time_s))], np.nan)
            for values in (ranges, rates, laterals, classes)
        )
        jumps = np.abs(np.diff(range_m) - rate_mps[1:] * np.diff(time_s)) > _JUMP_M
        range_m[:-1][jumps] = np.nan
        kind = OBJECT_CLASSES[int(kinds[seen][-1])]
        outline = None if kind == "unknown" else OUTLINES[kind]
        if outline and _crosses(time_s[seen], lateral_m[seen], (own_mps + rate_mps)[seen]):
            outline = outline.crossing()
        slot = slots[rows[seen.argmax()]]
        label = names[slot - 1] if slot <= len(names) else f"{number:.0f}"
        tracks.append(Track(int(number), label, outline, range_m, lateral_m))
    return tracks


def _crosses(time_s: Floats, lateral_m: Floats, along_mps: Floats) -> bool:
    if len(time_s) < 2:
        return False
    across_mps = np.abs(np.percentile(np.diff(lateral_m) / np.diff(time_s), [25, 75])).max()
    return bool(across_mps > max(_CROSSING_MPS, float(np.median(np.abs(along_mps)))))
