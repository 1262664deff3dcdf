"""Flags, lamps and the button, exactly at the edges."""

import math
from dataclasses import replace
from pathlib import Path

import pytest

from brakeguard.errors import InputError
from brakeguard.model.result import Event
from brakeguard.rules import deactivation, events, failure, switching
from brakeguard.rules.case import NothingToJudge
from brakeguard.rules.series import Span
from brakeguard.rules.switching import Spell, Switching
from host.rules.builders import clause, flags, judged
from host.rules.edges.scenes import TINY, run_of

IGNITION = Span(0, 100)


def test_a_flag_is_set_above_a_half():
    assert events.active(run_of([0, 1, 2], bas_active=[0.5, 0.5 + TINY, 0]), "bas_active") == [
        (1, 2)
    ]


def test_emergency_braking_starts_at_4_mps2():
    run = run_of([0, 1, 2], brake_demand_mps2=[4 - TINY, 4, 0])
    assert events.recorded_events(run) == (
        Event("partial_braking", 0, 1),
        Event("emergency_braking", 1, 2),
    )


def test_the_release_after_it_is_no_partial_braking():
    run = run_of(range(4), brake_demand_mps2=[0.3, 6, 2, 0])
    assert events.recorded_events(run) == (Event("emergency_braking", 1, 2),)


@pytest.mark.parametrize(
    ("end_s", "since_s"), [(1, math.inf), (1 + TINY, 1), (2.2, 1), (2.2 + TINY, math.inf)]
)
def test_a_lamp_may_go_out_200_ms_early(end_s, since_s):
    assert events.lit_since_s([Span(1, 2)], end_s) == since_s


@pytest.mark.parametrize(("lit", "longest_s"), [([], 1), ([Span(0, 9)], 3.2)])
def test_a_short_ignition_shows_only_the_lamp_check(lit, longest_s):
    assert not events.shows_more_than_the_check(lit, Span(0, longest_s))
    assert events.shows_more_than_the_check(lit, Span(0, longest_s + TINY))


@pytest.mark.parametrize(
    ("lit", "is_check"), [((0.2, 3.2), True), ((0.2 + TINY, 3), False), ((0, 3.2 + TINY), False)]
)
def test_the_lamp_check_starts_with_an_ignition_and_lasts_3_s(lit, is_check):
    assert events._is_lamp_check(Span(*lit), [IGNITION, Span(200, 300)]) == is_check


def test_a_lamp_check_is_no_fault_whether_or_not_the_ignition_is_recorded():
    lamp = [(0, 2), (10, 12)]
    assert events.recorded_events(flags(20, failure_lamp=lamp)) == (Event("fault", 10, 12),)
    assert events.recorded_events(flags(20, failure_lamp=lamp, ignition=[(0, 8), (10, 20)])) == ()


def test_attempts_take_the_presses_that_start_in_their_time():
    presses = [Span(start_s, start_s) for start_s in (0.9, 1, 6, 11.05, 12, 12.1)]
    assert switching.attempts(presses, 1, 12) == [presses[1:3], presses[3:5]]


def spells(lit, *presses_s, ignition=IGNITION):
    presses = [Span(start_s, start_s + 0.01) for start_s in presses_s]
    found = switching._spells(ignition, [Span(*lit)], presses)
    return [(*spell.lit, len(spell.presses)) for spell in found]


def test_a_spell_is_what_outlasts_the_check_within_the_ignition():
    assert spells((0, 3.2)) == spells((100, 120)) == []
    assert spells((0, 3.2 + TINY)) == [(0, 3.2 + TINY, 0)]
    assert spells((-5, 120)) == [(0, 100, 0)]


def test_a_press_may_follow_its_lamp_by_50_ms_or_hide_in_the_check():
    assert (spells((8, 20), 8.05), spells((8, 20), 8.051)) == ([(8.05, 20, 1)], [(8, 20, 0)])
    assert spells((8, 20), 7) == [(8, 20, 1)]
    assert (spells((1, 20), 3), spells((1 + TINY, 20), 3)) == ([(3, 20, 1)], [(1 + TINY, 20, 0)])


def test_a_spell_lasts_until_the_ignition_is_off_within_200_ms():
    assert Spell(Span(0, 8), Span(0, 8.2), []).until_ignition_off
    assert not Spell(Span(0, 8), Span(0, 8.2 + TINY), []).until_ignition_off


def log(*lit, later=(), ignition=(0, 2000)):
    """The driver presses from 7 to 8 s before each spell, and maybe again later."""
    first = Span(7, 8)
    found = [Spell(Span(*each), Span(*ignition), [first]) for each in lit]
    return Switching(None, "off_lamp", [], [], [first, *(Span(*each) for each in later)], found)


