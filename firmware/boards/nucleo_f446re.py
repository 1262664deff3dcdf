"""ST NUCLEO-F446RE. docs/boards.md shows the wiring."""

from can import Controller
from console import Console
from machine_can import MachineCan
from wired import Wired

MACHINE = "NUCLEO-F446RE with STM32F446xx"
OLDEST_MICROPYTHON = (1, 28)
USB_IDS = ((0x0483, 0x374B), (0x0483, 0x3752))  # its ST-LINK, with and without a drive

PINS = {
    "travel_a": "A0",
    "force": "A1",
    "travel_b": "A2",
    "pressure": "A3",
    "ignition": "D2",
    "off_button": "SW",
    "failure_lamp": "D4",
    "off_lamp": "D5",
    "warning_lamp": "D6",
    "buzzer": "D7",
    "haptic": "D8",
    "assist_led": "LED",
    "boost": "D9",
}


class UartConsole(Console):
    """A write returns only when its last bit has left, so it takes four bytes at most: 0.35 ms."""

    def write(self, chunk: bytearray, start: int, end: int) -> int:
        return super().write(chunk, start, min(end, start + 4))


def create(desk: bool) -> Wired:
    return Wired(PINS, Controller() if desk else MachineCan(1), UartConsole())
