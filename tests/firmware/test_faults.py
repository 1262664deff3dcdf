import numpy as np
import pytest

from brakeguard import simulate
from brakeguard.core.fields import UNKNOWN
from brakeguard.errors import InputError
from brakeguard.model.vehicle import load_vehicle
from brakeguard.rules import events
from brakeguard.spec.faults import AEBS, BAS, FAULTS, HEAL_MS
from brakeguard.targets.core import CoreTarget
from brakeguard.targets.hil import OPEN_LOOP
from firmware.builders import CAR, Drive, approach, between, cruise, stamped

ANY_TIME = [name for name, fault in FAULTS.items() if not fault.needs_demand]


def slowly_pressed():
    """150 mm/s, which is brisk for normal driving."""
    samples = cruise(0.6)
    samples["input"]["pedal_travel_um"] = samples["tick"] * 300
    samples["input"]["pedal_force_n"] = samples["tick"] // 3
    return samples


@pytest.mark.parametrize("tick_ms", [1, 2, 9, 10])
@pytest.mark.parametrize("name", ANY_TIME)
def test_each_fault_lights_a_steady_lamp_in_its_time(target, name, tick_ms):
    limit_s = FAULTS[name].detection_ms / 1000
    vehicle = load_vehicle("car", {"tick_ms": tick_ms})
    for onset_s in (0.051, 0.102):
        drive = Drive(target, cruise(limit_s + 0.4, 60, tick_ms), vehicle).until(onset_s)
        began_s = drive.trace.time_of(drive.tick)
        drive.until(fault=name)
        (lit_s,) = drive.edges("failure_lamp")
        assert began_s <= lit_s <= began_s + limit_s
        assert name in target.detected()
        assert drive.kinds() == {"fault"}


@pytest.mark.parametrize("name", ANY_TIME)
def test_a_fault_takes_out_only_what_depends_on_it(target, name):
    lost = FAULTS[name].lost
    braking = Drive(target, approach()).until(0.1).until(fault=name)
    assert ("emergency_braking" in braking.kinds()) == (AEBS not in lost)
    assisted = Drive(target, stamped(cruise(1.5), 1.0)).until(0.1).until(fault=name)
    assert ("brake_assist" in assisted.kinds()) == (BAS not in lost)


@pytest.mark.parametrize(
    ("name", "samples", "output", "onset_s"),
    [
        ("radar_failed", approach(3.9), "brake_demand_mmps2", 3.2),
        ("travel_open", stamped(cruise(2), 0.2), "boost_pressure_kpa", 0.8),
        ("exception", approach(3.9), "brake_demand_mmps2", 3.2),
        ("exception", stamped(cruise(2), 0.2), "boost_pressure_kpa", 0.8),
    ],
)
def test_outputs_ramp_down(target, name, samples, output, onset_s):
    drive = Drive(target, samples).until(onset_s)
    level, seen = drive.now(output), len(drive.changes)
    steps = np.diff(drive.until(fault=name).changes[output][seen:], prepend=level)
    assert level > 0 == drive.now(output)
    assert steps.min() > -level / 10


@pytest.mark.parametrize("name", [name for name in ANY_TIME if name != "exception"])
def test_a_fault_clears_itself_when_its_cause_has_gone(target, name):
    gone_s = 0.2 + FAULTS[name].detection_ms / 1000
    drive = Drive(target, cruise(gone_s + 1)).until(0.1).until(gone_s, name).until()
    _, dark_s = drive.edges("failure_lamp")
    assert dark_s - gone_s == pytest.approx(HEAL_MS / 1000 + 0.05, abs=0.1)


@pytest.mark.parametrize("name", [name for name in ANY_TIME if name != "button_stuck"])
def test_the_lamp_is_back_at_once_after_an_ignition_cycle(target, name):
    samples = cruise(4.5, speed_kmh=0)
    between(samples, 1, 1.5)["ignition"] = 0
    drive = Drive(target, samples).until(0.1).until(fault=name)
    edges = drive.edges("failure_lamp")
    assert drive.now("failure_lamp")
    assert len(edges) == 1 if name == "exception" else edges[2:] == [pytest.approx(1.5, abs=0.02)]


def test_all_three_lamps_are_checked_at_ignition(target):
    samples = cruise(3, speed_kmh=0)
    between(samples, 0, 0.5)["ignition"] = 0
    drive = Drive(target, samples).until()
    assert drive.edges("failure_lamp") == drive.edges("off_lamp") == [0.5, 2.5]
    assert drive.edges("warning_optical") == [0.5, 2.5]
    assert not drive.kinds()


