"""Lasting states, and contact that the range does not show, exactly at the edges."""

import numpy as np
import pytest
from pytest import approx

from brakeguard.rules import approach, conditions, contact, series
from brakeguard.rules.limit import Limit, provided, settled
from brakeguard.rules.limits import reading
from brakeguard.rules.phases import Braking
from brakeguard.rules.series import Span
from brakeguard.rules.tracks import Track
from host.rules.builders import signal
from host.rules.edges.scenes import TINY, approaching, moving, run_of

TIME_S = np.arange(601) / 100


def followed(kmh, left_m, *, gain_kmh=None, for_s=3.0, start_s=1.0, decel=0):
    """At 3 s, `left_m` ahead, the target gains speed: by default all that the vehicle has."""
    gain_kmh = kmh if gain_kmh is None else gain_kmh
    range_m = left_m - kmh / 3.6 * (TIME_S - 3) + gain_kmh / 3.6 * np.clip(TIME_S - 3, 0, for_s)
    run = run_of(TIME_S, speed_kmh=kmh, decel_mps2=decel)
    return contact.followed(run, Track(signal(TIME_S, range_m), None, None, ""), start_s)


@pytest.mark.parametrize(
    ("kmh", "left_m", "struck"),
    [
        (1.45, 0, False),
        (1.55, 0, True),
        (3.07, 0.2, False),
        (3.11, 0.2, True),
        (30, 1, True),
        (30, 1.01, False),
    ],
)
def test_a_push_is_a_gain_of_speed_that_grows_with_the_range_left(kmh, left_m, struck):
    assert followed(kmh, left_m).struck_s == (approx(3, abs=0.011) if struck else None)


@pytest.mark.parametrize(
    ("kmh", "others", "lost_s"),
    [
        (3.95, {}, 6),
        (4.05, {}, 3),
        (30, {"gain_kmh": 25.95}, 6),
        (30, {"gain_kmh": 26.05}, 3),
        (30, {"for_s": 0.3}, 6),
        (30, {"for_s": 0.4}, 3),
        (30, {"start_s": 4}, 6),
    ],
)
def test_a_gap_that_stops_closing_further_off_is_a_lost_target(kmh, others, lost_s):
    found = followed(kmh, 40, **others)
    assert (found.lost_s, found.struck_s) == (approx(lost_s, abs=0.011), None)


@pytest.mark.parametrize(
    ("jolt", "left_m", "struck_s"),
    [(4, 0.4, None), (4 + TINY, 0.4, 3), (9, 0.49, 3), (9, 0.52, None)],
)
def test_a_jolt_is_over_4_mps2_within_half_a_metre(jolt, left_m, struck_s):
    decel = jolt * ((TIME_S >= 3) & (TIME_S < 3.015))
    assert followed(1, left_m, gain_kmh=0, decel=decel).struck_s == struck_s


@pytest.mark.parametrize(("back_s", "lost_s"), [(3.49, 6), (3.51, 3)])
def test_a_dropout_ends_the_track_if_the_target_is_reached_during_it(back_s, lost_s):
    time_s = TIME_S[(TIME_S <= 3) | (back_s - TINY <= TIME_S)]
    gap = signal(time_s, np.where(time_s <= 3, 5 - 10 * (time_s - 3), 99 - 10 * time_s))
    speed = signal(TIME_S, 36 + 0 * TIME_S)
    assert min(contact._unseen_hit_s(speed, Track(gap, None, None, ""), 3), 6) == lost_s


@pytest.mark.parametrize(
    ("step_s", "active", "least_s", "count"),
    [
        (0.01, "0111110", 0.05, 1),
        (0.01, "0111100", 0.05, 0),
        (0.1, "0100", 0, 0),
        (0.1, "0110", 0, 1),
        (0.01, "0011", 0.05, 1),
        (0.01, "0001", 0.05, 0),
        (0.14, "0001", 0, 0),
        (0.15, "0001", 0, 1),
        (1, "0100", 0.05, 1),
    ],
)
def test_a_state_lasts_for_its_time_and_two_samples(step_s, active, least_s, count):
    flags = np.array([each == "1" for each in active])
    assert len(series.lasting(np.arange(len(flags)) * step_s, flags, least_s)) == count


def test_the_knee_is_the_last_sample_before_the_steep_part():
    assert series.knee(signal(range(5), [0, 1, 2, 9, 20]), Span(0, 4), 2) == 2


def test_the_longest_gap_may_be_at_either_end():
    sparse = signal([0, 1, 3], [0, 0, 0])
    assert [series.longest_gap_s(sparse, Span(*s)) for s in ((0, 3), (-4, 2), (2, 8))] == [2, 4, 5]


