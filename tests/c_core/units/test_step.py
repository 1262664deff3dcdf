"""bg_step as a whole: the clock, the sensor's reports, and the outputs."""

import pytest

from c_core.units.parts import (
    BRAKING,
    FULL,
    HOLD,
    IDLE,
    RELEASE,
    UNKNOWN,
    WARN,
    WARNING,
    assign,
    calibration,
    dirty,
    lib,
    new,
    read,
    ticks_until,
)

HEALTHY = ("pedal_valid", "motion_valid", "controls_valid", "sensor_valid")
MODES = ("warning_acoustic", "warning_optical", "warning_haptic")
FAILED = ("aebs_failed", "bas_failed")


class Core:
    def __init__(self, start_us=777, **cal):
        self.state, self.now_us = dirty("core"), start_us
        lib.bg_init(self.state, calibration(**cal), new("bounds"))
        self.aebs = self.state.aebs
        flags = dict.fromkeys((*HEALTHY, "aebs_enabled", "bas_enabled"), 1)
        self.input = new("input", speed_mmps=20_000, **flags)

    def step(self, ms=1, **fields):
        self.now_us += round(1000 * ms)
        output = dirty("output")
        lib.bg_step(self.state, self.now_us % 2**32, assign(self.input, **fields), output)
        return output


def running(**cal):
    core = Core(**cal)
    core.step()
    return core


def threatened(level, **cal):
    """A core whose threat stands until the next report."""
    core = running(**cal)
    assign(core.aebs.threat, level=level, unresolved=1)
    return core


@pytest.mark.parametrize("aebs_fitted", [0, 1])
def test_the_first_step_writes_every_output(aebs_fitted):
    out = Core(aebs_fitted=aebs_fitted).step()
    unknown = {"threat_range_mm", "threat_ttc_ms", "needed_decel_mmps2"}
    assert all(getattr(out, name) == (UNKNOWN if name in unknown else 0) for name in dir(out))


def test_a_refused_calibration_fails_both_functions_and_runs_neither():
    core = Core(bas_category=1, hold_ms=-1)
    outputs = [core.step(10, pedal_force_n=500) for _ in range(9)]
    assert {read(out, *FAILED, "boost_pressure_kpa") for out in outputs} == {(1, 1, 0)}
    assert threatened(FULL, hold_ms=-1).step().brake_demand_mmps2 == 0


def test_what_is_not_fitted_cannot_fail():
    out = Core(bas_category=0, aebs_fitted=0).step(motion_valid=0)
    assert read(out, *FAILED) == (0, 0)


@pytest.mark.parametrize(
    ("group", "failed"), list(zip(HEALTHY, [(0, 1), (1, 1), (1, 0), (1, 0)], strict=True))
)
def test_an_invalid_group_fails_what_needs_it(group, failed):
    assert read(running().step(**{group: 0}), *FAILED) == failed


def counted_ms(core, *steps_ms):
    """Read from the release ramp, which falls by 25 mm/s2 in each."""
    core.state.demand_mmps2 = 100_000
    for ms in steps_ms:
        core.step(ms)
    return (100_000 - core.state.demand_mmps2) / 25


@pytest.mark.parametrize("start_us", [0, 2**30 - 1500, 2**32 - 1500, 123_456_789])
def test_time_counts_from_the_first_step_and_no_fraction_is_lost(start_us):
    assert counted_ms(Core(start_us), 0, 0.999) == 0
    assert counted_ms(Core(start_us), 0, 0.999, 0.001) == 1
    assert counted_ms(Core(start_us), 0, *[2.5] * 10, 300, 0.999) == 325
    assert counted_ms(Core(start_us), 0, 40.001, 0.999) == 41


@pytest.mark.parametrize(("ms", "counted"), [(999, 999), (1001, 1000), (2**30 / 1000 + 5, 5)])
def test_a_step_counts_for_1_s_at_most_on_a_clock_of_30_bits(ms, counted):
    assert counted_ms(Core(), 0, ms) == counted


@pytest.mark.parametrize("frame", [0, 1, -1])
def test_the_first_report_is_read_whatever_its_frame(frame):
    core = Core()
    core.step(sensor_frame=frame, object_count=1, objects=[{"range_mm": 9000}])
    assert read(core.aebs.tracks[0], "evidence", "range_mm") == (1, 9000)
    assert ticks_until(lambda: core.step().aebs_failed) == 400


def test_a_quick_sensor_is_read_every_20_ms():
    core = Core()
    core.step(object_count=1, objects=[{"range_mm": 9000}])
    ages_ms = set()
    for frame in range(1, 61):
        core.step(sensor_frame=frame)
        ages_ms.add(core.aebs.tracks[0].age_ms)
    assert ages_ms == {0, 20, 40, 60}


def test_a_report_from_a_faulty_sensor_is_left_until_it_is_well():
    core = running()
    core.step(399, sensor_frame=1, sensor_valid=0)
    core.step(399, sensor_valid=0)
    assert not core.step(sensor_valid=1).aebs_failed


@pytest.mark.parametrize("enabled", [1, -1])
def test_a_report_brings_the_motion_and_the_threat_up_to_date(enabled):
    core = threatened(WARN)
    core.step(50, sensor_frame=1, speed_mmps=19_900, aebs_enabled=enabled)
    assert (core.aebs.motion.speed_mmps, core.aebs.threat.level) == (19_900, 0)


