"""`brakeguard simulate` as a user meets it."""

import json

import pytest

from brakeguard import simulate
from brakeguard.simulation import trials
from brakeguard.simulation.campaign import campaign_for

CORE = ("--target", "core", "--jobs", 1)


def results_of(outcome):
    return json.loads(outcome.out)["results"]


def planned(names=(), vehicle=None, settings=None, edition=None, target="firmware"):
    entries = campaign_for(names, vehicle, settings, edition, target, seed=0).entries
    return [(entry.vehicle.name, test, entry.edition) for entry in entries for test in entry.tests]


def test_with_no_suite_each_vehicle_gets_those_that_apply():
    assert {(name, test.partition("-")[0]) for name, test, _ in planned()} == {
        *(("car", suite) for suite in ("bas", "r152", "fmvss127", "ncap")),
        *(("van", suite) for suite in ("bas", "r152", "fmvss127")),
        ("truck", "r131"),
        ("light-truck", "r131"),
    }
    assert {name for name, _, _ in planned(vehicle="van")} == {"van"}


def test_an_edition_chooses_the_tests_of_the_suites_that_have_it():
    assert ("truck", "r131-pedestrian", "02") in planned(["r131"], "truck", edition="02")
    assert "r131-pedestrian" not in {test for _, test, _ in planned(["r131"], "truck")}
    assert planned(["r131-pedestrian"], "truck") == [("truck", "r131-pedestrian", "02")]
    assert planned(["bas", "r152-bicycle"], None, {"bas_category": "c"}, "r139") == [
        ("car", "bas-reference", "r139"),
        ("car", "bas-b", "r139"),
        ("car", "r152-bicycle", "02"),
    ]


def test_a_test_named_twice_runs_once():
    assert planned(["bas", "bas-b", "bas"]) == planned(["bas"])


@pytest.mark.parametrize(
    ("args", "words"),
    [
        (["r153"], "unknown suite or test 'r153'; did you mean 'r152'?"),
        (["r131"], "r131 is for category M2, M3, N2, N3, and car is M1; try --vehicle truck"),
        (["bas", "--edition", "01"], "no edition '01' here; choose from r13h, r13h-2008, r139"),
        (["bas-c", "--edition", "r139"], "bas-c has no edition 'r139'"),
        (["r152-failure", "--target", "core"], "r152-failure tests the firmware"),
        (["bas", "--set", "grip=9"], "--set: grip = 9: must be from 0.05 to 1.5"),
        (["bas", "--target", "cor"], "did you mean 'core'?"),
        (["--sweep", "0"], "'0' is not a whole number above 0"),
    ],
)
def test_bad_usage_is_one_line(cli, args, words):
    outcome = cli("simulate", *args)
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (2, "", 1)
    assert words in outcome.err


def test_core_says_which_tests_it_leaves_out(cli):
    outcome = cli("simulate", "r131", "--vehicle", "truck", *CORE)
    assert outcome.status == 0
    assert "r131-failure is left out: it needs a firmware target" in outcome.out
    assert "r131-deactivation is left out" in outcome.out


@pytest.mark.parametrize(
    ("test", "options"),
    [
        ("r131-moving", ["--vehicle", "truck"]),
        ("r131-stationary", ["--vehicle", "truck", "--set", "aebs=off"]),
        ("r152-bicycle", ["--set", "load=running"]),
        ("fmvss127-lead-braking", []),
    ],
)
def test_check_judges_a_saved_run_alike(cli, tmp_path, test, options):
    simulated = results_of(cli("simulate", test, *options, *CORE, "--json", "--out", tmp_path))[0]
    saved = tmp_path / "runs" / f"{simulated['name']}.csv.gz"
    [checked] = results_of(cli("check", test, saved, *options, "--json"))
    for key in ("verdict", "values", "clauses"):
        assert checked[key] == simulated[key]


def test_check_judges_saved_brake_assist_stops_alike(cli, tmp_path):
    _, simulated = results_of(cli("simulate", "bas", *CORE, "--json", "--out", tmp_path))
    slow = sorted(tmp_path.glob("runs/car-bas-slow-*"))
    stab = tmp_path / "runs/car-bas-b.csv.gz"
    [checked] = results_of(cli("check", "bas-b", stab, "--json", "--reference", *slow))
    assert (len(slow), checked["clauses"]) == (5, simulated["clauses"])


def test_results_depend_on_the_seed_and_not_on_the_jobs_or_the_other_tests(cli):
    def digests(*args):
        outcome = cli("simulate", *args, "--target", "core", "--json")
        return [each["digest"] for each in results_of(outcome) if each["test"] == "ncap-ccrb"]

    alone = digests("ncap-ccrb", "--jobs", 1)
    assert digests("r152-adhesion", "ncap-ccrb", "--jobs", 2) == alone
    assert digests("ncap-ccrb", "--jobs", 1, "--seed", 1) != alone


@pytest.mark.parametrize(
    ("spoilt", "verdict", "runs"),
    [
        (["40kmh-max-1"], "pass", 12),
        (["40kmh-max-1", "40kmh-max-3"], "fail", 13),
        (["40kmh-max-1", "40kmh-max-2"], "fail", 12),
        (["40kmh-max-1", "20kmh-max-2"], "fail", 14),
    ],
)
def test_the_repeat_rule_forgives_one_failed_run(monkeypatch, spoilt, verdict, runs):
    real_drive = trials.drive

    def drive(scenario, vehicle, target, seed):
        if scenario.name.endswith(tuple(spoilt)):
            vehicle = trials.replace(vehicle, aebs="off")
        return real_drive(scenario, vehicle, target, seed)

    monkeypatch.setattr(trials, "drive", drive)
    report = simulate("r152-car-stationary", target="core")
    *listed, overall = report.results

    assert (report.verdict, overall.verdict, len(listed)) == (verdict, verdict, runs)
    assert any("40kmh-max-1 failed" in note for note in overall.assumptions) == (verdict == "pass")
