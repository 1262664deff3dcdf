"""Vehicles that cross. Unless stated: we are 1.8 m wide at 10 m/s, and it crosses 1 s ahead."""

import cmath
import math

import pytest

from c_core.units.edges import last
from c_core.units.parts import (
    CLEARS,
    MAY_YIELD,
    ON_COURSE,
    OUT_OF_PATH,
    UNKNOWN,
    calibration,
    conflict,
    lib,
    new,
    read,
)

# Half its length and half our width: it touches our front when its centre is this far aside.
REACH_MM = 2200 + 900

either_side = pytest.mark.parametrize("side", [1, -1])


def met(y_mm, velocity, range_mm=10_000, own=10_000, **motion):
    found = conflict(reason=OUT_OF_PATH)
    mover = new("mover", y_mm=round(y_mm), x_mmps=round(velocity.real), y_mmps=round(velocity.imag))
    track = new("track", range_mm=round(range_mm))
    lib.bg_crossing_meet(
        found, mover, track, calibration(), new("motion", speed_mmps=own, **motion)
    )
    return found


def square(aside_mm, side=1, mmps=16_000, **more):
    return met(side * aside_mm, -side * mmps * 1j, **more)


@either_side
def test_the_way_ends_at_its_side_and_is_clear_once_its_tail_has_passed(side):
    found = square(16_000 - REACH_MM, side)
    assert read(found, "reason", "holds", "way_mm", "clears_ms") == (CLEARS, True, 10_000, 1000)
    assert square(39_000, side, 4000).clears_ms == 8000


@either_side
@pytest.mark.parametrize(
    ("test", "spare_mm"),
    [(lambda found: found.reason == ON_COURSE, -300), (lambda found: found.holds, 1000)],
)
def test_it_is_met_from_its_tail_to_where_it_would_strike_our_bonnet(test, spare_mm, side):
    """At 11.2 m/s our front and bonnet take a quarter of a second to cross its lane."""

    def is_met(aside_mm):
        return test(square(aside_mm, side, range_mm=11_200, own=11_200))

    assert last(is_met, 16_000, 0) == 16_000 - REACH_MM - spare_mm
    assert last(is_met, 16_000, 40_000) == 16_000 + 4000 + REACH_MM + spare_mm
    assert square(0, side).reason == CLEARS


