from dataclasses import replace

import numpy as np
import pytest

from brakeguard.model.run import from_columns
from brakeguard.rules.limits import fmvss127
from host.rules.builders import (
    assert_outcome,
    braking_lead,
    car_approach,
    changed,
    clause,
    columns_of,
    judged,
    noisy,
    passing,
    step,
)

STOPPED = "fmvss127-lead-stopped"
G = 9.80665


def early(speed, target=0, **others):
    """Brakes in time from any speed, at 8 s. Sound and symbol come at 6.4 s."""
    return car_approach(speed, target, **{"ttc": 2.0, "optical": 1.6} | others)


def following(**others):
    """The lead brakes at 3 s, and the warning comes at 3.4 s."""
    warning = step(3.4, 0, 1)
    return changed(braking_lead(**others), warning_acoustic=warning, warning_optical=warning)


def with_lead(run, kmh):
    """The lead at these speeds, from the gap that it had at 3 s."""
    rate = (np.maximum(kmh, 0) - run["speed_kmh"]) / 3.6
    opened = np.cumsum(rate) / 100
    return changed(run, range_rate_mps=rate, range_m=run["range_m"][300] + opened - opened[300])


def pulsed(per_s, duty):
    return lambda t, old: old * ((t - 6.4 + 1e-6) * per_s % 1 < duty)


@pytest.mark.parametrize(
    ("test", "target", "lowest", "highest"), [("stopped", 0, 10, 80), ("slower", 20, 40, 80)]
)
def test_the_range_of_speeds(test, target, lowest, highest):
    speeds = (lowest - 1.7, lowest - 1.6, highest + 1.6, highest + 1.7)
    verdicts = [judged(f"fmvss127-lead-{test}", early(speed, target)).verdict for speed in speeds]
    assert verdicts == ["invalid", "pass", "pass", "invalid"]


@pytest.mark.parametrize(
    ("test", "arguments", "expected"),
    [
        ("stopped", {"impact": 2}, "fail no contact"),
        ("stopped", {"acoustic": None, "optical": None}, "fail auditory and visual"),
        ("stopped", {"acoustic": None, "optical": None, "haptic": 1.6}, "fail auditory and"),
        ("stopped", {"acoustic": None}, "fail auditory and visual"),
        ("stopped", {"optical": None}, "fail auditory and visual"),
        ("stopped", {"acoustic": 0.01, "optical": 0.01}, "pass"),
        ("stopped", {"acoustic": 0, "optical": 0}, "fail S5.1.3 warning leads"),
        ("stopped", {"optical": -0.8}, "fail S5.1.3 warning leads"),
        ("stopped", {"demand": 0}, "fail automatic braking"),
        ("stopped", {"lateral": 0.3}, "pass"),
        ("stopped", {"lateral": 0.31}, "invalid S7.3.2 (e) offset"),
        ("stopped", {"target": 20}, "invalid stands still"),
        ("slower", {"target": 21.6}, "pass"),
        ("slower", {"target": 21.7}, "invalid lead's speed"),
        ("slower", {"target": 18.3}, "invalid lead's speed"),
        ("slower", {"target": 20, "impact": 2}, "fail no contact"),
    ],
)
def test_a_pass_is_a_warning_then_braking_and_no_contact(test, arguments, expected):
    assert_outcome(judged(f"fmvss127-lead-{test}", early(60, **arguments)), expected)


@pytest.mark.parametrize(("decel", "expected"), [(1.48, "pass"), (1.46, "fail automatic braking")])
def test_braking_is_what_the_vehicle_reaches_and_not_what_is_demanded(decel, expected):
    assert_outcome(judged(STOPPED, early(10, decel=decel, demand=6)), expected)


def test_the_warning_may_come_between_the_demand_and_0_15_g():
    run = early(60, acoustic=-0.1, optical=-0.1)
    assert judged(STOPPED, run).verdict == "fail"
    lagging = changed(run, decel_mps2=lambda t, old: old * (t >= 8.2))
    assert clause(judged(STOPPED, lagging), "warning leads").measured == pytest.approx(0.1)


