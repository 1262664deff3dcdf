"""A user's program, written against release 0.1.0. It is never edited to suit a later one."""

from pathlib import Path

from brakeguard import (
    Clause,
    Ecu,
    Event,
    InputError,
    Outputs,
    Report,
    Result,
    RigError,
    Run,
    __version__,
    check,
    read_run,
    replay,
    simulate,
)
from brakeguard.cli import main

STORED = Path(__file__).parent / "stored"
VEHICLE = STORED / "vehicle.toml"

ecu = Ecu(VEHICLE, {"hold_ms": 1000})
for step in range(20):
    out = ecu.step(step * 0.05, speed_kmh=50, range_m=25 - 0.695 * step, range_rate_mps=-13.9)
assert isinstance(out, Outputs) and out.warning_acoustic and out.brake_demand_mps2 > 0
assert not Outputs(0.0, 0.0, False, False, False, False, False, False).bas_active

run = read_run(STORED / "approach.csv.gz")
assert isinstance(run, Run) and run.time_s[0] == 0 and 38 <= run["speed_kmh"].max() <= 40.5

report = check("r152-car-stationary", run, vehicle=VEHICLE, settings={}, edition="02", dbc=[])
assert isinstance(report, Report) and report.verdict == "pass" and not report.errors
assert isinstance(report.results[0], Result) and isinstance(report.results[0].clauses[0], Clause)

events = replay([run], vehicle=VEHICLE, target="firmware").results[0].events
assert {"warning", "emergency_braking"} <= {event.kind for event in events}
assert Event("warning", 1.0, 2.0).end_s == 2.0

assert simulate("bas-b", vehicle=VEHICLE, target="core", seed=1).verdict == "pass"
assert issubclass(InputError, ValueError) and issubclass(RigError, RuntimeError)
assert isinstance(__version__, str)
assert main(["inspect", str(STORED / "logger.csv"), "--map", str(STORED / "map.toml")]) == 0
