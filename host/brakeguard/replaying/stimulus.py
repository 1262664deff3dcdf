"""Turns a run into the samples that a target takes, a batch at a time."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from brakeguard.core.binding import SAMPLE, Records, ffi, lib
from brakeguard.core.fields import EXTRAS, INPUTS, OBJECTS, start_sample
from brakeguard.errors import InputError
from brakeguard.model.objects import slots
from brakeguard.model.run import Channel, Floats, Run, joined
from brakeguard.model.signals import MAX_OBJECTS, object_column
from brakeguard.readers.limits import MAX_DURATION_S

Ticks = NDArray[np.int64]

_BATCH_TICKS = 65_536
_PEDALS = ("pedal_force_n", "pedal_travel_mm", "accelerator_pct")

# A deceleration that has never changed is stuck, once the speed is this far from what it implies.
_STUCK_KMH = 10

# For each column that a target reads, the fields of its sampling_channel_t that say where it goes.
_ROUTES: dict[str, dict[str, Any]] = {
    "sensor_frame": {"role": lib.SAMPLING_COUNTER},
    **{
        object_column(slot + 1, field.signal.name): {
            "role": lib.SAMPLING_OBJECT,
            "slot": slot,
            "place": place,
        }
        for slot in range(MAX_OBJECTS)
        for place, field in enumerate(OBJECTS)
    },
    **{
        field.signal.name: {
            "role": lib.SAMPLING_PEDAL if field.signal.name in _PEDALS else lib.SAMPLING_SIGNAL,
            "place": ffi.offsetof("ecu_sample_t", *struct, field.name),
            "field": field.native[0],
        }
        for struct, fields in ((["input"], INPUTS), ([], EXTRAS))
        for field in fields
    },
}


class Batch(NamedTuple):
    """The arguments of `Target.run`."""

    samples: Records
    end_tick: int
    fault: str


class Stimulus:
    """A run on the tick grid. Tick 0 is its first speed, and a row applies at its nearest tick.

    The run may come in consecutive parts, and where they are cut makes no difference. `run` then
    holds what is still needed of them, and `ticks` is final only after the last batch.
    """

    def __init__(self, run: Run | Iterable[Run], tick_ms: int) -> None:
        self._tick_ms = tick_ms
        self._is_whole = isinstance(run, Run)
        self._parts = iter([run] if isinstance(run, Run) else run)
        self.run = next(self._parts)
        while "speed_kmh" not in self.run and (part := next(self._parts, None)):
            self.run = joined([_from(self.run, math.inf), part])
        self.start_s = float(self.run.channel("speed_kmh").time_s[0])
        self._accelerometer = _Accelerometer()
        self.run = self._accelerometer.trusted(self.run)
        self.ticks = self._length()
        self._interpolated: set[str] = set()
        if self._is_whole:
            self._require_rates()

    def assumptions(self) -> tuple[str, ...]:
        """What stood in for the channels that the run lacks. Ask after the last batch."""
        run = self.run
        neutral = [
            field.assumption
            for field in (*INPUTS, *EXTRAS)
            if field.assumption and field.signal.name not in run
        ]
        if not slots(run):
            neutral.append("road clear")
        if any(object_column(slot, "lateral_m") not in run for slot in slots(run)):
            neutral.append("object centred")
        if "sensor_frame" not in run:
            neutral.append("sensor alive")
        found = [f"not recorded, so assumed: {', '.join(neutral)}"] if neutral else []
        if pedals := [name for name in _PEDALS if name in self._interpolated]:
            found.append(f"interpolated between slow samples: {', '.join(pedals)}")
        if self._accelerometer.was_stuck:
            found.append("decel_mps2 is constant while the speed changes, and was not trusted")
        return tuple(found)

    def batches(self) -> Iterator[Batch]:
        """Batches that cover every tick, with one fault or none in each."""
        state = ffi.new("sampling_t *")
        start_sample(state.sample, ffi.addressof(state, "reports"), self._tick_ms)
        state.reports.has_counter = "sensor_frame" in self.run
        look_ahead = lib.SAMPLING_LOOK_AHEAD_MS // self._tick_ms
        while not self._is_whole:
            yield from self._up_to(state, self.ticks - 1 - look_ahead)
            self.run = _from(
                self.run, self.start_s + (state.sample.tick - 1) * self._tick_ms / 1000
            )
            if (part := next(self._parts, None)) is None:
                self._require_rates()
                break
            self.run = joined([self.run, self._accelerometer.trusted(part)])
            del part
            self.ticks = self._length()
        yield from self._up_to(state, self.ticks)

    def _length(self) -> int:
        run = self.run
        duration_s = max(float(each.time_s[-1]) for each in run.channels.values()) - self.start_s
        if duration_s > MAX_DURATION_S:
            raise InputError(
                f"{run.path or run.name}: lasts {duration_s:.0f} s, over the limit of "
                f"{MAX_DURATION_S} s"
            )
        return round(duration_s * 1000 / self._tick_ms) + 1

    def _require_rates(self) -> None:
        for slot in slots(self.run):
            self.run.channel(object_column(slot, "range_rate_mps"))

    def _ticks_of(self, time_s: Floats) -> Ticks:
        return np.rint((time_s - self.start_s) * 1000 / self._tick_ms).astype(np.int64)

    def _up_to(self, state: Any, end_tick: int) -> Iterator[Batch]:
        order = (*_PEDALS, *_ROUTES)
        used = {name: self.run.channels[name] for name in order if name in self.run.channels}
        bases = {id(channel.time_s): channel.time_s for channel in used.values()}
        grids = {key: ffi.from_buffer("int64_t[]", self._ticks_of(it)) for key, it in bases.items()}
        # The C structs only point into `grids` and `cells`, which must outlive them.
        cells = [
            ffi.from_buffer("double[]", np.ascontiguousarray(channel.values, np.float64))
            for channel in used.values()
        ]
        channels = ffi.new(
            "sampling_channel_t[]",
            [
                {"ticks": grids[id(channel.time_s)], "cells": it, "rows": len(it), **_ROUTES[name]}
                for (name, channel), it in zip(used.items(), cells, strict=True)
            ],
        )
        for end, fault in self._stretches(state.sample.tick, end_tick):
            samples = np.empty(end - state.sample.tick, SAMPLE)
            room = ffi.from_buffer("ecu_sample_t[]", samples)
            count = lib.sampling_fill(state, channels, len(channels), end, room)
            yield Batch(samples[:count], end, fault)
        self._interpolated |= {it for it, c in zip(used, channels, strict=True) if c.interpolated}

    def _stretches(self, start: int, end: int) -> Iterator[tuple[int, str]]:
        """The end and the fault of each batch."""
        changes: Ticks = np.zeros(0, np.int64)
        names = [""]
        if (fault := self.run.channels.get("fault")) is not None:
            codes = np.nan_to_num(fault.values, nan=-1).astype(np.intp)
            rows = np.flatnonzero(np.diff(codes, prepend=-2))
            changes = self._ticks_of(fault.time_s[rows])
            names += [(*fault.labels, "")[code] for code in codes[rows]]
        within = changes[(start < changes) & (changes < end)]
        cuts = sorted({*range(start, end, _BATCH_TICKS), *within.tolist()})
        for first, last in pairwise([*cuts, end]):
            yield last, names[np.searchsorted(changes, first, "right")]


class _Accelerometer:
    """Finds a recorded deceleration that is stuck from the start, as an unplugged sensor's is."""

    def __init__(self) -> None:
        self._has_moved = False
        self._reading = math.nan
        self._first: tuple[float, float] | None = None  # the time and the speed
        self._refuted_s = math.inf
        self.was_stuck = False

    def trusted(self, part: Run) -> Run:
        """With no deceleration from where the speed refutes it, until it moves."""
        decel, speed = part.channels.get("decel_mps2"), part.channels.get("speed_kmh")
        if self._has_moved or decel is None or speed is None or part.origin != "recorded":
            return part
        if self._first is None:
            self._reading, self._first = decel.values[0], (speed.time_s[0], speed.values[0])
        implied_kmh = self._first[1] - 3.6 * self._reading * (speed.time_s - self._first[0])
        refuted_s = speed.time_s[np.abs(speed.values - implied_kmh) > _STUCK_KMH]
        self._refuted_s = min(self._refuted_s, refuted_s.min(initial=math.inf))
        unmoved = np.logical_and.accumulate(decel.values == self._reading)
        self._has_moved = not unmoved[-1]
        if not (stuck := unmoved & (decel.time_s >= self._refuted_s)).any():
            return part
        self.was_stuck = True
        trusted = Channel(decel.time_s, np.where(stuck, np.nan, decel.values))
        return replace(part, channels={**part.channels, "decel_mps2": trusted})


def _from(run: Run, start_s: float) -> Run:
    """A copy of each channel from its latest sample at a time, which frees the rest."""
    cuts: dict[int, tuple[int, Floats]] = {}
    channels = {}
    for name, channel in run.channels.items():
        if id(channel.time_s) not in cuts:
            first = max(int(np.searchsorted(channel.time_s, start_s, "right")) - 1, 0)
            cuts[id(channel.time_s)] = first, channel.time_s[first:].copy()
        first, time_s = cuts[id(channel.time_s)]
        channels[name] = Channel(time_s, channel.values[first:].copy(), channel.labels)
    return replace(run, channels=channels)
