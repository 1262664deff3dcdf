"""Desk mode: a bare board, with a potentiometer on travel A as the pedal and no CAN.

The ECU itself is unchanged. It is shown a healthy vehicle at a steady speed on an empty road.
"""

from board import Board
from micropython import const
from ring import new_ring, put
from tables import ADC_FULL, ADC_STEP, ADC_ZERO, DESK_FRAMES, PIN_BUTTON, PIN_IGNITION
from viper import ptr32

# What the potentiometer's end stands for, in steps of the signals: 120 mm and 300 N.
_FULL_TRAVEL = const(1200)
_FULL_FORCE = const(300)


class Desk(Board):
    """Stands between the ECU and a real board. The boost output stays off."""

    def __init__(self, real: Board) -> None:
        self._real = real
        self.ring = new_ring()
        self._turn = 0

    def feed_watchdog(self) -> None:
        self._real.feed_watchdog()

    def read_analog(self, counts: ptr32) -> None:
        self._real.read_analog(counts)
        # One frame a tick, from each sender in turn.
        self._turn = (self._turn + 1) % len(DESK_FRAMES)
        can_id, data = DESK_FRAMES[self._turn]
        put(self.ring, can_id, 8, 0, data, 0)
        zero = ADC_ZERO + (self._turn & 1)  # with the noise of a live sensor
        position = counts[1]
        counts[0] = zero + position * _FULL_FORCE // ADC_FULL * ADC_STEP
        counts[1] = zero + position * _FULL_TRAVEL // ADC_FULL * ADC_STEP
        counts[2] = ADC_FULL - counts[1]
        counts[3] = zero

    def read_pins(self) -> int:
        return PIN_IGNITION | self._real.read_pins() & PIN_BUTTON

    def write_outputs(self, pins: int, boost_kpa: int) -> None:
        self._real.write_outputs(pins, 0)

    def send(self, can_id: int, data: bytearray, length: int, bus: int) -> None:
        pass

    def bus_off(self) -> bool:
        return False

    def read_slot(self, slot: int, record: bytearray) -> None:
        self._real.read_slot(slot, record)

    def write_slot(self, slot: int, record: bytearray) -> None:
        self._real.write_slot(slot, record)
