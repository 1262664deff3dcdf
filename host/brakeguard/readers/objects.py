"""Turning a sensor's list of tracks into whole reports of the objects that matter most."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from brakeguard.model.run import Channel, Floats
from brakeguard.model.signals import OBJECT_FIELDS, object_column
from brakeguard.readers.mapfile import Entry
from brakeguard.readers.matching import Plan
from brakeguard.readers.ranges import RangeCheck
from brakeguard.readers.recording import Notes, Samples, Source, Unreadable
from brakeguard.readers.relevance import Indexes, Sightings, chosen
from brakeguard.readers.values import FLAG, Evaluator
from brakeguard.readers.windows import Window

_QUIET_SHARE = 0.55  # of the sensor's cycle; so long a pause lies between two reports
_IDS_PER_BIRTH = 1000


class ObjectReports:
    """Makes the reports of each window in turn. One belongs to the window in which it ends."""

    def __init__(self, plan: Plan, ranges: RangeCheck, notes: Notes) -> None:
        assert plan.objects
        self._list = plan.objects
        self._plan = plan
        self._ranges = ranges
        self._notes = notes
        self._resume_s = -math.inf  # the start of the first report that has not been made
        self._has_spoken = False
        self._made = 0
        self._slots = 1
        self._births: Counter[int] = Counter()
        self._quiet_s = math.inf

    def channels(
        self, window: Window, evaluator: Evaluator, motion: Mapping[str, Channel]
    ) -> dict[str, Channel]:
        if self._list.tracks:
            seen = self._in_slots(window, evaluator)
        elif self._list.fields:
            seen = self._in_turns(window, evaluator)
        else:
            seen = dict.fromkeys(
                ("time_s", "track", "id", "range_m", "range_rate_mps"), np.empty(0)
            )
        seen = _rows(seen, seen["time_s"] >= self._resume_s)
        starts_s = self._report_starts(seen, evaluator)
        seen = _rows(seen, seen["time_s"] >= starts_s.min(initial=math.inf))
        reports = np.searchsorted(starts_s, seen["time_s"], "right") - 1
        # A report stands when its last frame has come.
        time_s = starts_s.copy()
        np.maximum.at(time_s, reports, seen["time_s"])
        if self._list.fields and not self._list.tracks:
            self._add_other_messages(window, evaluator, seen, reports, starts_s, time_s)

        first, end = np.searchsorted(time_s, [window.start_s, window.end_s])
        self._resume_s = starts_s[end] if end < len(starts_s) else window.end_s
        sound = self._sound(evaluator, starts_s, time_s, reports, slice(first, end))
        self._has_spoken |= bool(sound.any())
        if window.is_last and not self._has_spoken:
            causes = ["the map's [objects] gives no report", *list(self._notes)[-1:]]
            raise Unreadable("; ".join(causes))
        seen, reports = _rows(seen, reports < end), reports[reports < end]
        if "id" not in seen:
            seen["id"] = self._ids(seen)
        present = sound[reports] & ~np.isnan(seen["range_m"])
        seen, reports = _rows(seen, present), np.cumsum(sound)[reports[present]] - 1
        if sound.any():
            return self._tabled(seen, reports, time_s[sound], motion)
        if not self._made and motion:  # a counter that stands shows that the sensor is silent
            self._made, first_s = 1, min(channel.time_s[0] for channel in motion.values())
            return {"sensor_frame": Channel(np.array([max(first_s, window.start_s)]), np.zeros(1))}
        return {}

    def _sound(
        self, evaluator: Evaluator, starts_s: Floats, ends_s: Floats, reports: Indexes, own: slice
    ) -> NDArray[np.bool_]:
        """Which of the window's own reports are whole, and come from a sensor in working order."""
        sound = np.zeros(len(starts_s), bool)
        sound[own] = True
        if self._list.count and not self._list.tracks:
            header = evaluator.samples("sensor_frame", self._list.count)
            stated = _looked_up(starts_s, header.time_s, header.values)
            broken = sound & (stated != np.bincount(reports, minlength=len(starts_s)))
            self._notes.count("incomplete object lists left out", np.count_nonzero(broken))
            sound &= ~broken
        for entry in (*self._list.blind, *self._list.failed):
            flag = evaluator.samples(FLAG, entry)
            if len(flag.time_s):
                raised = sound & (np.abs(Channel(flag.time_s, flag.values).held(ends_s)) > 0)
                what = f"object lists left out while {entry.source!r} was set"
                self._notes.count(what, np.count_nonzero(raised))
                sound &= ~raised
        return sound

    def _field(self, window: Window, evaluator: Evaluator, name: str, entry: Entry) -> Samples:
        if name == "new":
            return evaluator.samples(FLAG, entry)
        samples = evaluator.samples(column := object_column(1, name), entry)
        where = evaluator.where(entry)
        return self._ranges.screened(window, column, samples, where, f"objects.{name}")

    def _in_slots(self, window: Window, evaluator: Evaluator) -> Sightings:
        """Each track has channels of its own."""
        tracks = []
        for number, fields in enumerate(self._list.entries()):
            parts = {name: self._field(window, evaluator, name, it) for name, it in fields.items()}
            time_s = parts["range_m"].time_s
            seen = {name: _nearest(part, time_s) for name, part in parts.items()}
            absent = np.isnan(seen["range_m"])
            born = np.nan_to_num(seen.pop("new", np.zeros(len(time_s)))) != 0
            born |= np.append(True, absent)[:-1] & ~absent
            track = np.full(len(time_s), float(number))
            tracks.append(seen | {"time_s": time_s, "track": track, "born": born * 1.0})
        seen = {name: np.concatenate([track[name] for track in tracks]) for name in tracks[0]}
        return _rows(seen, np.argsort(seen["time_s"], kind="stable"))

    def _in_turns(self, window: Window, evaluator: Evaluator) -> Sightings:
        """All objects take turns in one message. This gives the fields that come in it."""
        fields = self._list.fields
        main = self._plan.catalogue.of(fields["range_m"])[0]
        seen = {"time_s": window.block[main].time_s}
        for name, entry in fields.items():
            if name != "new" and self._plan.catalogue.of(entry)[0].group == main.group:
                part = self._field(window, evaluator, name, self._unjoined(entry))
                seen[name] = _in_same_frames(part, window.block[main])
        if "id" not in seen:
            raise Unreadable("objects.id must come in the same frames as objects.range_m")
        return seen | {"track": np.nan_to_num(seen["id"], nan=-1)}

    def _unjoined(self, entry: Entry) -> Entry:
        """Without a validity flag that comes, object by object, in another message."""
        sources = self._plan.catalogue.of(entry)
        apart = sources[-1].group != sources[0].group and sources[-1].group in self._plan.object_ids
        return replace(entry, valid="", valid_values=()) if entry.valid and apart else entry

    def _add_other_messages(
        self,
        window: Window,
        evaluator: Evaluator,
        seen: Sightings,
        reports: Indexes,
        starts_s: Floats,
        ends_s: Floats,
    ) -> None:
        """Adds to `seen` what other messages say of the same objects, and moves `ends_s` on."""

        def of_objects(source: Source, samples: Samples) -> Floats:
            theirs = np.searchsorted(starts_s, samples.time_s, "right") - 1
            rows = theirs >= 0
            np.maximum.at(ends_s, theirs[rows], samples.time_s[rows])
            if (ids := self._plan.object_ids.get(source.group)) is None:
                return _by_order(reports, theirs[rows], samples.values[rows])
            numbers = _in_same_frames(window.block[ids], samples)
            own_ids = _in_same_frames(window.block[self._plan.object_ids[main.group]], frames)
            own_ids = own_ids[len(own_ids) - len(reports) :]
            return _by_id(reports, own_ids, theirs[rows], numbers[rows], samples.values[rows])

        main = self._plan.catalogue.of(self._list.fields["range_m"])[0]
        frames = window.block[main]
        for name, entry in self._list.fields.items():
            if name == "new":
                continue
            sources, unjoined = self._plan.catalogue.of(entry), self._unjoined(entry)
            if name not in seen:
                seen[name] = of_objects(sources[0], self._field(window, evaluator, name, unjoined))
            if unjoined is not entry:
                good = of_objects(sources[-1], evaluator.validity(entry))
                seen[name] = np.where(good == 1, seen[name], np.nan)

    def _report_starts(self, seen: Sightings, evaluator: Evaluator) -> Floats:
        """A report starts at its mark, or else after a pause; and where a track comes again."""
        time_s, tracks = seen["time_s"], seen["track"]
        order = np.argsort(tracks.astype(np.uint8) if self._list.tracks else tracks, kind="stable")
        again = (np.diff(tracks[order]) == 0) & (tracks[order][1:] >= 0)
        previous_s = np.full(len(time_s), -np.inf)
        previous_s[order[1:][again]] = time_s[order[:-1][again]]
        if self._list.report:
            marks_s = _distinct(evaluator.samples(FLAG, self._list.report).time_s)
            marks_s = marks_s[marks_s >= self._resume_s]
            if self._has_spoken and len(time_s) and time_s[0] == self._resume_s:
                marks_s = np.union1d(time_s[:1], marks_s)
        else:
            if self._quiet_s == math.inf and again.any():
                self._quiet_s = _QUIET_SHARE * np.median((time_s - previous_s)[order[1:][again]])
            pauses_s = np.diff(time_s, prepend=-np.inf)
            marks_s = time_s[(pauses_s > self._quiet_s) | np.isinf(pauses_s)]
        return _starts(time_s, previous_s, marks_s)

    def _ids(self, seen: Sightings) -> Floats:
        """With no id of its own, a track becomes another object whenever it starts anew."""
        ids = np.empty(len(seen["track"]))
        for track in range(len(self._list.tracks)):
            rows = seen["track"] == track
            births = self._births[track] + np.cumsum(seen["born"][rows])
            self._births[track] = int(births.max(initial=self._births[track]))
            ids[rows] = births * _IDS_PER_BIRTH + track
        return ids

    def _tabled(
        self, seen: Sightings, reports: Indexes, time_s: Floats, motion: Mapping[str, Channel]
    ) -> dict[str, Channel]:
        rows, slots = chosen(seen, reports, motion, self._notes)
        counts = self._made + np.arange(len(time_s), dtype=np.float64)
        self._made += len(time_s)
        self._slots = max(self._slots, slots.max(initial=0) + 1)
        channels = {"sensor_frame": Channel(time_s, counts)}
        for field in filter(seen.__contains__, (each.name for each in OBJECT_FIELDS)):
            table = np.full((self._slots, len(time_s)), np.nan)
            table[slots, reports[rows]] = seen[field][rows]
            for number, values in enumerate(table, 1):
                channels[object_column(number, field)] = Channel(time_s, values)
        return channels


