from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from brakeguard.errors import InputError
from host.rules.builders import (
    assert_outcome,
    changed,
    clause,
    fast_stop,
    judged,
    noisy,
    shifted,
    slow_stop,
    slow_stops,
    slowed,
    step,
)

DECLARED = {"f_abs_n": 200, "a_abs_mps2": 10}
THRESHOLD = {"f_t_n": 80, "a_t_mps2": 4, "p_t_kpa": 4000}


def stab(run, test="bas-b", **others):
    return judged(test, run, **DECLARED, **others)


def test_the_unfiltered_maf_curve_gives_the_values_worked_out_by_hand():
    # Above 9 m/s2 are 181 to 199 N on the slope, at 9.5 on average, and 200 to 260 N at 10.
    a_abs = (19 * 9.5 + 61 * 10) / 80
    result = judged("bas-reference", slow_stops(), edition="r13h-2008")
    assert_outcome(result, "pass")
    expected = {"a_abs_mps2": a_abs, "f_abs_n": 20 * a_abs, "a_max_mps2": 10}
    assert result.values == approx(expected, rel=1e-3)
    assert result.name == "stop-1 to stop-5"


def test_the_curve_is_the_mean_of_the_stops_over_the_range_that_all_cover():
    weak = changed(slow_stop(), decel_mps2=lambda _, decel: decel / 2)
    short = changed(weak, pedal_force_n=lambda _, force: np.minimum(force, 150.5))
    result = judged("bas-reference", slow_stops(short), edition="r13h-2008")
    assert result.values["a_max_mps2"] == approx(7.5 * 0.9, abs=1e-3)


def test_falling_force_and_low_speeds_stay_out_of_the_curve():
    def spoiled(run):
        slow = run["speed_kmh"] < 14.9
        run = changed(run, pedal_force_n=lambda t, force: np.where(t > 4.1, 150, force))
        return changed(
            run,
            decel_mps2=np.where(slow, 20, run["decel_mps2"]),
            pedal_force_n=lambda _, f: f + 900 * slow,
        )

    plain, result = (
        judged("bas-reference", stops, edition="r13h-2008")
        for stops in (slow_stops(), [spoiled(run) for run in slow_stops()])
    )
    assert result.values == approx(plain.values, rel=1e-3)


@pytest.mark.parametrize(("hertz", "passed"), [(1, 16 / 17), (2, 1 / 2), (4, 1 / 17)])
def test_the_filter_is_of_second_order_at_2_hz_in_both_directions(hertz, passed):
    def stops(size):
        return [
            changed(run, decel_mps2=lambda t, _: 5 + size * np.cos(2 * np.pi * hertz * (t - 2)))
            for run in slow_stops()
        ]

    plot = judged("bas-reference", stops(1), plots=True).plots[0]
    curve = plot.lines[0]
    assert np.interp(1.0, curve.x, curve.y) - 5 == approx(passed, abs=0.01)


def test_vibration_in_the_force_is_filtered_too():
    def shaken(run):
        return changed(run, pedal_force_n=lambda t, force: force + 15 * np.sin(63 * t) * (t > 1.3))

    plain = judged("bas-reference", slow_stops()).values
    assert judged("bas-reference", list(map(shaken, slow_stops()))).values == approx(
        plain, rel=2e-3
    )


def given_back(mm, at_s):
    return changed(slow_stop(), pedal_travel_mm=step(at_s, 50, 50 - mm))


