"""The grip, told or learned. Reports come every 50 ms, and the brakes take 300 ms."""

import pytest

from c_core.units.edges import last
from c_core.units.parts import BRAKING, IDLE, calibration, dirty, ffi, lib, new


class Grip:
    def __init__(self, period_ms=50):
        self.aebs = new("aebs", grip=dirty("grip")[0], gains={"period_ms": period_ms})
        self.cal = calibration(brake_delay_ms=300, partial_demand_mmps2=6144)
        self.state = ffi.addressof(self.aebs, "grip")
        lib.bg_grip_reset(self.state)

    def after(self, *decels_mmps2, phase=BRAKING, told_pct=0):
        self.aebs.phases.phase = phase
        for self.aebs.motion.decel_mmps2 in decels_mmps2:
            lib.bg_grip_update(self.aebs, self.cal, told_pct)
        return self

    @property
    def mmps2(self):
        return lib.bg_grip_mmps2(self.state)


def learned(decel_mmps2, **more):
    return Grip().after(*[decel_mmps2] * 10, **more).mmps2


@pytest.mark.parametrize(
    ("told_pct", "mmps2"), [(-50, 0), (0, 0), (9, 0), (10, 980), (120, 11_760), (121, 0)]
)
def test_the_vehicles_estimate_counts_from_10_to_120(told_pct, mmps2):
    assert (
        Grip().after(0, phase=IDLE, told_pct=70).after(0, phase=IDLE, told_pct=told_pct).mmps2
        == mmps2
    )


def test_a_reset_and_the_end_of_a_braking_forget_all():
    for grip in (Grip(), Grip().after(*[4000] * 10).after(4000, phase=IDLE)):
        assert not any(ffi.buffer(grip.state)[:])


def test_the_limit_shows_200_ms_after_the_brakes_have_built_up():
    assert last(lambda ms: Grip(ms).after(4000).mmps2 == 0, 1, 900) == 499


def test_it_is_a_shortfall_of_over_an_eighth_with_at_least_the_grip_of_snow():
    assert (last(learned, 4000, 9000), last(learned, 4000, 0)) == (6144 * 7 // 8 - 1, 2000)


def test_it_is_the_peak_of_the_braking():
    grip = Grip().after(4500, *[3000] * 9)
    assert grip.mmps2 == 4500
    assert grip.after(6000).mmps2 == 0


@pytest.mark.parametrize(("told_pct", "mmps2"), [(30, 2940), (90, 4000)])
def test_of_the_told_and_the_learned_the_lower_counts(told_pct, mmps2):
    assert learned(4000, told_pct=told_pct) == mmps2
