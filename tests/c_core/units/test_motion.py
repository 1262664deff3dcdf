import math

import pytest

from c_core.units.edges import last
from c_core.units.parts import (
    LONG_AGO_MS,
    UNKNOWN,
    assign,
    calibration,
    dirty,
    gains,
    lib,
    read,
    signals,
)


def moved(*reports, period_ms=50, **cal):
    """The motion after reports at 10 m/s, each with its changes."""
    motion = assign(dirty("motion"), known=0, yaw_rate_mdps=0, straight_ms=0)
    for changes in reports:
        now = signals(**{"speed_mmps": 10_000, "decel_mmps2": UNKNOWN} | changes)
        lib.bg_motion_update(motion, calibration(**cal), gains(period_ms, **cal), now)
    return motion


def measured(decel_mmps2):
    return {"decel_mmps2": decel_mmps2}


def test_the_first_report_is_taken_as_it_is():
    motion = moved(measured(3000) | {"yaw_rate_mdps": 1000})
    assert read(motion, "speed_mmps", "yaw_rate_mdps", "straight_ms") == (10_000, 1000, LONG_AGO_MS)
    assert read(motion, "decel_mmps2", "sensed_decel_mmps2", "bias_mmps2") == (3000, 3000, 0)
    assert moved({}).decel_mmps2 == 0


def test_the_deceleration_follows_the_speed_over_60_ms_and_the_sensors_view_over_its_latency():
    motion = moved({}, {"speed_mmps": 9400}, period_ms=60, sensor_latency_ms=180)
    assert read(motion, "decel_mmps2", "sensed_decel_mmps2") == (10_000 / 2, 10_000 / 4)


def test_a_jump_in_speed_counts_as_30_mps2():
    assert moved({}, {"speed_mmps": 0}, period_ms=60).decel_mmps2 == 30_000 / 2


def test_an_accelerometer_is_believed_at_once():
    motion = moved({}, measured(5000) | {"speed_mmps": 9700}, period_ms=60)
    assert read(motion, "decel_mmps2", "bias_mmps2") == (5000 / 2, 0)


@pytest.mark.parametrize(("period_ms", "gain_q"), [(50, 6), (192, 24), (400, 48)])
def test_its_offset_is_learnt_over_8_s(period_ms, gain_q):
    assert gain_q == 1024 * period_ms // (period_ms + 8000)
    motion = moved({}, measured(10_240), period_ms=period_ms)
    assert read(motion, "bias_mmps2", "sensed_decel_mmps2") == (10 * gain_q, 10_240 - 10 * gain_q)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_offset_is_1500_mmps2_at_most(sign):
    assert moved(*[measured(sign * 9000)] * 10, period_ms=400).sensed_decel_mmps2 == sign * 7500


@pytest.mark.parametrize("sign", [1, -1])
def test_the_path_bends_over_80_ms_and_straightens_at_once(sign):
    def after(before, now):
        yaws = ({"yaw_rate_mdps": sign * mdps} for mdps in (before, now))
        return sign * moved(*yaws, period_ms=80).yaw_rate_mdps

    assert after(0, 10_000) == 5000
    assert (after(9000, 3000), after(9000, 2999)) == (6000, 2999)


def test_the_road_is_straight_up_to_1500_mdps():
    assert last(lambda mdps: moved({"yaw_rate_mdps": mdps}).straight_ms, 0, 5000) == 1500
    assert moved({"yaw_rate_mdps": 9000}, {}, {}).straight_ms == 100


@pytest.mark.parametrize(
    ("yaw_dps", "speed_mmps", "radius_mm"),
    [
        (100, 10_000, 10_000 / math.radians(100)),
        (-10, 1000, 1000 / math.radians(-10)),
        (10, 0, 1000 / math.radians(10)),
    ],
)
def test_the_curvature_is_the_yaw_rate_over_a_speed_of_1_mps_or_more(
    yaw_dps, speed_mmps, radius_mm
):
    motion = moved({"yaw_rate_mdps": 1000 * yaw_dps, "speed_mmps": speed_mmps})
    assert motion.curvature == pytest.approx(2**26 / radius_mm, rel=0.0003)


def test_no_bend_is_tighter_than_5_m():
    assert moved({"yaw_rate_mdps": 180_000}).curvature == round(2**26 / 5000)


def test_the_sensed_yaw_rate_is_as_late_as_the_reports_and_as_smooth_as_their_lateral_rates():
    yaws = ({"yaw_rate_mdps": mdps} for mdps in (4000, 12_000))
    motion = moved(*yaws, period_ms=80, sensor_latency_ms=240)
    assert read(motion, "late_yaw_rate_mdps", "sensed_yaw_rate_mdps") == (6000, 5000)


@pytest.mark.parametrize(
    ("speed_mmps", "pivot_mm"), [(0, 9000), (10_000, 8000), (29_999, 1), (30_000, 0), (40_000, 0)]
)
def test_the_pivot_moves_forward_from_the_rear_axle_as_the_tyres_slip(speed_mmps, pivot_mm):
    assert moved({"speed_mmps": speed_mmps}, rear_axle_mm=9000).pivot_mm == pivot_mm