@pytest.mark.parametrize(
    ("last", "expected"),
    [
        (lambda: slow_stop(full_s=1.56), "pass"),
        (lambda: slow_stop(full_s=1.5), "invalid Appendix 1, 1.3"),
        (lambda: slow_stop(full_s=2.5), "pass"),
        (lambda: slow_stop(full_s=2.56), "invalid Appendix 1, 1.3"),
        (lambda: slow_stop(stall_s=0.69), "pass"),
        (lambda: slow_stop(stall_s=0.72), "invalid centre line, stop"),
        (lambda: given_back(1.0, 3.5), "pass"),
        (lambda: given_back(1.1, 3.5), "invalid travel"),
        (lambda: given_back(20, 3.93), "invalid travel"),
        (lambda: given_back(20, 4.0), "pass"),
        (lambda: given_back(20, 2.95), "pass"),
        (lambda: changed(slow_stop(), abs_active=0), "invalid ABS cycles"),
        (lambda: changed(slow_stop(), abs_active=None, pedal_travel_mm=None), "pass"),
        (lambda: slow_stop(speed=97), "invalid 2.4.1 speed at t0, stop"),
        (lambda: slow_stop().between(0, 4), "invalid down to 15 km/h"),
        (lambda: slow_stop().between(1.1, 9), "invalid rises through 20 N"),
        (lambda: changed(slow_stop(), pedal_force_n=19.9), "invalid rises through 20 N"),
    ],
)
def test_each_stop_must_be_valid(last, expected):
    assert_outcome(judged("bas-reference", slow_stops(last()), edition="r13h-2008"), expected)


def test_the_time_to_full_deceleration_has_its_own_limit():
    found = clause(judged("bas-reference", slow_stops()), "t0 to full")
    assert (found.limit, found.measured) == ("1.5 to 2.5", approx(2.0, abs=0.03))


def test_stops_without_deceleration_are_invalid():
    stops = [changed(run, decel_mps2=0) for run in slow_stops()]
    assert_outcome(judged("bas-reference", stops), "invalid common range")


def test_five_different_stops_are_needed():
    stops = slow_stops()
    assert_outcome(judged("bas-reference", stops[:4]), "invalid number of stops")
    assert_outcome(judged("bas-reference", [*stops[:4], stops[0]]), "invalid number of stops")


def test_of_more_stops_the_first_five_valid_ones_count():
    botched = slow_stop("botched", full_s=1)
    result = judged("bas-reference", [botched, *slow_stops(), slow_stop("spare")])
    assert_outcome(result, "pass")
    assert result.values == judged("bas-reference", slow_stops()).values
    assert result.assumptions[0].endswith("leaves out botched, spare")
    assert judged("bas-reference", [botched, *slow_stops()]).verdict == "pass"
    assert judged("bas-reference", [botched, *slow_stops(botched)]).verdict == "invalid"


def test_a_channel_missing_from_one_stop_is_listed():
    result = judged("bas-reference", slow_stops(changed(slow_stop(), brake_temp_c=None)))
    assert clause(result, "temperature").verdict == "unchecked"


def test_noise_and_a_late_clock_leave_the_values_alone():
    spreads = {"decel_mps2": 0.2, "pedal_force_n": 1, "speed_kmh": 0.1, "pedal_travel_mm": 0.3}
    stops = [shifted(noisy(run, seed, **spreads), 1.7e9) for seed, run in enumerate(slow_stops())]
    result = judged("bas-reference", stops)
    assert_outcome(result, "pass")
    assert result.values == approx(judged("bas-reference", slow_stops()).values, rel=0.01)


@pytest.mark.parametrize(("test", "name"), [("bas-a", "car"), ("bas-a-pressure", "van")])
@pytest.mark.parametrize(
    ("knee_n", "expected"),
    [(102, "fail 3.3"), (106, "pass"), (150, "pass"), (155, "fail 3.3"), (200, "fail 3.")],
)
def test_category_a_cuts_the_extra_force_by_40_to_80_percent(test, name, knee_n, expected):
    result = judged(test, slow_stops(knee_n=knee_n), name, **THRESHOLD)
    assert_outcome(result, expected)
    assert result.values["force_reduction_pct"] == approx((200 - knee_n) / 1.2, abs=2)
    extra_n = result.values["f_abs_extrapolated_n"] - 80
    least, most = map(float, clause(result, "F_ABS with").limit.split(" to "))
    assert (least, most) == approx((80 + 0.2 * extra_n, 80 + 0.6 * extra_n), abs=0.01)


@pytest.mark.parametrize(
    ("a_t", "verdict"), [(3.49, "fail"), (3.5, "pass"), (5, "pass"), (5.01, "fail")]
)
def test_the_declared_threshold_deceleration(a_t, verdict):
    result = judged("bas-a", slow_stops(knee_n=130), f_t_n=80, a_t_mps2=a_t)
    assert clause(result, "3.2.3").verdict == verdict
    assert result.values["f_abs_extrapolated_n"] == approx(
        80 * result.values["a_abs_mps2"] / a_t, rel=1e-4
    )


