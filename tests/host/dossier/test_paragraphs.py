"""Paragraphs of the traceability table that belong to no other group of tests."""

from dataclasses import replace

import pytest

from brakeguard import simulate
from brakeguard.model.signals import SIGNALS
from brakeguard.model.vehicle import load_vehicle
from brakeguard.simulation import encounters, stops
from brakeguard.simulation.campaign import campaign_for
from brakeguard.simulation.faults.probe import Probe
from brakeguard.simulation.loop import drive
from brakeguard.simulation.scenario import Driver, Scenario
from brakeguard.targets.core import CoreTarget
from brakeguard.targets.hil import open_hil


def values(run, column):
    return run.channel(column).values


@pytest.mark.parametrize(
    ("column", "most", "error"),
    [("pedal_force_n", 2000, 10), ("brake_temp_c", 1000, 5), ("brake_pressure_kpa", 20_000, 100)],
)
def test_a_run_holds_the_transducers_ranges_in_steps_finer_than_their_errors(column, most, error):
    signal = SIGNALS[column]
    assert signal.least <= 0 < most <= signal.most
    assert signal.step < error


def test_brake_assist_is_tested_unladen():
    [entry] = campaign_for(["bas"], "car", {"load": "max"}, None, "core", 0).entries
    assert [trial.vehicle.load for trial in entry.trials(0)] == ["running"]


@pytest.mark.parametrize(
    ("vehicle", "test", "paragraphs"),
    [
        ("car", "bas-b", {"2.3.1", "2.3.2", "Appendix 5, 2.2"}),
        ("car", "r152-adhesion", {"6.1.1"}),
        ("truck", "r131-stationary", {"6.1"}),
    ],
)
def test_what_no_recording_shows_is_listed_as_unchecked(vehicle, test, paragraphs):
    [result] = simulate(test, vehicle=vehicle, target="core").results
    assert paragraphs <= {each.paragraph for each in result.clauses if each.verdict == "unchecked"}


@pytest.mark.parametrize(("category", "cycles"), [("b", True), ("c", True), ("none", False)])
def test_a_stab_makes_the_abs_cycle(category, cycles):
    car = load_vehicle("car", {"bas_category": category, "load": "running"})
    run, _ = drive(stops.stab(car, 100, 0.6 * car.f_abs_n), car, CoreTarget())
    held = run.time_s > stops.PEDAL_START_S + 0.8
    assert values(run, "abs_active")[held].any() == cycles


@pytest.mark.parametrize("speed_kmh", [15, 30, 50, 70, 90, 110, 130])
@pytest.mark.parametrize("load", ["max", "running"])
@pytest.mark.parametrize("name", ["truck", "light-truck"])
def test_the_aebs_acts_from_15_kmh_up_at_either_load(name, load, speed_kmh):
    vehicle = load_vehicle(name, {"load": load})
    run, trace = drive(encounters.lead(speed_kmh), vehicle, CoreTarget())
    warning, braking = trace.events()
    assert (warning.kind, braking.kind) == ("warning", "emergency_braking")
    assert warning.start_s < braking.start_s
    assert values(run, "speed_kmh")[values(run, "range_m") > 0].min() <= speed_kmh - 15


def test_a_warning_uses_neither_the_brakes_nor_the_failure_lamp():
    with open_hil("firmware") as target:
        _, trace = drive(encounters.lead(80), load_vehicle("truck"), target)
    changes = trace.changes
    warning = changes[changes["brake_demand_mmps2"].cumsum() == 0]
    assert all(warning[f"warning_{mode}"].any() for mode in ("acoustic", "haptic", "optical"))
    assert not warning["boost_pressure_kpa"].any()
    assert changes["brake_demand_mmps2"][len(warning)] >= 4000
    assert not changes["failure_lamp"].any()


def test_clearing_the_memory_leaves_the_lamp_lit_while_the_cause_lasts():
    scenario = Scenario(Driver(50), 2.0, faults=((0.0, "radar_silent"),))
    with open_hil("firmware") as target:
        probe = Probe(target, [(1000, target.device.clear_faults)])
        run, _ = drive(scenario, load_vehicle("truck"), probe)
        assert target.device.fault_memory().counts == {"radar_silent": 1}
    assert values(run, "failure_lamp")[run.time_s > 0.5].all()


@pytest.mark.parametrize("name", ["car", "van", "truck"])
@pytest.mark.parametrize("stroke_s", [0.08, 2.0])
def test_with_no_fault_the_driver_never_gets_less_pressure(name, stroke_s):
    pedal = [(3.5, 0), (3.5 + stroke_s, 250), (6.0, 120), (7.0, 0)]
    scenario = replace(
        encounters.lead(90), driver=Driver(90, pedal_force_n=pedal), duration_s=8, overtime_s=0
    )
    aided, alone = (
        values(drive(scenario, load_vehicle(name, out), CoreTarget())[0], "brake_pressure_kpa")
        for out in ({}, {"aebs": "off", "bas_category": "none"})
    )
    assert (aided >= alone).all()
    assert (aided > alone).any()
