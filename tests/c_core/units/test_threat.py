"""From the tracks to the threat. Unless stated: 20 m/s, standing cars, and braking from 6 m/s2."""

import pytest

from c_core.units.edges import last
from c_core.units.parts import (
    BRAKING,
    CROSSING,
    FULL,
    LOST,
    NONE,
    NOT_URGENT,
    OUT_OF_PATH,
    PARTIAL,
    UNKNOWN,
    UNPLACED,
    VEHICLE,
    WARN,
    WARNING,
    assign,
    calibration,
    dirty,
    ffi,
    lib,
    new,
    read,
)

FIGURES = ("range_mm", "ttc_ms", "needed_mmps2")
ENGAGED = {"engaged": 1, "phase": BRAKING}
CAL = calibration(partial_needed_mmps2=5000, partial_demand_mmps2=6000)


def reported(*ranges_mm, own=20_000, lead=0, first=0, phase=0, **more):
    aebs = new("aebs", threat=dirty("threat")[0], phases={"phase": phase, "phase_ms": 500})
    aebs.threat.lead, aebs.pending = -1, dirty("threat")[0]
    assign(aebs.motion, speed_mmps=own, straight_ms=1000)
    fields = {"rate_mmps": lead - own, "object_class": VEHICLE, "evidence": 3, "age_ms": 200}
    for slot, range_mm in enumerate(ranges_mm, first):
        assign(aebs.tracks[slot], range_mm=range_mm, on_course_ms=UNPLACED, **fields | more)
    lib.bg_criteria_update(aebs, CAL)
    lib.bg_threat_reset(ffi.addressof(aebs, "pending"))
    return aebs


def assessed(*ranges_mm, **more):
    aebs = reported(*ranges_mm, **more)
    lib.bg_threat_assess(aebs, CAL, 10)
    return aebs


def threat(*ranges_mm, **more):
    aebs = assessed(*ranges_mm, **more)
    return ffi.new("bg_threat_t *", aebs.threat)


def track(range_mm, **more):
    aebs = assessed(range_mm, **more)
    return ffi.new("bg_track_t *", aebs.tracks[0])


def test_a_clear_road_has_no_figures():
    found = read(threat(), "level", "unresolved", "track", "lead", *FIGURES)
    assert found == (NONE, 0, -1, -1, UNKNOWN, UNKNOWN, UNKNOWN)


@pytest.mark.parametrize("first", [0, 7])
@pytest.mark.parametrize("ranges_mm", [(20_000, 25_000, 90_000), (90_000, 25_000, 20_000)])
def test_the_object_that_needs_most_decides(ranges_mm, first):
    found = read(threat(*ranges_mm, first=first), "level", "track", *FIGURES)
    assert found == (FULL, first + ranges_mm.index(20_000), 20_000, 1000, 10_000)


@pytest.mark.parametrize("lost", [0, 1])
def test_but_one_that_calls_for_more_comes_first(lost):
    aebs = reported(50_000, 50_000)
    assign(aebs.tracks[lost], range_mm=20_000, unseen_ms=200)
    lib.bg_threat_assess(aebs, CAL, 10)
    assert read(aebs.threat, "level", "track") == (WARN, 1 - lost)


def test_of_two_that_need_the_same_the_first_is_shown():
    assert read(threat(50_000, 60_000, lead=20_000), "level", "track", "lead") == (NONE, 0, 0)


def test_a_track_is_first_placed_at_its_second_report():
    assert [track(9000, age_ms=ms).on_course_ms for ms in (0, 1)] == [UNPLACED, 1000]
    assert track(9000, evidence=0).on_course_ms == UNPLACED


def test_a_track_keeps_its_reason_and_its_kind_of_conflict():
    assert [track(mm).reason for mm in (20_000, 50_000, 90_000)] == [FULL, WARN, NOT_URGENT]
    leaving = track(20_000, lateral_mm=9000, lateral_rate_mmps=9000, rate_mmps=-60_000)
    assert read(leaving, "reason", "conflict") == (OUT_OF_PATH, CROSSING + 1)


def test_a_step_judges_its_allowance_and_the_threat_changes_after_the_last():
    aebs = reported(20_000, 30_000, 40_000, first=2)
    for allowance, next_track in ((0, 2), (-3, 2), (2, 4)):
        lib.bg_threat_assess(aebs, CAL, allowance)
        assert (aebs.next_track, aebs.threat.level) == (next_track, dirty("threat").level)
    lib.bg_threat_assess(aebs, CAL, 1)
    assert (aebs.next_track, aebs.threat.level) == (10, FULL)


def test_what_lies_beyond_the_last_track_is_not_read():
    memory = ffi.new("bg_aebs_t[2]")
    beyond = ffi.cast("bg_track_t *", memory[0].tracks) + len(memory[0].tracks)
    assign(beyond, evidence=3, age_ms=200, range_mm=9000, on_course_ms=UNPLACED)
    lib.bg_threat_assess(memory, CAL, 10)
    assert (memory[0].next_track, beyond.on_course_ms) == (10, UNPLACED)


@pytest.mark.parametrize(
    ("range_mm", "lead", "unseen_ms", "reason"),
    [
        (9000, 0, 160, FULL),
        (9000, 2999, 161, LOST),
        (9000, 3000, 161, WARN),
        (40_000, 3000, 161, WARN),
        (90_000, 3000, 161, LOST),
    ],
)
def test_a_lost_track_starts_no_braking_and_warns_only_if_it_is_a_lead(
    range_mm, lead, unseen_ms, reason
):
    assert track(range_mm, lead=lead, unseen_ms=unseen_ms).reason == reason


@pytest.mark.parametrize(
    ("range_mm", "reason", "engaged"), [(20_000, FULL, 1), (39_000, PARTIAL, 1), (50_000, WARN, 0)]
)
def test_a_braking_engages_its_track_and_its_end_frees_it(range_mm, reason, engaged):
    assert read(track(range_mm, engaged=1 - engaged, phase=WARNING), "reason", "engaged") == (
        reason,
        engaged,
    )


def test_any_object_that_needs_2_mps2_leaves_a_braking_unresolved():
    assert last(lambda mm: threat(mm).unresolved == 1, 1, 200_000) == 20_000**2 // 4000


@pytest.mark.parametrize(
    ("own", "lead", "decel", "unresolved"),
    [
        (5001, 5000, 0, 1),
        (5000, 5000, 0, 0),
        (900, 1499, 0, 1),
        (900, 1500, 0, 0),
        (900, 3499, 1000, 1),
        (900, 3500, 1000, 0),
    ],
)
def test_so_does_the_engaged_one_while_it_closes_or_will_crawl_in_2_s(own, lead, decel, unresolved):
    scene = {"own": own, "lead": lead, "decel_mmps2": decel}
    assert threat(50_000, **scene, **ENGAGED).unresolved == unresolved
    assert threat(50_000, **scene).unresolved == 0


def test_the_engaged_one_counts_until_it_is_clear_however_weak_its_evidence():
    assert threat(20_000, lateral_mm=2200, evidence=1, **ENGAGED).unresolved == 1
    assert threat(20_000, lateral_mm=2200, **ENGAGED).needed_mmps2 == UNKNOWN
    assert threat(20_000, lateral_mm=2201, **ENGAGED).unresolved == 0
    assert threat(20_000, lateral_mm=2200).unresolved == 0
    assert threat(20_000, evidence=0, **ENGAGED).unresolved == 0
