"""The kinematics. Unless stated: 20 m/s, no delays, and no gap to keep."""

from fractions import Fraction

import pytest

from c_core.units.edges import last
from c_core.units.parts import (
    HALF_MS,
    HUGE,
    LONG_AGO_MS,
    QUARTER_MS,
    SECOND_MS,
    calibration,
    conflict,
    dirty,
    lib,
    new,
    read,
)


def observed(
    range_mm, own=20_000, own_decel=0, lead=0, lead_decel=0, noise_mmps=0, latency_ms=0, **meeting
):
    track = new("track", range_mm=range_mm, rate_mmps=lead - own, decel_mmps2=lead_decel)
    track.noise_mmps = noise_mmps
    scene, motion = dirty("scene"), new("motion", speed_mmps=own, decel_mmps2=own_decel)
    lib.bg_scene_observe(
        scene, track, conflict(**meeting), calibration(sensor_latency_ms=latency_ms), motion
    )
    return scene


def figures(scene):
    bodies = (read(body, "speed_mmps", "decel_mmps2") for body in (scene.own, scene.lead))
    return scene.gap_mm, scene.clears_ms, *bodies


def needed(range_mm, brake_delay_ms=0, stop_gap_mm=0, **more):
    return lib.bg_scene_needs(observed(range_mm, **more), brake_delay_ms, stop_gap_mm)


@pytest.mark.parametrize("range_mm", [0, -500])
def test_a_gap_that_has_closed_needs_everything(range_mm):
    assert (needed(range_mm, lead=20_000), needed(1, lead=20_000)) == (HUGE, 0)


def test_the_need_is_capped():
    assert needed(1, lead=10_000, lead_decel=5000) == HUGE


def test_the_need_allows_for_the_brakes_delay_and_the_gap_to_keep():
    assert needed(31_000, brake_delay_ms=HALF_MS, stop_gap_mm=1000) == 10_000
    assert needed(15_000, lead=10_000, brake_delay_ms=HALF_MS) == 5000
    assert needed(25_500, own_decel=4000, brake_delay_ms=HALF_MS) == 18_000**2 // 32_000


def test_whoever_stops_during_the_delay_stays_there():
    assert needed(39_000, lead=4000, lead_decel=8000, brake_delay_ms=SECOND_MS) == 10_000
    stops = {"own": 4000, "own_decel": 8000, "brake_delay_ms": SECOND_MS}
    assert (needed(1001, **stops), needed(1000, **stops)) == (0, HUGE)


@pytest.mark.parametrize(
    ("own", "lead", "decel"),
    [
        (45_000, 20_000, 10_000),
        (46_000, 12_000, 12_000),
        (20_000, 20_000, 4000),
        (9000, 20_000, 4000),
    ],
)
def test_behind_a_braking_lead_the_gap_is_least_when_the_speeds_meet_or_we_stop(own, lead, decel):
    closing, lead_stops_mm = own - lead, Fraction(lead**2, 2 * decel)
    turning_mm = lead_stops_mm * closing / lead if closing > 0 else 20_000
    for percent in (50, 90, 95, 97, 98, 99, 101, 102, 103, 105, 110, 200):
        gap_mm = int(turning_mm * percent / 100)
        if closing > 0 and percent < 100:
            exact = decel + Fraction(closing**2, 2 * gap_mm)
        else:
            exact = own**2 / (2 * (gap_mm + lead_stops_mm))
        assert needed(gap_mm, own=own, lead=lead, lead_decel=decel) == int(exact)


