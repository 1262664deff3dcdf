"""Simulates the regression runs, and the examples that ship with the package.

Run it only to add or change a scenario: a regression run is worth most when it stays as it is.
Existing files are kept, so delete one to have it simulated again. `make baselines` then stores the
outputs.
"""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from brakeguard.model.runfile import write_run
from brakeguard.model.vehicle import load_vehicle
from brakeguard.simulation import encounters, manoeuvres, stops, supervision
from brakeguard.simulation.loop import drive
from brakeguard.simulation.scenario import Curve, Driver, Scenario, actor, path_from
from brakeguard.spec.faults import FAULTS
from brakeguard.targets import open_target

HERE = Path(__file__).parent
EXAMPLES = HERE.parents[1] / "host/brakeguard/examples"

STAB: Curve = [(0.3, 0), (0.4, 200), (0.7, 130)]


def approach(driver: Driver, range_m: float, seconds: float, lead_kmh: float = 0) -> Scenario:
    return Scenario(
        driver, seconds, actors=(actor("vehicle", path_from(range_m + 2, 0, lead_kmh)),)
    )


def car() -> Iterator[tuple[str, Scenario]]:
    yield "assist-b", Scenario(Driver(60, pedal_force_n=STAB), 2.6)
    yield "ordinary-braking", Scenario(Driver(60, pedal_force_n=[(0.3, 0), (1.0, 80)]), 2)
    yield "stop-hold-release", approach(Driver(40), 32, 6)
    yield "moving-lead", approach(Driver(60), 36, 4.5, lead_kmh=20)
    yield "braking-lead", encounters.braking_lead(50, 12, 6, 0)
    yield "pedestrian", encounters.crossing("pedestrian", 40, 5, 0)
    yield "bicycle", encounters.crossing("bicycle", 40, 15, 0)
    yield "bend", manoeuvres.bend("vehicle", 30, 0)
    yield "top-up", approach(Driver(70, reaction_s=0.5, reaction_mps2=3), 62, 4.5)
    yield "kick-down", approach(Driver(60, accelerator_pct=[(1.5, 20), (1.6, 100)]), 50, 2.5)
    yield "indicator", approach(Driver(60, indicator=[(0, 0), (1.5, 1)]), 50, 2.5)
    yield "steering", approach(Driver(60, steering_deg=[(1.5, 0), (1.7, 90)]), 50, 2.5)
    yield "warning-heeded", approach(Driver(50, reaction_s=0.2, reaction_mps2=7), 42, 3.5)
    leaving = actor("vehicle", path_from(36, 0, 10, -30))
    yield "override-ends", Scenario(Driver(50, indicator=[(0, 0), (0.6, 1)]), 4, actors=(leaving,))
    yield "switched-off", supervision.deactivation([2])

    # Each fault strikes while both functions act, and then heals.
    busy = approach(Driver(120, pedal_force_n=STAB), 70, 2.0)
    for name, fault in FAULTS.items():
        if not fault.needs_demand:
            heals_s = 0.7 + fault.detection_ms / 1000
            faults = (0.6, name), (heals_s, "")
            yield f"fault-{name}", replace(busy, duration_s=heals_s + 0.8, faults=faults)


def car_c() -> Iterator[tuple[str, Scenario]]:
    lift: Curve = [(0.2, 30), (0.26, 0)]
    hesitant = Driver(60, pedal_force_n=[(0.4, 0), (0.52, 110)], accelerator_pct=lift)
    yield "hesitant-stab", Scenario(hesitant, 1.5)
    yield "shallow-tap", Scenario(Driver(60, pedal_force_n=[(0.3, 0), (0.34, 90), (0.5, 0)]), 1)


def van() -> Iterator[tuple[str, Scenario]]:
    yield "assist-a", Scenario(Driver(80, pedal_force_n=[(0.2, 0), (1.6, 220)]), 2.2)


def truck() -> Iterator[tuple[str, Scenario]]:
    yield "stationary", approach(Driver(80), 100, 4)
    yield "parked-cars", encounters.parked_cars(4.5, 60, 50, 0)
    yield "failure-over-ignition", supervision.failure("radar_silent", 0.5, 20)


def examples() -> Iterator[tuple[str, Scenario]]:
    yield "simulated-emergency-stab", stops.stab(load_vehicle("car"), 100, 130)
    yield "simulated-stationary-car", approach(Driver(59), 110, 9)
    yield "simulated-braking-lead", encounters.braking_lead(50, 12, 6, 0)
    yield "simulated-crossing-child", encounters.crossing("pedestrian", 39, 5, 0)


def record(folder: Path, vehicle: str | Path, scenarios: Iterator[tuple[str, Scenario]]) -> None:
    with open_target("firmware") as target:
        for name, scenario in scenarios:
            path = folder / f"{name}.csv.gz"
            if not path.exists():
                write_run(drive(scenario, load_vehicle(vehicle), target)[0], path)
                print("simulated", path.name)


if __name__ == "__main__":
    record(EXAMPLES, "car", examples())
    for scenarios in (car, car_c, van, truck):
        folder = HERE / scenarios.__name__.replace("_", "-")
        record(folder / "runs", folder / f"{folder.name}.toml", scenarios())
