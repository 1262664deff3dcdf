from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from brakeguard import rules
from brakeguard.errors import InputError
from brakeguard.model.result import Clause, Result
from brakeguard.model.run import from_columns
from brakeguard.rules.limits import r152
from brakeguard.rules.repeats import needs_repeat, repeat_rule
from host.rules.builders import (
    assert_outcome,
    car_approach,
    changed,
    clause,
    judged,
    noisy,
    step,
    vehicle,
)


def braked(decels, speed=60.0, coast=0.0):
    """Brakes at 2 s, with the first deceleration down to half of v0 and then the second."""
    t = np.arange(0, 8, 0.002)
    v0 = speed / 3.6
    half_s = 2 + v0 / 2 / decels[0]
    knots = [0, 2, half_s, half_s + v0 / 2 / decels[-1]]
    kmh = np.interp(t, knots, [speed + 2 * 3.6 * coast, speed, speed / 2, 0])
    return from_columns("stop", {"time_s": t, "speed_kmh": kmh})


@pytest.mark.parametrize(("decel", "expected"), [(9.001, "pass"), (8.999, "fail 2.12")])
def test_the_surface_allows_9_mps2(decel, expected):
    assert_outcome(judged("r152-adhesion", braked([decel])), expected)


def test_d_m_is_the_mean_over_distance_from_the_speed_just_before_braking():
    d_m = (0.8**2 - 0.1**2) / ((0.8**2 - 0.5**2) / 11 + (0.5**2 - 0.1**2) / 6)
    run = braked([11, 6], coast=1.0)
    assert judged("r152-adhesion", run).values == approx({"d_m_mps2": d_m, "v0_kmh": 60}, abs=0.002)
    measured = judged("r152-adhesion", noisy(run, 1, speed_kmh=0.05)).values
    assert measured["d_m_mps2"] == approx(d_m, abs=0.04)


@pytest.mark.parametrize(("coast", "v0"), [(1.45, 60), (1.55, 60 + 7.2 * 1.55)])
def test_slowing_by_over_1_5_mps2_is_braking(coast, v0):
    assert judged("r152-adhesion", braked([9], coast=coast)).values["v0_kmh"] == approx(
        v0, abs=0.02
    )


@pytest.mark.parametrize(
    "run", [braked([9.5]).between(0, 3.5), braked([9.5]).between(0, 1), braked([9.5], speed=9.9)]
)
def test_adhesion_needs_a_whole_stop(run):
    assert_outcome(judged("r152-adhesion", run), "invalid 2.18")


@pytest.mark.parametrize(
    ("target", "name", "rows"),
    [
        ("car", "car", "35 0/0, 40 0/0, 42 10/0, 45 15/15, 50 25/25, 55 30/30, 60 35/35"),
        ("pedestrian", "car", "35 0/0, 40 0/0, 42 10/0, 45 15/15, 50 25/25, 55 30/30, 60 35/35"),
        ("car", "van", "35 0/0, 38 0/0, 40 10/0, 42 15/0, 45 20/15, 50 30/25, 55 35/30, 60 40/35"),
        ("bicycle", "car", "35 0/0, 38 0/0, 40 10/0, 45 25/25, 50 30/30, 55 35/35, 60 40/40"),
        (
            "bicycle",
            "van",
            "35 0/0, 36 0/0, 38 15/0, 40 25/0, 45 30/25, 50 35/30, 55 40/35, 60 45/40",
        ),
    ],
)
def test_the_impact_tables(target, name, rows):
    laden, light = (
        r152.impact_table(target, vehicle(name, load=load)) for load in ("max", "running")
    )
    assert ", ".join(f"{speed} {laden[speed]}/{light[speed]}" for speed in laden) == rows


@pytest.mark.parametrize(
    ("test", "listed"),
    [
        ("car-stationary", [(20, 40, 60), (20, 42, 60), (20, 38, 60), (20, 42, 60)]),
        ("pedestrian", [(20, 40, 60), (20, 42, 60), (20, 38, 60), (20, 42, 60)]),
        ("car-moving", [(30, 60), (30, 60), (30, 58), (30, 60)]),
        ("bicycle", [(20, 38, 60), (20, 40, 60), (20, 36, 60), (20, 40, 60)]),
    ],
)
def test_the_listed_speeds(test, listed):
    vehicles = [vehicle(name, load=load) for name in ("car", "van") for load in ("max", "running")]
    for declared, (lowest, *others) in zip(vehicles, listed, strict=True):
        limits = r152.listed_speeds(f"r152-{test}", declared)
        expected = [(lowest, lowest + 2), *((speed - 2, speed) for speed in others)]
        assert [(limit.least, limit.most) for limit in limits] == expected


