"""The road of a scenario: where it bends, what stands beside it, and how hard others can brake."""

from dataclasses import replace

import numpy as np

from brakeguard.model.run import Floats
from brakeguard.model.signals import OBJECT_CLASSES
from brakeguard.model.vehicle import Vehicle
from brakeguard.simulation.model import GRAVITY_MPS2
from brakeguard.simulation.scenario import Actor, Driver, Scenario, integral, knots, travelled

# Clutter stands this far from the strip that the vehicle sweeps.
_VERGE_M = (1.2, 5.0)
_ROAD_STEP_M = 0.5
_SKID_STEP_S = 0.01


def bends(driver: Driver) -> Floats:
    """Rows of distance and curvature, so that a vehicle that is braked still keeps to the road."""
    speeds, curvatures = knots(driver.speed_kmh), knots(driver.curvature_per_m)
    time_s = np.unique(np.concatenate(([0.0], speeds[:, 0], curvatures[:, 0])))
    distance_m = integral(time_s, np.interp(time_s, *speeds.T) / 3.6)
    return np.column_stack((distance_m, np.interp(time_s, *curvatures.T)))


def clutter(scenario: Scenario, vehicle: Vehicle, seed: int) -> Floats:
    """Rows of x and y: posts at random along both sides, as far as the radar will see."""
    model = vehicle.model
    if not model["radar_clutter_per_km"]:
        return np.empty((0, 2))
    top_mps = knots(scenario.driver.speed_kmh)[:, 1].max() / 3.6
    length_m = top_mps * (scenario.duration_s + scenario.overtime_s) + model["radar_reach_m"]
    along_m = np.arange(0, length_m, _ROAD_STEP_M)
    facing = np.exp(1j * integral(along_m, np.interp(along_m, *bends(scenario.driver).T)))
    pivot = np.cumsum(facing) * _ROAD_STEP_M - scenario.pivot_m
    swept = np.concatenate((pivot, pivot + scenario.pivot_m * facing))

    random = np.random.default_rng(seed % 2**64)
    count = random.poisson(model["radar_clutter_per_km"] * length_m / 1000)
    at = random.integers(len(along_m), size=count)
    aside_m = (vehicle.width_m / 2 + random.uniform(*_VERGE_M, count)) * random.choice(
        (-1, 1), count
    )
    posts = pivot[at] + 1j * facing[at] * aside_m
    clear = [np.abs(swept - post).min() >= vehicle.width_m / 2 + _VERGE_M[0] for post in posts]
    posts = posts[np.array(clear, bool)]
    return np.column_stack((posts.real, posts.imag))


def on_tyres(actor: Actor, grip: float) -> Actor:
    """A vehicle that is asked to brake harder than the road allows slides on along its path."""
    path, most_mps2 = actor.path, grip * GRAVITY_MPS2
    if actor.recorded or path["object_class"][0] != OBJECT_CLASSES.index("vehicle"):
        return actor
    asked_mps = np.hypot(path["vx_mps"], path["vy_mps"])
    if np.all(-np.diff(asked_mps) <= most_mps2 * np.diff(path["time_s"]) + 1e-9):
        return actor
    end_s = path["time_s"][-1] + asked_mps.max() / most_mps2 + 2 * _SKID_STEP_S
    time_s = np.arange(path["time_s"][0], end_s, _SKID_STEP_S)
    asked_mps = np.interp(time_s, path["time_s"], asked_mps)
    speed_mps = np.maximum.accumulate(asked_mps + most_mps2 * time_s) - most_mps2 * time_s
    heading = np.interp(time_s, path["time_s"], path["heading_rad"])
    heading = np.interp(integral(time_s, speed_mps), integral(time_s, asked_mps), heading)
    return replace(actor, path=travelled(path[0], time_s, speed_mps, heading))
