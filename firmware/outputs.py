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
    def __init__(self, signals: ptr32) -> None:
        self._signals = signals
        self._sender = bytearray(SENDER_BYTES)
        self._wires = words(2)

    def connect(self, board: Board, table: bytes | bytearray) -> None:
        addresses = [quarter_address(each) for each in (table, self._signals, self._sender)]
        # Looking a name up is dear, so `write` gets all that it needs at once.
        self._parts = (self._signals, self._wires, board.write_outputs, call, addresses)
        self._sending = (self._sender, bytearray(8), board.send)

    def start(self) -> None:
        """Makes everything due. The messages' counters run on."""
        self._wires[_PINS] = -1
        clear(self._sender, OUTBOX_AT)  # the times left come first

    @micropython.viper
    def write(self, elapsed_ms: int) -> None:
        array, written, write_outputs, native, addresses = self._parts
        signals = ptr32(array)
        wires = ptr32(written)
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
            write_outputs(pins, boost_kpa)

        table_at, signals_at, sender_at = addresses
        count = int(native(CALL_SEND, table_at, signals_at, sender_at, elapsed_ms))
        if count == 0:
            return
        state, frame, send = self._sending
        sender = ptr8(state)
        data = ptr8(frame)
        for at in range(OUTBOX_AT, OUTBOX_AT + count * SLOT_BYTES, SLOT_BYTES):
            for index in range(8):
                data[index] = sender[at + SLOT_DATA + index]
            can_id = sender[at] | sender[at + 1] << 8 | sender[at + 2] << 16 | sender[at + 3] << 24
            send(can_id, frame, sender[at + SLOT_LENGTH], sender[at + SLOT_BUS])
