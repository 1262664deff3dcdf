"""Places against the path of a vehicle 1.8 m wide, at 10 m/s and 1 s away unless stated."""

import math

import pytest

from c_core.units.edges import last
from c_core.units.parts import (
    BICYCLE,
    PEDESTRIAN,
    UNCLASSED,
    UNPLACED,
    VEHICLE,
    calibration,
    lib,
    new,
)

CLEAR, EDGE = lib.BG_PLACE_CLEAR, lib.BG_PLACE_EDGE
RUSHING, IN_PATH = lib.BG_PLACE_RUSHING, lib.BG_PLACE_IN_PATH
SIDE_MM = 900
CAL = calibration()

either_side = pytest.mark.parametrize("side", [1, -1])


def placed(kind, mm=0, mmps=0, ms=1000, cal=CAL, straight_ms=700, curvature=0, **fields):
    """An object `mm` to the left and moving left at `mmps`, which we reach in `ms`."""
    where = {"range_mm": 10 * ms, "rate_mmps": -10_000, "lateral_mm": mm, "lateral_rate_mmps": mmps}
    track = new("track", object_class=kind, **where | {"in_path_ms": UNPLACED} | fields)
    motion = new("motion", speed_mmps=10_000, straight_ms=straight_ms, curvature=curvature)
    return lib.bg_path_place(track, cal, motion, 50), track


def place(*args, **fields):
    return placed(*args, **fields)[0]


def furthest_mm(least_place, kind, side=1, mmps=0, start_mm=0, **more):
    def holds(mm):
        return place(kind, side * mm, side * mmps, **more) >= least_place

    return last(holds, start_mm, 20_000)


@either_side
@pytest.mark.parametrize(
    ("kind", "reach_mm", "spare_mm"),
    [(VEHICLE, 700, 600), (UNCLASSED, 700, 600), (PEDESTRIAN, 450, 300), (BICYCLE, 450, 300)],
)
def test_what_stands_is_in_the_path_then_at_its_edge_then_clear(kind, reach_mm, spare_mm, side):
    assert furthest_mm(IN_PATH, kind, side) == SIDE_MM + reach_mm
    assert furthest_mm(EDGE, kind, side) == SIDE_MM + reach_mm + spare_mm


# Less the noise of 400 mm/s, this drift is 1 mm for each millisecond.
DRIFT_MMPS = 1424


@either_side
@pytest.mark.parametrize(("ms", "counted_ms"), [(300, 300), (1000, 400)])
def test_a_cut_in_is_foreseen_by_400_ms(ms, counted_ms, side):
    assert furthest_mm(IN_PATH, VEHICLE, side, -DRIFT_MMPS, ms=ms) == 1600 + counted_ms


@either_side
@pytest.mark.parametrize(("ms", "counted_ms"), [(1000, 1000), (3000, 1500)])
def test_a_cut_out_is_foreseen_by_1500_ms(ms, counted_ms, side):
    assert furthest_mm(IN_PATH, VEHICLE, side, DRIFT_MMPS, ms=ms) == 2200 - counted_ms


def test_drift_does_not_count_until_700_ms_after_a_turn():
    assert furthest_mm(IN_PATH, VEHICLE, mmps=-DRIFT_MMPS, straight_ms=699) == 1600


@either_side
@pytest.mark.parametrize(
    ("kind", "mmps", "reach_mm"),
    [(PEDESTRIAN, 2048, 450), (BICYCLE, 2048, 1100), (UNCLASSED, 2048, 1100), (BICYCLE, 1024, 450)],
)
def test_what_crosses_matters_if_it_will_be_ahead_of_us(kind, mmps, reach_mm, side):
    assert furthest_mm(RUSHING, kind, side, -mmps, start_mm=mmps) == mmps + SIDE_MM + reach_mm


def test_someone_who_is_still_ahead_of_us_is_not_yet_clear():
    assert furthest_mm(EDGE, PEDESTRIAN, mmps=1500) == SIDE_MM + 450


def test_a_crossing_is_foreseen_by_4_s():
    assert furthest_mm(EDGE, PEDESTRIAN, mmps=-1024, ms=9000, start_mm=4000) == 4098 + 1650


@either_side
def test_a_walker_is_in_the_path_only_once_past_the_kerb(side):
    assert furthest_mm(IN_PATH, PEDESTRIAN, side, -1400, 2000, ms=2000) == SIDE_MM + 1350


def test_further_out_only_a_runner_or_a_late_walker_counts():
    def far_out(mmps, ms):
        return place(PEDESTRIAN, 2500, -mmps, ms)

    assert (far_out(1750, 2000), far_out(1751, 2000)) == (EDGE, RUSHING)
    assert (far_out(1400, 1451), far_out(1400, 1450)) == (EDGE, RUSHING)


