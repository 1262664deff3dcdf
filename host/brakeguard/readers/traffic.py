"""A log's frames, sorted by address into a temporary file, so that a message can be read alone."""

from array import array
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from brakeguard.readers.frames import Address, Frames

_FEWEST_FRAMES = 4096  # that are read back at a time


def _record(width: int) -> np.dtype[Any]:
    return np.dtype(
        [("time_s", "f8"), ("position", "f8"), ("length", "u1"), ("data", "u1", (width,))]
    )


class Traffic:
    """`counts` has the number of frames at each address, whether they were kept or not."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        # For each stretch of an address's records: their offset, their number and their width.
        self._stretches: dict[Address, array[int]] = defaultdict(lambda: array("q"))
        self._firsts: dict[Address, int] = {}
        self._size = 0
        self._position_name = "frame"
        self.counts: Counter[Address] = Counter()

    def add(self, frames: Frames, wanted: list[bool]) -> None:
        """Keeps the frames of those of `frames.addresses` that are `wanted`."""
        self._position_name = frames.position_name
        counts = np.bincount(frames.picks, minlength=len(wanted)).tolist()
        rows = np.flatnonzero(np.array(wanted)[frames.picks])
        picks = frames.picks[rows].astype(np.min_scalar_type(len(wanted)))
        kept = frames.taken(rows[np.argsort(picks, kind="stable")])
        width = int(kept.lengths.max(initial=0))
        records = np.empty(len(rows), _record(width))
        records["time_s"], records["position"] = kept.time_s, kept.positions
        records["length"], records["data"] = kept.lengths, kept.data[:, :width]
        self._file.write(records.view(np.uint8).data)
        row = 0
        for address, number, is_kept in zip(frames.addresses, counts, wanted, strict=True):
            if number:
                self.counts[address] += number
                if is_kept:
                    self._stretches[address].extend((self._size, number, width))
                    self._firsts.setdefault(address, int(kept.positions[row]))
                    self._size += number * records.itemsize
                    row += number

    def first_position(self, address: Address) -> int:
        """Lower for an address that comes earlier in the log."""
        return self._firsts[address]

    def frames_of(self, address: Address) -> Iterator[Frames]:
        waiting: list[NDArray[np.void]] = []
        stretches = self._stretches[address]
        for start in range(0, len(stretches), 3):
            offset, number, width = stretches[start : start + 3]
            self._file.seek(offset)
            dtype = _record(width)
            waiting.append(np.frombuffer(self._file.read(number * dtype.itemsize), dtype))
            if sum(map(len, waiting)) >= _FEWEST_FRAMES or start + 3 == len(stretches):
                yield self._joined(address, waiting)
                waiting = []

    def _joined(self, address: Address, pieces: list[NDArray[np.void]]) -> Frames:
        time_s, positions, lengths = (
            np.concatenate([piece[name] for piece in pieces])
            for name in ("time_s", "position", "length")
        )
        data = np.zeros((len(time_s), max(piece["data"].shape[1] for piece in pieces)), np.uint8)
        row = 0
        for piece in pieces:
            data[row : row + len(piece), : piece["data"].shape[1]] = piece["data"]
            row += len(piece)
        picks = np.zeros(len(time_s), np.intp)
        return Frames(time_s, positions, [address], picks, lengths, data, self._position_name)
