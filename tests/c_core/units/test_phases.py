"""The phases and their timers, at a tick of 1 ms."""

import pytest

from c_core.units.edges import last
from c_core.units.parts import (
    BRAKING,
    FULL,
    HOLD,
    IDLE,
    LONG_AGO_MS,
    NONE,
    PARTIAL,
    WARN,
    WARNING,
    assign,
    calibration,
    dirty,
    lib,
    new,
    read,
    signals,
    ticks_until,
)

INTERRUPTS, DRIVES_OFF = lib.BG_ACTION_INTERRUPTS, lib.BG_ACTION_DRIVES_OFF


class Phases:
    def __init__(self):
        self.cal, self.state, self.threat = calibration(), dirty("phases"), new("threat")
        self.now = signals(speed_mmps=10_000)
        lib.bg_phases_reset(self.state)

    def step(self, action=lib.BG_ACTION_NONE):
        lib.bg_phases_step(self.state, self.cal, self.now, self.threat, action)
        return self.state.phase

    def after(self, level, unresolved=0, action=lib.BG_ACTION_NONE, ms=1, **now):
        assign(self.threat, level=level, unresolved=unresolved)
        assign(self.now, elapsed_ms=ms, sample_ms=min(ms, 10), **now)
        self.step(action)
        assign(self.now, elapsed_ms=1, sample_ms=1)
        return self


def braking():
    return Phases().after(FULL)


def holding():
    return braking().after(NONE, speed_mmps=0)


def test_a_reset_leaves_nothing_running():
    state = Phases().state
    assert state.phase == state.phase_ms == state.answered_ms == state.full == 0
    assert read(state, "overridden", "braked_lately", "quiet_ms") == (0, 0, LONG_AGO_MS)
    assert state.at_rest == 1


@pytest.mark.parametrize(
    ("level", "phase"), [(NONE, IDLE), (WARN, WARNING), (PARTIAL, BRAKING), (FULL, BRAKING)]
)
def test_the_threat_picks_the_phase_from_the_lowest_speed(level, phase):
    assert Phases().after(level, speed_mmps=2000).state.phase == phase
    assert Phases().after(level, speed_mmps=1999).state.phase == IDLE


def test_a_warning_outlasts_the_threat_by_600_ms():
    phases = Phases().after(WARN).after(NONE, ms=0)
    assert ticks_until(lambda: phases.step() == IDLE) == 600


def test_a_braking_lasts_while_the_threat_is_unresolved():
    assert braking().after(NONE, unresolved=1).state.phase == BRAKING
    assert braking().after(FULL, unresolved=0).state.phase == IDLE


def test_the_hold_starts_under_150_mmps_and_lasts_its_time():
    assert last(lambda v: braking().after(NONE, 1, speed_mmps=v).state.phase == HOLD, 0, 500) == 149
    phases = holding()
    assert ticks_until(lambda: phases.step() != HOLD) == 2000
    assert phases.state.phase == IDLE


def test_driving_off_ends_the_hold_and_is_no_override():
    assert read(holding().after(NONE, action=DRIVES_OFF).state, "phase", "overridden") == (IDLE, 0)


@pytest.mark.parametrize(
    "start", [lambda: Phases().after(WARN).after(NONE, ms=99), braking, holding]
)
def test_an_interruption_outlasts_the_threat_by_1500_ms(start):
    phases = start().after(NONE, unresolved=1, action=INTERRUPTS)
    assert read(phases.state, "phase", "overridden") == (IDLE, 1)
    assert ticks_until(lambda: phases.step() or not phases.state.overridden) == 1500


def test_an_interruption_lasts_as_long_as_the_threat():
    phases = braking().after(FULL, 1, INTERRUPTS).after(FULL, ms=5000)
    assert read(phases.state, "phase", "overridden") == (IDLE, 1)


def test_an_action_before_the_warning_interrupts_nothing():
    assert Phases().after(WARN, action=INTERRUPTS).state.phase == WARNING


def brakes_again_when_slow(phases):
    return phases.after(FULL, speed_mmps=1000).state.phase == BRAKING


@pytest.mark.parametrize(
    ("ms", "speed_mmps", "again"),
    [
        (4000, 2000, True),
        (4001, 2000, False),
        (9000, 1999, True),
        (9000, 150, True),
        (4000, 149, True),
        (4001, 149, False),
    ],
)
def test_an_approach_is_ours_to_finish_below_the_lowest_speed(ms, speed_mmps, again):
    phases = braking().after(NONE).after(NONE, ms=ms, speed_mmps=speed_mmps).after(NONE, ms=0)
    assert brakes_again_when_slow(phases) == again


def test_the_phases_come_to_rest_4_s_after_the_threat():
    phases = Phases().after(WARN).after(NONE, ms=0)
    assert ticks_until(lambda: phases.step() == IDLE and phases.state.at_rest) == 4001


def test_but_not_during_a_long_hold_or_an_unfinished_approach():
    phases = holding()
    phases.cal.hold_ms = 10_000
    assert read(phases.after(NONE, ms=5000).state, "phase", "at_rest") == (HOLD, 0)
    rolling = braking().after(NONE).after(NONE, ms=5000, speed_mmps=1000)
    assert read(rolling.state, "phase", "at_rest") == (IDLE, 0)


def test_it_is_not_after_a_mere_warning_or_an_interruption():
    assert not brakes_again_when_slow(Phases().after(WARN).after(WARN))
    assert not brakes_again_when_slow(braking().after(NONE, 1, INTERRUPTS).after(NONE, ms=1500))


@pytest.mark.parametrize(
    ("level", "now", "answered_ms"),
    [
        (WARN, {"force_n": 40}, 10),
        (WARN, {"force_n": 39}, 0),
        (WARN, {"force_n": 40, "pedal_valid": False}, 0),
        (NONE, {"force_n": 40}, 0),
    ],
)
def test_a_foot_on_the_pedal_answers_a_warning(level, now, answered_ms):
    assert Phases().after(level).after(level, ms=50, **now).state.answered_ms == answered_ms


def test_a_braking_goes_from_partial_to_full_and_never_back():
    phases = Phases()
    stages = [phases.after(level, 1).state.full for level in (PARTIAL, WARN, FULL, PARTIAL, NONE)]
    assert stages == [0, 0, 1, 1, 1]
    assert phases.after(NONE).after(PARTIAL).state.full == 0


@pytest.mark.parametrize(
    ("full", "calibrated", "demand"),
    [(1, 6000, 10_000), (0, 6000, 6000), (0, 1, 4000), (0, 15_000, 10_000)],
)
def test_a_partial_demand_is_emergency_braking_and_no_more_than_full(full, calibrated, demand):
    cal = calibration(partial_demand_mmps2=calibrated)
    assert lib.bg_phases_demand_mmps2(new("phases", full=full), cal) == demand
