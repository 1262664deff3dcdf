"""Recorded campaigns, through `check`."""

import json
from dataclasses import replace
from functools import cache

import pytest

from brakeguard import check
from brakeguard.errors import InputError
from brakeguard.model.runfile import write_run
from host.rules.builders import approach, car_approach, clause

TEST = "r152-car-stationary"
FLAWS = {"p": {}, "f": {"optical": 0.3}, "i": {"lateral": 0.5}}
LISTED = {"max": (20, 40, 60), "running": (20, 42, 60)}


@cache
def driven(speed, verdict, target=0):
    return car_approach(speed, target, rate_hz=25, **FLAWS[verdict])


def runs(speed, verdicts, label="run", target=0):
    return [
        replace(driven(speed, verdict, target), name=f"{label}-{speed}-{number}")
        for number, verdict in enumerate(verdicts, 1)
    ]


def campaign(**changes):
    """Each listed speed passes twice at both loads, unless `max40="pfp"` says otherwise."""
    return [
        run
        for load, speeds in LISTED.items()
        for speed in speeds
        for run in runs(speed, changes.get(f"{load}{speed}", "pp"), f"car-stationary-{load}")
    ]


def scenarios(report):
    found = [each for each in report.results if each.test.endswith("-scenario")]
    return {each.name.removeprefix(f"{TEST}-"): each.verdict for each in found}


@pytest.mark.parametrize(
    ("verdicts", "scenario", "overall"),
    [
        ("pp", "pass", "pass"),
        ("pfp", "pass", "fail"),
        ("pff", "fail", "fail"),
        ("ffp", "fail", "fail"),
        ("pip", "pass", "invalid"),
        ("pf", None, "fail"),
    ],
)
def test_a_repeated_scenario_gets_a_verdict_and_the_runs_keep_theirs(verdicts, scenario, overall):
    report = check(TEST, runs(59, verdicts))
    assert scenarios(report).get("60kmh-max") == scenario
    assert "".join(each.verdict[0] for each in report.results if each.test == TEST) == verdicts
    assert report.verdict == overall


@pytest.mark.parametrize("given", [[(59, "p")], [(59, "f")], [(59, "p"), (39, "p")], [(59, "pi")]])
def test_runs_that_are_no_campaign_get_no_other_result(given):
    report = check(TEST, [run for each in given for run in runs(*each)])
    assert {each.test for each in report.results} == {TEST}


def test_the_missing_speeds_and_loads_are_named():
    report = check(TEST, [*runs(59, "pp"), *runs(39, "p"), *runs(50, "p"), *runs(51.5, "p")])
    overall = report.results[-1]
    assert scenarios(report) == {"50kmh-max": "pass", "60kmh-max": "pass"}
    assert clause(overall, "load max").limit.endswith("at 20 to 22, 38 to 40 km/h")
    assert clause(overall, "load running").limit.endswith("20 to 22, 40 to 42, 58 to 60 km/h")
    assert report.verdict == "pass"


@pytest.mark.parametrize(
    ("changes", "verdict"),
    [
        ({}, "pass"),
        ({"max40": "pfp"}, "pass"),
        ({"max40": "pip"}, "pass"),
        ({"max40": "pf"}, "fail"),
        ({"max40": "pff"}, "fail"),
        ({"max40": "pfp", "max60": "fpp"}, "fail"),
        ({"max40": "pfp", "max20": "", "max60": "pppp"}, "fail"),
        ({"running20": "i", "running42": "i", "running60": "i"}, "invalid"),
    ],
)
def test_only_a_complete_campaign_forgives_a_run(changes, verdict):
    assert check(TEST, campaign(**changes)).verdict == verdict


def test_a_forgiven_run_is_named_with_its_cause():
    [note] = check(TEST, campaign(max40="pfp")).results[-1].assumptions
    assert "max-40-2 failed" in note
    assert "two modes lead" in note


def test_the_names_say_the_load_only_where_both_occur():
    hit = car_approach(42, impact=8)
    laden, unladen = (replace(hit, name=name) for name in ("Laden_1", "UNLADEN_1"))

    def verdicts(given, **settings):
        return [each.verdict for each in check(TEST, given, settings=settings).results[:2]]

    assert verdicts([unladen]) == ["pass"]
    assert verdicts([laden, unladen]) == ["pass", "fail"]
    assert verdicts([laden, unladen], load="max") == ["pass", "pass"]


def test_a_suite_is_a_whole_campaign_with_one_share_for_both_car_tests():
    moving = [
        run
        for load in LISTED
        for speed in (30, 60)
        for run in runs(
            speed, "pfp" if (load, speed) == ("max", 60) else "pp", f"car_moving_{load}", 20
        )
    ]
    assert check("r152-car-moving", moving).verdict == "fail"
    report = check("r152", [*campaign(), *moving])
    assert report.verdict == "pass"
    assert report.results[-1].values == {"car_runs_failed_pct": pytest.approx(100 / 21, abs=0.01)}
    assert clause(report.results[-1], "r152-pedestrian").limit == "no run"

    report = check("r152", campaign())
    assert report.verdict == "invalid"
    assert "30 to 32, 58 to 60" in clause(report.results[-1], "car-moving at load max").what


def test_a_suite_needs_each_runs_test_in_its_name():
    with pytest.raises(InputError, match=r"run-59-1: neither its name .* car-stationary"):
        check("r152", runs(59, "p"))


def test_folders_name_the_loads(cli, tmp_path):
    for load in LISTED:
        for run in runs(59, "pp"):
            write_run(run, tmp_path / load / f"{run.name}.csv")
    status, out, _ = cli("check", TEST, tmp_path / "max", tmp_path / "running", "--json")
    names = [each["name"] for each in json.loads(out)["results"]]
    assert (status, names[4:6]) == (0, [f"{TEST}-60kmh-max", f"{TEST}-60kmh-running"])


@pytest.mark.parametrize(("edition", "verdicts"), [("01", []), ("02", ["pass", "pass"])])
def test_r131_has_a_repeat_rule_from_edition_02_which_forgives_nothing(edition, verdicts):
    good, late = approach(rate_hz=25), approach(rate_hz=25, optical=0.3)
    report = check("r131-stationary", [good, late, *[good] * 8], vehicle="truck", edition=edition)
    assert [each.verdict for each in report.results[10:]] == verdicts
    assert report.verdict == "fail"


def test_a_file_that_is_named_twice_is_no_repeat(tmp_path):
    write_run(driven(59, "p"), tmp_path / "once.csv")
    report = check(TEST, [tmp_path, tmp_path / "once.csv"])
    assert [each.name for each in report.results] == ["once"]
