"""CAN values that are out of range.

The core gives up a whole group of inputs for one such value, and with the motion group both
functions. So it is shown the last good value instead, until the supervisor has switched off just
what depends on that value. A wrong speed reaches it as it is, since both functions need the speed.
"""

import micropython
from buffers import words
from micropython import const
from tables import (
    ACCELERATOR_PCT,
    CONTROLS_VALID,
    DECEL_MMPS2,
    FAULT_ACCELERATOR_OUT_OF_RANGE,
    FAULT_DECEL_OUT_OF_RANGE,
    FAULT_STEERING_OUT_OF_RANGE,
    FAULT_YAW_RATE_OUT_OF_RANGE,
    MAX_ACCELERATOR_PCT,
    MAX_DECEL_MMPS2,
    MAX_STEERING_DEG,
    MAX_YAW_RATE_MDPS,
    MOTION_VALID,
    STEERING_DEG,
    UNKNOWN,
    YAW_RATE_MDPS,
)
from viper import ptr32

# A row: the signal, its largest magnitude, its group's flag, its fault, and what stands in for it.
_LIMIT = const(1)
_VALID = const(2)
_FAULT = const(3)
_STAND_IN = const(4)
_ROW = const(5)
_END = const(4 * _ROW)
_ROWS = (
    (ACCELERATOR_PCT, MAX_ACCELERATOR_PCT, CONTROLS_VALID, FAULT_ACCELERATOR_OUT_OF_RANGE, 0),
    (STEERING_DEG, MAX_STEERING_DEG, CONTROLS_VALID, FAULT_STEERING_OUT_OF_RANGE, 0),
    (YAW_RATE_MDPS, MAX_YAW_RATE_MDPS, MOTION_VALID, FAULT_YAW_RATE_OUT_OF_RANGE, 0),
    (DECEL_MMPS2, MAX_DECEL_MMPS2, MOTION_VALID, FAULT_DECEL_OUT_OF_RANGE, UNKNOWN),
)


def new_rows() -> ptr32:
    return words(_END)


def forget(rows: ptr32) -> None:
    for index in range(_END):
        rows[index] = _ROWS[index // _ROW][index % _ROW]


@micropython.viper
def screen(rows: ptr32, signals: ptr32) -> int:
    """Returns the symptoms, and keeps each good value. The deceleration may always be unknown."""
    found = 0
    for row in range(0, _END, _ROW):
        value = signals[rows[row]]
        if rows[row + _STAND_IN] == value:
            continue
        if value > rows[row + _LIMIT] or value + rows[row + _LIMIT] < 0:
            if signals[rows[row + _VALID]]:
                found |= rows[row + _FAULT]
        elif rows[row + _STAND_IN] != UNKNOWN:
            rows[row + _STAND_IN] = value
    return found


@micropython.viper
def swap(rows: ptr32, signals: ptr32, symptoms: int) -> None:
    """Puts the stand-ins in place for the core's step. A second call brings back what was sent."""
    for row in range(0, _END, _ROW):
        if symptoms & rows[row + _FAULT]:
            value = signals[rows[row]]
            signals[rows[row]] = rows[row + _STAND_IN]
            rows[row + _STAND_IN] = value
