"""`calibrate`, on a few tests each, since a whole campaign takes a minute."""

from dataclasses import replace

import numpy as np
import pytest

from brakeguard import calibration
from brakeguard.calibration import calibrate, drives, search
from brakeguard.calibration.space import Space
from brakeguard.core.binding import calibration_for
from brakeguard.model.agreement import disagreements
from brakeguard.model.run import from_columns
from brakeguard.model.runfile import write_run
from brakeguard.model.vehicle import BUILT_IN, as_toml, load_vehicle
from brakeguard.readers import Reading
from brakeguard.simulation import campaign, scenario_files

TEST = "r152-car-moving"
PICKUP = """
[declared]
category = "N1"
max_mass_kg = 2100
running_mass_kg = 1800

[model]
auto_dead_time_s = 0.25
radar_latency_s = 0.2
"""


@pytest.fixture(autouse=True)
def small(monkeypatch):
    """One test at one load, one town scenario, and a short search."""
    whole, chosen = campaign.campaign_for, scenario_files.chosen
    monkeypatch.setattr(
        campaign,
        "campaign_for",
        lambda _, vehicle, settings, *rest: whole(
            [TEST], vehicle, {"load": "max", **settings}, *rest
        ),
    )
    monkeypatch.setattr(
        scenario_files, "chosen", lambda names, *rest: chosen(names and ["town-cyclist"], *rest)
    )
    monkeypatch.setattr(calibration, "FITTED_SEEDS", (0,))
    monkeypatch.setattr(search, "_GENERATIONS", 1)
    monkeypatch.setattr(search, "_ROUNDS", 1)
    monkeypatch.setattr(search, "_MOST_ADDED", 1)


def approach(name, nearest_m):
    """At 50 km/h towards a stopped car, which is lost at `nearest_m`."""
    time_s = np.arange(80) / 10
    range_m = 90 - 50 / 3.6 * time_s
    seen = {"range_m": np.where(range_m > nearest_m, range_m, np.nan), "range_rate_mps": -50 / 3.6}
    return from_columns(name, {"time_s": time_s, "speed_kmh": 50, **seen})


def calibrated(runs=(), vehicle="car", **settings):
    chosen = campaign.campaign_for((), vehicle, settings, None, "core", 0)
    return calibrate(chosen, runs, Reading(), "mine", jobs=1)


def test_a_slow_pickup_gets_a_file_that_passes_and_agrees_with_its_model(cli, tmp_path):
    given, out = tmp_path / "pickup.toml", tmp_path / "calibrated.toml"
    given.write_text(PICKUP)
    outcome = cli("calibrate", "--vehicle", given, "--out", out, "--jobs", 1)
    pickup = load_vehicle(out)

    assert outcome.status == 0
    assert "nothing shows that it stays quiet" in outcome.out
    assert (pickup.max_mass_kg, pickup.model["auto_dead_time_s"]) == (2100, 0.25)
    assert pickup.calibration["sensor_latency_ms"] == 200
    assert not list(disagreements(pickup))
    assert cli("simulate", TEST, "--vehicle", out, "--target", "core", "--jobs", 1).status == 0


def test_the_search_mends_a_calibration_that_warns_too_late(tmp_path):
    late = tmp_path / "late.toml"
    late.write_text("[calibration]\nwarning_lead_ms = 450\nwarning_gap_ms = 0")
    outcome = calibrated(vehicle=late)
    assert (outcome.before.fits, outcome.after.fits, outcome.conflicts) == (False, True, ())


def test_a_held_out_drive_is_reported_and_not_fitted(cli, tmp_path):
    for run in (approach("a", 60), approach("b", 1)):
        write_run(run, tmp_path / "drives" / f"{run.name}.csv")
    out = tmp_path / "mine.toml"
    outcome = cli("calibrate", "--drives", tmp_path / "drives", "--out", out, "--jobs", 1)
    fitted, held_out = (line for line in outcome.out.splitlines() if line.startswith("drives"))

    assert outcome.status == 1
    assert fitted.endswith("0 brakings, 0 warnings")
    assert held_out.endswith("1 braking, 1 warning")
    assert load_vehicle(out).calibration == load_vehicle().calibration


def test_a_drive_that_needs_braking_is_named_as_the_conflict():
    outcome = calibrated([approach("crash", 1), approach("calm", 60)])
    [conflict] = outcome.conflicts
    assert (outcome.after.tests.verdict, outcome.after.fits) == ("pass", False)
    assert conflict.startswith("no braking in crash near")


def test_two_demands_that_exclude_each_other_are_both_named():
    class Needs:
        def __init__(self, label, holds, cost):
            self.label = self.identity = label
            self.miss = lambda keys: search.Miss(*((0, False) if holds(keys) else (cost, True)))

    lead_ms = load_vehicle().calibration["warning_lead_ms"]
    demands = [
        Needs("early", lambda keys: keys["warning_lead_ms"] > lead_ms + 100, 1e6),
        Needs("late", lambda keys: keys["warning_lead_ms"] <= lead_ms, 1e3),
    ]
    space = Space.around(load_vehicle(), brake_assist=False)
    found, conflicts = search.Search(space, demands, [], jobs=1).run()
    assert found["warning_lead_ms"] > lead_ms + 100
    assert conflicts == ["late conflicts with early"]


def test_with_brakes_too_weak_for_any_calibration_nothing_is_written(cli, tmp_path):
    out = tmp_path / "mine.toml"
    outcome = cli("calibrate", "--set", "max_pressure_kpa=500", "--out", out, "--jobs", 1)
    assert (outcome.status, out.exists()) == (1, False)
    assert f"passing {TEST} is beyond every calibration" in outcome.out


@pytest.mark.parametrize("name", BUILT_IN)
def test_the_core_accepts_every_candidate_and_a_set_key_stays(name):
    space = Space.around(load_vehicle(name, {"stop_gap_mm": 900}), brake_assist=True)
    for point in np.random.default_rng(0).choice([-1, 0.3, 1], (20, len(space.keys))):
        candidate = replace(space.vehicle, calibration=space.calibration(point))
        calibration_for(candidate)
        assert candidate.calibration["stop_gap_mm"] == 900
        assert not list(disagreements(candidate))


def test_the_only_drive_is_split_in_time():
    [fitted], [held_out] = drives.halves([approach("only", 1)], Reading())
    assert fitted.read().time_s[-1] < held_out.read().time_s[0] == 4


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_written_vehicle_reads_back_whole(name, tmp_path):
    vehicle = load_vehicle(name, {"width_m": 0.3, "bas_category": "c", "radar_noise_m": 1e-05})
    (tmp_path / "mine.toml").write_text(as_toml(vehicle, name))
    again = load_vehicle(tmp_path / "mine.toml")
    assert replace(again, name=name, origins=vehicle.origins) == vehicle


@pytest.mark.parametrize(
    ("out", "words"), [("pickup.toml", "is an input"), ("folder", "end its name in .toml")]
)
def test_a_bad_output_is_refused_first(cli, tmp_path, out, words):
    (tmp_path / "pickup.toml").write_text(PICKUP)
    status, _, err = cli(
        "calibrate", "--vehicle", tmp_path / "pickup.toml", "--out", tmp_path / out
    )
    assert (status, err.count("\n")) == (2, 1)
    assert words in err
