"""What the build adds for one vehicle and board."""

from viper import ptr32

CALIBRATION: bytes
DESK: bool
IDENTITY: bytes
TABLE: bytes  # of the CAN codec; empty for brakeguard.dbc
SCALES: ptr32
# For each bus: its bit rate, whether to listen only, and its filters as (id, mask).
CAN: tuple[tuple[int, bool, tuple[tuple[int, int], ...]], ...]
# For each bus: CNF3, CNF2 and CNF1. Empty on a board with another controller.
MCP2515_TIMING: tuple[bytes, ...]
