"""The closed loop: a vehicle model that obeys the ECU, driven through the regulations' tests."""

from brakeguard.simulation.recording import rerun

__all__ = ["rerun"]
