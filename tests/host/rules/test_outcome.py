"""Contact, standstill and onsets on a track, and the runs that a recording cannot decide."""

import numpy as np
import pytest
from pytest import approx

from host.rules import faults
from host.rules.builders import (
    approach,
    assert_outcome,
    car_approach,
    changed,
    clause,
    judged,
    step,
)
from host.rules.faults import measured, reading

STATIONARY = "r152-car-stationary"
AFTERMATHS = {
    "run over": lambda run: run,
    "pushed": faults.pushed,
    "pushed, with a range that reads long": lambda run: faults.pushed(run, 0.3),
    "pushed, with no range rate": lambda run: changed(faults.pushed(run, 0.1), range_rate_mps=None),
    "lost": faults.lost,
    "lost 3 m short": lambda run: faults.lost(run, 3),
    "knocked away": faults.knocked_away,
}


@pytest.mark.parametrize("aftermath", AFTERMATHS)
@pytest.mark.parametrize("rate_hz", [20, 100])
@pytest.mark.parametrize(
    ("test", "arguments"),
    [
        (STATIONARY, {"speed": 59, "impact": 45}),
        (STATIONARY, {"speed": 39, "impact": 12}),
        ("r152-car-moving", {"speed": 59, "target": 20, "impact": 15}),
        ("r152-pedestrian", {"speed": 39, "ttc": 0.8, "across": 5, "impact": 20}),
    ],
)
def test_whatever_becomes_of_the_target_the_impact_is_measured(test, arguments, rate_hz, aftermath):
    run = measured(AFTERMATHS[aftermath](car_approach(**arguments, rate_hz=rate_hz)))
    result = judged(test, run)
    assert_outcome(result, "fail impact")
    assert result.values["impact_speed_kmh"] == approx(arguments["impact"], abs=1.6)


def stopping(short_m):
    return changed(car_approach(), range_m=lambda _, gap: gap - gap[-1] + short_m)


@pytest.mark.parametrize(
    ("short_m", "expected"), [(0.05, "invalid range's error"), (0.12, "pass"), (0.6, "pass")]
)
def test_a_near_miss_is_a_pass_if_the_range_can_tell(short_m, expected):
    assert_outcome(judged(STATIONARY, measured(stopping(short_m))), expected)


@pytest.mark.parametrize("late", [("speed_kmh",), ("range_m", "range_rate_mps")])
def test_a_channel_that_is_100_ms_late_invents_no_contact(late):
    run = stopping(0.4)
    run = changed(
        run, **{name: np.interp(run.time_s - 0.1, run.time_s, run[name]) for name in late}
    )
    assert_outcome(judged(STATIONARY, measured(run)), "pass")


@pytest.mark.parametrize(("length_s", "expected"), [(0, "pass"), (0.03, "fail impact")])
def test_a_jolt_at_the_target_is_contact_where_the_range_reads_long(length_s, expected):
    run = reading(measured(stopping(0.3)), "decel_mps2", 14, 9.25, length_s)
    assert_outcome(judged(STATIONARY, run), expected)


def test_a_target_lost_before_the_stop_is_never_avoided():
    result = judged(STATIONARY, faults.lost(stopping(1), 2))
    assert_outcome(result, "invalid target seen")
    assert "impact_speed_kmh" not in result.values


@pytest.mark.parametrize(
    ("run", "behind_m", "expected"),
    [
        (car_approach(59, impact=45), 0, "fail impact"),
        (car_approach(impact=12), 1.5, "fail impact"),
        (stopping(1), 1.5, "pass"),
    ],
    ids=["the same point", "hit", "avoided"],
)
def test_a_farther_part_of_the_target_does_not_stand_in_for_its_lost_rear(run, behind_m, expected):
    axle = {"obj2_range_m": run["range_m"] + behind_m, "obj2_range_rate_mps": run["range_rate_mps"]}
    assert_outcome(judged(STATIONARY, changed(faults.lost(run, 4), **axle)), expected)


def test_nor_is_one_whose_readings_freeze():
    run = car_approach()
    run = reading(reading(run, "range_m", None, 8.6, 9), "range_rate_mps", 0, 8.6, 9)
    assert_outcome(judged(STATIONARY, run), "invalid target seen")


def test_one_that_is_back_in_view_is():
    run = stopping(1)
    for field in faults.FIELDS:
        run = faults.missing(run, field, 8.8, 1)
    assert_outcome(judged(STATIONARY, run), "pass")


def test_what_follows_the_standstill_is_no_part_of_the_test():
    """At rest the speed reads 0.4 km/h. Then the vehicle drives round the unseen target."""
    run = car_approach(ttc=0.8, rate_hz=100)
    away_kmh = np.maximum(run.time_s - 9.8, 0) * 50
    run = changed(run, speed_kmh=np.maximum(run["speed_kmh"], 0.4) + away_kmh, decel_mps2=None)
    for field in faults.FIELDS:
        run = faults.missing(run, field, 9.8, 9)
    result = judged(STATIONARY, run)
    assert_outcome(result, "pass")
    assert result.assumptions == ()


def test_locked_wheels_are_no_standstill():
    run = car_approach(impact=20)
    run = changed(run, speed_kmh=lambda t, kmh: kmh * np.interp(t, [8.1, 8.7], [1, 0]))
    assert judged(STATIONARY, run).verdict != "pass"


@pytest.mark.parametrize("rate_hz", [10, 20, 100])
@pytest.mark.parametrize("at_s", [6.6, 7.1])
def test_a_stray_sample_starts_no_warning(rate_hz, at_s):
    run = reading(car_approach(optical=0.5, rate_hz=rate_hz), "warning_optical", 1, at_s)
    assert judged(STATIONARY, run).values["second_warning_lead_s"] == approx(0.5)


