import numpy as np
import pytest
from pytest import approx

from brakeguard import rules
from host.rules.builders import (
    approach,
    car_approach,
    changed,
    fast_stop,
    joined,
    judged,
    noisy,
    passing,
    slow_stop,
    slow_stops,
)


def test_five_reference_stops_in_one_file():
    stops = slow_stops()
    parts = rules.split("bas-reference", joined([*stops[:2], slow_stop(speed=70), *stops[2:]]))
    assert [part.name for part in parts] == [f"day#{number}" for number in range(1, 6)]
    result = judged("bas-reference", parts)
    assert result.verdict == "pass"
    assert result.values == approx(judged("bas-reference", stops).values, rel=1e-3)


def test_reference_stops_are_split_for_the_caller():
    assert judged("bas-b", fast_stop(), reference=[joined(slow_stops())]).verdict == "pass"


def run_up(run):
    """The drive back to the start, with the same target still in view."""
    t = run.time_s
    far_m = np.interp(t, t[[0, -1]], run["range_m"][[-1, 0]])
    still = dict.fromkeys(("warning_acoustic", "warning_optical", "brake_demand_mps2"), 0)
    return changed(run, range_m=far_m, range_rate_mps=np.gradient(far_m, t), speed_kmh=-5, **still)


DAYS = {
    "bas-b": [fast_stop(), fast_stop(decel=7), fast_stop(speed=90)],
    "r152-adhesion": [fast_stop(speed=40), fast_stop(decel=7)],
    "r131-stationary": [approach(), approach(impact=70), approach().between(5, 99), approach()],
    "r131-moving": [approach(target=12), approach(target=12, impact=9)],
    "r152-car-stationary": [car_approach(10), car_approach(60, impact=40), car_approach(20)],
    "r152-pedestrian": [car_approach(across=5), car_approach(across=-5, impact=20)],
    "r131-false-reaction": [passing(), changed(passing(), warning_acoustic=1), passing(45)],
}


@pytest.mark.parametrize("test", DAYS)
def test_each_part_is_judged_as_it_would_be_alone(test):
    parts = rules.split(test, joined(DAYS[test]))
    for part, alone in zip(parts, DAYS[test], strict=True):
        result, expected = judged(test, part), judged(test, alone)
        assert result.verdict == expected.verdict
        assert result.values == approx(expected.values, abs=0.01)


@pytest.mark.parametrize("test", DAYS)
def test_a_single_run_comes_back_as_it_is(test):
    for run in DAYS[test]:
        run = noisy(run, 0, speed_kmh=0.1)
        assert rules.split(test, run) == [run]


def test_a_target_that_stays_in_view_between_approaches():
    day = joined([approach(), run_up(approach()), approach(acoustic=1.2)])
    verdicts = [
        judged("r131-stationary", part).verdict for part in rules.split("r131-stationary", day)
    ]
    assert verdicts == ["pass", "fail"]


def test_a_lamp_test_is_never_split():
    day = joined(slow_stops())
    assert rules.split("r131-failure", day) == [day]


@pytest.mark.parametrize(("gap", "count"), [(6.2, 2), (6.4, 1)])
def test_objects_over_4_m_to_the_side_make_no_approach(gap, count):
    assert len(rules.split("r131-false-reaction", joined([passing(), passing(gap=gap)]))) == count


@pytest.mark.parametrize(("later_s", "count"), [(8.9, 1), (9.1, 2)])
def test_two_objects_in_view_are_two_approaches_after_a_pause_of_5_s(later_s, count):
    run = passing(36, beyond_m=100)
    run = changed(run, obj2_range_m=run["range_m"] + 10 * later_s)
    assert len(rules.split("r131-false-reaction", run)) == count


@pytest.mark.parametrize(("test", "kmh"), [("bas-b", 80), ("r152-adhesion", 30)])
def test_a_slower_stop_is_the_driving_between_tests(test, kmh):
    def count(speed):
        return len(rules.split(test, joined([fast_stop(), fast_stop(speed=speed)])))

    assert (count(kmh - 0.1), count(kmh + 0.1)) == (1, 2)
