"""Warnings about a vehicle that is valid, but probably not what its user means."""

import sys
from collections.abc import Iterable

from brakeguard.model.agreement import disagreements
from brakeguard.model.vehicle import Vehicle
from brakeguard.report.terminal import Terminal


def warn_of_disagreements(vehicles: Iterable[Vehicle]) -> None:
    for vehicle in vehicles:
        for each in disagreements(vehicle):
            text = Terminal(sys.stderr).safe(each.text(vehicle))
            print("brakeguard: warning:", text, file=sys.stderr)
