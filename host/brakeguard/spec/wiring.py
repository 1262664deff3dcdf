"""The ECU's pins and analog inputs, as the firmware and the bench both see them."""

from enum import IntFlag

# Counts are those of `read_u16`. One step of a signal is one count of a 12-bit converter.
ADC_FULL = 65535
ADC_ZERO = 8192
ADC_STEP_BITS = 4
ADC_STEP = 1 << ADC_STEP_BITS
ADC_OPEN = ADC_FULL * 5 // 100
ADC_SHORT = ADC_FULL * 95 // 100
TRAVEL_STEP_UM = 100
PRESSURE_STEP_KPA = 10
TRAVEL_TOLERANCE = 5000 // TRAVEL_STEP_UM * ADC_STEP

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
