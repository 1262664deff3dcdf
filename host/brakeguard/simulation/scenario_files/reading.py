"""Reading a scenario file, whose keys docs/scenarios.md explains."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from brakeguard.model.agreement import rear_axle_m
from brakeguard.model.outlines import OUTLINES, Outline
from brakeguard.model.run import Floats
from brakeguard.model.signals import MAX_OBJECTS, OBJECT_CLASSES, SIGNALS
from brakeguard.model.tomlfile import read_toml
from brakeguard.model.vehicle import Vehicle
from brakeguard.simulation.contact import half_depth_m
from brakeguard.simulation.expectations import ACTS, Expectations
from brakeguard.simulation.model import BOUNDS, model_for
from brakeguard.simulation.scenario import (
    Actor,
    Curve,
    Driver,
    Scenario,
    actor,
    integral,
    knots,
    path_from,
)
from brakeguard.simulation.scenario_files.table import Table
from brakeguard.spec.faults import FAULTS

FORMAT = 1

_KEYS = (
    "name",
    "description",
    "duration_s",
    "road",
    "radar",
    "driver",
    "road_users",
    "faults",
    "expect",
)
_ROAD_USER_KEYS = (
    "name",
    "class",
    "length_m",
    "width_m",
    "at_s",
    "range_m",
    "lateral_m",
    "heading_deg",
    "speed_kmh",
    "turns",
)
_CONTROLS = (
    "pedal_force_n",
    "accelerator_pct",
    "steering_deg",
    "indicator",
    "ignition",
    "aebs_button",
)
# The keys of [road] and [radar], and the key of the vehicle's model that each sets.
_MODEL_KEYS = {
    "road": {key: key for key in ("grip", "road_grip")},
    "radar": {key.removeprefix("radar_"): key for key in BOUNDS if key.startswith("radar_")},
}
_TIMES_S = (0, 600)
_SPEEDS_KMH = (0, 300)
_SIZES_M = (0.05, 30)
_PLACES_M = (-2000, 2000)

_STEP_S = 0.02
# The time that a driver takes to turn the wheel.
_STEERING_S = 0.8


@dataclass(frozen=True, eq=False)
class ScenarioFile:
    """A file as read for one vehicle, whose model then has the file's road and radar.

    `stem` names its saved run, which the scenario's own name, being any text, could not.
    """

    path: Path
    sha256: str
    stem: str
    vehicle: Vehicle
    scenario: Scenario
    road_users: tuple[str, ...]
    expected: Expectations


def read_scenario(path: Path, vehicle: Vehicle, stem: str) -> ScenarioFile:
    """Whatever is wrong with the file is an InputError that names it, the key and the cause."""
    top = Table(f"{path}: ", read_toml(path, FORMAT), _KEYS)
    vehicle = _on_this_road(vehicle, top, path)
    top.text("description", "")
    duration_s = top.number("duration_s", (0.1, _TIMES_S[1]))
    road_users = top.tables("road_users", _ROAD_USER_KEYS)
    if len(road_users) > MAX_OBJECTS:
        raise top.error("road_users", f"at most {MAX_OBJECTS} are allowed")
    scenario = Scenario(
        _driver(top, duration_s),
        duration_s,
        faults=tuple(_faults(top, duration_s)),
        name=top.text("name", "") or stem,
        pivot_m=rear_axle_m(vehicle),
    )
    numbered = list(enumerate(road_users, 1))
    return ScenarioFile(
        path,
        hashlib.sha256(path.read_bytes()).hexdigest(),
        stem,
        vehicle,
        replace(scenario, actors=tuple(_actor(each, n, scenario) for n, each in numbered)),
        tuple(each.text("name", "") or f"road user {n}" for n, each in numbered),
        _expectations(top, len(road_users)),
    )


def _on_this_road(vehicle: Vehicle, top: Table, path: Path) -> Vehicle:
    """--set beats the scenario, which beats the vehicle's file."""
    given: dict[str, float] = {}
    for name, keys in _MODEL_KEYS.items():
        table = top.table(name, keys)
        given |= {
            key: table.number(short, BOUNDS[key]) for short, key in keys.items() if short in table
        }
    given = {key: value for key, value in given.items() if vehicle.origins[key] != "--set"}
    origins = {**vehicle.origins, **dict.fromkeys(given, str(path))}
    vehicle = replace(vehicle, model={**vehicle.model, **given}, origins=origins)
    model_for(vehicle)
    return vehicle


def _driver(top: Table, duration_s: float) -> Driver:
    table = top.table("driver", ("speed_kmh", "turns", *_CONTROLS, "reaction_s", "reaction_mps2"))
    speed_kmh = table.curve("speed_kmh", _SPEEDS_KMH, _TIMES_S)
    if "reaction_s" in table and "reaction_mps2" not in table:
        raise table.error(
            "reaction_s", "needs reaction_mps2, which says how hard the driver brakes"
        )
    controls: Mapping[str, Any] = {
        name: table.curve(name, (SIGNALS[name].least, SIGNALS[name].most), _TIMES_S)
        for name in _CONTROLS
        if name in table
    }
    return Driver(
        speed_kmh,
        _curvature(table, speed_kmh, duration_s),
        reaction_s=table.number("reaction_s", (0, 10), 1.0),
        reaction_mps2=table.number("reaction_mps2", (0, 15), 0.0),
        **controls,
    )


