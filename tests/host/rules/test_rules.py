import json
import math
import subprocess
import sys
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from brakeguard import rules
from brakeguard.errors import InputError
from brakeguard.model.result import Clause, Event
from brakeguard.rules.limit import Limit
from brakeguard.simulation import encounters
from host.rules.builders import (
    approach,
    braking_lead,
    car_approach,
    changed,
    fast_stop,
    flags,
    judged,
    passing,
    slow_stop,
    slow_stops,
    step,
    vehicle,
)
from host.rules.test_ncap_junction import crossing, driven, turning

LAMPS = flags(
    30,
    [(5, 0), (6, 20), (8, 20), (9, 0)],
    ignition=[(0, 20), (22, 99)],
    fault=[(4, 99)],
    failure_lamp=[(4, 99)],
    aebs_button=[(10, 10.3), (11, 11.3)],
    off_lamp=[(11, 20)],
)
PASSING = {
    "bas-reference": slow_stop(),
    "bas-a": slow_stop(knee_n=140),
    "bas-a-pressure": slow_stop(knee_n=140),
    "bas-b": fast_stop(),
    "bas-c": fast_stop(),
    "r131-stationary": approach(),
    "r131-moving": approach(target=12),
    "r131-pedestrian": car_approach(across=5),
    "r131-false-reaction": passing(),
    "r131-failure": LAMPS,
    "r131-deactivation": LAMPS,
    "r152-adhesion": fast_stop(),
    "r152-car-stationary": car_approach(),
    "r152-car-moving": car_approach(50, 20),
    "r152-pedestrian": car_approach(across=5),
    "r152-bicycle": car_approach(across=15),
    "r152-false-reaction": passing(40),
    "r152-failure": LAMPS,
    "r152-deactivation": LAMPS,
    "fmvss127-lead-stopped": car_approach(),
    "fmvss127-lead-slower": car_approach(50, 20),
    "fmvss127-lead-braking": changed(braking_lead(), warning_optical=step(3.5, 0, 1)),
    "fmvss127-pedestrian": car_approach(across=5),
    "fmvss127-trench-plate": passing(80, start_m=120),
    "fmvss127-false-activation": passing(80, start_m=120),
    "fmvss127-failure": LAMPS,
    "ncap-ccrs": car_approach(),
    "ncap-ccrm": car_approach(50, 20),
    "ncap-ccrb": braking_lead(lead_decel=2),
    "ncap-cpla": car_approach(40, 5),
    "ncap-cbla": car_approach(40, 15),
    "ncap-cpna": car_approach(across=5),
    "ncap-cpfa": car_approach(across=-8),
    "ncap-cpnco": car_approach(across=5),
    "ncap-cmrs": car_approach(),
    "ncap-cmrb": braking_lead(gap=14),
    "ncap-ccfhos": driven(encounters.lead(50, -50)).run,
    "ncap-ccftap": driven(turning(), 1.0).run,
    "ncap-cmftap": driven(turning("cmftap"), 1.0).run,
    "ncap-cccscp": driven(crossing(), 1.0).run,
    "ncap-cmcscp": driven(crossing("cmcscp"), 1.0).run,
}


def result_of(test, run, **options):
    runs = [replace(run) for _ in range(5 if rules.TESTS[test].five_stops else 1)]
    if test == "bas-a-pressure":
        options |= {"category": "N1", "max_mass_kg": 3000}
    return judged(test, runs, f_t_n=80, a_t_mps2=4, p_t_kpa=4000, **options)


def assert_plain(result):
    figures = [*result.values.values()]
    figures += [x for each in result.clauses for x in (each.measured, each.margin) if x is not None]
    assert all(type(figure) is float and math.isfinite(figure) for figure in figures)


@pytest.mark.parametrize("test", rules.TESTS)
def test_every_test_has_a_passing_run_and_its_plots(test):
    result = result_of(test, PASSING[test], plots=True)
    assert (result.verdict, result.test, result.edition) == ("pass", test, rules.edition_for(test))
    assert_plain(result)
    assert result.plots
    assert all(len(line.x) == len(line.y) > 1 for plot in result.plots for line in plot.lines)
    json.dumps(asdict(result))
    assert result_of(test, PASSING[test]).plots == ()


@pytest.mark.parametrize("test", rules.TESTS)
def test_the_listed_columns_are_needed_and_enough(test):
    run, columns = PASSING[test], rules.TESTS[test].columns
    bare = changed(
        run, **{name: None for name in run.channels if name.removeprefix("obj1_") not in columns}
    )
    assert result_of(test, bare).clauses
    for column in columns:
        with pytest.raises(InputError, match=column):
            result_of(test, changed(bare, obj8_id=0, **{column: None}))


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(st.sampled_from(list(rules.TESTS)), st.data())
def test_a_mangled_run_gets_a_verdict_or_a_clear_error(test, data):
    run = PASSING[test]
    first = data.draw(st.integers(0, len(run.time_s) - 1))
    last = min(first + data.draw(st.sampled_from([0, 1, 5, 300, 9999])), len(run.time_s) - 1)
    column = data.draw(st.sampled_from(sorted(run.channels)))
    empty = np.nan if column.startswith("obj") else 0
    change = data.draw(st.sampled_from([0, 1, empty, None, -run[column], run[column][::-1]]))
    run = changed(run, **{column: change})
    if data.draw(st.booleans()):
        run = run.between(run.time_s[first], run.time_s[last])
    try:
        results = [result_of(test, part, plots=True) for part in rules.split(test, run)]
    except InputError as error:
        assert "column" in str(error)
    else:
        for result in results:
            assert_plain(result)


