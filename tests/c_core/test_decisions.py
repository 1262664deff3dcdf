"""When the AEBS warns and brakes for vehicles, and how a braking ends."""

import numpy as np
import pytest

from c_core.road import Thing, between, drive, since


def parked(speed_kmh, ttc_s=5.0, **more):
    return Thing(speed_kmh / 3.6 * ttc_s, **more)


@pytest.mark.parametrize("speed_kmh", [10, 20, 40, 60, 80, 100, 130])
def test_stops_short_of_a_stationary_car_after_a_warning(speed_kmh):
    log = drive(speed_kmh, parked(speed_kmh, 6), seconds=10)
    assert log.braked_s - log.warned_s >= 0.9
    assert log.closest_m > 0.3
    assert log["speed_kmh"][-1] == 0


def test_brakes_at_top_speed():
    log = drive(250, parked(250, 4.2), seconds=4)
    assert log.warned_s < log.braked_s < 2


@pytest.mark.parametrize(("speed_kmh", "lead_kmh"), [(30, 20), (60, 20), (130, 60), (80, 67)])
def test_slows_behind_a_moving_lead_and_lets_go(speed_kmh, lead_kmh):
    log = drive(speed_kmh, Thing((speed_kmh - lead_kmh) / 3.6 * 5, lead_kmh))
    assert log.braked_s - log.warned_s >= 0.9
    assert log.closest_m > 0.3
    assert log["brake_demand_mps2"][-1] == 0


@pytest.mark.parametrize("decel_mps2", [2, 4, 6, 8])
@pytest.mark.parametrize(("speed_kmh", "gap_m"), [(50, 12), (50, 40), (80, 20)])
def test_avoids_a_braking_lead(speed_kmh, gap_m, decel_mps2):
    lead = Thing(gap_m, speed_kmh, decel_mps2=decel_mps2, brakes_at_s=1)
    log = drive(speed_kmh, lead, seconds=16)
    assert 1 < log.warned_s <= log.braked_s
    assert log.closest_m > 0


def test_picks_the_threat_among_eight_objects():
    roadside = [Thing(20 + 8 * n, y_m=3.5 * (-1) ** n) for n in range(6)]
    log = drive(50, parked(50), *roadside, Thing(90, 60), sensor=lambda _, seen: seen[::-1])
    assert log.braked_s == pytest.approx(drive(50, parked(50)).braked_s, abs=0.011)


def test_warning_modes_come_in_the_calibrated_order():
    log = drive(80, parked(80, 7), vehicle="truck")
    assert log.first("warning_optical") - log.warned_s == pytest.approx(0.2, abs=0.011)
    assert log.first("warning_haptic") - log.warned_s == pytest.approx(0.6, abs=0.011)
    assert log.braked_s - log.warned_s >= 1.5


@pytest.mark.parametrize("speed_kmh", [80, 100, 120])
def test_a_truck_never_brakes_before_three_seconds_to_collision(speed_kmh):
    log = drive(speed_kmh, parked(speed_kmh, 7), vehicle="truck")
    assert log.at(log.braked_s)["gap_m"] / (speed_kmh / 3.6) <= 3.0


def test_holds_at_standstill_then_releases_on_a_ramp():
    log = drive(30, parked(30, 3))
    stopped_s = log["time_s"][log["speed_kmh"] == 0][0]
    assert np.all(log.during("brake_demand_mps2", stopped_s + 0.4, stopped_s + 1.9) == 3)
    assert not log.during("warning_acoustic", stopped_s + 0.1, 8).any()
    assert log.at(stopped_s + 2.2)["brake_demand_mps2"] == 0
    assert np.diff(log["brake_demand_mps2"]).min() >= -0.2501


def test_a_lead_that_seems_to_creep_off_does_not_end_the_hold():
    def creeping(objects):
        return [{**objects[0], "range_rate_mps": 1.0}]

    plain = drive(30, parked(30, 3))
    stopped_s = plain["time_s"][plain["speed_kmh"] == 0][0]
    log = drive(30, parked(30, 3), sensor=between(stopped_s, 8, creeping))
    assert np.array_equal(log["brake_demand_mps2"], plain["brake_demand_mps2"])


def test_the_driver_can_drive_off_from_the_hold():
    log = drive(30, parked(30, 3), driver=since(3.8, accelerator_pct=15))
    assert log.at(3.79)["brake_demand_mps2"] == 3
    assert log.at(4.0)["brake_demand_mps2"] == 0


def test_releases_smoothly_when_the_lead_leaves_the_lane():
    braked_s = drive(100, Thing(70, 30)).braked_s
    log = drive(100, Thing(70, 30, across_mps=4, crosses_at_s=braked_s))
    assert log.braked_s == braked_s
    assert log.at(braked_s + 1.3)["brake_demand_mps2"] == 0
    assert log["speed_kmh"][-1] > 55
    assert np.diff(log["brake_demand_mps2"]).min() >= -0.2501


def test_releases_smoothly_when_the_lead_pulls_away():
    braked_s = drive(70, Thing(50, 30)).braked_s
    log = drive(70, Thing(50, 30, decel_mps2=-5, brakes_at_s=braked_s))
    assert log.at(braked_s + 1.6)["brake_demand_mps2"] == 0
    assert log["speed_kmh"][-1] > 30
    assert np.diff(log["brake_demand_mps2"]).min() >= -0.2501


@pytest.mark.parametrize("decel_mps2", [3, 5, 7])
def test_a_driver_who_brakes_enough_gets_no_warning(decel_mps2):
    speed = 50 / 3.6
    stop_m = speed**2 / (2 * decel_mps2) + speed * decel_mps2 / 80
    driver, hidden = since(0, brakes_mps2=decel_mps2), between(0, 0.4, lambda _: [])
    log = drive(50, Thing(stop_m + 2.5), driver=driver, sensor=hidden)
    assert log.quiet
    assert 2 < log.closest_m < 3


def test_tops_up_a_driver_who_brakes_too_little():
    weak = since(0.5, brakes_mps2=2.5, pedal_force_n=55)
    assert drive(80, Thing(75), driver=weak, obeys=False).closest_m < 0
    log = drive(80, Thing(75), driver=weak)
    assert log.warned_s < log.braked_s
    assert log.closest_m > 0.3


@pytest.mark.parametrize("speed_kmh", [30, 100, 180])
def test_close_following_at_equal_speed_is_left_alone(speed_kmh):
    assert drive(speed_kmh, Thing(0.5 * speed_kmh / 3.6, speed_kmh)).quiet


def test_oncoming_traffic_in_the_next_lane_is_left_alone():
    assert drive(125, Thing(290, -125, y_m=3.5), seconds=5).quiet


def test_reversing_is_left_alone():
    assert drive(-15, Thing(1.5, -25), seconds=2).quiet


def test_creeping_at_a_small_gap_is_left_alone():
    random = np.random.default_rng(1)

    def noisy(_time_s, objects):
        return [{**objects[0], "range_rate_mps": random.choice([0, 0, -0.25, -0.5, -1.4, 0.25])}]

    for speed_kmh in (0, 2, 5):
        assert drive(speed_kmh, Thing(1, speed_kmh), sensor=noisy).quiet


def test_does_nothing_when_not_fitted():
    log = drive(50, parked(50), settings={"aebs": "off"})
    assert log.quiet
    assert not log["failure_lamp"].any()