@pytest.mark.parametrize(
    ("p_t", "verdict"),
    [(2470, "fail"), (2530, "pass"), (4470, "pass"), (4530, "fail"), (15000, "fail")],
)
def test_the_declared_threshold_pressure(p_t, verdict):
    result = judged("bas-a-pressure", slow_stops(knee_n=130), "van", f_t_n=80, p_t_kpa=p_t)
    assert clause(result, "3.2.5.2").verdict == verdict
    assert result.values["p_abs_kpa"] == approx(10000, abs=30)
    assert result.values["f_abs_extrapolated_n"] == approx(80 * 10000 / p_t, rel=0.003)


@pytest.mark.parametrize(
    ("settings", "edition", "verdict"),
    [
        ({"max_mass_kg": 2501}, "r13h", "pass"),
        ({"max_mass_kg": 2500}, "r13h", "invalid"),
        ({"category": "M1"}, "r13h", "invalid"),
        ({"category": "M1", "derived_from_m1_n1": "yes"}, "r13h", "pass"),
        ({"category": "N2", "derived_from_m1_n1": "yes"}, "r13h", "invalid"),
        ({"category": "M1"}, "r13h-2008", "unchecked"),
        ({}, "r13h-2008", "pass"),
    ],
)
def test_who_may_use_the_pressure_method(settings, edition, verdict):
    result = judged("bas-a-pressure", slow_stops(), "van", edition=edition, **settings)
    assert clause(result, "2,500 kg").verdict == verdict


def test_the_pressure_method_needs_the_abs_and_a_fast_pressure_channel():
    def with_last(run):
        return judged("bas-a-pressure", slow_stops(run), "van")

    assert_outcome(with_last(changed(slow_stop(), abs_active=0)), "invalid the ABS cycles")
    assert_outcome(with_last(slowed(slow_stop(), 2, "brake_pressure_kpa")), "invalid 2.2.3")
    with pytest.raises(InputError, match="abs_active"):
        with_last(changed(slow_stop(), abs_active=None))


@pytest.mark.parametrize("test", ["bas-b", "bas-c"])
@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ({"decel": 8.5}, "pass"),
        ({"decel": 8.49}, "fail 4.3"),
        ({"force": 140}, "pass"),
        ({"force": 140.1}, "invalid 4.2 highest"),
        ({"force": 30}, "pass"),
        ({"force": 2}, "invalid 4.2 lowest"),
        ({"force": 99, "decel": 8.49}, "fail 4."),
        ({"force": 100, "decel": 8.49}, "fail 4.3"),
        ({"speed": 98}, "pass"),
        ({"speed": 97.9}, "invalid 2.4.1"),
        ({"speed": 102}, "pass"),
        ({"speed": 102.1}, "invalid 2.4.1"),
        ({"rate_hz": 499.51}, "pass"),
        ({"rate_hz": 499.49}, "invalid 2.2.3"),
    ],
)
def test_categories_b_and_c(test, arguments, expected):
    assert_outcome(stab(fast_stop(**arguments), test), expected)


def test_a_light_foot_is_named_when_the_deceleration_is_missed():
    assert clause(stab(fast_stop(force=99.9, decel=8)), "lowest").verdict == "fail"


def test_so_is_a_foot_that_is_light_only_for_a_moment():
    run = changed(fast_stop(decel=8), pedal_force_n=lambda t, n: n - step(3, 0, 21, 3.2)(t, n))
    assert clause(stab(run), "lowest").measured == 99


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"brake_temp_c": 65}, "pass"),
        ({"brake_temp_c": 64.9}, "invalid 2.4.2"),
        ({"brake_temp_c": step(1.1, 100, 300)}, "pass"),
        ({"brake_temp_c": 100.1}, "invalid 2.4.2"),
        ({"yaw_rate_dps": -1.1}, "invalid straight"),
        ({"yaw_rate_dps": step(1.1, 1, 5)}, "pass"),
        ({"pedal_force_n": lambda t, force: force + 130 * ((t > 1.7) & (t < 1.79))}, "pass"),
        ({"pedal_force_n": lambda t, force: force + 130 * ((t > 1.7) & (t < 1.83))}, "invalid 4.2"),
        ({"pedal_force_n": lambda t, force: force + 30 * ((t > 0.1) & (t < 0.3))}, "pass"),
    ],
)
def test_the_conditions_of_a_stop(changes, expected):
    assert_outcome(stab(changed(fast_stop(), **changes)), expected)


