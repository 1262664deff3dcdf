"""The warning that a vehicle's model and its calibration disagree."""

from pathlib import Path

import pytest

import brakeguard
from brakeguard.model.agreement import disagreements
from brakeguard.model.vehicle import BUILT_IN, load_vehicle

RUN = Path(brakeguard.__file__).parent / "examples/simulated-stationary-car.csv.gz"


def suggested(name="car", **settings):
    return {each.key: each.suggested for each in disagreements(load_vehicle(name, settings))}


@pytest.mark.parametrize("name", BUILT_IN)
def test_the_built_in_vehicles_agree_also_on_a_wet_road(name):
    assert suggested(name) == suggested(name, grip=0.5) == {}


@pytest.mark.parametrize(
    ("settings", "key", "value"),
    [
        ({"auto_dead_time_s": 0.25}, "brake_delay_ms", 250 + 30 + 129 + 20),
        ({"brake_delay_ms": 600}, "brake_delay_ms", 100 + 30 + 129 + 20),
        ({"radar_latency_s": 0.2}, "sensor_latency_ms", 200),
        ({"length_m": 0.5}, "rear_axle_mm", 400),
        ({"max_pressure_kpa": 7000}, "brake_needed_mmps2", 0.7 * 7000 * 1720 / 1950),
    ],
)
def test_a_disagreement_suggests_what_ends_it(settings, key, value):
    assert suggested(**settings) == pytest.approx({key: value}, abs=3)
    assert suggested(**settings | suggested(**settings)) == {}
    assert suggested(**settings, aebs="off") == {}


@pytest.mark.parametrize(
    "command", [("simulate", "r152-adhesion", "--target", "core"), ("replay", RUN)]
)
def test_commands_warn_in_one_line_and_go_on(cli, command):
    status, _, err = cli(*command, "--set", "auto_dead_time_s=0.25")
    assert (status, err.count("\n")) == (0, 1)
    assert err.startswith("brakeguard: warning: car: brake_delay_ms is")
    assert cli(*command).err == ""


def test_the_python_function_warns():
    with pytest.warns(UserWarning, match="sensor_latency_ms"):
        brakeguard.simulate("r152-adhesion", target="core", settings={"radar_latency_s": 0.2})
