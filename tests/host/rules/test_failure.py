from dataclasses import replace

import pytest

from brakeguard.errors import InputError
from brakeguard.model.run import Channel
from host.rules import faults
from host.rules.builders import assert_outcome, changed, clause, flags, judged, shifted


def failure(lamp_s=12.0, top=30.0, length_s=40, **changes):
    """A fault from 5 s; driving from 10 to 25 s; the ignition off from 30 to 32 s."""
    spans = {
        "ignition": [(0, 30), (32, 99)],
        "fault": [(5, 99)],
        "failure_lamp": [(0, 3), (lamp_s, 30), (32, 99)],
        "speed": [(9.95, 0), (10, top), (25, top), (27, 0)],
    }
    return flags(length_s, **spans | changes)


@pytest.mark.parametrize("test", ["r131-failure", "r152-failure"])
@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ({"lamp_s": 5.1}, "pass"),
        ({"lamp_s": 20}, "pass"),
        ({"lamp_s": 20.05}, "fail km/h"),
        ({"failure_lamp": [(0, 3), (32, 35)]}, "fail lamp lit"),
        ({"failure_lamp": [(6, 21), (21.5, 99)]}, "fail km/h"),
        ({"failure_lamp": [(6, 29.81), (32, 99)], "rate_hz": 100}, "pass"),
        ({"failure_lamp": [(6, 29.79), (32, 99)], "rate_hz": 100}, "fail km/h"),
        ({"failure_lamp": [(6, 30), (33, 99)]}, "pass"),
        ({"failure_lamp": [(6, 30), (33.05, 99)]}, "fail after ignition"),
        ({"failure_lamp": [(6, 30), (32, 35)]}, "fail after ignition"),
        ({"failure_lamp": [(6, 30), (32, 35), (36, 99)]}, "fail after ignition"),
        ({"failure_lamp": [(6, 30)], "length_s": 33.05}, "fail after ignition"),
        ({"failure_lamp": [(6, 30)], "length_s": 33}, "invalid cycled"),
        ({"failure_lamp": [(6, 37)], "fault": [(5, 37)]}, "pass"),
        ({"length_s": 35.25}, "pass"),
        ({"length_s": 35.15}, "invalid cycled"),
        ({"length_s": 29}, "invalid cycled"),
        ({"length_s": 29, "lamp_s": 25}, "fail km/h"),
        ({"length_s": 20, "lamp_s": 25}, "fail km/h"),
        ({"length_s": 19.95, "lamp_s": 25}, "invalid kept for 10 s"),
        ({"ignition": [(0, 15), (32, 99)]}, "pass"),
        ({"ignition": [(9, 12.1), (32, 99)], "lamp_s": 9}, "invalid kept for 10 s"),
        ({"fault": [(5, 31)]}, "invalid cycled"),
        ({"fault": []}, "invalid with a failure"),
        ({"fault": [(28, 99)]}, "invalid with a failure"),
        ({"fault": [(1, 2), (18, 99)], "lamp_s": 28}, "pass"),
        ({"speed": 30}, "invalid cycled"),
    ],
)
def test_the_lamp_lights_in_time_and_again_after_the_ignition(test, arguments, expected):
    assert_outcome(judged(test, failure(**arguments)), expected)


@pytest.mark.parametrize(("test", "kmh"), [("r131-failure", 15), ("r152-failure", 10)])
def test_the_vehicle_is_driven_above_the_tests_speed(test, kmh):
    assert_outcome(judged(test, failure(top=kmh)), f"invalid above {kmh} km/h")
    result = judged(test, shifted(failure(top=kmh + 0.1), 86400))
    assert (result.verdict, result.values) == ("pass", {"lamp_delay_s": 2})


def test_a_fault_is_a_name_that_is_not_empty():
    run = failure(lamp_s=25, fault=[(18, 99)])
    fault = Channel(run.time_s, 1 - run["fault"], ("radar-silent", ""))
    named = replace(run, channels={**run.channels, "fault": fault})
    assert judged("r131-failure", named).values == {"lamp_delay_s": 7}


def test_without_a_fault_column_the_failure_is_assumed():
    result = judged("r131-failure", changed(failure(), fault=None))
    assert (result.verdict, clause(result, "simulated").verdict) == ("pass", "unchecked")
    assert "no fault column" in result.assumptions[0]


@pytest.mark.parametrize("column", ["speed_kmh", "ignition", "failure_lamp"])
def test_a_needed_column_is_an_error(column):
    with pytest.raises(InputError, match=column):
        judged("r152-failure", changed(failure(), **{column: None}))


def test_only_editions_00_and_01_have_known_paragraph_numbers():
    numbered = {"5.5.4", "5.5.7", "6.6.2"}
    for edition, paragraphs in (("00", numbered), ("01", numbered), ("02", {"failure"})):
        result = judged("r131-failure", failure(), edition=edition)
        assert {each.paragraph for each in result.clauses} == paragraphs


def test_the_lamp_check_is_no_fault_event():
    events = judged("r131-failure", failure()).events
    assert [(each.kind, each.start_s, each.end_s) for each in events] == [
        ("fault", 12, 30),
        ("fault", 32, 40),
    ]


@pytest.mark.parametrize(("lamp_s", "expected"), [(0, "invalid dark before"), (4.5, "pass")])
def test_a_lamp_that_is_lit_anyway_shows_nothing(lamp_s, expected):
    assert_outcome(judged("r131-failure", failure(lamp_s)), expected)


@pytest.mark.parametrize(
    ("from_s", "length_s", "expected"),
    [(14, 15, "invalid gap"), (34, 9, "invalid gap"), (30, 2.8, "pass"), (4, 5, "pass")],
    ids=["while driving", "from within the lamp check", "while the ECU is off", "before the test"],
)
def test_a_lamp_is_not_taken_to_stay_lit_while_it_is_not_recorded(from_s, length_s, expected):
    run = faults.missing(failure(), "failure_lamp", from_s, length_s)
    assert_outcome(judged("r152-failure", run), expected)
