"""What real boards share: the board interface over MicroPython's `machine` module."""
# mypy: disable-error-code="method-assign"

import time

import installed
import micropython
from board import Board
from buffers import copy, put16
from can import RING, Controller
from console import Console
from machine import ADC, PWM, Pin
from micropython import const
from slots import Slots
from tables import (
    MAX_BOOST_KPA,
    OUT_ASSIST_LED,
    OUT_BUZZER,
    OUT_FAILURE_LAMP,
    OUT_HAPTIC,
    OUT_OFF_LAMP,
    OUT_WARNING_LAMP,
    PIN_BUTTON,
    PIN_IGNITION,
    RING_COUNTS,
    WARNING_LAMP_CHECK,
)
from viper import ptr32
from watchdog import Watchdog

_BOOST_HZ = const(2000)
_ANALOG = ("force", "travel_a", "travel_b", "pressure")
_OUTPUTS = (
    ("failure_lamp", OUT_FAILURE_LAMP),
    ("off_lamp", OUT_OFF_LAMP),
    ("warning_lamp", OUT_WARNING_LAMP | WARNING_LAMP_CHECK),
    ("buzzer", OUT_BUZZER),
    ("haptic", OUT_HAPTIC),
    ("assist_led", OUT_ASSIST_LED),
)


class Wired(Board):
    """`pins` is the PINS table of a board's file. Outputs are on when high.

    `can` is a controller, or one for each bus. Without `slots`, the fault memory is in two files.
    """

    def __init__(
        self,
        pins: dict[str, int] | dict[str, str],
        can: Controller | list[Controller],
        console: Console,
        slots: Slots | None = None,
    ) -> None:
        self._outputs = [
            (Pin(pins[name], Pin.OUT, value=bit == OUT_FAILURE_LAMP), bit) for name, bit in _OUTPUTS
        ]
        self._boost = PWM(Pin(pins["boost"]), freq=_BOOST_HZ, duty_u16=0)
        self._pins = OUT_FAILURE_LAMP
        self.converters = [ADC(Pin(pins[name])).read_u16 for name in _ANALOG]
        self._ignition = Pin(pins["ignition"], Pin.IN, Pin.PULL_DOWN).value
        self._button = Pin(pins["off_button"], Pin.IN, Pin.PULL_UP).value
        self.scales = installed.SCALES
        self.ring = RING
        self._controllers = can if isinstance(can, list) else [can]
        self._console = console
        self._slots = slots or Slots()
        self._watchdog = Watchdog()
        # A method that only passed its call on would cost a Pico 20 us each time.
        self.now_us = time.ticks_us  # type: ignore[assignment]  # the stubs make ticks opaque
        self.feed_watchdog = self._watchdog.feed
        if len(self._controllers) == 1:
            self.send = self._controllers[0].send
            self.bus_off = self._controllers[0].bus_off
        self.read_slot = self._slots.read
        self.read_serial = console.read
        self.write_serial = console.write

    def wait(self, duration_us: int) -> None:
        # From 1 ms up the RP2040 sleeps in whole milliseconds, and could wake late.
        time.sleep_us(min(duration_us, 1000))

    @micropython.native
    def read_analog(self, counts: ptr32) -> None:
        force, travel_a, travel_b, pressure = self.converters
        counts[0] = force()
        counts[1] = travel_a()
        counts[2] = travel_b()
        counts[3] = pressure()

    @micropython.native
    def read_pins(self) -> int:
        return (PIN_IGNITION if self._ignition() else 0) | (0 if self._button() else PIN_BUTTON)

    @micropython.native
    def write_outputs(self, pins: int, boost_kpa: int) -> None:
        # A factor of 65,535 would leave the small integers.
        self._boost.duty_u16(boost_kpa * 13107 // (MAX_BOOST_KPA // 5))
        if pins != self._pins:
            for pin, bits in self._outputs:
                pin.value(pins & bits)
            self._pins = pins

    def send(self, can_id: int, data: bytearray, length: int, bus: int) -> None:
        if bus < len(self._controllers):
            self._controllers[bus].send(can_id, data, length, bus)

    def bus_off(self) -> bool:
        first, second = self._controllers
        return first.bus_off() | second.bus_off()

    def count_traffic(self, counts: bytearray, at: int) -> None:
        Board.count_traffic(self, counts, at)
        for can in self._controllers:
            copy(counts, at, RING, RING_COUNTS + 2 * can.bus, 2)
            put16(counts, at + 2, can.errors)
            put16(counts, at + 4, can.overflows)
            at += 6

    def write_slot(self, slot: int, record: bytearray) -> None:
        self._watchdog.relax()
        micropython.heap_unlock()
        try:
            self._slots.write(slot, record)
        finally:
            micropython.heap_lock()

    def release(self) -> None:
        self._watchdog.relax()
        self._console.release()
