"""Where an approach starts and ends, exactly at the edges."""

import math

import numpy as np
import pytest
from pytest import approx

from brakeguard.model.outlines import Outline
from brakeguard.rules import approach
from brakeguard.rules.motion import motion
from brakeguard.rules.tracks import Track
from host.rules.builders import signal
from host.rules.edges.scenes import TINY, approaching, case_of, moving

SECONDS = [0, 1, 2, 3, 4]


def test_the_test_starts_at_the_last_row_with_its_range_up_to_the_nearest():
    assert approach.at_range(120)(moving(SECONDS, [130, 120, 119, 50, 140])) == 1
    assert approach.at_range(120)(moving(SECONDS, [140, 130, 120, 150, 160])) == 2


@pytest.mark.parametrize(("range_m", "start_s"), [(40, 1), (39.9996, 1), (39.999, 0)])
def test_or_with_4_s_to_collision_within_rounding(range_m, start_s):
    assert approach.at_time_to_collision(moving(SECONDS, [50, range_m, 30, 20, 10])) == start_s


def test_without_any_row_under_4_s_it_starts_at_the_nearest_to_it():
    assert approach.at_time_to_collision(moving(SECONDS, [70, 60, 50, 60, 70])) == 2


@pytest.mark.parametrize(("again_s", "start_s"), [(1.49, 1.49), (1.5, 0)])
def test_noise_may_lift_the_time_to_collision_again_for_half_a_second(again_s, start_s):
    times_s = [0, 1, again_s, again_s + 0.1, 3, 4]
    assert approach.at_time_to_collision(moving(times_s, [50, 39, 40, 38, 20, 10])) == start_s


@pytest.mark.parametrize(("range_m", "start_s"), [(0, 0), (TINY, 3)])
def test_the_approach_is_the_stretch_that_covers_most_ground_before_contact(range_m, start_s):
    scene = moving(range(7), [50, 39, -1, 50, 30, range_m, -20])
    assert approach.at_time_to_collision(scene) == start_s


def ended(*ends_s, start_s=1.0):
    scene = moving(SECONDS, [50, 40, 30, 20, 10])
    found = approach._ended(case_of(None), scene, start_s, None, list(ends_s))
    return found.end_s, found.finished


def test_an_end_counts_from_the_start_until_just_after_the_recording():
    assert ended(1, 3) == (1, True)
    assert ended(1 - TINY) == ended(4.2 + TINY) == (4, False)
    assert ended(4.2) == (4.2, True)
    assert ended(start_s=5) == (5, False)


def test_the_recording_is_as_long_as_its_shorter_channel():
    scene = motion(signal([0, 9], [36, 36]), Track(signal([0, 4], [90, 50]), None, None, ""))
    assert approach._ended(case_of(None), scene, 1, None, []).end_s == 4


@pytest.mark.parametrize(("kmh", "end_kmh"), [(1, 1), (0.5, 0)])
def test_a_crawl_at_the_end_is_a_standstill(kmh, end_kmh):
    assert approaching(moving(SECONDS, 9, kmh)).end_speed_kmh == end_kmh


def test_a_contact_has_some_speed_and_a_miss_no_negative_range():
    assert approaching(moving(SECONDS, 0, 0), contact=True).impact_speed_kmh == 0.1
    assert approaching(moving(SECONDS, [9, 9, 5, -1, 3])).least_range_m == 0


@pytest.mark.parametrize(("end_s", "notes"), [(4.2, 0), (4.2 + TINY, 1)])
def test_an_end_after_the_target_was_lost_is_noted(end_s, notes):
    assert len(approaching(moving(SECONDS, 9), end_s=end_s).assumptions) == notes


@pytest.mark.parametrize(
    ("own_kmh", "target_kmh", "matched_s"),
    [
        (0.5, 0, 3),
        (0.5 + TINY, 0, None),
        (0, -1 + TINY, 3),
        (0, -1, None),
        (1 - TINY, 1, 3),
        (1, 1, None),
    ],
)
def test_the_speeds_match_when_both_estimates_agree(own_kmh, target_kmh, matched_s):
    """The figures are over the target's steady 16 km/h. At the start itself they match too."""
    own, target = np.array([9, 0, 9, own_kmh]), np.array([0, 0, 0, target_kmh])
    assert approach._matched_s(moving([0, 1, 2, 3], 9, 16 + own, 16 + target), 1) == matched_s


