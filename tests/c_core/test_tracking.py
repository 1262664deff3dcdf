"""What real radars get wrong, and what the core makes of it."""

import numpy as np
import pytest

from brakeguard import Ecu
from c_core.road import Thing, between, drive

sensor_stops = pytest.mark.filterwarnings("ignore:.*sensor_frame has stopped counting")


def approach(**more):
    return drive(60, Thing(70), **more)


def changed(**values):
    return lambda objects: [{**objects[0], **values}]


@pytest.fixture(scope="module")
def plain():
    return approach()


@pytest.mark.parametrize("reports", [1, 2, 3, 10])
@pytest.mark.parametrize(("speed_kmh", "gap_m"), [(100, 30), (100, 14), (50, 10), (30, 6)])
@pytest.mark.parametrize("jitter_m", [0, 0.05])
def test_a_lead_speed_of_zero_at_a_steady_range_is_not_believed(
    speed_kmh, gap_m, reports, jitter_m
):
    random = np.random.default_rng(reports)

    def spike(objects):
        range_m = objects[0]["range_m"] + random.uniform(-jitter_m, jitter_m)
        return changed(range_rate_mps=-speed_kmh / 3.6, range_m=range_m)(objects)

    sensor = between(2, 2 + 0.05 * reports, spike)
    assert drive(speed_kmh, Thing(gap_m, speed_kmh), seconds=4, sensor=sensor).quiet


@pytest.mark.parametrize("error_mps", [-1, -1.5, -2, -3, -5, -10])
@pytest.mark.parametrize("reports", [1, 2, 3])
def test_a_smaller_spike_in_range_rate_brakes_nothing(error_mps, reports):
    sensor = between(2, 2 + 0.05 * reports, changed(range_rate_mps=error_mps))
    assert drive(100, Thing(14, 100), seconds=4, sensor=sensor).braked_s is None


@sensor_stops
@pytest.mark.parametrize("counted", [True, False])
def test_one_wrong_report_held_over_many_ticks_counts_once(counted):
    ecu = Ecu("car")
    counter = {"sensor_frame": 1} if counted else {}
    for tick in range(1000):
        out = ecu.step(tick * 0.002, speed_kmh=80, range_m=12, range_rate_mps=-22, **counter)
        assert not out.warning_acoustic
        assert out.brake_demand_mps2 == 0


def test_an_object_seen_once_just_ahead_is_ignored():
    ghost = between(1, 1.05, lambda _: [{"range_m": 8, "range_rate_mps": -16.7}])
    assert drive(60, seconds=3, sensor=ghost).quiet


@pytest.mark.parametrize("rate_mps", [0, -3])
@pytest.mark.parametrize("range_m", [0.3, 1.0, 2.0])
def test_a_ghost_that_stays_at_the_bumper_is_ignored(range_m, rate_mps):
    random = np.random.default_rng(2)

    def ghost(_time_s, _objects):
        return [{"range_m": range_m + random.uniform(-0.02, 0.02), "range_rate_mps": rate_mps}]

    assert drive(3 * 3.6, sensor=ghost).quiet


@pytest.mark.parametrize("speed_kmh", [20, 50, 100])
def test_a_target_that_appears_late_is_braked_for_on_its_third_report(speed_kmh):
    hidden = between(0, 1, lambda _: [])
    log = drive(speed_kmh, Thing(speed_kmh / 3.6 * 1.7), seconds=2, sensor=hidden)
    assert log.braked_s == log.warned_s == log.first("warning_haptic") == pytest.approx(1.1)


@sensor_stops
def test_a_silent_sensor_is_a_fault_and_not_a_clear_road():
    log = drive(60, seconds=4, sensor=between(1, 3, lambda _: None))
    assert 1.3 <= log.first("failure_lamp") <= 1.45
    assert log.during("failure_lamp", 1.45, 3).all()
    assert not log.during("failure_lamp", 3, 4).any()


@sensor_stops
def test_a_sensor_that_falls_silent_during_braking_ramps_the_demand_down():
    braked_s = drive(120, Thing(120)).braked_s
    log = drive(120, Thing(120), sensor=between(braked_s + 0.1, 8, lambda _: None))
    assert log.at(braked_s + 0.4)["brake_demand_mps2"] == 11
    assert log.at(braked_s + 1)["brake_demand_mps2"] == 0
    assert np.diff(log["brake_demand_mps2"]).min() >= -0.2501


