import math

import pytest

from brakeguard import Ecu, InputError


def approach(ecu, from_s=0.0, **more):
    for step in range(4):
        time_s = from_s + step * 0.05
        out = ecu.step(time_s, range_m=14 - 13.9 * step * 0.05, range_rate_mps=-13.9, **more)
    return out


def test_brakes_and_warns_for_a_close_target():
    out = approach(Ecu("car"), speed_kmh=50)
    assert (out.brake_demand_mps2, out.warning_acoustic, out.failure_lamp) == (11, True, False)


def test_a_signal_left_out_or_none_keeps_its_value():
    ecu = Ecu()
    ecu.step(1000, speed_kmh=50)
    assert approach(ecu, 1000.05, speed_kmh=None).brake_demand_mps2 == 11


def test_a_speed_never_given_is_a_fault_and_not_standstill():
    assert approach(Ecu()).failure_lamp


@pytest.mark.parametrize("empty", [{"range_m": None}, {"obj2_range_m": math.nan}])
def test_any_object_column_makes_a_whole_report(empty):
    ecu = Ecu()
    approach(ecu, speed_kmh=50)
    assert ecu.step(0.2, **empty).brake_demand_mps2 == 11
    assert ecu.step(2).brake_demand_mps2 == 0


@pytest.mark.parametrize(
    ("kind", "brakes"), [("Car", True), (1, True), ("child", False), (2, False)]
)
def test_a_class_is_a_word_or_a_number(kind, brakes):
    out = approach(Ecu(), speed_kmh=50, lateral_m=1.5, obj1_class=kind)
    assert bool(out.brake_demand_mps2) == brakes


def test_instances_are_independent():
    braking, idle = Ecu(), Ecu()
    approach(braking, speed_kmh=50)
    assert idle.step(0.2, speed_kmh=50).brake_demand_mps2 == 0


@pytest.mark.parametrize(
    ("time_s", "columns", "words"),
    [
        (0.9, {}, "backwards"),
        (1e9, {}, "jump"),
        (math.nan, {}, "not a time"),
        (2, {"speed_kph": 5}, "did you mean 'speed_kmh'"),
        (2, {"speed_kmh": 4e9}, "from -400 to 400"),
        (2, {"speed_kmh": math.nan}, "from -400 to 400"),
        (2, {"decel_mps2": "hard"}, "not a number"),
        (2, {"range_m": 5}, "needs a range_rate_mps"),
        (2, {"range_m": math.inf, "range_rate_mps": 0}, "range_m = inf"),
    ],
)
def test_bad_input_is_refused_and_changes_nothing(time_s, columns, words):
    ecu = Ecu()
    ecu.step(1, speed_kmh=50)
    with pytest.raises(InputError, match=words):
        ecu.step(time_s, **columns)
    assert approach(ecu, 1.05).brake_demand_mps2 == 11
