"""Closing the loop from a recording."""

from dataclasses import replace

import numpy as np
import pytest

from brakeguard import InputError, check, replay, rules
from brakeguard.model.run import from_columns
from brakeguard.model.vehicle import load_vehicle
from brakeguard.simulation import encounters, manoeuvres, rerun, stops, supervision
from brakeguard.simulation.loop import drive
from brakeguard.simulation.scenario import Driver, Scenario
from brakeguard.targets import open_target
from brakeguard.targets.core import CoreTarget
from host.simulation.stand_ins import Scripted

CAR = load_vehicle("car")


def only(run, *names):
    return replace(run, channels={name: run.channel(name) for name in names})


def without(run, *names):
    return only(run, *(name for name in run.channels if name not in names))


def approach(length_s, start_s=0.0):
    """At 54 km/h towards a car that stands 105 m ahead, and on through it."""
    time_s = np.arange(0, length_s, 0.01)
    columns = {"speed_kmh": 54, "range_m": 105 - 15 * time_s, "range_rate_mps": -15}
    return {"time_s": start_s + time_s, **columns}


def judged(recording, test, vehicle=CAR):
    run, _ = rerun(recording, test, vehicle, CoreTarget())
    return rules.judge(test, [run], vehicle)[0]


@pytest.mark.parametrize(
    ("test", "scenario"),
    [
        ("r152-car-moving", encounters.lead(60, 20, 0.1)),
        ("r152-bicycle", encounters.crossing("bicycle", 40, 15, 0)),
        ("ncap-ccrb", encounters.braking_lead(50, 40, 6, 0)),
    ],
)
@pytest.mark.parametrize("recorded_system", [Scripted(), Scripted(4.0, brake_demand_mmps2=3000)])
def test_a_rerun_is_the_scenario_whatever_the_recorded_system_did(test, scenario, recorded_system):
    recording, _ = drive(scenario, CAR, recorded_system)
    again, _ = rerun(recording, test, CAR, Scripted())
    unbraked, _ = drive(scenario, CAR, Scripted())

    rows = slice(min(len(again.time_s), len(unbraked.time_s), len(recording.time_s)))
    for name in ("speed_kmh", "range_m", "lateral_m"):
        assert again[name][rows] == pytest.approx(unbraked[name][rows], abs=0.6), name
    assert judged(recording, test).verdict == "pass"


@pytest.mark.parametrize("lacking", [(), ("pedal_force_n", "pedal_travel_mm")])
def test_the_driver_slows_and_turns_as_recorded_in_a_false_reaction_test(lacking):
    recording, _ = drive(manoeuvres.turn_across(30, 0), CAR, Scripted())
    run, _ = rerun(without(recording, *lacking), "r152-false-reaction", CAR, Scripted())
    for name in ("speed_kmh", "yaw_rate_dps", "range_m", "lateral_m"):
        assert run[name][:800] == pytest.approx(recording[name][:800], abs=1.0), name


def test_a_recording_of_hours_is_refused():
    recording = from_columns("long", {"time_s": [0, 7200], "speed_kmh": 50, "range_m": 80})
    with pytest.raises(InputError, match="long: lasts 7200 s"):
        rerun(recording, "r152-car-moving", CAR, CoreTarget())


def test_it_keeps_the_clock_goes_on_past_the_end_and_names_what_it_assumed():
    recording = from_columns("short", approach(4, start_s=1000))
    run, trace = rerun(recording, "r152-car-stationary", CAR, CoreTarget())

    assert (run.name, run.origin, run.time_s[0]) == ("short", "simulated", 1000)
    assert trace.events()[0].start_s > 1004
    assert run["speed_kmh"][-1] == 0 < run["range_m"][-1]
    assert "yaw_rate_dps" in run.notes[0]
    assert "lateral_m" in run.notes[0]


@pytest.mark.parametrize("damage", ["pushed", "lost", "held", "no rate"])
def test_the_target_stays_where_it_stood(damage):
    columns = approach(9)
    range_m = columns["range_m"]
    if damage == "pushed":
        columns["range_m"] = np.abs(range_m).round(6) * np.where(range_m < -1, 0.5, range_m > 0)
    elif damage == "lost":
        columns["range_m"] = np.where(range_m < 3, np.nan, range_m)
    elif damage == "held":
        columns["range_m"] = np.repeat(range_m[::10], 10)
    else:
        del columns["range_rate_mps"]
    run, _ = rerun(from_columns(damage, columns), "r152-car-stationary", CAR, Scripted())
    assert run["range_m"] == pytest.approx(105 - 15 * run.time_s, abs=0.01)


