"""Choosing the objects that matter most in a report. The firmware's codec chooses likewise."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from brakeguard.model.run import Channel, Floats
from brakeguard.model.signals import MAX_OBJECTS
from brakeguard.readers.recording import Notes

Indexes = NDArray[np.intp]

# Sightings, one track at one instant each: time_s, track, born, and the fields of an object.
Sightings = dict[str, Floats]

_HALF_LANE_M = 1.75
_CORRIDOR_M = 1.0
_LOOK_AHEAD_S = 3.0
_METRES_AHEAD_PER_METRE_ASIDE = 200
_FURTHEST_M, _WIDEST_M = 300, 40
_SLOWEST_MPS = 2.0  # below this, a yaw rate says little about the path


def chosen(
    seen: Sightings, reports: Indexes, motion: Mapping[str, Channel], notes: Notes
) -> tuple[Indexes, Indexes]:
    """The sightings to keep and the slot of each, in the order of their tracks."""
    kept = np.bincount(reports)[reports] <= MAX_OBJECTS
    crowded = np.flatnonzero(~kept)
    crowded = crowded[
        np.lexsort(
            (
                _remoteness({name: values[crowded] for name, values in seen.items()}, motion),
                reports[crowded],
            )
        )
    ]
    ranks = _ranks(reports[crowded])
    notes.count(
        f"reports with more than {MAX_OBJECTS} objects, of which the nearest to the path were kept",
        np.count_nonzero(ranks == MAX_OBJECTS),
    )
    kept[crowded[ranks < MAX_OBJECTS]] = True
    rows, tracks = np.flatnonzero(kept), seen["track"]
    if np.any((np.diff(reports[rows]) == 0) & (np.diff(tracks[rows]) < 0)):
        rows = rows[np.lexsort((tracks[rows], reports[rows]))]
    return rows, _ranks(reports[rows])


def _remoteness(seen: Sightings, motion: Mapping[str, Channel]) -> Floats:
    """Low for an object that is near, and on or heading for the path that the yaw rate bends."""
    range_m = seen["range_m"]
    lateral_m, lateral_mps = (
        np.nan_to_num(seen.get(name, np.zeros(len(range_m))))
        for name in ("lateral_m", "lateral_rate_mps")
    )
    in_view = (range_m >= 0) & (range_m <= _FURTHEST_M) & (np.abs(lateral_m) <= _WIDEST_M)
    if "yaw_rate_dps" in motion and "speed_kmh" in motion:
        speed_mps = np.maximum(motion["speed_kmh"].held(seen["time_s"]) / 3.6, _SLOWEST_MPS)
        curvature = np.radians(motion["yaw_rate_dps"].held(seen["time_s"])) / speed_mps
        lateral_m -= np.nan_to_num(curvature) * range_m**2 / 2
    aside_m = np.abs(lateral_m)
    nearing_m = _LOOK_AHEAD_S * np.maximum(-np.sign(lateral_m) * lateral_mps, 0)
    aside_m = np.maximum(aside_m - nearing_m, np.minimum(aside_m, _HALF_LANE_M))
    outside_m = np.maximum(aside_m - _CORRIDOR_M, 0)
    return np.where(in_view, range_m + _METRES_AHEAD_PER_METRE_ASIDE * outside_m, np.inf)


def _ranks(sorted_reports: Indexes) -> Indexes:
    counts = np.bincount(sorted_reports)
    return np.arange(len(sorted_reports)) - (np.cumsum(counts) - counts)[sorted_reports]
