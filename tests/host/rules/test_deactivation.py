import pytest

from brakeguard.errors import InputError
from host.rules import faults
from host.rules.builders import assert_outcome, changed, clause, flags, judged

CHECKS = [(0, 3), (22, 25)]
DOUBLE = [(10, 10.3), (11, 11.3)]
ALL = [("r131-deactivation", "00"), ("r131-deactivation", "02"), ("r152-deactivation", "02")]


def switched(lit=((11.1, 20),), presses=DOUBLE, length_s=30, checks=CHECKS, **changes):
    """The ignition is off from 20 to 22 s."""
    spans = {"ignition": [(0, 20), (22, 9999)], "aebs_button": presses, "off_lamp": [*checks, *lit]}
    return flags(length_s, **spans | changes)


@pytest.mark.parametrize(("test", "edition"), ALL)
@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ({}, "pass"),
        ({"checks": []}, "pass"),
        ({"lit": [(13.3, 20)]}, "pass"),
        ({"lit": [(13.35, 20)]}, "fail steady lamp"),
        ({"lit": []}, "fail steady lamp"),
        ({"lit": [(11.1, 19.85)]}, "pass"),
        ({"lit": [(11.1, 19.75)]}, "fail steady lamp"),
        ({"lit": [(11.1 + n, 11.6 + n) for n in range(9)]}, "fail steady lamp"),
        ({"lit": [(11.1, 25.15)]}, "pass"),
        ({"lit": [(11.1, 25.25)]}, "fail back on"),
        ({"lit": [(11.1, 20), (27, 99)]}, "fail back on"),
        ({"lit": [(11.1, 20), (27.1, 99)], "presses": [*DOUBLE, (26, 26.3), (27, 27.3)]}, "pass"),
        ({"lit": [(0, 20)], "presses": [(1, 1.3), (2, 2.3)]}, "pass"),
        ({"length_s": 25}, "invalid cycled"),
        ({"length_s": 23.05, "checks": []}, "pass"),
        ({"length_s": 19}, "invalid cycled"),
        ({"length_s": 19, "lit": []}, "fail steady lamp"),
        ({"lit": [(11.1, 17.3)], "presses": [*DOUBLE, (15, 15.3)]}, "invalid cycled"),
        ({"lit": [(11.1, 17.35)], "presses": [*DOUBLE, (15, 15.3)]}, "fail steady lamp"),
        ({"lit": [], "presses": []}, "invalid the driver switches"),
        ({"lit": [], "presses": [(20.5, 20.8), (21, 21.3)]}, "invalid the driver switches"),
    ],
)
def test_the_lamp_is_steady_until_the_next_ignition(test, edition, arguments, expected):
    assert_outcome(judged(test, switched(**arguments), edition=edition), expected)


@pytest.mark.parametrize(("test", "edition"), ALL[1:])
@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ({"lit": [(10.1, 20)]}, "fail actions"),
        ({"lit": [(10.1, 11.1)]}, "fail actions"),
        ({"presses": [(9, 11.3)]}, "fail actions"),
        ({"presses": [(10.7, 10.952), (11, 11.3)], "rate_hz": 500}, "fail actions"),
        ({"presses": [(10.7, 10.948), (11, 11.3)], "rate_hz": 500}, "pass"),
        ({"presses": [(5.5, 6), (11, 11.3)]}, "pass"),
        ({"presses": [(5.5, 5.95), (11, 11.3)]}, "fail actions"),
        ({"presses": [(4, 4.3), *DOUBLE]}, "pass"),
        ({"presses": [(10, 10.3)], "lit": []}, "invalid the driver switches"),
    ],
)
def test_the_stricter_forms_take_two_actions(test, edition, arguments, expected):
    assert_outcome(judged(test, switched(**arguments), edition=edition), expected)


