"""Which objects are in the path: curves, cut-ins, cut-outs and people who cross."""

import math

import pytest

from c_core.road import Thing, drive

SIDE_M = 1.815 / 2
WALKING_MPS = 5 / 3.6

with_and_without_lateral_rate = pytest.mark.parametrize("lateral_rate", [True, False])
known_or_not = pytest.mark.parametrize("known", [True, False])


def on_curve(radius_m, along_m, outside_m=0.0):
    angle, reach = along_m / radius_m, radius_m + math.copysign(outside_m, radius_m)
    return Thing(reach * math.sin(angle), y_m=radius_m - reach * math.cos(angle))


def turning(speed_kmh, radius_m):
    return lambda _time_s: math.degrees(speed_kmh / 3.6 / radius_m)


def crossing(speed_kmh, across_mps, kind, aim_m=0.0, **more):
    """Someone who reaches `aim_m` when we would reach them, in 4 s."""
    return Thing(speed_kmh / 3.6 * 4, 0, aim_m - 4 * across_mps, across_mps, kind=kind, **more)


def hit(log, reach_m):
    return any(
        -0.5 < row["gap_m"] <= 0 and abs(row["side_m"]) < SIDE_M + reach_m for row in log.rows
    )


@with_and_without_lateral_rate
@pytest.mark.parametrize("radius_m", [125, -125, 40])
def test_brakes_for_a_car_on_the_curve_and_not_for_one_outside_it(radius_m, lateral_rate):
    how = {"yaw_dps": turning(50, radius_m), "obeys": False, "lateral_rate": lateral_rate}
    how["settings"] = {"rear_axle_mm": 0}  # this point mass turns about its bumper
    log = drive(50, on_curve(radius_m, 55), seconds=5, **how)
    assert log.braked_s == pytest.approx(drive(50, Thing(55)).braked_s, abs=0.15)
    assert drive(50, on_curve(radius_m, 55, outside_m=3), seconds=5, **how).quiet


@pytest.mark.parametrize(("radius_m", "late_s"), [(125, 0.15), (40, 0.6)])
def test_a_rear_axle_that_is_wrong_by_3500_mm_delays_that_only_on_a_tight_bend(radius_m, late_s):
    log = drive(50, on_curve(radius_m, 55), seconds=5, yaw_dps=turning(50, radius_m))
    assert log.braked_s <= drive(50, Thing(55)).braked_s + late_s


@with_and_without_lateral_rate
@pytest.mark.parametrize("vehicle", ["car", "truck"])
@pytest.mark.parametrize("pulse_at_s", [1.0, 2.0, 2.5, 3.0, 3.5, 4.0, 4.5])
def test_a_yaw_pulse_between_parked_cars_does_nothing(pulse_at_s, vehicle, lateral_rate):
    def pulse(time_s):
        return 3.0 if pulse_at_s <= time_s < pulse_at_s + 0.2 else 0.0

    cars = Thing(120, y_m=3.1), Thing(120, y_m=-3.1)
    how = {"vehicle": vehicle, "seconds": 6, "lateral_rate": lateral_rate}
    assert drive(80, *cars, yaw_dps=pulse, **how).quiet
    # The same from a faulty yaw sensor, while the vehicle keeps straight.
    assert drive(80, *cars, driver=lambda time_s: {"yaw_rate_dps": pulse(time_s)}, **how).quiet


@pytest.mark.parametrize(
    ("y_m", "brakes"), [(1.5, True), (-1.5, True), (1.9, False), (-1.9, False)]
)
def test_brakes_only_for_a_car_that_overlaps(y_m, brakes):
    assert drive(50, Thing(55, y_m=y_m)).quiet != brakes


@with_and_without_lateral_rate
def test_brakes_for_a_slow_car_that_cuts_in(lateral_rate):
    cutter = Thing(36, 40, y_m=3.5, across_mps=-1.5, crosses_at_s=0.5, stops_at_m=0)
    log = drive(80, cutter, lateral_rate=lateral_rate)
    assert log.braked_s is not None
    assert log.closest_m > 0


def test_a_cut_in_at_our_speed_does_nothing():
    assert drive(100, Thing(8, 100, y_m=3.5, across_mps=-1.5, stops_at_m=0)).quiet


@with_and_without_lateral_rate
def test_a_lead_that_turns_off_in_time_does_nothing(lateral_rate):
    lead = Thing(42, 10, across_mps=-1.5, crosses_at_s=1.2)
    assert drive(40, lead, lateral_rate=lateral_rate).quiet


def test_brakes_for_a_stationary_car_revealed_by_a_lead_that_swerves():
    def hiding(_time_s, objects):
        return objects if abs(objects[1]["lateral_m"]) > 1 else objects[1:]

    lead = Thing(20, 70, across_mps=2.5, crosses_at_s=2, stops_at_m=3.5)
    log = drive(70, Thing(85), lead, sensor=hiding)
    assert log.braked_s > 2.4
    assert log.closest_m > 0


@known_or_not
@with_and_without_lateral_rate
@pytest.mark.parametrize("speed_kmh", [10, 20, 40, 60])
@pytest.mark.parametrize(
    ("kind", "across_kmh", "reach_m"),
    [("pedestrian", 5, 0.25), ("pedestrian", -8, 0.25), ("bicycle", 15, 0.95)],
)
def test_avoids_someone_who_crosses(kind, across_kmh, reach_m, speed_kmh, lateral_rate, known):
    person = crossing(speed_kmh, across_kmh / 3.6, kind if known else None)
    log = drive(speed_kmh, person, lateral_rate=lateral_rate)
    assert log.warned_s <= log.braked_s
    assert not hit(log, reach_m)


@known_or_not
@with_and_without_lateral_rate
@pytest.mark.parametrize("speed_kmh", [20, 40, 60, 80])
@pytest.mark.parametrize("side", [1, -1])
def test_ignores_a_pedestrian_who_stops_at_the_kerb(side, speed_kmh, lateral_rate, known):
    kind, kerb_m = "pedestrian" if known else None, -side * (SIDE_M + 1.5)
    person = crossing(speed_kmh, side * WALKING_MPS, kind, stops_at_m=kerb_m)
    assert drive(speed_kmh, person, seconds=5, lateral_rate=lateral_rate).quiet


@known_or_not
@with_and_without_lateral_rate
@pytest.mark.parametrize("speed_kmh", [20, 40, 60])
@pytest.mark.parametrize(
    ("kind", "across_kmh", "aim_m"),
    [("pedestrian", 5, 1.9), ("pedestrian", 5, -2), ("bicycle", 15, 3), ("bicycle", 15, -3)],
)
def test_ignores_someone_who_will_have_cleared_or_not_arrived(
    kind, across_kmh, aim_m, speed_kmh, lateral_rate, known
):
    person = crossing(speed_kmh, across_kmh / 3.6, kind if known else None, aim_m)
    assert drive(speed_kmh, person, seconds=5, lateral_rate=lateral_rate).quiet


@known_or_not
@pytest.mark.parametrize("gap_m", [0.8, 1.0])
def test_releases_for_a_pedestrian_who_stops_late(gap_m, known):
    kind = "pedestrian" if known else None
    log = drive(70, crossing(70, WALKING_MPS, kind, stops_at_m=-SIDE_M - gap_m))
    assert log.braked_s is not None
    assert log["speed_kmh"][-1] > 20


def test_brakes_for_a_pedestrian_standing_in_the_path_and_not_beside_it():
    assert drive(50, Thing(55, y_m=1.0, kind="pedestrian")).closest_m > 0.3
    assert drive(50, Thing(55, y_m=1.5, kind="pedestrian")).quiet
