"""What arrives by CAN: the vehicle's motion, the driver's controls and the radar's reports.

The C codec decodes the frames as its table says, and keeps watch on each signal's age.
"""

from board import Board
from buffers import clear, copy, quarter_address
from native import call
from tables import CALL_AGE, CALL_RECEIVE, RECEIVER_BYTES, TRAFFIC_AT, TRAFFIC_BYTES
from viper import ptr32

# One ECU runs at a time, so the vehicle's and the bench's share this large block.
_STATE = bytearray(RECEIVER_BYTES)


class Bus:
    def __init__(self, board: Board, signals: ptr32) -> None:
        self._receiver = quarter_address(_STATE)
        self.table_at = 0
        self._signals = quarter_address(signals)
        self._ring = quarter_address(board.ring)

    def start(self) -> None:
        clear(_STATE, RECEIVER_BYTES)
        self.symptoms(0)

    def wake(self) -> None:
        """At ignition each sender gets its full time to speak. That makes no value valid."""
        clear(_STATE, TRAFFIC_AT)  # the ages come first

    def read(self) -> int:
        """Returns how many frames there were."""
        return call(CALL_RECEIVE, self.table_at, self._signals, self._receiver, self._ring)

    def symptoms(self, elapsed_ms: int) -> int:
        return call(CALL_AGE, self.table_at, self._signals, self._receiver, elapsed_ms)

    def copy_traffic(self, target: bytearray, at: int) -> None:
        copy(target, at, _STATE, TRAFFIC_AT, TRAFFIC_BYTES)
