"""The brakes, the tyres and the driver, against closed forms."""

import math

import numpy as np
import pytest

from brakeguard.errors import InputError
from brakeguard.model.vehicle import BUILT_IN, load_vehicle
from brakeguard.simulation import encounters, stops
from brakeguard.simulation.loop import drive
from brakeguard.simulation.scenario import Driver, Scenario
from brakeguard.targets.core import CoreTarget
from host.simulation.stand_ins import CoreByExchange, Scripted

G = 9.81
NO_RESISTANCE = {"rolling_resistance": 0, "drag_area_m2": 0}


def distance_m(run, from_s):
    return run["speed_kmh"][run.time_s >= from_s].sum() / 3.6 * (run.time_s[1] - run.time_s[0])


def until_stopped(speed_kmh, **driver):
    return Scenario(Driver(speed_kmh, **driver), 1.0, 30.0, row_ms=1)


def mean_decel(run):
    speed = run["speed_kmh"] / run["speed_kmh"][0]
    return run["decel_mps2"][(speed < 0.8) & (speed > 0.1)].mean()


@pytest.mark.parametrize("name", BUILT_IN)
@pytest.mark.parametrize("load", ["max", "running"])
def test_a_demand_stops_in_the_closed_form_distance(name, load):
    vehicle = load_vehicle(name, {"load": load, "auto_build_kpa_per_s": 1e7, **NO_RESISTANCE})
    run, _ = drive(until_stopped(80), vehicle, Scripted(1.0, brake_demand_mmps2=5000))

    v, dead, lag = 80 / 3.6, vehicle.model["auto_dead_time_s"], vehicle.model["pressure_lag_s"]
    expected = v * (dead + lag) + v**2 / (2 * 5) - 5 * lag**2 / 2
    assert distance_m(run, 1.0) == pytest.approx(expected, rel=0.005)


def test_the_build_up_costs_half_its_time():
    settings = {"auto_build_kpa_per_s": 10_000, "pressure_lag_s": 0, **NO_RESISTANCE}
    run, _ = drive(
        until_stopped(80), load_vehicle("car", settings), Scripted(1.0, brake_demand_mmps2=5000)
    )

    v, build = 80 / 3.6, 5 * 1.03 * 1950 / 1.72 / 10_000
    expected = v * (0.1 + build / 2) + v**2 / (2 * 5) - 5 * build**2 / 24
    assert distance_m(run, 1.0) == pytest.approx(expected, rel=0.005)


def test_a_pedal_stop_against_air_and_rolling_resistance_matches_the_closed_form():
    vehicle = load_vehicle("van", {"pedal_dead_time_s": 0, "pressure_lag_s": 0})
    run, _ = drive(until_stopped(120, pedal_force_n=60), vehicle, Scripted())

    constant = ((60 - 8) * 32 * 2.98 / 3500 + 0.012 * G) / 1.03
    square = 0.6 * 1.6 / 3500 / 1.03
    expected = math.log(1 + square * (120 / 3.6) ** 2 / constant) / (2 * square)
    assert distance_m(run, 0) == pytest.approx(expected, rel=0.005)


@pytest.mark.parametrize("tick_ms", [1, 2, 3, 10])
def test_the_dead_time_is_exact_at_any_tick(tick_ms):
    vehicle = load_vehicle("truck", {"tick_ms": tick_ms})
    run, _ = drive(until_stopped(50), vehicle, Scripted(0.99, brake_demand_mmps2=5000))
    assert run.time_s[np.argmax(run["brake_pressure_kpa"] > 0)] == pytest.approx(1.14, abs=0.0025)


@pytest.mark.parametrize("grip", [0.3, 0.6, 1.04])
def test_the_abs_cycles_and_keeps_most_of_the_grip(grip):
    vehicle = load_vehicle("car", {"grip": grip, **NO_RESISTANCE})
    run, _ = drive(stops.full_stop(100), vehicle, Scripted())

    assert 0.88 * grip * G < mean_decel(run) < 0.99 * grip * G
    cycling = (run["speed_kmh"] < 80) & (run["speed_kmh"] > 10)
    assert run["abs_active"][cycling].all()
    cycles = np.diff(run["decel_mps2"][cycling] > mean_decel(run)).sum() / 2
    assert 2 < cycles / (cycling.sum() / 1000) < 12


@pytest.mark.parametrize(
    ("name", "least", "most"),
    [("car", 9, 10.5), ("van", 9, 10.5), ("truck", 5, 7), ("light-truck", 6.5, 8)],
)
def test_full_braking_laden_is_plausible(name, least, most):
    run, _ = drive(stops.full_stop(80), load_vehicle(name), Scripted())
    assert least < mean_decel(run) < most


