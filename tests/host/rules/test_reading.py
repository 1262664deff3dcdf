"""The same approach, recorded in different ways, keeps its verdict and values."""

import numpy as np
import pytest
from pytest import approx

from brakeguard.errors import InputError
from host.rules.builders import (
    approach,
    assert_outcome,
    car_approach,
    changed,
    clause,
    judged,
    noisy,
    shifted,
    slowed,
    step,
)

FIELDS = ("range_m", "range_rate_mps", "lateral_m")
CASES = {
    "stops": ("r131-stationary", approach()),
    "hits": ("r131-stationary", approach(ttc=1.5, impact=45)),
    "follows": ("r131-moving", approach(target=12)),
    "touches": ("r131-moving", approach(target=12, ttc=1.8, impact=15)),
    "car hits": ("r152-car-stationary", car_approach(59.5, impact=30)),
    "car creeps up": ("r152-car-stationary", car_approach(20, ttc=0.4)),
    "car follows": ("r152-car-moving", car_approach(59, 19.5)),
    "pedestrian": ("r152-pedestrian", car_approach(49, ttc=1.1, across=5, impact=20)),
    "bicycle": ("r152-bicycle", car_approach(39, across=-15)),
}


def where(run, keep, fields=FIELDS, slot=1):
    return {f"obj{slot}_{field}": np.where(keep, run[field], np.nan) for field in fields}


def in_slot_5_beside_a_parked_car(run):
    parked = {"range_m": run["range_m"] - 3, "lateral_m": 30}
    return changed(run, **where(run, True, slot=5), **parked)


def changing_slots(run):
    second = run.time_s % 2 < 1
    return changed(run, **where(run, second, slot=2), **where(run, ~second))


def swapping_with_a_far_car(run):
    swapped = run.time_s % 2 < 1
    far = {"range_m": run["range_m"] + 40, "range_rate_mps": run["range_rate_mps"], "lateral_m": 0}
    return changed(
        run,
        **{f"obj1_{field}": np.where(swapped, far[field], run[field]) for field in FIELDS},
        **{f"obj2_{field}": np.where(swapped, run[field], far[field]) for field in FIELDS},
    )


def zero_at_contact(run):
    ahead = run["range_m"] > 0
    return changed(run, **{field: run[field] * ahead for field in FIELDS[:2]})


def held_reports(run):
    rows = np.arange(len(run.time_s)) // 7 * 7
    return changed(run, **{field: run[field][rows] for field in FIELDS})


def rounded(run):
    steps = {"speed_kmh": 0.1, "range_m": 0.05, "range_rate_mps": 0.05, "lateral_m": 0.05}
    return changed(run, **{name: np.round(run[name] / size) * size for name, size in steps.items()})


WAYS = {
    "late clock": lambda run: shifted(run, 1.7e9),
    "negative clock": lambda run: shifted(run, -50),
    "noise": lambda run: noisy(
        run, 1, speed_kmh=0.1, range_m=0.05, range_rate_mps=0.1, lateral_m=0.05
    ),
    "rounding": rounded,
    "slow radar": lambda run: slowed(run, 7, *FIELDS),
    "slow speed": lambda run: slowed(run, 5, "speed_kmh"),
    "slow lateral": lambda run: slowed(run, 10, "lateral_m"),
    "held reports": held_reports,
    "another slot": in_slot_5_beside_a_parked_car,
    "changing slots": changing_slots,
    "swapping slots": swapping_with_a_far_car,
    "a slot of zeros": lambda run: changed(run, obj3_range_m=0, obj3_lateral_m=0),
    "a ghost": lambda run: changed(run, obj3_range_m=step(5, np.nan, 0.1, 5.2)),
    "dropouts": lambda run: changed(run, **where(run, run.time_s % 1 < 0.8)),
    "empty at contact": lambda run: changed(run, **where(run, run["range_m"] > 0)),
    "blind for 2 m": lambda run: changed(run, **where(run, run["range_m"] > 2)),
    "zero at contact": zero_at_contact,
    "no range rate": lambda run: changed(run, range_rate_mps=None),
    "no deceleration": lambda run: changed(run, decel_mps2=None),
    "no demand": lambda run: changed(run, brake_demand_mps2=None),
    "no haptic column": lambda run: changed(run, warning_haptic=None),
}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("case", CASES)
def test_the_way_of_recording_changes_nothing(case, way):
    test, run = CASES[case]
    plain, result = judged(test, run), judged(test, WAYS[way](run))
    if (case, way) == ("car creeps up", "blind for 2 m"):
        assert_outcome(result, "invalid target seen")
        return
    assert result.verdict == plain.verdict != "invalid"
    for name, slack in (
        ("impact_speed_kmh", 0.5),
        ("speed_reduction_kmh", 1),
        ("braking_ttc_s", 0.05),
    ):
        assert result.values[name] == approx(plain.values[name], abs=slack), name


