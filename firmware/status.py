"""The status stream: for each tick, the signals that changed. It waits here until the host asks."""

import micropython
from buffers import copy, fill, words
from clock import later
from micropython import const
from tables import (
    LOOP_US,
    NOW_US,
    RESTLESS,
    RESTLESS_WORDS,
    STATUS_END,
    STATUS_LAST,
    STATUS_MORE,
    STATUS_WORDS,
    TICK,
    V1_STATUS,
    V1_STATUS_WORDS,
)
from viper import ptr8, ptr32

_RING_BYTES = const(4096)
_RING_MASK = const(_RING_BYTES - 1)
_LONGEST_SAMPLE = const(7 * STATUS_WORDS + 1)


class StatusStream:
    def __init__(self) -> None:
        self._ring = bytearray(_RING_BYTES)
        self._known = words(STATUS_WORDS)  # the signals as the host will have them
        self.restart(0, 0)

    def restart(self, protocol: int, period_us: int) -> None:
        """With a protocol of 0, nobody watches."""
        fill(self._known, 0, STATUS_WORDS, 0)
        self._start = self._end = self._tick = 0
        self._protocol = protocol
        self._period_us = period_us

    def add(self, signals: ptr32, took_us: int) -> None:
        """Numbers a tick. If there is no room for it, the host sees the gap in the numbers."""
        if not self._protocol:
            return
        self._tick = signals[TICK] = later(self._tick, 1)
        signals[LOOP_US] = took_us
        if (self._start - self._end - 1) & _RING_MASK < _LONGEST_SAMPLE:
            return
        known = self._known
        if self._protocol == 1:
            self._end = _encode_1(signals, known, self._ring, self._end, V1_STATUS)
        else:
            known[TICK] = later(known[TICK], 1)
            known[NOW_US] = later(known[NOW_US], self._period_us)
            self._end = _encode(signals, known, self._ring, self._end, RESTLESS)

    def take(self, target: bytearray, at: int, most: int) -> int:
        start = self._start
        count = min(most, (self._end - start) & _RING_MASK, _RING_BYTES - start)
        copy(target, at, self._ring, start, count)
        self._start = (start + count) & _RING_MASK
        return count


@micropython.viper
def _encode(signals: ptr32, known: ptr32, ring: ptr8, end: int, restless: ptr8) -> int:
    """No byte that this writes needs an escape on the link."""
    for place in range(-RESTLESS_WORDS, STATUS_WORDS):
        word = place
        if place < 0:
            word = restless[place + RESTLESS_WORDS]
        elif signals[word] == known[word]:
            continue
        else:
            ring[end] = STATUS_LAST | word
            end = (end + 1) & _RING_MASK
        change = signals[word] - known[word]
        known[word] = signals[word]
        while change < -64 or change > 63:
            ring[end] = STATUS_MORE + (change & 63)
            end = (end + 1) & _RING_MASK
            change >>= 6
        ring[end] = STATUS_LAST | (change & 127)
        end = (end + 1) & _RING_MASK
    ring[end] = STATUS_END
    return (end + 1) & _RING_MASK


@micropython.viper
def _encode_1(signals: ptr32, known: ptr32, ring: ptr8, end: int, places: ptr8) -> int:
    for word in range(V1_STATUS_WORDS):
        value = signals[places[word]]
        if value != known[word]:
            change = value - known[word]
            known[word] = value
            if change >= -0x8000 and change < 0x8000:
                ring[end] = word
                value = change
                count = 2
            else:
                ring[end] = word | STATUS_LAST
                count = 4
            for _ in range(count):
                end = (end + 1) & _RING_MASK
                ring[end] = value & 0xFF
                value >>= 8
            end = (end + 1) & _RING_MASK
    ring[end] = STATUS_END
    return (end + 1) & _RING_MASK