def test_a_truck_is_outside_the_scope():
    with pytest.raises(InputError, match="truck, which is N3"):
        judged("r152-car-stationary", car_approach(), "truck")


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ({"speed": 10}, "pass"),
        ({"speed": 9.9}, "invalid speed at the start"),
        ({"speed": 60, "impact": 34.9}, "pass"),
        ({"speed": 60, "impact": 35.1}, "fail 5.2.1.4 impact"),
        ({"speed": 60.1}, "invalid speed at the start"),
        ({"speed": 40.04, "impact": 5}, "fail impact"),
        ({"speed": 40.1, "impact": 5}, "pass"),
        ({"lateral": 0.2}, "pass"),
        ({"lateral": 0.21}, "invalid offset"),
        ({"optical": 0.8}, "pass"),
        ({"optical": 0.79}, "fail two modes"),
        ({"demand": 5.0}, "pass"),
        ({"demand": 4.99}, "fail demand"),
        ({"ttc": 4.5}, "pass"),
        ({"target": 20}, "invalid stands still"),
        ({"brake_s": 4.81}, "pass"),
        ({"brake_s": 4.78}, "invalid before the start"),
        ({"brake_s": 2.7}, "invalid 4 s or more"),
    ],
)
def test_the_stationary_car(arguments, expected):
    assert_outcome(judged("r152-car-stationary", car_approach(**arguments)), expected)


def test_a_run_too_fast_for_the_table_is_shown_against_its_last_row():
    assert clause(judged("r152-car-stationary", car_approach(61)), "impact").limit == "<= 35"


def test_the_load_picks_the_column():
    run = car_approach(42, impact=9)
    assert_outcome(judged("r152-car-stationary", run, load="max"), "pass")
    assert_outcome(judged("r152-car-stationary", run, load="running"), "fail impact")


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ({"speed": 30, "target": 20}, "pass"),
        ({"speed": 29.9, "target": 20}, "invalid relative speed"),
        ({"speed": 60, "target": 20, "impact": 3}, "fail impact"),
        ({"speed": 60, "target": 18, "impact": 9.9}, "pass"),
        ({"speed": 60, "target": 18, "impact": 10.1}, "fail impact"),
        ({"speed": 50, "target": 2, "impact": 9}, "pass"),
        ({"speed": 40, "target": 1.9, "impact": 9}, "invalid drives ahead"),
    ],
)
def test_the_moving_car_is_judged_by_relative_speed(arguments, expected):
    assert_outcome(judged("r152-car-moving", car_approach(**arguments)), expected)


def demanded(*pieces):
    """Each piece is (from, until, m/s2). The warnings lead the braking at 8 s by 1.6 and 1 s."""
    return changed(
        car_approach(),
        brake_demand_mps2=lambda t, _: sum(step(a, 0, size, b)(t, _) for a, b, size in pieces),
    )


@pytest.mark.parametrize(
    ("pieces", "braking_s", "peak"),
    [
        ([(7.0, 7.3, 3), (8, 99, 8)], 8.0, 8),
        ([(7.0, 7.49, 6), (8, 99, 4)], 8.0, 4),
        ([(7.5, 8, 1), (8, 99, 8)], 7.5, 8),
        ([(7.0, 7.6, 3), (8, 8.6, 4.5), (8.8, 99, 2)], 8.0, 4.5),
        ([(8, 8.5, 5), (8.6, 99, 9)], 8.0, 9),
        ([(1, 2, 9), (8, 99, 6)], 8.0, 6),
        ([(8, 9.5, 4), (9.5, 99, 9)], 8.0, 4),
    ],
)
def test_braking_starts_with_the_demand_that_goes_on_to_5_mps2(pieces, braking_s, peak):
    result = judged("r152-car-stationary", demanded(*pieces))
    assert result.values["warning_lead_s"] == approx(braking_s - 6.4)
    assert clause(result, "braking demand").measured == peak


