"""What arrives by CAN: the vehicle's motion, the driver's controls and the radar's reports.

The C codec decodes the frames as its table says, and keeps watch on each signal's age.
"""

from board import Board
from buffers import clear, copy, quarter_address
from native import call
from tables import (
    CALL_AGE,
    CALL_RECEIVE,
    RECEIVER_BYTES,
    SIGHTING_BYTES,
    SLOTS_AT,
    TRAFFIC_AT,
    TRAFFIC_BYTES,
)
from viper import ptr32


class Bus:
    def __init__(self, signals: ptr32) -> None:
        self._signals = signals
        self._state = bytearray(0)

    def connect(self, board: Board, table: bytes | bytearray) -> None:
        """The codec's state grows with the table's object list."""
        size = RECEIVER_BYTES + table[SLOTS_AT] * SIGHTING_BYTES
        if size > len(self._state):
            self._state = bytearray(size)
        buffers = (table, self._signals, self._state, board.ring)
        self.addresses = [quarter_address(each) for each in buffers]

    def start(self) -> None:
        clear(self._state, len(self._state))
        self.symptoms(0)

    def wake(self) -> None:
        """At ignition each sender gets its full time to speak. That makes no value valid."""
        clear(self._state, TRAFFIC_AT)  # the ages come first

    def read(self) -> int:
        """Returns how many frames there were. A healthy tick makes this call itself."""
        table, signals, receiver, ring = self.addresses
        return call(CALL_RECEIVE, table, signals, receiver, ring)

    def symptoms(self, elapsed_ms: int) -> int:
        table, signals, receiver, _ = self.addresses
        return call(CALL_AGE, table, signals, receiver, elapsed_ms)

    def copy_traffic(self, target: bytearray, at: int) -> None:
        copy(target, at, self._state, TRAFFIC_AT, TRAFFIC_BYTES)
