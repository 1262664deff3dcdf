"""For each test, the setups that its regulation lists, and what each figure may be."""

from brakeguard.errors import InputError
from brakeguard.rules.campaign import LOADS
from brakeguard.simulation.procedures import fmvss127, ncap, un
from brakeguard.simulation.procedures.setups import Setup

__all__ = ["LOADS", "PROCEDURES", "Setup", "require_firmware"]

PROCEDURES = un.PROCEDURES | fmvss127.PROCEDURES | ncap.PROCEDURES


def require_firmware(test: str, target: str) -> None:
    if PROCEDURES[test].needs_firmware and target == "core":
        raise InputError(f"{test} tests the firmware, which --target core leaves out")
