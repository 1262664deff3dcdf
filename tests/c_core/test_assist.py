"""Brake assist, categories A, B and C."""

import numpy as np
import pytest

from brakeguard import Ecu

N_PER_MM = 4


def press(mmps, to_mm, at_s=0.5, back_s=9.0, back_to_mm=0.0):
    """The pedal goes in at a speed, and later comes back over 0.2 s."""
    times = [at_s, at_s + to_mm / mmps, back_s, back_s + 0.2]
    return lambda time_s: np.interp(time_s, times, [0, to_mm, to_mm, back_to_mm])


def boosts(category, travel, more=lambda _: {}, seconds=2.0, tick_ms=2, speed_kmh=100):
    ecu = Ecu("car", {"bas_category": category, "tick_ms": tick_ms})
    found = []
    for time_s in np.arange(0, seconds, tick_ms / 1000):
        mm = travel(time_s)
        columns = {"speed_kmh": speed_kmh, "pedal_travel_mm": mm, "pedal_force_n": N_PER_MM * mm}
        found.append(ecu.step(time_s, **columns | more(time_s)).boost_pressure_kpa)
    return np.array(found)


def lift(time_s):
    return {"accelerator_pct": np.interp(time_s, [0.2, 0.28], [40, 0])}


def test_a_adds_pressure_in_proportion_above_the_threshold():
    settings = {"bas_category": "a", "f_t_n": 100, "a_gain_kpa_per_n": 50}
    for force_n, boost_kpa in [(90, 0), (100, 0), (101, 50), (140, 2000), (2000, 14000)]:
        ecu = Ecu("car", settings)
        ecu.step(0, speed_kmh=100, pedal_force_n=force_n)
        assert ecu.step(1).boost_pressure_kpa == boost_kpa


@pytest.mark.parametrize("tick_ms", [1, 2, 3, 5, 7, 10])
def test_b_triggers_at_its_pedal_speed_at_any_tick(tick_ms):
    assert boosts("b", press(345, 50), tick_ms=tick_ms)[-1] == 14000
    assert not boosts("b", press(315, 80), tick_ms=tick_ms).any()


@pytest.mark.parametrize("category", ["b", "c"])
def test_the_boost_holds_at_half_of_f_abs_and_ends_smoothly_under_a_resting_foot(category):
    held = boosts(category, press(600, 50, back_s=0.8, back_to_mm=110 / N_PER_MM))
    assert np.all(held[400:] == 14000)
    rested = boosts(category, press(600, 50, back_s=1.0, back_to_mm=30 / N_PER_MM))
    assert rested[500] == 14000
    assert rested[-1] == 0
    assert np.diff(rested).min() == -80


def test_c_catches_a_hesitant_stab_after_a_quick_lift_and_b_does_not():
    assert boosts("c", press(220, 25), lift)[-1] == 14000
    assert not boosts("b", press(220, 25), lift).any()


def test_c_catches_a_hesitant_stab_before_a_threat():
    def threat(time_s):
        return {"range_m": 70 - 27.78 * time_s, "range_rate_mps": -27.78}

    assert boosts("c", press(220, 25), threat)[-1] == 14000


def test_c_needs_a_fresh_cue_for_a_hesitant_stab():
    def slow_lift(time_s):
        return {"accelerator_pct": np.interp(time_s, [0, 0.5], [25, 0])}

    assert not boosts("c", press(220, 25)).any()
    assert not boosts("c", press(220, 25), slow_lift).any()
    assert not boosts("c", press(220, 25, at_s=1.3), lift).any()


def test_c_always_needs_pedal_speed():
    assert not boosts("c", press(140, 60), lift).any()


def test_c_ignores_a_quick_shallow_tap_that_triggers_b():
    tap = press(700, 23, back_s=0.6)
    assert boosts("b", tap).any()
    assert not boosts("c", tap).any()


def test_c_needs_road_speed():
    assert boosts("b", press(600, 50), speed_kmh=15).any()
    assert not boosts("c", press(600, 50), speed_kmh=15).any()


@pytest.mark.parametrize("category", ["a", "b", "c"])
class TestNoAssist:
    def test_on_ordinary_braking(self, category):
        assert not boosts(category, press(120, 20), lift).any()

    def test_on_sensor_noise(self, category):
        random = np.random.default_rng(3)
        assert not boosts(category, lambda _: 15 + random.normal(0, 2), lift, seconds=10).any()

    @pytest.mark.parametrize("tick_ms", [1, 2, 10])
    @pytest.mark.parametrize("wrong_mm", [0, 200])
    def test_on_one_wrong_sample(self, category, wrong_mm, tick_ms):
        def travel(time_s):
            return wrong_mm if abs(time_s - 0.5) < 1e-6 else 23

        assert not boosts(category, travel, lift, tick_ms=tick_ms).any()

    @pytest.mark.parametrize("speed_kmh", [0, 5, -20])
    def test_at_standstill_or_in_reverse(self, category, speed_kmh):
        assert not boosts(category, press(800, 60), speed_kmh=speed_kmh).any()


@pytest.mark.parametrize("category", ["a", "b", "c"])
def test_the_boost_lasts_to_standstill_and_ends_there(category):
    found = boosts(category, press(800, 60), lambda t: {"speed_kmh": max(60 - 40 * t, 0)}, 2.5)
    assert found[740] > 0
    assert found[-1] == 0


def test_one_wrong_sample_does_not_end_the_boost():
    def glitch(time_s):
        return {"pedal_force_n": 0} if abs(time_s - 1) < 1e-6 else {}

    assert np.all(boosts("b", press(600, 50), glitch)[400:] == 14000)


def test_no_category_gives_no_boost():
    assert not boosts("none", press(800, 80)).any()
