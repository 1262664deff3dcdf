"""The decision rule. Unless stated: 20 m/s, no delays, no gap to keep, and braking from 6 m/s2."""

import pytest

from c_core.units.edges import last
from c_core.units.parts import (
    BRAKING,
    CALIBRATION,
    CROSSING,
    DRIVER_BRAKING,
    FULL,
    HALF_MS,
    HUGE,
    IDLE,
    MAY_YIELD,
    NOT_URGENT,
    ONCOMING,
    PARTIAL,
    QUARTER_MS,
    UNCLASSED,
    UNKNOWN,
    VEHICLE,
    WARN,
    WARNING,
    assign,
    calibration,
    conflict,
    dirty,
    lib,
    new,
    read,
    taken,
)

STAGED = {"partial_needed_mmps2": 5000, "partial_demand_mmps2": 5500}
UNANSWERED = STAGED | {"phase": WARNING, "phase_ms": 500}


def decided(range_mm, own=20_000, own_decel=0, lead=0, lead_decel=0, **more):
    """`more` has fields of the calibration, of the phases and of the conflict."""
    cal = calibration(**taken(more, CALIBRATION))
    aebs = new("aebs", phases=taken(more, dir(new("phases"))), criteria=dirty("criteria")[0])
    aebs.sensor_classes, aebs.grip.told_mmps2 = more.pop("sensor_classes", 0), more.pop("grip", 0)
    assign(aebs.motion, speed_mmps=own, decel_mmps2=own_decel)
    aebs.motion.straight_ms = more.pop("straight_ms", 700)
    track = new("track", range_mm=range_mm, rate_mmps=lead - own, decel_mmps2=lead_decel)
    track.object_class = more.pop("object_class", VEHICLE)
    view = dirty("object_view")
    lib.bg_criteria_update(aebs, cal)
    lib.bg_decide(view, aebs, cal, track, conflict(**more))
    return view


def thresholds(**more):
    stages = ("warning", "brake", "full")
    return read(decided(50_000, **more), *(f"{stage}_threshold_mmps2" for stage in stages))


def starts_at_mm(reason, **more):
    return last(lambda mm: decided(mm, **more).reason >= reason, 1, 250_000)


def stopping_mm(decel_mmps2, speed_mmps=20_000):
    return speed_mmps**2 // (2 * decel_mmps2)


def test_the_view_has_the_figures():
    view = decided(20_000, lead=10_000, lead_decel=1, latest_ms=1900)
    assert read(view, "range_mm", "closing_mmps", "ttc_ms", "decel_mmps2") == (
        20_000,
        10_000,
        2000,
        1,
    )
    assert read(view, "brake_ttc_ms", "within_brake_ttc") == (1900, 0)
    assert read(view, "warning_ttc_ms", "within_warning_ttc") == (2900, 1)
    closed = decided(-500)
    assert read(closed, "range_mm", "needed_decel_mmps2", "warning_needed_mmps2") == (0, HUGE, HUGE)


@pytest.mark.parametrize(("closing", "ttc_ms"), [(1, 10_000), (0, UNKNOWN), (-1000, UNKNOWN)])
def test_only_a_closing_gap_has_a_time_to_collision(closing, ttc_ms):
    assert decided(10, lead=20_000 - closing).ttc_ms == ttc_ms


def test_the_time_to_collision_is_shown_up_to_30_s():
    assert [decided(mm, lead=19_000).ttc_ms for mm in (29_999, 30_001)] == [29_999, 30_000]


def test_braking_starts_at_the_calibrated_need_and_the_warning_its_lead_earlier():
    assert starts_at_mm(FULL, brake_needed_mmps2=5000) == 40_000
    assert starts_at_mm(WARN, brake_needed_mmps2=5000) == 40_000 + 20_000
    delayed = {"warning_lead_ms": HALF_MS + QUARTER_MS, "brake_delay_ms": QUARTER_MS}
    assert starts_at_mm(WARN, brake_needed_mmps2=5000, **delayed) == 40_000 + 20_000
    assert decided(60_001, brake_needed_mmps2=5000).reason == NOT_URGENT


def test_a_present_need_beyond_comfort_warns_too():
    assert decided(48_828, warning_lead_ms=0).warning_needed_mmps2 == 4096 * 1400 // 1024


def test_neither_starts_before_its_time_to_collision():
    early = {"latest_ms": HALF_MS, "warning_lead_ms": HALF_MS}
    assert (starts_at_mm(FULL, **early), starts_at_mm(WARN, **early)) == (10_000, 20_000)


@pytest.mark.parametrize(("stop_gap_mm", "least_mm"), [(500, 2000), (3000, 3000)])
def test_a_warning_wants_a_gap_that_grows_with_the_leads_speed(stop_gap_mm, least_mm):
    gaps = {"warning_gap_mm": 2000, "warning_gap_ms": HALF_MS, "stop_gap_mm": stop_gap_mm}
    found_mm = starts_at_mm(WARN, lead=10_000, brake_needed_mmps2=5000, **gaps)
    assert found_mm == 10_000 + 10_000 + least_mm + 5000


def test_a_driver_who_brakes_as_hard_as_needed_is_left_alone():
    assert decided(25_000, own_decel=8000).reason == DRIVER_BRAKING
    assert decided(25_000, own_decel=7999).reason == FULL
    assert decided(25_000, own_decel=8000, phase=BRAKING).reason == FULL


def test_that_driver_must_keep_both_gaps_even_if_the_lead_brakes_a_quarter_harder():
    scene = {"lead": 20_000, "lead_decel": 8192, "stop_gap_mm": 1000, "warning_gap_mm": 2000}
    least = last(lambda decel: decided(8000, own_decel=decel, **scene).reason == WARN, 7000, 12_000)
    assert least + 1 == 20_000**2 // (2 * (5000 + stopping_mm(10_240)))


