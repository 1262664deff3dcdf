"""Closed loop behind real lead-vehicle profiles, with a driver who never reacts.

The follower is a point mass with its own brake and sensor figures. It shares nothing with the
simulator, so the two check each other.
"""

import csv
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

STEP_S = 0.01

_TIME_S = np.arange(-500, 1501) * STEP_S
_REPORT_STEPS = 5
_LATENCY_STEPS = 10
_DEAD_STEPS = 10
_BUILD_MPS3 = 40.0
_MOST_MPS2 = 9.0

# From time, own speed and any new report of range and range rate, to the demand.
Controller = Callable[[float, float, tuple[float, float] | None], float]


@dataclass(frozen=True)
class Crash:
    """A case that ends in contact unaided. The lead's place counts from the follower's start."""

    name: str
    weight: float
    speed_mps: float
    lead_m: list[float]
    lead_mps: list[float]


def crashes(profiles: Path) -> Iterator[Crash]:
    with profiles.open(newline="") as stream:
        rows = list(csv.DictReader(stream))
    for row in rows:
        start = float(row["speed_mps"])
        lead_mps = _lead_speed(row)
        lead_m = np.concatenate(([0], np.cumsum((lead_mps[1:] + lead_mps[:-1]) / 2) * STEP_S))
        for speed in sorted({max(start, kmh / 3.6) for kmh in (30, 50, 80)}):
            for headway_s in (0.7, 1.4):
                gap_m = headway_s * speed + (3 - _TIME_S[0]) * (speed - start)
                if np.any(gap_m + lead_m <= speed * (_TIME_S - _TIME_S[0])):
                    name = f"{row['id']} at {speed * 3.6:.0f} km/h, {headway_s} s"
                    places = (gap_m + lead_m).tolist()
                    yield Crash(name, float(row["weight"]), speed, places, lead_mps.tolist())


def _lead_speed(row: dict[str, str]) -> np.typing.NDArray[np.float64]:
    speed = np.full(len(_TIME_S), float(row["speed_mps"]))
    begins_s = 0.0
    for segment in ("first", "second"):
        lasts_s, accel = float(row[f"{segment}_s"]), float(row[f"{segment}_accel_mps2"])
        speed = np.maximum(speed + accel * np.clip(_TIME_S - begins_s, 0, lasts_s), 0)
        begins_s += lasts_s
    return speed


def avoided(crash: Crash, controller: Controller) -> bool:
    place_m, speed_mps, decel_mps2 = 0.0, crash.speed_mps, 0.0
    demands = deque([0.0] * _DEAD_STEPS)
    seen: list[tuple[float, float]] = []
    for step, (lead_m, lead_mps) in enumerate(zip(crash.lead_m, crash.lead_mps, strict=True)):
        if place_m >= lead_m:
            return False
        if speed_mps == 0:
            break
        seen.append((round(lead_m - place_m, 2), round(lead_mps - speed_mps, 2)))
        reports = step >= _LATENCY_STEPS and step % _REPORT_STEPS == 0
        report = seen[step - _LATENCY_STEPS] if reports else None
        demands.append(controller(step * STEP_S, speed_mps, report))
        change = min(demands.popleft(), _MOST_MPS2) - decel_mps2
        decel_mps2 += max(-_BUILD_MPS3 * STEP_S, min(change, _BUILD_MPS3 * STEP_S))
        speed_mps = max(speed_mps - decel_mps2 * STEP_S, 0.0)
        place_m += speed_mps * STEP_S
    return True