def test_a_bas_is_the_mean_from_t0_and_0_8_s_down_to_15_kmh():
    run = fast_stop()
    end_s = run.time_s[run["speed_kmh"] > 15][-1]
    result = stab(changed(run, decel_mps2=lambda t, _: 3 * t))
    assert result.values["a_bas_mps2"] == approx(3 * (1.8 + end_s) / 2, abs=0.005)


@pytest.mark.parametrize("column", ["speed_kmh", "decel_mps2", "pedal_force_n"])
def test_each_needed_channel_must_be_there_at_500_hz(column):
    assert clause(stab(slowed(fast_stop(), 5, column)), "2.2.3 sampling").measured == approx(100)
    with pytest.raises(InputError, match=column):
        stab(changed(fast_stop(), **{column: None}))


def test_other_channels_may_be_slow():
    assert_outcome(stab(slowed(fast_stop(), 500, "brake_temp_c", "pedal_travel_mm")), "pass")


@pytest.mark.parametrize(("rate_hz", "verdict"), [(953, "pass"), (952, "unchecked")])
def test_appendix_5_advises_a_rate(rate_hz, verdict):
    result = stab(fast_stop(rate_hz=rate_hz))
    assert (result.verdict, clause(result, "2.5 sampling").verdict) == ("pass", verdict)


@pytest.mark.parametrize(("step_n", "verdict"), [(0.48, "pass"), (0.49, "unchecked")])
def test_appendix_5_advises_a_resolution(step_n, verdict):
    run = changed(slow_stop(), pedal_force_n=lambda _, force: np.round(force / step_n) * step_n)
    assert clause(stab(run), "resolution").verdict == verdict


def test_each_edition_cites_its_own_paragraphs():
    def paragraphs(edition):
        results = stab(fast_stop(), edition=edition), judged("bas-a", slow_stops(), edition=edition)
        return {each.paragraph for result in results for each in result.clauses}

    assert {"2.3.2", "3.3", "4.3", "Appendix 4, 1.3", "Appendix 5, 2.5"} < paragraphs("r13h")
    assert {"7.4.2", "8.3", "9.3", "Annex 3, 1.3", "Annex 4, 2.5"} < paragraphs("r139")
    assert {"3.3", "Appendix 1, 1.3", "Appendix 2, 2.5"} < paragraphs("r13h-2008")
    assert "2.3.2" not in paragraphs("r13h-2008")


def test_500_hz_is_advice_in_the_2008_draft():
    result = stab(fast_stop(rate_hz=100), edition="r13h-2008")
    assert (result.verdict, clause(result, "2.2.3 sampling").verdict) == ("pass", "unchecked")


def test_the_declared_values_serve_without_reference_stops_and_it_says_so():
    result = stab(replace(fast_stop(), notes=("two rows were empty",)))
    assert clause(result, "4.1 reference").verdict == "unchecked"
    assert result.assumptions[0] == "two rows were empty"
    assert "declared F_ABS 200 N and a_ABS 10 m/s2" in result.assumptions[1]


def test_reference_stops_replace_the_declared_values():
    result = judged("bas-b", fast_stop(), reference=slow_stops(), f_abs_n=50, a_abs_mps2=15)
    assert_outcome(result, "pass")
    assert result.values["f_abs_n"] == approx(198, abs=3)
    assert result.assumptions == ()


def test_an_invalid_reference_makes_the_run_invalid():
    result = judged("bas-b", fast_stop(), reference=slow_stops()[:4])
    assert [each.what for each in result.clauses if each.verdict == "invalid"] == [
        "five valid reference stops",
        "number of stops",
    ]


