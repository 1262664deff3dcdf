"""ST NUCLEO-F446RE. docs/boards.md shows the wiring."""

from can import Controller
from console import Console
from journal import Journal
from machine_can import MachineCan
from wired import Wired

MACHINE = "NUCLEO-F446RE with STM32F446xx"
OLDEST_MICROPYTHON = (1, 28)
USB_IDS = ((0x0483, 0x374B), (0x0483, 0x3752))  # its ST-LINK, with and without a drive
THUMB2 = True  # which makes the code smaller
CLOCK_HZ = 168_000_000
# The part of sector 4 that the file system leaves unused, and erases with its own last block.
JOURNAL = (0x08014000, 0xC000)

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
    "assist_led": "D12",
    "boost": "D9",
}


class UartConsole(Console):
    """A write returns only when its last bit has left, so it takes four bytes at most: 0.35 ms."""

    def write(self, chunk: bytearray, start: int, end: int) -> int:
        return super().write(chunk, start, min(end, start + 4))


def create(desk: bool) -> Wired:
    pins = dict(PINS)
    if desk:
        # Only on a desk: this is PA5, which MicroPython itself lights while it writes a file.
        pins["assist_led"] = "LED"
    can = Controller() if desk else MachineCan(1)
    return Wired(pins, can, UartConsole(), Journal(*JOURNAL))
