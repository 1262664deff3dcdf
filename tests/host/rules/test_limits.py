"""The figures themselves, to their last digit. Some of them only the simulator uses."""

import pytest

from brakeguard.rules.limits import bas, r131, r152, reading
from host.rules.builders import vehicle


def test_r152s_scenarios():
    assert r152.TURNING_LEAD_KMH == (40, 10)
    assert (r152.CURVE_RADIUS_M, r152.CURVE_SPEED_KMH, r152.LANE_CHANGE_KMH) == (25, 30, 40)
    assert (r152.MOVING_CAR_KMH, r152.AIM_M) == (20, 0.1)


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
