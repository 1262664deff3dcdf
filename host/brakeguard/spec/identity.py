"""What a firmware says about itself when the host greets it."""

import json
from dataclasses import asdict, dataclass

from brakeguard.model.text import printable


@dataclass(frozen=True)
class Identity:
    """What is installed (R131 Annex 4, 3.3.5). The last three are SHA-256 hashes."""

    protocol: int
    interface: int
    version: str
    board: str
    vehicle: str
    tick_ms: int
    desk: bool
    core: str
    firmware: str
    calibration: str

    def encoded(self) -> bytes:
        return json.dumps(asdict(self), separators=(",", ":")).encode()

    def summary(self) -> str:
        mode = ", desk mode" if self.desk else ""
        return printable(
            f"brakeguard {self.version} for {self.board}{mode}: vehicle {self.vehicle}, "
            f"core {self.core[:12]}, calibration {self.calibration[:12]}"
        )
