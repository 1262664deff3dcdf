"""The junction and head-on rules, on simulated runs in which a script brakes."""

from dataclasses import replace

import numpy as np
import pytest

from brakeguard import rules
from brakeguard.rules.limits import ncap
from brakeguard.simulation import encounters, junctions
from brakeguard.simulation.loop import close_loop
from host.rules.builders import assert_outcome, changed, judged, noisy, vehicle
from host.simulation.stand_ins import Scripted


def turning(test="ccftap", listed=15, speed=15, target=45, early=0.0):
    return junctions.turn_across(ncap.target_of(f"ncap-{test}"), listed, speed, target, early)


def crossing(test="cccscp", side="left", speed=40, target=30, early=0.0):
    struck = ncap.target_of(f"ncap-{test}")
    return junctions.straight_across(struck, 1.815, side, speed, target, early, hidden=True)


def driven(scenario, before_s=None):
    """Brakes fully from that long before the collision, which is 1.5 s before the end."""
    braking = Scripted(scenario.duration_s - 1.5 - (before_s or 0), brake_demand_mmps2=10_000)
    return close_loop(scenario, vehicle(tick_ms=10), braking if before_s else Scripted())


@pytest.mark.parametrize(
    ("test", "scenario"),
    [
        ("ccftap", turning()),
        ("cmftap", turning("cmftap", 25, 25.5, 80)),
        ("cccscp", crossing()),
        ("cmcscp", crossing("cmcscp", "right", 20, 60)),
    ],
)
def test_contact_is_found_as_the_simulator_finds_it_and_is_red(test, scenario):
    scores = []
    for before_s in (None, 0.45, 0.7, 1.5):
        outcome = driven(scenario, before_s)
        [run] = rules.split(f"ncap-{test}", outcome.run)
        run = noisy(run, 1, range_m=0.02, lateral_m=0.02, yaw_rate_dps=0.15, speed_kmh=0.02)
        result = judged(f"ncap-{test}", changed(run, speed_kmh=np.abs(run["speed_kmh"])))
        assert_outcome(result, "pass")
        assert result.values["system_acted"] == bool(before_s)
        assert result.values["colour_score"] == (outcome.passes[0].contact_s is None)
        scores.append(result.values["colour_score"])
    assert (scores[0], scores[-1]) == (0, 1)


@pytest.mark.parametrize(
    ("test", "scenario", "expected"),
    [
        ("ccftap", turning(early=0.9), "pass"),
        ("ccftap", turning(early=-1.2), "invalid longitudinal path error"),
        ("ccftap", turning(speed=16.2), "invalid test speed"),
        ("ccftap", turning(target=47), "invalid target's speed"),
        ("ccftap", crossing(), "invalid procedure"),
        ("cccscp", crossing(early=-0.1), "pass"),
        ("cccscp", crossing(early=0.12), "invalid time error"),
        ("cccscp", crossing(side="right", target=32), "invalid target's speed"),
        ("cccscp", encounters.lead(40), "invalid a moving target"),
    ],
)
def test_the_conditions(test, scenario, expected):
    assert_outcome(judged(f"ncap-{test}", driven(scenario, 1.0).run), expected)


def test_the_turn_follows_the_listed_path_beside_the_targets_lane():
    def causes(scenario):
        clauses = judged("ncap-ccftap", driven(scenario).run).clauses
        return "; ".join(each.what for each in clauses if each.verdict == "invalid")

    assert "off the listed turn" in causes(turning(listed=20))
    [target] = turning().actors
    target.path["y_m"] += 1
    assert "target's path" in causes(replace(turning(), actors=(target,)))


@pytest.mark.parametrize(("test", "scenario"), [("ccftap", turning()), ("cccscp", crossing())])
def test_a_target_that_is_lost_is_never_avoided(test, scenario):
    run, lost_s = driven(scenario).run, scenario.duration_s - 1.8
    lost = changed(run, range_m=lambda t, old: np.where(t < lost_s, old, np.nan))
    assert_outcome(judged(f"ncap-{test}", lost), "invalid recorded until")
    assert_outcome(judged(f"ncap-{test}", run.between(0, lost_s)), "invalid recorded until")


@pytest.mark.parametrize(("before_s", "score"), [(None, 0), (0.4, 0), (0.65, 0.5), (1.0, 1)])
def test_head_on_is_scored_by_the_speed_reduction(before_s, score):
    scenario = replace(encounters.lead(50, -50), duration_s=7.7)
    result = judged("ncap-ccfhos", driven(scenario, before_s).run)
    assert_outcome(result, "pass")
    assert result.values["colour_score"] == score
    assert result.values["impact_speed_kmh"] == pytest.approx(
        result.values["own_impact_speed_kmh"] + 50, abs=0.2
    )
