"""What the screening sets aside, and what it must leave."""

import numpy as np
import pytest
from pytest import approx

from brakeguard import rules
from brakeguard.model.run import from_columns
from brakeguard.rules.screening import screened
from host.rules import faults
from host.rules.builders import (
    approach,
    assert_outcome,
    car_approach,
    changed,
    fast_stop,
    joined,
    judged,
    passing,
    slow_stop,
    step,
)
from host.rules.faults import measured, reading

DRIVER = {"pedal_force_n": 2, "accelerator_pct": 20, "steering_deg": 0, "yaw_rate_dps": 0}
CLEAN = changed(car_approach(), **DRIVER, indicator=0, brake_temp_c=80, abs_active=0)
NOISY = measured(CLEAN)


def set_aside(run):
    """How many samples of each channel."""
    counts = {}
    for note in screened(run).notes:
        column, count = note.split()[:2]
        name = column.removeprefix("obj1_").removesuffix(":")
        counts[name] = counts.get(name, 0) + int(count)
    return counts


def held(run, every, *columns):
    rows = np.arange(len(run.time_s)) // every * every
    return changed(run, **{column: run[column][rows] for column in columns})


@pytest.mark.parametrize(
    "run",
    [
        CLEAN,
        NOISY,
        held(NOISY, 10, "speed_kmh"),
        held(CLEAN, 10, *faults.FIELDS),
        changed(NOISY, speed_kmh=lambda _, kmh: np.round(kmh)),
        changed(CLEAN, speed_kmh=lambda _, kmh: kmh * (kmh > 4)),
        measured(slow_stop()),
        measured(fast_stop()),
        measured(faults.pushed(car_approach(59, impact=39))),
        joined([CLEAN, CLEAN]),
    ],
)
def test_a_sound_recording_is_left_as_it_is(run):
    assert screened(run) is run


@pytest.mark.parametrize("run", [CLEAN, NOISY])
@pytest.mark.parametrize(
    ("column", "value"),
    [
        ("speed_kmh", 0),
        ("speed_kmh", 45),
        ("speed_kmh", 255.99),
        ("speed_kmh", np.nan),
        ("decel_mps2", 9),
        ("decel_mps2", 105),
        ("yaw_rate_dps", 30),
        ("pedal_force_n", 500),
        ("accelerator_pct", 0),
        ("steering_deg", 90),
        ("brake_temp_c", 0),
        ("indicator", 1),
        ("abs_active", 1),
        ("range_m", 0),
        ("range_m", 6553.5),
        ("range_rate_mps", 0),
        ("lateral_m", 1.5),
        ("brake_demand_mps2", 10),
        ("brake_demand_mps2", 25.5),
        ("warning_acoustic", 1),
        ("warning_optical", 255),
    ],
)
def test_one_impossible_sample_decides_nothing_and_is_counted_once(run, column, value):
    plain = judged("r152-car-stationary", run)
    result = judged("r152-car-stationary", reading(run, column, value, 5.5))
    assert_outcome(result, "pass")
    assert result.values == approx(plain.values, abs=0.02)
    [note] = result.assumptions
    assert f"{column}: 1 sample set aside, from 5.50 s" in note


@pytest.mark.parametrize("at_s", [0, 9.2])
def test_so_is_one_at_either_end_of_the_recording(at_s):
    run = reading(NOISY.between(0, 9.2), "speed_kmh", 0, at_s)
    assert set_aside(run) == {"speed_kmh": 1}
    assert_outcome(judged("r152-car-stationary", run), "invalid recorded until")


def test_each_part_of_a_long_recording_counts_its_own():
    day = reading(joined([CLEAN, CLEAN]), "speed_kmh", 0, 5)
    parts = rules.split("r152-car-stationary", day)
    assert [len(judged("r152-car-stationary", part).assumptions) for part in parts] == [1, 0]


@pytest.mark.parametrize(
    ("column", "value", "length_s", "count"),
    [
        ("speed_kmh", 0, 1.5, 150),
        ("speed_kmh", None, 0.2, 19),
        ("pedal_force_n", 1023, 0.8, 80),
        ("decel_mps2", 0, 0.4, 40),
        ("range_m", 0, 0.4, 40),
        ("warning_acoustic", 0, 0.01, 1),
    ],
)
def test_a_dropout_a_sentinel_or_a_frozen_speed_goes_whole(column, value, length_s, count):
    at_s = 5 if length_s > 1 else 8.2
    assert set_aside(reading(NOISY, column, value, at_s, length_s)) == {column: count}


