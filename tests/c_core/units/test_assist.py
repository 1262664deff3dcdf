"""Brake assist's thresholds and timers, at a tick of 1 ms."""

import pytest

from c_core.units.edges import last
from c_core.units.parts import (
    CONFIRM_MS,
    LONG_AGO_MS,
    assign,
    calibration,
    dirty,
    lib,
    read,
    signals,
    ticks_until,
)

A, B, C = 1, 2, 3


class Assist:
    def __init__(self, category, **now):
        self.cal, self.state = calibration(bas_category=category), dirty("assist")
        self.now = signals(**{"speed_mmps": 20_000, "travel_um": 1000} | now)
        self.threatened = False
        lib.bg_assist_reset(self.state)
        self.boost_kpa = self.step()

    def step(self):
        return lib.bg_assist_step(self.state, self.cal, self.now, self.threatened)

    def wait(self, ms, mmps=0, **now):
        assign(self.now, **now)
        for _ in range(ms):
            self.now.travel_um += mmps
            self.boost_kpa = self.step()
        return self

    def stroke(self):
        """A jump, which shows as a stroke until 60 ms later."""
        self.now.travel_um += 300 * 60
        return self.wait(60)


def test_a_reset_forgets_every_stroke_and_cue():
    state = dirty("assist")
    lib.bg_assist_reset(state)
    for stroke in (state.fast, state.brisk):
        assert read(stroke, "lasted_ms", "since_ms", "peak_um") == (0, LONG_AGO_MS, 0)
    assert state.since_driving_ms == state.since_lift_ms == LONG_AGO_MS
    assert state.active == state.contrary_ms == state.pedal.known == state.reason == state.cued == 0


def test_the_boost_starts_and_ends_after_24_ms():
    assist = Assist(A).wait(0, force_n=150)
    assert ticks_until(assist.step) == CONFIRM_MS
    assign(assist.now, force_n=100)
    assert ticks_until(lambda: assist.step() or not assist.state.active) == CONFIRM_MS


def test_a_break_restarts_the_24_ms():
    assist = Assist(A).wait(23, force_n=150).wait(1, force_n=0).wait(0, force_n=150)
    assert ticks_until(assist.step) == CONFIRM_MS


@pytest.mark.parametrize(("force_n", "kpa"), [(99, 0), (101, 50), (379, 13_950), (381, 14_000)])
def test_a_follows_the_force_at_once(force_n, kpa):
    assert Assist(A).wait(30, force_n=101).wait(1, force_n=force_n).boost_kpa == kpa


def test_it_starts_from_the_lowest_speed_and_lasts_to_standstill():
    def starts(mmps):
        return Assist(A, speed_mmps=mmps).wait(30, force_n=150).boost_kpa

    def lasts(mmps):
        return Assist(A).wait(30, force_n=150).wait(30, speed_mmps=mmps).boost_kpa

    assert (last(starts, 5000, 0), last(lasts, 5000, 0)) == (2000, 150)


def test_b_needs_its_pedal_speed_for_24_ms():
    assert last(lambda mmps: Assist(B, force_n=40).wait(120, mmps).boost_kpa, 400, 200) == 300
    assert Assist(B, force_n=40).wait(60, 300).wait(22, 300).state.fast.since_ms == LONG_AGO_MS
    assist = Assist(B, force_n=40).wait(1).wait(0, travel_um=50_000)
    assert ticks_until(assist.step) == 2 * CONFIRM_MS - 1


def test_b_holds_down_to_the_release_force():
    def holds(force_n):
        return Assist(B, force_n=50).stroke().wait(300, force_n=force_n).boost_kpa == 14_000

    assert last(holds, 50, 30) == 40


@pytest.mark.parametrize(("wait_ms", "kpa"), [(250 - CONFIRM_MS, 14_000), (251 - CONFIRM_MS, 0)])
def test_the_force_may_follow_the_stroke_by_250_ms(wait_ms, kpa):
    assist = Assist(B).wait(100, 300).wait(wait_ms)
    assert assist.wait(CONFIRM_MS, force_n=50).boost_kpa == kpa


@pytest.mark.parametrize(
    ("threatened", "least"),
    [
        (False, {"mmps": 300, "force_n": 100, "speed_mmps": 5000}),
        (True, {"mmps": 150, "force_n": 70, "speed_mmps": 5000}),
    ],
)
def test_c_needs_pedal_speed_force_and_road_speed_and_less_after_a_cue(threatened, least):
    def boost_kpa(**changes):
        return assign(Assist(C), threatened=threatened).wait(120, **least | changes).boost_kpa

    assert boost_kpa() == 14_000
    assert [boost_kpa(**{name: value - 1}) for name, value in least.items()] == [0, 0, 0]


def cued(from_pct=15, to_pct=3, lift_ms=120, then_ms=0, again_pct=None, controls_valid=True):
    """Whether a lift of the accelerator makes C take a hesitant stab, whose force comes last."""
    assist = Assist(C, accelerator_pct=from_pct, controls_valid=controls_valid)
    assist.wait(lift_ms - 1, accelerator_pct=10).wait(1, accelerator_pct=to_pct)
    assist.wait(1, accelerator_pct=again_pct or to_pct).wait(max(then_ms - 125, 0))
    return assist.wait(100, 150).wait(CONFIRM_MS, 150, force_n=70).boost_kpa > 0


@pytest.mark.parametrize(
    ("name", "inside", "outside"),
    [
        ("from_pct", 15, 14),
        ("to_pct", 3, 4),
        ("lift_ms", 120, 121),
        ("then_ms", 800, 801),
        ("again_pct", 14, 15),
        ("controls_valid", True, False),
    ],
)
def test_a_quick_lift_is_a_cue_for_800_ms(name, inside, outside):
    assert cued(**{name: inside})
    assert not cued(**{name: outside})


def test_a_cue_counts_from_the_moment_of_the_lift():
    assert not cued(lift_ms=10, then_ms=801)


def rests(assist):
    """Whether the next step skips the decision, which shows in a timer that stands still."""
    assist.state.fast.since_ms = 0
    return assist.wait(1).state.fast.since_ms == 0


def rested():
    return Assist(B, travel_um=0).wait(600)


@pytest.mark.parametrize("start", ["reset", "touch"])
def test_the_work_stops_once_the_pedal_has_been_released_for_500_ms(start):
    assist = rested()
    if start == "reset":
        lib.bg_assist_reset(assist.state)
    else:
        assist.wait(1, travel_um=1000).wait(0, travel_um=0)
    assert ticks_until(lambda: rests(assist)) == 501
    assert assist.boost_kpa == 0


@pytest.mark.parametrize(
    ("now", "resting"),
    [
        ({"force_n": 4}, True),
        ({"force_n": 5}, False),
        ({"travel_um": 1}, False),
        ({"travel_um": -1}, False),
        ({"elapsed_ms": 10, "sample_ms": 10}, True),
        ({"elapsed_ms": 11, "sample_ms": 10}, False),
    ],
)
def test_any_touch_or_a_late_step_ends_the_rest(now, resting):
    assert rests(rested().wait(0, **now)) == resting


@pytest.mark.parametrize("rest_ms", [600, 603, 609])
def test_the_rest_changes_nothing_about_the_next_stab(rest_ms):
    def history(force_n):
        assist = Assist(B, travel_um=0).wait(rest_ms, force_n=force_n)
        since_mark_ms = assist.state.pedal.since_mark_ms
        assist.wait(0, travel_um=20_000, force_n=50)
        return since_mark_ms, [assist.wait(1).state.fast.lasted_ms for _ in range(80)]

    assert history(force_n=0) == history(force_n=5)
