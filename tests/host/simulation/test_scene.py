"""Where the objects are, and what the radar makes of them."""

from dataclasses import replace

import numpy as np
import pytest

from brakeguard.model.vehicle import load_vehicle
from brakeguard.simulation import encounters
from brakeguard.simulation.loop import drive
from brakeguard.simulation.procedures import PROCEDURES
from brakeguard.simulation.scenario import Driver, Scenario, actor, path_from
from host.simulation.stand_ins import Scripted

EXACT = {
    **dict.fromkeys(("radar_noise_m", "radar_noise_mps", "radar_noise_deg"), 0),
    **dict.fromkeys(("radar_step_m", "radar_step_mps"), 0.01),
}


def sensed(scenario, seed=0, **settings):
    target = Scripted()
    run, _ = drive(scenario, load_vehicle("car", settings), target, seed)
    return run, target.reports


def test_a_braking_lead_follows_its_parabola():
    run, _ = sensed(encounters.braking_lead(54, 40, 3, 0.2))
    braked_s = np.clip(run.time_s - 2.2, 0, None)[run.time_s < 7.2]
    assert run["range_m"][: len(braked_s)] == pytest.approx(40 - 1.5 * braked_s**2, abs=1e-3)
    assert set(run["lateral_m"]) == {0.2}


def test_a_turn_is_a_circle_about_its_centre():
    post = actor("pedestrian", path_from(0, 25))
    run, _ = sensed(Scenario(Driver(30, curvature_per_m=1 / 25), 10, actors=(post,)))
    assert run["lateral_m"] == pytest.approx(25, abs=1e-3)
    assert run["yaw_rate_dps"] == pytest.approx(np.degrees(30 / 3.6 / 25), abs=1e-3)
    assert set(run["steering_deg"]) == {96}


def test_the_rates_are_the_derivatives_while_both_turn():
    other = actor("vehicle", path_from(30, 2, [(0, 40), (4, 10)], 10, [(0, 0), (4, 0.1)]))
    run, _ = sensed(Scenario(Driver(30, curvature_per_m=-1 / 60), 3, actors=(other,)))
    for position, rate in (("range_m", "range_rate_mps"), ("lateral_m", "lateral_rate_mps")):
        slope = np.gradient(run[position], run.time_s)
        assert run[rate][1:-1] == pytest.approx(slope[1:-1], abs=0.03)


@pytest.mark.parametrize(("kind", "across_kmh"), [("pedestrian", 5), ("bicycle", -15)])
def test_an_unbraked_vehicle_meets_a_crossing_target_where_it_is_aimed(kind, across_kmh):
    run, _ = sensed(encounters.crossing(kind, 40, across_kmh, 0.1))
    contact_s = np.interp(0, -run["range_m"], run.time_s)
    assert np.interp(contact_s, run.time_s, run["lateral_m"]) == pytest.approx(0.1, abs=1e-3)
    assert run["lateral_rate_mps"][-1] == pytest.approx(across_kmh / 3.6, abs=1e-3)
    assert run.time_s[-1] == pytest.approx(contact_s + 0.5, abs=0.025)


def test_reports_come_at_the_period_and_are_late_by_the_latency():
    run, reports = sensed(encounters.lead(72), radar_latency_s=0.15, **EXACT)
    seen = reports[reports["input"]["object_count"] == 1]
    expected_m = run["range_m"][0] - 20 * (seen["tick"] * 0.002 - 0.15)

    assert seen["input"]["objects"]["range_mm"][:, 0] == pytest.approx(expected_m * 1000, abs=6)
    assert set(np.diff(reports["tick"][1:])) == {30}
    assert run["sensor_frame"][-1] == pytest.approx(len(reports), abs=1)


def test_noise_is_seeded_sized_and_on_the_steps():
    following = Scenario(Driver(50), 60, actors=(actor("vehicle", path_from(32, 0, 50)),))
    first, again, other = (
        sensed(following, seed, radar_noise_m=0.5)[1]["input"]["objects"][:, 0]
        for seed in (1, 1, 2)
    )
    assert np.array_equal(first, again)
    assert not np.array_equal(first[:100], other[:100])
    assert first["range_mm"].mean() == pytest.approx(30_000, abs=50)
    assert first["range_mm"].std() == pytest.approx(500, rel=0.1)
    assert not (first["range_mm"] % 200).any()
    assert not (first["range_rate_mmps"] % 250).any()


@pytest.mark.parametrize(
    ("x_m", "y_m", "seen"),
    [(10, 9.5, True), (10, 10.5, False), (10, -10.5, False), (199, 0, True), (201, 0, False)],
)
def test_the_field_of_view(x_m, y_m, seen):
    _, reports = sensed(
        Scenario(Driver(0), 0.1, actors=(actor("pedestrian", path_from(x_m, y_m)),))
    )
    assert reports["input"]["object_count"][0] == seen


def test_parked_cars_hide_a_child_until_it_steps_past_them():
    scenario = encounters.hidden_child(1.815, 40, 5, 0)
    first_seen_m = []
    for actors in (scenario.actors, scenario.actors[:1]):
        objects = sensed(replace(scenario, actors=actors), **EXACT)[1]["input"]["objects"]
        first_seen_m.append(objects[objects["id"] == 1]["lateral_mm"][0] / 1000)
    assert -3.0 < first_seen_m[0] < -1.9
    assert first_seen_m[1] == pytest.approx(-4.03)


@pytest.mark.parametrize(
    "setup",
    list(PROCEDURES["r152-false-reaction"].setups(load_vehicle(), "02")),
    ids=lambda s: s.label,
)
def test_a_false_reaction_scenario_aims_at_its_object_and_then_misses_it(setup):
    run, _ = sensed(setup.build(**{name: each.nominal for name, each in setup.figures.items()}))
    range_m, lateral_m = run["range_m"], np.abs(run["lateral_m"])

    aimed = (lateral_m < 1.0) & (range_m > 0) & (range_m < -4.7 * run["range_rate_mps"])
    assert aimed.any()
    assert range_m[-1] < 0
    assert lateral_m[np.argmax(range_m < 0)] > 2.2