@pytest.mark.parametrize(("own", "gained_mm"), [(1000, 16_000), (2801, 16_000 * 1023 // 1024)])
def test_we_count_as_in_its_lane_for_a_second_at_most(own, gained_mm):
    found_mm = last(lambda mm: square(mm, range_mm=1000, own=own).holds, 16_000, 40_000)
    reached_mm = 16_000 * lib.bg_seconds_q(10**6 // own) // 1024
    assert found_mm == reached_mm + gained_mm + REACH_MM + 1000


def test_it_may_yield_while_ordinary_braking_stops_it_short():
    slow = {"mmps": 9600, "range_mm": 24_000}
    assert (
        last(lambda mm: square(mm, **slow).reason == ON_COURSE, 22_000, 26_000)
        == REACH_MM + 9600**2 // 4600
    )
    assert square(26_000, **slow).reason == MAY_YIELD


def test_nothing_is_foreseen_beyond_4_s():
    def is_foreseen(own):
        return square(32_000, mmps=8000, range_mm=32_000, own=own).reason != CLEARS

    assert last(is_foreseen, 9000, 7000) == 8001


def test_in_its_lane_we_start_no_braking_but_go_on_with_one():
    assert last(lambda mm: square(1000, range_mm=mm).reason == ON_COURSE, 100, -500) == 0
    assert read(square(1000, range_mm=-500), "reason", "holds", "way_mm") == (CLEARS, True, 0)


def test_a_lane_behind_our_front_or_one_that_our_arc_never_reaches_is_not_met():
    assert square(1000, range_mm=-5000).way_mm == UNKNOWN
    assert square(16_000, curvature=8192).way_mm == UNKNOWN


@either_side
@pytest.mark.parametrize(
    ("yaw_mdps", "heading_q", "is_met"),
    [
        (5000, -886 + 513j, True),
        (5000, -887 + 511j, False),
        (5001, -1008 + 180j, True),
        (5001, -1009 + 174j, False),
    ],
)
def test_we_must_enter_its_lane_at_30_degrees_or_in_a_turn_at_10(yaw_mdps, heading_q, is_met, side):
    velocity = 64 * complex(heading_q.real, side * heading_q.imag)
    assert (met(0, velocity, 30_000, yaw_rate_mdps=side * yaw_mdps).way_mm != UNKNOWN) == is_met


def test_a_vehicle_that_stands_has_no_lane_to_come_along():
    assert met(0, 0j).reason != ON_COURSE


def test_our_front_runs_inside_our_axis_by_half_a_radian_at_most():
    def way_mm(pivot_mm):
        return square(9000, range_mm=2000, curvature=8192, pivot_mm=pivot_mm).way_mm

    assert way_mm(3500) < way_mm(4096) == way_mm(9000)


def walked(centre, heading, curvature, pivot_mm):
    """Our front's way until it is in the lane, a centimetre at a time: its place and heading."""
    slip = math.asin(curvature * pivot_mm)
    place, way_mm = 0j, 0
    edge_mm = 900 + 900 * abs(heading.real)
    while abs(((place - centre) / heading).imag) > edge_mm:
        place += cmath.rect(10, slip + curvature * way_mm)
        way_mm += 10
    return place, cmath.rect(1, slip + curvature * way_mm)


@either_side
@pytest.mark.parametrize("pivot_mm", [0, 3584])
@pytest.mark.parametrize(
    ("centre", "degrees", "radius_mm"),
    [
        (30_000 + 5000j, 180, 16_384),
        (25_000 + 12_000j, 225, 65_536),
        (4000 + 14_000j, -45, -65_536),
        (12_000 + 18_000j, -90, 32_768),
    ],
)
def test_on_an_arc_and_at_any_angle_it_agrees_with_a_walk(
    centre, degrees, radius_mm, pivot_mm, side
):
    heading = cmath.rect(1, math.radians(degrees))
    place, facing = walked(centre, heading, 1 / radius_mm, pivot_mm)
    entry, ahead_mm = facing / heading, ((place - centre) / heading).real
    reach_mm = 2200 + 900 * abs(entry.imag)
    range_mm = centre.real - 2200 * abs(heading.real) - 900 * abs(heading.imag)
    motion = {"curvature": side * 2**26 // radius_mm, "pivot_mm": pivot_mm, "yaw_rate_mdps": 9000}

    def at(mmps):
        velocity = complex(heading.real, side * heading.imag) * mmps
        return met(side * centre.imag, velocity, range_mm, **motion)

    assert at(10_000).way_mm == pytest.approx(abs(place), abs=70)
    assert at(10_000).clears_ms == pytest.approx((ahead_mm + reach_mm) / 10, abs=12)
    arrival_s, inside_mm = abs(place) / 10_000, 2800 / abs(entry.imag)
    quickest = (ahead_mm + reach_mm + 1000) / arrival_s
    slowest = min(
        (ahead_mm - reach_mm - 1000 + inside_mm * entry.real) / (arrival_s + inside_mm / 10_000),
        (ahead_mm - reach_mm - 1000) / arrival_s,
    )
    middle = round(ahead_mm / arrival_s)
    assert last(lambda mmps: at(mmps).holds, middle, 90_000) == pytest.approx(quickest, rel=0.02)
    assert last(lambda mmps: at(mmps).holds, middle, 800) == pytest.approx(slowest, rel=0.03)


def test_so_does_a_long_vehicle_whose_front_swings_far():
    place, _ = walked(17_000 + 0j, -1j, 1 / 32_768, 9984)
    found = square(9000, range_mm=16_100, curvature=2048, pivot_mm=9984)
    assert found.way_mm == pytest.approx(abs(place), abs=40)