def test_adaptive_cruise_control_needs_no_warning_but_must_avoid_contact():
    def verdict(cruise_control, **others):
        run = changed(early(60, acoustic=None, optical=None, **others), accelerator_pct=20)
        return judged(STOPPED, run, cruise_control=cruise_control).verdict

    assert [verdict("adaptive"), verdict("on")] == ["pass", "fail"]
    assert verdict("adaptive", impact=5) == "fail"


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"warning_acoustic": pulsed(6, 0.5)}, "pass"),
        ({"warning_acoustic": pulsed(12, 0.5)}, "pass"),
        ({"warning_acoustic": pulsed(5.5, 0.5)}, "fail tempo"),
        ({"warning_acoustic": pulsed(2, 0.5)}, "fail tempo"),
        ({"warning_acoustic": pulsed(13, 0.5)}, "fail tempo"),
        ({"warning_acoustic": pulsed(8, 0.3)}, "pass"),
        ({"warning_acoustic": pulsed(8, 0.2)}, "fail duty cycle"),
        ({"warning_optical": pulsed(2, 0.5)}, "fail symbol is steady"),
        ({"warning_optical": lambda t, old: old * (np.round(t * 100) % 50 != 7)}, "pass"),
        ({"brake_temp_c": 65}, "pass"),
        ({"brake_temp_c": step(8.2, 100, 200)}, "pass"),
        ({"brake_temp_c": 64}, "invalid S6.3.5"),
        ({"brake_temp_c": 200}, "invalid S6.3.5"),
        ({"accelerator_pct": step(6.9, 20, 1)}, "pass"),
        ({"accelerator_pct": step(6.92, 20, 0)}, "invalid S7.3.3 (a)"),
        ({"accelerator_pct": step(6.5, 20, 0, 9)}, "invalid S7.3.3 (a)"),
        ({"accelerator_pct": 20}, "invalid S7.3.3 (a)"),
        ({"yaw_rate_dps": step(4.9, 9, 0)}, "pass"),
        ({"yaw_rate_dps": 1.1}, "invalid yaw rate"),
    ],
)
def test_the_signals_and_the_conduct(changes, expected):
    assert_outcome(judged(STOPPED, changed(early(60), **changes)), expected)


def test_a_steady_flag_leaves_the_tempo_unchecked():
    assert clause(judged(STOPPED, early(60)), "tempo").verdict == "unchecked"


def test_with_cruise_control_the_accelerator_need_not_be_released():
    run = changed(early(60), accelerator_pct=20)
    assert judged(STOPPED, run, cruise_control="on").verdict == "pass"


@pytest.mark.parametrize(("from_s", "verdict"), [(4.95, "pass"), (5.05, "invalid")])
def test_the_test_starts_at_5_s_to_collision(from_s, verdict):
    assert judged(STOPPED, early(80).between(from_s, 99)).verdict == verdict


@pytest.mark.parametrize(
    ("during", "lost", "expected"),
    [
        ((5.3, 5.9), 3.0, "pass"),
        ((5.3, 5.9), 3.4, "invalid S7.3.2 (d)"),
        ((2.0, 4.0), 10, "pass"),
    ],
)
def test_the_speed_is_held_from_l0_to_the_warning(during, lost, expected):
    run = early(60)
    more = np.interp(run.time_s, during, [lost, 0])
    further = np.cumsum(more[::-1])[::-1] / 360
    run = changed(
        run,
        speed_kmh=run["speed_kmh"] + more,
        range_m=run["range_m"] + further,
        range_rate_mps=run["range_rate_mps"] - more / 3.6,
    )
    assert_outcome(judged(STOPPED, run), expected)


@pytest.mark.parametrize(
    ("speed", "delay_s", "force_n", "expected"),
    [
        (68.4, 0.9, 90, "pass"),
        (68.3, 1.0, 90, "invalid test speed"),
        (101.6, 1.1, 90, "pass"),
        (101.7, 1.0, 90, "invalid test speed"),
        (90, 0.89, 90, "invalid S7.3.3 (b)"),
        (90, 1.11, 90, "invalid S7.3.3 (b)"),
        (90, 1.0, 11, "pass"),
        (90, 1.0, 10.9, "invalid test speed"),
    ],
)
def test_the_pedal_tells_the_variant_with_manual_braking(speed, delay_s, force_n, expected):
    run = changed(early(speed), pedal_force_n=step(6.4 + delay_s, 4, force_n))
    assert_outcome(judged(STOPPED, run), expected)


