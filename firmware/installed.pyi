"""What the build adds for one vehicle and board."""

CALIBRATION: bytes
DESK: bool
IDENTITY: bytes