def crosses(kind=UNCLASSED, mmps=2000, **more):
    return placed(kind, mmps=mmps, **more)[1].crossing


@pytest.mark.parametrize(("range_mm", "noise_mmps"), [(0, 700), (25_600, 900), (-25_600, 900)])
def test_an_unclassed_object_crosses_if_it_is_quicker_sideways_than_noise(range_mm, noise_mmps):
    assert last(lambda mmps: not crosses(mmps=mmps, range_mm=range_mm), 0, 2000) == noise_mmps


def test_it_must_also_be_slow_along_a_straight_road():
    assert last(lambda mmps: crosses(rate_mmps=mmps - 10_000), 0, 5000) == 2000
    assert last(lambda ms: crosses(straight_ms=ms), 1000, 0) == 700
    assert not crosses(VEHICLE)


@pytest.mark.parametrize(("crossing", "engaged"), [(0, 0), (0, 1), (1, 0), (1, 1)])
def test_what_we_brake_for_goes_on_crossing(crossing, engaged):
    assert crosses(mmps=0, crossing=crossing, engaged=engaged) == crossing * engaged


@either_side
def test_the_path_is_an_arc(side):
    radius_mm, ahead_mm = 65_536, 25_600
    on_arc_mm = radius_mm - math.sqrt(radius_mm**2 - ahead_mm**2)
    inner_mm = radius_mm - math.sqrt(radius_mm**2 - ahead_mm**2 - 2 * radius_mm * 1600)
    bend = {"curvature": side * 2**26 // radius_mm, "range_mm": ahead_mm, "straight_ms": 0}
    found_mm = furthest_mm(IN_PATH, UNCLASSED, side, start_mm=int(on_arc_mm), **bend)
    assert found_mm == pytest.approx(inner_mm, abs=4)


@pytest.mark.parametrize(("kind", "half_mm"), [(VEHICLE, 2000), (PEDESTRIAN, 250), (BICYCLE, 950)])
def test_on_a_bend_an_object_is_placed_by_its_centre(kind, half_mm):
    def leaves_at_mm(kind):
        bend = {"cal": calibration(path_margin_mm=450), "curvature": 1024, "rate_mmps": 0}
        return last(lambda mm: place(kind, range_mm=mm, **bend) == IN_PATH, 0, 30_000)

    assert leaves_at_mm(UNCLASSED) - leaves_at_mm(kind) == half_mm


@either_side
@pytest.mark.parametrize(("range_mm", "radians"), [(6400, 25 / 32), (25_600, 2)])
def test_the_sweep_of_our_turn_and_an_eighth_more_is_no_drift(range_mm, radians, side):
    sweep_mmps = int(10_240 * radians)
    bend = {"range_mm": range_mm, "rate_mmps": -10_240, "curvature": side * 8192}
    still_mmps = last(lambda mmps: not crosses(mmps=side * mmps, **bend), -sweep_mmps, 0)
    assert still_mmps == -sweep_mmps + sweep_mmps // 8 + 700 + range_mm // 128


@pytest.mark.parametrize(("mm", "factor"), [(4096, 1 - 9 / 16), (-4096, 1 + 7 / 16)])
def test_beside_a_bend_the_path_runs_partly_sideways(mm, factor):
    tilted = {"mm": mm, "range_mm": 0, "curvature": 8192}  # by half a radian
    still_mmps = last(lambda mmps: not crosses(mmps=mmps, **tilted), 0, 5000)
    assert still_mmps == pytest.approx(700 / factor, abs=1)


@pytest.mark.parametrize(
    ("kind", "more", "needed_ms"),
    [
        (VEHICLE, {"ms": 1600}, 200),
        (VEHICLE, {"ms": 9000}, 500),
        (VEHICLE, {"ms": 1600, "straight_ms": 699}, 500),
        (PEDESTRIAN, {"straight_ms": 699}, 500),
    ],
)
def test_what_enters_the_path_must_stay_in_it(kind, more, needed_ms):
    def waits(ms):
        return place(kind, in_path_ms=ms - 50, **more) == EDGE

    assert last(waits, 50, 1000) == needed_ms - 1


def test_a_person_on_a_straight_need_not():
    assert place(PEDESTRIAN, ms=4000, in_path_ms=0) == IN_PATH


@pytest.mark.parametrize(
    ("mm", "before_ms", "after_ms"),
    [(0, UNPLACED, 1000), (0, 0, 50), (0, 990, 1000), (1700, 300, 200), (9000, 99, 0)],
)
def test_the_time_in_the_path_fades_twice_as_fast_as_it_grows(mm, before_ms, after_ms):
    assert placed(VEHICLE, mm, in_path_ms=before_ms)[1].in_path_ms == after_ms


def test_that_time_grows_for_a_runner_too():
    assert placed(PEDESTRIAN, 3000, -3000, in_path_ms=0)[1].in_path_ms == 50
