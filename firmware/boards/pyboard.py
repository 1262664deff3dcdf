"""The pyboard 1.1. docs/boards.md shows the wiring."""

import installed
from can import Controller
from console import Console
from journal import Journal
from machine_can import MachineCan
from wired import Wired

MACHINE = "PYBv1.1 with STM32F405RG"
OLDEST_MICROPYTHON = (1, 28)
USB_IDS = ((0xF055, 0x9800), (0xF055, 0x9801), (0xF055, 0x9802))  # by the USB mode in boot.py
THUMB2 = True  # which makes the code smaller
CLOCK_HZ = 168_000_000
CAN_BUSES = 2
JOURNAL = (0x080E0000, 0xC000)  # in the last sector, far beyond MicroPython's image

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
    buses = range(len(installed.CAN))
    can = [Controller() if desk else MachineCan(bus + 1, bus) for bus in buses]
    return Wired(PINS, can, Console(), Journal(*JOURNAL))
