"""Closes the loop from a recording: its driver and its objects, with the model's response."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from brakeguard.model.run import Channel, Floats, Run
from brakeguard.model.signals import OBJECT_CLASSES
from brakeguard.model.trace import Trace
from brakeguard.model.vehicle import Vehicle
from brakeguard.rules.limits import bas, fmvss127, reading
from brakeguard.simulation import recorded, stops
from brakeguard.simulation.loop import drive
from brakeguard.simulation.procedures import PROCEDURES, require_firmware
from brakeguard.simulation.scenario import Driver, Scenario, integral
from brakeguard.simulation.tracks import actors_from, level
from brakeguard.targets import Target

_NEUTRAL = ("yaw_rate_dps", "pedal_force_n", "accelerator_pct", "indicator", "ignition")
_SMOOTHING_S = 0.2
# Braking starts where the deceleration crossed the first on its way past the second.
_BRAKING_MPS2 = (0.5, 1.5)
# A brake test is over by here, so the recorded driver may let go.
_LET_GO_KMH = 10.0
_WARNINGS = ("warning_acoustic", "warning_optical")
# A robot that answers a warning has the pedal down by then.
_ANSWER_S = 1.5


def rerun(run: Run, test: str, vehicle: Vehicle, target: Target) -> tuple[Run, Trace]:
    """Drives `test` as `run` was driven, with `target` in place of the recorded system.

    The new run keeps the recording's name and clock, and goes on past its end if need be.
    """
    require_firmware(test, target.name)
    if test.startswith("bas-"):
        vehicle = replace(vehicle, load="running")
    if test.endswith("-failure") and "fault" not in run:
        cut = Channel(run.time_s[:1], np.ones(1), ("", "radar_silent"))
        note = "no fault column: the radar is silent throughout"
        run = replace(run, channels={**run.channels, "fault": cut}, notes=(*run.notes, note))
    start_s = float(run.time_s[0])
    simulated, trace = drive(_scenario(run, test, vehicle), vehicle, target, start_s=start_s)
    notes = (*run.notes, *_assumed(run, test))
    return replace(simulated, path=run.path, sha256=run.sha256, notes=notes), trace


def _assumed(run: Run, test: str) -> Iterator[str]:
    """The new run has every column, so the rules cannot tell which were not recorded."""
    columns = [*_NEUTRAL, "lateral_m"] if "range_m" in run else [*_NEUTRAL]
    columns += ["brake_temp_c"] if test.startswith("bas-") else []
    if missing := [name for name in columns if name not in run]:
        yield f"not recorded, so assumed neutral: {', '.join(missing)}"
    if test == "r152-adhesion":
        yield "the surface is the model's, not the recorded one"


def _scenario(run: Run, test: str, vehicle: Vehicle) -> Scenario:
    kind = next((kind for kind in OBJECT_CLASSES if test.endswith(kind)), "vehicle")
    length_s = float(run.time_s[-1] - run.time_s[0])
    driver = recorded.driver_in(run, vehicle)
    scenario = Scenario(
        driver,
        length_s,
        actors=actors_from(run, OBJECT_CLASSES.index(kind)),
        faults=recorded.faults_in(run),
        name=run.name,
        road_grip=recorded.road_grip_in(run, vehicle),
    )
    if test.startswith("bas-") or test == "r152-adhesion":
        return _brake_test(scenario, run, test, vehicle)
    if PROCEDURES[test].needs_firmware:
        return replace(scenario, driver=_following(driver, run, length_s))

    # From the recorded system's first braking, the recorded speed is no longer the driver's wish.
    released_s = _demand_s(run, length_s)
    if "false" not in test and test != "fmvss127-trench-plate":
        run.channel("range_m")  # raises if the test's target was not recorded
        released_s = min(released_s, _slowing_s(run, length_s))
    if answer := PROCEDURES[test].answer:
        # The recorded driver answered the recorded warning, so this one answers the new one.
        warned_s = _warned_s(run)
        released_s = min(released_s, warned_s)
        driver = recorded.with_controls(driver, run, (*recorded.PEDAL, "accelerator_pct"), warned_s)
        driver = answer(driver, _braked_after(run, warned_s))
    return replace(
        scenario,
        driver=_following(driver, run, released_s),
        overtime_s=stops.LONGEST_STOP_S if scenario.actors else 0.0,
    )


def _brake_test(scenario: Scenario, run: Run, test: str, vehicle: Vehicle) -> Scenario:
    """The driver keeps the speed until pressing the pedal, and stays on it to a standstill."""
    driver = scenario.driver
    if test == "r152-adhesion" and "pedal_force_n" not in run:
        pressed_s = _slowing_s(run, scenario.duration_s)
        driver = replace(driver, pedal_force_n=stops.full_pedal(pressed_s), pedal_travel_mm=())
    else:
        force = _after_run_up(run, recorded.curve(run, "pedal_force_n"))
        free_n = vehicle.model["pedal_free_n"]
        pressed_s = _onset_s(force, free_n, bas.T0_FORCE_N, scenario.duration_s)
        speed = recorded.curve(run, "speed_kmh")
        slow = (speed[:, 0] > pressed_s) & (speed[:, 1] < _LET_GO_KMH)
        over_s = min(speed[slow, 0], default=np.inf)
        driver = recorded.with_controls(driver, run, recorded.PEDAL, over_s)
    temperature = level(run, "brake_temp_c", run.time_s[:1] + pressed_s)[0]
    return replace(
        scenario,
        driver=_following(driver, run, pressed_s),
        duration_s=pressed_s,
        overtime_s=stops.LONGEST_STOP_S,
        actors=scenario.actors if test == "bas-c" else (),
        brake_temp_c=temperature if "brake_temp_c" in run else scenario.brake_temp_c,
        row_ms=stops.ROW_MS,
    )


def _following(driver: Driver, run: Run, until_s: float) -> Driver:
    """The driver keeps to the recorded speed up to `until_s`, and turns as recorded throughout."""
    speeds = _speeds(run, until_s)
    if "yaw_rate_dps" not in run:
        return replace(driver, speed_kmh=speeds)
    time_s, yaw_rate_dps = recorded.curve(run, "yaw_rate_dps").T
    curvature = np.radians(yaw_rate_dps) / np.maximum(np.interp(time_s, *speeds.T) / 3.6, 1.0)
    return replace(driver, speed_kmh=speeds, curvature_per_m=np.column_stack((time_s, curvature)))


def _speeds(run: Run, until_s: float) -> Floats:
    """The recorded speed up to `until_s`, smoothed so that the driver doesn't chase its noise."""
    time_s, speed_kmh = recorded.curve(run, "speed_kmh", until_s).T
    if time_s[-1] - time_s[0] < _SMOOTHING_S:
        return np.array([[0.0, max(speed_kmh[0], 0.0)]])
    edges = np.linspace(time_s[0], time_s[-1], round((time_s[-1] - time_s[0]) / _SMOOTHING_S) + 1)
    means = np.diff(np.interp(edges, time_s, integral(time_s, speed_kmh))) / np.diff(edges)
    return np.column_stack(((edges[1:] + edges[:-1]) / 2, np.maximum(means, 0.0)))