@pytest.mark.parametrize(("hertz", "rate_hz"), [(8, 100), (8, 20), (2, 10), (12, 100)])
def test_a_warning_that_pulses_starts_with_its_first_pulse(hertz, rate_hz):
    run = car_approach(rate_hz=rate_hz)
    pulsed = run["warning_optical"] * (np.round(run.time_s - 7, 6) * hertz % 1 < 0.5)
    result = judged(STATIONARY, changed(run, warning_optical=pulsed))
    assert result.values["second_warning_lead_s"] == approx(1)


def test_a_warning_that_is_always_on_leads_nothing():
    run = changed(car_approach(), warning_optical=1)
    assert_outcome(judged(STATIONARY, run), "invalid warning_optical is off")


@pytest.mark.parametrize(
    "demand",
    [
        step(8, 0.2, 8),
        lambda t, _: np.clip(t - 7.995, 0, 1) * 10,
        lambda t, old: old * ((t < 8.2) | (t > 8.35)),
        lambda t, old: old + 9 * (t == 7.5),
    ],
    ids=["idle", "ramp", "dropout", "stray"],
)
def test_the_demand_starts_where_it_starts_to_rise_for_good(demand):
    result = judged(STATIONARY, changed(car_approach(), brake_demand_mps2=demand))
    assert result.values["second_warning_lead_s"] == approx(1)


def test_one_sample_is_no_demand_of_5_mps2():
    run = reading(car_approach(20, decel=4, demand=4, rate_hz=10), "brake_demand_mps2", 9, 8.5)
    assert_outcome(judged(STATIONARY, run), "fail braking demand")


def blind(run):
    return changed(run, brake_demand_mps2=None)


@pytest.mark.parametrize(
    ("lead_s", "expected"),
    [(0.79, "fail two modes"), (0.94, "invalid 0.15 s sooner"), (0.95, "pass")],
)
def test_without_a_demand_the_brakes_lag_earns_no_lead(lead_s, expected):
    assert_outcome(judged(STATIONARY, blind(car_approach(optical=lead_s))), expected)


def test_nor_does_their_build_up():
    run = blind(approach(acoustic=1.45, optical=1.45))
    run = changed(run, decel_mps2=lambda t, a: a * np.clip((t - 9) / 0.6, 0, 1))
    result = judged("r131-stationary", run)
    assert_outcome(result, "invalid 6.4.2.1")
    assert result.values["warning_lead_s"] == approx(1.85, abs=0.011)


@pytest.mark.parametrize(("ttc", "expected"), [(2.79, "pass"), (2.9, "invalid 6.4.5")])
def test_nor_does_it_excuse_braking_too_early(ttc, expected):
    assert_outcome(judged("r131-stationary", blind(approach(ttc=ttc, optical=1.2))), expected)


def test_a_run_that_fails_anyway_is_not_undecided():
    result = judged(STATIONARY, blind(car_approach(ttc=0.6, optical=0.9, impact=20)))
    assert_outcome(result, "fail impact")
    assert clause(result, "two modes").verdict == "unchecked"


def test_a_gap_in_the_demand_earns_no_lead_either():
    run = faults.missing(car_approach(optical=0.6), "brake_demand_mps2", 7.95, 0.35)
    assert_outcome(judged(STATIONARY, run), "invalid a gap in brake_demand_mps2")


@pytest.mark.parametrize("columns", [{}, {"decel_mps2": None}], ids=["measured", "by speed"])
@pytest.mark.parametrize(("lead_s", "expected"), [(0.3, "invalid hard braking"), (1.2, "pass")])
def test_nor_does_a_demand_that_is_logged_after_the_braking(columns, lead_s, expected):
    run = changed(car_approach(optical=lead_s), brake_demand_mps2=step(8.6, 0, 9), **columns)
    assert_outcome(judged(STATIONARY, measured(run) if not columns else run), expected)


@pytest.mark.parametrize(("short_m", "count"), [(0.2, 1), (0.5, 0)])
def test_a_close_stop_says_how_true_the_range_must_be(short_m, count):
    notes = judged(STATIONARY, stopping(short_m)).assumptions
    assert (
        notes.count(f"no contact, if the range reads less than {short_m:.2f} m too long") == count
    )


def test_noise_does_not_earn_the_tables_next_row():
    runs = [measured(car_approach(60, 20, impact=8), seed) for seed in range(30)]
    results = [
        judged("r152-car-moving", changed(run, speed_kmh=lambda _, v: v + 0.03)) for run in runs
    ]
    assert {clause(result, "impact speed").limit for result in results} == {"<= 0"}


def test_a_lamp_check_at_the_start_of_the_recording_is_no_warning():
    run = changed(car_approach(acoustic=3.5, optical=None), warning_optical=step(3.5, 1, 0))
    assert_outcome(judged(STATIONARY, run), "fail two modes")


@pytest.mark.parametrize(("from_kmh", "expected"), [(81.9, "pass"), (82.1, "invalid 6.4.1 speed")])
def test_r131s_speed_may_drift_within_its_tolerance(from_kmh, expected):
    run = approach(78.5, acoustic=1.5)
    run = changed(run, speed_kmh=lambda t, v: v + np.interp(t, [6.4, 7.2], [from_kmh - 78.5, 0]))
    assert_outcome(
        judged("r131-stationary", changed(run, range_rate_mps=-run["speed_kmh"] / 3.6)), expected
    )
