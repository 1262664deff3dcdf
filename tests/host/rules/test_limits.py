"""The figures that only the simulator uses, which no verdict would show to be mistyped."""

from pytest import approx

from brakeguard.rules.limits import fmvss127, ncap, r152


def test_r152s_scenarios():
    assert r152.TURNING_LEAD_KMH == (40, 10)
    assert (r152.CURVE_RADIUS_M, r152.CURVE_SPEED_KMH, r152.LANE_CHANGE_KMH) == (25, 30, 40)
    assert (r152.MOVING_CAR_KMH, r152.AIM_M) == (20, 0.1)


def test_the_grids():
    assert ncap.CCRS_KMH == (10, 15, 20, 25, 30, 35, 40, 45, 50)
    assert ncap.CCRM_KMH == (30, 35, 40, 45, 50, 55, 60, 65, 70, 75, 80)
    assert fmvss127.OVERLAPS_PCT == (25, 50)
    assert approx(3.923, abs=0.001) == fmvss127.DRIVER_DECEL_MPS2
