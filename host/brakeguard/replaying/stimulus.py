"""Turns a run into the samples that a target takes, a batch at a time."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from brakeguard.core.binding import SAMPLE, Records
from brakeguard.core.fields import EXTRAS, HEALTHY, HEARTBEAT_MS, IDS, INPUTS, OBJECTS, Field
from brakeguard.errors import InputError
from brakeguard.model.run import Channel, Floats, Run
from brakeguard.model.signals import MAX_OBJECTS, object_column
from brakeguard.readers.limits import MAX_DURATION_S

Ticks = NDArray[np.int64]

_BATCH_TICKS = 65_536

# Without a counter, rows that come quicker than a radar's reports are thinned to this.
_SHORTEST_REPORT_MS = 20

# Held between rows further apart than this, a slow pedal would look like a series of stabs.
_PEDAL_HOLD_S = 0.025
_PEDALS = ("pedal_force_n", "pedal_travel_mm", "accelerator_pct")


class Batch(NamedTuple):
    """The arguments of `Target.run`."""

    samples: Records
    end_tick: int
    fault: str


class Stimulus:
    """A run on the tick grid. Tick 0 is its first speed, and a row applies at its nearest tick."""

    def __init__(self, run: Run, tick_ms: int) -> None:
        self._run = run
        self._tick_ms = tick_ms
        self.start_s = float(run.channel("speed_kmh").time_s[0])
        duration_s = max(float(each.time_s[-1]) for each in run.channels.values()) - self.start_s
        if duration_s > MAX_DURATION_S:
            raise InputError(
                f"{run.path or run.name}: lasts {duration_s:.0f} s, over the limit of "
                f"{MAX_DURATION_S} s"
            )
        self.ticks = round(duration_s * 1000 / tick_ms) + 1

        self._grids: dict[int, Ticks] = {}
        self._slots = [n for n in range(1, MAX_OBJECTS + 1) if object_column(n, "range_m") in run]
        for slot in self._slots:
            run.channel(object_column(slot, "range_rate_mps"))
        self._slow_pedals = [
            name for name in _PEDALS if name in run and _is_slow(run.channel(name))
        ]
        self._reports = self._report_ticks()

    def ticks_of(self, time_s: Floats) -> Ticks:
        return np.rint((time_s - self.start_s) * 1000 / self._tick_ms).astype(np.int64)

    def assumptions(self) -> tuple[str, ...]:
        """What stands in for the channels that the run lacks."""
        run = self._run
        neutral = [
            field.assumption
            for field in (*INPUTS, *EXTRAS)
            if field.assumption and field.signal.name not in run
        ]
        if not self._slots:
            neutral.append("road clear")
        if any(object_column(slot, "lateral_m") not in run for slot in self._slots):
            neutral.append("object centred")
        if "sensor_frame" not in run:
            neutral.append("sensor alive")
        found = [f"not recorded, so assumed: {', '.join(neutral)}"] if neutral else []
        if self._slow_pedals:
            found.append(f"interpolated between slow samples: {', '.join(self._slow_pedals)}")
        return tuple(found)

    def batches(self) -> Iterator[Batch]:
        """Batches that cover every tick, with one fault or none in each."""
        cuts = np.arange(0, self.ticks, _BATCH_TICKS)
        fault = self._run.channels.get("fault")
        if fault is not None:
            cuts = np.union1d(cuts, self._change_ticks(fault))
        for start, end in pairwise([*cuts[cuts < self.ticks].tolist(), self.ticks]):
            name = ""
            if fault is not None:
                code = self._held(fault, np.array([start]))[0]
                name = "" if np.isnan(code) else fault.labels[int(code)]
            yield Batch(self._samples(start, end), end, name)

    def _grid(self, channel: Channel) -> Ticks:
        key = id(channel.time_s)
        if key not in self._grids:
            self._grids[key] = self.ticks_of(channel.time_s)
        return self._grids[key]

    def _held(self, channel: Channel, ticks: Ticks) -> Floats:
        """A channel's value at each of some rising ticks; NaN before its first sample."""
        grid = self._grid(channel)
        first, last = np.searchsorted(grid, ticks[[0, -1]], side="right") - 1
        if first >= 0 and np.array_equal(grid[first : last + 1], ticks):
            return channel.values[first : last + 1]
        skipped = max(first, 0)
        rows = skipped + np.searchsorted(grid[skipped : last + 1], ticks, side="right") - 1
        return np.where(rows < 0, np.nan, channel.values[rows])

    def _change_ticks(self, channel: Channel) -> Ticks:
        now, before = channel.values[1:], channel.values[:-1]
        changed = (now != before) & ~(np.isnan(now) & np.isnan(before))
        ticks: Ticks = self._grid(channel)[np.append(True, changed)]
        return np.maximum(ticks, 0)

    def _report_ticks(self) -> Ticks:
        """When the sensor reports: as its counter moves, or else as its values do."""
        if "sensor_frame" in self._run:
            counted = self._change_ticks(self._run.channel("sensor_frame"))
            return np.unique(np.append(0, counted)).astype(np.int64)
        changed = np.zeros(self.ticks, dtype=bool)
        changed[0] = True
        for name, channel in self._run.channels.items():
            if name.startswith("obj"):
                changed[np.minimum(self._change_ticks(channel), self.ticks - 1)] = True
        ticks = np.flatnonzero(changed)
        buckets = ticks // -(-_SHORTEST_REPORT_MS // self._tick_ms)
        ticks = ticks[np.append(True, np.diff(buckets) > 0)]

        beat = HEARTBEAT_MS // self._tick_ms
        counts = -(-np.diff(ticks, append=self.ticks) // beat)
        repeats = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
        return np.asarray(np.repeat(ticks, counts) + repeats * beat, dtype=np.int64)

    def _sample_ticks(self, start: int, end: int) -> Ticks:
        """The ticks from `start` to `end` at which anything can change."""
        due = np.zeros(end - start, dtype=bool)
        due[0] = True
        for field in INPUTS:
            if field.signal.name in self._slow_pedals:
                due[1:] |= np.diff(self._scalar(field, np.arange(start, end))) != 0
        grids = {id(grid): grid for grid in map(self._grid, self._run.channels.values())}
        for grid in (*grids.values(), self._reports):
            due[grid[slice(*np.searchsorted(grid, [start, end]))] - start] = True
        return np.flatnonzero(due) + start

    def _samples(self, start: int, end: int) -> Records:
        ticks = self._sample_ticks(start, end)
        frames = np.searchsorted(self._reports, ticks, side="right") - 1
        reports = np.zeros(frames[-1] + 1 - frames[0], SAMPLE)
        self._fill_objects(reports["input"], self._reports[frames[0] : frames[-1] + 1])
        for name in HEALTHY:
            reports["input"][name] = 1

        # As plain bytes, whole records are copied many times quicker than field by field.
        samples: Records = reports.view(f"V{SAMPLE.itemsize}")[frames - frames[0]].view(SAMPLE)
        samples["tick"] = ticks
        samples["input"]["sensor_frame"] = frames
        for records, fields in ((samples["input"], INPUTS), (samples, EXTRAS)):
            for field in fields:
                records[field.name] = self._scalar(field, ticks)
        return samples

    def _scalar(self, field: Field, ticks: Ticks) -> Floats | int:
        channel = self._run.channels.get(field.signal.name)
        if channel is None:
            return field.neutral
        if field.signal.name in self._slow_pedals:
            grid = self._grid(channel)
            first, last = np.searchsorted(grid, ticks[[0, -1]])
            rows = slice(max(first - 1, 0), last + 1)
            values = np.interp(ticks, grid[rows], channel.values[rows])
        else:
            values = self._held(channel, ticks)
        scaled = np.clip(_scaled(field, values), field.least, field.most)
        return np.where(np.isnan(scaled), field.neutral, scaled)

    def _fill_objects(self, inputs: Records, ticks: Ticks) -> None:
        """Writes the objects in view at each report, closed up to the first slots."""
        for slot in self._slots:
            seen = np.ones(len(ticks), dtype=bool)
            columns = {}
            for field in OBJECTS:
                channel = self._run.channels.get(object_column(slot, field.signal.name))
                values = np.full(len(ticks), np.nan)
                if channel is not None:
                    values = _scaled(field, self._held(channel, ticks))
                if field.name == "id":
                    values = np.where(np.isnan(values), slot, values % IDS)
                seen &= ~((values < field.least) | (values > field.most))
                if field in OBJECTS[:2]:
                    seen &= ~np.isnan(values)
                columns[field.name] = np.where(np.isnan(values), field.neutral, values)
            rows = np.flatnonzero(seen)
            places = inputs["object_count"][rows]
            for name, values in columns.items():
                inputs["objects"][name][rows, places] = values[rows]
            inputs["object_count"][rows] += 1


def _scaled(field: Field, values: Floats) -> Floats:
    step = field.signal.step
    return np.rint(np.rint(values / step) * (step * field.scale))


def _is_slow(channel: Channel) -> bool:
    times = channel.time_s
    return len(times) > 1 and (times[-1] - times[0]) / (len(times) - 1) > _PEDAL_HOLD_S
