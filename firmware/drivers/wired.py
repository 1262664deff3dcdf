"""What real boards share: the board interface over MicroPython's `machine` module."""
# mypy: disable-error-code="method-assign"

import time

import micropython
from board import Board
from can import Controller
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
)
from viper import ptr32
from watchdog import Watchdog

_BOOST_HZ = const(2000)
_OUTPUTS = (
    ("failure_lamp", OUT_FAILURE_LAMP),
    ("off_lamp", OUT_OFF_LAMP),
    ("warning_lamp", OUT_WARNING_LAMP),
    ("buzzer", OUT_BUZZER),
    ("haptic", OUT_HAPTIC),
    ("assist_led", OUT_ASSIST_LED),
)


class Wired(Board):
    """`pins` is the PINS table of a board's file. Outputs are on when high."""

    def __init__(
        self, pins: dict[str, int] | dict[str, str], can: Controller, console: Console
    ) -> None:
        self._outputs = [
            (Pin(pins[name], Pin.OUT, value=bit == OUT_FAILURE_LAMP), bit) for name, bit in _OUTPUTS
        ]
        self._boost = PWM(Pin(pins["boost"]), freq=_BOOST_HZ, duty_u16=0)
        self.force = ADC(Pin(pins["force"]))
        self.travel_a = ADC(Pin(pins["travel_a"]))
        self.travel_b = ADC(Pin(pins["travel_b"]))
        self.pressure = ADC(Pin(pins["pressure"]))
        self._ignition = Pin(pins["ignition"], Pin.IN, Pin.PULL_DOWN)
        self._button = Pin(pins["off_button"], Pin.IN, Pin.PULL_UP)
        self._console = console
        self._slots = Slots()
        self._watchdog = Watchdog()
        # A method that only passed its call on would cost a Pico 20 us each time.
        self.now_us = time.ticks_us  # type: ignore[assignment]  # the stubs make ticks opaque
        self.feed_watchdog = self._watchdog.feed
        self.receive = can.receive
        self.send = can.send
        self.bus_off = can.bus_off
        self.read_slot = self._slots.read
        self.read_serial = console.read
        self.write_serial = console.write

    def wait(self, duration_us: int) -> None:
        # From 1 ms up the RP2040 sleeps in whole milliseconds, and could wake late.
        time.sleep_us(min(duration_us, 1000))

    def read_analog(self, counts: ptr32) -> None:
        counts[0] = self.force.read_u16()
        counts[1] = self.travel_a.read_u16()
        counts[2] = self.travel_b.read_u16()
        counts[3] = self.pressure.read_u16()

    @micropython.native
    def read_pins(self) -> int:
        return PIN_IGNITION * self._ignition.value() | PIN_BUTTON * (1 - self._button.value())

    def write_outputs(self, pins: int, boost_kpa: int) -> None:
        # A factor of 65,535 would leave the small integers.
        self._boost.duty_u16(boost_kpa * 13107 // (MAX_BOOST_KPA // 5))
        for pin, bit in self._outputs:
            pin.value(pins & bit)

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