@pytest.mark.parametrize(("test", "name"), [("bas-a", "car"), ("bas-a-pressure", "van")])
def test_a_straight_line_is_no_category_a_whatever_is_declared(test, name):
    """Against a threshold declared too low, the force of unassisted brakes meets 3.3."""
    stops = [changed(run, pedal_force_n=lambda _, n: 0.7 * n) for run in slow_stops()]
    result = judged(test, stops, name, **THRESHOLD)
    assert_outcome(result, "fail 3.2.1")
    assert clause(result, "measured at F_T").measured == approx(143, abs=3)
    assert clause(result, "rise in the ratio").measured == approx(1, abs=0.05)


def test_nor_is_a_line_through_the_threshold_that_starts_after_a_dead_travel():
    def late(_, force):
        return np.interp(force, [0, 20, 80, 200, 260], [0, 55, 80, 130, 155])

    stops = [changed(run, pedal_force_n=late) for run in slow_stops()]
    assert_outcome(judged("bas-a", stops, **THRESHOLD), "fail 3.2.1 rise in the ratio")


@pytest.mark.parametrize(
    ("a_t", "verdict"), [(3.5, "fail"), (3.7, "pass"), (4.8, "pass"), (5, "fail")]
)
def test_the_curve_passes_within_15_percent_of_the_declared_threshold(a_t, verdict):
    result = judged("bas-a", slow_stops(knee_n=140), f_t_n=80, a_t_mps2=a_t)
    assert clause(result, "measured at F_T").verdict == verdict


@pytest.mark.parametrize(
    ("test", "category", "active", "expected"),
    [
        ("bas-reference", "b", 0, "pass"),
        ("bas-reference", "b", step(2, 0, 1), "invalid 1.2 time with brake assist"),
        ("bas-reference", "c", step(2, 0, 1, 2.1), "invalid 1.2 time with brake assist"),
        ("bas-reference", "a", step(2, 0, 1), "pass"),
        ("bas-a", "b", step(2, 0, 1), "pass"),
    ],
)
def test_only_category_a_may_act_in_the_slow_stops(test, category, active, expected):
    stops = slow_stops(changed(slow_stop(knee_n=140), bas_active=active), knee_n=140)
    assert_outcome(judged(test, stops, bas_category=category, **THRESHOLD), expected)


def test_assisted_reference_stops_make_a_stab_invalid():
    stops = slow_stops(changed(slow_stop(), bas_active=1))
    assert judged("bas-b", fast_stop(), reference=stops, bas_category="a").verdict == "invalid"


@pytest.mark.parametrize(
    ("cycling", "verdict"), [(step(1.3, 0, 1), "pass"), (0, "fail"), (None, "unchecked")]
)
def test_the_2008_draft_needs_the_abs_to_cycle(cycling, verdict):
    run = changed(fast_stop(), abs_active=cycling)
    assert clause(stab(run, edition="r13h-2008"), "1.2 the ABS").verdict == verdict
    assert_outcome(stab(run), "pass")


@pytest.mark.parametrize(
    "spare",
    [
        changed(slow_stop("spare"), pedal_force_n=0),
        changed(
            slow_stop("spare"),
            pedal_force_n=lambda _, n: np.minimum(n, 70),
            decel_mps2=lambda _, a: np.minimum(a, 3.5),
        ),
    ],
)
def test_a_spare_stop_without_full_braking_spoils_nothing(spare):
    result = judged("bas-reference", [spare, *slow_stops()])
    assert result.values == judged("bas-reference", slow_stops()).values
    assert result.assumptions[-1].endswith("leaves out spare")


@pytest.mark.parametrize(("by", "expected"), [(0.95, "pass"), (1.05, "invalid 2.2.1")])
def test_an_accelerometer_that_disagrees_with_the_speed_proves_nothing(by, expected):
    assert_outcome(stab(changed(fast_stop(decel=8), decel_mps2=lambda _, a: a + by)), expected)


def test_copies_of_one_file_are_one_stop():
    copies = [replace(run, path=Path(f"{run.name}.csv"), sha256="same") for run in slow_stops()]
    assert_outcome(judged("bas-reference", copies), "invalid number of stops")
