"""The checksums and counters that a map's [messages] names, checked as the board checks them."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from brakeguard.errors import unknown
from brakeguard.model import checksums
from brakeguard.model.run import Floats
from brakeguard.readers.decoding import raw_values
from brakeguard.readers.frames import Address, Frames
from brakeguard.readers.recording import Notes, Unreadable


def checksum_signal(message: Any, rules: Mapping[str, Any]) -> str:
    """The name of the signal that holds the checksum which `rules` ask for."""
    if (kind := str(rules["checksum"])) not in checksums.KINDS:
        raise Unreadable(f"{message.name}: {unknown('checksum', kind, checksums.KINDS)}")
    if "checksum_signal" in rules:
        return str(rules["checksum_signal"])
    names = [it.name for it in message.signals if re.search(r"(?i)ch(ec)?k_?sum|crc", it.name)]
    if len(names) != 1:
        raise Unreadable(
            f'{message.name}: name the signal that holds it, with checksum_signal = "?"'
        )
    return str(names[0])


class Integrity:
    """Leaves the unsound frames out of each block of one sender's message, and counts them."""

    def __init__(
        self, address: Address, message: Any, rules: Mapping[str, Any], notes: Notes
    ) -> None:
        self._address = address
        self._message = message
        self._rules = rules
        self._notes = notes
        self._last_count = math.nan
        self._has_added_up = False

    def sound(self, frames: Frames) -> Frames:
        if "checksum" in self._rules:
            frames = self._only(frames, self._adds_up(frames), "fail their checksum")
            self._has_added_up |= bool(len(frames.time_s))
        if "counter" in self._rules and len(frames.time_s):
            counts = _unsigned(self._signal(str(self._rules["counter"])), frames)
            moved = np.diff(counts, prepend=self._last_count) != 0
            self._last_count = counts[-1]
            frames = self._only(frames, moved, "repeat their counter")
        return frames

    def require_any(self) -> None:
        """After the last block. Where every frame fails, the map is more likely wrong."""
        if "checksum" in self._rules and not self._has_added_up:
            kind = self._rules["checksum"]
            raise Unreadable(f"no frame of {self._message.name} has a right {kind} checksum")

    def _adds_up(self, frames: Frames) -> NDArray[np.bool_]:
        signal = self._signal(checksum_signal(self._message, self._rules))
        own_byte, bit = divmod(signal.start, 8)
        lowest_bit = bit if signal.byte_order == "little_endian" else bit + 1 - signal.length
        data = list(frames.data[:, : frames.lengths.max(initial=0)].astype(np.int64).T)
        if own_byte >= len(data):
            return np.zeros(len(frames.time_s), bool)
        mask = (1 << signal.length) - 1
        data[own_byte] &= ~(mask << max(lowest_bit, 0))
        kind, identifier = self._rules["checksum"], self._address.identifier
        due = np.full(len(frames.time_s), -1)
        for length in np.unique(frames.lengths[frames.lengths > own_byte]):
            total = checksums.checksum(kind, identifier, data[:length], own_byte)
            due = np.where(frames.lengths == length, total & mask, due)
        return np.asarray(_unsigned(signal, frames) == due)

    def _signal(self, name: str) -> Any:
        signals = {signal.name: signal for signal in self._message.signals}
        if name not in signals:
            raise Unreadable(f"{self._message.name} has an {unknown('signal', name, signals)}")
        return signals[name]

    def _only(self, frames: Frames, good: NDArray[np.bool_], flaw: str) -> Frames:
        self._notes.count(f"frames left out that {flaw}", np.count_nonzero(~good))
        return frames if good.all() else frames.taken(good)


def _unsigned(signal: Any, frames: Frames) -> Floats:
    return np.asarray(raw_values(signal, frames.data) % (1 << signal.length))
