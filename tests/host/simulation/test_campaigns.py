"""The built-in vehicles on the `core` target: what must pass, and what must fail."""

from dataclasses import replace
from itertools import groupby, product

import pytest

from brakeguard import replay, simulate
from brakeguard.rules.limits import r152
from brakeguard.simulation.campaign import campaign_for
from brakeguard.simulation.loop import drive
from brakeguard.simulation.trials import carry_out
from brakeguard.targets.core import CoreTarget
from host.simulation.stand_ins import Scripted

REGULATIONS = [
    ("car", "bas", {"bas_category": "a"}, None),
    ("car", "bas", {"bas_category": "b"}, None),
    ("car", "bas", {"bas_category": "c"}, None),
    ("van", "bas", {}, None),
    ("car", "r152", {}, None),
    ("van", "r152", {}, None),
    *(
        (vehicle, "r131", {}, edition)
        for vehicle in ("truck", "light-truck")
        for edition in ("00", "01", "02")
    ),
]


def trials(vehicle, suite, settings=None, edition=None):
    campaign = campaign_for([suite], vehicle, settings, edition, "core", seed=0)
    return [replace(t, repeated=False) for entry in campaign.entries for t in entry.trials(0)]


def results(driven):
    return [result for trial in driven for result in carry_out(trial, CoreTarget())]


def missed(outcomes):
    return [
        (result.name, clause.verdict, clause.what, clause.measured)
        for result in outcomes
        for clause in result.clauses
        if clause.verdict in ("fail", "invalid")
    ]


def at_the_edges(trial):
    edges = [sorted({figure.least, figure.most}) for figure in trial.setup.figures.values()]
    for values in product(*edges):
        figures = dict(zip(trial.figures, values, strict=True))
        yield replace(trial, name=f"{trial.name} {figures}", figures=figures)


@pytest.mark.parametrize(("vehicle", "suite", "settings", "edition"), REGULATIONS)
def test_every_corner_of_the_tolerances_passes(vehicle, suite, settings, edition):
    listed = trials(vehicle, suite, settings, edition)
    assert missed(results(edge for trial in listed for edge in at_the_edges(trial))) == []


@pytest.mark.parametrize(("vehicle", "suite", "settings", "edition"), REGULATIONS)
def test_twenty_seeds_pass(vehicle, suite, settings, edition):
    listed = trials(vehicle, suite, settings, edition)
    seeded = (replace(trial, seed=seed) for trial in listed for seed in range(20))
    assert missed(results(seeded)) == []


@pytest.mark.parametrize("vehicle", ["car", "van"])
@pytest.mark.parametrize(
    ("test", "kind", "lowest_kmh", "target_kmh"),
    [
        ("r152-car-stationary", "car", 10, 0),
        ("r152-car-moving", "car", 10, 20),
        ("r152-pedestrian", "pedestrian", 20, 0),
        ("r152-bicycle", "bicycle", 20, 0),
    ],
)
def test_no_contact_in_any_r152_row(vehicle, test, kind, lowest_kmh, target_kmh):
    by_load = {trial.vehicle.load: trial for trial in trials(vehicle, test)}
    outcomes = results(
        replace(trial, figures={**trial.figures, "speed_kmh": row + target_kmh})
        for trial in by_load.values()
        for row in (*range(lowest_kmh, 35, 5), *r152.impact_table(kind, trial.vehicle))
    )
    assert set(by_load) == {"max", "running"}
    assert missed(outcomes) == []
    assert {result.values["impact_speed_kmh"] for result in outcomes} == {0}


@pytest.mark.parametrize("vehicle", ["truck", "light-truck"])
@pytest.mark.parametrize("load", ["max", "running"])
@pytest.mark.parametrize("edition", ["00", "01"])
def test_no_contact_in_r131_at_80(vehicle, load, edition):
    tests = ["r131-stationary", "r131-moving"]
    report = simulate(
        tests, vehicle=vehicle, settings={"load": load}, edition=edition, target="core"
    )
    assert [result.values["impact_speed_kmh"] for result in report.results] == [0, 0]


def test_the_car_passes_the_fmvss127_grid():
    report = simulate("fmvss127", target="core")
    assert missed(report.results) == []
    assert len(report.results) == 77


