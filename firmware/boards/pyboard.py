"""The pyboard 1.1. docs/boards.md shows the wiring."""

from can import Controller
from console import Console
from machine_can import MachineCan
from wired import Wired

MACHINE = "PYBv1.1 with STM32F405RG"
OLDEST_MICROPYTHON = (1, 28)
USB_IDS = ((0xF055, 0x9800), (0xF055, 0x9801), (0xF055, 0x9802))  # by the USB mode in boot.py

PINS = {
    "travel_a": "X19",
    "force": "X20",
    "travel_b": "X21",
    "pressure": "X22",
    "ignition": "X1",
    "off_button": "SW",
    "failure_lamp": "X2",
    "off_lamp": "X3",
    "warning_lamp": "X4",
    "buzzer": "X7",
    "haptic": "X8",
    "assist_led": "LED_BLUE",
    "boost": "Y1",
}


def create(desk: bool) -> Wired:
    return Wired(PINS, Controller() if desk else MachineCan(1), Console())
