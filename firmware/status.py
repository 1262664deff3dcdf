"""The status stream: for each tick, the signals that changed. It waits here until the host asks."""

import micropython
from buffers import copy, fill, words
from micropython import const
from tables import (
    CLOCK_MASK,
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

# The state is the signals as the host will have them, and then these.
_START = const(STATUS_WORDS)
_END = const(STATUS_WORDS + 1)
_TICK = const(STATUS_WORDS + 2)
_PROTOCOL = const(STATUS_WORDS + 3)
_PERIOD_US = const(STATUS_WORDS + 4)


class StatusStream:
    def __init__(self) -> None:
        self._ring = bytearray(_RING_BYTES)
        self._state = words(_PERIOD_US + 1)

    def restart(self, protocol: int, period_us: int) -> None:
        """With a protocol of 0, nobody watches."""
        fill(self._state, 0, _PROTOCOL, 0)
        self._state[_PROTOCOL] = protocol
        self._state[_PERIOD_US] = period_us

    @micropython.viper
    def add(self, array: object, took_us: int) -> None:
        """Numbers a tick. If there is no room for it, the host sees the gap in the numbers.

        No byte of a sample needs an escape on the link.
        """
        known = ptr32(self._state)
        if known[_PROTOCOL] == 0:
            return
        signals = ptr32(array)
        signals[TICK] = known[_TICK] = (known[_TICK] + 1) & CLOCK_MASK
        signals[LOOP_US] = took_us
        end = known[_END]
        if (known[_START] - end - 1) & _RING_MASK < _LONGEST_SAMPLE:
            return
        if known[_PROTOCOL] == 1:
            known[_END] = int(_encode_1(array, self._state, self._ring, end, V1_STATUS))
            return
        ring = ptr8(self._ring)
        restless = ptr8(RESTLESS)
        known[TICK] = (known[TICK] + 1) & CLOCK_MASK
        known[NOW_US] = (known[NOW_US] + known[_PERIOD_US]) & CLOCK_MASK
        place = 0
        following = 0
        while True:
            if place < RESTLESS_WORDS:
                word = restless[place]
                place += 1
            else:
                word = following
                while word < STATUS_WORDS and signals[word] == known[word]:
                    word += 1
                if word == STATUS_WORDS:
                    break
                following = word + 1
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
        known[_END] = (end + 1) & _RING_MASK

    def take(self, target: bytearray, at: int, most: int) -> int:
        state = self._state
        start = state[_START]
        count = min(most, (state[_END] - start) & _RING_MASK, _RING_BYTES - start)
        copy(target, at, self._ring, start, count)
        state[_START] = (start + count) & _RING_MASK
        return count


@micropython.viper
def _encode_1(array: object, known: ptr32, ring: ptr8, end: int, places: ptr8) -> int:
    signals = ptr32(array)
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