@pytest.mark.parametrize(
    ("tests", "edition", "runs"), [("ncap", None, 134), (["ncap-cmrs", "ncap-ccftap"], "2026", 56)]
)
def test_ncap_gives_an_impact_speed_for_each_point_of_its_grid(tests, edition, runs):
    report = simulate(tests, edition=edition, target="core")
    assert sum("impact_speed_kmh" in result.values for result in report.results) == runs
    assert report.summary["ncap_valid_runs"] == runs
    assert report.summary.get("ncap_cells_missing", 0) == 0
    rear = [result for result in report.results if result.test[7] == "r"]
    assert missed(rear) == []
    assert {result.values["impact_speed_kmh"] for result in rear} == {0}


@pytest.mark.parametrize(
    ("suite", "edition"), [("fmvss127", None), ("ncap", "2023"), ("ncap", "2026")]
)
def test_every_corner_of_a_protocols_tolerances_is_valid(suite, edition):
    by_test = groupby(trials("car", suite, edition=edition), key=lambda trial: trial.tests)
    listed = [list(each) for _, each in by_test]
    edges = [
        edge for each in listed for trial in (each[0], each[-1]) for edge in at_the_edges(trial)
    ]
    assert [miss for miss in missed(results(edges)) if miss[1] == "invalid"] == []


def test_without_the_aebs_ncap_fails_and_leads_with_its_impacts(cli):
    options = "--set", "aebs=off", "--target", "core", "--jobs", 1
    status, out, _ = cli("simulate", "ncap-ccrb", *options)
    assert status == 1
    assert out.startswith("Impacts, hardest first")
    assert "50 km/h" in out.splitlines()[1]
    assert cli("simulate", "ncap-ccrb", "--sweep", 4, *options).status == 1


@pytest.mark.parametrize("vehicle", ["car", "van", "truck", "light-truck"])
def test_no_false_reaction_scenario_has_any_event(vehicle):
    tests = ["r131-false-reaction"] if "truck" in vehicle else ["r152-false-reaction"]
    tests += [] if "truck" in vehicle else ["fmvss127-false-activation", "fmvss127-trench-plate"]
    report = simulate(tests, vehicle=vehicle, target="core")
    assert [result.verdict for result in report.results] == ["pass"] * (
        1 if "truck" in vehicle else 10
    )
    assert {event.kind for result in report.results for event in result.events} <= (
        {"brake_assist"} if vehicle == "van" else set()  # category A, at the pedal for 0.4 g
    )


@pytest.mark.parametrize("vehicle", ["car", "van"])
def test_without_brake_assist_its_tests_fail(vehicle):
    report = simulate("bas", vehicle=vehicle, settings={"bas_category": "none"}, target="core")
    assert [result.verdict for result in report.results] == ["pass", "fail", "fail", "fail"]


@pytest.mark.parametrize(
    ("vehicle", "suite", "edition"),
    [
        ("truck", "r131", None),
        ("truck", "r131", "02"),
        ("car", "r152", None),
        ("car", "fmvss127", None),
    ],
)
def test_without_the_aebs_its_tests_fail(vehicle, suite, edition):
    report = simulate(
        suite, vehicle=vehicle, settings={"aebs": "off"}, edition=edition, target="core"
    )
    for result in report.results:
        quiet = any(word in result.test for word in ("false", "trench", "adhesion"))
        assert result.verdict == ("pass" if quiet else "fail"), result.name
    assert report.verdict == "fail"


def test_a_slippery_road_fails_the_adhesion_test_and_causes_contact():
    report = simulate("r152", settings={"grip": 0.4, "load": "max"}, target="core")
    by_name = {result.name: result for result in report.results}
    assert by_name["car-r152-adhesion-max"].verdict == "fail"
    assert by_name["car-r152-car-stationary-60kmh-max-1"].values["impact_speed_kmh"] > 20


@pytest.mark.parametrize(
    ("test", "label", "pressed"),
    [
        ("fmvss127-lead-stopped", "60kmh", False),
        ("fmvss127-lead-stopped", "driver-90kmh", True),
        ("fmvss127-trench-plate", "driver", True),
        ("ncap-ccrs", "full-100-70kmh", True),
    ],
)
def test_in_a_replay_the_driver_answers_the_new_warning_and_not_the_recorded(test, label, pressed):
    [trial] = [each for each in trials("car", test) if each.setup.label == label]
    early = Scripted(2.5 if "plate" not in test else 99, warning_acoustic=1, warning_optical=1)
    recording, _ = drive(trial.setup.build(**trial.figures), trial.vehicle, early)
    [result] = replay(recording, test=test, target="core").results
    assert missed([result]) == []
    assert (
        any("pedal" in each.what and each.verdict == "unchecked" for each in result.clauses)
        == pressed
    )
