"""Raspberry Pi Pico 2, with an MCP2515 for CAN. docs/boards.md shows the wiring.

It needs the ARM image, not the RISC-V one.
"""

from pico_family import Pico
from rp2_spi import RP2350
from wired import Wired

MACHINE = "Raspberry Pi Pico2 with RP2350"
OLDEST_MICROPYTHON = (1, 24)
USB_IDS = ((0x2E8A, 0x0005),)
CLOCK_HZ = 150_000_000
CAN_BUSES = 2

PINS = {
    "travel_a": 26,
    "force": 27,
    "travel_b": 28,
    "pressure": 28,
    "analog_select": 22,
    "ignition": 2,
    "off_button": 3,
    "failure_lamp": 10,
    "off_lamp": 11,
    "warning_lamp": 12,
    "buzzer": 13,
    "haptic": 14,
    "assist_led": 25,
    "boost": 15,
    "can_miso": 16,
    "can_select": 17,
    "can_clock": 18,
    "can_mosi": 19,
    "can_interrupt": 20,
    "can2_select": 21,
    "can2_interrupt": 8,
}


def create(desk: bool) -> Wired:
    return Pico(PINS, RP2350, desk)
