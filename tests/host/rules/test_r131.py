from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from brakeguard import rules
from brakeguard.errors import InputError
from brakeguard.rules.limits import r131
from host.rules.builders import approach, assert_outcome, changed, clause, judged, step, vehicle

# At 80 km/h the builder's braking starts at 9 s, and the 120 m mark is at 6.1 s.
START_S = 6.1


@pytest.mark.parametrize(("test", "target"), [("r131-stationary", 0), ("r131-moving", 12)])
@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ({"speed": 78}, "pass"),
        ({"speed": 77.9}, "invalid speed at the start"),
        ({"speed": 82}, "pass"),
        ({"speed": 82.1}, "invalid speed at the start"),
        ({"lateral": -0.5}, "pass"),
        ({"lateral": -0.51}, "invalid .1 offset"),
        ({"acoustic": 1.4}, "pass"),
        ({"acoustic": 1.39}, "fail .2.1"),
        ({"acoustic": None, "haptic": 1.4}, "pass"),
        ({"acoustic": 1.0, "optical": 2.0}, "fail .2.1"),
        ({"optical": 0.8}, "pass"),
        ({"optical": 0.79}, "fail .2.2"),
        ({"optical": None}, "fail .2.2"),
        ({"optical": None, "haptic": 0.8}, "pass"),
        ({"ttc": 3.0}, "pass"),
        ({"ttc": 3.01}, "fail time to collision"),
        ({"demand": 4.0}, "pass"),
        ({"demand": 3.99}, "fail "),
    ],
)
def test_the_heavy_row(test, target, arguments, expected):
    result = judged(test, approach(**{"target": target} | arguments))
    assert_outcome(result, expected)
    assert {each.paragraph[:3] for each in result.clauses} == {
        "5.2",
        "5.3",
        "6.1",
        "6.5" if target else "6.4",
    }


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ({"jolt": 24}, "pass"),
        ({"jolt": 24.1}, "fail 6.4.2.3"),
        ({"jolt": 15, "impact": 50}, "pass"),
        ({"jolt": 15.1, "impact": 50}, "fail 6.4.2.3"),
    ],
)
def test_the_warning_phase_sheds_15_kmh_or_30_percent(arguments, expected):
    assert_outcome(judged("r131-stationary", approach(**arguments)), expected)


@pytest.mark.parametrize(
    ("name", "edition", "least"),
    [("truck", "00", 10), ("truck", "01", 20), ("light-truck", "01", 10)],
)
def test_the_speed_reduction(name, edition, least):
    enough, short = (
        judged("r131-stationary", approach(impact=80 - shed), name, edition=edition)
        for shed in (least + 0.05, least - 0.05)
    )
    assert_outcome(enough, "pass")
    assert_outcome(short, "fail 6.4.4")
    assert short.values["speed_reduction_kmh"] == approx(least - 0.05, abs=0.01)


@pytest.mark.parametrize(
    ("name", "edition", "kmh"),
    [("truck", "00", 32), ("truck", "01", 12), ("light-truck", "01", 67), ("truck", "02", 20)],
)
@pytest.mark.parametrize(
    ("off", "verdict"), [(-2.1, "invalid"), (-2, "pass"), (2, "pass"), (2.1, "invalid")]
)
def test_the_moving_targets_speed(name, edition, kmh, off, verdict):
    result = judged("r131-moving", approach(target=kmh + off), name, edition=edition)
    assert_outcome(result, verdict if verdict == "pass" else "invalid target's speed")


@pytest.mark.parametrize(
    ("target", "verdict"), [(2, "pass"), (2.1, "invalid"), (-2, "pass"), (-2.1, "invalid")]
)
def test_the_stationary_target_stands_still(target, verdict):
    result = judged("r131-stationary", approach(target=target, impact=30))
    assert clause(result, "stands still").verdict == verdict


def test_a_target_that_changes_speed_is_invalid():
    run = changed(approach(target=12), range_rate_mps=lambda t, rate: rate + (t > 8))
    assert_outcome(judged("r131-moving", run), "invalid target's speed")


def test_any_contact_with_the_moving_target_fails():
    assert_outcome(judged("r131-moving", approach(target=12, impact=2)), "fail 6.5.3")


def test_a_system_that_does_nothing_fails():
    result = judged("r131-stationary", approach(decel=0, demand=0, acoustic=None, optical=None))
    failed = [each.paragraph for each in result.clauses if each.verdict == "fail"]
    assert failed == ["6.4.2.1", "6.4.2.2", "6.4.3", "6.4.4"]
    assert (result.verdict, result.values["impact_speed_kmh"]) == ("fail", 80)


@pytest.mark.parametrize(("lead", "verdict"), [(0.01, "pass"), (0, "fail"), (-0.5, "fail")])
def test_the_braking_follows_the_warning(lead, verdict):
    result = judged("r131-stationary", approach(acoustic=lead, optical=None))
    assert clause(result, "6.4.3").verdict == verdict


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ({"acoustic": 0.01, "optical": 0.8}, "pass"),
        ({"acoustic": 0.01, "optical": 0.79}, "fail 6.4.2.1"),
        ({"acoustic": 0.8, "optical": 0}, "fail 6.4.2.2"),
        ({"acoustic": None, "haptic": 0.8, "optical": 0.1}, "pass"),
    ],
)
def test_the_light_row(arguments, expected):
    assert_outcome(judged("r131-stationary", approach(**arguments), "light-truck"), expected)