def test_the_rules_see_the_lamp_check_and_no_warning_in_it():
    (result,) = simulate("r131-deactivation", vehicle="truck", target="firmware").results
    assert [each.verdict for each in result.clauses if each.paragraph == "5.5.5"] == ["pass"]
    assert result.outputs["warning_optical"].any() and not events.warned(result.outputs)


def test_nodes_that_sleep_with_the_ignition_are_no_fault(target):
    samples = cruise(5, speed_kmh=0)
    between(samples, 0.5, 2)["ignition"] = 0
    drive = Drive(target, samples).until(0.5).until(2.2, "radar_silent").until()
    assert not drive.kinds()
    assert target.device.fault_memory().counts == {}


def test_a_glitch_on_the_ignition_line_does_not_end_a_braking(target):
    steady = Drive(target, approach()).until().trace.digest()
    samples = approach()
    between(samples, 3.3, 3.31)["ignition"] = 0
    assert Drive(target, samples).until().trace.digest() == steady


@pytest.mark.parametrize("name", ["force_short", "travel_short", "travel_open", "travel_disagree"])
def test_a_brief_glitch_of_the_pedal_is_neither_fault_nor_stamp(target, name):
    drive = Drive(target, slowly_pressed()).until(0.3).until(0.318, name).until()
    assert not len(drive.changes)


def test_a_loose_contact_adds_up_to_a_steady_lamp(target):
    drive = Drive(target, cruise(2))
    for start_s in np.arange(0.02, 1.9, 0.03):
        drive.until(start_s).until(start_s + 0.008, "force_open")
    assert len(drive.edges("failure_lamp")) == 1


def test_brakes_that_do_not_answer_stay_a_fault_until_the_memory_is_cleared(target):
    samples = np.concatenate((approach(3.9), cruise(8, 0)[1950:]))
    drive = Drive(target, samples).until(3.9, "brakes_unresponsive")
    demands = drive.changes[drive.changes["brake_demand_mmps2"] >= 2000]
    (lit_s,) = drive.edges("failure_lamp")
    assert 0.55 < lit_s - drive.trace.time_of(demands["tick"][0]) <= 0.65

    drive.until(5)
    target.reset()
    drive.until(7.2)
    assert target.detected() == ("brakes_unresponsive",)
    target.device.clear_faults()
    assert not drive.until().now("failure_lamp")


@pytest.mark.parametrize("decel_mmps2", [UNKNOWN, 0])
@pytest.mark.parametrize("name", ["pressure_open", "pressure_short", "pressure_stuck"])
def test_a_lost_pressure_sensor_is_no_proof_that_the_brakes_failed(target, name, decel_mmps2):
    samples = approach(3.9)
    samples["brake_pressure_kpa"], samples["input"]["decel_mmps2"] = 0, decel_mmps2
    drive = Drive(target, samples).until(1).until(fault=name)
    assert target.detected() == (name,)
    assert drive.now("brake_demand_mmps2") >= 4000


@pytest.mark.parametrize(("slowing_mmps2", "faults"), [(200, ("brakes_unresponsive",)), (900, ())])
def test_with_no_deceleration_signal_the_speed_shows_whether_the_brakes_act(
    target, slowing_mmps2, faults
):
    samples = approach(3.9)
    samples["brake_pressure_kpa"], samples["input"]["decel_mmps2"] = 0, UNKNOWN
    samples["input"]["speed_mmps"] -= np.maximum(samples["tick"] - 900, 0) * slowing_mmps2 // 500
    Drive(target, samples).until()
    assert target.detected() == faults


@pytest.mark.parametrize(
    ("word", "value", "name"),
    [
        ("accelerator_pct", 101, "accelerator_out_of_range"),
        ("accelerator_pct", -101, "accelerator_out_of_range"),
        ("steering_deg", -1441, "steering_out_of_range"),
        ("yaw_rate_mdps", 180_010, "yaw_rate_out_of_range"),
        ("decel_mmps2", 30_010, "decel_out_of_range"),
        ("pedal_force_n", 2001, "force_short"),
        ("pedal_travel_um", 250_100, "travel_short"),
    ],
)
def test_a_value_out_of_range_takes_out_only_what_needs_it(target, word, value, name):
    samples = stamped(approach(), 3.3)
    healthy = Drive(target, samples).until().trace
    between(samples, 1, 3.6)["input"][word] = value
    drive = Drive(target, samples).until()
    assert target.detected() == (name,)
    assert ("brake_assist" in drive.kinds()) == (BAS not in FAULTS[name].lost)
    assert ("emergency_braking" in drive.kinds()) == (AEBS not in FAULTS[name].lost)

    samples = stamped(approach(), 3.3)
    between(samples, 3.45, 3.46)["input"][word] = value
    assert Drive(target, samples).until().trace.digest() == healthy.digest()


