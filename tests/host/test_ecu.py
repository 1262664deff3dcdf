import math
import subprocess
import sys
import warnings

import pytest

from brakeguard import Ecu, EcuWarning, InputError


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
    with pytest.warns(EcuWarning, match="no speed_kmh"):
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


def drive(ecu, seconds=3.0, **more):
    """The outputs at 50 Hz, towards a car 45 m ahead at 50 km/h."""
    return [
        ecu.step(t, speed_kmh=50, range_m=45 - 13.9 * t, range_rate_mps=-13.9, **more)
        for t in (step / 50 for step in range(round(seconds * 50)))
    ]


def test_outputs_show_the_threat_and_none_without_one():
    clear = Ecu().step(0, speed_kmh=50)
    assert (clear.threat_range_m, clear.threat_ttc_s, clear.needed_decel_mps2) == (None,) * 3
    out = drive(Ecu(), 1.02)[-1]
    assert out.threat_range_m == pytest.approx(45 - 13.9, abs=2)
    assert out.threat_ttc_s == pytest.approx(out.threat_range_m / 13.9, abs=0.01)
    assert out.needed_decel_mps2 > 13.9**2 / (2 * out.threat_range_m)


@pytest.mark.parametrize("target", ["firmware", "emulator"])
def test_every_target_gives_the_same_outputs_and_no_warning(target):
    with warnings.catch_warnings(action="error", category=EcuWarning), Ecu(target=target) as ecu:
        outputs = drive(ecu)
        ecu.reset()
        assert drive(ecu, 0.2) == outputs[:10]
    assert outputs == drive(Ecu())
    assert outputs[-1].brake_demand_mps2 > 4
    with pytest.raises(InputError, match="closed"):
        ecu.step(4)


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"ignition": 0}, "the ignition is off"),
        ({"fault": "radar_blind"}, "the fault radar_blind keeps the AEBS from acting"),
        ({"sensor_frame": 1}, "the fault radar_silent keeps the AEBS from acting"),
    ],
)
def test_the_firmware_says_once_what_keeps_it_from_acting(columns, words):
    with pytest.warns(EcuWarning, match=words) as caught, Ecu(target="firmware") as ecu:
        outputs = drive(ecu, **columns)
    assert [each.filename for each in caught] == [__file__]
    assert not any(out.brake_demand_mps2 for out in outputs)
    assert outputs[-1].threat_range_m is None


def test_the_off_button_is_named():
    with pytest.warns(EcuWarning, match="switched off"), Ecu("truck", target="firmware") as ecu:
        for step in range(12):
            out = ecu.step(step * 0.3, speed_kmh=0, aebs_button=int(step in (1, 3)))
    assert out.off_lamp


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"ignition": 0}, "ignition = 0 is ignored"),
        ({"fault": "radar_blind"}, "fault = 'radar_blind' is ignored"),
        ({"sensor_frame": 1}, "sensor_frame has stopped"),
    ],
)
def test_the_core_says_once_what_it_ignores_or_lacks(columns, words):
    with pytest.warns(EcuWarning, match=words) as caught:
        drive(Ecu(), **columns)
    assert [each.filename for each in caught] == [__file__]


def test_only_a_closed_loop_expects_the_brakes_to_answer():
    ecu = Ecu(target="firmware", closed_loop=True)
    with ecu, pytest.warns(EcuWarning, match="brakes_unresponsive"):
        drive(ecu, decel_mps2=0)


def test_an_unknown_target_or_fault_is_refused():
    with pytest.raises(InputError, match="did you mean 'firmware'"):
        Ecu(target="firmwar")
    with pytest.raises(InputError, match="radar_blind"), Ecu(target="firmware") as ecu:
        ecu.step(0, speed_kmh=50, fault="radar_blnd")


USERS_TESTS = """
import sys

HEAVY = "numpy" in sys.modules

def test_brakes(brakeguard_ecu):
    for step in range(10):
        range_m = 14 - 13.9 * step / 20
        out = brakeguard_ecu.step(step / 20, speed_kmh=50, range_m=range_m, range_rate_mps=-13.9)
    assert out.brake_demand_mps2 == 8
    assert not HEAVY

def test_starts_afresh(brakeguard_ecu):
    with brakeguard_ecu as ecu:
        assert ecu.step(0, speed_kmh=50).brake_demand_mps2 == 0

def test_after_a_close(brakeguard_ecu):
    assert not brakeguard_ecu.step(0, speed_kmh=50).failure_lamp
"""


def test_the_plugin_runs_a_users_tests_on_each_target(tmp_path, monkeypatch):
    (tmp_path / "test_mine.py").write_text(USERS_TESTS)
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    command = [sys.executable, "-m", "pytest", "-p", "brakeguard.pytest_plugin", "-v"]
    targets = [f"--brakeguard-target={name}" for name in ("core", "firmware", "firmwar")]
    command += [*targets, "--brakeguard-vehicle=truck"]
    out = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    assert "test_brakes[firmware] PASSED" in out
    assert "brakeguard: unknown target 'firmwar'" in out
    assert "6 passed, 3 errors" in out