def _demand_s(run: Run, never_s: float) -> float:
    if "brake_demand_mps2" not in run:
        return never_s
    demand = _after_run_up(run, recorded.curve(run, "brake_demand_mps2"))
    return float(min(demand[demand[:, 1] > reading.IDLE_MPS2, 0], default=never_s))


def _warned_s(run: Run) -> float:
    columns = [name for name in _WARNINGS if name in run]
    flags = [_after_run_up(run, recorded.curve(run, name)) for name in columns]
    return float(
        min((time_s for on in flags for time_s in on[on[:, 1] > 0, 0][:1]), default=np.inf)
    )


def _braked_after(run: Run, warned_s: float) -> bool:
    if "pedal_force_n" not in run:
        return False
    time_s, force_n = recorded.curve(run, "pedal_force_n").T
    answering = (time_s > warned_s) & (time_s < warned_s + _ANSWER_S)
    return bool(np.count_nonzero(force_n[answering] >= fmvss127.PEDAL_ONSET_N) > 1)


def _slowing_s(run: Run, never_s: float) -> float:
    """When the vehicle began to brake."""
    time_s, speed_kmh = _after_run_up(run, _speeds(run, never_s)).T
    decel = -np.diff(speed_kmh) / 3.6 / np.diff(time_s)
    return _onset_s(np.column_stack((time_s[:-1], decel)), *_BRAKING_MPS2, never_s)


def _after_run_up(run: Run, pairs: Floats) -> Floats:
    """Leaves out what happened before the vehicle came up to speed, such as waiting braked."""
    time_s, speed_kmh = recorded.curve(run, "speed_kmh").T
    up_s = float(time_s[np.argmax(speed_kmh >= 0.9 * speed_kmh.max())])
    return pairs[int(np.searchsorted(pairs[:, 0], up_s)) :]


def _onset_s(pairs: Floats, low: float, high: float, never_s: float) -> float:
    """The last time at or under `low` before the value first reaches `high`."""
    reached = np.flatnonzero(pairs[:, 1] >= high)
    if not len(reached):
        return float(never_s)
    before = pairs[: reached[0]]
    return float(max(before[before[:, 1] <= low, 0], default=pairs[0, 0]))