def test_the_values_of_an_approach():
    assert judged("r131-moving", approach(target=12, decel=5)).values == approx(
        {
            "test_speed_kmh": 80,
            "warning_lead_s": 1.6,
            "second_warning_lead_s": 1.0,
            "braking_ttc_s": 2.5,
            "speed_reduction_kmh": 68,
            "impact_speed_kmh": 0,
            "least_range_m": 2.5 * 68 / 3.6 - (68 / 3.6) ** 2 / 10,
        },
        abs=0.001,
    )


@pytest.mark.parametrize("record", [lambda run: run, zero_at_contact])
def test_contact_is_interpolated_between_slow_rows(record):
    run = record(car_approach(60, impact=31, rate_hz=10))
    result = judged("r152-car-stationary", run)
    assert result.values["impact_speed_kmh"] == approx(31, abs=0.15)
    assert result.values["least_range_m"] == 0


@pytest.mark.parametrize("seed", range(5))
def test_noise_on_the_range_neither_moves_nor_invents_a_contact(seed):
    def impact_kmh(run):
        return judged("r152-car-stationary", noisy(run, seed, range_m=0.1)).values[
            "impact_speed_kmh"
        ]

    hit = car_approach(42, impact=9)
    until_contact = hit.between(0, hit.time_s[(hit["range_m"] <= 0).argmax()])
    assert impact_kmh(until_contact) == approx(9, abs=0.5)
    stopped = car_approach(42)
    assert impact_kmh(changed(stopped, range_m=lambda _, gap: gap - gap[-1] + 0.15)) == 0


@pytest.mark.parametrize(("short_m", "verdict"), [(0.048, "fail"), (0.052, "invalid")])
def test_a_recording_may_end_at_the_very_contact(short_m, verdict):
    run = car_approach(impact=20).between(0, 9.5)
    run = changed(run, range_m=lambda _, gap: gap - gap[-1] + short_m)
    assert judged("r152-car-stationary", run).verdict == verdict


def test_a_range_that_stays_at_zero_is_contact_whatever_its_rate_says():
    run = car_approach(42)
    run = changed(run, range_m=lambda t, gap: (gap - 5) * (t < 9))
    assert_outcome(judged("r152-car-stationary", run, load="running"), "fail impact")


@pytest.mark.parametrize("case", CASES)
def test_a_run_that_ends_too_soon_is_invalid(case):
    test, run = CASES[case]
    braking_s = run.time_s[run["brake_demand_mps2"].argmax()]
    result = judged(test, run.between(0, braking_s + 0.5))
    assert_outcome(result, "invalid recorded until")
    assert "impact_speed_kmh" not in result.values


@pytest.mark.parametrize(("crawl", "verdict"), [(0.5, "pass"), (0.51, "invalid")])
def test_standstill_is_up_to_0_5_kmh(crawl, verdict):
    run = changed(approach(), speed_kmh=lambda _, kmh: np.maximum(kmh, crawl))
    result = judged("r131-stationary", run)
    assert result.verdict == verdict
    assert result.values.get("speed_reduction_kmh", 80) == 80


def test_one_wrong_range_rate_does_not_end_the_test():
    run = changed(approach(target=12, impact=15), range_rate_mps=lambda t, rate: rate * (t != 11))
    assert_outcome(judged("r131-moving", run), "fail 6.5.3")


def test_creeping_into_the_target_after_the_stop_is_no_contact():
    run = changed(car_approach(ttc=0.75), range_m=lambda t, gap: gap - 2 * np.maximum(t - 9.9, 0))
    assert run["range_m"][-1] < 0
    assert_outcome(judged("r152-car-stationary", run), "pass")


