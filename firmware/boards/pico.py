"""Raspberry Pi Pico, with an MCP2515 for CAN. docs/boards.md shows the wiring."""

import micropython
from can import Controller
from console import Console
from machine import Pin
from mcp2515 import Mcp2515
from rp2040_spi import open_spi
from viper import ptr32
from wired import Wired

MACHINE = "Raspberry Pi Pico with RP2040"
OLDEST_MICROPYTHON = (1, 23)
USB_IDS = ((0x2E8A, 0x0005),)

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
}
CAN_CRYSTAL_HZ = 8_000_000


class Pico(Wired):
    """It has three analog pins, so travel B and the pressure share one through an analog switch.

    A switch that sticks cannot start a boost: either the travel channels then disagree, or only the
    pressure is wrong.
    """

    def __init__(self, can: Controller) -> None:
        super().__init__(PINS, can, Console())
        self._select = Pin(PINS["analog_select"], Pin.OUT, value=0)

    @micropython.native
    def read_analog(self, counts: ptr32) -> None:
        counts[2] = self.travel_b.read_u16()
        self._select.on()  # it settles during the next two conversions
        counts[1] = self.travel_a.read_u16()
        counts[0] = self.force.read_u16()
        counts[3] = self.pressure.read_u16()
        self._select.off()


def create(desk: bool) -> Wired:
    if desk:
        return Pico(Controller())
    spi = open_spi(
        0, 8_000_000, PINS["can_clock"], PINS["can_mosi"], PINS["can_miso"], PINS["can_select"]
    )
    return Pico(Mcp2515(spi, Pin(PINS["can_interrupt"], Pin.IN, Pin.PULL_UP), CAN_CRYSTAL_HZ))