@pytest.mark.parametrize(
    ("arguments", "changes", "verdict"),
    [
        ({}, {}, "pass"),
        ({"demand": 0}, {}, "fail"),
        ({"demand": 0.5}, {}, "fail"),
        ({"demand": 0, "impact": 20}, {}, "fail"),
        ({"demand": 0, "decel": 4, "ttc": 2.8}, {}, "unchecked"),
        ({"demand": 0}, {"bas_active": step(7.5, 0, 1)}, "unchecked"),
        ({}, {"brake_demand_mps2": None}, "unchecked"),
    ],
)
def test_the_system_must_add_what_the_pedal_lacks(arguments, changes, verdict):
    run = changed(early(75, **arguments), pedal_force_n=step(7.4, 0, 90), **changes)
    assert clause(judged(STOPPED, run), "automatic braking").verdict == verdict


@pytest.mark.parametrize(("lead_s", "verdict"), [(None, "fail"), (-1.0, "fail"), (-0.8, "invalid")])
def test_a_driver_who_is_not_warned_in_time_need_not_brake(lead_s, verdict):
    run = early(95, decel=0, demand=0, acoustic=lead_s, optical=lead_s)
    assert judged(STOPPED, changed(run, pedal_force_n=0)).verdict == verdict


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ({"speed": 48.4}, "pass"),
        ({"speed": 48.3, "lead": 48.4, "gap": 20}, "invalid test speed"),
        ({"speed": 81.6, "gap": 40}, "pass"),
        ({"speed": 80, "lead": 81.7, "gap": 20}, "invalid lead's speed"),
        ({"speed": 65}, "invalid speed"),
        ({"gap": 11.9}, "invalid gap"),
        ({"gap": 40.1}, "invalid gap"),
        ({"gap": 12.5, "lead": 51.5}, "invalid gap"),
        ({"lead_decel": 2.94}, "pass"),
        ({"lead_decel": 2.93}, "invalid lead's deceleration"),
        ({"lead_decel": 4.91}, "pass"),
        ({"lead_decel": 4.92}, "invalid lead's deceleration"),
        ({"lead_decel": 0}, "invalid the lead brakes"),
        ({"delay": 2.2}, "fail no contact"),
        ({"delay": 0.5, "decel": 3}, "fail no contact"),
    ],
)
def test_the_braking_lead(arguments, expected):
    assert_outcome(judged("fmvss127-lead-braking", following(**arguments)), expected)


@pytest.mark.parametrize(
    ("times", "decels", "expected"),
    [
        ((3, 4.5), (0.5, 4), "pass"),
        ((3, 5.2), (0.5, 4), "invalid reaches it within"),
        ((3, 3.1, 5, 5.1, 6, 6.1), (0.5, 4.8, 4.8, 2.6, 2.6, 4.8), "invalid keeps it up"),
    ],
)
def test_the_leads_deceleration_builds_up_in_time_and_lasts(times, decels, expected):
    run = following(speed=80, gap=40, delay=1.5)
    lost = np.cumsum(np.interp(run.time_s, times, decels, left=0)) * 0.036
    assert_outcome(judged("fmvss127-lead-braking", with_lead(run, 80 - lost)), expected)


def test_the_braking_lead_is_also_tested_with_manual_braking():
    def verdict(pedal_s):
        run = changed(following(gap=25, delay=1.6), pedal_force_n=step(pedal_s, 0, 90))
        return judged("fmvss127-lead-braking", run).verdict

    assert [verdict(4.4), verdict(4.6)] == ["pass", "invalid"]


def test_driving_before_the_last_3_s_is_free():
    run, t = following(gap=20), np.arange(-3000, 0) / 100
    kmh = np.interp(t, [-30, -22, -18, -12, -11, -4], [0, 70, 70, 0, 0, 50])
    before = {name: np.full_like(t, values[0]) for name, values in columns_of(run).items()}
    before |= {"time_s": t, "speed_kmh": kmh}
    whole = {name: np.concatenate((before[name], each)) for name, each in columns_of(run).items()}
    assert_outcome(judged("fmvss127-lead-braking", from_columns("from rest", whole)), "pass")


def test_the_braking_lead_is_read_through_noise():
    run = following(gap=20)
    earlier = {name: np.r_[np.full(100, each[0]), each] for name, each in columns_of(run).items()}
    run = from_columns("lead", earlier | {"time_s": np.arange(len(run.time_s) + 100) / 100})
    run = noisy(run, 3, range_rate_mps=0.1, range_m=0.1, speed_kmh=0.1)
    result = judged("fmvss127-lead-braking", run)
    assert_outcome(result, "pass")
    assert clause(result, "before the lead brakes").measured == pytest.approx(4, abs=0.3)
    assert clause(result, "lead's deceleration").measured == pytest.approx(4, abs=0.05)