@pytest.mark.parametrize(("test", "target"), [("r131-stationary", 0), ("r131-moving", 45)])
def test_edition_00_sets_only_the_time_to_collision_for_light_vehicles(test, target):
    idle = approach(target=target, decel=0, demand=0, acoustic=None, optical=None)
    result = judged(test, idle, "light-truck", edition="00")
    assert_outcome(result, "pass")
    assert clause(result, "first warning").verdict == "unchecked"
    early = judged(test, approach(target=target, ttc=3.1), "light-truck", edition="00")
    assert_outcome(early, "fail time to collision")


def test_edition_00_has_the_heavy_rows_leads():
    def at(**leads):
        return judged("r131-stationary", approach(**leads), edition="00")

    assert_outcome(at(acoustic=1.4, optical=0.8), "pass")
    assert_outcome(at(acoustic=1.39, optical=1.5), "fail 6.4.2.1")
    assert_outcome(at(optical=0.79), "fail 6.4.2.2")


@pytest.mark.parametrize(
    ("category", "mass", "brakes", "derived", "heavy_row", "column"),
    [
        ("N3", 26000, "hydraulic", "no", True, "D"),
        ("N2", 8001, "hydraulic", "no", True, "D"),
        ("N2", 8000, "hydraulic", "no", False, "C"),
        ("N2", 8000, "air", "no", True, "B"),
        ("N2", 5000, "hydraulic", "yes", False, "A"),
        ("M2", 5000, "air", "no", True, "B"),
        ("M2", 9000, "hydraulic", "no", False, "C"),
        ("M3", 18000, "hydraulic", "no", False, "D"),
        ("M3", 18000, "air", "yes", True, "D"),
        ("M3", 8000, "hydraulic", "no", False, "C"),
    ],
)
def test_the_vehicle_picks_the_row_and_column(category, mass, brakes, derived, heavy_row, column):
    declared = vehicle(
        "light-truck",
        category=category,
        max_mass_kg=mass,
        brakes=brakes,
        derived_from_m1_n1=derived,
    )
    assert (r131.row_for(declared, "00") is not None) == heavy_row
    assert r131.column_for(declared) == column


@pytest.mark.parametrize("edition", ["01", "02"])
def test_a_car_is_outside_the_scope(edition):
    with pytest.raises(InputError, match=r"car, which is M1.*--vehicle truck"):
        judged("r131-stationary", approach(), "car", edition=edition)


@pytest.mark.parametrize(
    ("start_s", "expected"),
    [
        (START_S - 2, "pass"),
        (START_S - 1.99, "invalid before the start"),
        (START_S + 0.005, "invalid 120 m"),
    ],
)
def test_the_recording_shows_2_s_before_120_m(start_s, expected):
    run = changed(approach(), range_m=lambda _, range_m: np.round(range_m, 3))
    assert_outcome(judged("r131-stationary", run.between(start_s - 1e-6, 99)), expected)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"pedal_force_n": step(10, 0, 20)}, "pass"),
        ({"pedal_force_n": step(10, 0, 21)}, "invalid brake pedal"),
        ({"pedal_force_n": step(12.8, 0, 200)}, "pass"),
        ({"accelerator_pct": step(8, 30, 40)}, "pass"),
        ({"accelerator_pct": step(8, 30, 19)}, "invalid accelerator"),
        ({"accelerator_pct": step(6, 0, 60)}, "pass"),
        ({"steering_deg": step(8, 5, -15)}, "pass"),
        ({"steering_deg": step(8, 5, 26)}, "invalid steering"),
        ({"indicator": 1}, "pass"),
        ({"indicator": step(8, 0, 1)}, "invalid indicator"),
        ({"indicator": step(2, 0, 1, 5)}, "pass"),
        ({"indicator": step(13, 0, 1)}, "pass"),
        ({"yaw_rate_dps": 1.0}, "pass"),
        ({"yaw_rate_dps": step(0, 0, -1.1, 5.2)}, "invalid straight"),
        ({"yaw_rate_dps": step(0, 0, 9, 4.1)}, "pass"),
        ({"yaw_rate_dps": step(7, 0, 3, 7.2)}, "pass"),
        ({"lateral_m": step(0, 0, 0.6, 4.6)}, "invalid offset"),
        ({"lateral_m": step(8, 0, 0.6)}, "invalid offset"),
        ({"lateral_m": step(9.1, 0, 0.9)}, "pass"),
    ],
)
def test_the_driver_leaves_the_controls_alone_and_drives_straight(changes, expected):
    assert_outcome(judged("r131-stationary", changed(approach(), **changes)), expected)