def test_a_radar_that_is_not_ready_is_shown_after_15_s_above_10_kmh_until_it_is(target):
    samples = cruise(22, 11, 10)
    samples["ignition"][0] = 0
    between(samples, 3, 7, 10)["input"]["speed_mmps"] = 2500
    drive = Drive(target, samples, load_vehicle("car", {"tick_ms": 10}))
    drive.until(20, "not_initialised")
    assert target.detected() == ("not_initialised",)
    lit_s, dark_s = drive.until().edges("failure_lamp")[2:]
    assert (lit_s, dark_s) == pytest.approx((19.05, 20.5), abs=0.06)


def test_a_radar_that_gets_ready_in_time_is_no_fault(target):
    samples = cruise(4)
    samples["ignition"][0] = 0
    assert not Drive(target, samples).until(3, "not_initialised").until().kinds()


def test_in_open_loop_the_brakes_are_not_watched_and_the_output_says_so(target):
    drive = Drive(target, approach(3.9), open_loop=True).until(fault="brakes_unresponsive")
    assert "fault" not in drive.kinds()
    assert drive.assumptions == (OPEN_LOOP,)


def test_brakes_that_cycle_on_ice_are_no_fault(target):
    samples = approach(3.9)
    samples["brake_pressure_kpa"], samples["abs_active"] = 0, 1
    assert "fault" not in Drive(target, samples).until().kinds()


def test_a_radar_whose_counter_stands_still_is_silent(target):
    samples = cruise(1)
    samples["input"]["sensor_frame"] = 7
    assert Drive(target, samples).until().edges("failure_lamp")[0] < 0.5
    assert target.detected() == ("radar_silent",)


@pytest.mark.parametrize(
    ("settings", "name"),
    [({"bas_category": "none"}, "force_open"), ({"aebs": "off"}, "radar_silent")],
)
def test_a_function_that_is_not_fitted_has_no_faults(target, settings, name):
    vehicle = load_vehicle("car", settings)
    assert not FAULTS[name].applies_to(vehicle)
    assert FAULTS[name].applies_to(CAR)
    assert not len(Drive(target, cruise(1), vehicle).until(fault=name).changes)


def test_an_exception_ends_the_warnings_at_once_and_all_else_until_the_next_ignition(target):
    samples = np.concatenate((approach(3.4), cruise(7)[1700:]))
    between(samples, 4, 4.5)["ignition"] = 0
    drive = Drive(target, samples).until(3.3)
    assert drive.now("brake_demand_mmps2")
    drive.until(3.302, "exception")
    assert [name for name in drive.changes.dtype.names[1:] if drive.now(name)] == [
        "brake_demand_mmps2",
        "failure_lamp",
        "faulty",
    ]
    assert drive.until().edges("failure_lamp") == [3.3, pytest.approx(6.5, abs=0.02)]
    assert target.device.fault_memory().counts == {"exception": 1}


def test_a_reset_in_mid_braking_drops_the_demand_and_checks_the_lamps(target):
    drive = Drive(target, approach()).until(3.3)
    target.reset()
    drive.until(3.302)
    assert (drive.now("brake_demand_mmps2"), drive.now("off_lamp")) == (0, 1)


def test_a_stall_during_a_slow_pedal_movement_is_counted_and_is_no_stamp(target):
    drive = Drive(target, slowly_pressed()).until(0.3).until(0.316, "overrun").until()
    assert target.figures.overruns == 1
    assert not len(drive.changes)


@pytest.mark.parametrize("clock_us", [0, 2**30 - 3_200_001, 2**32 - 3_200_001])
@pytest.mark.parametrize("samples", [approach(), stamped(cruise(3.6), 3.15)])
def test_a_healthy_run_gives_the_cores_outputs_wherever_the_clock_wraps(
    target, monkeypatch, clock_us, samples
):
    monkeypatch.setattr(target, "clock_us", clock_us)
    expected = Drive(CoreTarget(), samples).until()
    assert expected.kinds() & {"emergency_braking", "brake_assist"}
    assert Drive(target, samples).until().trace.digest() == expected.trace.digest()


def test_steady_values_raise_no_fault(target):
    samples = cruise(60)[::100]
    samples["input"]["pedal_force_n"] = 40
    target.start(CAR, open_loop=True)
    assert not len(target.run(samples, 30_000))


def test_an_unknown_fault_suggests_the_nearest(target):
    with pytest.raises(InputError, match="did you mean 'radar_silent'"):
        Drive(target, cruise(1)).until(fault="radar_silnet")
