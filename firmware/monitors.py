"""From symptoms to faults, and the self-checks that belong to no one input."""

import micropython
from buffers import fill, words
from micropython import const
from tables import (
    ABS_ACTIVE,
    BRAKE_DEMAND_MMPS2,
    BRAKE_PRESSURE_KPA,
    CONFIRM_MS,
    DECEL_MMPS2,
    FAULT_COUNT,
    HEAL_MS,
    HELD_FAULTS,
    MAX_DECEL_MMPS2,
    MAX_SPEED_MMPS,
    MOTION_VALID,
    SPEED_MMPS,
)
from viper import ptr32

_CLEAR_DEMAND_MMPS2 = const(2000)
_ROLLING_MMPS = const(2000)
_SLOWING_MMPS2 = const(500)
_APPLIED_KPA = const(100)
_LONGEST_MS = const(60_000)


class Debouncer:
    """A fault begins once its symptom has lasted, and ends once it has stayed away."""

    def __init__(self) -> None:
        self._timers = words(FAULT_COUNT + 1)  # and then their sum
        self.start(0)

    def start(self, faults: int) -> None:
        fill(self._timers, 0, FAULT_COUNT + 1, 0)
        self.faults = faults
        self._timing = 0

    def update(self, symptoms: int, elapsed_ms: int) -> None:
        faults = self.faults
        unsettled = (symptoms | faults & HELD_FAULTS) ^ faults
        if unsettled or self._timing:
            timers = self._timers
            self.faults ^= _advance(timers, CONFIRM_MS, faults, unsettled, elapsed_ms)
            self._timing = timers[FAULT_COUNT]


@micropython.viper
def _advance(timers: ptr32, confirm_ms: ptr32, faults: int, unsettled: int, elapsed_ms: int) -> int:
    """Returns the faults that begin or end."""
    turned = total_ms = 0
    for index in range(FAULT_COUNT):
        bit = 1 << index
        time_ms = timers[index]
        if unsettled & bit:
            time_ms += elapsed_ms
            if time_ms >= (HEAL_MS if faults & bit else confirm_ms[index]):
                turned |= bit
                time_ms = 0
        elif time_ms:
            # Slower down than up, so that a symptom that comes and goes adds up to a fault.
            time_ms -= (elapsed_ms + 3) >> 2
            if time_ms < 0 or faults & bit:
                time_ms = 0
        timers[index] = time_ms
        total_ms += time_ms
    timers[FAULT_COUNT] = total_ms
    return turned


class BrakeWatch:
    """Watches whether the brakes answer a demand."""

    def __init__(self, signals: ptr32) -> None:
        self._signals = signals
        self.lasted_ms = self._first_mmps = 0  # of the demand

    def idle(self, elapsed_ms: int) -> bool:
        """There is a clear demand, and every sensor says that the brakes do not act on it."""
        signals = self._signals
        speed_mmps = signals[SPEED_MMPS]
        if signals[BRAKE_DEMAND_MMPS2] < _CLEAR_DEMAND_MMPS2 or not signals[MOTION_VALID]:
            self.lasted_ms = 0
            return False
        if abs(speed_mmps) > MAX_SPEED_MMPS:
            return False
        if not self.lasted_ms:
            self._first_mmps = speed_mmps
        self.lasted_ms = min(self.lasted_ms + elapsed_ms, _LONGEST_MS)
        decel_mmps2 = signals[DECEL_MMPS2]
        if abs(decel_mmps2) > MAX_DECEL_MMPS2:  # unknown, or out of range
            decel_mmps2 = (self._first_mmps - speed_mmps) * 100 // self.lasted_ms * 10
        return (
            speed_mmps >= _ROLLING_MMPS
            and not signals[ABS_ACTIVE]
            and signals[BRAKE_PRESSURE_KPA] < _APPLIED_KPA
            and decel_mmps2 < _SLOWING_MMPS2
        )
