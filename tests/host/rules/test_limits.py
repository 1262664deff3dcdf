"""The figures themselves, to their last digit. Some of them only the simulator uses."""

from dataclasses import astuple

import pytest
from pytest import approx

from brakeguard.rules.limits import bas, fmvss127, ncap, r131, r152, reading
from host.rules.builders import vehicle


def test_r152s_scenarios():
    assert r152.TURNING_LEAD_KMH == (40, 10)
    assert (r152.CURVE_RADIUS_M, r152.CURVE_SPEED_KMH, r152.LANE_CHANGE_KMH) == (25, 30, 40)
    assert (r152.MOVING_CAR_KMH, r152.AIM_M) == (20, 0.1)


def test_the_grids():
    assert ncap.CCRS_KMH == (10, 15, 20, 25, 30, 35, 40, 45, 50)
    assert ncap.CCRM_KMH == (30, 35, 40, 45, 50, 55, 60, 65, 70, 75, 80)
    assert fmvss127.OVERLAPS_PCT == (25, 50)
    assert approx(3.923, abs=0.001) == fmvss127.DRIVER_DECEL_MPS2


@pytest.mark.parametrize(
    ("limit", "text"),
    [
        (bas.SAMPLING, ">= 500"),
        (bas.TEST_SPEED, "98 to 102"),
        (bas.BRAKE_TEMPERATURE, "65 to 100"),
        (bas.THRESHOLD_DECEL, "3.5 to 5"),
        (bas.DECEL_AT_P_T, "2.5 to 4.5"),
        (bas.FULL_DECEL_TIME, "1.5 to 2.5"),
        (bas.CORRIDOR, "<= 0.5"),
        (bas.TRAVEL_HELD, "<= 1"),
        (bas.ADVISED_SAMPLING, ">= 953"),
        (r131.TEST_SPEED, "78 to 82"),
        (r131.PASSING_SPEED, "48 to 52"),
        (r131.MOVING_TARGET, "18 to 22"),
        (fmvss127.HEADWAY, "12 to 40"),
        (fmvss127.LEAD_DECEL, "2.94 to 4.91"),
        (fmvss127.DRIVER_DELAY, "0.8 to 1.2"),
        (r152.AT_RIGHT_ANGLES, "-2 to 2"),
        (reading.STATIONARY_TARGET, "-2 to 2"),
        (reading.MOVING_TARGET, ">= 2"),
    ],
)
def test_a_limits_bounds(limit, text):
    assert limit.condition(None).limit == text


def test_brake_assists_figures():
    assert (bas.T0_FORCE_N, bas.SETTLING_S, bas.END_SPEED_KMH, bas.HOLD_S) == (20, 0.8, 15, 1)
    assert bas.ADVISED_FORCE_STEP.most == 2000 / 4096


def test_r131s_figures():
    assert (r131.START_RANGE_M, r131.PASSING_DISTANCE_M, r131.OFF_TIMEOUT_S) == (120, 60, 900)
    assert (r131.LIGHT_UP_TO_KG, r131.WARNING_PHASE_KMH) == (8000, 15)
    assert (r131.FAILURE_SPEED_KMH, r131.FAILURE_LAMP_DELAY_S) == (15, 10)
    assert r131.row_for(vehicle("light-truck"), "01").second_lead_s == 0.001


def test_fmvss127s_figures():
    assert fmvss127.G_MPS2 == 9.80665
    assert approx(0.25 * 9.80665 - 0.001) == fmvss127.ADDED_DECEL.most
    assert (fmvss127.PASSING_KMH, fmvss127.SLOWER_LEAD_KMH) == (80, 20)
    assert (fmvss127.LEAD_BRAKING_KMH, fmvss127.PEDESTRIAN_TOLERANCE_KMH) == ((50, 80), 1)
    assert {name: astuple(each) for name, each in fmvss127.PEDESTRIANS.items()} == {
        "from the right": (5, 0, (10, 60)),
        "from the left": (-8, 0, (10, 60)),
        "obstructed child": (5, 0, (10, 50)),
        "standing": (0, 0, (10, 55)),
        "walking ahead": (0, 5, (10, 65)),
    }


def test_ncaps_figures():
    assert (ncap.OVERLAPS_PCT, ncap.FILTER_HZ, ncap.FILTER_ORDER) == (
        (-50, -75, 100, 75, 50),
        10,
        6,
    )
    assert (ncap.CCRB_KMH, ncap.CCRB_HEADWAYS_M, ncap.CCRB_DECELS_MPS2) == (50, (12, 40), (2, 6))
    assert (ncap.CCRM_TARGET_KMH, ncap.DECEL_TOLERANCE_MPS2) == (20, 0.25)
