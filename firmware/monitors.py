"""From symptoms to faults, and the self-checks that belong to no one input."""

import micropython
from buffers import fill, words
from micropython import const
from tables import (
    ABS_ACTIVE,
    AEBS_FAILED,
    BAS_FAILED,
    BRAKE_DEMAND_MMPS2,
    BRAKE_PRESSURE_KPA,
    CONFIRM_MS,
    CONTROLS_VALID,
    DECEL_MMPS2,
    FAULT_COUNT,
    HEAL_MS,
    HELD_FAULTS,
    MOTION_VALID,
    PEDAL_VALID,
    SENSOR_VALID,
    SPEED_MMPS,
    UNKNOWN,
)
from viper import ptr32

_CLEAR_DEMAND_MMPS2 = const(2000)
_ROLLING_MMPS = const(2000)
_SLOWING_MMPS2 = const(500)
_APPLIED_KPA = const(100)


class Debouncer:
    """A fault begins once its symptom has lasted, and ends once it has stayed away."""

    def __init__(self) -> None:
        self._timers = words(FAULT_COUNT)
        self.start(0)

    def start(self, faults: int) -> None:
        fill(self._timers, 0, FAULT_COUNT, 0)
        self.faults = faults
        self._timing = 0

    def update(self, symptoms: int, elapsed_ms: int) -> None:
        faults = self.faults
        unsettled = (symptoms | faults & HELD_FAULTS) ^ faults
        if unsettled or self._timing:
            timers = self._timers
            self.faults ^= _advance(timers, CONFIRM_MS, faults, unsettled, elapsed_ms)
            self._timing = _running(timers)


@micropython.viper
def _advance(timers: ptr32, confirm_ms: ptr32, faults: int, unsettled: int, elapsed_ms: int) -> int:
    """Returns the faults that begin or end."""
    turned = 0
    for index in range(FAULT_COUNT):
        bit = 1 << index
        time_ms = timers[index]
        if unsettled & bit:
            time_ms += elapsed_ms
            if time_ms >= (HEAL_MS if faults & bit else confirm_ms[index]):
                turned |= bit
                time_ms = 0
        else:
            # Slower down than up, so that a symptom that comes and goes adds up to a fault.
            time_ms -= (elapsed_ms + 3) >> 2
            if time_ms < 0 or faults & bit:
                time_ms = 0
        timers[index] = time_ms
    return turned


@micropython.viper
def _running(timers: ptr32) -> int:
    total_ms = 0
    for index in range(FAULT_COUNT):
        total_ms += timers[index]
    return total_ms


@micropython.viper
def brakes_idle(signals: ptr32) -> bool:
    """There is a clear demand, and no sign that the brakes act on it."""
    decel = signals[DECEL_MMPS2]
    return (
        signals[BRAKE_DEMAND_MMPS2] >= _CLEAR_DEMAND_MMPS2
        and signals[MOTION_VALID] != 0
        and signals[SPEED_MMPS] >= _ROLLING_MMPS
        and signals[ABS_ACTIVE] == 0
        and signals[BRAKE_PRESSURE_KPA] < _APPLIED_KPA
        and (decel < _SLOWING_MMPS2 or decel == UNKNOWN)
    )


@micropython.viper
def input_refused(signals: ptr32) -> bool:
    """The core gives up a function although all that it needs is fresh."""
    bas = signals[BAS_FAILED] & signals[PEDAL_VALID]
    aebs = signals[AEBS_FAILED] & signals[CONTROLS_VALID] & signals[SENSOR_VALID]
    return (bas | aebs) & signals[MOTION_VALID] != 0
