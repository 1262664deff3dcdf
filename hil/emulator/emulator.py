"""The emulated board. It runs in desk mode, and a scripted foot turns its potentiometer."""

import mps2
from board import Board
from buffers import copy
from micropython import const
from tables import ADC_FULL, MEMORY_BYTES
from viper import ptr32

# A slow press and release, then a stamp that calls up brake assist. The cycle divides the clock's.
_CYCLE_US = const(1 << 23)
_SLOW_MS = const(1000)
_STAMP_MS = const(5000)
_LIFT_MS = const(7000)
# An STM32F4's file system takes this long for a write: the worst that a board has.
_WRITE_US = const(1_000_000)


class Emulator(Board):
    def __init__(self) -> None:
        self._slots = [bytearray(MEMORY_BYTES) for _ in range(2)]
        self.now_us = mps2.now_us  # type: ignore[method-assign]  # as on a real board

    def wait(self, duration_us: int) -> None:
        mps2.wait(duration_us)

    def read_analog(self, counts: ptr32) -> None:
        counts[1] = _pedal_permille(mps2.now_us() % _CYCLE_US // 1000) * ADC_FULL // 1000

    def feed_watchdog(self) -> None:
        pass

    def read_pins(self) -> int:
        return 0

    def read_slot(self, slot: int, record: bytearray) -> None:
        copy(record, 0, self._slots[slot], 0, MEMORY_BYTES)

    def write_slot(self, slot: int, record: bytearray) -> None:
        mps2.wait(_WRITE_US)
        copy(self._slots[slot], 0, record, 0, MEMORY_BYTES)

    def write_outputs(self, pins: int, boost_kpa: int) -> None:
        pass

    def read_serial(self, chunk: bytearray) -> int:
        return mps2.read(chunk)

    def write_serial(self, chunk: bytearray, start: int, end: int) -> int:
        return mps2.write(chunk, start, end)

    def release(self) -> None:
        pass


def _pedal_permille(time_ms: int) -> int:
    if time_ms < _STAMP_MS:
        return max(0, 300 - abs(time_ms - _SLOW_MS - 1500) // 5)
    return max(0, min(600, 6 * (time_ms - _STAMP_MS), 2 * (_LIFT_MS - time_ms)))
