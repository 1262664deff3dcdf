"""The driver interrupts with a fresh action, never with a held state (R131 5.3)."""

import numpy as np
import pytest

from c_core.road import Thing, drive, since

ACTIONS = [{"accelerator_pct": 100}, {"indicator": 1}, {"steering_deg": 60}, {"steering_deg": -60}]


def approach(driver=lambda _: {}):
    return drive(80, Thing(100), seconds=6, driver=driver)


@pytest.fixture(scope="module")
def plain():
    return approach()


def same(log, other):
    return np.array_equal(log["brake_demand_mps2"], other["brake_demand_mps2"])


@pytest.mark.parametrize("action", ACTIONS)
def test_a_fresh_action_ends_the_braking(plain, action):
    at_s = plain.braked_s + 0.2
    log = approach(since(at_s, **action))
    assert log.at(at_s + 0.05)["brake_demand_mps2"] < 11
    assert not log.during("brake_demand_mps2", at_s + 0.5, 6).any()
    assert not log.during("warning_acoustic", at_s + 0.05, 6).any()


@pytest.mark.parametrize("action", ACTIONS)
def test_a_fresh_action_during_the_warning_prevents_the_braking(plain, action):
    assert approach(since(plain.warned_s + 0.1, **action)).braked_s is None


@pytest.mark.parametrize("from_s", [0, 0.2])
@pytest.mark.parametrize("action", [*ACTIONS, {"accelerator_pct": 40}])
def test_a_held_state_does_not_interrupt(plain, action, from_s):
    assert same(approach(since(from_s, **action)), plain)


def test_a_blinking_indicator_does_not_interrupt(plain):
    assert same(approach(lambda time_s: {"indicator": int(time_s % 0.7 < 0.35)}), plain)


def test_a_foot_that_trembles_around_the_kickdown_point_does_not_interrupt(plain):
    assert same(approach(lambda time_s: {"accelerator_pct": 86 + 4 * np.sin(20 * time_s)}), plain)


def test_steering_corrections_do_not_interrupt(plain):
    assert same(approach(lambda time_s: {"steering_deg": 8 * np.sin(4 * time_s)}), plain)


@pytest.mark.parametrize("action", ACTIONS)
def test_one_wrong_sample_does_not_interrupt(plain, action):
    def glitch(time_s):
        return action if time_s == round(plain.braked_s + 0.2, 2) else dict.fromkeys(action, 0)

    assert same(approach(glitch), plain)


def test_an_interruption_ends_with_its_threat():
    first, second = Thing(60, across_mps=3, crosses_at_s=2, stops_at_m=4), Thing(200)
    log = drive(60, second, first, seconds=14, driver=since(1.5, indicator=1))
    assert log.warned_s < 1.5
    assert log.braked_s > 8
    assert log.closest_m > 0.3