@pytest.mark.parametrize(
    ("lit", "later", "verdict"),
    [
        ([(10, 70)], [], "pass"),
        ([(10 + TINY, 99)], [], "fail"),
        ([(10, 70 - TINY)], [], "fail"),
        ([(10, 70), (10, 20)], [], "fail"),
        ([(10, 20)], [(20, 21)], "pass"),
        ([(10, 20)], [(17, 18)], "pass"),
        ([(10, 20)], [(17, 18 - TINY)], "fail"),
        ([(10, 20)], [(10, 19)], "fail"),
    ],
)
def test_a_steady_lamp_is_prompt_and_lasts_a_minute_or_until_a_press(lit, later, verdict):
    assert deactivation._steady_lamp(log(*lit, later=later), "").verdict == verdict


@pytest.mark.parametrize(
    ("lit", "ignition_s", "measured"),
    [
        ([(0, 60)], 2000, 60),
        ([(0, 60 - TINY)], 2000, None),
        ([(0, 900)], 900, 900),
        ([(0, 900 - TINY)], 900, None),
        ([(0, 100), (0, 950)], 2000, 950),
    ],
)
def test_the_timeout_shows_when_the_lamp_goes_out_or_outlasts_it(lit, ignition_s, measured):
    assert deactivation._timeout(log(*lit, ignition=(0, ignition_s))).measured == measured


def test_the_worst_of_several_switchings_counts():
    run = flags(
        60,
        [(20, 0), (21, 12)],
        ignition=[(0, 20), (22, 40), (42, 99)],
        aebs_button=[(10, 10.5), (11, 11.5), (30, 30.5)],
        off_lamp=[(11, 20), (30, 40), (45, 99)],
    )
    result = judged("r152-deactivation", run)
    assert clause(result, "actions").measured == 1
    assert clause(result, "speed when").measured == 12
    assert clause(result, "back on").verdict == "fail"


def test_one_proper_attempt_among_others_makes_a_dark_lamp_a_failure():
    run = flags(30, ignition=[(0, 99)], aebs_button=[(4, 5), (20, 21), (22, 23)], off_lamp=[])
    assert judged("r152-deactivation", run).verdict == "fail"


def test_a_dark_lamp_without_the_button_is_an_error_that_names_the_file():
    run = replace(flags(30, ignition=[(0, 99)], off_lamp=[]), path=Path("dark.csv"))
    with pytest.raises(InputError, match=r"^dark\.csv: no column aebs_button"):
        judged("r152-deactivation", run)


def drive(fault_s, ignitions_s):
    run = flags(30, 20, rate_hz=4, fault=[fault_s], ignition=ignitions_s)
    return failure._first_drive(run, 15)


def test_a_failure_is_driven_only_while_both_it_and_the_ignition_last():
    assert drive((5, 20), [(0, 5), (8, 10), (12, 25)]) == (8, [(8, 10), (12, 20)])
    assert drive((5, 20), [(0, 10), (20, 25)]) == (5, [(0, 10)])
    with pytest.raises(NothingToJudge):
        drive((5, 20), [(0, 5)])


@pytest.mark.parametrize(("end_s", "verdict"), [(3.2, "invalid"), (3.2 + TINY, "pass")])
def test_a_lamp_that_outlasts_its_check_need_not_be_watched_further(end_s, verdict):
    run = run_of([0, end_s], speed_kmh=20, ignition=1, failure_lamp=1)
    assert clause(judged("r131-failure", run), "kept for").verdict == verdict


@pytest.mark.parametrize(("kmh", "delays_s"), [(0.5 + TINY, []), (-0.6, []), (0.5, [0])])
def test_a_restart_counts_at_rest(kmh, delays_s):
    run = run_of([0, 20], speed_kmh=kmh)
    assert list(failure._relight_delays_s(run, [Span(0, 20)], [Span(10, 20)])) == delays_s


def test_the_slowest_relighting_counts():
    cycles = {"ignition": [(0, 15), (16, 22), (23, 99)], "failure_lamp": [(0, 22), (23.5, 99)]}
    run = flags(30, [(14, 20), (15, 0)], **cycles)
    assert clause(judged("r131-failure", run), "after ignition").measured == 0.5


@pytest.mark.parametrize(("kmh", "count"), [(0.5, 2), (0.6, 3)])
def test_pulses_are_one_warning_and_a_lamp_check_at_rest_is_none(kmh, count):
    run = flags(20, kmh, warning_optical=[(0, 2), (8, 9), (9.5, 10), (10.55, 11)])
    found = [(event.start_s, event.end_s) for event in events.recorded_events(run)]
    assert found == [(0, 2), (8, 10), (10.55, 11)][-count:]


@pytest.mark.parametrize(("off_s", "count"), [(0.25, 1), (0.3, 2)])
def test_an_ignition_cycle_takes_over_250_ms(off_s, count):
    assert len(events.ignitions(flags(9, ignition=[(0, 4), (4 + off_s, 9)]))) == count
