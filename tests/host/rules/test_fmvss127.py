import pytest

from host.rules.builders import (
    assert_outcome,
    braking_lead,
    car_approach,
    changed,
    clause,
    judged,
    noisy,
    step,
)


def early(speed, target=0, **others):
    """Brakes in time from any speed. The warning comes at 6.4 s."""
    return car_approach(speed, target, **{"ttc": 2.0} | others)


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
        ("stopped", {"acoustic": None, "optical": None}, "fail a collision warning"),
        ("stopped", {"acoustic": -0.1, "optical": None}, "pass"),
        ("stopped", {"demand": 1.48}, "pass"),
        ("stopped", {"demand": 1.47}, "fail automatic braking"),
        ("stopped", {"lateral": 0.3}, "pass"),
        ("stopped", {"lateral": 0.31}, "invalid offset"),
        ("stopped", {"target": 20}, "invalid stands still"),
        ("slower", {"target": 21.6}, "pass"),
        ("slower", {"target": 21.7}, "invalid lead's speed"),
        ("slower", {"target": 18.3}, "invalid lead's speed"),
        ("slower", {"target": 20, "impact": 2}, "fail no contact"),
    ],
)
def test_a_pass_is_a_warning_braking_and_no_contact(test, arguments, expected):
    assert_outcome(judged(f"fmvss127-lead-{test}", early(60, **arguments)), expected)


@pytest.mark.parametrize(
    ("speed", "delay_s", "expected"),
    [
        (68.4, 0.8, "pass"),
        (68.3, 1.0, "invalid speed at the start"),
        (101.6, 1.2, "pass"),
        (101.7, 1.0, "invalid speed at the start"),
        (90, 0.79, "invalid pedal applied"),
        (90, 1.21, "invalid pedal applied"),
    ],
)
def test_the_pedal_tells_the_variant_in_which_the_driver_brakes(speed, delay_s, expected):
    run = changed(early(speed), pedal_force_n=step(6.4 + delay_s, 20, 90))
    assert_outcome(judged("fmvss127-lead-stopped", run), expected)


@pytest.mark.parametrize(
    ("arguments", "changes", "verdict"),
    [
        ({}, {}, "pass"),
        ({"demand": 0}, {}, "fail"),
        ({"demand": 0, "impact": 20}, {}, "fail"),
        ({}, {"brake_demand_mps2": None}, "unchecked"),
    ],
)
def test_the_system_must_add_to_the_drivers_braking(arguments, changes, verdict):
    run = changed(early(75, **arguments), pedal_force_n=step(7.4, 0, 90), **changes)
    assert clause(judged("fmvss127-lead-stopped", run), "automatic braking").verdict == verdict


@pytest.mark.parametrize(("lead_s", "verdict"), [(None, "fail"), (-0.9, "fail"), (-0.7, "invalid")])
def test_a_driver_who_is_not_warned_in_time_need_not_brake(lead_s, verdict):
    run = early(95, decel=0, demand=0, acoustic=lead_s, optical=None)
    assert judged("fmvss127-lead-stopped", changed(run, pedal_force_n=0)).verdict == verdict


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ({"speed": 48.4}, "pass"),
        ({"speed": 48.3, "lead": 50}, "invalid speed at the start"),
        ({"speed": 81.6, "gap": 40}, "pass"),
        ({"speed": 80, "lead": 81.7}, "invalid lead's speed"),
        ({"speed": 65}, "invalid speed"),
        ({"gap": 11.9}, "invalid gap"),
        ({"gap": 40.1}, "invalid gap"),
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
    assert_outcome(judged("fmvss127-lead-braking", braking_lead(**arguments)), expected)


def test_the_braking_lead_is_read_through_noise():
    run = noisy(braking_lead(gap=20), 3, range_rate_mps=0.1, range_m=0.1, speed_kmh=0.1)
    result = judged("fmvss127-lead-braking", run)
    assert_outcome(result, "pass")
    assert clause(result, "before the start").measured == pytest.approx(3, abs=0.5)
    assert clause(result, "lead's deceleration").measured == pytest.approx(4, abs=0.05)


@pytest.mark.parametrize(("end_s", "verdict"), [(4.2, "invalid"), (4.65, "invalid"), (4.8, "pass")])
def test_the_recording_goes_on_until_the_lead_is_outbraked(end_s, verdict):
    assert judged("fmvss127-lead-braking", braking_lead().between(0, end_s)).verdict == verdict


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
        ({"across": 6}, "pass"),
        ({"across": 6.1}, "invalid speed error"),
        ({"across": 5, "lateral": 0.9}, "pass"),
        ({"across": 5, "lateral": 0.91}, "invalid point of impact"),
        ({"across": 5, "ttc": 1, "impact": 20}, "fail no contact"),
    ],
)
def test_the_crossing_pedestrian(arguments, expected):
    assert_outcome(judged("fmvss127-pedestrian", early(40, **arguments)), expected)
