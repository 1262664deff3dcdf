"""The road: its grip, its bends, the radar's flaws on it, and contact between outlines."""

import math
from dataclasses import replace

import numpy as np
import pytest

from brakeguard.errors import InputError
from brakeguard.model.vehicle import load_vehicle
from brakeguard.simulation import encounters
from brakeguard.simulation.loop import close_loop
from brakeguard.simulation.scenario import Driver, Scenario, actor, path_from
from host.simulation.stand_ins import Scripted

EMPTY = Scenario(Driver(50), 60)
FOLLOWING = replace(EMPTY, actors=(actor("vehicle", path_from(32, 0, 50)),))


def driven(scenario, target=None, seed=0, **settings):
    return close_loop(scenario, load_vehicle("car", settings), target or Scripted(), seed)


def reports(scenario, seed=0, **settings):
    target = Scripted()
    driven(scenario, target, seed, **settings)
    return target.reports["input"]


def lengths(flags):
    """How long each stretch of true flags is."""
    return np.diff(np.flatnonzero(np.diff(flags, prepend=False, append=False)))[::2]


def test_a_wet_road_limits_the_braking_of_both_vehicles():
    braking = Scripted(2.2, brake_demand_mmps2=11_000)
    run = driven(encounters.braking_lead(72, 60, 9, 0), braking, grip=0.5).run
    lead_mps = run["speed_kmh"] / 3.6 + run["range_rate_mps"]
    assert (lead_mps[300] - lead_mps[400]) == pytest.approx(0.5 * 9.81, abs=0.02)
    assert 4.4 < run["decel_mps2"][300:400].mean() < 0.5 * 9.81 + 0.25


def test_the_ecu_is_told_the_grip_only_on_request():
    short = replace(EMPTY, duration_s=0.1)
    assert set(reports(short, grip=0.5)["road_grip_pct"]) == {0}
    assert set(reports(short, grip=0.5, road_grip=0.6)["road_grip_pct"]) == {60}
    assert set(driven(short, road_grip=0.6).run["road_grip"]) == {0.6}
    with pytest.raises(InputError, match=r"road_grip = 0\.05: must be 0 or from 0\.1"):
        driven(short, road_grip=0.05)


def test_a_braked_vehicle_turns_where_the_road_does():
    turning = Scenario(Driver(36, [(3, 0), (3.01, 0.05)]), 6)
    run = driven(turning, Scripted(0, brake_demand_mmps2=1500)).run
    turned_after_m = run["speed_kmh"][run["yaw_rate_dps"] == 0].sum() / 3.6 * 0.01
    assert turned_after_m == pytest.approx(30, abs=0.2)


def test_the_bumper_swings_out_about_the_rear_axle():
    centre = actor("pedestrian", path_from(-3.5, 10))
    run = driven(Scenario(Driver(20, 0.1), 5, actors=(centre,), pivot_m=3.5)).run
    assert run["lateral_m"] == pytest.approx(10, abs=1e-3)
    assert run["lateral_rate_mps"] == pytest.approx(0, abs=1e-3)


def test_the_driver_can_let_the_vehicle_coast_after_a_warning():
    scenario = Scenario(Driver(72, release_s=0.5), 3)
    run = driven(scenario, Scripted(1, warning_acoustic=1)).run
    assert (run["accelerator_pct"][149], run["accelerator_pct"][151]) == (20, 0)
    assert run["decel_mps2"][140] == pytest.approx(0, abs=0.01)
    assert run["decel_mps2"][200] == pytest.approx(0.2, abs=0.02)


def test_ghosts_come_at_their_rate_for_a_report_or_two():
    first, again, other = (reports(EMPTY, seed, radar_ghosts_per_s=2) for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first["object_count"][:100], other["object_count"][:100])
    ids = first["objects"]["id"]
    lives = np.concatenate([lengths((ids == each).any(axis=1)) for each in np.unique(ids)[1:]])
    assert set(lives) == {1, 2}
    assert len(lives) == pytest.approx(120, rel=0.25)


def test_dropouts_come_at_their_rate_and_last_up_to_300_ms():
    lost = lengths(reports(FOLLOWING, radar_dropouts_per_s=0.5)["object_count"] == 0)
    assert len(lost) == pytest.approx(28, rel=0.4)
    assert np.median(lost) * 0.06 == pytest.approx(0.18, abs=0.07)


def test_clutter_stands_beside_a_bend_and_leaves_the_real_objects_as_they_were():
    lead = actor("vehicle", path_from(0, 0, 50, 0, [(0, 0.01), (20, 0.01)]))
    bend = Scenario(Driver(50, 0.01), 10, actors=(replace(lead, path=lead.path[75:].copy()),))
    bend.actors[0].path["time_s"] -= 1.5
    clean, cluttered = reports(bend), reports(bend, radar_clutter_per_km=200)
    assert np.array_equal(clean["objects"][:, 0], cluttered["objects"][:, 0])

    posts = cluttered["objects"][:, 1:]
    posts = posts[posts["id"] != 0]
    aside_m = np.abs(np.hypot(posts["range_mm"], posts["lateral_mm"] - 100_000) / 1000 - 100)
    assert cluttered["object_count"].mean() > 7
    assert 1.6 < aside_m.min() < aside_m.max() < 6.6


@pytest.mark.parametrize(
    ("path", "contact_s", "impact_kmh"),
    [
        (path_from(42, 0, 36, 180), 2.0, 72),
        (path_from(20.856, -20, 36, 90), 2.0, 36 * math.sqrt(2)),
        (path_from(18, -22.9075, 36, 90), 2.0, 36 * math.sqrt(2)),
        (path_from(-16.4, 0, 54), 2.0, 18),
    ],
    ids=["head-on", "into its side", "into our side", "from behind"],
)
def test_contact_is_between_any_sides_of_the_outlines(path, contact_s, impact_kmh):
    [hit] = driven(Scenario(Driver(36), 4, actors=(actor("vehicle", path),))).passes
    assert hit.contact_s == pytest.approx(contact_s, abs=0.011)
    assert (hit.least_gap_m, hit.own_kmh, hit.impact_kmh) == pytest.approx((0, 36, impact_kmh))


@pytest.mark.parametrize("heading_deg", [0, 30, 90])
def test_the_gap_to_a_turned_outline_is_to_its_nearest_corner(heading_deg):
    parked = actor("vehicle", path_from(20, 3.5, 0, heading_deg))
    [passed] = driven(Scenario(Driver(36), 4, actors=(parked,))).passes
    turned = math.radians(heading_deg)
    span_m = 4 * math.sin(turned) + 1.712 * math.cos(turned)
    assert passed.contact_s is None
    assert passed.least_gap_m == pytest.approx(3.5 - (span_m + 1.815) / 2)
