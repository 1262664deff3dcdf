"""The emulated board. It runs in desk mode, and a scripted foot turns its potentiometer."""

import mps2
from micropython import const
from tables import ADC_FULL
from viper import ptr32
from virtual import VirtualBoard

# A slow press and release, then a stamp that calls up brake assist. The cycle divides the clock's.
_CYCLE_US = const(1 << 23)
_SLOW_MS = const(1000)
_STAMP_MS = const(5000)
_LIFT_MS = const(7000)


class Emulator(VirtualBoard):
    def now_us(self) -> int:
        return mps2.now_us()

    def wait(self, duration_us: int) -> None:
        mps2.wait(duration_us)

    def read_analog(self, counts: ptr32) -> None:
        counts[1] = _pedal_permille(mps2.now_us() % _CYCLE_US // 1000) * ADC_FULL // 1000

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
