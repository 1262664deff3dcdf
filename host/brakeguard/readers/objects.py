"""Turning a sensor's list of tracks into whole reports of the objects that matter most."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from brakeguard.model.run import Channel, Floats
from brakeguard.model.signals import MAX_OBJECTS, OBJECT_FIELDS, object_column
from brakeguard.readers.mapfile import Entry, ObjectList
from brakeguard.readers.recording import Unreadable
from brakeguard.readers.values import FLAG, Evaluator

Indexes = NDArray[np.intp]

# Sightings, one track at one instant each: time_s, track, and the fields of an object.
Sightings = dict[str, Floats]

_HALF_LANE_M = 1.75
_METRES_AHEAD_PER_METRE_ASIDE = 20
_SLOWEST_MPS = 2.0  # below this, a yaw rate says little about the path
_QUIET_SHARE = 0.55  # of the sensor's cycle; so long a pause lies between two reports
_IDS_PER_BIRTH = 1000


def object_channels(
    objects: ObjectList, evaluator: Evaluator, motion: Mapping[str, Channel], notes: list[str]
) -> dict[str, Channel]:
    tracks = [
        _sightings(evaluator, fields, number if objects.tracks else None)
        for number, fields in enumerate(objects.entries())
    ]
    order = np.argsort(np.concatenate([track["time_s"] for track in tracks]), kind="stable")
    seen = {name: np.concatenate([track[name] for track in tracks])[order] for name in tracks[0]}
    if objects.report:
        starts = np.unique(evaluator.samples(FLAG, objects.report).time_s)
    else:
        starts = _report_starts(seen["time_s"], seen["track"])
    reports = np.searchsorted(starts, seen["time_s"], "right") - 1
    if not len(starts):
        raise Unreadable("the channels of the map's [objects] have no samples")
    # A report stands when its last frame has come.
    time_s = starts.copy()
    np.maximum.at(time_s, reports[reports >= 0], seen["time_s"][reports >= 0])
    present = (reports >= 0) & ~np.isnan(seen["range_m"])
    seen = {name: values[present] for name, values in seen.items()}
    rows, slots = _chosen(reports[present], _remoteness(seen, motion), seen["track"], notes)
    channels = {"sensor_frame": Channel(time_s, np.arange(len(time_s), dtype=np.float64))}
    for field in filter(seen.__contains__, (each.name for each in OBJECT_FIELDS)):
        table = np.full((slots.max(initial=0) + 1, len(time_s)), np.nan)
        table[slots, reports[present][rows]] = seen[field][rows]
        for number, values in enumerate(table, 1):
            channels[object_column(number, field)] = Channel(time_s, values)
    return channels


def _sightings(evaluator: Evaluator, fields: Mapping[str, Entry], number: int | None) -> Sightings:
    parts = {
        name: evaluator.samples(FLAG if name == "new" else object_column(1, name), entry)
        for name, entry in fields.items()
    }
    time_s = parts["range_m"].time_s
    seen = {"time_s": time_s}
    for name, part in parts.items():
        if part.time_s is time_s:
            seen[name] = part.values
        elif number is None:
            raise Unreadable(f"objects.{name} must come in the same frames as objects.range_m")
        else:
            seen[name] = _nearest(part.time_s, part.values, time_s)
    born = np.nan_to_num(seen.pop("new", np.zeros(len(time_s)))) != 0
    if number is None:
        return seen | {"track": np.nan_to_num(seen["id"], nan=-1)}
    # With no id of its own, a track becomes another object whenever it starts anew.
    born |= np.append(True, np.isnan(seen["range_m"]))[:-1] & ~np.isnan(seen["range_m"])
    seen.setdefault("id", np.cumsum(born, dtype=np.float64) * _IDS_PER_BIRTH + number)
    return seen | {"track": np.full(len(time_s), float(number))}


def _nearest(time_s: Floats, values: Floats, wanted_s: Floats) -> Floats:
    """A field that comes in another frame of the same report, just before or just after."""
    if len(time_s) < 2:
        return np.full(len(wanted_s), np.nan)
    rows = np.searchsorted((time_s[1:] + time_s[:-1]) / 2, wanted_s)
    near = np.abs(time_s[rows] - wanted_s) <= np.median(np.diff(time_s))
    return np.where(near, values[rows], np.nan)


def _report_starts(time_s: Floats, tracks: Floats) -> Floats:
    """A report starts after a pause, or else where a track comes round again."""
    order = np.argsort(tracks, kind="stable")
    again = tracks[order][1:] == tracks[order][:-1]
    previous_s = np.full(len(time_s), -np.inf)
    previous_s[order[1:][again]] = time_s[order[:-1][again]]
    cycles = (time_s - previous_s)[np.isfinite(previous_s)]
    quiet_s = _QUIET_SHARE * np.median(cycles) if len(cycles) else np.inf
    instants, firsts = np.unique(time_s, return_index=True)
    if not len(instants):
        return instants
    starts = [last_s := float(instants[0])]
    repeats = np.maximum.reduceat(previous_s, firsts)
    for now_s, repeated_s in zip(instants[1:].tolist(), repeats[1:].tolist(), strict=True):
        if repeated_s >= starts[-1] or now_s - last_s > quiet_s:
            starts.append(now_s)
        last_s = now_s
    return np.array(starts)


def _remoteness(seen: Sightings, motion: Mapping[str, Channel]) -> Floats:
    """Low for an object that is near and on the path ahead, which the yaw rate bends."""
    range_m = seen["range_m"]
    aside_m = np.nan_to_num(seen.get("lateral_m", np.zeros(len(range_m))))
    if "yaw_rate_dps" in motion and "speed_kmh" in motion:
        speed_mps = np.maximum(motion["speed_kmh"].held(seen["time_s"]) / 3.6, _SLOWEST_MPS)
        curvature = np.radians(motion["yaw_rate_dps"].held(seen["time_s"])) / speed_mps
        aside_m -= np.nan_to_num(curvature) * range_m**2 / 2
    outside_m = np.maximum(np.abs(aside_m) - _HALF_LANE_M, 0)
    return np.where(range_m < 0, np.inf, range_m + _METRES_AHEAD_PER_METRE_ASIDE * outside_m)


def _chosen(
    reports: Indexes, remoteness: Floats, tracks: Floats, notes: list[str]
) -> tuple[Indexes, Indexes]:
    """The sightings to keep and the slot of each, in the order of their tracks."""
    rows = np.lexsort((remoteness, reports))
    ranks = _ranks(reports[rows])
    if crowded := np.count_nonzero(ranks == MAX_OBJECTS):
        notes.append(
            f"reports with more than {MAX_OBJECTS} objects, of which the nearest to the path "
            f"were kept: {crowded}"
        )
    rows = rows[ranks < MAX_OBJECTS]
    rows = rows[np.lexsort((tracks[rows], reports[rows]))]
    return rows, _ranks(reports[rows])


def _ranks(sorted_reports: Indexes) -> Indexes:
    return np.arange(len(sorted_reports)) - np.searchsorted(sorted_reports, sorted_reports)
