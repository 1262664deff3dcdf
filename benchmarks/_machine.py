"""What the scripts need to know of the machine that they run on."""

import os
import sys
from pathlib import Path

DATA = Path(__file__).resolve().parents[1] / os.environ.get("BRAKEGUARD_DATA", "../shared/data")


def megabytes(ru_maxrss: int) -> float:
    """A peak from getrusage, which counts bytes on macOS and KiB elsewhere."""
    return ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
