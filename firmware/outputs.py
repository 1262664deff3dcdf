"""What leaves the ECU: pins, the boost and two CAN messages. Each goes out when it changes."""

import micropython
from board import Board
from buffers import fill, words
from frames import pack
from micropython import const
from tables import (
    BAS_ACTIVE,
    BOOST_PRESSURE_KPA,
    BRAKE_DEMAND_MMPS2,
    CRC8,
    DEMAND_ID,
    DEMAND_LAYOUT,
    DEMAND_PERIOD_MS,
    FAULTS,
    LAMPS,
    OUT_ASSIST_LED,
    OUT_BUZZER,
    OUT_HAPTIC,
    OUT_WARNING_LAMP,
    OVERRIDDEN,
    STATUS_ID,
    STATUS_LAYOUT,
    STATUS_PERIOD_MS,
    WARNING_ACOUSTIC,
    WARNING_HAPTIC,
    WARNING_OPTICAL,
)
from viper import ptr32

# What has gone out, how long it is until each message is due, and each one's counter.
_PINS = const(0)
_BOOST_KPA = const(1)
_DEMAND_MMPS2 = const(2)
_FAULTS = const(3)
_OVERRIDDEN = const(4)
_DEMAND_DUE_MS = const(5)
_STATUS_DUE_MS = const(6)
_DEMAND_COUNTER = const(7)
_STATUS_COUNTER = const(8)

_WIRES = const(1)
_DEMAND = const(2)
_STATUS = const(4)


class Outputs:
    def __init__(self, board: Board, signals: ptr32) -> None:
        self._board = board
        self._signals = signals
        self._data = bytearray(8)
        self._sent = words(9)

    def start(self) -> None:
        """Makes everything due."""
        fill(self._sent, 0, _DEMAND_COUNTER, -1)

    def write(self, elapsed_ms: int) -> None:
        sent = self._sent
        due = _due(self._signals, sent, elapsed_ms)
        if due & _WIRES:
            self._board.write_outputs(sent[_PINS], sent[_BOOST_KPA])
        if due & _DEMAND:
            pack(self._data, DEMAND_LAYOUT, self._signals, sent[_DEMAND_COUNTER], DEMAND_ID, CRC8)
            self._board.send(DEMAND_ID, self._data, 8, 0)
        if due & _STATUS:
            pack(self._data, STATUS_LAYOUT, self._signals, sent[_STATUS_COUNTER], STATUS_ID, CRC8)
            self._board.send(STATUS_ID, self._data, 8, 0)


@micropython.viper
def _due(signals: ptr32, sent: ptr32, elapsed_ms: int) -> int:
    """Returns what must go out now, and notes it as sent."""
    pins = (
        signals[LAMPS]
        | signals[WARNING_OPTICAL] * OUT_WARNING_LAMP
        | signals[WARNING_ACOUSTIC] * OUT_BUZZER
        | signals[WARNING_HAPTIC] * OUT_HAPTIC
        | signals[BAS_ACTIVE] * OUT_ASSIST_LED
    )
    due = 0
    if pins != sent[_PINS] or signals[BOOST_PRESSURE_KPA] != sent[_BOOST_KPA]:
        due |= _WIRES

    sent[_DEMAND_DUE_MS] = sent[_DEMAND_DUE_MS] - elapsed_ms
    if sent[_DEMAND_DUE_MS] <= 0 or signals[BRAKE_DEMAND_MMPS2] != sent[_DEMAND_MMPS2]:
        due |= _DEMAND
        sent[_DEMAND_DUE_MS] = DEMAND_PERIOD_MS
        sent[_DEMAND_COUNTER] = (sent[_DEMAND_COUNTER] + 1) & 15

    sent[_STATUS_DUE_MS] = sent[_STATUS_DUE_MS] - elapsed_ms
    news = signals[FAULTS] != sent[_FAULTS] or signals[OVERRIDDEN] != sent[_OVERRIDDEN]
    if sent[_STATUS_DUE_MS] <= 0 or news or pins != sent[_PINS]:
        due |= _STATUS
        sent[_STATUS_DUE_MS] = STATUS_PERIOD_MS
        sent[_STATUS_COUNTER] = (sent[_STATUS_COUNTER] + 1) & 15

    sent[_PINS] = pins
    sent[_BOOST_KPA] = signals[BOOST_PRESSURE_KPA]
    sent[_DEMAND_MMPS2] = signals[BRAKE_DEMAND_MMPS2]
    sent[_FAULTS] = signals[FAULTS]
    sent[_OVERRIDDEN] = signals[OVERRIDDEN]
    return due
