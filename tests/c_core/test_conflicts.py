"""Whole drives with vehicles that cross or come towards us, with clutter, and on wet roads."""

import pytest

from c_core.road import Thing, drive, since

WET_MPS2 = 5.0


def crossing_car(speed_kmh, across_kmh, late_m=0.0, **more):
    """Its centre is `late_m` short of our centre line when we reach its side, in 4 s."""
    across_mps = across_kmh / 3.6
    start_m = -4 * across_mps - late_m
    return Thing(speed_kmh / 3.6 * 4, 0, start_m, across_mps, kind="vehicle", **more)


@pytest.mark.parametrize(("speed_kmh", "across_kmh"), [(20, 20), (40, 20), (60, 30)])
def test_lets_a_crossing_car_pass_and_then_lets_go(speed_kmh, across_kmh):
    log = drive(speed_kmh, crossing_car(speed_kmh, across_kmh), seconds=9)
    assert log.warned_s <= log.braked_s
    assert all(row["gap_m"] > 0 for row in log.rows if abs(row["side_m"]) < 3)
    assert log["brake_demand_mps2"][-1] == 0


@pytest.mark.parametrize("late_m", [-5, 9])
def test_a_crossing_car_that_clears_or_comes_after_us_is_left_alone(late_m):
    assert drive(40, crossing_car(40, 30, late_m), seconds=5).quiet


def test_so_is_one_that_stops_short_of_our_lane():
    assert drive(40, crossing_car(40, 10, stops_at_m=-5), seconds=5).quiet


def test_softens_a_head_on_crash_once_a_swerve_is_too_late():
    log = drive(50, Thing(110, -50, kind="vehicle"), seconds=4)
    assert log.braked_s - log.warned_s >= 0.9
    assert log.at(log.braked_s)["gap_m"] / (100 / 3.6) == pytest.approx(1, abs=0.1)
    assert log["speed_kmh"][-1] < 30


def test_an_oncoming_car_whose_echo_swings_in_as_it_passes_is_left_alone():
    def swinging(_time_s, objects):
        return [{**each, "lateral_m": min(2.3, each["range_m"] / 2)} for each in objects]

    assert drive(55, Thing(80, -75, y_m=2.3), seconds=3, sensor=swinging, lateral_rate=False).quiet


@pytest.mark.parametrize(("kind", "quiet"), [(None, True), ("vehicle", False)])
def test_an_echo_that_the_lead_drives_over_is_no_obstacle(kind, quiet):
    assert drive(70, Thing(90, kind=kind), Thing(25, 70), seconds=5).quiet == quiet


def test_rolling_up_to_a_queue_while_braking_gently_gets_no_warning():
    log = drive(15, Thing(15, kind="vehicle"), driver=since(1.2, brakes_mps2=1.1))
    assert log.quiet
    assert log.closest_m < 2.5


@pytest.mark.parametrize("speed_kmh", [30, 50, 80])
def test_on_a_dry_road_the_partial_stage_is_enough(speed_kmh):
    log = drive(speed_kmh, Thing(speed_kmh * 1.3), seconds=7)
    assert log["brake_demand_mps2"].max() == 6
    assert log.closest_m > 0.7


@pytest.mark.parametrize("speed_kmh", [30, 50, 80])
def test_on_a_wet_road_it_finds_the_limit_and_brings_the_full_stage_forward(speed_kmh):
    wet = {"seconds": 8, "most_mps2": WET_MPS2}
    log = drive(speed_kmh, Thing(speed_kmh * 1.3), **wet)
    assert log.at(log.braked_s + 0.6)["brake_demand_mps2"] == 11
    assert log.closest_m > 0
    if speed_kmh > 30:
        one_stage = {"partial_needed_mmps2": 0}
        assert drive(speed_kmh, Thing(speed_kmh * 1.3), settings=one_stage, **wet).closest_m < 0


@pytest.mark.parametrize(("grip", "speed_kmh"), [(0.5, 80), (0.3, 50)])
def test_told_the_grip_it_warns_and_brakes_in_time(grip, speed_kmh):
    told = since(0, road_grip=grip)
    log = drive(speed_kmh, Thing(speed_kmh * 1.5), seconds=9, driver=told, most_mps2=9.8 * grip)
    assert log.braked_s - log.warned_s >= 0.9
    assert log.closest_m > 0.7


@pytest.mark.parametrize(("y_m", "quiet"), [(0.2, False), (0.4, True)])
def test_a_model_car_has_a_narrow_path(y_m, quiet):
    model = {
        "width_m": 0.3,
        "path_margin_mm": 150,
        "rear_axle_mm": 400,
        "aebs_min_speed_mmps": 1000,
    }
    log = drive(6, Thing(5, y_m=y_m), seconds=5, settings=model)
    assert log.quiet == quiet
    assert (log.closest_m > 0) != quiet
