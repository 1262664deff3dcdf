"""The closed loop: drives one scenario, with a target as the vehicle's ECU."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from brakeguard.core.binding import CHANGE, SAMPLE, Records, dtype_of, ffi, lib
from brakeguard.errors import InputError
from brakeguard.model.outlines import Outline
from brakeguard.model.run import Channel, Floats, Run, from_columns
from brakeguard.model.runfile import rounded
from brakeguard.model.signals import (
    MAX_OBJECTS,
    OBJECT_FIELDS,
    OUTPUTS,
    SIGNALS,
    THREAT,
    object_column,
)
from brakeguard.model.trace import Trace
from brakeguard.model.vehicle import Vehicle
from brakeguard.simulation import road
from brakeguard.simulation.contact import Pass, pass_of
from brakeguard.simulation.model import model_for, outline_of
from brakeguard.simulation.scenario import Actor, Curve, Driver, Scenario, knots
from brakeguard.targets import Target
from brakeguard.targets.core import CoreTarget
from brakeguard.targets.playback import playback
from brakeguard.targets.watch import Watch

_ROW = dtype_of("sim_row_t")
# Every row is kept in memory. This is enough to wait out R131's 15 minutes switched off,
# with a row every 10 ms.
LONGEST_S = 1800


@dataclass(frozen=True, eq=False)
class Driven:
    """The run, with its values as they would be saved, and the target's outputs."""

    run: Run
    trace: Trace
    rows: Records
    outline: Outline
    actors: tuple[Actor, ...]

    @cached_property
    def passes(self) -> tuple[Pass, ...]:
        """How each of the scenario's actors was passed, or hit."""
        return tuple(
            pass_of(
                self.run.time_s,
                self.rows,
                index,
                self.outline,
                Outline(each.width_m, each.length_m),
            )
            for index, each in enumerate(self.actors)
        )


def drive(
    scenario: Scenario, vehicle: Vehicle, target: Target, seed: int = 0, start_s: float = 0.0
) -> tuple[Run, Trace]:
    """What the rules need of `close_loop`."""
    driven = close_loop(scenario, vehicle, target, seed, start_s)
    return driven.run, driven.trace


def close_loop(
    scenario: Scenario, vehicle: Vehicle, target: Target, seed: int = 0, start_s: float = 0.0
) -> Driven:
    """Drives the scenario. `seed` gives the radar's noise and flaws; `start_s` is added to times.

    The `core` target has no hardware boundary, so it stays healthy whatever the scenario's faults.
    """
    world = _World(scenario, vehicle, seed)
    watch = Watch(target, vehicle, open_loop=False, log="all")
    if isinstance(target, CoreTarget):
        lib.sim_run_core(world.state, target.batch)
    else:
        fault = ""
        for time_s, next_fault in scenario.faults:
            world.exchange(watch, _tick_at(time_s, vehicle), fault)
            fault = next_fault
        world.exchange(watch, world.state.end_tick, fault)

    changes = world.changes[: world.state.change_count].copy()
    trace = watch.trace(changes, world.state.tick, start_s)
    trace = replace(trace, rerun=partial(_again, scenario, vehicle, trace.bare(), seed))
    rows = world.rows[: world.state.row_count]
    run = _run_from(scenario, rows, trace)
    if scenario.faults and not isinstance(target, CoreTarget):
        run = replace(run, channels={**run.channels, "fault": _faults(scenario, run.time_s)})
    return Driven(rounded(run), trace, rows, outline_of(vehicle), scenario.actors)


def _again(scenario: Scenario, vehicle: Vehicle, trace: Trace, seed: int) -> Run:
    return close_loop(scenario, vehicle, playback(trace), seed, trace.start_s).run