def test_one_press_is_enough_before_edition_02():
    once = [(11, 11.3)]
    assert_outcome(judged("r131-deactivation", switched(presses=once)), "pass")
    assert_outcome(judged("r131-deactivation", switched([], once)), "fail 5.4.2")


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ({"speed": 10}, "pass"),
        ({"speed": 10.1}, "fail speed when"),
        ({"speed": -11}, "fail speed when"),
        ({"speed": 10, "lit": []}, "fail steady lamp"),
        ({"speed": 10.1, "lit": []}, "invalid the driver switches"),
        ({"speed": [(11, 9), (12, 30)]}, "pass"),
        ({"speed": [(6, 50), (9, 0)], "presses": [(4, 4.3), (5, 5.3), *DOUBLE]}, "pass"),
    ],
)
def test_r152_allows_no_switching_off_above_10_kmh(arguments, expected):
    assert_outcome(judged("r152-deactivation", switched(**arguments)), expected)


@pytest.mark.parametrize(
    ("off_s", "length_s", "verdict", "timeout"),
    [
        (900.4, 950, "pass", "pass"),
        (901, 950, "fail", "fail"),
        (9999, 950, "fail", "fail"),
        (9999, 900, "invalid", "unchecked"),
        (60, 950, "pass", "pass"),
        (59.9, 950, "fail", "unchecked"),
    ],
)
def test_edition_02_comes_back_within_15_minutes(off_s, length_s, verdict, timeout):
    run = switched([(11, 11 + off_s)], length_s=length_s, checks=[], ignition=[(0, 9999)])
    result = judged("r131-deactivation", run, edition="02")
    assert (result.verdict, clause(result, "time switched off").verdict) == (verdict, timeout)


def test_the_failure_lamp_may_serve():
    run = switched()
    result = judged("r131-deactivation", changed(run, off_lamp=None, failure_lamp=run["off_lamp"]))
    assert (result.verdict, len(result.assumptions)) == ("pass", 1)
    assert judged("r131-deactivation", changed(run, failure_lamp=1)).verdict == "pass"
    with pytest.raises(InputError, match="off_lamp"):
        judged("r131-deactivation", changed(run, off_lamp=None))


def test_without_the_button_the_lamp_tells():
    def result(**arguments):
        return judged("r152-deactivation", changed(switched(**arguments), aebs_button=None))

    assert (result().verdict, clause(result(), "actions").verdict) == ("pass", "unchecked")
    assert "no aebs_button" in result().assumptions[0]
    assert_outcome(result(lit=[(11, 99)]), "fail back on")
    with pytest.raises(InputError, match="aebs_button"):
        result(lit=[])


@pytest.mark.parametrize(
    ("lamps", "verdict", "reason"),
    [
        ({"failure_lamp": CHECKS, "warning_optical": [(23, 24)]}, "pass", ""),
        ({"failure_lamp": CHECKS, "warning_optical": [(23.1, 24)]}, "unchecked", "stays dark"),
        (
            {"failure_lamp": CHECKS[:1], "warning_optical": CHECKS},
            "unchecked",
            "failure_lamp stays",
        ),
        ({"failure_lamp": CHECKS}, "unchecked", "no warning_optical"),
    ],
)
def test_each_lamp_lights_at_ignition_unless_it_is_in_a_common_space(lamps, verdict, reason):
    found = clause(judged("r131-deactivation", switched(**lamps)), "5.5.5")
    assert (found.verdict, reason in found.limit) == (verdict, True)


@pytest.mark.parametrize("presses", [[(10, 10.05), (11, 11.3)], [(10, 10.5), (10.55, 11.3)]])
def test_one_sample_neither_makes_a_press_nor_parts_one(presses):
    run = switched(presses=presses)
    assert_outcome(judged("r152-deactivation", run), "fail deliberate actions")


@pytest.mark.parametrize("from_s", [12, 26], ids=["while off", "after the ignition"])
def test_a_gap_in_the_lamp_shows_nothing(from_s):
    run = faults.missing(switched(), "off_lamp", from_s, 6)
    assert_outcome(judged("r152-deactivation", run), "invalid gap")