@pytest.mark.parametrize("lasting_s", [0.05, 0.15, 0.3])
@pytest.mark.parametrize("after_s", [0.05, 0.2, 0.8])
def test_the_demand_holds_through_a_dropout(plain, after_s, lasting_s):
    from_s = plain.braked_s + after_s
    log = approach(sensor=between(from_s, from_s + lasting_s, lambda _: []))
    assert np.array_equal(log["brake_demand_mps2"], plain["brake_demand_mps2"])


@pytest.mark.parametrize("speed_kmh", [10, 15, 25])
def test_the_demand_holds_when_the_last_two_metres_are_blind(speed_kmh):
    def blind(_time_s, objects):
        return [each for each in objects if each["range_m"] > 2]

    log = drive(speed_kmh, Thing(speed_kmh), sensor=blind)
    assert log.closest_m > 0
    assert log["speed_kmh"][-1] == 0


def test_the_demand_holds_when_the_lead_changes_id_and_slot_at_every_report(plain):
    def shuffled(time_s, objects):
        count = round(time_s * 20)
        return [{"range_m": None}] * (count % 7) + [{**objects[0], "id": count}]

    assert np.array_equal(
        approach(sensor=shuffled)["brake_demand_mps2"], plain["brake_demand_mps2"]
    )


def test_the_demand_holds_when_the_range_jumps_for_a_moment(plain):
    def further(objects):
        return changed(range_m=objects[0]["range_m"] + 20)(objects)

    log = approach(sensor=between(plain.braked_s + 0.2, plain.braked_s + 0.45, further))
    assert np.array_equal(log["brake_demand_mps2"], plain["brake_demand_mps2"])


@pytest.mark.parametrize("jump_m", [-20, 20])
def test_an_id_that_jumps_to_another_vehicle_invents_no_deceleration(jump_m):
    def other(time_s, objects):
        return [{**objects[time_s >= 2], "id": 7}]

    assert drive(100, Thing(45, 100), Thing(45 + jump_m, 95), seconds=5, sensor=other).quiet


def test_the_demand_holds_while_the_object_freezes(plain):
    frozen = []

    def freeze(objects):
        frozen.append(objects)
        return frozen[0]

    log = approach(sensor=between(plain.braked_s + 0.2, plain.braked_s + 0.55, freeze))
    assert np.array_equal(log["brake_demand_mps2"], plain["brake_demand_mps2"])


def test_own_speed_that_lags_in_steps_still_stops_the_car():
    ecu, speed, gap, decel, speeds = Ecu("car"), 60 / 3.6, 70.0, 0.0, [60 / 3.6] * 10
    for step in range(160):
        speeds.append(speed)
        reported = speeds[(step // 6) * 6] * 3.6
        out = ecu.step(
            step / 20,
            speed_kmh=reported,
            decel_mps2=decel + 0.5,
            range_m=gap,
            range_rate_mps=-speed,
        )
        decel = min(out.brake_demand_mps2, decel + 1.5, 9) if speed else 0
        speed = max(speed - decel / 20, 0)
        gap -= speed / 20
    assert speed == 0
    assert gap > 0.3


@pytest.mark.parametrize("seed", range(5))
def test_a_coarse_noisy_radar_neither_alarms_nor_misses(seed):
    random = np.random.default_rng(seed)

    def coarse(_time_s, objects):
        range_m = round((objects[0]["range_m"] + random.normal(0, 0.1)) / 0.2) * 0.2
        rate = round((objects[0]["range_rate_mps"] + random.normal(0, 0.1)) / 0.25) * 0.25
        return [{"range_m": range_m, "range_rate_mps": rate, "lateral_m": random.normal(0, 0.15)}]

    assert drive(100, Thing(14, 100), seconds=20, sensor=coarse).quiet
    assert drive(50, Thing(12, 50, decel_mps2=6, brakes_at_s=2), sensor=coarse).closest_m > 0
    assert approach(sensor=coarse).closest_m > 0.3