def test_a_crossing_is_over_once_the_target_has_cleared_the_path():
    run = car_approach(across=15, ttc=2, decel=3)
    cleared_s = 10 + (1.815 + 1.9) / 2 / (15 / 3.6)
    assert_outcome(judged("r152-bicycle", run.between(0, cleared_s + 0.02)), "pass")
    assert_outcome(
        judged("r152-bicycle", run.between(0, cleared_s - 0.02)), "invalid recorded until"
    )


@pytest.mark.parametrize(("lost_m", "verdict"), [(9.7, "pass"), (10.1, "invalid")])
def test_a_target_is_followed_blind_only_for_the_last_10_m(lost_m, verdict):
    run = approach(impact=50)
    result = judged("r131-stationary", changed(run, **where(run, run["range_m"] > lost_m)))
    assert result.verdict == verdict
    assert any("target is lost" in each for each in result.assumptions) == (verdict == "pass")


def test_the_class_tells_the_target_from_a_nearer_object():
    run = car_approach(across=5)
    run = changed(
        run, obj1_class=2, obj2_range_m=run["range_m"] - 20, obj2_lateral_m=1, obj2_class=1
    )
    assert_outcome(judged("r152-pedestrian", run), "pass")


@pytest.mark.parametrize(("ends_s", "lead_s"), [(6.5, 2.6), (6.49, 1.0)])
def test_a_warning_counts_unless_it_has_long_been_over(ends_s, lead_s):
    run = changed(approach(acoustic=1.0), warning_haptic=step(6.4, 0, 1, ends_s))
    assert judged("r131-stationary", run).values["warning_lead_s"] == approx(lead_s)


def test_braking_after_the_contact_does_not_count():
    run = changed(approach(decel=0), brake_demand_mps2=step(11.6, 0, 6))
    assert clause(judged("r131-stationary", run), "6.4.3").verdict == "fail"


def test_without_a_demand_the_deceleration_stands_in_and_it_says_so():
    def result(decel):
        run = car_approach(20, decel=decel)
        return judged("r152-car-stationary", changed(run, brake_demand_mps2=None, decel_mps2=None))

    verdicts = [clause(result(decel), "braking demand").verdict for decel in (0.9, 4.9, 5.1)]
    assert verdicts == ["fail", "invalid", "pass"]
    assert "estimated from the deceleration" in result(6).assumptions[0]


def test_a_recording_without_a_target_is_invalid():
    assert_outcome(judged("r131-moving", changed(approach(), range_m=np.nan)), "invalid a target")


def test_missing_columns():
    run = changed(approach(), warning_haptic=None)
    assert judged("r131-stationary", run).assumptions == ("no warning_haptic: taken as off",)
    for columns in (["speed_kmh"], ["range_m"], ["warning_acoustic", "warning_optical"]):
        with pytest.raises(InputError, match=f"approach: .*{columns[0]}"):
            judged("r131-stationary", changed(run, **dict.fromkeys(columns)))


@pytest.mark.parametrize(("back_s", "verdict"), [(8.45, "pass"), (8.55, "invalid")])
def test_a_target_is_followed_through_a_dropout_of_2_s(back_s, verdict):
    run = approach()
    seen = (run.time_s <= 6.5) | (run.time_s >= back_s)
    assert judged("r131-stationary", changed(run, **where(run, seen))).verdict == verdict


@pytest.mark.parametrize(("lateral", "verdict"), [(1.5, "invalid"), (1.55, "pass")])
def test_a_nearer_object_is_the_target_only_if_it_is_in_the_path(lateral, verdict):
    run = changed(approach(), obj2_lateral_m=lateral)
    run = changed(run, obj2_range_m=run["range_m"] - 10)
    assert judged("r131-stationary", run).verdict == verdict


@pytest.mark.parametrize(("impact", "verdict"), [(3.2, "fail"), (2.8, "invalid")])
def test_a_recording_that_ends_at_a_crawl_shows_no_contact(impact, verdict):
    run = car_approach(20, decel=0).between(0, 9)
    run = changed(
        run, speed_kmh=step(8.4, 20, impact), range_rate_mps=step(8.4, -20 / 3.6, -impact / 3.6)
    )
    left_m = np.cumsum(run["speed_kmh"][::-1])[::-1] / 360
    run = changed(run, range_m=left_m - left_m[-1] + 0.03)
    assert judged("r152-car-stationary", run).verdict == verdict
