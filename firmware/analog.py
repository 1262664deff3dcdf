"""The pedal and pressure sensors: from ADC counts to values, and what may be wrong with them."""

import micropython
from board import Board
from buffers import fill, words
from micropython import const
from tables import (
    ADC_FULL,
    ADC_OPEN,
    ADC_SHORT,
    ADC_STEP,
    ADC_STEP_BITS,
    ADC_ZERO,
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
    PEDAL_FORCE_N,
    PEDAL_TRAVEL_UM,
    PRESSURE_STEP_KPA,
    STUCK_MS,
    TRAVEL_STEP_UM,
    TRAVEL_TOLERANCE,
)
from viper import ptr32

_CHANNELS = const(4)
_ROUNDED_ZERO = const(ADC_ZERO - ADC_STEP // 2)


class Analog:
    def __init__(self, board: Board, signals: ptr32) -> None:
        self._read_counts = board.read_analog
        self._signals = signals
        self._counts = words(_CHANNELS)
        self._history = words(2 * _CHANNELS)  # the last counts, then how long each has stood

    def start(self) -> None:
        fill(self._history, 0, 2 * _CHANNELS, 0)

    def read(self, elapsed_ms: int) -> int:
        """Returns the symptoms. A sensor that shows one keeps its last good value."""
        counts = self._counts
        self._read_counts(counts)
        return _convert(counts, self._signals) | _stuck(counts, self._history, elapsed_ms)


@micropython.viper
def _convert(counts: ptr32, signals: ptr32) -> int:
    found = 0
    force = counts[0]
    if force < ADC_OPEN:
        found |= FAULT_FORCE_OPEN
    elif force > ADC_SHORT:
        found |= FAULT_FORCE_SHORT
    else:
        signals[PEDAL_FORCE_N] = (force - _ROUNDED_ZERO) >> ADC_STEP_BITS

    # Channel B falls as A rises, so that a short between the two shows.
    rising = counts[1]
    falling = counts[2]
    gap = rising + falling - ADC_FULL
    if rising < ADC_OPEN or falling < ADC_OPEN:
        found |= FAULT_TRAVEL_OPEN
    elif rising > ADC_SHORT or falling > ADC_SHORT:
        found |= FAULT_TRAVEL_SHORT
    elif gap > TRAVEL_TOLERANCE or gap < -TRAVEL_TOLERANCE:
        found |= FAULT_TRAVEL_DISAGREE
    else:
        signals[PEDAL_TRAVEL_UM] = ((rising - _ROUNDED_ZERO) >> ADC_STEP_BITS) * TRAVEL_STEP_UM

    pressure = counts[3]
    if pressure < ADC_OPEN:
        found |= FAULT_PRESSURE_OPEN
    elif pressure > ADC_SHORT:
        found |= FAULT_PRESSURE_SHORT
    else:
        signals[BRAKE_PRESSURE_KPA] = (
            (pressure - _ROUNDED_ZERO) >> ADC_STEP_BITS
        ) * PRESSURE_STEP_KPA
    return found


@micropython.viper
def _stuck(counts: ptr32, history: ptr32, elapsed_ms: int) -> int:
    """A live channel is never free of noise for long, even under a steady foot."""
    found = 0
    for channel in range(_CHANNELS):
        count = counts[channel]
        still_ms = history[_CHANNELS + channel]
        if count != history[channel] or count < ADC_OPEN or count > ADC_SHORT:
            history[channel] = count
            history[_CHANNELS + channel] = 0
        elif still_ms < STUCK_MS:
            history[_CHANNELS + channel] = still_ms + elapsed_ms
        elif channel == 0:
            found |= FAULT_FORCE_STUCK
        elif channel == 3:
            found |= FAULT_PRESSURE_STUCK
        else:
            found |= FAULT_TRAVEL_STUCK
    return found
