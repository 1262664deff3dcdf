"""Targets turn samples into outputs: the bare core, the firmware, an emulator or a board."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol

from brakeguard.core.binding import Records
from brakeguard.errors import InputError, unknown
from brakeguard.model.vehicle import Vehicle
from brakeguard.targets.core import CoreTarget

NAMES = ("core", "firmware", "emulator")


class Target(Protocol):
    """One ECU, which serves any number of runs in turn. core/batch.h defines the records."""

    name: str
    core: str  # the hash of the sources that its core was built from

    def start(self, vehicle: Vehicle, *, open_loop: bool) -> tuple[str, ...]:
        """Begins a run at tick 0 with nothing left of the last, and returns its assumptions.

        If the first sample has the ignition on, the ECU has been on for a while and is ready.
        """
        ...

    def run(self, samples: Records, end_tick: int, fault: str = "") -> Records:
        """Runs up to, not including, `end_tick`, and returns the changes of the outputs.

        The first sample also covers any ticks before its own. `fault` is injected throughout.
        """
        ...


@contextmanager
def open_target(name: str) -> Iterator[Target]:
    """Opens `--target NAME`, and always releases what it started."""
    if name == "core":
        yield CoreTarget()
        return
    # Imported here, so that `core` needs none of the firmware's tooling.
    from brakeguard.targets.hil import open_hil

    if name not in NAMES and not is_port(name):
        raise InputError(unknown("target", name, (*NAMES, "/dev/ttyACM0")))
    with open_hil(name) as target:
        yield target


def is_port(name: str) -> bool:
    """A port is one board, so it serves one process at a time."""
    return "/" in name or "\\" in name or re.fullmatch(r"(?i)com\d+", name) is not None
