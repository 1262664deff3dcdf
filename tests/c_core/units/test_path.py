"""Objects against the path of a vehicle 1.8 m wide, at 10 m/s and 1 s away unless stated."""

import pytest

from c_core.units.edges import last
from c_core.units.parts import (
    AHEAD,
    BICYCLE,
    CALIBRATION,
    CLEARS,
    CROSSING,
    LONG_AGO_MS,
    MAY_YIELD,
    ON_COURSE,
    ONCOMING,
    OUT_OF_PATH,
    PEDESTRIAN,
    UNCLASSED,
    UNKNOWN,
    VEHICLE,
    calibration,
    dirty,
    lib,
    new,
    read,
    taken,
)

SIDE_MM = 900
TURNING = {"straight_ms": 699}

either_side = pytest.mark.parametrize("side", [1, -1])


def met(kind, mm=0, mmps=0, ms=1000, along=0, own=10_000, **fields):
    """An object `mm` to the left, moving left at `mmps` and ahead at `along`, reached in `ms`."""
    cal = calibration(**taken(fields, CALIBRATION))
    motion = {"speed_mmps": own, "straight_ms": 700} | taken(
        fields, ("straight_ms", "curvature", "decel_mmps2")
    )
    where = {"range_mm": (own - along) * ms // 1000, "rate_mmps": along - own, "lateral_mm": mm}
    track = new("track", object_class=kind, lateral_rate_mmps=mmps, **where | fields)
    found = new("conflict", holds=True, last_moment=True, stands=mmps != 0)
    for name in ("reason", "kind", "offset_mm", "latest_ms", "way_mm", "clears_ms"):
        setattr(found, name, getattr(dirty("conflict"), name))
    lib.bg_path_meet(found, track, cal, new("motion", **motion))
    return found


def on_course(conflict):
    return conflict.reason == ON_COURSE


def holds(conflict):
    return conflict.holds


def furthest_mm(test, kind, side=1, mmps=0, start_mm=0, **more):
    return last(lambda mm: test(met(kind, side * mm, side * mmps, **more)), start_mm, 20_000)


def test_a_conflict_is_written_whole():
    found = met(UNCLASSED, 9000, 9000, along=-9000)
    assert read(found, "reason", "kind", "offset_mm", "holds") == (
        OUT_OF_PATH,
        CROSSING,
        9000,
        False,
    )
    found = met(VEHICLE, 100)
    assert read(found, "kind", "last_moment", "stands") == (AHEAD, False, True)
    assert read(found, "latest_ms", "way_mm", "clears_ms") == (3000, UNKNOWN, LONG_AGO_MS)


@either_side
@pytest.mark.parametrize(
    ("kind", "more", "reach_mm", "spare_mm"),
    [
        (VEHICLE, {}, 700, 600),
        (VEHICLE, TURNING, 700, 600),
        (UNCLASSED, {}, 700, 600),
        (UNCLASSED, TURNING, 150, 600),
        (UNCLASSED, TURNING | {"path_margin_mm": 100}, 100, 600),
        (UNCLASSED, TURNING | {"along": 701}, 700, 600),
        (PEDESTRIAN, {}, 450, 300),
        (BICYCLE, {}, 450, 300),
        (VEHICLE, {"along": -5000}, 500, 600),
        (VEHICLE, {"along": -5000, "path_margin_mm": 100}, 100, 600),
    ],
)
def test_an_object_is_on_course_then_holds_a_braking_then_is_clear(
    kind, more, reach_mm, spare_mm, side
):
    assert furthest_mm(on_course, kind, side, **more) == SIDE_MM + reach_mm
    assert furthest_mm(holds, kind, side, **more) == SIDE_MM + reach_mm + spare_mm
    assert met(kind, side * 5000, **more).reason == OUT_OF_PATH


def test_an_object_stands_up_to_700_mmps_either_way():
    assert last(lambda mmps: met(VEHICLE, along=mmps).stands, 0, 5000) == 700
    assert last(lambda mmps: met(VEHICLE, mmps=mmps).stands, 0, -5000) == -700


# Less the noise of 400 mm/s, this drift is 1 mm for each millisecond.
DRIFT_MMPS = 1424


@either_side
@pytest.mark.parametrize(("ms", "counted_ms"), [(300, 300), (1000, 400)])
def test_a_cut_in_is_foreseen_by_400_ms(ms, counted_ms, side):
    assert furthest_mm(on_course, VEHICLE, side, -DRIFT_MMPS, ms=ms) == 1600 + counted_ms


@either_side
@pytest.mark.parametrize(("ms", "counted_ms"), [(1000, 1000), (3000, 1500)])
def test_a_cut_out_is_foreseen_by_1500_ms(ms, counted_ms, side):
    assert furthest_mm(on_course, VEHICLE, side, DRIFT_MMPS, ms=ms) == 2200 - counted_ms


def test_a_cut_in_is_not_foreseen_until_700_ms_after_a_turn():
    assert furthest_mm(on_course, VEHICLE, mmps=-DRIFT_MMPS, straight_ms=699) == 1600


def test_a_cut_out_is():
    assert met(VEHICLE, 1300, DRIFT_MMPS, **TURNING).reason == CLEARS


def test_the_way_to_what_stands_on_a_bend_is_taken_along_it():
    assert [met(VEHICLE, range_mm=mm, **TURNING).way_mm for mm in (0, 1, 8000)] == [
        UNKNOWN,
        0,
        8000,
    ]
    assert (
        met(VEHICLE, 9000, **TURNING).way_mm == met(VEHICLE, along=701, **TURNING).way_mm == UNKNOWN
    )


@pytest.mark.parametrize(
    ("kind", "decel", "own", "latest_ms"),
    [
        (UNCLASSED, -2000, 3999, 500),
        (UNCLASSED, -1999, 3999, 3000),
        (UNCLASSED, -2000, 4000, 3000),
        (VEHICLE, -2000, 3999, 3000),
    ],
)
def test_a_driver_who_pulls_away_briskly_towards_an_echo_is_stopped_late(
    kind, decel, own, latest_ms
):
    assert met(kind, own=own, decel_mmps2=decel).latest_ms == latest_ms


@either_side
@pytest.mark.parametrize(
    ("kind", "mmps", "reach_mm"),
    [(PEDESTRIAN, 2048, 450), (BICYCLE, 2048, 1100), (UNCLASSED, 2048, 1100), (BICYCLE, 1024, 450)],
)
def test_what_crosses_matters_if_it_will_be_ahead_of_us(kind, mmps, reach_mm, side):
    assert furthest_mm(on_course, kind, side, -mmps, start_mm=mmps) == mmps + SIDE_MM + reach_mm


def test_someone_who_is_ahead_of_us_or_will_have_crossed_clears():
    assert furthest_mm(holds, PEDESTRIAN, mmps=1500) == SIDE_MM + 450
    for mm, mmps in ((1000, 1500), (2000, -5000), (-2000, 5000)):
        assert met(PEDESTRIAN, mm, mmps).reason == CLEARS


def test_a_crossing_is_foreseen_by_4_s():
    assert furthest_mm(holds, PEDESTRIAN, mmps=-1024, ms=9000, start_mm=4000) == 4098 + 1650


@either_side
def test_a_walker_is_on_course_only_once_past_the_kerb(side):
    assert furthest_mm(on_course, PEDESTRIAN, side, -1400, 2000, ms=2000) == SIDE_MM + 1350


def test_further_out_only_a_runner_or_a_late_walker_counts_and_at_the_last_moment():
    def far_out(mmps, ms):
        found = met(PEDESTRIAN, 2500, -mmps, ms, sensor_latency_ms=100, brake_delay_ms=280)
        assert found.last_moment
        return found.reason

    assert (far_out(1750, 2000), far_out(1751, 2000)) == (MAY_YIELD, ON_COURSE)
    assert (far_out(1400, 1451), far_out(1400, 1450)) == (MAY_YIELD, ON_COURSE)


def crosses(kind=UNCLASSED, mmps=1400, **more):
    return met(kind, mmps=mmps, **more).kind == CROSSING


@pytest.mark.parametrize(("range_mm", "noise_mmps"), [(0, 700), (25_600, 900), (-25_600, 900)])
def test_an_unclassed_object_crosses_if_it_is_quicker_sideways_than_noise(range_mm, noise_mmps):
    assert last(lambda mmps: not crosses(mmps=mmps, range_mm=range_mm), 0, 2000) == noise_mmps


def test_it_must_also_be_slow_along_a_straight_road():
    assert last(lambda mmps: crosses(along=mmps), 0, 5000) == 2000
    assert last(lambda ms: crosses(straight_ms=ms), 1000, 0) == 700
    assert not crosses(VEHICLE)
    assert last(lambda mmps: not crosses(PEDESTRIAN, mmps), 0, 5000) == 700


@pytest.mark.parametrize(
    ("before", "engaged"), [(AHEAD, 0), (AHEAD, 1), (CROSSING, 0), (CROSSING, 1)]
)
def test_what_we_brake_for_goes_on_crossing(before, engaged):
    assert crosses(mmps=0, conflict=before, engaged=engaged) == before * engaged


@pytest.mark.parametrize(
    ("along", "across"), [(0, 1600), (-1500, 1600), (6000, 6000), (-8001, 2000)]
)
def test_a_vehicle_crosses_beyond_45_degrees_of_our_way_and_14_of_the_opposite(along, across):
    assert (
        last(lambda mmps: not crosses(VEHICLE, mmps, along=along, range_mm=12_800), 0, 9000)
        == across
    )
    assert crosses(VEHICLE, 2000, along=-8000)


@pytest.mark.parametrize(
    ("kind", "own", "along"),
    [(VEHICLE, 10_000, -1500), (VEHICLE, 24_000, -3000), (BICYCLE, 10_000, -3999)],
)
def test_it_is_oncoming_beyond_what_our_speed_signal_may_feign(kind, own, along):
    assert last(lambda mmps: met(kind, own=own, along=mmps).kind != ONCOMING, 0, -9000) == along


def test_in_a_turn_what_comes_towards_us_crosses_and_counts_only_with_a_class():
    assert crosses(VEHICLE, 0, along=-5000, **TURNING)
    coming = {"mm": 5000, "mmps": -5000, **TURNING}
    assert (met(VEHICLE, **coming).way_mm < UNKNOWN, met(UNCLASSED, **coming).way_mm) == (
        True,
        UNKNOWN,
    )


def test_head_on_braking_waits_for_the_last_second_and_ends_at_the_bumper():
    assert [met(VEHICLE, along=-5000, brake_ttc_ms=ms).latest_ms for ms in (900, 3000)] == [
        900,
        1000,
    ]
    assert [met(VEHICLE, along=-5000, range_mm=mm).holds for mm in (0, 1)] == [False, True]


def test_what_comes_head_on_must_stay_in_our_path_and_if_unclassed_be_quick():
    assert furthest_mm(on_course, VEHICLE, mmps=1400, along=-9000) == 1400 - 1000
    assert met(VEHICLE, 1000, 1400, along=-9000).reason == CLEARS
    reasons = [
        met(kind, along=mmps).reason
        for kind, mmps in ((UNCLASSED, -3999), (UNCLASSED, -4000), (VEHICLE, -2000))
    ]
    assert reasons == [MAY_YIELD, ON_COURSE, ON_COURSE]