def _rows(seen: Sightings, rows: NDArray[np.bool_] | Indexes) -> Sightings:
    if rows.dtype == bool and rows.all():
        return seen
    return {name: values[rows] for name, values in seen.items()}


def _distinct(ordered: Floats) -> Floats:
    return ordered[np.diff(ordered, prepend=-np.inf) > 0]


def _nearest(part: Samples, wanted_s: Floats) -> Floats:
    """A field that may come in another frame of the same report, just before or just after."""
    time_s = part.time_s
    if time_s is wanted_s or np.array_equal(time_s, wanted_s):
        return part.values
    if len(time_s) < 2:
        return np.full(len(wanted_s), np.nan)
    rows = np.searchsorted((time_s[1:] + time_s[:-1]) / 2, wanted_s)
    near = np.abs(time_s[rows] - wanted_s) <= np.median(np.diff(time_s))
    return np.where(near, part.values[rows], np.nan)


def _in_same_frames(part: Samples, frames: Samples) -> Floats:
    """A signal's values in the frames of another one of its message; NaN in those that lack it."""
    if part.positions is frames.positions:
        return part.values
    return _looked_up(frames.positions, part.positions, part.values)


def _by_id(
    reports: Indexes, ids: Floats, theirs: Indexes, their_ids: Floats, values: Floats
) -> Floats:
    codes = np.unique(np.concatenate([ids, their_ids]), return_inverse=True)[1]
    keys = np.concatenate([reports, theirs]) * (codes.max(initial=0) + 1.0) + codes
    return _looked_up(keys[: len(ids)], keys[len(ids) :], values)