def test_load_weakens_the_same_pedal_force():
    laden, empty = (
        drive(
            until_stopped(80, pedal_force_n=100),
            load_vehicle("car", {"load": load, **NO_RESISTANCE}),
            Scripted(),
        )[0]
        for load in ("max", "running")
    )
    assert mean_decel(laden) / mean_decel(empty) == pytest.approx(1500 / 1950, rel=0.01)


@pytest.mark.parametrize(
    ("force_n", "outputs", "expected_kpa"),
    [
        (108, {}, 4000),
        (108, {"boost_pressure_kpa": 1500}, 5500),
        (108, {"brake_demand_mmps2": 1000}, 4000),
        (108, {"brake_demand_mmps2": 6000, "boost_pressure_kpa": 1500}, 6 * 1.03 * 1950 / 1.72),
        (8 + 12500 / 40 + 100, {}, 12500 + 100 * 40 / 5),
        (2000, {}, 18000),
    ],
)
def test_the_brakes_take_the_larger_of_driver_plus_boost_and_demand(force_n, outputs, expected_kpa):
    scenario = Scenario(Driver(100, pedal_force_n=force_n), 1.0)
    run, _ = drive(scenario, load_vehicle("car", NO_RESISTANCE), Scripted(**outputs))
    assert run["brake_pressure_kpa"][-1] == pytest.approx(expected_kpa, abs=1)


@pytest.mark.parametrize("name", BUILT_IN)
def test_the_driver_follows_the_speed_without_stabbing_the_pedal(name):
    plan = [(1, 0), (5, 40), (8, 40), (14, 0)]
    run, trace = drive(Scenario(Driver(plan), 16), load_vehicle(name), CoreTarget())

    assert np.abs(run["speed_kmh"] - np.interp(run.time_s, *zip(*plan, strict=True))).max() < 5
    assert run["speed_kmh"][-1] == 0
    assert not trace.events()


def test_the_driver_reacts_to_a_warning():
    scenario = until_stopped(100, reaction_s=1.0, reaction_mps2=4.0)
    run, _ = drive(scenario, load_vehicle("car"), Scripted(0.5, warning_acoustic=1))

    assert run.time_s[np.argmax(run["pedal_force_n"] > 0)] == pytest.approx(1.5, abs=0.002)
    assert mean_decel(run) == pytest.approx(4.0, abs=0.03)


@pytest.mark.parametrize("tick_ms", [1, 3, 10])
def test_the_c_loop_and_the_exchange_give_the_same_run(tick_ms):
    vehicle = load_vehicle("car", {"tick_ms": tick_ms})
    (fast, fast_trace), (slow, slow_trace) = (
        drive(encounters.lead(50), vehicle, target, 7)
        for target in (CoreTarget(), CoreByExchange())
    )
    assert "emergency_braking" in {event.kind for event in fast_trace.events()}
    assert fast_trace.digest() == slow_trace.digest()
    assert all(np.array_equal(fast[name], slow[name], equal_nan=True) for name in fast.channels)


def test_samples_vary_tick_by_tick_within_an_exchange_of_10_ms():
    target = Scripted()
    drive(Scenario(Driver(50, pedal_force_n=[(0, 0), (0.1, 100)]), 0.1), load_vehicle(), target)
    assert target.exchanges[1]["tick"].tolist() == [5, 6, 7, 8, 9]
    assert target.exchanges[1]["input"]["pedal_force_n"].tolist() == [10, 12, 14, 16, 18]


def test_a_fault_reaches_the_target_at_its_tick_and_is_saved():
    target = Scripted()
    scenario = Scenario(Driver(50), 0.1, faults=((0.014, "radar_silent"), (0.05, "")), row_ms=2)
    run, _ = drive(scenario, load_vehicle(), target)

    assert target.faults == [""] * 7 + ["radar_silent"] * 18 + [""] * 26
    assert [run.channel("fault").labels[int(code)] for code in run["fault"]] == target.faults


@pytest.mark.parametrize(
    ("key", "value", "bounds"),
    [("grip", 0, "0.05 to 1.5"), ("auto_dead_time_s", 0.005, "0.01 to 2")],
)
def test_an_impossible_figure_is_one_line(key, value, bounds):
    with pytest.raises(InputError, match=f"^--set: {key} = {value}: must be from {bounds}$"):
        drive(stops.full_stop(50), load_vehicle("car", {key: value}), Scripted())