@pytest.mark.parametrize(
    ("test", "arguments", "expected"),
    [
        ("pedestrian", {"across": 4.5}, "pass"),
        ("pedestrian", {"across": 4.4}, "invalid crossing speed"),
        ("pedestrian", {"across": 5.1}, "pass"),
        ("pedestrian", {"across": 5.2}, "invalid 5.2.2.4 (a)"),
        ("pedestrian", {"across": 5, "lateral": -0.2}, "pass"),
        ("pedestrian", {"across": 5, "lateral": -0.21}, "invalid point of impact"),
        ("pedestrian", {"across": 5, "speed": 20, "acoustic": 0, "optical": 0}, "pass"),
        ("pedestrian", {"across": 5, "optical": -0.01}, "fail two modes"),
        ("pedestrian", {"across": 5, "speed": 19.9}, "invalid speed at the start"),
        ("pedestrian", {"across": 5, "speed": 60, "impact": 34.9}, "pass"),
        ("pedestrian", {"across": 5, "speed": 60, "impact": 35.1}, "fail 5.2.2.4 impact"),
        ("pedestrian", {"across": 5, "demand": 4.9}, "fail demand"),
        ("pedestrian", {"across": 5, "target": 2}, "pass"),
        ("pedestrian", {"across": 5, "target": 2.1}, "invalid along the path"),
        ("pedestrian", {"across": 5, "target": -2}, "pass"),
        ("pedestrian", {"across": 5, "target": -2.1}, "invalid along the path"),
        ("bicycle", {"across": 14, "speed": 20}, "pass"),
        ("bicycle", {"across": 13.8}, "invalid crossing speed"),
        ("bicycle", {"across": 15.1}, "pass"),
        ("bicycle", {"across": 15.2}, "invalid crossing speed"),
        ("bicycle", {"across": 15, "speed": 19.9}, "invalid speed at the start"),
        ("bicycle", {"across": 15, "speed": 60, "impact": 39.9}, "pass"),
        ("bicycle", {"across": 15, "speed": 60, "impact": 40.1}, "fail impact"),
    ],
)
def test_crossing_targets(test, arguments, expected):
    assert_outcome(judged(f"r152-{test}", car_approach(**arguments)), expected)


@pytest.mark.parametrize(
    ("test", "across", "half_m"), [("pedestrian", 5, 0.25), ("bicycle", 15, 0.95)]
)
@pytest.mark.parametrize(("spare_m", "impact"), [(0.02, 0), (-0.02, 15)])
def test_a_target_that_has_left_the_path_is_not_hit(test, across, half_m, spare_m, impact):
    # Slowing evenly from 35 to 15 km/h takes 1.4 times as long as the time to collision.
    ttc = (1.815 / 2 + half_m + spare_m) / (0.4 * across / 3.6)
    result = judged(f"r152-{test}", car_approach(35, across=across, ttc=ttc, impact=15))
    assert result.values["impact_speed_kmh"] == approx(impact, abs=0.01)
    assert result.verdict == ("fail" if impact else "pass")


@pytest.mark.parametrize(("late_m", "hit"), [(1.19, True), (1.3, False)])
def test_a_pedestrian_can_walk_into_the_vehicles_corner(late_m, hit):
    run = car_approach(30, across=5, lateral=-late_m, decel=0)
    assert (judged("r152-pedestrian", run).values["impact_speed_kmh"] > 0) == hit


def test_a_crossing_without_a_lateral_channel_is_judged_by_range():
    result = judged("r152-pedestrian", changed(car_approach(impact=9), lateral_m=None))
    assert_outcome(result, "fail impact")
    assert clause(result, "crossing speed").verdict == "unchecked"


def results(verdicts, test="r152-car-stationary"):
    names = {"p": "pass", "f": "fail", "i": "invalid"}
    return [Result("run", test, clauses=(Clause("", "", names[each]),)) for each in verdicts]


@pytest.mark.parametrize(
    ("verdicts", "again"),
    [("pp", False), ("pf", True), ("fip", True), ("ff", False), ("pfp", False)],
)
def test_a_scenario_is_repeated_when_one_of_two_runs_fails(verdicts, again):
    assert needs_repeat(results(verdicts)) == again


@pytest.mark.parametrize(
    ("test", "scenarios", "expected"),
    [
        ("car-moving", "pp pp", "pass"),
        ("car-moving", "pfp ppp pp pp", "pass"),
        ("car-stationary", "pfp pp pp pp", "fail car runs"),
        ("pedestrian", "pfp ppp pp pp", "pass"),
        ("pedestrian", "pfp pp pp pp", "fail pedestrian runs"),
        ("bicycle", "fpp pp", "pass"),
        ("bicycle", "fpp fpp ppp", "fail bicycle runs"),
        ("bicycle", "pff pp pp pp pp", "fail failed twice"),
        ("bicycle", "pfpf pp pp pp pp", "pass"),
        ("bicycle", "pf pp pp", "invalid lack a valid run"),
        ("bicycle", "pi pp", "invalid lack a valid run"),
        ("bicycle", "p pp", "invalid lack a valid run"),
        ("adhesion", "pp", "invalid lack a valid run"),
    ],
)
def test_the_repeat_rule(test, scenarios, expected):
    campaign = {str(n): results(each, f"r152-{test}") for n, each in enumerate(scenarios.split())}
    assert_outcome(repeat_rule(campaign), expected)