def _by_order(reports: Indexes, theirs: Indexes, values: Floats) -> Floats:
    """For a message with no id. It counts only in reports that have as many of it as objects."""
    size = max(reports.max(initial=0), theirs.max(initial=0)) + 1
    whole = np.bincount(reports, minlength=size) == np.bincount(theirs, minlength=size)
    found = np.full(len(reports), np.nan)
    found[whole[reports]] = values[whole[theirs]]
    return found


def _looked_up(wanted: Floats, keys: Floats, values: Floats) -> Floats:
    order = np.argsort(keys, kind="stable")
    keys, values = np.append(keys[order], np.inf), np.append(values[order], np.nan)
    rows = np.searchsorted(keys, wanted)
    return np.where(keys[rows] == wanted, values[rows], np.nan)


def _starts(time_s: Floats, previous_s: Floats, marks_s: Floats) -> Floats:
    """The marks, and each instant at which a track comes that its report already has."""
    instants_s = _distinct(np.sort(np.append(time_s, marks_s), kind="stable"))
    later_s = np.append(time_s, np.inf)
    repeats_s = later_s[np.searchsorted(np.maximum.accumulate(previous_s), instants_s)]
    next_marks_s = np.append(marks_s, np.inf)[np.searchsorted(marks_s, instants_s, "right")]
    following = np.searchsorted(instants_s, np.minimum(repeats_s, next_marks_s))
    following = np.maximum(following, np.arange(len(following)) + 1)
    rows = []
    row = int(np.searchsorted(instants_s, marks_s.min(initial=np.inf)))
    following_rows = following.tolist()
    while row < len(following_rows):
        rows.append(row)
        row = following_rows[row]
    return instants_s[rows]
