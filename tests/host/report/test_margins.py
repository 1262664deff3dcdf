import pytest

from brakeguard.model.result import Clause
from brakeguard.report.margins import share, tightest, worst_first
from host.report.samples import SPEED, TOO_FAST, drive, stop


@pytest.mark.parametrize(
    ("measured", "limit", "margin", "expected"),
    [
        (10, "at least 8 m/s2", 2, 0.25),
        (6, "at most 8 m/s2", 2, 0.25),
        (6, "at least 8 m/s2", -2, -0.25),
        (99, "98 to 102 km/h", 1, 1 / 98),
        (12, "at most 0 km/h", -12, -12),
        (0.06, ">= 0", 0.06, 0.06),
        (0, "at most 0 km/h", 0, None),
        (float("inf"), "at most 3 s", float("-inf"), None),
        (None, "lit", None, None),
    ],
)
def test_a_margin_is_a_share_of_its_limit(measured, limit, margin, expected):
    assert share(Clause("1", "x", "pass", measured, limit, margin, "u")) == pytest.approx(expected)


def test_units_do_not_decide_which_margin_is_smallest():
    lead = Clause("1", "lead", "pass", 1.2, ">= 0.8 s", 0.4, "s")
    pressure = Clause("2", "pressure", "pass", 4100, ">= 4000 kPa", 100, "kPa")
    no_impact = Clause("3", "impact", "pass", 0, "0 km/h", 0, "km/h")
    stops = Clause("4", "stops", "pass", 5, ">= 5", 0)
    assert tightest(stop(clauses=(no_impact, stops, lead, pressure))) is pressure


def test_requirements_come_before_conditions_unless_the_run_is_invalid():
    assert tightest(stop(speed=SPEED)).paragraph == "4.3"
    assert tightest(stop(decel=2, speed=TOO_FAST)) is TOO_FAST


def test_results_rank_from_the_worst():
    ranked = [
        stop(decel=2),
        stop(decel=7.9),
        stop(speed=TOO_FAST),
        stop(decel=8.1),
        stop(decel=9),
        drive(),
        drive(events=()),
    ]
    assert worst_first(reversed(ranked)) == ranked