@pytest.mark.parametrize(
    ("test", "most_pct"), [("car-moving", 10), ("pedestrian", 10), ("bicycle", 20)]
)
def test_one_failed_run_too_many_in_200_fails_the_campaign(test, most_pct):
    def verdict(failed):
        scenario = results("f" * failed + "p" * (200 - failed), f"r152-{test}")
        return clause(repeat_rule({"only": scenario}), "runs that failed").verdict

    assert (verdict(2 * most_pct), verdict(2 * most_pct + 1)) == ("pass", "fail")


def test_the_repeat_rule_counts_each_kind_of_target_apart():
    driven = [replace(each, vehicle="van", origin="simulated") for each in results("pp")]
    result = repeat_rule({"car": driven, "bicycle": results("pfpp", "r152-bicycle")})
    assert result.values == {"car_runs_failed_pct": 0, "bicycle_runs_failed_pct": 25}
    assert (result.vehicle, result.origin) == ("van", "simulated")


@pytest.mark.parametrize(("lost_kmh", "expected"), [(2, "fail impact"), (14, "invalid speed held")])
def test_speed_lost_before_the_system_acts_picks_no_easier_row(lost_kmh, expected):
    run = car_approach(45, impact=33, ttc=1.0)
    extra_kmh = np.interp(run.time_s, [4.9, 6.3], [lost_kmh, 0])
    to_come_m = np.cumsum(extra_kmh[::-1])[::-1] / 360
    run = changed(
        run,
        speed_kmh=run["speed_kmh"] + extra_kmh,
        range_m=run["range_m"] + to_come_m,
        range_rate_mps=run["range_rate_mps"] - extra_kmh / 3.6,
        decel_mps2=None,
    )
    assert_outcome(judged("r152-car-stationary", run), expected)


@pytest.mark.parametrize(
    ("second", "verdict"),
    [
        ({}, "pass"),
        ({"obj2_class": 2}, "invalid"),
        ({"obj2_class": 1}, "pass"),
        ({"obj2_class": 2, "obj2_lateral_m": 7}, "pass"),
        ({"obj1_class": 0}, "unchecked"),
    ],
)
def test_there_is_one_pedestrian_only(second, verdict):
    run = car_approach(across=5)
    scene = {"obj1_class": 2, "obj2_range_m": run["range_m"] + 8, "obj2_lateral_m": 2}
    result = judged("r152-pedestrian", changed(run, **scene | second))
    assert clause(result, "5.2.2.4 (b)").verdict == verdict


def test_a_pedestrian_who_runs_until_the_warning_is_too_fast():
    run = changed(car_approach(across=5), lateral_m=lambda t, m: m - np.maximum(6.8 - t, 0))
    assert_outcome(judged("r152-pedestrian", run), "invalid 5.2.2.4 (a)")


@pytest.mark.parametrize(
    ("edition", "arguments", "expected"),
    [
        ("01", {"impact": 34}, "pass"),
        ("01", {"impact": 36}, "fail impact"),
        ("00", {}, "pass"),
        ("00", {"impact": 10}, "invalid table of edition 00"),
        ("00", {"impact": 10, "optical": None}, "fail two modes"),
    ],
)
def test_the_earlier_editions_go_as_far_as_their_figures_are_known(edition, arguments, expected):
    run = car_approach(60, **arguments)
    assert_outcome(judged("r152-car-stationary", run, edition=edition), expected)


@pytest.mark.parametrize("away_kmh", [45, 130])
def test_driving_off_after_the_stop_is_no_second_stop(away_kmh):
    t = np.arange(0, 30, 0.01)
    kmh = np.interp(t, [2, 2 + 60 / 3.6 / 9.5, 6, 26], [60, 0, 0, away_kmh])
    [run] = rules.split("r152-adhesion", from_columns("day", {"time_s": t, "speed_kmh": kmh}))
    assert judged("r152-adhesion", run).values["d_m_mps2"] == approx(9.5, abs=0.01)


def test_a_wheel_that_locks_measures_no_surface():
    t = np.arange(0, 6, 0.01)
    kmh = np.interp(t, [2, 2.8, 3], [60, 40, 0])
    run = from_columns("locked", {"time_s": t, "speed_kmh": kmh})
    assert_outcome(judged("r152-adhesion", run), "invalid steepest")
