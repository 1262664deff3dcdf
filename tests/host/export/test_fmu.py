import zipfile

import numpy as np
import pytest
from fmpy import extract, read_model_description, simulate_fmu
from fmpy.fmi1 import FMICallException
from fmpy.fmi2 import FMU2Slave
from fmpy.validation import validate_fmu

from brakeguard import Ecu, read_run
from brakeguard.export.fmu import write_fmu
from brakeguard.model.signals import ALIASES, SIGNALS
from brakeguard.model.vehicle import load_vehicle
from brakeguard.sources import PACKAGE
from brakeguard.toolchain import tools

TICK_S = load_vehicle("car").tick_ms / 1000
COMPARED = ("brake_demand_mps2", "boost_pressure_kpa", "warning_acoustic", "failure_lamp")


@pytest.fixture(scope="module")
def fmu(tmp_path_factory):
    path = tmp_path_factory.mktemp("fmu") / "car.fmu"
    write_fmu(load_vehicle("car"), path)
    return str(path)


class Model:
    """An instance of the FMU, by the names of its variables."""

    def __init__(self, path, folder):
        description = read_model_description(path)
        self.references = {each.name: each.valueReference for each in description.modelVariables}
        self.fmu = FMU2Slave(
            guid=description.guid,
            unzipDirectory=extract(path, folder),
            modelIdentifier="brakeguard",
        )
        self.fmu.instantiate()
        self.fmu.setupExperiment(startTime=0)
        self.fmu.enterInitializationMode()
        self.fmu.exitInitializationMode()

    def step(self, time_s, **columns):
        self.fmu.setReal([self.references[name] for name in columns], list(columns.values()))
        self.fmu.doStep(time_s, TICK_S)
        return self.get(*COMPARED)

    def get(self, *names):
        return self.fmu.getReal([self.references[name] for name in names])


@pytest.fixture
def model(fmu, tmp_path):
    return Model(fmu, tmp_path / "unpacked")


def approach(time_s):
    """50 km/h towards a standing car, seen at 20 Hz."""
    return {
        "speed_kmh": 50,
        "range_m": 60 - 13.9 * (time_s // 0.05) * 0.05,
        "range_rate_mps": -13.9,
    }


def test_it_is_valid_and_its_variables_are_columns(fmu):
    assert validate_fmu(fmu) == []
    names = {each.name for each in read_model_description(fmu).modelVariables}
    assert {"speed_kmh", "obj8_range_m", "range_m", "road_grip", *COMPARED} <= names
    assert names <= {*SIGNALS, *ALIASES}


def test_it_brakes_for_a_standing_car_at_the_same_tick_as_the_core(model):
    ecu = Ecu("car")
    demands = []
    for time_s in np.arange(0, 4, TICK_S):
        out = ecu.step(time_s, **approach(time_s))
        assert model.step(time_s, **approach(time_s)) == [getattr(out, each) for each in COMPARED]
        demands.append(out.brake_demand_mps2)
    assert demands[0] == 0 and max(demands) > 5
    assert model.get("threat_range_m") == pytest.approx([out.threat_range_m])


@pytest.mark.parametrize("example", ["crossing-child", "emergency-stab"])
def test_it_gives_the_outputs_of_the_core_for_a_whole_run(model, example):
    run, ecu = read_run(PACKAGE / f"examples/simulated-{example}.csv.gz"), Ecu("car")
    names = [name for name in run.channels if name in model.references]
    columns = {name: run[name] for name in names if SIGNALS[name].group != "outputs"}
    acted = False
    for tick in range(round(run.time_s[-1] / TICK_S)):
        time_s = tick * TICK_S
        row = np.searchsorted(run.time_s, time_s + 1e-9) - 1
        given = {name: float(values[row]) for name, values in columns.items()}
        known = {name: value if value == value else None for name, value in given.items()}
        out = ecu.step(time_s, **known)
        assert model.step(time_s, **given) == [getattr(out, each) for each in COMPARED], time_s
        acted |= out.bas_active or out.brake_demand_mps2 > 0
    assert acted


def test_unconnected_inputs_are_neutral(fmu):
    signals = np.array([(0, 80), (3, 80)], dtype=[("time", float), ("speed_kmh", float)])
    for given in (None, signals):
        result = simulate_fmu(fmu, stop_time=3, output_interval=0.02, input=given)
        assert not any(result[name].any() for name in COMPARED)
        assert (result["threat_ttc_s"] == -1).all()


def test_a_counter_that_stops_lights_the_failure_lamp(model):
    for tick in range(round(1 / TICK_S)):
        model.step(tick * TICK_S, speed_kmh=50, sensor_frame=min(tick // 25, 5))
    assert model.get("failure_lamp") == [1]


def test_a_saved_state_is_taken_up_again_and_time_cannot_run_backwards(model):
    saved = model.fmu.getFMUstate()
    first = [model.step(time_s, **approach(time_s)) for time_s in np.arange(0, 4, TICK_S)]
    with pytest.raises(FMICallException):
        model.step(1.0)
    model.fmu.setFMUstate(saved)
    assert [model.step(time_s, **approach(time_s)) for time_s in np.arange(0, 4, TICK_S)] == first


def test_the_command_takes_the_calibration_and_keeps_the_name_as_text(cli, tmp_path):
    vehicle = tmp_path / "a<b>&c.toml"
    vehicle.write_text('[declared]\naebs = "off"\n')
    assert cli("export", "fmu", "--vehicle", vehicle, "--out", tmp_path / "x.fmu").status == 0
    assert "a<b>&c" in read_model_description(tmp_path / "x.fmu").description
    model = Model(str(tmp_path / "x.fmu"), tmp_path / "unpacked")
    assert not any(model.step(time_s, **approach(time_s))[0] for time_s in np.arange(0, 4, TICK_S))
    assert cli("export", "fmu", "--vehicle", vehicle, "--out", vehicle).status == 2


def test_another_platform_needs_zig(cli, monkeypatch, tmp_path):
    command = "export", "fmu", "--platform", "darwin64", "--out", tmp_path / "x.fmu"
    assert cli(*command).status == 0
    with zipfile.ZipFile(tmp_path / "x.fmu") as archive:
        assert b"fmi2DoStep" in archive.read("binaries/darwin64/brakeguard.dylib")
    monkeypatch.setattr(tools, "zig", lambda: None)
    status, _, err = cli(*command)
    assert status == 4 and "brakeguard[flash]" in err
