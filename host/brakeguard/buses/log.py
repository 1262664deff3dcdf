"""A CAN log as the frames that a board would receive, tick by tick."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from brakeguard.buses.codec import Frame
from brakeguard.buses.network import Network
from brakeguard.errors import InputError
from brakeguard.readers import Reading, read_frames
from brakeguard.readers.frames import Address
from brakeguard.readers.limits import MAX_DURATION_S
from brakeguard.readers.recording import Notes, listed
from brakeguard.readers.timing import origin_of
from brakeguard.spec.codec import ALL_BUSES
from brakeguard.spec.protocol import EXTENDED, SECOND_BUS

_RECORD = np.dtype([("time_s", "f8"), ("key", "i8"), ("length", "u1"), ("data", "u1", 8)])
# Loggers stamp many frames with one time. Two buses at 500 kbit/s bring about so many in 1 ms.
_FRAMES_PER_MS = 8
_MOST_PER_TICK = 48
_BLOCK = 4096


@dataclass(frozen=True)
class FrameLog:
    """Tick 0, at `start_s`, starts the ECU. The first frame comes in the next."""

    start_s: float
    ticks: NDArray[np.int64]
    records: NDArray[np.void]
    notes: tuple[str, ...]

    @property
    def end_tick(self) -> int:
        return int(self.ticks[-1]) + 1

    def by_tick(self) -> Iterator[list[Frame]]:
        tick = 0
        frames: list[Frame] = []
        for first in range(0, len(self.ticks), _BLOCK):
            block = self.records[first : first + _BLOCK]
            data = block["data"].tobytes()
            columns = self.ticks[first : first + _BLOCK], block["key"], block["length"]
            for row, (due, key, length) in enumerate(
                zip(*(it.tolist() for it in columns), strict=True)
            ):
                while tick < due:
                    yield frames
                    tick, frames = tick + 1, []
                frames.append((key, data[8 * row : 8 * row + length]))
        yield frames


def frame_log(path: Path, reading: Reading, network: Network, tick_ms: int) -> FrameLog:
    """Leaves out the frames of no message in the table, as a controller's filters would."""
    notes = Notes()
    from_s, to_s = reading.span_s
    origin_s = math.nan
    keys: dict[Address, int] = {}
    blocks = [np.zeros(0, _RECORD)]
    for frames in read_frames(path, (*reading.dbc, *reading.channel_map().dbc), notes):
        keys |= {it: _key(it, network) for it in frames.addresses if it not in keys}
        found = np.array([keys[it] for it in frames.addresses], np.int64)[frames.picks]
        if math.isnan(origin_s) and (found >= 0).any():
            origin_s = origin_of(float(frames.time_s[found >= 0].min()), notes)
        time_s = np.round(frames.time_s - origin_s, 6)
        wanted = (found >= 0) & (time_s >= from_s) & (time_s <= to_s)
        long = np.count_nonzero(frames.lengths[wanted] > 8)
        notes.count("CAN FD frames, which a board cannot take", long)
        rows = np.flatnonzero(wanted & (frames.lengths <= 8))
        block = np.zeros(len(rows), _RECORD)
        block["time_s"], block["key"] = time_s[rows], found[rows]
        block["length"] = frames.lengths[rows]
        block["data"][:, : frames.data.shape[1]] = frames.data[rows, :8]
        blocks.append(block)
    records = np.concatenate(blocks)
    buses = sorted({address.bus for address in keys})
    if absent := [bus for bus in network.buses if bus not in ("", *buses)]:
        raise InputError(f"{path}: has no bus {absent[0]!r}, only {listed(buses) or 'none'}")
    if not len(records):
        names = listed(message.name for message in network.table.received)
        when = "" if math.isnan(origin_s) else " between --from and --to"
        raise InputError(f"{path}: has no frame of {names}{when}")
    records = records[np.argsort(records["time_s"], kind="stable")]
    time_s = records["time_s"] - records["time_s"][0]
    if time_s[-1] > MAX_DURATION_S:
        raise InputError(f"{path}: lasts {time_s[-1]:.0f} s, over the limit of {MAX_DURATION_S} s")
    most = min(_FRAMES_PER_MS * tick_ms, _MOST_PER_TICK, network.table.frames_per_call)
    ticks = _paced(np.rint(time_s * 1000 / tick_ms).astype(np.int64), most)
    return FrameLog(float(records["time_s"][0]) - tick_ms / 1000, ticks + 1, records, tuple(notes))


def _key(address: Address, network: Network) -> int:
    """-1 for a frame that the board has no use for."""
    number = network.number_of(address.bus)
    key = address.identifier + (EXTENDED if address.extended else 0) + number * SECOND_BUS
    is_named = address.bus in network.buses
    messages = (it for it in network.table.received if is_named or not it.mask & ALL_BUSES)
    return key if any(message.has(key) for message in messages) else -1


def _paced(ticks: NDArray[np.int64], most: int) -> NDArray[np.int64]:
    """Delays frames so that each comes at least a tick after the one `most` places before it."""
    rows = math.ceil(len(ticks) / most)
    table = np.pad(ticks, (0, rows * most - len(ticks)), "edge").reshape(rows, most)
    steps = np.arange(rows)[:, None]
    return np.asarray(np.maximum.accumulate(table - steps) + steps).ravel()[: len(ticks)]
