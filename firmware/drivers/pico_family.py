"""What the Raspberry Pi Picos share: an analog switch, and an MCP2515 for each CAN bus."""

import installed
import micropython
from can import Controller
from console import Console
from machine import Pin
from mcp2515 import Mcp2515
from rp2_spi import Spi
from viper import ptr32
from wired import Wired


class Pico(Wired):
    """It has three analog pins, so travel B and the pressure share one through an analog switch.

    A switch that sticks cannot start a boost: either the travel channels then disagree, or only the
    pressure is wrong. `chip` is RP2040 or RP2350 of rp2_spi.py.
    """

    def __init__(self, pins: dict[str, int], chip: tuple[int, int, int], desk: bool) -> None:
        names = () if desk else ("can", "can2")[: len(installed.CAN)]
        # Both select pins are high before either chip is spoken to.
        wires = pins["can_clock"], pins["can_mosi"], pins["can_miso"]
        devices = [Spi(chip, pins[name + "_select"], *wires) for name in names]
        controllers: list[Controller] = [
            Mcp2515(devices[bus], pins[name + "_interrupt"], bus) for bus, name in enumerate(names)
        ]
        super().__init__(pins, controllers or [Controller()], Console())
        select = Pin(pins["analog_select"], Pin.OUT, value=0)
        self._switching = (select.on, select.off)

    @micropython.native
    def read_analog(self, counts: ptr32) -> None:
        force, travel_a, travel_b, pressure = self.converters
        select_pressure, select_travel = self._switching
        counts[2] = travel_b()
        select_pressure()  # it settles during the next two conversions
        counts[1] = travel_a()
        counts[0] = force()
        counts[3] = pressure()
        select_travel()
