"""Synthetic drives with eight objects reported at 20 Hz, from the ordinary to the costliest."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from brakeguard.model.run import Floats, Run, from_columns
from brakeguard.model.signals import MAX_OBJECTS, OBJECT_CLASSES, object_column

_PERIOD_S = 0.05

# The range and lateral place of two leads in our lane, and of six vehicles beside it.
_HIGHWAY_M = (
    (35, 0),
    (80, 0),
    (12, 3.6),
    (45, 3.6),
    (90, 3.6),
    (25, -3.6),
    (60, -3.6),
    (110, -3.6),
)


class _Body(NamedTuple):
    range_m: Floats
    rate_mps: Floats | float
    lateral_m: Floats | float
    kind: str = "vehicle"
    across_mps: Floats | float = 0.0


def highway(seconds: float, *, uneven: bool = False) -> Run:
    """The others drift back and forth around us, on a road that winds gently."""
    time_s = _times(seconds, uneven)
    bodies = [
        _Body(range_m + 6 * np.sin(time_s / 5 + phase), 1.2 * np.cos(time_s / 5 + phase), lateral_m)
        for phase, (range_m, lateral_m) in enumerate(_HIGHWAY_M)
    ]
    driver = {"yaw_rate_dps": 0.3 * np.sin(time_s / 3), "accelerator_pct": 25 + 5 * np.cos(time_s)}
    return _run(time_s, 100 + 3 * np.sin(time_s / 4), bodies, driver)


def newcomers(kind: str, *, uneven: bool = False) -> Run:
    """Each report has eight objects in the path that fit no track, while the driver stabs."""
    time_s = _times(1.5, uneven)
    nearest_m = 12.0 + 62 * (np.arange(len(time_s)) % 4)
    bodies = [_Body(nearest_m + 7 * slot, -20, 0.1 * slot, kind) for slot in range(MAX_OBJECTS)]
    return _run(time_s, np.full_like(time_s, 72), bodies, _stabs(time_s))


def crowd(speed_kmh: float, kind: str) -> Run:
    """Eight objects brake side by side in the path, so that each is near every track.

    Two of them keep jumping between two range rates, so all ten tracks stay alive and believed.
    """
    time_s = _times(4, uneven=True)
    speed_mps = speed_kmh / 3.6
    range_m = np.maximum(3.5 * speed_mps - 0.6 * speed_mps * time_s - 1.5 * time_s**2, 1)
    rate_mps = np.gradient(range_m, time_s)
    jump_mps = 3 * (np.arange(len(time_s)) // 3 % 2)
    bodies = [
        _Body(range_m + 0.25 * slot, rate_mps + jump_mps * (slot < 2), 0.2 * slot - 0.7, kind)
        for slot in range(MAX_OBJECTS)
    ]
    return _run(time_s, speed_kmh - 3.6 * time_s, bodies, _stabs(time_s))


def junction() -> Run:
    """We turn left while eight vehicles in a row come across, each on a collision course."""
    time_s = _times(2, uneven=True)
    speed_mps, yaw_radps = 8.0, 0.15
    facing = np.exp(1j * yaw_radps * time_s)
    own = speed_mps * (facing - 1) / (1j * yaw_radps)
    bodies = []
    for slot in range(MAX_OBJECTS):
        place = (complex(17 + 0.4 * slot, 16 + 0.5 * slot) - 7j * time_s - own) / facing
        rate = np.gradient(place, time_s)
        bodies.append(_Body(place.real, rate.real, place.imag, across_mps=rate.imag))
    driver = {"yaw_rate_dps": np.full_like(time_s, np.degrees(yaw_radps)), **_stabs(time_s)}
    return _run(time_s, np.full_like(time_s, 3.6 * speed_mps), bodies, driver)


def _times(seconds: float, uneven: bool) -> Floats:
    """When uneven, every other report is 2 ms late, so no two periods in a row are alike."""
    reports = np.arange(round(seconds / _PERIOD_S))
    return np.asarray(reports * _PERIOD_S + 0.002 * uneven * (reports % 2), dtype=np.float64)


def _stabs(time_s: Floats) -> dict[str, Floats]:
    travel_mm = 35 + 25 * np.sin(20 * time_s)
    return {"pedal_travel_mm": travel_mm, "pedal_force_n": 4 * travel_mm}


def _run(time_s: Floats, kmh: Floats, bodies: Sequence[_Body], driver: dict[str, Floats]) -> Run:
    random = np.random.default_rng(1)

    def noisy(values: Floats | float, spread: float) -> Floats:
        return np.round(values + random.normal(0, spread, len(time_s)), 2)

    columns: dict[str, Floats | int] = {
        "time_s": time_s,
        "speed_kmh": kmh,
        "decel_mps2": noisy(-np.gradient(kmh / 3.6, time_s), 0.05),
        "steering_deg": noisy(0, 1),
        "sensor_frame": np.arange(len(time_s), dtype=np.float64),
    }
    for slot, body in enumerate(bodies, 1):
        columns |= {
            object_column(slot, "range_m"): noisy(body.range_m, 0.1),
            object_column(slot, "range_rate_mps"): noisy(body.rate_mps, 0.1),
            object_column(slot, "lateral_m"): noisy(body.lateral_m, 0.1),
            object_column(slot, "lateral_rate_mps"): noisy(body.across_mps, 0.2),
            object_column(slot, "class"): OBJECT_CLASSES.index(body.kind),
        }
    return from_columns("traffic", {**columns, **driver}, "simulated")
