"""An object against our arc, compared with the same geometry in floating point."""

import math

import pytest

from c_core.units.parts import BICYCLE, PEDESTRIAN, UNCLASSED, VEHICLE, dirty, lib, new, read


def bearing(motion, **fields):
    found = dirty("bearing")
    lib.bg_bearing_take(found, new("track", **fields), new("motion", **motion))
    return found


@pytest.mark.parametrize(
    ("kind", "half_mm"), [(UNCLASSED, 0), (VEHICLE, 2000), (PEDESTRIAN, 250), (BICYCLE, 950)]
)
def test_on_a_straight_an_object_is_where_and_as_quick_as_it_seems(kind, half_mm):
    seen = {"range_mm": 9000, "rate_mmps": -4000, "lateral_mm": 700, "lateral_rate_mmps": -300}
    found = bearing({"speed_mmps": 10_000, "pivot_mm": 3000}, object_class=kind, **seen)
    assert read(found.mover, "x_mm", "y_mm", "x_mmps", "y_mmps") == (
        9000 + half_mm,
        700,
        6000,
        -300,
    )
    assert read(found, "offset_mm", "along_mmps", "drift_mmps") == (700, 6000, -300)


@pytest.mark.parametrize("yaw_dps", [-160, 20, 179.2])
def test_our_turning_is_taken_out_of_its_velocity(yaw_dps):
    motion = {"sensed_yaw_rate_mdps": round(1000 * yaw_dps), "pivot_mm": 4096}
    found = bearing(motion, range_mm=6144, lateral_mm=2048)
    yaw_q = int(1024 * math.radians(yaw_dps))
    assert read(found.mover, "x_mmps", "y_mmps") == (-2 * yaw_q, 10 * yaw_q)


def test_the_yaw_rate_is_as_exact_as_its_1024ths():
    factor = round(2**30 * math.pi / 180_000)
    for mdps in range(176_000, 180_000, 80):
        found = bearing({"sensed_yaw_rate_mdps": mdps}, range_mm=1024)
        assert found.mover.y_mmps == mdps * factor >> 20


def test_an_eighth_of_that_is_put_down_to_error():
    motion = {"sensed_yaw_rate_mdps": -57_312}  # 1 rad/s
    assert bearing(motion, range_mm=8000, lateral_rate_mmps=11_000).drift_mmps == 2000
    assert bearing(motion, range_mm=8000, lateral_rate_mmps=5000).drift_mmps == -2000


def test_no_object_is_quicker_than_100_mps_nor_drifts_at_over_40():
    motion = {"sensed_yaw_rate_mdps": 180_000, "speed_mmps": 112_000}
    found = bearing(motion, range_mm=100_000)
    assert (found.mover.x_mmps, found.mover.y_mmps, found.drift_mmps) == (100_000, 100_000, 40_000)


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize("pivot_mm", [0, 3584])
@pytest.mark.parametrize("inside_mm", [0, 1000, -1000])
def test_the_path_is_the_circle_of_our_front_about_the_pivots_centre(side, pivot_mm, inside_mm):
    radius_mm = 32_768
    centre = complex(-pivot_mm, side * radius_mm)
    spoke = -centre / abs(centre) * complex(math.cos(0.6), side * math.sin(0.6))
    place = centre + spoke * (abs(centre) - inside_mm)
    velocity = spoke * side * 1j * complex(8000, 2000)
    motion = {"curvature": side * 2**26 // radius_mm, "pivot_mm": pivot_mm}
    seen = {
        "range_mm": place.real,
        "lateral_mm": place.imag,
        "rate_mmps": velocity.real,
        "lateral_rate_mmps": velocity.imag,
    }
    found = bearing(motion, **{name: round(value) for name, value in seen.items()})
    scale = abs(place - centre) / radius_mm
    assert found.offset_mm == pytest.approx(side * inside_mm, abs=50)
    assert read(found, "along_mmps", "drift_mmps") == pytest.approx(
        (8000 * scale, 2000 * scale), abs=25
    )


def test_the_path_turns_by_two_radians_at_most():
    assert bearing({"curvature": 8192}, range_mm=40_960).offset_mm == -40_960


def test_the_way_round_a_bend_is_its_chord():
    assert lib.bg_bearing_way_mm(new("motion", curvature=8192), 12_288) == 12_288 * 5 // 4
