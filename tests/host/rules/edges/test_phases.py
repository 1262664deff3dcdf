"""Warnings, braking and the driver during an approach from 2 to 6 s, exactly at the edges."""

import numpy as np
import pytest

from brakeguard.rules import aebs, conditions, phases
from brakeguard.rules.limit import Limit, rounded
from brakeguard.rules.phases import Braking, Phases
from brakeguard.rules.series import Span
from host.rules.builders import signal
from host.rules.edges.scenes import TINY, approaching, moving, run_of

SECONDS = [0, 1, 2, 3, 4, 5, 6, 7, 8]


def warned_at(warning_s, braking_s=None):
    return Phases({"acoustic": warning_s}, Braking(signal([0], [0]), False), braking_s, 0)


def test_measurements_keep_four_decimals_and_limits_three_and_no_zero_is_negative():
    assert (rounded(0.123456), str(rounded(-1e-9))) == (0.1235, "0.0")
    assert Limit("", "", most=0.123456).condition(0).limit == "<= 0.123"


@pytest.mark.parametrize(("estimated", "floor_mps2"), [(False, 0.3), (True, 1)])
def test_braking_is_a_demand_above_0_3_or_a_deceleration_above_1_mps2(estimated, floor_mps2):
    braking = Braking(signal([0, 1, 2], [floor_mps2, floor_mps2 + TINY, 0]), estimated)
    assert braking.spans() == [(1, 2)]


def test_what_happens_from_the_run_up_to_the_end_counts():
    spans = [Span(-1, 0), Span(-1, TINY), Span(6, 7), Span(6 + TINY, 7)]
    assert phases._during(approaching(), spans) == [(-1, TINY), (6, 6)]


@pytest.mark.parametrize(("end_s", "braking_s"), [(2.5, 2), (2.5 - TINY, 4)])
def test_a_demand_of_half_a_second_is_no_jolt(end_s, braking_s):
    run = run_of([0, 2, end_s, 4, 8], speed_kmh=36, brake_demand_mps2=[0, 6, 0, 6, 6])
    assert phases.from_onset(approaching(run=run), 5).braking_s == braking_s


@pytest.mark.parametrize(("end_s", "onsets_s"), [(2.5, {"acoustic": 2}), (2.5 - TINY, {})])
def test_a_warning_is_over_after_a_pause_of_1500_ms(end_s, onsets_s):
    run = run_of(
        [0, 2, end_s, 4, 8], brake_demand_mps2=[0, 0, 0, 6, 6], warning_acoustic=[0, 1, 0, 0, 0]
    )
    assert phases.from_threshold(approaching(run=run), 5).onsets_s == onsets_s


def test_the_indicator_counts_after_the_start_and_up_to_the_end():
    def changes(at_s):
        run = run_of(SECONDS, indicator=np.array(SECONDS) >= at_s)
        return conditions.controls_left_alone(run, Span(2, 6), "")[-1].measured

    assert [changes(at_s) for at_s in (2, 3, 6, 7)] == [0, 1, 1, 0]


def test_braking_before_the_start_leaves_the_run_up_and_a_second_of_the_target():
    early = warned_at(0, braking_s=1)
    assert conditions.unbraked(approaching(), early) == (0, 2)
    scene = approaching(moving(SECONDS, 9, target_kmh=[0, 0, 0, 5, 9, 9, 9, 9, 9]))
    assert conditions.target_speed(scene, early, Limit("", "", most=2)).measured == 5


def test_the_slowest_touch_is_a_contact():
    assert aebs.no_contact(approaching(moving(SECONDS, 0, 0), contact=True), "").verdict == "fail"


def test_the_time_to_collision_is_plotted_up_to_8_s():
    scene = approaching(moving([0, 1, 2], [80 + TINY, 80, 70]), run_of([0, 1, 2], decel_mps2=0))
    assert np.nanmax(aebs._timeline(scene, warned_at(0))[0].lines[0].y) == 8
