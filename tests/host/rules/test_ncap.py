import numpy as np
import pytest
from pytest import approx

from brakeguard.rules.limits import ncap
from host.rules.builders import assert_outcome, braking_lead, car_approach, changed, judged


def test_contact_is_reported_and_is_no_failure():
    result = judged(
        "ncap-ccrs",
        changed(car_approach(50, impact=30), warning_acoustic=None, warning_optical=None),
    )
    assert_outcome(result, "pass")
    assert result.values["impact_speed_kmh"] == approx(30, abs=0.01)
    assert result.values["speed_reduction_kmh"] == approx(20, abs=0.01)


@pytest.mark.parametrize(
    ("test", "target", "lowest", "highest"), [("ccrs", 0, 10, 50), ("ccrm", 20, 30, 80)]
)
def test_the_speeds_are_on_the_grid(test, target, lowest, highest):
    def verdicts(*speeds):
        return {judged(f"ncap-{test}", car_approach(speed, target)).verdict for speed in speeds}

    assert verdicts(lowest - 1, lowest + 6, highest + 1) == {"pass"}
    assert verdicts(lowest - 1.1, lowest + 2.5, highest + 1.1, highest + 5) == {"invalid"}


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ({"target": 21}, "pass"),
        ({"target": 21.1}, "invalid target's speed"),
        ({"target": 18.9}, "invalid target's speed"),
        ({"target": 20, "lateral": -0.95}, "pass"),
        ({"target": 20, "lateral": -0.96}, "invalid offset"),
    ],
)
def test_the_moving_target(arguments, expected):
    assert_outcome(judged("ncap-ccrm", car_approach(50, **arguments)), expected)


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ({"gap": 12.5, "lead_decel": 2.25}, "pass"),
        ({"gap": 39.5, "lead_decel": 5.75}, "pass"),
        ({"gap": 12, "lead_decel": 6, "delay": 1.8}, "pass"),
        ({"gap": 12.6, "lead_decel": 2}, "invalid gap"),
        ({"gap": 39.4, "lead_decel": 2}, "invalid gap"),
        ({"lead_decel": 2.26}, "invalid deceleration"),
        ({"lead_decel": 5.74}, "invalid deceleration"),
        ({"lead_decel": 2, "speed": 51.1, "lead": 50}, "invalid speed at the start"),
        ({"lead_decel": 2, "lead": 48.9}, "invalid target's speed"),
    ],
)
def test_the_braking_target(arguments, expected):
    assert_outcome(judged("ncap-ccrb", braking_lead(**arguments)), expected)


@pytest.mark.parametrize(("lateral", "verdict"), [(0.1, "pass"), (0.11, "invalid")])
def test_the_braking_target_is_in_line(lateral, verdict):
    run = changed(braking_lead(lead_decel=2), lateral_m=lateral)
    assert judged("ncap-ccrb", run).verdict == verdict


@pytest.mark.parametrize(("bump", "braking_s"), [(0.95, 7.3), (1.05, 5.0 + 0.5 * 0.3 / 1.05)])
def test_braking_starts_at_0_3_on_the_way_past_1_mps2(bump, braking_s):
    def decel(t, _):
        shaking = np.sin(2 * np.pi * 20 * t)
        return np.interp(t, [5, 5.5, 6, 7, 8, 9], [0, bump, 0, 0, 1, 8]) + shaking

    result = judged("ncap-ccrs", changed(car_approach(), decel_mps2=decel))
    assert result.values["warning_lead_s"] == approx(braking_s - 6.4, abs=0.011)


def test_an_overlap_is_the_share_of_the_own_width_that_the_target_covers():
    offsets = [ncap.lateral_m(overlap, 1.815) for overlap in ncap.OVERLAPS_PCT]
    assert offsets == approx([-0.856, -0.40225, 0, 0.40225, 0.856])


def test_the_filter_halves_10_hz_and_leaves_a_slow_recording_alone():
    def braking_found(size, hertz=10, rate_hz=200):
        run = car_approach(decel=0, rate_hz=rate_hz)
        swell = np.interp(run.time_s, [5, 6, 7, 8], [0, size, size, 0])
        run = changed(run, decel_mps2=swell * np.cos(2 * np.pi * hertz * run.time_s))
        return "braking_ttc_s" in judged("ncap-ccrs", run).values

    assert [braking_found(1.95), braking_found(2.05)] == [False, True]
    assert braking_found(1.05, hertz=5, rate_hz=20)
