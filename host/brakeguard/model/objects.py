"""What a run's object columns say, for the code that follows objects through a recording."""

import numpy as np
from numpy.typing import NDArray

from brakeguard.model.run import Floats, Run
from brakeguard.model.signals import MAX_OBJECTS, object_column

# Slower than this, a sensor's steps may leave the range as it was from one report to the next.
_MOVING_MPS = 0.5


def slots(run: Run) -> list[int]:
    """The numbers of the objects that have a range."""
    return [slot for slot in range(1, MAX_OBJECTS + 1) if object_column(slot, "range_m") in run]


def held_rows(range_m: Floats, rate_mps: Floats) -> NDArray[np.bool_]:
    """The rows that only repeat a report: the range stands still, though the object moves."""
    return np.asarray((np.diff(range_m, prepend=np.nan) == 0) & (np.abs(rate_mps) > _MOVING_MPS))