def soon_mmps2(range_mm=25_000, **more):
    return decided(range_mm, **more).warning_needed_mmps2


def test_a_warning_expects_the_driver_to_ease_off_by_a_quarter():
    speed_mmps, covered_mm = 20_000 - 1536, 20_000 - 1536 // 2
    assert soon_mmps2(own_decel=2048, phase=WARNING) == stopping_mm(25_000 - covered_mm, speed_mmps)


def test_it_leaves_out_the_ordinary_part_of_a_leads_braking():
    following = {"range_mm": 13_000, "lead": 10_000}
    assert (
        last(
            lambda mmps2: soon_mmps2(lead_decel=mmps2, **following) == soon_mmps2(**following),
            0,
            3000,
        )
        == 1500
    )


def test_a_driver_who_already_slows_reacts_in_three_eighths_of_the_time():
    def as_if(own_decel, lead_ms):
        return soon_mmps2(
            own_decel=own_decel, warning_lead_ms=lead_ms, phase=WARNING, range_mm=12_000
        )

    slow = {"warning_lead_ms": 1024, "range_mm": 12_000}
    assert soon_mmps2(own_decel=500, **slow) == as_if(500, 384)
    assert soon_mmps2(own_decel=499, **slow) == HUGE


@pytest.mark.parametrize(
    ("more", "doubtful"),
    [
        ({"clears_ms": 8000}, True),
        ({"stands": True, "sensor_classes": 1, "object_class": UNCLASSED}, True),
        ({"stands": True, "sensor_classes": 1}, False),
        ({"stands": True, "object_class": UNCLASSED}, False),
        ({"sensor_classes": 1, "object_class": UNCLASSED}, False),
    ],
)
def test_a_crossing_vehicle_and_a_likely_post_get_half_the_time_and_one_stage(more, doubtful):
    assert soon_mmps2(**more) == stopping_mm(15_000 if doubtful else 5000)
    assert thresholds(**UNANSWERED, **more)[:2] == ((6000, 6000) if doubtful else (5000, 5000))


@pytest.mark.parametrize(
    ("more", "partial"),
    [
        ({}, 5000),
        ({"phase_ms": 499}, 6000),
        ({"phase": IDLE}, 6000),
        ({"own_decel": 499}, 5000),
        ({"own_decel": 500}, 6000),
    ],
)
def test_the_partial_stage_waits_for_half_a_warning_without_an_answer(more, partial):
    assert thresholds(**UNANSWERED | more) == (5000, partial, 6000)


def test_it_starts_at_its_own_need():
    assert (starts_at_mm(PARTIAL, **UNANSWERED), starts_at_mm(FULL, **UNANSWERED)) == (
        40_000,
        stopping_mm(6000),
    )


@pytest.mark.parametrize(
    "more",
    [
        {"partial_needed_mmps2": 0},
        {"partial_demand_mmps2": 0},
        {"partial_needed_mmps2": 7000},
        {"grip": 9000},
        {"kind": CROSSING},
        {"kind": ONCOMING},
        {"straight_ms": 699, "offset_mm": -901},
    ],
)
def test_there_is_one_stage_if_so_calibrated_on_a_known_road_or_for_what_may_get_away(more):
    assert thresholds(**UNANSWERED | more) == (6000, 6000, 6000)


@pytest.mark.parametrize("more", [{"offset_mm": 1500}, {"straight_ms": 0, "offset_mm": 900}])
def test_there_are_two_on_a_straight_and_in_the_middle_of_a_bend(more):
    assert thresholds(**UNANSWERED | more) == (5000, 5000, 6000)


def test_a_partial_stage_gives_way_once_the_need_reaches_its_demand():
    assert thresholds(phase=BRAKING, **STAGED) == (5000, 5000, 5500)
    assert thresholds(phase=BRAKING, full=1, **STAGED) == (5000, 6000, 6000)


def test_a_known_grip_brings_everything_forward_to_three_quarters_of_it():
    assert thresholds(grip=4096, **UNANSWERED) == (3072, 3072, 3072)


@pytest.mark.parametrize(("answered_ms", "mmps2"), [(399, 6000), (400, 4500)])
def test_a_driver_who_has_answered_the_warning_for_400_ms_is_topped_up_sooner(answered_ms, mmps2):
    assert thresholds(answered_ms=answered_ms) == (6000, mmps2, mmps2)
    assert thresholds(answered_ms=answered_ms, **UNANSWERED)[1] == min(mmps2, 5000)


@pytest.mark.parametrize(
    ("history", "gap_mm"),
    [
        ({}, 500),
        ({"answered_ms": 400}, 7000),
        ({"braked_lately": 1}, 7000),
        ({"braked_lately": 1, "phase": BRAKING}, 500),
    ],
)
def test_a_top_up_and_a_second_braking_keep_the_warnings_gap(history, gap_mm):
    gaps = {"stop_gap_mm": 500, "warning_gap_mm": 2000, "warning_gap_ms": HALF_MS}
    view = decided(10_000 + gap_mm, lead=10_000, **gaps, **history)
    assert read(view, "keep_gap_mm", "needed_decel_mmps2") == (gap_mm, 5000)


def test_someone_who_may_yet_stop_gets_no_warning_and_the_last_moment():
    late_mmps2 = 6000 * 1200 // 1024
    assert thresholds(last_moment=True, **UNANSWERED) == (late_mmps2,) * 3
    assert decided(stopping_mm(late_mmps2) + 1, last_moment=True).reason == MAY_YIELD
