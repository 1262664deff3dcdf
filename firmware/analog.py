"""The pedal and pressure sensors: from ADC counts to values, and what may be wrong with them."""

import micropython
from buffers import words
from micropython import const
from tables import (
    ADC_FULL,
    ADC_OPEN,
    ADC_SHORT,
    BRAKE_PRESSURE_KPA,
    FAULT_FORCE_OPEN,
    FAULT_FORCE_SHORT,
    FAULT_FORCE_STUCK,
    FAULT_PRESSURE_OPEN,
    FAULT_PRESSURE_SHORT,
    FAULT_PRESSURE_STUCK,
    FAULT_TRAVEL_DISAGREE,
    FAULT_TRAVEL_OPEN,
    FAULT_TRAVEL_SHORT,
    FAULT_TRAVEL_STUCK,
    MAX_PEDAL_FORCE_N,
    MAX_PEDAL_TRAVEL_UM,
    PEDAL_FORCE_N,
    PEDAL_TRAVEL_UM,
    PRESSURE_STEP_KPA,
    STUCK_MS,
    TRAVEL_STEP_UM,
    UNWIRED_FAULTS,
)
from viper import ptr32

# The state: each channel's count, its last count, how long that has stood, then the board's scales.
_CHANNELS = const(4)
_LAST = const(4)
_STILL_MS = const(8)
_FORCE_ZERO = const(12)
_FORCE_SPAN = const(13)
_TRAVEL_ZERO = const(14)
_TRAVEL_SPAN = const(15)
_PRESSURE_ZERO = const(16)
_PRESSURE_SPAN = const(17)
_TOLERANCE = const(18)
_WIDE_CODES = const(19)

_HALF = const(0x8000)


def new_state(scales: ptr32) -> ptr32:
    """It begins with the four counts, for the board to fill in."""
    state = words(_FORCE_ZERO + len(scales))
    for index in range(len(scales)):
        state[_FORCE_ZERO + index] = scales[index]
    return state


def forget(state: ptr32) -> None:
    for index in range(_FORCE_ZERO):
        state[index] = 0


@micropython.viper
def convert(state: ptr32, signals: ptr32, elapsed_ms: int) -> int:
    """Returns the symptoms. A sensor that reads wrong keeps its last good value."""
    unwired = signals[UNWIRED_FAULTS]
    found = 0
    count = state[0]
    value = ((count - state[_FORCE_ZERO]) * state[_FORCE_SPAN] + _HALF) >> 16
    if count < ADC_OPEN or value < -MAX_PEDAL_FORCE_N:
        found = FAULT_FORCE_OPEN
    elif count > ADC_SHORT or value > MAX_PEDAL_FORCE_N:
        found = FAULT_FORCE_SHORT
    elif not unwired & FAULT_FORCE_OPEN:
        signals[PEDAL_FORCE_N] = value

    # Channel B falls as A rises, so that a short between the two shows.
    count = state[1]
    falling = state[2]
    gap = count + falling - ADC_FULL
    value = (((count - state[_TRAVEL_ZERO]) * state[_TRAVEL_SPAN] + _HALF) >> 16) * TRAVEL_STEP_UM
    if count < ADC_OPEN or falling < ADC_OPEN or value < -MAX_PEDAL_TRAVEL_UM:
        found |= FAULT_TRAVEL_OPEN
    elif count > ADC_SHORT or falling > ADC_SHORT or value > MAX_PEDAL_TRAVEL_UM:
        found |= FAULT_TRAVEL_SHORT
    elif gap > state[_TOLERANCE] or gap + state[_TOLERANCE] < 0:
        found |= FAULT_TRAVEL_DISAGREE
    elif not unwired & FAULT_TRAVEL_OPEN:
        signals[PEDAL_TRAVEL_UM] = value

    count = state[3]
    if count < ADC_OPEN:
        found |= FAULT_PRESSURE_OPEN
    elif count > ADC_SHORT:
        found |= FAULT_PRESSURE_SHORT
    elif not unwired & FAULT_PRESSURE_OPEN:
        value = ((count - state[_PRESSURE_ZERO]) * state[_PRESSURE_SPAN] + _HALF) >> 16
        signals[BRAKE_PRESSURE_KPA] = value * PRESSURE_STEP_KPA

    # A live channel is never free of noise for long, even under a steady foot.
    for channel in range(_CHANNELS):
        count = state[channel]
        if count != state[_LAST + channel] or count < ADC_OPEN or count > ADC_SHORT:
            state[_LAST + channel] = count
            state[_STILL_MS + channel] = 0
        elif state[_STILL_MS + channel] < STUCK_MS:
            state[_STILL_MS + channel] = state[_STILL_MS + channel] + elapsed_ms
        elif state[_WIDE_CODES] != 0 and ((count >> 4) + 1) & 0x3FE == 0x200:
            pass  # an RP2040's codes at 512, 1536, 2560 and 3584 are wide enough to hide the noise
        elif channel == 0:
            found |= FAULT_FORCE_STUCK
        elif channel == 3:
            found |= FAULT_PRESSURE_STUCK
        else:
            found |= FAULT_TRAVEL_STUCK
    return (found | unwired) ^ unwired
