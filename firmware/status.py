"""The status stream: for each tick, the signals that changed. It waits here until the host asks."""

import micropython
from buffers import copy, fill, words
from clock import later
from micropython import const
from tables import LOOP_US, STATUS_END, STATUS_WHOLE, STATUS_WORDS, TICK
from viper import ptr8, ptr32

_RING_BYTES = const(4096)
_RING_MASK = const(_RING_BYTES - 1)
_LONGEST_SAMPLE = const(5 * STATUS_WORDS + 1)


class StatusStream:
    def __init__(self) -> None:
        self._ring = bytearray(_RING_BYTES)
        self._known = words(STATUS_WORDS)  # the signals as the host will have them
        self.restart(False)

    def restart(self, watched: bool) -> None:
        fill(self._known, 0, STATUS_WORDS, 0)
        self._start = self._end = self._tick = 0
        self._watched = watched

    def add(self, signals: ptr32, took_us: int) -> None:
        """Numbers a tick. If there is no room for it, the host sees the gap in the numbers."""
        if not self._watched:
            return
        self._tick = signals[TICK] = later(self._tick, 1)
        signals[LOOP_US] = took_us
        if (self._start - self._end - 1) & _RING_MASK >= _LONGEST_SAMPLE:
            self._end = _encode(signals, self._known, self._ring, self._end)

    def take(self, target: bytearray, at: int, most: int) -> int:
        start = self._start
        count = min(most, (self._end - start) & _RING_MASK, _RING_BYTES - start)
        copy(target, at, self._ring, start, count)
        self._start = (start + count) & _RING_MASK
        return count


@micropython.viper
def _encode(signals: ptr32, known: ptr32, ring: ptr8, end: int) -> int:
    for word in range(STATUS_WORDS):
        value = signals[word]
        if value != known[word]:
            change = value - known[word]
            known[word] = value
            if change >= -0x8000 and change < 0x8000:
                ring[end] = word
                value = change
                count = 2
            else:
                ring[end] = word | STATUS_WHOLE
                count = 4
            for _ in range(count):
                end = (end + 1) & _RING_MASK
                ring[end] = value & 0xFF
                value >>= 8
            end = (end + 1) & _RING_MASK
    ring[end] = STATUS_END
    return (end + 1) & _RING_MASK