def test_the_suites_and_editions():
    assert {(test.suite, test.editions) for test in rules.TESTS.values()} == {
        ("bas", ("r13h", "r13h-2008", "r139")),
        ("bas", ("r13h", "r13h-2008")),
        ("r131", ("01", "00", "02")),
        ("r131", ("02",)),
        ("r152", ("02",)),
        ("r152", ("02", "01", "00")),
        ("fmvss127", ("2024",)),
        ("ncap", ("2023", "2026")),
        ("ncap", ("2026",)),
    }


@pytest.mark.parametrize(
    ("test", "edition", "message"),
    [
        ("r131-stationery", None, "did you mean 'r131-stationary'"),
        ("bas-c", "r139", "bas-c has no edition 'r139'; choose from r13h, r13h-2008"),
        ("r131-pedestrian", "01", "choose from 02"),
    ],
)
def test_unknown_names(test, edition, message):
    with pytest.raises(InputError, match=message):
        rules.edition_for(test, edition)


def test_only_categories_b_and_c_take_reference_stops():
    with pytest.raises(InputError, match="takes no reference"):
        judged("r131-stationary", approach(), reference=slow_stops())


def test_a_result_says_what_it_rests_on():
    def saved(run):
        return replace(run, path=Path(f"{run.name}.csv"), sha256=run.name, origin="simulated")

    run = saved(changed(fast_stop(), bas_active=step(1.1, 0, 1, 3)))
    result = judged("bas-b", run, reference=list(map(saved, slow_stops())))
    assert (result.name, result.origin, result.vehicle) == ("stab", "simulated", "car")
    assert result.inputs == {
        f"{name}.csv": name for name in ("stab", *(f"stop-{n}" for n in "12345"))
    }
    assert result.events == (Event("brake_assist", 1.1, 3),)


def test_one_simulated_stop_makes_the_whole_set_simulated():
    stops = slow_stops(last=replace(slow_stop(), origin="simulated"))
    assert judged("bas-reference", stops).origin == "simulated"


def test_each_run_has_its_result_and_its_events():
    run = changed(approach(), brake_demand_mps2=lambda t, _: np.interp(t, [9, 10, 11], [0, 8, 0]))
    first, second = rules.judge("r131-stationary", [run, approach(70)], vehicle("truck"))
    assert first.events == (
        Event("warning", 7.4, run.time_s[-1]),
        Event("partial_braking", 9.04, 9.5),
        Event("emergency_braking", 9.5, 10.51),
    )
    assert (first.origin, second.verdict) == ("recorded", "invalid")


def test_the_plots_show_the_limits():
    def lines(test, index, label):
        plot = result_of(test, PASSING[test], plots=True).plots[index]
        return [(line.x, line.y) for line in plot.lines if label in line.label]

    assert [x for x, _ in lines("bas-reference", 0, "corridor")] == [(-0.5, 1.5), (0.5, 2.5)]
    assert len(lines("bas-reference", 0, "stop")) == 5
    f_abs = vehicle().f_abs_n
    assert [y[0] for _, y in lines("bas-b", 0, "F_ABS")] == [0.5 * f_abs, 0.7 * f_abs]
    [(forces, _)] = lines("bas-a-pressure", 0, "F_ABS,min")
    assert forces == pytest.approx((104, 80, 152), abs=0.5)
    timeline = judged("r131-stationary", approach(impact=30), plots=True).plots[0]
    assert np.nanmax(timeline.lines[0].y) == pytest.approx(7.4, abs=0.02)
    labels = ["start", "acoustic, 1.60 s ahead", "optical, 1.00 s ahead", "braking", "contact"]
    assert [mark.label for mark in timeline.marks] == labels


def test_the_plots_show_what_was_recorded():
    def labels(test, run):
        return [line.label for plot in judged(test, run, plots=True).plots for line in plot.lines]

    assert "demand" in labels("r131-stationary", approach())
    assert "demand" not in labels("r131-stationary", changed(approach(), brake_demand_mps2=None))
    assert labels("r131-failure", changed(LAMPS, fault=None)) == ["ignition", "failure_lamp", "own"]
    assert "own" not in labels("r131-deactivation", changed(LAMPS, speed_kmh=None))


def test_a_clause_has_its_measurement_limit_and_margin():
    limit = Limit("1.2", "speed", "km/h", 78, 82)
    assert limit.requirement(81.5) == Clause("1.2", "speed", "pass", 81.5, "78 to 82", 0.5, "km/h")
    assert limit.condition(77) == Clause(
        "1.2", "speed", "invalid", 77, "78 to 82", -1, "km/h", True
    )
    assert Limit("", "lead", least=1.4).requirement(6.25 - 4.85).margin == 0
    assert Limit("", "lead", most=3).requirement(None) == Clause("", "lead", "fail", limit="<= 3")


def test_the_rules_import_nothing_that_they_judge_and_no_scipy():
    script = "import sys, brakeguard.rules.repeats; print(*sys.modules)"
    out = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    modules = out.stdout.split()
    assert not [name for name in modules if name.startswith(("scipy", "cffi", "firmware"))]
    used = {name.split(".")[1] for name in modules if name.startswith("brakeguard.")}
    assert used <= {"rules", "version", "errors", "model"}
    sources = "".join(path.read_text() for path in Path(rules.__file__).parent.rglob("*.py"))
    assert "    from brakeguard" not in sources
    assert "    import brakeguard" not in sources


@pytest.mark.parametrize("test", [test for test in rules.TESTS if test.startswith("r131")])
def test_no_paragraph_number_is_invented_for_r131_edition_02(test):
    run = approach(target=20) if test == "r131-moving" else PASSING[test]
    result = result_of(test, run, edition="02")
    assert result.verdict == "pass"
    assert not [each for each in result.clauses if each.paragraph[0].isdigit()]
