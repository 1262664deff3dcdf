"""The decision rule. Unless stated: 20 m/s, no delays, no gap to keep, and braking from 6 m/s2."""

from fractions import Fraction

import pytest

from c_core.units.edges import last
from c_core.units.parts import (
    BRAKE,
    BRAKING,
    CALIBRATION,
    HUGE,
    NONE,
    PEDESTRIAN,
    UNKNOWN,
    UNPLACED,
    VEHICLE,
    WARN,
    assign,
    calibration,
    ffi,
    lib,
    new,
    read,
)

PHASES = ("phase", "answered_ms", "braked_lately")
FIGURES = ("range_mm", "ttc_ms", "needed_mmps2")
ENGAGED = {"engaged": 1, "phase": BRAKING}

# The core's second has 1024 parts, and these times are a quarter, a half and a whole one.
QUARTER_MS, HALF_MS, SECOND_MS = 250, 500, 1000


def assessed(*ranges_mm, own=20_000, own_decel=0, lead=0, lead_decel=0, first=0, **more):
    """`more` has fields of the calibration, of the phases and of the tracks."""
    cal = calibration(**{name: more.pop(name) for name in [*more] if name in CALIBRATION})
    aebs = new("aebs", phases={name: more.pop(name) for name in [*more] if name in PHASES})
    assign(aebs.motion, speed_mmps=own, decel_mmps2=own_decel, straight_ms=1000)
    assign(aebs.threat, level=7, unresolved=7, range_mm=7, ttc_ms=7, needed_mmps2=7)
    fields = {"rate_mmps": lead - own, "decel_mmps2": lead_decel, "object_class": VEHICLE}
    fields |= {"evidence": 3, "age_ms": 200, "in_path_ms": UNPLACED}
    for slot, range_mm in enumerate(ranges_mm, first):
        assign(aebs.tracks[slot], range_mm=range_mm, **fields | more)
    lib.bg_threat_assess(aebs, cal, 50)
    return aebs


def threat(*ranges_mm, **more):
    aebs = assessed(*ranges_mm, **more)
    return new("threat", **{name: getattr(aebs.threat, name) for name in dir(aebs.threat)})


def needed(range_mm, **more):
    return threat(range_mm, **more).needed_mmps2


def starts_at_mm(level, **more):
    return last(lambda mm: threat(mm, **more).level >= level, 1, 250_000)


def stopping_mm(decel_mmps2, speed_mmps=20_000):
    return speed_mmps**2 // (2 * decel_mmps2)


def test_a_clear_road_has_no_figures():
    assert read(threat(), "level", "unresolved", *FIGURES) == (NONE, 0, UNKNOWN, UNKNOWN, UNKNOWN)


@pytest.mark.parametrize("first", [0, 7])
@pytest.mark.parametrize("ranges_mm", [(20_000, 40_000, 90_000), (90_000, 40_000, 20_000)])
def test_the_object_that_needs_most_decides(ranges_mm, first):
    assert read(threat(*ranges_mm, first=first), "level", *FIGURES) == (BRAKE, 20_000, 1000, 10_000)


def test_a_track_is_first_placed_at_its_second_report():
    assert [assessed(9000, age_ms=ms).tracks[0].in_path_ms for ms in (0, 1)] == [UNPLACED, 1000]


def test_of_two_that_need_the_same_the_first_is_shown():
    assert threat(50_000, 60_000, lead=20_000).range_mm == 50_000


@pytest.mark.parametrize(("closing", "ttc_ms"), [(1, 10_000), (0, UNKNOWN), (-1000, UNKNOWN)])
def test_only_a_closing_gap_has_a_time_to_collision(closing, ttc_ms):
    assert threat(10, lead=20_000 - closing).ttc_ms == ttc_ms


def test_the_time_to_collision_is_shown_up_to_30_s():
    assert [threat(mm, lead=19_000).ttc_ms for mm in (29_999, 30_001)] == [29_999, 30_000]


