"""Small runs that make the core act."""

from pathlib import Path

import numpy as np

import brakeguard
from brakeguard import replay
from brakeguard.model.run import from_columns

EXAMPLES = Path(brakeguard.__file__).parent / "examples"


def wall(rate_hz=20, start_s=0.0, seconds=4.0, **more):
    """Open loop at 72 km/h towards a wall 90 m ahead."""
    time_s = np.arange(round(seconds * rate_hz) + 1) / rate_hz
    columns = {"speed_kmh": 72, "range_m": 90 - 20 * time_s, "range_rate_mps": -20}
    return from_columns("wall", {"time_s": start_s + time_s, **columns, **more})


def stab(start_s=0.3, mmps=600, name="stab"):
    """One second at 80 km/h, in which the pedal goes in at `mmps`."""
    time_s = np.arange(101) / 100
    travel_mm = np.clip((time_s - start_s) * mmps, 0, 80)
    pedal = {"pedal_travel_mm": travel_mm, "pedal_force_n": 3 * travel_mm}
    return from_columns(name, {"time_s": time_s, "speed_kmh": 80, **pedal})


def events(run, **more):
    return replay(run, **more).results[0].events


def onsets(run, **more):
    return {event.kind: event.start_s for event in reversed(events(run, **more))}
