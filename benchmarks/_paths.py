"""Closed loop on Euro NCAP's paths. Places are complex numbers, and contact is between boxes.

The other road users keep to their times. The test vehicle keeps to its path, and to its speeds
until it brakes.
"""

import csv
import gzip
from collections import deque
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from _fleet import DRY_MPS2, LATENCY_STEPS, REPORT_STEPS, STEP_S, Brakes, Flags, Fleet, Report
from numpy.typing import NDArray

from brakeguard.model.run import Floats

Places = NDArray[np.complex128]

_ROW_S = 0.1
# Long enough after the last row for a vehicle that has slowed to arrive after all.
_EXTRA_ROWS = 50
_ABSENT_M = 1e6


class _Boxes(NamedTuple):
    centre: Places
    facing: Places  # of length 1
    half: Places  # half the length, and half the width
    velocity: Places


@dataclass(frozen=True)
class Paths:
    """Indexed by run, road user and row. Road user 0 is the test vehicle."""

    names: list[str]
    centre: Places
    heading: Floats
    half: Places
    object_class: Floats

    def at(self, rows: Floats) -> tuple[_Boxes, Floats]:
        """Each road user's box at its own fractional row, and its yaw rate."""
        first = np.minimum(rows.astype(int), self.centre.shape[2] - 2)
        run, user = np.arange(rows.shape[0])[:, None], np.arange(rows.shape[1])
        centre, heading = self.centre[run, user, first], self.heading[run, user, first]
        moved = self.centre[run, user, first + 1] - centre
        turned = self.heading[run, user, first + 1] - heading
        facing = np.exp(1j * (heading + turned * (rows - first)))
        boxes = _Boxes(centre + moved * (rows - first), facing, self.half, moved / _ROW_S)
        return boxes, turned / _ROW_S


def read_paths(path: Path) -> Paths:
    columns = ("x_m", "y_m", "heading_deg", "length_m", "width_m", "class")
    runs: dict[str, dict[int, list[list[float]]]] = {}
    with gzip.open(path, "rt", newline="") as stream:
        for row in csv.DictReader(stream):
            users = runs.setdefault(row["run"], {})
            users.setdefault(int(row["object"]), []).append([float(row[key]) for key in columns])
    longest = max(len(users[0]) for users in runs.values())
    shape = (len(runs), max(map(len, runs.values())), longest + _EXTRA_ROWS)
    centre, heading = np.full(shape, _ABSENT_M, dtype=complex), np.zeros(shape)
    half, object_class = np.zeros(shape[:2], dtype=complex), np.zeros(shape[:2])
    for run, users in enumerate(runs.values()):
        for user, rows in enumerate(users.values()):
            x_m, y_m, degrees, length_m, width_m, kind = np.array(rows).T
            place, beyond = x_m + 1j * y_m, np.arange(1, shape[2] - len(rows) + 1)
            centre[run, user] = np.append(place, place[-1] + (place[-1] - place[-2]) * beyond)
            heading[run, user] = np.pad(np.unwrap(np.radians(degrees)), (0, len(beyond)), "edge")
            half[run, user] = complex(length_m[0], width_m[0]) / 2
            object_class[run, user] = kind[0]
    return Paths(list(runs), centre, heading, half, object_class)


def _extent(half: Places, facing: Places) -> Places:
    """Half the size, along and across some axis, of a box that faces so against that axis."""
    cos, sin = np.abs(facing.real), np.abs(facing.imag)
    return np.asarray(
        half.real * cos + half.imag * sin + 1j * (half.real * sin + half.imag * cos), complex
    )


def _inside(place: Places, half: Places) -> Flags:
    return (np.abs(place.real) < half.real) & (np.abs(place.imag) < half.imag)


def _touching(others: _Boxes, own_half: Places) -> Flags:
    """Two boxes touch unless a side of one parts them."""
    return _inside(others.centre, own_half + _extent(others.half, others.facing)) & _inside(
        others.centre / others.facing, others.half + _extent(own_half, others.facing)
    )


def _hidden(others: _Boxes, own_half: Places) -> Flags:
    """Whether the line from the sensor to each centre passes through another box."""
    sight = (others.centre - own_half.real)[:, :, None] / others.facing[:, None, :] / 2
    middle = sight + ((own_half.real - others.centre) / others.facing)[:, None, :]
    half = others.half[:, None, :]
    beside = np.abs((middle.conj() * sight).imag) >= _extent(half, sight).imag
    blocked = _inside(middle, half + np.abs(sight.real) + 1j * np.abs(sight.imag)) & ~beside
    return np.asarray((blocked & ~np.eye(blocked.shape[1], dtype=bool)).any(axis=2))


def _sense(others: _Boxes, own_half: Places, yaw_radps: Floats, object_class: Floats) -> Report:
    """From the middle of the bumper: the range of the nearest corner, the rest of the centre."""
    place = others.centre - own_half.real
    rate = others.velocity - 1j * yaw_radps[:, None] * others.centre
    range_m = place.real - _extent(others.half, others.facing).real
    in_view = (range_m >= 0) & (range_m <= 200) & (np.abs(place.imag) <= np.minimum(place.real, 40))
    seen = in_view & ~_hidden(others, own_half)
    return Report(seen, range_m, rate.real, place.imag, rate.imag, object_class)


def paths_avoided(paths: Paths, fleet: Fleet) -> Flags:
    count = len(paths.names)
    rows = np.zeros(paths.half.shape)
    clear, braked = np.ones(count, dtype=bool), np.zeros(count, dtype=bool)
    speed_mps, brakes, own_half = np.zeros(count), Brakes(count, DRY_MPS2), paths.half[:, :1]
    on_the_way: deque[Report] = deque()
    for step in range(round(paths.centre.shape[2] * _ROW_S / STEP_S)):
        boxes, yaw_radps = paths.at(rows)
        planned_mps = np.maximum(np.abs(boxes.velocity[:, 0]), 1e-6)
        speed_mps = np.where(braked, speed_mps, planned_mps)
        pace, way = speed_mps / planned_mps, boxes.facing[:, :1]
        others = _Boxes(
            (boxes.centre[:, 1:] - boxes.centre[:, :1]) / way,
            boxes.facing[:, 1:] / way,
            boxes.half[:, 1:],
            (boxes.velocity[:, 1:] - boxes.velocity[:, :1] * pace[:, None]) / way,
        )
        clear &= ~_touching(others, own_half).any(axis=1)
        own_yaw_radps, report = yaw_radps[:, 0] * pace, None
        if step % REPORT_STEPS == 0:
            on_the_way.append(_sense(others, own_half, own_yaw_radps, paths.object_class[:, 1:]))
            report = on_the_way.popleft() if step >= LATENCY_STEPS else None
        demand_mps2 = fleet.step(clear & (speed_mps > 0), speed_mps, own_yaw_radps, report)
        braked |= demand_mps2 > 0
        speed_mps = brakes.slowed(speed_mps, demand_mps2)
        rows[:, 0] += speed_mps / planned_mps * STEP_S / _ROW_S
        rows[:, 1:] += STEP_S / _ROW_S
    return clear