def test_a_speed_that_falls_to_0_for_good_is_no_standstill():
    run = reading(measured(car_approach(impact=12)), "speed_kmh", 0, 8.5, 9)
    assert_outcome(judged("r152-car-stationary", run), "invalid recorded until")


@pytest.mark.parametrize(("length_s", "count"), [(0.2, 20), (1, 0)])
def test_a_wheel_sensor_may_read_0_during_a_real_stop(length_s, count):
    t = np.arange(500) / 100
    run = reading(from_columns("creep", {"time_s": t, "speed_kmh": 4}), "speed_kmh", 0, 2, length_s)
    assert set_aside(run).get("speed_kmh", 0) == count


@pytest.mark.parametrize("dead", [0, lambda t, _: np.sin(997 * t) / 20])
def test_an_unplugged_accelerometer_gives_way_to_the_speed(dead):
    run = changed(car_approach(acoustic=1.2, optical=1.2), decel_mps2=dead, brake_demand_mps2=None)
    result = judged("r152-car-stationary", run)
    assert_outcome(result, "pass")
    assert "stuck, by the speed" in result.assumptions[0]
    assert judged("bas-b", changed(fast_stop(), decel_mps2=dead)).verdict == "invalid"


def test_a_range_rate_that_is_stuck_gives_way_to_the_range():
    result = judged("r152-car-stationary", changed(car_approach(impact=20), range_rate_mps=0))
    assert_outcome(result, "fail impact")
    assert result.values["impact_speed_kmh"] == approx(20, abs=0.2)


def test_a_range_that_freezes_is_a_lost_target():
    run = reading(measured(car_approach(impact=20)), "range_m", None, 8.4, 9)
    assert "range_m" in set_aside(run)
    assert_outcome(judged("r152-car-stationary", run), "fail impact")


def test_an_impact_is_kept():
    hit = measured(car_approach(impact=20))
    contact_s = hit.time_s[(hit["range_m"] <= 0).argmax()]
    assert set_aside(reading(hit, "decel_mps2", 28, contact_s, 0.02)) == {}
    assert set_aside(reading(hit, "decel_mps2", 28, contact_s - 1, 0.02)) == {"decel_mps2": 2}


@pytest.mark.parametrize(("rate_hz", "length_s"), [(100, 0.02), (20, 0.05), (500, 0.016)])
def test_a_short_warning_is_kept(rate_hz, length_s):
    run = reading(car_approach(rate_hz=rate_hz), "warning_haptic", 1, 3, length_s)
    assert set_aside(run) == {}


def test_so_are_a_chattering_one_and_a_brake_jerk():
    chatter = changed(NOISY, warning_haptic=np.arange(len(NOISY.time_s)) % 2)
    jerk = reading(CLEAN, "brake_demand_mps2", 6, 3, 0.03)
    felt = changed(NOISY, decel_mps2=lambda t, a: a + step(3, 0, 7, 3.1)(t, a))
    assert [set_aside(run) for run in (chatter, jerk, felt)] == [{}, {}, {}]


@pytest.mark.parametrize("column", ["warning_acoustic", "brake_demand_mps2"])
@pytest.mark.parametrize("test", ["r131-false-reaction", "r152-false-reaction"])
def test_two_samples_are_a_false_reaction_and_one_is_none(test, column):
    value = 1 if "warning" in column else 6
    verdicts = [judged(test, reading(passing(), column, value, 3, s)).verdict for s in (0, 0.021)]
    assert verdicts == ["pass", "fail"]


@pytest.mark.parametrize("test", ["r131-false-reaction", "r152-false-reaction"])
def test_a_gap_could_hide_a_false_reaction(test):
    run = faults.missing(passing(), "warning_acoustic", 3, 0.6)
    assert_outcome(judged(test, run), "invalid gap in the samples of warning_acoustic")


def test_a_slot_may_take_another_object_for_a_moment():
    near, far, other = approach()["range_m"], approach()["range_m"] + 30, step(5, 0, 1, 5.2)
    swapped = other(approach().time_s, None) > 0
    first = changed(approach(), range_m=np.where(swapped, far, near))
    assert set_aside(first) == {"range_m": 20}
    assert set_aside(changed(first, obj1_id=other)) == {}
    assert set_aside(changed(first, obj2_range_m=np.where(swapped, near, far))) == {}


@pytest.mark.parametrize(("length_s", "expected"), [(0.2, "pass"), (0.6, "invalid longest gap")])
def test_a_short_gap_leaves_the_sampling_rate_alone(length_s, expected):
    run = faults.missing(fast_stop(), "speed_kmh", 2, length_s)
    assert_outcome(judged("bas-b", run), expected)