def test_what_lies_beyond_the_last_track_is_not_read():
    memory = ffi.new("bg_aebs_t[2]")
    beyond = ffi.cast("bg_track_t *", memory[0].tracks) + len(memory[0].tracks)
    assign(beyond, evidence=3, age_ms=200, range_mm=9000, in_path_ms=UNPLACED)
    lib.bg_threat_assess(memory, calibration(), 50)
    assert memory[0].threat.range_mm == UNKNOWN


@pytest.mark.parametrize("range_mm", [0, -500])
def test_a_gap_that_has_closed_needs_everything(range_mm):
    assert read(threat(range_mm, lead=20_000), "level", "range_mm") == (BRAKE, 0)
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


def test_a_report_is_brought_forward_by_the_sensors_latency():
    late = threat(22_500, lead=10_000, own_decel=4000, sensor_latency_ms=QUARTER_MS)
    assert read(late, "range_mm", "needed_mmps2") == (20_000, 9000**2 // 40_000)
    late = threat(13_500, lead=10_000, lead_decel=4000, sensor_latency_ms=QUARTER_MS)
    assert read(late, "range_mm", "ttc_ms") == (11_000, 1000)


def test_nobody_is_expected_to_speed_up():
    rising = {"own_decel": -3000, "lead_decel": -3000, "brake_delay_ms": SECOND_MS}
    assert needed(10_100, lead=10_000, **rising) == 500_000
    assert needed(10_101, lead=10_000, **rising | {"brake_delay_ms": 0}) == 10**8 // 20_202


def test_rolling_back_counts_as_standing():
    names = "level", "unresolved", *FIGURES
    assert read(threat(0, own=-1000), *names) == read(threat(0, own=0), *names)


def test_what_comes_towards_us_slowly_counts_as_standing():
    assert threat(22_000, lead=-2000).ttc_ms == 1000
    assert threat(10, own=-1000, lead=-1000).ttc_ms == UNKNOWN
    assert last(lambda lead: needed(20_000, lead=lead) != UNKNOWN, 0, -9000) == -3999


@pytest.mark.parametrize(
    ("decel", "believed"),
    [(999, 0), (1000, 0), (1001, 2), (1500, 1000), (2000, 2000), (3000, 3000)],
)
def test_a_leads_braking_is_discounted_by_ten_times_its_noise(decel, believed):
    noisy = needed(20_000, lead=10_000, lead_decel=decel, noise_mmps=100)
    assert noisy == needed(20_000, lead=10_000, lead_decel=believed)


def test_braking_starts_at_the_calibrated_need_and_the_warning_its_lead_earlier():
    assert starts_at_mm(BRAKE, brake_needed_mmps2=5000) == 40_000
    assert starts_at_mm(WARN, brake_needed_mmps2=5000) == 40_000 + 20_000
    delayed = {"warning_lead_ms": QUARTER_MS, "brake_delay_ms": HALF_MS}
    assert starts_at_mm(WARN, brake_needed_mmps2=5000, **delayed) == 40_000 + 15_000


@pytest.mark.parametrize("own_decel", [0, 2000])
def test_neither_starts_before_its_time_to_collision_at_the_present_speed(own_decel):
    early = {"brake_ttc_ms": HALF_MS, "warning_lead_ms": HALF_MS, "own_decel": own_decel}
    assert (starts_at_mm(BRAKE, **early), starts_at_mm(WARN, **early)) == (10_000, 20_000)


def test_that_time_allows_for_the_way_that_the_lead_makes():
    assert starts_at_mm(BRAKE, lead=8000, brake_ttc_ms=HALF_MS) == (20_000 - 8000) // 2


def test_a_long_time_to_collision_is_as_exact_as_the_cores_second():
    found_mm = starts_at_mm(BRAKE, brake_ttc_ms=2000, brake_needed_mmps2=2000)
    assert found_mm == 20_000 * lib.bg_seconds_q(2000) // 1024


def test_a_warning_wants_a_gap_that_grows_with_the_leads_speed():
    gaps = {"warning_gap_mm": 2000, "warning_gap_ms": HALF_MS, "brake_needed_mmps2": 5000}
    assert starts_at_mm(WARN, lead=10_000, **gaps) == 10_000 + 10_000 + 2000 + 5000


def test_a_driver_who_brakes_as_hard_as_needed_is_left_alone():
    assert threat(25_000, own_decel=8000).level == NONE
    assert threat(25_000, own_decel=7999).level == BRAKE


def test_a_warning_expects_the_driver_to_ease_off_by_a_quarter():
    speed_mmps, covered_mm = 20_000 - 1536, 20_000 - 1536 // 2
    assert starts_at_mm(WARN, own_decel=2048) == covered_mm + stopping_mm(6000, speed_mmps)


def test_and_the_lead_to_brake_harder_by_a_quarter():
    scene = {"lead": 20_000, "lead_decel": 8192, "warning_lead_ms": 0}
    least = last(lambda decel: threat(5000, own_decel=decel, **scene).level == WARN, 7000, 12_000)
    assert least + 1 == 20_000**2 // (2 * (5000 + stopping_mm(10_240)))


@pytest.mark.parametrize(("answered_ms", "share"), [(399, 1), (400, 3 / 4)])
def test_a_driver_who_has_answered_the_warning_for_400_ms_is_topped_up_sooner(answered_ms, share):
    found_mm = starts_at_mm(BRAKE, answered_ms=answered_ms)
    assert found_mm == stopping_mm(int(6000 * share))


@pytest.mark.parametrize(
    ("history", "gap_mm"), [({}, 500), ({"answered_ms": 400}, 7000), ({"braked_lately": 1}, 7000)]
)
def test_a_top_up_and_a_second_braking_keep_the_warnings_gap(history, gap_mm):
    gaps = {"stop_gap_mm": 500, "warning_gap_mm": 2000, "warning_gap_ms": HALF_MS}
    assert needed(10_000 + gap_mm, lead=10_000, **gaps, **history) == 5000


def test_a_runner_who_may_yet_stop_gets_no_warning_and_the_last_moment():
    runner = {"object_class": PEDESTRIAN, "lateral_mm": 4000, "lateral_rate_mmps": -3000}
    last_moment_mm = stopping_mm(6000 * 1200 // 1024)
    assert threat(last_moment_mm, **runner).level == BRAKE
    assert threat(last_moment_mm + 1, **runner).level == NONE


@pytest.mark.parametrize(
    ("name", "inside", "outside"), [("unseen_ms", 160, 161), ("evidence", 3, 2), ("evidence", 3, 0)]
)
def test_only_a_fresh_and_confirmed_track_starts_anything(name, inside, outside):
    assert threat(20_000, **{name: inside}).level == BRAKE
    assert threat(20_000, **{name: outside}).level == NONE


@pytest.mark.parametrize(("range_mm", "engaged"), [(20_000, 1), (40_000, 0)])
def test_a_braking_engages_its_track_and_its_end_frees_it(range_mm, engaged):
    aebs = assessed(range_mm, engaged=1 - engaged)
    assert aebs.tracks[0].engaged == engaged


def test_any_object_that_needs_2_mps2_leaves_a_braking_unresolved():
    assert last(lambda mm: threat(mm).unresolved == 1, 1, 200_000) == stopping_mm(2000)


@pytest.mark.parametrize(
    ("own", "lead", "unresolved"),
    [(5001, 5000, 1), (5000, 5000, 0), (900, 1499, 1), (900, 1500, 0)],
)
def test_so_does_the_engaged_one_while_it_closes_or_crawls(own, lead, unresolved):
    assert threat(50_000, own=own, lead=lead, **ENGAGED).unresolved == unresolved
    assert threat(50_000, own=own, lead=lead).unresolved == 0


def test_the_engaged_one_counts_until_it_is_clear_however_weak_its_evidence():
    assert threat(20_000, lateral_mm=2200, evidence=1, **ENGAGED).unresolved == 1
    assert threat(20_000, lateral_mm=2200, **ENGAGED).needed_mmps2 == UNKNOWN
    assert threat(20_000, lateral_mm=2201, **ENGAGED).unresolved == 0
    assert threat(20_000, lateral_mm=2200).unresolved == 0
    assert threat(20_000, evidence=0, **ENGAGED).unresolved == 0
