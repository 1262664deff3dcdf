import numpy as np
import pytest

from host.rules.builders import assert_outcome, changed, clause, judged, noisy, passing, step

NO_CARS = {
    f"obj{slot}_{field}": None
    for slot in (1, 2)
    for field in ("range_m", "range_rate_mps", "lateral_m")
}


def dip(from_s, to_s, kmh):
    return lambda t, _: np.interp(t, [from_s - 0.2, from_s, to_s, to_s + 0.2], [50, kmh, kmh, 50])


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ({"speed": 48}, "pass"),
        ({"speed": 47.9}, "invalid constant speed"),
        ({"speed": 52}, "pass"),
        ({"speed": 52.1}, "invalid constant speed"),
        ({"start_m": 60, "beyond_m": 0}, "pass"),
        ({"start_m": 59.9}, "invalid 60 m"),
        ({"beyond_m": -0.1}, "invalid 60 m"),
        ({"gap": 5.0}, "pass"),
        ({"gap": 5.01}, "invalid gap"),
        ({"gap": 2.5}, "invalid 6.8.1"),
        ({"stagger": 2}, "pass"),
        ({"stagger": -2.1}, "invalid in line"),
        ({"off_centre": 0.97}, "pass"),
        ({"off_centre": 0.98}, "invalid clearance"),
        ({"off_centre": -0.98}, "invalid clearance"),
    ],
)
def test_r131_passes_between_two_cars(arguments, expected):
    assert_outcome(judged("r131-false-reaction", passing(**arguments)), expected)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"warning_optical": step(4, 0, 1, 4.05)}, "fail warnings"),
        ({"warning_acoustic": step(0.5, 0, 1, 0.6)}, "fail warnings"),
        ({"brake_demand_mps2": step(4, 0, 3.99)}, "pass"),
        (
            {
                "brake_demand_mps2": step(4, 0, 4),
                "speed_kmh": lambda t, _: np.interp(t, [4.1, 7.5], [50, 0]),
            },
            "fail brakings",
        ),
        ({"speed_kmh": step(4.1, 50, 46)}, "invalid constant speed"),
        ({"speed_kmh": dip(3, 4.3, 46)}, "invalid constant speed"),
        ({"speed_kmh": step(1, 46, 50)}, "pass"),
        ({"speed_kmh": step(0.3, 0, 50), "warning_optical": step(0.2, 1, 0)}, "pass"),
        ({"pedal_force_n": step(3, 0, 60)}, "invalid brake pedal"),
        ({"brake_demand_mps2": None, "decel_mps2": step(4, 0, 5)}, "fail brakings"),
        ({"brake_demand_mps2": None}, "pass"),
    ],
)
def test_r131_allows_no_warning_and_no_emergency_braking(changes, expected):
    assert_outcome(judged("r131-false-reaction", changed(passing(), **changes)), expected)


def test_the_speed_need_hold_only_until_the_first_reaction():
    warnings = {"warning_acoustic": step(2, 0, 1, 2.5), "warning_optical": step(5, 0, 1)}
    run = changed(passing(), speed_kmh=step(3, 50, 40), **warnings)
    assert_outcome(judged("r131-false-reaction", run), "fail warnings")


def test_the_cars_may_leave_the_sensors_view():
    def until_12_m(_, range_m):
        return np.where(range_m > 12, range_m, np.nan)

    run = changed(passing(), obj1_range_m=until_12_m, obj2_range_m=until_12_m)
    run = noisy(run, 1, speed_kmh=0.5, obj1_lateral_m=0.2, obj2_range_m=0.3)
    assert_outcome(judged("r131-false-reaction", run), "pass")
    assert_outcome(judged("r131-false-reaction", run.between(0, 5.5)), "invalid 60 m")


def test_a_layout_that_is_not_recorded_is_unchecked():
    one = judged("r131-false-reaction", changed(passing(), obj1_range_m=None))
    assert (one.verdict, clause(one, "gap between").verdict) == ("pass", "unchecked")
    assert clause(one, "clearance").measured == pytest.approx(0.975)
    blind = judged(
        "r131-false-reaction", changed(passing(), obj1_range_m=None, obj2_lateral_m=None)
    )
    assert (blind.verdict, clause(blind, "clearance").verdict) == ("pass", "unchecked")


@pytest.mark.parametrize(("length_m", "expected"), [(60, "pass"), (59.9, "invalid 60 m")])
def test_without_objects_the_whole_recording_is_the_drive(length_m, expected):
    run = changed(passing(start_m=length_m, beyond_m=0), **NO_CARS)
    assert_outcome(judged("r131-false-reaction", run), expected)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, "pass"),
        ({"pedal_force_n": 80, "steering_deg": step(3, 0, 200), "decel_mps2": 3}, "pass"),
        ({"warning_acoustic": step(4, 0, 1)}, "fail warnings"),
        ({"brake_demand_mps2": step(4, 0, 0.5)}, "fail brakings"),
        ({"brake_demand_mps2": None, "decel_mps2": 4.9}, "pass"),
        ({"brake_demand_mps2": None, "decel_mps2": 5}, "fail brakings"),
        ({"speed_kmh": step(1, 0, 10)}, "pass"),
        ({"speed_kmh": 9.9}, "invalid top speed"),
        ({"obj1_range_m": np.nan, "obj2_range_m": np.nan}, "invalid an object"),
        (NO_CARS, "pass"),
    ],
)
def test_r152_allows_no_reaction(changes, expected):
    assert_outcome(judged("r152-false-reaction", changed(passing(40), **changes)), expected)


@pytest.mark.parametrize(("force_n", "expected"), [(0, "invalid explains"), (120, "pass")])
def test_a_hard_braking_that_nobody_asked_for_shows_a_dead_demand_channel(force_n, expected):
    run = changed(
        passing(40),
        speed_kmh=lambda t, _: 40 - 6 * 3.6 * np.clip(t - 3, 0, 1),
        decel_mps2=step(3, 0, 6, until_s=4),
        pedal_force_n=step(2.9, 0, force_n, until_s=4),
        **NO_CARS,
    )
    assert_outcome(judged("r152-false-reaction", run), expected)