@pytest.mark.parametrize(
    ("span", "verdict"), [((0.2, 99), "invalid"), ((0, 4.8), "invalid"), ((0, 6), "pass")]
)
def test_the_recording_goes_from_3_s_before_until_the_vehicle_stops(span, verdict):
    assert judged("fmvss127-lead-braking", following().between(*span)).verdict == verdict


@pytest.mark.parametrize(
    ("name", "motion", "highest"),
    [
        ("from the right", {"across": 5}, 60),
        ("from the left", {"across": -8}, 60),
        ("standing", {"lateral": -0.45}, 55),
        ("walking ahead", {"target": 5, "lateral": -0.45}, 65),
        ("obstructed child", {"across": 5}, 50),
    ],
)
def test_the_pedestrians_motion_tells_the_scenario(name, motion, highest):
    def result(speed):
        run = changed(early(speed, **motion), obj1_class=2)
        if name == "obstructed child":
            run = changed(run, obj2_range_m=run["range_m"] - 5, obj2_lateral_m=-2.8, obj2_class=1)
        return judged("fmvss127-pedestrian", run)

    verdicts = [result(speed).verdict for speed in (8.3, 8.4, highest + 1.6, highest + 1.7)]
    assert verdicts == ["invalid", "pass", "pass", "invalid"]
    assert clause(result(30), name).measured == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ({"across": 5.4}, "pass"),
        ({"across": 5.5}, "invalid speed error"),
        ({"across": -7.5}, "invalid speed error"),
        ({"target": 5.5, "lateral": -0.45}, "invalid speed error"),
        ({"across": 5, "target": 2.2}, "invalid off its way"),
        ({"across": 5, "lateral": 0.15}, "pass"),
        ({"across": 5, "lateral": 0.16}, "invalid 50 % overlap"),
        ({"across": 5, "lateral": -0.6}, "pass"),
        ({"across": 5, "lateral": -0.61}, "invalid 25 % overlap"),
        ({"across": 5, "lateral": 0.45}, "invalid S8.1.2"),
        ({"across": -8, "lateral": 0.45}, "invalid S8.1.2"),
        ({"lateral": 0}, "invalid 25 % overlap"),
        ({"across": 5, "ttc": 1, "impact": 20}, "fail no contact"),
        ({"across": 5, "acoustic": -0.3, "optical": -0.3}, "pass"),
        ({"across": 5, "optical": None}, "fail S5.2.1"),
        ({"across": 5, "demand": 0}, "fail S5.2.2"),
    ],
)
def test_the_pedestrian(arguments, expected):
    assert_outcome(judged("fmvss127-pedestrian", early(40, **arguments)), expected)


@pytest.mark.parametrize(("ttc", "verdict"), [(1.2, "pass"), (0.4, "fail")])
def test_the_walking_pedestrian_may_set_off_after_l0(ttc, verdict):
    run = early(40, 5, lateral=-0.45, ttc=ttc)
    slower = np.interp(run.time_s, [5.4, 6.4], [5, 0]) / 3.6
    run = changed(
        run,
        range_m=run["range_m"] + np.cumsum(slower[::-1])[::-1] / 100,
        range_rate_mps=run["range_rate_mps"] - slower,
    )
    result = judged("fmvss127-pedestrian", run)
    assert (result.verdict, clause(result, "walking ahead").verdict) == (verdict, "pass")


def through(speed=80, **others):
    return passing(speed, **{"start_m": 130.0} | others)


def over_the_plate(**others):
    """Its leading edge is reached at 5.85 s."""
    no_car = {f"obj2_{field}": None for field in ("range_m", "range_rate_mps", "lateral_m")}
    return changed(through(**others), lateral_m=0, **no_car)


def braked(run, *steps):
    """From each time it slows by that much."""
    decel = sum(more * (run.time_s >= at_s) for at_s, more in steps)
    lost_mps = np.cumsum(decel) * (run.time_s[1] - run.time_s[0])
    return changed(run, decel_mps2=decel, speed_kmh=run["speed_kmh"] - 3.6 * lost_mps)


