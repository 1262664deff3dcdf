"""The core as one object, for use inside someone else's simulator."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from typing import Any

from brakeguard.core.binding import ffi, lib, new_batch
from brakeguard.core.fields import HEALTHY, HEARTBEAT_MS, IDS, INPUTS, OBJECTS, UNKNOWN, Field
from brakeguard.errors import InputError, unknown
from brakeguard.model.signals import (
    ALIASES,
    CLASS_WORDS,
    MAX_OBJECTS,
    SIGNALS,
    Signal,
    object_column,
)
from brakeguard.model.vehicle import load_vehicle

_LONGEST_STEP_S = 86_400

_SCALARS = {field.signal.name: field for field in INPUTS}
_OBJECT_COLUMNS = {
    object_column(slot, field.signal.name): (slot, field)
    for slot in range(1, MAX_OBJECTS + 1)
    for field in OBJECTS
}
_OBJECT_COLUMNS |= {alias: _OBJECT_COLUMNS[column] for alias, column in ALIASES.items()}


@dataclass(frozen=True, slots=True)
class Outputs:
    """The output columns of the run format."""

    brake_demand_mps2: float
    boost_pressure_kpa: float
    bas_active: bool
    warning_acoustic: bool
    warning_haptic: bool
    warning_optical: bool
    failure_lamp: bool
    off_lamp: bool


class Ecu:
    """The core with a vehicle's calibration, switched on.

    `vehicle` is a built-in name or a file, and `settings` override its keys as `--set` does.
    """

    def __init__(
        self, vehicle: str | PathLike[str] = "car", settings: Mapping[str, object] | None = None
    ) -> None:
        loaded = load_vehicle(vehicle, settings)
        self._tick_ms = loaded.tick_ms
        self._batch = new_batch(loaded)
        self._sample = ffi.new("ecu_sample_t *")
        self._input = self._sample.input
        for name in HEALTHY:
            setattr(self._input, name, 1)
        for field in INPUTS:
            setattr(self._input, field.name, field.neutral)
        self._input.motion_valid = 0
        self._start_s: float | None = None
        self._time_s = -math.inf
        self._counter: float | None = None
        self._objects: list[list[int]] = []
        self._report_tick = 0

    def step(self, time_s: float, **columns: float | str | None) -> Outputs:
        """Ticks the core up to `time_s`, and applies the columns of the run format there.

        A column left out, or a vehicle signal given as None, keeps its value. Any object column
        makes the call one whole sensor report, in which a range of None means no object. Columns
        that the core does not read are ignored. Bad input raises InputError and changes nothing.
        """
        tick = self._tick_at(time_s)
        scalars, objects, counter = _parsed(columns)
        self._time_s = time_s
        if self._start_s is None:
            self._start_s = time_s

        self._run_to(tick)
        for name, value in scalars.items():
            setattr(self._input, name, value)
        if "speed_mmps" in scalars:
            self._input.motion_valid = 1
        if counter is not None:
            is_report = counter != self._counter
            self._counter = counter
        else:
            is_report = self._counter is None and objects is not None and objects != self._objects
        if objects is not None:
            self._objects = objects
        if is_report:
            self._report(tick)
        self._run_to(tick + 1)

        out = self._batch.latest
        return Outputs(
            out.brake_demand_mmps2 / 1000,
            float(out.boost_pressure_kpa),
            bool(out.bas_active),
            bool(out.warning_acoustic),
            bool(out.warning_haptic),
            bool(out.warning_optical),
            bool(out.failure_lamp),
            bool(out.off_lamp),
        )

    def _tick_at(self, time_s: float) -> int:
        if not math.isfinite(time_s):
            raise InputError(f"time_s = {time_s}: not a time")
        if self._start_s is None:
            return 0
        if not 0 <= time_s - self._time_s <= _LONGEST_STEP_S:
            raise InputError(
                f"time_s = {time_s} follows {self._time_s}: time must not run backwards, "
                f"nor jump by more than {_LONGEST_STEP_S} s"
            )
        return round((time_s - self._start_s) * 1000 / self._tick_ms)

    def _report(self, tick: int) -> None:
        self._report_tick = tick
        self._input.sensor_frame = (self._input.sensor_frame + 1) % 2**31
        self._input.object_count = len(self._objects)
        self._input.objects[0 : len(self._objects)] = self._objects

    def _run_to(self, end_tick: int) -> None:
        beat = HEARTBEAT_MS // self._tick_ms
        while self._counter is None and self._report_tick + beat < end_tick:
            lib.batch_run(self._batch, self._sample, 1, self._report_tick + beat, ffi.NULL)
            self._report(self._report_tick + beat)
        lib.batch_run(self._batch, self._sample, 1, end_tick, ffi.NULL)


def _parsed(
    columns: Mapping[str, Any],
) -> tuple[dict[str, int], list[list[int]] | None, float | None]:
    """The fields to set, the objects in view if this is a report, and the sensor's counter."""
    scalars = {}
    slots: dict[int, dict[str, int]] = {}
    counter = None
    for column, value in columns.items():
        if column in _OBJECT_COLUMNS:
            slot, field = _OBJECT_COLUMNS[column]
            given = slots.setdefault(slot, {})
            if field.name == "object_class" and isinstance(value, str):
                value = CLASS_WORDS.get(value.lower(), value)
            if value is not None and value == value:  # NaN is no value either
                given[field.name] = _scaled(column, field, value)
        elif column not in SIGNALS:
            raise InputError(unknown("column", column, [*SIGNALS, *ALIASES]))
        elif value is None:
            continue
        elif column in _SCALARS:
            field = _SCALARS[column]
            scalars[field.name] = max(field.least, min(_scaled(column, field, value), field.most))
        elif column == "sensor_frame":
            counter = _checked(column, SIGNALS[column], value)
    objects = [found for slot in sorted(slots) if (found := _in_view(slot, slots[slot]))]
    return scalars, objects if slots else None, counter


def _in_view(slot: int, given: dict[str, int]) -> list[int] | None:
    if "range_mm" not in given:
        return None
    if "range_rate_mmps" not in given:
        raise InputError(f"object {slot} has a range, so it needs a range_rate_mps too")
    given["id"] = given.get("id", slot) % IDS
    values = [given.get(field.name, field.neutral) for field in OBJECTS]
    for field, value in zip(OBJECTS, values, strict=True):
        if not field.least <= value <= field.most and (value, field.neutral) != (UNKNOWN, UNKNOWN):
            return None
    return values


def _scaled(column: str, field: Field, value: Any) -> int:
    step = field.signal.step
    return round(round(_checked(column, field.signal, value) / step) * (step * field.scale))


def _checked(column: str, signal: Signal, value: Any) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{column} = {value!r}: not a number") from None
    if not signal.least <= number <= signal.most:
        raise InputError(f"{column} = {value}: must be from {signal.least:g} to {signal.most:g}")
    return number
