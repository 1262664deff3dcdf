"""The ECU's pins and analog inputs, as the firmware and the bench both see them."""

from collections.abc import Mapping
from enum import IntFlag

# Counts are those of `read_u16`. One step of a signal is one count of a 12-bit converter.
ADC_FULL = 65535
ADC_ZERO = 8192
ADC_STEP = 16
ADC_OPEN = ADC_FULL * 5 // 100
ADC_SHORT = ADC_FULL * 95 // 100
TRAVEL_STEP_UM = 100
PRESSURE_STEP_KPA = 10
TRAVEL_TOLERANCE_UM = 5000
TRAVEL_TOLERANCE = TRAVEL_TOLERANCE_UM // TRAVEL_STEP_UM * ADC_STEP

# The ring of received CAN frames, in bytes: four words, then slots of four words. Its head and
# tail count slots. A slot is the id, then the length and the bus, then the data.
RING_HEAD = 0
RING_TAIL = 4
RING_OVERFLOWED = 8
RING_COUNTS = 12  # of each bus's frames, in two bytes that wrap
RING_SLOTS_AT = 16
RING_SLOTS = 64
SLOT_LENGTH = 4
SLOT_BUS = 5
SLOT_DATA = 8
SLOT_BYTES = 16

MAX_BOOST_KPA = 20_000
CLOCK_MASK = 2**30 - 1


class Pin(IntFlag):
    IGNITION = 1
    BUTTON = 2


class Out(IntFlag):
    FAILURE_LAMP = 1
    OFF_LAMP = 2
    WARNING_LAMP = 4
    BUZZER = 8
    HAPTIC = 16
    ASSIST_LED = 32


# Lights the warning lamp too. A bit of its own keeps a host of protocol 1 from seeing a warning.
WARNING_LAMP_CHECK = 64

# Each sensor's span as a key of [board], and the signal's steps in one of that key's units.
_SPANS = {
    "force": ("force_span_n", 1.0),
    "travel": ("travel_span_mm", 1000 / TRAVEL_STEP_UM),
    "pressure": ("pressure_span_kpa", 1 / PRESSURE_STEP_KPA),
}


def scales(settings: Mapping[str, float], *, wide_codes: bool = False) -> list[int]:
    """What firmware/analog.py needs to know. With no settings, it is the bench's sensors.

    For each sensor its count at rest and its steps in 2^16 counts; then the tolerance of the travel
    channels in counts, and whether the converter has wide codes.
    """
    values = []
    for sensor, (span_key, steps) in _SPANS.items():
        zero = settings[f"{sensor}_zero_pct"] / 100 * 2**16 if settings else ADC_ZERO
        span = settings[span_key] * steps if settings else 2**16 / ADC_STEP
        values += [round(zero), round(span)]
    return [*values, TRAVEL_TOLERANCE_UM // TRAVEL_STEP_UM * 2**16 // values[3], int(wide_codes)]