@pytest.mark.parametrize(("closing", "expected"), [(1, HUGE), (0, 20_000**2 // (2 * 49_000))])
def test_inside_the_gap_to_keep_any_closing_needs_everything(closing, expected):
    assert needed(1000, lead=20_000 - closing, lead_decel=4000, stop_gap_mm=2000) == expected


def test_so_it_does_exactly_at_that_gap_behind_a_steady_lead():
    assert needed(2000, lead=19_999, stop_gap_mm=2000) == HUGE


def test_a_standing_lead_needs_the_same_whatever_is_left_of_its_deceleration():
    assert [needed(20_000, lead_decel=mmps2) for mmps2 in (0, 1, 5000)] == [10_000] * 3


def test_a_lead_that_pulls_away_and_stops_beyond_1_km_counts_as_stopping_there():
    assert needed(1, lead=50_000, lead_decel=1000) == 20_000**2 // (2 * 1_000_000)


def test_a_lead_that_will_not_stop_within_1_km_is_matched():
    assert needed(50_000, own=30_000, lead=30_000, lead_decel=400) == 400


def test_nobody_is_expected_to_speed_up():
    rising = {"own_decel": -3000, "lead_decel": -3000, "brake_delay_ms": SECOND_MS}
    assert needed(10_100, lead=10_000, **rising) == 500_000
    assert needed(10_101, lead=10_000, **rising | {"brake_delay_ms": 0}) == 10**8 // 20_202


@pytest.mark.parametrize(
    ("decel", "believed"),
    [(999, 0), (1000, 0), (1001, 2), (1500, 1000), (2000, 2000), (3000, 3000)],
)
def test_a_leads_braking_is_discounted_by_ten_times_its_noise(decel, believed):
    noisy = needed(20_000, lead=10_000, lead_decel=decel, noise_mmps=100)
    assert noisy == needed(20_000, lead=10_000, lead_decel=believed)


def test_a_report_is_brought_forward_by_the_sensors_latency():
    late = observed(22_500, lead=10_000, own_decel=4000, latency_ms=QUARTER_MS)
    assert figures(late) == (20_000, LONG_AGO_MS, (20_000, 4000), (11_000, 0))
    late = observed(13_500, lead=10_000, lead_decel=4000, latency_ms=QUARTER_MS)
    assert figures(late) == (11_000, LONG_AGO_MS, (20_000, 0), (9000, 4000))


def test_rolling_back_counts_as_standing():
    assert figures(observed(0, own=-1000)) == (0, LONG_AGO_MS, (0, 0), (0, 0))


def test_what_comes_towards_us_is_a_wall_that_we_reach_sooner():
    assert figures(observed(9000, lead=-2000)) == (9000, LONG_AGO_MS, (22_000, 0), (0, 0))


@pytest.mark.parametrize(("clears_ms", "left_ms"), [(2250, 2000), (LONG_AGO_MS, LONG_AGO_MS)])
def test_a_way_takes_the_place_of_the_track(clears_ms, left_ms):
    more = {"way_mm": 30_000, "clears_ms": clears_ms, "latency_ms": QUARTER_MS}
    scene = observed(9, lead=7000, lead_decel=900, own_decel=-500, **more)
    assert figures(scene) == (25_000, left_ms, (20_000, 0), (0, 0))


def test_a_varied_scene_differs_only_in_its_decelerations():
    varied = dirty("scene")
    lib.bg_scene_vary(varied, observed(9000, lead=5000), 100, 200)
    assert figures(varied) == (9000, LONG_AGO_MS, (20_000, 100), (5000, 200))


@pytest.mark.parametrize(
    ("way_mm", "expected"),
    [(25_000, 0), (20_000, 0), (19_999, 2), (15_000, 10_000), (10_001, 19_998), (8000, 25_000)],
)
def test_for_a_vehicle_that_clears_in_1_s_it_is_enough_to_come_late(way_mm, expected):
    assert needed(0, way_mm=way_mm, clears_ms=SECOND_MS) == expected


def test_coming_late_allows_for_the_delay_and_the_gap_to_keep():
    late = {"clears_ms": HALF_MS + QUARTER_MS, "brake_delay_ms": QUARTER_MS, "stop_gap_mm": 1000}
    assert needed(0, way_mm=15_000, **late) == 2 * 1000 * 4


@pytest.mark.parametrize(("clears_ms", "counted_ms"), [(-50, 100), (29_999, 8000)])
def test_the_time_to_clear_counts_from_100_ms_to_8_s(clears_ms, counted_ms):
    def is_in_time(way_mm):
        return needed(0, way_mm=way_mm, clears_ms=clears_ms, own=10_240) == 0

    reached_mm = 10 * lib.bg_seconds_q(counted_ms)
    assert last(is_in_time, 100_000, 1) == pytest.approx(reached_mm, abs=counted_ms // 200)


def test_contact_is_near_if_we_keep_our_speed_and_the_lead_keeps_braking():
    def closes(gap_mm):
        scene = observed(gap_mm, lead=8000, lead_decel=4000, own_decel=9000)
        return lib.bg_scene_closes(scene, HALF_MS)

    assert last(closes, 0, 20_000) == 10_000 - 3500
