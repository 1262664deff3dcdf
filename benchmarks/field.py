"""The field benchmark: crashes avoided, nuisance in ordinary driving, and near-crashes warned.

`--set KEY=VALUE` tries another calibration. The data folder is given by BRAKEGUARD_DATA.
"""

import argparse
import csv
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from _crashes import Controller, Crash, avoided, crashes
from _machine import DATA
from _published import RULES, Model, Rule

from brakeguard import Ecu, Event, Run, read_run, replay
from brakeguard.model.result import EventKind
from brakeguard.model.signals import MAX_OBJECTS, object_column
from brakeguard.replaying.open_loop import occasions

_EARLY_S = 2.0
_BRAKING_MPS2 = 4.0


@dataclass(frozen=True)
class System:
    """Something to score: its events on a recording, and a fresh controller for a closed loop."""

    name: str
    events: Callable[[Run], Sequence[Event]]
    controller: Callable[[], Controller]


def ours(vehicle: str, settings: Mapping[str, object]) -> System:
    def controller() -> Controller:
        ecu = Ecu(vehicle, settings)

        def step(time_s: float, speed_mps: float, report: tuple[float, float] | None) -> float:
            seen = {"range_m": report[0], "range_rate_mps": report[1]} if report else {}
            return ecu.step(time_s, speed_kmh=speed_mps * 3.6, **seen).brake_demand_mps2

        return step

    def events(run: Run) -> Sequence[Event]:
        return replay(run, vehicle=vehicle, settings=settings).results[0].events

    return System(f"brakeguard, {vehicle}", events, controller)


def published(name: str, rule: Rule) -> System:
    def controller() -> Controller:
        model = Model(rule)

        def step(_time_s: float, speed_mps: float, report: tuple[float, float] | None) -> float:
            if report:
                model.report(speed_mps, [(*report, 0.0)])
            return model.demand_mps2

        return step

    return System(name, partial(_model_events, rule), controller)


def _model_events(rule: Rule, run: Run) -> list[Event]:
    slots = []
    for slot in range(1, MAX_OBJECTS + 1):
        names = [object_column(slot, name) for name in ("range_m", "range_rate_mps", "lateral_m")]
        if names[0] in run:
            columns = [run[name] if name in run else np.zeros_like(run.time_s) for name in names]
            slots.append(zip(*(column.tolist() for column in columns), strict=True))
    model = Model(rule)
    states: dict[EventKind, list[bool]] = {"warning": [], "emergency_braking": []}
    for speed_kmh, *objects in zip(run["speed_kmh"].tolist(), *slots, strict=True):
        model.report(speed_kmh / 3.6, [each for each in objects if not math.isnan(each[0])])
        states["warning"].append(model.warning)
        states["emergency_braking"].append(model.demand_mps2 >= _BRAKING_MPS2)
    times = np.append(run.time_s, run.time_s[-1])
    return [
        Event(kind, start, end)
        for kind, active in states.items()
        for start, end in times[np.diff(active, prepend=False, append=False)].reshape(-1, 2)
    ]


def avoided_pct(system: System, cases: Sequence[Crash]) -> float:
    saved = sum(case.weight for case in cases if avoided(case, system.controller()))
    return 100 * saved / sum(case.weight for case in cases)


def nuisance(system: System, drives: Sequence[Run]) -> tuple[int, int]:
    """The brakings and the warnings."""
    found = [system.events(run) for run in drives]
    return (
        sum(occasions(events, "emergency_braking") for events in found),
        sum(occasions(events, "warning") for events in found),
    )


def conflicts() -> list[tuple[Run, float, float]]:
    """Each near-crash, with the time in which a warning counts."""
    with (DATA / "near-crash-events.csv").open(newline="") as stream:
        return [
            (
                read_run(DATA / "near-crashes" / row["file"]),
                float(row["start_s"]) - _EARLY_S,
                float(row["end_s"]),
            )
            for row in csv.DictReader(stream)
        ]


def warned(system: System, run: Run, from_s: float, to_s: float) -> bool:
    """Every built-in calibration opens a warning with sound, so each warning counts."""
    warnings = [event for event in system.events(run) if event.kind == "warning"]
    return any(event.start_s <= to_s and event.end_s >= from_s for event in warnings)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    settings = dict(setting.split("=", 1) for setting in parser.parse_args().set)
    if not DATA.is_dir():
        print("Field benchmark: skipped, since BRAKEGUARD_DATA names no data folder")
        return
    cases = list(crashes(DATA / "lead-profiles.csv"))
    drives = [read_run(path) for path in sorted((DATA / "following").iterdir())]
    near = conflicts()
    distance_km = replay(drives).summary["distance_km"]

    print(f"Field benchmark: {len(cases)} simulated crashes behind real lead profiles (QUADRIS),")
    print(
        f"{distance_km:.0f} km of recorded driving (I-24, OpenACC), {len(near)} recorded", end=" "
    )
    print("near-crashes (100-Car)")
    print(f"{'':<26}{'avoided':>10}{'brakings':>10}{'warnings':>10}{'near-crashes warned':>21}")
    print(f"{'goal':<26}{'>= 99.3 %':>10}{'0':>10}{'<= 5':>10}{'>= 85 %':>21}")
    for system in (ours("car", settings), *(published(*rule) for rule in RULES.items())):
        brakings, warnings = nuisance(system, drives)
        hits = sum(warned(system, *conflict) for conflict in near)
        print(
            f"{system.name:<26}{avoided_pct(system, cases):>8.1f} %{brakings:>10}{warnings:>10}"
            f"{100 * hits / len(near):>19.1f} %"
        )
    for vehicle in ("van", "light-truck", "truck"):
        system = ours(vehicle, {})
        brakings, warnings = nuisance(system, drives)
        print(f"{system.name:<26}{'':>10}{brakings:>10}{warnings:>10}")
    bound_km = distance_km / -math.log(0.05)
    print(f"No braking in this distance bounds the rate only to 1 in {bound_km:.0f} km (95 %).")


if __name__ == "__main__":
    main()
