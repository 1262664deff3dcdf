"""Every test: its editions, the rule that judges it, and how a long recording of it is split."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from brakeguard.model.run import Run
from brakeguard.rules import (
    adhesion,
    bas,
    braking_lead,
    deactivation,
    failure,
    false_reaction,
    r131,
    r152,
    splitting,
    stops,
)
from brakeguard.rules.case import Case, Findings
from brakeguard.rules.fmvss127 import false_activation, lead, pedestrian
from brakeguard.rules.limits.bas import EDITIONS as BAS
from brakeguard.rules.limits.fmvss127 import EDITIONS as FMVSS127
from brakeguard.rules.limits.ncap import GRIDS
from brakeguard.rules.limits.r131 import EDITIONS as R131
from brakeguard.rules.limits.r152 import BICYCLE_EDITIONS
from brakeguard.rules.limits.r152 import EDITIONS as R152
from brakeguard.rules.ncap import in_line, junction
from brakeguard.rules.ncap.pedestrian import crossing
from brakeguard.rules.series import Span

Rule = Callable[[Case], Findings]


@dataclass(frozen=True)
class Test:
    """`editions` has the default first. `parts` finds the runs in a long recording.

    A run must have the `columns`. Any object's range serves for range_m, and any mode of warning
    for warning_acoustic.
    """

    name: str
    summary: str
    editions: tuple[str, ...]
    rule: Rule
    columns: tuple[str, ...]
    parts: Callable[[Run], list[Span]] | None = None
    five_stops: bool = False
    takes_reference: bool = False

    @property
    def suite(self) -> str:
        return self.name.partition("-")[0]


_SPEED = ("speed_kmh",)
_WARNED = (*_SPEED, "warning_acoustic")
_TURNING = ("lateral_m", "yaw_rate_dps")


def _slow_stops(
    name: str, summary: str, rule: Rule, columns: tuple[str, ...] = stops.COLUMNS
) -> Test:
    return Test(name, summary, BAS, rule, columns, splitting.brake_assist_stops, five_stops=True)


def _fast_stop(name: str, summary: str, editions: tuple[str, ...]) -> Test:
    parts = splitting.brake_assist_stops
    return Test(
        name, summary, editions, bas.category_b_or_c, stops.COLUMNS, parts, takes_reference=True
    )


def _approach(
    name: str,
    summary: str,
    editions: tuple[str, ...],
    rule: Rule,
    columns: tuple[str, ...] = _WARNED,
) -> Test:
    return Test(name, summary, editions, rule, (*columns, "range_m"), splitting.approaches)


def _behind_a_braking_lead(test: Test) -> Test:
    return replace(test, parts=braking_lead.approaches)


def _ncap(code: str, summary: str, rule: Callable[[str, Case], Findings], *columns: str) -> Test:
    """A test is in each edition that has a grid for it."""
    name = f"ncap-{code.lower()}"
    editions = tuple(edition for edition, grids in GRIDS.items() if name in grids)
    summary = f"Euro NCAP {code}: {summary}"
    return _approach(name, summary, editions, partial(rule, name), (*_SPEED, *columns))


_TESTS = (
    _slow_stops(
        "bas-reference", "UN R13-H, R139: F_ABS and a_ABS from five slow stops", bas.reference_test
    ),
    _slow_stops(
        "bas-a", "UN R13-H, R139: brake assist of category A, by deceleration", bas.category_a
    ),
    _slow_stops(
        "bas-a-pressure",
        "UN R13-H, R139: category A, by line pressure",
        bas.category_a_by_pressure,
        (*bas.PRESSURE_COLUMNS, "abs_active"),
    ),
    _fast_stop("bas-b", "UN R13-H, R139: brake assist of category B", BAS),
    _fast_stop(
        "bas-c",
        "UN R13-H: brake assist of category C",
        tuple(edition for edition in BAS if edition != "r139"),
    ),
    _approach("r131-stationary", "UN R131 6.4: stationary target", R131, r131.stationary),
    _approach("r131-moving", "UN R131 6.5: moving target", R131, r131.moving),
    _approach("r131-pedestrian", "UN R131: crossing pedestrian", ("02",), r131.pedestrian),
    Test(
        "r131-false-reaction",
        "UN R131 6.8: no reaction between two parked cars",
        R131,
        false_reaction.r131_false_reaction,
        _WARNED,
        splitting.approaches,
    ),
    Test(
        "r131-failure", "UN R131 6.6: failure warning", R131, failure.r131_failure, failure.COLUMNS
    ),
    Test(
        "r131-deactivation",
        "UN R131 6.7: deactivation",
        R131,
        deactivation.r131_deactivation,
        ("ignition", "off_lamp"),
    ),
    Test(
        "r152-adhesion",
        "UN R152 2.12: d_m of the test surface",
        R152,
        adhesion.adhesion,
        _SPEED,
        splitting.adhesion_stops,
    ),
    _approach("r152-car-stationary", "UN R152 5.2.1: stationary car", R152, r152.car_stationary),
    _approach("r152-car-moving", "UN R152 5.2.1: moving car", R152, r152.car_moving),
    _approach("r152-pedestrian", "UN R152 5.2.2: crossing pedestrian", R152, r152.pedestrian),
    _approach("r152-bicycle", "UN R152 5.2.3: crossing bicycle", BICYCLE_EDITIONS, r152.bicycle),
    Test(
        "r152-false-reaction",
        "UN R152: no reaction in four scenarios",
        R152,
        false_reaction.r152_false_reaction,
        _WARNED,
    ),
    Test("r152-failure", "UN R152: failure warning", R152, failure.r152_failure, failure.COLUMNS),
    Test(
        "r152-deactivation",
        "UN R152 5.4: deactivation",
        R152,
        deactivation.r152_deactivation,
        (*_SPEED, "ignition", "off_lamp"),
    ),
    _approach("fmvss127-lead-stopped", "FMVSS 127 S7.3: stopped lead", FMVSS127, lead.stopped),
    _approach("fmvss127-lead-slower", "FMVSS 127 S7.4: slower lead", FMVSS127, lead.slower),
    _behind_a_braking_lead(
        _approach(
            "fmvss127-lead-braking", "FMVSS 127 S7.5: decelerating lead", FMVSS127, lead.braking
        )
    ),
    _approach("fmvss127-pedestrian", "FMVSS 127 S8: pedestrian", FMVSS127, pedestrian.pedestrian),
    Test(
        "fmvss127-trench-plate",
        "FMVSS 127 S9.2: no braking for a steel trench plate",
        FMVSS127,
        false_activation.trench_plate,
        _SPEED,
        splitting.approaches,
    ),
    Test(
        "fmvss127-false-activation",
        "FMVSS 127 S9.3: no braking between two parked cars",
        FMVSS127,
        false_activation.pass_through,
        _SPEED,
        splitting.approaches,
    ),
    Test(
        "fmvss127-failure",
        "FMVSS 127 S5.4.1: malfunction telltale",
        FMVSS127,
        failure.fmvss127_failure,
        failure.COLUMNS,
    ),
    _ncap("CCRs", "stationary car", in_line.steady_target),
    _ncap("CCRm", "moving car", in_line.steady_target),
    _behind_a_braking_lead(_ncap("CCRb", "braking car", in_line.braking_target)),
    _ncap("CMRs", "stationary motorcycle", in_line.steady_target),
    _behind_a_braking_lead(_ncap("CMRb", "braking motorcycle", in_line.braking_target)),
    _ncap("CCFhos", "car head-on", in_line.steady_target),
    _ncap("CCFtap", "turn across an oncoming car", junction.turning, *_TURNING),
    _ncap("CMFtap", "turn across an oncoming motorcycle", junction.turning, *_TURNING),
    _ncap("CCCscp", "crossing car", junction.crossing, "lateral_m"),
    _ncap("CMCscp", "crossing motorcycle", junction.crossing, "lateral_m"),
    _ncap("CPLA", "pedestrian walking ahead", in_line.steady_target),
    _ncap("CBLA", "bicyclist riding ahead", in_line.steady_target),
    _ncap("CPNA", "pedestrian from the near side", crossing, "lateral_m"),
    _ncap("CPFA", "pedestrian from the far side", crossing, "lateral_m"),
    _ncap("CPNCO", "obstructed child", crossing, "lateral_m"),
)

TESTS = {test.name: test for test in _TESTS}
