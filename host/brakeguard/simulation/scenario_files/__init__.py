"""Scenario files: the user's own, and the suites of them that come with the package."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from random import Random

from brakeguard.errors import InputError
from brakeguard.jobs import in_batches, with_progress
from brakeguard.model.episodes import with_episodes
from brakeguard.model.plot import Plot, line
from brakeguard.model.result import Clause, Result
from brakeguard.model.run import Run
from brakeguard.model.runfile import write_run
from brakeguard.model.tomlfile import read_toml
from brakeguard.model.trace import with_traces
from brakeguard.model.vehicle import Vehicle
from brakeguard.rules.limit import provided
from brakeguard.simulation.contact import LOOK_AHEAD_S
from brakeguard.simulation.expectations import values_of
from brakeguard.simulation.loop import Driven, close_loop
from brakeguard.simulation.road import on_tyres
from brakeguard.simulation.scenario_files.reading import FORMAT, ScenarioFile, read_scenario
from brakeguard.targets import Target, is_port, open_target

__all__ = [
    "BUILT_IN",
    "ScenarioFile",
    "carry_out",
    "chosen",
    "descriptions",
    "is_scenario",
    "run_scenarios",
]

_FOLDER = Path(__file__).parents[2] / "scenarios"

SUITES = {
    "town": "Town traffic that needs no warning, seen by a radar with ghosts, dropouts and clutter",
    "example": f"Scenario files to copy, in {_FOLDER / 'example'}",
}
BUILT_IN = {
    f"{suite}-{path.stem}": path
    for suite in SUITES
    for path in sorted((_FOLDER / suite).glob("*.toml"))
}


def descriptions() -> dict[str, str]:
    """A line for each built-in suite of scenarios, and for each scenario."""
    return SUITES | {
        name: read_toml(path, FORMAT)["description"] for name, path in BUILT_IN.items()
    }


def is_scenario(name: str) -> bool:
    """Whether `name` is a built-in suite or scenario, or is meant as a file."""
    return name in SUITES or name in BUILT_IN or name.lower().endswith(".toml")


def chosen(names: Sequence[str], vehicle: Vehicle, target: str) -> list[ScenarioFile]:
    """Reads every scenario that is named, once."""
    paths: dict[Path, str] = {}
    for name in names:
        members = {
            path: each for each, path in BUILT_IN.items() if name in (each, path.parent.name)
        }
        paths |= members or {Path(name): Path(name).stem}
    for stem, count in Counter(stem.casefold() for stem in paths.values()).items():
        if count > 1:
            raise InputError(f"{count} scenario files are named {stem}; rename all but one")
    files = [read_scenario(path, vehicle, stem) for path, stem in paths.items()]
    for file in files:
        if file.scenario.faults and target == "core":
            raise InputError(
                f"{file.path}: faults: these need the firmware, which --target core leaves out"
            )
    return files


def run_scenarios(
    files: Sequence[ScenarioFile], target: str, jobs: int, seed: int = 0, out: Path | None = None
) -> list[Result]:
    """A result for each file. With `out`, the runs are saved there and the results have plots."""
    outcomes = in_batches(partial(_work, target, seed, out), files, 1 if is_port(target) else jobs)
    return list(with_progress(outcomes, len(files), "simulated"))


def _work(
    target_name: str, seed: int, out: Path | None, files: Sequence[ScenarioFile]
) -> Iterator[Result]:
    with open_target(target_name) as target:
        for file in files:
            yield carry_out(file, target, seed, out)


def carry_out(file: ScenarioFile, target: Target, seed: int = 0, out: Path | None = None) -> Result:
    # By name, so that a run's noise doesn't depend on which other runs are driven.
    noise = Random(f"{seed} {file.stem}").getrandbits(64)
    driven = close_loop(file.scenario, file.vehicle, target, noise)
    if out:
        path = out / "runs" / f"{file.vehicle.name}-{file.stem}.csv.gz"
        write_run(driven.run, path, inputs=[file.path])
    passes = list(zip(file.road_users, driven.passes, strict=True))
    result = Result(
        name=file.scenario.name,
        test="scenario",
        values=values_of(driven.passes),
        clauses=(
            *file.expected.clauses(passes, driven.trace.events()),
            *_missed_conditions(file, driven),
        ),
        mode="closed loop",
        origin="simulated",
        vehicle=file.vehicle.name,
        assumptions=tuple(_skids(file)),
        inputs={str(file.path): file.sha256},
    )
    result = with_traces(result, [driven.trace])
    if out:
        result = replace(result, plots=_plots(driven.run))
        result = with_episodes(
            result, driven.run, file.vehicle, driven.trace, names=file.road_users
        )
    return result


def _missed_conditions(file: ScenarioFile, driven: Driven) -> Iterator[Clause]:
    """What makes the scenario prove nothing."""
    touched = any(each.contact_s is not None for each in driven.passes)
    for name, passage in zip(file.road_users, driven.passes, strict=True):
        if passage.contact_s == 0:
            yield provided("scenario", f"{name} starts clear of the vehicle", False)
        if passage.pending and not touched:
            what = (
                f"duration_s leaves no collision with {name} within {LOOK_AHEAD_S:g} s of the end"
            )
            yield provided("scenario", what, False)


def _skids(file: ScenarioFile) -> Iterator[str]:
    grip = file.vehicle.model["grip"]
    for name, each in zip(file.road_users, file.scenario.actors, strict=True):
        if on_tyres(each, grip) is not each:
            yield f"{name} brakes less hard than the file says, on a grip of {grip:g}"


def _plots(run: Run) -> tuple[Plot, ...]:
    speed, demand, decel = (
        line(label, run.time_s, run[column])
        for label, column in (
            ("own", "speed_kmh"),
            ("demand", "brake_demand_mps2"),
            ("deceleration", "decel_mps2"),
        )
    )
    return Plot("Speed", "time (s)", "speed (km/h)", (speed,)), Plot(
        "Braking", "time (s)", "m/s²", (demand, decel)
    )