class _World:
    """A `sim_world_t` at tick 0, and the arrays that it points into."""

    def __init__(self, scenario: Scenario, vehicle: Vehicle, seed: int) -> None:
        if len(scenario.actors) > MAX_OBJECTS:
            raise InputError(f"{scenario.name}: more than {MAX_OBJECTS} objects")
        if scenario.duration_s > (longest_s := LONGEST_S * max(scenario.row_ms // 10, 1)):
            raise InputError(
                f"{scenario.name}: lasts {scenario.duration_s:.0f} s, and the closed loop takes "
                f"up to {longest_s} s; cut it with --from and --to"
            )
        ticks = _tick_at(scenario.duration_s + scenario.overtime_s, vehicle) + 1
        self.rows = np.empty(ticks * vehicle.tick_ms // scenario.row_ms + 1, _ROW)
        self.changes = np.empty(ticks, CHANGE)
        self._buffers: list[Any] = []
        model = model_for(vehicle)
        road_grip = model.road_grip if scenario.road_grip is None else scenario.road_grip
        clutter = road.clutter(scenario, vehicle, seed)
        actors = [
            (self._pin("sim_waypoint_t", each.path), len(each.path), each.length_m, each.width_m)
            for each in (road.on_tyres(actor, model.grip) for actor in scenario.actors)
        ]
        self.state = ffi.new(
            "sim_world_t *",
            {
                "model": model[0],
                "scene": (actors, len(actors), self._pin("sim_point_t", clutter), len(clutter)),
                "pivot_m": scenario.pivot_m,
                "road_grip": self._curve(road_grip),
                "tick_ms": vehicle.tick_ms,
                "row_ms": scenario.row_ms,
                "least_ms": round(scenario.duration_s * 1000),
                "end_tick": ticks,
                "rows": self._pin("sim_row_t", self.rows),
                "changes": self._pin("ecu_change_t", self.changes),
                "driver": {"script": self._script(scenario.driver)},
                "pace": {"withheld": self._curve(scenario.driver.withheld)},
                "radar": {"noise": seed % 2**64, "flaws": ~seed % 2**64},
            },
        )
        lib.sim_start(self.state)

    def exchange(self, watch: Watch, until_tick: int, fault: str) -> None:
        """Steps the world and the target in turn, up to `until_tick` or the run's end."""
        state = self.state
        samples = np.zeros(lib.SIM_EXCHANGE_MS, SAMPLE)
        room = ffi.from_buffer("ecu_sample_t[]", samples)
        while count := lib.sim_advance(state, until_tick, room):
            changes = watch.run(samples[:count], state.tick, fault)
            if len(changes):
                self.changes[state.change_count : state.change_count + len(changes)] = changes
                state.change_count += len(changes)

    def _script(self, driver: Driver) -> dict[str, object]:
        script = {}
        for name, field in ffi.typeof("sim_script_t").fields:
            value = road.bends(driver) if name == "curvature_per_m" else getattr(driver, name)
            if field.type.kind == "struct":
                if not len(knots(value)) and name not in ("pedal_travel_mm", "steering_deg"):
                    raise InputError(f"the driver's {name} needs a value")
                value = self._curve(value)
            script[name] = value
        return script

    def _curve(self, curve: Curve) -> tuple[Any, int]:
        pairs = knots(curve)
        return self._pin("sim_knot_t", pairs), len(pairs)

    def _pin(self, ctype: str, array: Records | Floats) -> Any:
        self._buffers.append(ffi.from_buffer(f"{ctype}[]", array))
        return self._buffers[-1]


def exchange_ms(vehicle: Vehicle) -> int:
    """How often the world and the ECU exchange samples and outputs."""
    return int(lib.SIM_EXCHANGE_MS) // vehicle.tick_ms * vehicle.tick_ms


def _tick_at(time_s: float, vehicle: Vehicle) -> int:
    return math.ceil(round(time_s * 1000) / vehicle.tick_ms)


def _run_from(scenario: Scenario, rows: Records, trace: Trace) -> Run:
    time_ms = np.arange(len(rows), dtype=np.int64) * scenario.row_ms
    columns: dict[str, ArrayLike] = {
        name: group[name]
        for group in (rows, rows["controls"])
        for name in group.dtype.names or ()
        if name in SIGNALS
    }
    for index in range(len(scenario.actors)):
        views = rows["objects"][:, index]
        for field in OBJECT_FIELDS:
            name = "object_class" if field.name == "class" else field.name
            columns[object_column(index + 1, field.name)] = views[name]
    columns |= {name: trace.column(name, time_ms // trace.tick_ms) for name in (*OUTPUTS, *THREAT)}
    columns |= {"time_s": trace.start_s + time_ms / 1000, "brake_temp_c": scenario.brake_temp_c}
    if not rows["road_grip"].all():
        del columns["road_grip"]
    return from_columns(scenario.name, columns, "simulated")


def _faults(scenario: Scenario, time_s: Floats) -> Channel:
    starts = [round(start_s, 3) for start_s, _ in scenario.faults]
    latest = np.searchsorted(starts, np.round(time_s - time_s[0], 3), side="right")
    return Channel(time_s, latest.astype(np.float64), ("", *(name for _, name in scenario.faults)))