def _curvature(table: Table, speed_kmh: Curve, duration_s: float) -> Floats:
    """The curvature over time that makes each of the table's turns, whatever the speed does."""
    time_s = np.append(np.arange(0, duration_s - _STEP_S / 2, _STEP_S), duration_s)
    speed_mps = np.interp(time_s, *knots(speed_kmh).T) / 3.6
    along_m = integral(time_s, speed_mps)
    curvature = np.zeros_like(time_s)
    for turn in table.tables("turns", ("from_s", "radius_m", "angle_deg")):
        from_s = turn.number("from_s", (0, duration_s))
        radius_m = turn.number("radius_m", (0.5, 10_000))
        angle = np.radians(turn.number("angle_deg", (-720, 720)))
        arc_m = abs(angle) * radius_m
        steering_m = min(_STEERING_S * np.interp(from_s, time_s, speed_mps), arc_m)
        marks_m = np.array([0, steering_m, arc_m, arc_m + steering_m])
        shape = np.interp(along_m - np.interp(from_s, time_s, along_m), marks_m, (0, 1, 1, 0))
        curvature += np.sign(angle) / radius_m * shape
    return np.column_stack((time_s, curvature))


def _actor(table: Table, number: int, scenario: Scenario) -> Actor:
    """Its path is laid so that at `at_s` the unbraked vehicle finds it as the table says."""
    kind = table.choice("class", OBJECT_CLASSES, "vehicle")
    outline = Outline(
        table.number("width_m", _SIZES_M, OUTLINES[kind].width_m),
        table.number("length_m", _SIZES_M, OUTLINES[kind].length_m),
    )
    at_s = table.number("at_s", (0, scenario.duration_s), 0.0)
    turned = np.exp(1j * np.radians(table.number("heading_deg", (-360, 360), 0.0)))
    ahead_m = table.number("range_m", _PLACES_M) + float(half_depth_m(outline, turned))
    seen = complex(ahead_m, table.number("lateral_m", _PLACES_M, 0.0))
    speed_kmh = table.curve("speed_kmh", _SPEEDS_KMH, _TIMES_S, 0.0)
    curvature = _curvature(table, speed_kmh, scenario.duration_s)

    # Complex numbers are points on the ground, or turns about the origin.
    driver = scenario.driver
    own, own_facing = _pose_at(at_s, driver.speed_kmh, driver.curvature_per_m)
    centre = own - scenario.pivot_m + own_facing * (scenario.pivot_m + seen)
    gone, facing = _pose_at(at_s, speed_kmh, curvature)
    heading = own_facing * turned / facing
    start = centre - heading * gone
    path = path_from(
        start.real, start.imag, speed_kmh, float(np.degrees(np.angle(heading))), curvature
    )
    return actor(kind, path, number, outline)


def _pose_at(time_s: float, speed_kmh: Curve, curvature_per_m: Curve) -> tuple[complex, complex]:
    """Where something is that set out from the origin along x, and which way it faces."""
    path = path_from(0, 0, speed_kmh, 0, curvature_per_m)
    x_m, y_m, heading = (
        np.interp(time_s, path["time_s"], path[name]) for name in ("x_m", "y_m", "heading_rad")
    )
    return complex(x_m, y_m), complex(np.exp(1j * heading))


def _faults(top: Table, duration_s: float) -> Iterator[tuple[float, str]]:
    free_s = 0.0
    for table in top.tables("faults", ("name", "from_s", "to_s")):
        name = table.choice("name", FAULTS)
        from_s = table.number("from_s", (0, duration_s), 0.0)
        if from_s < free_s:
            raise table.error(
                "from_s", f"one fault at a time; the one before lasts to {free_s:g} s"
            )
        yield from_s, name
        free_s = table.number("to_s", (from_s + _STEP_S, duration_s), duration_s)
        if free_s < duration_s:
            yield free_s, ""


def _expectations(top: Table, road_users: int) -> Expectations:
    table = top.table("expect", ("contact", "min_gap_m", "max_impact_kmh", *ACTS))
    contact = table.flag("contact") if "contact" in table else None
    gap_m = table.number("min_gap_m", (0, 500)) if "min_gap_m" in table else None
    impact_kmh = table.number("max_impact_kmh", _SPEEDS_KMH) if "max_impact_kmh" in table else None
    acts = {name: table.flag(name) for name in ACTS if name in table}
    if gap_m is not None and (contact or impact_kmh is not None):
        raise table.error("min_gap_m", "cannot be kept where contact is allowed")
    if not road_users and (contact or gap_m is not None or not acts):
        raise top.error("road_users", "none is given, so there is no gap or contact to judge")
    if contact is None and impact_kmh is None:
        contact = False
    return Expectations(contact, gap_m, impact_kmh, acts)