@pytest.mark.parametrize(
    ("own_kmh", "target_kmh", "over"),
    [(25 - TINY, 30, True), (25, 30, False), (0.5, 0, True), (0.5 + TINY, 0, False)],
)
def test_a_braking_lead_is_outbraked_at_half_the_speed_and_no_closing(own_kmh, target_kmh, over):
    scene = moving([0, 1, 2, 3], 9, [50, 50, 50, own_kmh], [50, 50, 0, target_kmh])
    assert approach._outbraked_s(scene, 0) == (3 if over else None)


@pytest.mark.parametrize(
    ("lateral_m", "contact_s"),
    [
        ([9, 9, 1, 9, 9], 2),
        ([1, 1, 1 + TINY, 9, 9], None),
        ([9, 9, 9, -1, 9], 3),
        ([9, 9, 9, 9, 1], None),
    ],
)
def test_outlines_that_touch_are_in_contact(lateral_m, contact_s):
    scene = moving(SECONDS, [20, 10, 0, -10, -10 - TINY], lateral_m=lateral_m)
    assert approach._overlap_s(scene, Outline(1, 10), 1) == contact_s


def test_outlines_may_touch_between_rows():
    scene = moving(SECONDS, [25, 15, 5, -5, -15], lateral_m=[9, 9, 0, 2, 9])
    assert approach._overlap_s(scene, Outline(1, 1), 1) == 2.5


@pytest.mark.parametrize(("range_m", "contact_s"), [(0, 3), (0.5, None)])
def test_a_target_may_step_in_while_the_range_stays_at_zero(range_m, contact_s):
    scene = moving(SECONDS, [20, 10, 0, range_m, 0], lateral_m=[9, 9, 9, 1, 9])
    assert approach._overlap_s(scene, Outline(1, 1), 1) == contact_s


@pytest.mark.parametrize("side", [1, -1])
def test_a_target_has_cleared_the_path_beyond_its_reach(side):
    scene = moving(SECONDS, 9, lateral_m=side * np.array([3, 0, -1, -1 - TINY, -2]))
    assert approach._cleared_s(scene, 0, 1) == 3


@pytest.mark.parametrize(("own_kmh", "ttc_s"), [(0.5, 72), (0, math.inf), (-0.5, math.inf)])
@pytest.mark.parametrize("range_m", [10, 0])
def test_only_a_closing_gap_has_a_time_to_collision(own_kmh, ttc_s, range_m):
    scene = moving(SECONDS, range_m, own_kmh)
    expected = ttc_s if range_m or math.isinf(ttc_s) else 0
    assert (scene.ttc_s[2], scene.ttc_at(2)) == approx((expected, expected))


@pytest.mark.parametrize(
    ("left_m", "kmh", "reached_s"), [(0.049, 3 + TINY, 1), (0.051, 4, None), (0.04, 3, None)]
)
def test_a_recording_that_ends_near_and_closing_ends_in_contact(left_m, kmh, reached_s):
    times_s = np.array([0, 0.75, 1])
    assert moving(times_s, left_m + kmh / 3.6 * (1 - times_s), kmh).reached_s == reached_s


def test_one_that_ends_50_mm_short_or_has_just_slowed_to_3_kmh_does_not():
    assert moving([0, 1 / 128], [0.05 + 1 / 128, 0.05], 3.6).reached_s is None
    assert moving([0, 0.01], [0.04, 0.03], [4, 3]).reached_s is None


@pytest.mark.parametrize(("then_m", "reached_s"), [(0, 1), (0.5, None)])
def test_a_range_that_stays_at_zero_for_500_ms_outvotes_the_speeds(then_m, reached_s):
    assert moving([0.5, 0.75, 1, 1.5, 1.55], [9, 9, 0, then_m, 9], 1).reached_s == reached_s


def followed(last_m, rate_mps=(-10, -10)):
    track = Track(signal([0, 1], [20, last_m]), signal([0, 1], rate_mps), None, "")
    return motion(signal([0, 1, 2, 6, 6.05], [36] * 5), track)


def test_a_target_lost_within_10_m_is_followed_for_5_s():
    assert (followed(10).time_s[-1], followed(10 + TINY).time_s[-1]) == (6, 1)


@pytest.mark.parametrize(("last_m", "kmh"), [(TINY, 36), (0, 0)])
def test_the_range_rate_means_nothing_once_the_target_is_reached(last_m, kmh):
    assert followed(last_m, (-10, 0)).target_kmh.values[1] == kmh
