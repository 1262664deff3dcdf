"""Desk mode: a bare board, with a potentiometer on travel A as the pedal and no CAN.

The ECU itself is unchanged. It is shown a healthy vehicle at a steady speed on an empty road.
"""

from board import Board
from buffers import words
from frames import pack
from micropython import const
from tables import (
    ADC_FULL,
    ADC_STEP,
    ADC_ZERO,
    CONTROLS_ID,
    CRC8,
    MOTION_ID,
    PIN_BUTTON,
    PIN_IGNITION,
    RADAR_ID,
    RECEIVED,
    SIGNAL_WORDS,
    SPEED_MMPS,
)
from viper import ptr32

_SPEED_MMPS = const(22222)
# What the potentiometer's end stands for, in steps of the signals: 120 mm and 300 N.
_FULL_TRAVEL = const(1200)
_FULL_FORCE = const(300)
_SENDERS = (MOTION_ID, CONTROLS_ID, RADAR_ID)


class Desk(Board):
    """Stands between the ECU and a real board. The boost output stays off."""

    def __init__(self, real: Board) -> None:
        self._real = real
        self._vehicle = words(SIGNAL_WORDS)
        self._vehicle[SPEED_MMPS] = _SPEED_MMPS
        self._turn = 0
        self._due = False

    def feed_watchdog(self) -> None:
        self._real.feed_watchdog()

    def read_analog(self, counts: ptr32) -> None:
        self._real.read_analog(counts)
        self._turn = (self._turn + 1) % (16 * len(_SENDERS))
        self._due = True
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

    def receive(self, data: bytearray) -> int:
        """One frame a tick, from each sender in turn."""
        if not self._due:
            return -1
        self._due = False
        can_id = _SENDERS[self._turn % len(_SENDERS)]
        pack(data, RECEIVED[can_id], self._vehicle, self._turn, can_id, CRC8)
        return can_id

    def send(self, can_id: int, data: bytearray, length: int, bus: int) -> None:
        pass

    def bus_off(self) -> bool:
        return False

    def read_slot(self, slot: int, record: bytearray) -> None:
        self._real.read_slot(slot, record)

    def write_slot(self, slot: int, record: bytearray) -> None:
        self._real.write_slot(slot, record)
