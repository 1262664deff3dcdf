"""The doubts about a collision course. Unless stated: a standing car, at 10 m/s and 1.6 s away."""

import pytest

from c_core.units.edges import last
from c_core.units.parts import (
    BICYCLE,
    CLEARS,
    CROSSING,
    MAY_YIELD,
    ON_COURSE,
    ONCOMING,
    OUT_OF_PATH,
    OVERRUN,
    PEDESTRIAN,
    UNCLASSED,
    UNCONFIRMED,
    UNPLACED,
    UNSETTLED,
    VEHICLE,
    assign,
    conflict,
    lib,
    new,
)

PASSING = {"clears_ms": 2000}
LEAD = {"range_mm": 12_000, "rate_mmps": -2000, "lateral_mm": 500}


def checked(meeting=(), straight_ms=700, lead=None, nearest=-1, **fields):
    """The reason for track 1, and the state. Track 0 may be the lead of the report before."""
    aebs = new("aebs", gains={"period_ms": 50}, pending={"lead": nearest})
    assign(aebs.motion, speed_mmps=10_000, straight_ms=straight_ms)
    assign(aebs.tracks[0], **lead or LEAD)
    aebs.threat.lead = 0 if lead else -1
    usual = {"range_mm": 16_000, "rate_mmps": -10_000, "object_class": VEHICLE, "evidence": 3}
    assign(aebs.tracks[1], **usual | {"on_course_ms": UNPLACED} | fields)
    return lib.bg_plausibility_check(aebs, 1, conflict(**dict(meeting))), aebs


def reason(*args, **more):
    return checked(*args, **more)[0]


@pytest.mark.parametrize(
    ("more", "needed_ms"),
    [
        ({}, 200),
        ({"range_mm": 90_000}, 500),
        ({"straight_ms": 699}, 700),
        ({"straight_ms": 699, "object_class": PEDESTRIAN}, 700),
        ({"straight_ms": 0, "meeting": PASSING}, 200),
        ({"range_mm": 90_000, "meeting": {"kind": ONCOMING}}, 200),
        ({"meeting": PASSING | {"reason": MAY_YIELD}}, 200),
    ],
)
def test_what_enters_the_path_must_stay_in_it(more, needed_ms):
    assert (
        last(lambda ms: reason(on_course_ms=ms - 50, **more) == UNSETTLED, 50, 1000)
        == needed_ms - 1
    )


@pytest.mark.parametrize("kind", [PEDESTRIAN, BICYCLE])
def test_a_person_on_a_straight_need_not(kind):
    assert reason(object_class=kind, on_course_ms=0, range_mm=1000) == ON_COURSE


@pytest.mark.parametrize(
    ("meeting", "before_ms", "after_ms"),
    [
        ({}, UNPLACED, 1000),
        (PASSING, UNPLACED, 50),
        ({}, 0, 50),
        ({}, 990, 1000),
        ({"reason": CLEARS} | PASSING, 300, 200),
        ({"reason": MAY_YIELD}, 300, 200),
        ({"reason": OUT_OF_PATH}, 99, 0),
    ],
)
def test_the_time_on_course_fades_twice_as_fast_as_it_grows(meeting, before_ms, after_ms):
    aebs = checked(meeting, on_course_ms=before_ms)[1]
    assert aebs.tracks[1].on_course_ms == after_ms


def test_it_does_not_grow_in_the_last_eighth_of_a_second():
    def waits(range_mm):
        return reason(PASSING, on_course_ms=150, range_mm=range_mm) == UNSETTLED

    assert last(waits, 0, 9000) == 1250


@pytest.mark.parametrize(
    ("kind", "least"), [(UNCLASSED, 3), (VEHICLE, 3), (PEDESTRIAN, 2), (BICYCLE, 2)]
)
def test_a_person_is_confirmed_by_two_reports_and_all_else_by_three(kind, least):
    assert (
        last(lambda count: reason(object_class=kind, evidence=count) == UNCONFIRMED, 1, 5)
        == least - 1
    )
    assert reason(object_class=kind, evidence=1, engaged=1) == ON_COURSE


@pytest.mark.parametrize(("kind", "classes"), [(UNCLASSED, 0), (VEHICLE, 1)])
def test_any_class_shows_that_the_sensor_tells_them(kind, classes):
    assert checked(object_class=kind)[1].sensor_classes == classes


@pytest.mark.parametrize(
    ("more", "lead"),
    [
        ({}, 1),
        ({"rate_mmps": -7001}, -1),
        ({"meeting": {"reason": CLEARS}}, -1),
        ({"meeting": PASSING | {"reason": MAY_YIELD}, "on_course_ms": 900}, -1),
        ({"on_course_ms": 0}, -1),
        ({"nearest": 0, "range_mm": 11_999}, 1),
        ({"nearest": 0, "range_mm": 12_000}, 0),
    ],
)
def test_the_lead_is_the_nearest_that_drives_ahead_on_our_course(more, lead):
    aebs = checked(**{"rate_mmps": -7000} | more)[1]
    assert aebs.pending.lead == lead


def overrun(**more):
    return reason(**{"lead": LEAD, "object_class": UNCLASSED} | more) == OVERRUN


def test_what_stands_unclassed_in_the_leads_track_is_overrun():
    assert last(lambda mm: overrun(lateral_mm=mm), 0, 9000) == 500 + 1800
    assert last(lambda mm: overrun(lateral_mm=mm, overrun=1), 0, -9000) == 500 - 1800
    assert last(lambda mmps: overrun(rate_mmps=mmps - 10_000), 0, 5000) == 1499
    assert reason({"reason": CLEARS}, lead=LEAD, object_class=UNCLASSED) == CLEARS


@pytest.mark.parametrize(
    "more", [{"lead": None}, {"object_class": VEHICLE}, {"conflict": CROSSING}]
)
def test_nothing_else_is(more):
    assert not overrun(overrun=1, range_mm=5000, **more)


def test_half_a_second_behind_the_lead_the_matter_is_settled():
    assert last(lambda mm: overrun(range_mm=mm), 16_000, 5000) == 12_000 - 4000 + 1
    assert overrun(range_mm=5000, lateral_mm=9000, overrun=1)
