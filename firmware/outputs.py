"""What leaves the ECU: the pins and the boost when they change, and the CAN frames that are due."""

import micropython
from board import Board
from buffers import clear, quarter_address, words
from micropython import const
from native import call
from tables import (
    BAS_ACTIVE,
    BOOST_PRESSURE_KPA,
    CALL_SEND,
    LAMPS,
    NO_BOOST,
    OBSERVING,
    OUT_ASSIST_LED,
    OUT_BUZZER,
    OUT_HAPTIC,
    OUT_WARNING_LAMP,
    OUTBOX_AT,
    OUTPUT_PINS,
    SENDER_BYTES,
    SLOT_BUS,
    SLOT_BYTES,
    SLOT_DATA,
    SLOT_LENGTH,
    WARNING_ACOUSTIC,
    WARNING_HAPTIC,
    WARNING_OPTICAL,
)
from viper import ptr8, ptr32

# What is on the wires.
_PINS = const(0)
_BOOST_KPA = const(1)


class Outputs:
    def __init__(self, board: Board, signals: ptr32) -> None:
        self._board = board
        self._sender = sender = bytearray(SENDER_BYTES)
        self._data = bytearray(8)
        self._signals = signals
        self._wires = words(2)
        self._signals_at = quarter_address(signals)
        self._sender_at = quarter_address(sender)
        self.table_at = 0

    def start(self) -> None:
        """Makes everything due. The messages' counters run on."""
        self._wires[_PINS] = -1
        clear(self._sender, OUTBOX_AT)  # the times left come first

    @micropython.viper
    def write(self, elapsed_ms: int) -> None:
        signals = ptr32(self._signals)
        wires = ptr32(self._wires)
        pins = (
            signals[LAMPS]
            | signals[WARNING_OPTICAL] * OUT_WARNING_LAMP
            | signals[WARNING_ACOUSTIC] * OUT_BUZZER
            | signals[WARNING_HAPTIC] * OUT_HAPTIC
            | signals[BAS_ACTIVE] * OUT_ASSIST_LED
        )
        boost_kpa = 0 if signals[OBSERVING] & NO_BOOST else signals[BOOST_PRESSURE_KPA]
        if pins != wires[_PINS] or boost_kpa != wires[_BOOST_KPA]:
            signals[OUTPUT_PINS] = wires[_PINS] = pins
            wires[_BOOST_KPA] = boost_kpa
            self._board.write_outputs(pins, boost_kpa)

        count = int(call(CALL_SEND, self.table_at, self._signals_at, self._sender_at, elapsed_ms))
        for at in range(OUTBOX_AT, OUTBOX_AT + count * SLOT_BYTES, SLOT_BYTES):
            sender = ptr8(self._sender)
            frame = self._data
            data = ptr8(frame)
            for index in range(8):
                data[index] = sender[at + SLOT_DATA + index]
            can_id = sender[at] | sender[at + 1] << 8 | sender[at + 2] << 16 | sender[at + 3] << 24
            self._board.send(can_id, frame, sender[at + SLOT_LENGTH], sender[at + SLOT_BUS])
