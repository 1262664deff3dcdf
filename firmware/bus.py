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
        # The table's comes first, once there is one.
        self.addresses = [0] + [quarter_address(each) for each in (signals, _STATE, board.ring)]

    def start(self) -> None:
        clear(_STATE, RECEIVER_BYTES)
        self.symptoms(0)

    def wake(self) -> None:
        """At ignition each sender gets its full time to speak. That makes no value valid."""
        clear(_STATE, TRAFFIC_AT)  # the ages come first

    def read(self) -> int:
        """Returns how many frames there were. A healthy tick makes this call itself."""
        table, signals, receiver, ring = self.addresses
        return call(CALL_RECEIVE, table, signals, receiver, ring)

    def symptoms(self, elapsed_ms: int) -> int:
        table, signals, receiver, _ = self.addresses
        return call(CALL_AGE, table, signals, receiver, elapsed_ms)

    def copy_traffic(self, target: bytearray, at: int) -> None:
        copy(target, at, _STATE, TRAFFIC_AT, TRAFFIC_BYTES)
