"""bg_explain, on a whole core."""

import pytest

from c_core.units.parts import (
    AHEAD,
    CROSSING,
    FULL,
    OUT_OF_PATH,
    PEDESTRIAN,
    UNKNOWN,
    VEHICLE,
    assign,
    dirty,
    ffi,
    lib,
    read,
)
from c_core.units.test_step import Core, running, threatened

READY, NOT_FITTED, FAILED, OFF, OVERRIDDEN, TOO_SLOW = range(6)
RELEASED, PEDAL_TOO_SLOW, TOO_LIGHT, EMERGENCY = range(4)
PEDAL = ("reason", "pedal_speed_mmps", "speed_threshold_mmps", "pedal_force_n", "force_threshold_n")


def explained(core):
    before, found = ffi.buffer(core.state)[:], dirty("explanation")
    lib.bg_explain(core.state, core.input, found)
    assert ffi.buffer(core.state)[:] == before
    return found


def test_the_version_is_the_headers():
    assert (
        lib.bg_version()
        == 10_000 * lib.BG_VERSION_MAJOR + 100 * lib.BG_VERSION_MINOR + lib.BG_VERSION_PATCH
        == 200
    )


@pytest.mark.parametrize(
    ("cal", "inputs", "aebs", "bas"),
    [
        ({}, {"speed_mmps": 2000}, READY, READY),
        ({}, {"speed_mmps": 1999}, TOO_SLOW, TOO_SLOW),
        ({"bas_category": 3}, {"speed_mmps": 4999}, READY, TOO_SLOW),
        ({}, {"aebs_enabled": 0}, OFF, READY),
        ({}, {"bas_enabled": 0}, READY, OFF),
        ({}, {"sensor_valid": 0}, FAILED, READY),
        ({}, {"pedal_valid": 0}, READY, FAILED),
        ({}, {"motion_valid": 0}, FAILED, FAILED),
        ({"aebs_fitted": 0, "bas_category": 0}, {}, NOT_FITTED, NOT_FITTED),
        ({"hold_ms": -1}, {}, FAILED, FAILED),
    ],
)
def test_what_holds_each_function_back(cal, inputs, aebs, bas):
    core = Core(**cal)
    core.step(**inputs)
    found = explained(core)
    assert (found.aebs.status, found.bas.status) == (aebs, bas)


@pytest.mark.parametrize(
    ("action", "code"),
    [
        ({"accelerator_pct": 90}, lib.BG_INTERRUPTION_KICKDOWN),
        ({"indicator": 1}, lib.BG_INTERRUPTION_INDICATOR),
        ({"steering_deg": 90}, lib.BG_INTERRUPTION_STEERING),
    ],
)
def test_how_the_driver_overrode(action, code):
    core = threatened(FULL)
    for _ in range(3):
        core.step(10, **action)
    found = explained(core)
    assert read(found.aebs, "status", "interruption") == (OVERRIDDEN, code)


def test_a_clear_road():
    found = explained(running(aebs_min_speed_mmps=3000))
    assert read(found.aebs, "object_count", "threat", "judging", "interruption") == (0, -1, 0, 0)
    assert read(found.aebs, "min_speed_mmps", "own_decel_mmps2", "grip_pct") == (3000, 0, UNKNOWN)


def test_each_track_with_the_reason_that_the_step_gave_it():
    core = running()
    shared = {"evidence": 3, "age_ms": 200, "rate_mmps": -20_000, "on_course_ms": 1000}
    walker = {"id": 5, "object_class": PEDESTRIAN, "lateral_mm": 9000, "lateral_rate_mmps": 1000}
    assign(core.aebs.tracks[0], range_mm=41_000, **walker, **shared)
    assign(core.aebs.tracks[9], range_mm=21_000, id=6, object_class=VEHICLE, **shared)
    core.step(50, sensor_frame=1, road_grip_pct=50)
    found = explained(core)
    assert read(found.aebs, "object_count", "threat", "grip_pct") == (2, 1, 50)
    names = ("id", "object_class", "reason", "conflict", "lateral_mm", "offset_mm", "unseen_ms")
    assert read(found.aebs.objects[0], *names) == (
        5,
        PEDESTRIAN,
        OUT_OF_PATH,
        CROSSING,
        9049,
        9049,
        50,
    )
    assert read(found.aebs.objects[1], *names) == (6, VEHICLE, FULL, AHEAD, 0, 0, 50)
    assert found.aebs.objects[1].brake_threshold_mmps2 == 50 * 98 * 3 // 4
    assert found.aebs.objects[1].needed_decel_mmps2 == core.step().needed_decel_mmps2


@pytest.mark.parametrize(
    ("objects", "tick_ms", "steps"), [(1, 1, 10), (1, 2, 5), (1, 10, 1), (2, 10, 2), (8, 5, 3)]
)
def test_a_report_is_judged_at_a_track_a_millisecond_and_later_if_it_is_long(
    objects, tick_ms, steps
):
    core = running()
    for track in core.aebs.tracks:
        assign(track, evidence=3, age_ms=200, range_mm=90_000)
    core.step(20)
    for slot in range(objects):
        core.input.objects[slot].range_mm = -1
    for step in range(1, steps + 1):
        core.step(tick_ms, sensor_frame=1, object_count=objects)
        found = explained(core)
        assert found.aebs.judging == (step < steps)


def pressed(category, force_n, *mmps, **inputs):
    """Each speed lasts for 100 ms."""
    core = Core(bas_category=category)
    core.step(**inputs)
    for speed in mmps:
        for _ in range(10):
            travel_um = core.input.pedal_travel_um + 10 * speed
            core.step(10, pedal_force_n=force_n, pedal_travel_um=travel_um, accelerator_pct=0)
    return explained(core)


@pytest.mark.parametrize(
    ("category", "force_n", "mmps", "expected"),
    [
        (1, 4, (0,), (RELEASED, UNKNOWN, UNKNOWN, 4, 101)),
        (1, 5, (0,), (TOO_LIGHT, UNKNOWN, UNKNOWN, 5, 101)),
        (1, 101, (0,), (EMERGENCY, UNKNOWN, UNKNOWN, 101, 101)),
        (2, 50, (250, 100), (PEDAL_TOO_SLOW, 100, 300, 50, 40)),
        (2, 39, (400, 100), (TOO_LIGHT, 400, 300, 39, 40)),
        (3, 99, (400,), (TOO_LIGHT, 400, 300, 99, 100)),
        (3, 100, (400, 0), (EMERGENCY, 400, 300, 100, 40)),
    ],
)
def test_the_pedal_against_the_thresholds_in_force(category, force_n, mmps, expected):
    found = pressed(category, force_n, *mmps)
    assert (*read(found.bas, *PEDAL), found.bas.cued) == (*expected, 0)


def test_a_cue_lowers_them():
    found = pressed(3, 69, 200, 0, accelerator_pct=50)
    assert read(found.bas, *PEDAL, "cued", "min_speed_mmps") == (
        TOO_LIGHT,
        200,
        150,
        69,
        70,
        1,
        5000,
    )
