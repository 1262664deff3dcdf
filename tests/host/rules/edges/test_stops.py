"""Brake assist's stops and the adhesion test, exactly at the edges."""

from dataclasses import replace

import numpy as np
import pytest

from brakeguard.rules import adhesion, bas, reference, stops
from brakeguard.rules.case import NothingToJudge
from brakeguard.rules.limits import bas as limits
from brakeguard.rules.reference import Reference, SlowStop
from brakeguard.rules.stops import Stop
from host.rules.builders import clause, judged, signal, slow_stop, slow_stops
from host.rules.edges.scenes import TINY, case_of, run_of


def stop(force_n=20, end_kmh=15):
    columns = {"speed_kmh": [99, 99, end_kmh], "pedal_force_n": [0, force_n, force_n]}
    return stops.stop_in(run_of([0, 1, 2], decel_mps2=0, **columns))


def test_a_stop_starts_at_20_n_and_may_end_with_the_recording():
    assert (*stop().span, stop().finished) == (1, 2, True)
    assert not stop(end_kmh=15 + TINY).finished
    with pytest.raises(NothingToJudge):
        stop(force_n=20 - TINY)


def test_a_stop_is_unfinished_if_one_channel_ends_early():
    run = stop().run
    short = replace(run, channels={**run.channels, "decel_mps2": signal([0, 1.5], [0, 0])})
    assert (stops.stop_in(short).end_s, stops.stop_in(short).finished) == (1.5, False)


@pytest.mark.parametrize(("samples", "hertz"), [(999, 500), (998, 499)])
def test_a_rate_is_rounded_up_to_500_hz_by_a_thousandth_at_most(samples, hertz):
    run = run_of(np.linspace(0, 2, samples + 1), speed_kmh=0, decel_mps2=0, pedal_force_n=0)
    assert stops.general_conditions(Stop(run, 0, 2, True), "r13h")[0].measured == hertz


def slow(force_n, decel_mps2):
    times_s = range(len(force_n))
    return SlowStop(None, signal(times_s, force_n), signal(times_s, decel_mps2))


def test_a_force_that_only_holds_is_not_rising():
    stop = slow([0, 1, 1, 1.5], [0, 1, 2, 3])
    assert stop.rising(stop.decel_mps2)[1].tolist() == [0, 1, 3]


def test_the_rise_starts_from_the_least_force_after_an_earlier_touch():
    run = run_of(range(5), pedal_force_n=[15, 2, 20, 50, 90], decel_mps2=0)
    stop = reference._slow_stop(Stop(run, 2, 4, True), "r13h-2008")
    forces_n, _ = stop.rising(stop.decel_mps2)
    assert forces_n.tolist() == [2, 20, 50, 90]


def test_the_deceleration_is_full_as_soon_as_the_force_is_f_abs():
    force_n = [0, 20, 60, 100, 100, 120]
    run = run_of(range(6), speed_kmh=100, pedal_force_n=force_n, decel_mps2=[0, 1, 5, 9, 9, 9])
    found = reference._slow_stop(Stop(run, 1, 5, True), "r13h-2008")
    curve = Reference([found], np.ones(1), np.ones(1), a_abs_mps2=9, f_abs_n=100)
    assert limits.FULL_DECEL_TIME.condition(2) in reference._validity(
        found, curve, "r13h-2008", stops.COLUMNS
    )


def test_of_five_valid_stops_the_one_nearest_to_a_limit_is_shown():
    result = judged("bas-reference", slow_stops(last=slow_stop(speed=101.5)))
    assert clause(result, limits.TEST_SPEED.what).measured == pytest.approx(101.5, abs=0.05)


def test_the_curve_covers_the_forces_that_every_stop_has_and_none_below_0():
    def steps_n(*forces_n):
        return reference._maf_curve([slow(each, [1, 2]) for each in forces_n]).force_n.tolist()

    assert steps_n([0.5, 5], [1.5, 3.5]) == [2, 3]
    assert steps_n([-3, 1]) == [0, 1]


@pytest.mark.parametrize(("third_mps2", "a_abs", "f_abs"), [(9, 10, 3), (9.5, 9.75, 2.5)])
def test_a_abs_is_the_mean_above_90_percent_of_the_highest(third_mps2, a_abs, f_abs):
    found = reference._maf_curve([slow([0, 1, 2, 3], [0, 1, third_mps2, 10])])
    assert (found.a_abs_mps2, found.f_abs_n) == (a_abs, f_abs)


def test_any_deceleration_makes_a_curve():
    assert reference._maf_curve([slow([0, 1], [TINY, 0])]).f_abs_n == 0


def test_no_force_is_saved_unless_the_extrapolation_exceeds_the_threshold():
    found = Reference([], np.ones(1), np.ones(1), 1, 80)
    assert "force_reduction_pct" not in bas._force_values(found, 80, 80)


@pytest.mark.parametrize(("kg", "verdict"), [(2500, "invalid"), (2500.05, "pass")])
def test_the_pressure_method_is_for_more_than_2500_kg(kg, verdict):
    case = case_of(None, "r13h", category="N1", max_mass_kg=kg)
    assert bas._may_use_pressure(case).verdict == verdict


def test_the_abs_is_active_above_a_half():
    run = run_of([0, 1, 2], abs_active=[0.5, 0.5 + TINY, 1], brake_pressure_kpa=[1, 2, 3])
    assert bas._abs_onset_kpa(Stop(run, 0, 2, True)) == 2


@pytest.mark.parametrize(("kmh", "verdict"), [(10, "pass"), (10 - TINY, "invalid")])
def test_adhesion_needs_10_kmh(kmh, verdict):
    run = run_of([0, 0.125, 0.25], speed_kmh=[kmh, kmh / 2, 0])
    assert judged("r152-adhesion", run).verdict == verdict


@pytest.mark.parametrize(("coasting_mps2", "braking_s"), [(1.49, 1), (1.51, 0)])
def test_slowing_by_under_1500_mmps2_is_coasting(coasting_mps2, braking_s):
    speed = signal([0, 1, 2], [60, 60 - 3.6 * coasting_mps2, 0])
    assert adhesion._braking_start_s(speed) == braking_s


def test_the_stop_ends_at_a_tenth_of_the_top_speed_whatever_follows():
    assert adhesion._braking_start_s(signal([0, 1, 2, 99, 100], [60, 60, 6, 6, 0])) == 1