def test_an_object_is_there_only_while_the_recording_shows_it():
    columns = approach(6)
    columns["obj2_range_m"] = np.where(np.abs(columns["time_s"] - 2) < 1, 50, np.nan)
    run, _ = rerun(from_columns("two", columns), "r152-car-stationary", CAR, Scripted())
    seen_s = run.time_s[np.isfinite(run["obj2_range_m"])]
    assert (seen_s[0], seen_s[-1]) == pytest.approx((1, 3), abs=0.02)


def test_without_a_demand_channel_the_recorded_braking_is_left_out():
    recording, _ = drive(encounters.lead(50), CAR, Scripted(4.0, brake_demand_mmps2=6000))
    bare = only(recording, "speed_kmh", "obj1_range_m", "obj1_range_rate_mps")
    result = judged(bare, "r152-car-stationary", load_vehicle("car", {"aebs": "off"}))
    assert result.values["impact_speed_kmh"] == pytest.approx(50, abs=0.3)


def test_a_recorded_kick_down_interrupts_the_braking():
    columns = approach(8)
    columns["accelerator_pct"] = np.where(columns["time_s"] < 5.9, 20, 100)
    _, trace = rerun(from_columns("kick", columns), "r152-car-stationary", CAR, CoreTarget())
    assert "override" in {event.kind for event in trace.events()}


@pytest.mark.parametrize(("category", "verdict"), [("b", "pass"), ("none", "fail")])
@pytest.mark.parametrize("lacking", [(), ("pedal_travel_mm",)])
def test_a_recorded_stab_is_judged_by_our_assist(category, verdict, lacking):
    recording, _ = drive(stops.stab(CAR, 100, 135), CAR, Scripted(boost_pressure_kpa=0))
    vehicle = load_vehicle("car", {"bas_category": category})
    assert judged(without(recording.between(0, 2), *lacking), "bas-b", vehicle).verdict == verdict


def test_a_recording_may_begin_at_rest_with_the_pedal_pressed():
    pedal = [(1, 80), (1.2, 0), (16, 0), (16.08, 200), (16.3, 200), (16.6, 135)]
    driver = Driver([(2, 0), (12, 100)], pedal_force_n=pedal)
    recording, _ = drive(Scenario(driver, 19, row_ms=2), CAR, Scripted())
    assert judged(recording, "bas-b").verdict == "pass"


@pytest.mark.parametrize(
    ("test", "scenario", "lacking"),
    [
        ("r152-failure", supervision.failure("radar_blind", 10, 25), ()),
        ("r152-failure", supervision.failure("", 10, 25), ("fault", "pedal_force_n")),
        ("r152-deactivation", supervision.deactivation((2,)), ()),
    ],
)
def test_recorded_faults_and_presses_reach_the_firmware(test, scenario, lacking):
    recording = without(drive(scenario, CAR, Scripted())[0], *lacking)
    with open_target("firmware") as target:
        run, _ = rerun(recording, test, CAR, target)
    assert [rules.judge(test, [each], CAR)[0].verdict for each in (recording, run)] == [
        "fail",
        "pass",
    ]
    with pytest.raises(InputError, match="tests the firmware"):
        rerun(recording, test, CAR, CoreTarget())


@pytest.mark.parametrize(
    ("test", "column"), [("r152-car-stationary", "range_m"), ("bas-b", "pedal_force_n")]
)
def test_a_missing_column_is_named(test, column):
    recording = from_columns("bare", {"time_s": [0, 1], "speed_kmh": 50})
    with pytest.raises(InputError, match=f"bare: no column {column}"):
        rerun(recording, test, CAR, CoreTarget())


def test_our_core_warns_in_time_where_the_recorded_system_did_not(data):
    path = data / "known-runs/r131-late-warning.csv.gz"
    assert check("r131-stationary", path, vehicle="truck").verdict == "fail"
    assert replay(path, vehicle="truck", test="r131-stationary").verdict == "pass"
