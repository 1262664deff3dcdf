"""What leaves the ECU: pins, the boost and two CAN messages. Each goes out when it changes."""

import micropython
from board import Board
from frames import pack
from tables import (
    BAS_ACTIVE,
    BOOST_PRESSURE_KPA,
    BRAKE_DEMAND_MMPS2,
    DEMAND_ID,
    DEMAND_PERIOD_MS,
    FAULTS,
    LAMPS,
    LAYOUTS,
    OUT_ASSIST_LED,
    OUT_BUZZER,
    OUT_HAPTIC,
    OUT_WARNING_LAMP,
    OVERRIDDEN,
    STATUS_ID,
    STATUS_PERIOD_MS,
    WARNING_ACOUSTIC,
    WARNING_HAPTIC,
    WARNING_OPTICAL,
)
from viper import ptr32


class Message:
    def __init__(self, board: Board, signals: ptr32, can_id: int) -> None:
        self._board = board
        self._signals = signals
        self._id = can_id
        self._data = bytearray(8)
        self._counter = 0

    def send(self) -> None:
        self._counter = (self._counter + 1) & 15
        pack(self._id, self._data, LAYOUTS[self._id], self._signals, self._counter)
        self._board.send(self._id, self._data)


class Outputs:
    def __init__(self, board: Board, signals: ptr32) -> None:
        self._board = board
        self._signals = signals
        self._demand = Message(board, signals, DEMAND_ID)
        self._status = Message(board, signals, STATUS_ID)
        self.start()

    def start(self) -> None:
        self._pins = self._boost_kpa = self._demand_mmps2 = self._faults = self._overridden = -1
        self._demand_due_ms = self._status_due_ms = 0

    @micropython.native
    def write(self, elapsed_ms: int) -> None:
        signals = self._signals
        pins = _pins(signals)
        if pins != self._pins or signals[BOOST_PRESSURE_KPA] != self._boost_kpa:
            if pins != self._pins:
                self._status_due_ms = 0
            self._pins = pins
            self._boost_kpa = signals[BOOST_PRESSURE_KPA]
            self._board.write_outputs(pins, self._boost_kpa)

        self._demand_due_ms -= elapsed_ms
        if self._demand_due_ms <= 0 or signals[BRAKE_DEMAND_MMPS2] != self._demand_mmps2:
            self._demand_due_ms = DEMAND_PERIOD_MS
            self._demand_mmps2 = signals[BRAKE_DEMAND_MMPS2]
            self._demand.send()

        self._status_due_ms -= elapsed_ms
        changed = signals[FAULTS] != self._faults or signals[OVERRIDDEN] != self._overridden
        if self._status_due_ms <= 0 or changed:
            self._status_due_ms = STATUS_PERIOD_MS
            self._faults = signals[FAULTS]
            self._overridden = signals[OVERRIDDEN]
            self._status.send()


@micropython.viper
def _pins(signals: ptr32) -> int:
    return (
        signals[LAMPS]
        | signals[WARNING_OPTICAL] * OUT_WARNING_LAMP
        | signals[WARNING_ACOUSTIC] * OUT_BUZZER
        | signals[WARNING_HAPTIC] * OUT_HAPTIC
        | signals[BAS_ACTIVE] * OUT_ASSIST_LED
    )