@pytest.mark.parametrize("switch", ["aebs_enabled", "motion_valid"])
def test_an_aebs_that_is_out_forgets_everything(switch):
    core = threatened(FULL)
    core.aebs.tracks[0].evidence = core.aebs.tracks[9].evidence = 5
    core.step()
    core.step(**{switch: 0})
    aebs = core.aebs
    assert aebs.motion.known == aebs.driver.known == 0
    assert not any(track.evidence for track in aebs.tracks)
    assert (aebs.threat.level, aebs.phases.phase) == (0, IDLE)


def test_each_mode_comes_at_its_delay_and_all_at_once_with_the_braking():
    core = threatened(WARN, optical_delay_ms=20, haptic_delay_ms=40)
    outputs = [core.step() for _ in range(50)]
    assert [[getattr(out, mode) for out in outputs].index(1) for mode in MODES] == [0, 20, 40]
    assert read(outputs[-1], "phase", "brake_demand_mmps2") == (WARNING, 0)
    assert read(threatened(FULL).step(), "phase", *MODES) == (BRAKING, 1, 1, 1)


def test_the_demand_comes_at_once_and_leaves_on_its_ramp():
    core = threatened(FULL, brake_demand_mmps2=10_001)
    assert core.step().brake_demand_mmps2 == 10_001
    assign(core.aebs.threat, level=0, unresolved=0)
    outputs = [
        read(core.step(ms, sensor_frame=ms), "phase", "brake_demand_mmps2") for ms in (2, 398, 1)
    ]
    assert outputs == [(RELEASE, 9951), (RELEASE, 1), (IDLE, 0)]


@pytest.mark.parametrize(("first", "then"), [(FULL, BRAKING), (WARN, IDLE)])
def test_after_a_release_the_aebs_stays_armed_below_its_lowest_speed(first, then):
    core = threatened(first)
    core.step()
    rolling = [core.step(100, sensor_frame=n, speed_mmps=1000).phase for n in range(1, 100)]
    assert set(rolling[10:]) == {IDLE}
    assign(core.aebs.threat, level=FULL, unresolved=1)
    assert core.step().phase == then


def test_the_hold_is_silent_and_ends_when_the_driver_drives_off():
    core = threatened(FULL)
    core.step()
    out = core.step(300, speed_mmps=0)
    assert read(out, "phase", "brake_demand_mmps2", *MODES) == (HOLD, 3000, 0, 0, 0)
    assert core.step(accelerator_pct=10).phase == RELEASE


def test_the_accelerator_ends_no_braking_but_the_indicator_does():
    core = threatened(FULL)
    assert [core.step(accelerator_pct=pct).phase for pct in (0, 0, 50)] == [BRAKING] * 3
    assert ticks_until(lambda: core.step(indicator=1).overridden == 1) == 24


def test_the_threats_figures_are_shown():
    core = running()
    assign(core.aebs.threat, range_mm=1, ttc_ms=2, needed_mmps2=3)
    assert read(core.step(), "threat_range_mm", "threat_ttc_ms", "needed_decel_mmps2") == (1, 2, 3)


@pytest.mark.parametrize("switch", ["bas_enabled", "pedal_valid"])
def test_the_boost_rises_and_falls_on_its_ramps(switch):
    core = running(bas_category=1)
    names = "bas_active", "boost_pressure_kpa"
    rising = [read(core.step(8, pedal_force_n=130), *names) for _ in range(4)]
    assert rising == [(0, 0), (0, 0), (1, 800), (1, 1500)]
    falling = [read(core.step(30, **{switch: 0}), *names) for _ in range(2)]
    assert falling == [(0, 300), (0, 0)]


@pytest.mark.parametrize(("level", "active"), [(0, 0), (WARN, 1)])
def test_a_warning_is_a_cue_for_category_c(level, active):
    core = threatened(level, bas_category=3)
    outputs = [core.step(10, pedal_force_n=70, pedal_travel_um=2000 * n) for n in range(15)]
    assert outputs[-1].bas_active == active


def test_starting_afresh_forgets_a_braking_and_the_sensors_frame():
    core = threatened(FULL)
    core.step()
    lib.bg_init(core.state, calibration(), new("bounds"))
    assert (core.aebs.phases.phase, core.state.demand_mmps2) == (IDLE, 0)
    core.step(0, object_count=1, objects=[{"range_mm": 9000}])
    assert core.aebs.tracks[0].evidence == 1


def test_a_report_waits_until_the_one_before_has_been_judged():
    core = running()
    for track in core.aebs.tracks:
        assign(track, evidence=3, age_ms=200, range_mm=90_000)
    for slot in range(2):
        core.input.objects[slot].range_mm = -1
    frames = []
    for frame in (1, 2, 2):
        core.step(20, sensor_frame=frame, object_count=2)
        frames.append(core.aebs.frame)
    assert frames == [1, 1, 2]


def test_a_fault_drops_the_report_in_hand_and_what_was_learned_of_road_and_sensor():
    core = running()
    assign(core.aebs, next_track=3, sensor_classes=1)
    core.aebs.grip.told_mmps2 = 5000
    for track in core.aebs.tracks:
        assign(track, evidence=3, age_ms=200, range_mm=90_000)
    core.step(sensor_valid=0)
    assert (*read(core.aebs, "next_track", "sensor_classes"), core.aebs.grip.told_mmps2) == (
        10,
        0,
        0,
    )
