"""Many closed loops side by side, each with its own core, and the brakes that they all have.

The vehicles are point masses with the figures below. They share nothing with the simulator, so the
two check each other.
"""

from collections import deque
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from brakeguard.core.binding import SAMPLE, calibration_for, dtype_of, ffi, lib
from brakeguard.core.fields import HEALTHY, UNKNOWN
from brakeguard.model.run import Floats
from brakeguard.model.vehicle import Vehicle

Flags = NDArray[np.bool_]

STEP_S = 0.01
REPORT_STEPS = 5
LATENCY_STEPS = 10
DRY_MPS2 = 9.0

_STEP_MS = 10
_DEAD_STEPS = 10
_BUILD_MPS3 = 40.0


@dataclass(frozen=True)
class Report:
    """A row for each loop, and a column for each object. `seen` marks those in view."""

    seen: Flags
    range_m: Floats
    range_rate_mps: Floats
    lateral_m: Floats | float = 0.0
    lateral_rate_mps: Floats | None = None
    object_class: Floats | int = 0


class Fleet(Protocol):
    def step(
        self, running: Flags, speed_mps: Floats, yaw_radps: Floats | float, report: Report | None, /
    ) -> Floats:
        """Advances the running loops by STEP_S, and returns each one's demand."""


class Cores:
    """A core for each loop. `road_grip` is what the vehicle tells it, or 0 for nothing."""

    def __init__(self, vehicle: Vehicle, count: int, road_grip: float = 0.0) -> None:
        self._tick_ms = vehicle.tick_ms
        self._time_ms = 0
        self._batches = ffi.new("batch_t[]", count)
        self._samples = ffi.new("ecu_sample_t[]", count)
        self._loops = [(self._batches + index, self._samples + index) for index in range(count)]
        calibration, bounds = calibration_for(vehicle), ffi.new("bg_bounds_t *")
        for batch, _ in self._loops:
            batch.tick_us = vehicle.tick_ms * 1000
            lib.bg_init(ffi.addressof(batch, "core"), calibration, bounds)
        self._outputs = np.ndarray(
            count,
            dtype_of("bg_output_t"),
            ffi.buffer(self._batches),
            ffi.offsetof("batch_t", "output"),
            ffi.sizeof("batch_t"),
        )
        self._inputs = np.frombuffer(ffi.buffer(self._samples), SAMPLE)["input"]
        for name in HEALTHY:
            self._inputs[name] = 1
        self._inputs["decel_mmps2"] = UNKNOWN
        self._inputs["road_grip_pct"] = round(100 * road_grip)

    def step(
        self, running: Flags, speed_mps: Floats, yaw_radps: Floats | float, report: Report | None
    ) -> Floats:
        self._inputs["speed_mmps"] = np.rint(1000 * speed_mps)
        self._inputs["yaw_rate_mdps"] = _thousandths(np.degrees(yaw_radps))
        if report is not None:
            self._take(report)
        end_tick = self._time_ms // self._tick_ms + 1
        self._time_ms += _STEP_MS
        for index in np.flatnonzero(running).tolist():
            lib.batch_run(*self._loops[index], 1, end_tick, ffi.NULL)
        return np.asarray(self._outputs["brake_demand_mmps2"] / 1000)

    def _take(self, report: Report) -> None:
        across_mps = report.lateral_rate_mps
        fields = {
            "range_mm": _thousandths(report.range_m),
            "range_rate_mmps": _thousandths(report.range_rate_mps),
            "lateral_mm": _thousandths(report.lateral_m),
            "lateral_rate_mmps": UNKNOWN if across_mps is None else _thousandths(across_mps),
            "id": np.arange(report.seen.shape[1]) + 1,
            "object_class": report.object_class,
        }
        loops, slots = np.nonzero(report.seen)[0], (report.seen.cumsum(axis=1) - 1)[report.seen]
        for name, values in fields.items():
            in_view = np.broadcast_to(values, report.seen.shape)[report.seen]
            self._inputs["objects"][name][loops, slots] = in_view
        self._inputs["object_count"] = report.seen.sum(axis=1)
        self._inputs["sensor_frame"] += 1


def _thousandths(values: Floats | float) -> Floats:
    """To the sensors' step of 0.01."""
    return np.asarray(10 * np.rint(100 * np.asarray(values)))


class Brakes:
    """After a dead time, the deceleration builds towards the demand, up to what the road gives."""

    def __init__(self, count: int, most_mps2: float) -> None:
        self._most_mps2 = most_mps2
        self._decel_mps2 = np.zeros(count)
        self._demands = deque([np.zeros(count)] * _DEAD_STEPS)

    def slowed(self, speed_mps: Floats, demand_mps2: Floats) -> Floats:
        self._demands.append(demand_mps2)
        change = np.minimum(self._demands.popleft(), self._most_mps2) - self._decel_mps2
        self._decel_mps2 += np.clip(change, -_BUILD_MPS3 * STEP_S, _BUILD_MPS3 * STEP_S)
        return np.maximum(speed_mps - self._decel_mps2 * STEP_S, 0.0)