def test_a_substitute_fills_only_what_is_out_of_reach():
    filled = series.patched(signal([0, 4], [7, 7]), signal([0.5, 2, 3.5], [1, 2, 3]), 1)
    assert (filled.time_s.tolist(), filled.values.tolist()) == ([0, 2, 4], [7, 2, 7])


def test_smoothing_leaves_a_slope_and_flattens_a_peak():
    assert series.smoothed(signal(range(5), range(5)), 4).values.tolist() == [0, 1, 2, 3, 4]
    assert series.smoothed(signal(range(3), [0, 4, 0]), 2).values.tolist() == [0, 2, 0]


@pytest.mark.parametrize(("step_s", "peak"), [(0.14, 0), (0.15, 9)])
def test_one_sample_is_a_spike_unless_the_channel_is_slow(step_s, peak):
    assert series.despiked(signal(np.arange(3) * step_s, [0, 9, 0]), 0).values.max() == peak


@pytest.mark.parametrize(("closing_m", "still"), [(0.199, True), (0.201, False)])
def test_at_rest_the_gap_closes_by_under_20_cm_in_200_ms(closing_m, still):
    scene = moving(TIME_S, 50 - 5 * closing_m * TIME_S, own_kmh=0)
    assert (approach._standstill_s(scene, 0) == 0) == still


@pytest.mark.parametrize(
    ("range_m", "end_s", "seen"),
    [(1, 4, True), (1, 4.1, False), (1.01, 4.2, True), (1.01, 4.21, False)],
)
def test_a_target_within_1_m_is_seen_to_the_very_end(range_m, end_s, seen):
    assert approaching(moving([0, 8], range_m, lost_s=4), end_s=end_s).seen == seen


@pytest.mark.parametrize(
    ("range_m", "kmh", "close"), [(0.079, 1, True), (0.08, 0, False), (0, 1.01, False)]
)
def test_closing_that_ends_within_8_cm_is_too_close_to_tell(range_m, kmh, close):
    assert approaching(moving([0, 8], range_m, kmh)).too_close_to_tell == close


@pytest.mark.parametrize(("gap_s", "verdict"), [(0.5, "pass"), (0.51, "invalid")])
def test_a_gap_may_last_half_a_second(gap_s, verdict):
    time_s = [0, 0.25, 0.5, 0.75, 0.75 + gap_s]
    limit = reading.LONGEST_GAP
    run = run_of(time_s, speed_kmh=9, warning_haptic=[0, 1, 0, 1, 0])
    assert conditions.unbroken(run, ["speed_kmh"], Span(0, time_s[-1]), limit).verdict == verdict
    assert conditions.unbroken(run, ["warning_haptic"], Span(0, 9), limit).verdict == "pass"


@pytest.mark.parametrize(("pause_s", "count"), [(0.2, 1), (0.21, 2)])
def test_a_demand_goes_on_through_a_pause_of_200_ms(pause_s, count):
    demand = signal([-1, 0, pause_s, 2], [5, 0, 5, 0])
    assert len(Braking(demand, estimated=False).spans()) == count


def test_only_a_failure_settles_what_is_undecided():
    limit, missed = Limit("", "", least=1), provided("", "", False)
    open_, failed = limit.undecided(2, ""), limit.requirement(0)
    assert settled([open_]) == [open_]
    assert [c.verdict for c in settled([open_, missed, failed])] == ["unchecked", "invalid", "fail"]


def test_the_first_sign_of_contact_counts():
    jolt = 9 * (np.abs(TIME_S - 2.91) < 0.015)
    assert followed(9, 0.1, decel=jolt).struck_s == approx(2.9)


@pytest.mark.parametrize(("at_s", "struck"), [(3.15, True), (3.25, False)])
def test_a_jolt_is_felt_on_top_of_the_braking_for_3_s_after_the_target_is_near(at_s, struck):
    decel = 9 + 5 * (np.abs(TIME_S - at_s) < 0.015)
    found = followed(0.36, 0.22, gain_kmh=0, start_s=0, decel=decel)
    assert (found.struck_s is not None) == struck


def test_a_target_that_slows_again_or_outruns_the_vehicle_is_not_pushed():
    assert followed(2, 0.2, gain_kmh=30).struck_s is None
    assert followed(30, 0.9, gain_kmh=3, for_s=0.1, start_s=2.9).lost_s == 6


@pytest.mark.parametrize(("last_m", "cut"), [(0.5, True), (10, True), (10.1, False), (0, False)])
def test_only_a_dropout_that_starts_within_10_m_can_hide_a_hit(last_m, cut):
    time_s = TIME_S[(TIME_S <= 3) | (TIME_S >= 4.5)]
    track = Track(signal(time_s, last_m - 10 * (time_s - 3)), None, None, "")
    speed = signal(TIME_S, 36 + 0 * TIME_S)
    assert (contact._unseen_hit_s(speed, track, 0) == 3) == cut
