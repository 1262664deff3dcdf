"""Closed loop behind real lead-vehicle profiles, with a driver who never reacts."""

import csv
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from _fleet import LATENCY_STEPS, REPORT_STEPS, STEP_S, Brakes, Flags, Fleet, Report

from brakeguard.model.run import Floats

_TIME_S = np.arange(-500, 1501) * STEP_S


@dataclass(frozen=True)
class Crash:
    """A case that ends in contact unaided. The lead's place counts from the follower's start."""

    name: str
    weight: float
    speed_mps: float
    lead_m: Floats
    lead_mps: Floats


def crashes(profiles: Path, lead_most_mps2: float = np.inf) -> Iterator[Crash]:
    with profiles.open(newline="") as stream:
        rows = list(csv.DictReader(stream))
    for row in rows:
        start = float(row["speed_mps"])
        lead_mps = _lead_speed(row, lead_most_mps2)
        lead_m = np.concatenate(([0], np.cumsum((lead_mps[1:] + lead_mps[:-1]) / 2) * STEP_S))
        for speed in sorted({max(start, kmh / 3.6) for kmh in (30, 50, 80)}):
            for headway_s in (0.7, 1.4):
                gap_m = headway_s * speed + (3 - _TIME_S[0]) * (speed - start)
                if np.any(gap_m + lead_m <= speed * (_TIME_S - _TIME_S[0])):
                    name = f"{row['id']} at {speed * 3.6:.0f} km/h, {headway_s} s"
                    yield Crash(name, float(row["weight"]), speed, gap_m + lead_m, lead_mps)


def _lead_speed(row: dict[str, str], most_mps2: float) -> Floats:
    speed = np.full(len(_TIME_S), float(row["speed_mps"]))
    begins_s = 0.0
    for segment in ("first", "second"):
        lasts_s = float(row[f"{segment}_s"])
        accel = max(float(row[f"{segment}_accel_mps2"]), -most_mps2)
        speed = np.maximum(speed + accel * np.clip(_TIME_S - begins_s, 0, lasts_s), 0)
        begins_s += lasts_s
    return speed


def avoided(cases: Sequence[Crash], fleet: Fleet, most_mps2: float) -> Flags:
    """Whether each case ends without contact, on a road that gives `most_mps2`."""
    leads_m = np.stack([case.lead_m for case in cases], axis=1)
    leads_mps = np.stack([case.lead_mps for case in cases], axis=1)
    speed_mps = np.array([case.speed_mps for case in cases])
    place_m = np.zeros(len(cases))
    clear = np.ones(len(cases), dtype=bool)
    in_view = np.ones((len(cases), 1), dtype=bool)
    brakes = Brakes(len(cases), most_mps2)
    on_the_way: deque[Report] = deque()
    for step, (lead_m, lead_mps) in enumerate(zip(leads_m, leads_mps, strict=True)):
        clear &= place_m < lead_m
        report = None
        if step % REPORT_STEPS == 0:
            gap_m, rate_mps = np.round([lead_m - place_m, lead_mps - speed_mps], 2)
            on_the_way.append(Report(in_view, gap_m[:, None], rate_mps[:, None]))
            report = on_the_way.popleft() if step >= LATENCY_STEPS else None
        running = clear & (speed_mps > 0)
        speed_mps = brakes.slowed(speed_mps, fleet.step(running, speed_mps, 0.0, report))
        place_m += speed_mps * STEP_S
    return clear
