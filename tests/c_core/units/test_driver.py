"""The driver's actions, at a tick of 1 ms."""

import math

import pytest

from c_core.units.edges import last
from c_core.units.parts import BRAKING, CONFIRM_MS, HOLD, assign, calibration, dirty, lib, signals

ONCE = [CONFIRM_MS]


class Driver:
    def __init__(self, holding=False, **now):
        self.cal, self.now = calibration(), signals(0, **now)
        self.phase = HOLD if holding else BRAKING
        self.state = assign(dirty("driver"), known=0, lowest_accelerator_pct=-100)
        assert self.step() == lib.BG_ACTION_NONE
        assign(self.now, elapsed_ms=1, sample_ms=1)

    def step(self):
        return lib.bg_driver_action(self.state, self.cal, self.now, self.phase)

    def interrupts_at(self, ms=60, **now):
        assign(self.now, **now)
        return [n for n in range(1, ms + 1) if self.step() == lib.BG_ACTION_INTERRUPTS]

    def wait(self, ms, **now):
        self.interrupts_at(ms, **now)
        return self


ACTIONS = [{"accelerator_pct": 80}, {"indicator": 1}, {"steering_deg": 90}, {"steering_deg": -90}]


@pytest.mark.parametrize("action", ACTIONS)
def test_an_action_interrupts_once_when_it_has_lasted_24_ms(action):
    assert Driver().interrupts_at(**action) == ONCE
    broken = Driver().wait(23, **action).wait(1, **dict.fromkeys(action, 0))
    assert broken.interrupts_at(**action) == ONCE


@pytest.mark.parametrize("action", ACTIONS)
def test_what_the_driver_is_already_doing_does_not(action):
    assert Driver(**action).interrupts_at() == []
    looking_again = Driver().wait(5)
    looking_again.state.known = 0
    assert looking_again.interrupts_at(**action) == []


def test_the_accelerator_must_reach_the_kickdown_point():
    assert Driver().interrupts_at(accelerator_pct=79) == []
    assert Driver(accelerator_pct=79).interrupts_at(accelerator_pct=80) == ONCE


@pytest.mark.parametrize("held_ms", [0, 30])
@pytest.mark.parametrize(("pct", "ms", "again"), [(70, 24, ONCE), (71, 99, []), (70, 23, [])])
def test_another_kickdown_needs_the_foot_eased_by_10_percent_for_24_ms(pct, ms, again, held_ms):
    driver = Driver(accelerator_pct=100).wait(held_ms).wait(ms, accelerator_pct=pct)
    assert driver.interrupts_at(accelerator_pct=100) == again


@pytest.mark.parametrize("on_ms", [0, 30])
@pytest.mark.parametrize(("off_ms", "again"), [(1000, ONCE), (999, [])])
def test_the_indicator_counts_again_after_1_s_off(off_ms, again, on_ms):
    driver = Driver(indicator=1).wait(on_ms).wait(off_ms, indicator=0)
    assert driver.interrupts_at(indicator=1) == again


@pytest.mark.parametrize(("off_ms", "again"), [(1000, ONCE), (999, [])])
def test_so_it_does_after_the_shortest_flick(off_ms, again):
    driver = Driver().wait(CONFIRM_MS, indicator=1).wait(off_ms, indicator=0)
    assert driver.interrupts_at(indicator=1) == again


def test_the_wheel_is_compared_with_an_angle_that_follows_it_over_512_ms():
    driver = Driver(steering_deg=-1000)
    assert driver.state.steering / 256 == -1000
    driver.wait(512, steering_deg=1000)
    assert driver.state.steering / 256 == pytest.approx(1000 - 2000 / math.e, abs=1)


def test_the_wheel_must_stay_25_degrees_ahead_of_that_angle():
    assert last(lambda deg: Driver().interrupts_at(steering_deg=deg), 90, 0) == 27


def test_25_degrees_ahead_are_enough():
    driver = Driver()
    driver.state.steering = -12  # which it catches up on in this tick
    assert driver.wait(1, steering_deg=25).state.steering_ms == 1


@pytest.mark.parametrize(("pct", "drives_off"), [(30, True), (29, False)])
def test_driving_off_takes_10_percent_more_than_the_least_during_the_hold(pct, drives_off):
    driver = Driver(holding=True, accelerator_pct=50).wait(1, accelerator_pct=20)
    driver.wait(1, accelerator_pct=25).wait(0, accelerator_pct=pct)
    assert (driver.step() == lib.BG_ACTION_DRIVES_OFF) == drives_off


def test_driving_off_counts_from_the_first_look_and_only_in_the_hold():
    def action(holding):
        return Driver(holding, accelerator_pct=20).wait(0, accelerator_pct=30).step()

    assert (action(True), action(False)) == (lib.BG_ACTION_DRIVES_OFF, lib.BG_ACTION_NONE)
