import json
import re
from dataclasses import replace

import pytest

from brakeguard.rules.limit import provided, required
from brakeguard.simulation import sweep
from brakeguard.simulation.campaign import campaign_for
from brakeguard.simulation.sweep import Draws, run_sweep


def campaign(names=(), vehicle=None, settings=None, seed=0):
    return campaign_for(names, vehicle, settings, None, "core", seed)


def test_every_draw_is_valid_and_passes():
    report = run_sweep(campaign(), 330, jobs=1)
    assert [result.name for result in report.results if result.verdict != "pass"] == []
    assert report.summary == {"runs": 330, "failed": 0, "invalid": 0, "pass_rate_pct": 100}


def test_the_draws_cover_their_ranges_and_leave_what_is_set():
    draws = Draws.of(campaign(["r152-car-stationary"], settings={"grip": 1.0}))
    trials = [draws.trial(number) for number in range(500)]

    def span(values):
        values = list(values)
        return round(min(values), 2), round(max(values), 2)

    least_kmh, most_kmh = span(trial.figures["speed_kmh"] for trial in trials)
    assert 10 <= least_kmh < 11
    assert 59 < most_kmh <= 60
    assert span(trial.figures["offset_m"] for trial in trials) == (-0.2, 0.2)
    assert span(trial.vehicle.model["auto_dead_time_s"] for trial in trials) == (0.05, 0.15)
    assert span(trial.vehicle.model["radar_latency_s"] for trial in trials) == (0.05, 0.15)
    assert span(trial.vehicle.model["grip"] for trial in trials) == (1.0, 1.0)
    assert {trial.vehicle.load for trial in trials} == {"max", "running"}


def test_a_sweep_depends_on_its_seed_and_not_on_the_jobs():
    first, parallel, other = (
        run_sweep(campaign(["r131"], "truck", seed=seed), 12, jobs)
        for seed, jobs in ((1, 1), (1, 2), (2, 1))
    )
    assert first == parallel
    assert first != other


def test_failures_are_counted_and_the_worst_run_fails_again_in_a_replay(cli, tmp_path):
    test, weak = "r152-car-stationary", ("--set", "brake_n_per_kpa=0.4")
    options = ("--sweep", 40, "--target", "core", "--jobs", 1, "--json", "--out", tmp_path)
    outcome = cli("simulate", test, *weak, *options)
    total, worst = json.loads(outcome.out)["results"]
    [impact] = [clause for clause in total["clauses"] if clause["verdict"] == "fail"]

    assert outcome.status == 1
    assert 0 < total["values"]["failed"] < 40
    valid = 40 - total["values"]["invalid"]
    assert impact["what"].endswith(f": {valid - total['values']['failed']} of {valid}")
    assert impact["margin"] < 0

    saved = tmp_path / "runs" / f"{worst['name']}.csv.gz"
    drawn = re.search(r"--set .*", " ".join(worst["assumptions"]))[0].split()
    assert cli("check", test, saved, *drawn).status == 1
    assert cli("replay", saved, "--test", test, *weak, *drawn).status == 1
    assert cli("replay", saved, "--test", test, *drawn).status == 0


def test_delays_are_drawn_around_the_vehicles_own_and_within_the_models_bounds(tmp_path):
    slow = tmp_path / "slow.toml"
    slow.write_text("[model]\nauto_dead_time_s = 0.4\nradar_latency_s = 0.49\n")
    draws = Draws.of(campaign(["r152-car-stationary"], slow))
    models = [draws.trial(number).vehicle.model for number in range(300)]
    for key, span in (("auto_dead_time_s", (0.35, 0.45)), ("radar_latency_s", (0.44, 0.5))):
        drawn = [model[key] for model in models]
        assert (min(drawn), max(drawn)) == pytest.approx(span, abs=0.003)


@pytest.mark.parametrize(("invalid", "failed", "status"), [(1, 0, 0), (2, 0, 3), (2, 1, 1)])
def test_over_5_pct_of_invalid_draws_is_status_3(cli, monkeypatch, invalid, failed, status):
    spoilers = [provided("", "spoilt", False)] * invalid + [required("", "spoilt", False)] * failed
    carry_out = sweep.carry_out

    def spoilt(*args):
        [result] = carry_out(*args)
        return [replace(result, clauses=(spoilers.pop(),)) if spoilers else result]

    monkeypatch.setattr(sweep, "carry_out", spoilt)
    outcome = cli("simulate", "r152-car-stationary", "--sweep", 20, "--target", "core", "--jobs", 1)
    assert outcome.status == status