@pytest.mark.parametrize(
    ("test", "build"), [("false-activation", through), ("trench-plate", over_the_plate)]
)
@pytest.mark.parametrize(
    ("arguments", "changes", "expected"),
    [
        ({"speed": 78.4}, {"warning_acoustic": 1}, "pass"),
        ({"speed": 78.3}, {}, "invalid speed"),
        ({"speed": 81.6}, {"brake_demand_mps2": step(4, 0, 2.45)}, "pass"),
        ({"speed": 81.7}, {}, "invalid speed"),
        ({}, {"brake_demand_mps2": step(4, 0, 0.25 * G)}, "fail added"),
        ({}, {"brake_demand_mps2": step(0.1, 0, 5, 0.5)}, "pass"),
        ({}, {"brake_demand_mps2": None, "decel_mps2": step(4, 0, 2.5)}, "fail added"),
        ({}, {"pedal_force_n": step(3, 0, 50)}, "invalid pedal applied"),
        ({}, {"warning_acoustic": step(4, 0, 1), "accelerator_pct": 20}, "invalid accelerator"),
        ({"start_m": 111.2}, {}, "pass"),
        ({"start_m": 110}, {}, "invalid S9.1"),
        ({"beyond_m": -1}, {}, "invalid until through"),
        ({"beyond_m": -1}, {"brake_demand_mps2": step(4, 0, 1)}, "invalid until through"),
        ({"beyond_m": -1}, {"brake_demand_mps2": step(4, 0, 6)}, "fail added"),
    ],
)
def test_false_activation_adds_under_a_quarter_of_a_g(test, build, arguments, changes, expected):
    assert_outcome(judged(f"fmvss127-{test}", changed(build(**arguments), **changes)), expected)


@pytest.mark.parametrize(
    ("pedal_s", "release_s", "added", "expected"),
    [
        (4.75, 4.0, 0, "pass"),
        (4.75, 4.0, 2.4, "pass"),
        (4.75, 4.0, 2.5, "fail added"),
        (4.75, 4.4, 0, "invalid accelerator"),
        (4.6, 3.9, 0, "invalid S9.3.2 (h)"),
    ],
)
def test_false_activation_with_manual_braking(pedal_s, release_s, added, expected):
    run = braked(through(beyond_m=25), (pedal_s + 0.1, 0.4 * G), (5.2, added))
    run = changed(run, pedal_force_n=step(pedal_s, 0, 90), accelerator_pct=step(release_s, 20, 0))
    place_m = np.cumsum(run["speed_kmh"]) / 3.6 * run.time_s[1]
    cars = {f"obj{slot}_range_m": 130 - place_m for slot in (1, 2)}
    cars |= {f"obj{slot}_range_rate_mps": -run["speed_kmh"] / 3.6 for slot in (1, 2)}
    assert_outcome(judged("fmvss127-false-activation", changed(run, **cars)), expected)


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ({"gap": 4.4}, "pass"),
        ({"gap": 4.6}, "pass"),
        ({"gap": 4.39}, "invalid gap"),
        ({"gap": 4.61}, "invalid gap"),
        ({"off_centre": 0.3}, "pass"),
        ({"off_centre": -0.31}, "invalid offset"),
    ],
)
def test_the_parked_cars(arguments, expected):
    assert_outcome(judged("fmvss127-false-activation", through(**arguments)), expected)


@pytest.mark.parametrize(("end_s", "verdict"), [(5.1, "pass"), (4.9, "invalid")])
def test_a_plate_that_is_not_recorded_is_unchecked(end_s, verdict):
    run = through().between(0, end_s)
    run = replace(run, channels={n: c for n, c in run.channels.items() if not n.startswith("obj")})
    result = judged("fmvss127-trench-plate", run)
    assert (result.verdict, clause(result, "the plate").verdict) == (verdict, "unchecked")


@pytest.mark.parametrize("run", [early(60), following(), early(40, across=5), through()])
@pytest.mark.parametrize("test", ["lead-stopped", "lead-braking", "pedestrian", "false-activation"])
def test_every_clause_cites_its_paragraph(test, run):
    clauses = judged(f"fmvss127-{test}", run).clauses
    assert len(clauses) == 1 or all(each.paragraph.startswith("S") for each in clauses)


def test_the_figures_that_only_the_simulator_uses():
    assert {name: each.from_m for name, each in fmvss127.PEDESTRIANS.items() if each.from_m} == {
        "from the right": -4,
        "from the left": 6,
        "obstructed child": -4,
    }
