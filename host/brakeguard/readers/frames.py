"""CAN frames as arrays, whichever format they were logged in."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from brakeguard.model.run import Floats
from brakeguard.readers.recording import Rows

Bytes = NDArray[np.uint8]

# What a log holds beside data frames, as the notes count it.
ERROR_FRAMES = "error frames left out"
REMOTE_FRAMES = "remote frames left out"
UNREADABLE = "unreadable or cut records left out"

_ID_BITS = 29


class Address(NamedTuple):
    bus: str
    identifier: int
    extended: bool


@dataclass(frozen=True, eq=False)
class Frames:
    """Data frames in the order of the log. Frame n has the address `addresses[picks[n]]`, and its
    bytes are `data[n, : lengths[n]]`. `positions` are their lines or numbers in the file.
    """

    time_s: Floats
    positions: Floats
    addresses: list[Address]
    picks: NDArray[np.intp]
    lengths: Bytes
    data: Bytes
    position_name: str = "frame"

    def taken(self, rows: Rows) -> "Frames":
        return replace(
            self,
            time_s=self.time_s[rows],
            positions=self.positions[rows],
            picks=self.picks[rows],
            lengths=self.lengths[rows],
            data=self.data[rows],
        )


def numbered(
    buses: NDArray[Any], identifiers: NDArray[Any], extended: NDArray[np.bool_]
) -> tuple[list[Address], NDArray[np.intp]]:
    """The `addresses` and `picks` of frames whose buses have numbers."""
    mask = (1 << _ID_BITS) - 1
    keys = (buses.astype(np.int64) * 2 + extended) << _ID_BITS | identifiers & mask
    distinct, picks = np.unique(keys, return_inverse=True)
    addresses = [
        Address(str(key >> _ID_BITS + 1), key & mask, bool(key >> _ID_BITS & 1))
        for key in distinct.tolist()
    ]
    return addresses, picks