def test_what_the_recording_cannot_show_is_listed():
    result = judged("r131-stationary", changed(approach(), lateral_m=None))
    assert [each.limit for each in result.clauses if each.verdict == "unchecked"] == [
        "not in a recording",
        "no yaw_rate_dps",
        "no lateral_m",
        "no pedal_force_n",
        "no accelerator_pct",
        "no steering_deg",
        "no indicator",
        "not in this test",
        "not in this test",
    ]


COLUMNS = {
    "A": {"derived_from_m1_n1": "yes"},
    "B": {"brakes": "air"},
    "C": {},
    "D": {"category": "M3", "max_mass_kg": 18000},
}


@pytest.mark.parametrize(
    ("column", "vehicle_target", "pedestrian"),
    [
        ("A", (0, 0, 0, 25, 37, 49, 60, 71), (0, 0, 11, 24, 35, 46)),
        ("B", (0, 0, 0, 0, 0, 28, 42, 54), (0, 13, 18, 29, 39, 49)),
        ("C", (0, 15, 28, 40, 50, 61, 71, 82), (0, 13, 18, 29, 39, 49)),
        ("D", (0, 0, 0, 0, 0, 28, 42, 54), (0, 13, 18, 29, 39, 49)),
    ],
)
def test_the_tables_of_edition_02(column, vehicle_target, pedestrian):
    declared = vehicle("light-truck", **COLUMNS[column])
    speeds = (35, 40, 50, 60, 70, 80, 90, 100)
    assert r131.vehicle_table(declared) == dict(zip(speeds, vehicle_target, strict=True))
    speeds = (20, 26, 30, 40, 50, 60)
    assert r131.pedestrian_table(declared) == dict(zip(speeds, pedestrian, strict=True))


@pytest.mark.parametrize(
    ("test", "arguments", "expected"),
    [
        ("stationary", {"impact": 27.9}, "pass"),
        ("stationary", {"impact": 28.1}, "fail impact speed"),
        ("stationary", {"speed": 70, "impact": 3}, "fail impact speed"),
        ("stationary", {"speed": 70.1, "impact": 3}, "pass"),
        ("stationary", {"speed": 10}, "pass"),
        ("stationary", {"speed": 9.9}, "invalid speed at the start"),
        ("stationary", {"speed": 90}, "pass"),
        ("stationary", {"speed": 90.1}, "invalid speed at the start"),
        ("stationary", {"acoustic": 0.8, "optical": 0.8, "ttc": 3.5}, "pass"),
        ("stationary", {"optical": 0.79}, "fail two modes"),
        ("stationary", {"demand": 3.9}, "fail "),
        ("stationary", {"lateral": 0.6}, "invalid offset"),
        ("moving", {"speed": 90, "target": 20, "impact": 3}, "fail impact speed"),
        ("moving", {"speed": 100, "target": 20, "impact": 27.9}, "pass"),
        ("pedestrian", {"speed": 30, "across": 5, "ttc": 1, "impact": 17.9}, "pass"),
        ("pedestrian", {"speed": 30, "across": 5, "ttc": 1, "impact": 18.1}, "fail impact speed"),
        ("pedestrian", {"speed": 20, "across": 5, "acoustic": 0, "optical": 0}, "pass"),
        ("pedestrian", {"speed": 20, "across": 5, "optical": -0.01}, "fail two modes"),
        ("pedestrian", {"speed": 19.9, "across": 5}, "invalid speed at the start"),
        ("pedestrian", {"speed": 30, "across": 8}, "invalid crossing speed"),
    ],
)
def test_edition_02(test, arguments, expected):
    assert_outcome(judged(f"r131-{test}", approach(**arguments), edition="02"), expected)


@pytest.mark.parametrize(
    "changes", [{"decel": 0, "demand": 0}, {"acoustic": None, "optical": None}]
)
def test_a_warning_phase_needs_both_a_warning_and_braking(changes):
    result = judged("r131-stationary", approach(**changes))
    assert clause(result, "6.4.2.3").verdict == "unchecked"


@pytest.mark.parametrize(
    ("declared", "expected"),
    [
        ({}, "pass"),
        ({"second_warning_s": 0.5}, "pass"),
        ({"second_warning_s": 0.51}, "fail 6.4.2.2"),
        ({"r131_row": "heavy"}, "fail 6.4.2."),
    ],
)
def test_a_light_vehicles_maker_declares_its_row_and_second_lead(declared, expected):
    maker = replace(vehicle("light-truck"), **declared)
    [result] = rules.judge("r131-stationary", [approach(acoustic=1, optical=0.5)], maker)
    assert_outcome(result, expected)


@pytest.mark.parametrize(
    ("lateral", "from_s", "expected"),
    [(0.2, 4.4, "pass"), (0.21, 4.4, "invalid offset"), (0, 4.6, "invalid before the start")],
)
def test_edition_02_starts_4_s_before_collision_within_0_2_m(lateral, from_s, expected):
    run = approach(20, lateral=lateral, brake_s=8).between(from_s, 99)
    assert_outcome(judged("r131-stationary", run, edition="02"), expected)
