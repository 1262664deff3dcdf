"""From symptoms to faults, and the watch on the brakes' response."""

import micropython
from micropython import const
from tables import (
    ABS_ACTIVE,
    BRAKE_DEMAND_MMPS2,
    BRAKE_PRESSURE_KPA,
    CONFIRM_MS,
    DECEL_MMPS2,
    FAULT_COUNT,
    HEAL_MS,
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

# What `brakes_idle` remembers of a demand.
_LASTED_MS = const(0)
_FIRST_MMPS = const(1)


@micropython.viper
def debounce(timers: ptr32, faults: int, unsettled: int, elapsed_ms: int) -> int:
    """A fault begins once its symptom has lasted, and ends once it has stayed away.

    Returns the faults. `timers` has a word for each, and then their sum.
    """
    confirm_ms = ptr32(CONFIRM_MS)
    total_ms = 0
    for index in range(FAULT_COUNT):
        bit = 1 << index
        time_ms = timers[index]
        if unsettled & bit:
            time_ms += elapsed_ms
            if time_ms >= (HEAL_MS if faults & bit else confirm_ms[index]):
                faults ^= bit
                time_ms = 0
        elif time_ms:
            # Slower down than up, so that a symptom that comes and goes adds up to a fault.
            time_ms -= (elapsed_ms + 3) >> 2
            if time_ms < 0 or faults & bit:
                time_ms = 0
        else:
            continue
        timers[index] = time_ms
        total_ms += time_ms
    timers[FAULT_COUNT] = total_ms
    return faults


@micropython.viper
def brakes_idle(demand: ptr32, signals: ptr32, elapsed_ms: int) -> bool:
    """There is a clear demand, and every sensor says that the brakes do not act on it.

    It must see the demand end, too.
    """
    speed_mmps = signals[SPEED_MMPS]
    if (
        signals[BRAKE_DEMAND_MMPS2] < _CLEAR_DEMAND_MMPS2
        or signals[MOTION_VALID] == 0
        or speed_mmps < _ROLLING_MMPS
        or speed_mmps > MAX_SPEED_MMPS
    ):
        demand[_LASTED_MS] = 0
        return False
    if demand[_LASTED_MS] == 0:
        demand[_FIRST_MMPS] = speed_mmps
    if demand[_LASTED_MS] < _LONGEST_MS:
        demand[_LASTED_MS] = demand[_LASTED_MS] + elapsed_ms
    decel_mmps2 = signals[DECEL_MMPS2]
    slowing = decel_mmps2 >= _SLOWING_MMPS2
    if decel_mmps2 > MAX_DECEL_MMPS2 or decel_mmps2 < -MAX_DECEL_MMPS2:  # UNKNOWN is, too
        slowing = (demand[_FIRST_MMPS] - speed_mmps) * 1000 >= demand[_LASTED_MS] * _SLOWING_MMPS2
    if slowing or signals[ABS_ACTIVE] != 0:
        return False
    return signals[BRAKE_PRESSURE_KPA] < _APPLIED_KPA
