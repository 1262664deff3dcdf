"""The field benchmark: needless acts in real driving, near-crashes warned, and crashes avoided.

BRAKEGUARD_DATA names the data folder, and BRAKEGUARD_TOWN a folder of runs from towns.
`--set KEY=VALUE` tries another calibration. A figure that misses its goal is marked MISSED.
"""

import argparse
import csv
import math
import os
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from _crashes import Crash, avoided, crashes
from _fleet import DRY_MPS2, Cores, Fleet
from _goals import show
from _machine import DATA
from _paths import paths_avoided, read_paths
from _published import RULES, Models, rule_events

from brakeguard import Event, Run, read_run, replay
from brakeguard.model.vehicle import load_vehicle
from brakeguard.replaying.open_loop import occasions

_EARLY_S = 2.0
_WET_MPS2 = 5.0
_WET_GRIP = 0.5
_NCAP_KINDS = {
    "rear-end": ("CCR", "CMR"),
    "pedestrian or cyclist": ("CP", "CB"),
    "crossing": ("CCC", "CMC"),
    "turn across path": ("CCFtap", "CMFtap"),
    "head-on": ("CCFhos",),
}


@dataclass(frozen=True)
class System:
    """Something to score: its events on a recording, and fresh controllers for closed loops."""

    events: Callable[[Run], Sequence[Event]]
    fleet: Callable[[int], Fleet]


@dataclass(frozen=True)
class NearCrash:
    """A recording, and the time in which a warning counts."""

    run: Run
    from_s: float
    to_s: float


def ours(vehicle: str, settings: Mapping[str, object], road_grip: float = 0.0) -> System:
    def events(run: Run) -> Sequence[Event]:
        return replay(run, vehicle=vehicle, settings=settings).results[0].events

    return System(events, partial(Cores, load_vehicle(vehicle, settings), road_grip=road_grip))


def read_folder(folder: Path) -> list[Run]:
    return [read_run(path) for path in sorted(folder.glob("*.csv*"))]


def distance_km(drives: Iterable[Run]) -> float:
    speeds = (run.channel("speed_kmh") for run in drives)
    return sum(float(np.abs(each.values[:-1]) @ np.diff(each.time_s)) for each in speeds) / 3600


def needless(system: System, drives: Iterable[Run]) -> tuple[int, int]:
    """The brakings and the warnings. Each of the core's stages is emergency braking."""
    found = [system.events(run) for run in drives]
    return (
        sum(occasions(events, "emergency_braking") for events in found),
        sum(occasions(events, "warning") for events in found),
    )


def read_near_crashes() -> list[NearCrash]:
    with (DATA / "near-crash-events.csv").open(newline="") as stream:
        return [
            NearCrash(
                read_run(DATA / "near-crashes" / row["file"]),
                float(row["start_s"]) - _EARLY_S,
                float(row["end_s"]),
            )
            for row in csv.DictReader(stream)
        ]


def answered(system: System, near_crashes: Sequence[NearCrash]) -> tuple[float, int]:
    """The share warned, and the number braked early. Each built-in warning opens with sound."""
    warned = early = 0
    for case in near_crashes:
        events = system.events(case.run)
        warned += any(
            event.kind == "warning" and event.start_s <= case.to_s and event.end_s >= case.from_s
            for event in events
        )
        early += any(
            event.kind == "emergency_braking" and event.end_s < case.from_s for event in events
        )
    return 100 * warned / len(near_crashes), early


def saved(system: System, cases: Sequence[Crash], most_mps2: float) -> tuple[float, int]:
    """The share of the crashes avoided, by weight, and their number."""
    clear = avoided(cases, system.fleet(len(cases)), most_mps2)
    return 100 * float(np.average(clear, weights=[case.weight for case in cases])), int(clear.sum())


def show_needless(
    system: System, drives: Sequence[Run], most_brakings: int, most_warnings: int
) -> None:
    brakings, warnings = needless(system, drives)
    show("brakings", brakings, most=most_brakings)
    show("warnings", warnings, most=most_warnings)
    if not brakings:
        bound_km = distance_km(drives) / -math.log(0.05)
        print(f"  No braking here bounds the rate only to 1 in {bound_km:.0f} km (95 %).")


def show_town(car: System) -> None:
    folder = Path(os.environ.get("BRAKEGUARD_TOWN", DATA / "town"))
    drives = read_folder(folder)
    if not drives:
        print("Town: not measured, since BRAKEGUARD_TOWN names no folder of runs")
        return
    print(f"Town: {len(drives)} recorded runs, {distance_km(drives):.0f} km")
    show_needless(car, drives, most_brakings=2, most_warnings=45)


def show_paths(car: System) -> None:
    paths = read_paths(DATA / "ncap-paths.csv.gz")
    clear = paths_avoided(paths, car.fleet(len(paths.names)))
    kinds = [
        next(kind for kind, prefixes in _NCAP_KINDS.items() if name.startswith(prefixes))
        for name in paths.names
    ]
    totals = Counter(kinds)
    hits = Counter(kind for kind, each in zip(kinds, clear, strict=True) if each)
    print("Euro NCAP's paths, simulated (esmini, OSC-NCAP-scenarios): avoided")
    show(f"all, of {len(kinds)}", hits.total(), least=270)
    for kind in _NCAP_KINDS:
        least = totals[kind] if kind == "rear-end" else None
        show(f"{kind}, of {totals[kind]}", hits[kind], least=least)


def show_published(
    dry: Sequence[Crash], wet: Sequence[Crash], drives: Sequence[Run], near: Sequence[NearCrash]
) -> None:
    columns = ("dry %", "wet %", "brakings", "warnings", "warned %", "early")
    print(f"{'Models of published rules':<28}", *(f"{name:>9}" for name in columns))
    for name, rule in RULES.items():
        system = System(partial(rule_events, rule), partial(Models, rule))
        shares = saved(system, dry, DRY_MPS2)[0], saved(system, wet, _WET_MPS2)[0]
        figures = (*shares, *needless(system, drives), *answered(system, near))
        print(f"  {name:<26}", *(f"{round(figure, 1):>9g}" for figure in figures), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    parser.add_argument("--quick", action="store_true", help="score the car alone")
    arguments = parser.parse_args()
    settings = dict(setting.split("=", 1) for setting in arguments.set)
    if not DATA.is_dir():
        print("Field benchmark: skipped, since BRAKEGUARD_DATA names no data folder")
        return
    car, told = ours("car", settings), ours("car", settings, _WET_GRIP)

    following, short_gaps = read_folder(DATA / "following"), read_folder(DATA / "short-gaps")
    drives = following + short_gaps
    print(f"Following and short gaps: {distance_km(drives):.0f} km, recorded (I-24, OpenACC)")
    show_needless(car, drives, most_brakings=0, most_warnings=10)
    show_town(car)

    near = read_near_crashes()
    warned_pct, early = answered(car, near)
    print(f"Near-crashes: {len(near)}, recorded (100-Car)")
    show("warned, %", warned_pct, least=85)
    show("braked early", early, most=3)

    dry, wet = (list(crashes(DATA / "lead-profiles.csv", most)) for most in (math.inf, _WET_MPS2))
    print("Crashes behind real lead profiles, simulated (QUADRIS): % avoided, by weight")
    for road, system, cases, most_mps2, least in (
        ("dry", car, dry, DRY_MPS2, 99.7),
        ("wet, told the grip", told, wet, _WET_MPS2, 97),
        ("wet, not told", car, wet, _WET_MPS2, 70),
    ):
        share_pct, count = saved(system, cases, most_mps2)
        show(f"{road} ({count} of {len(cases)})", share_pct, least=least)
    show_paths(car)

    if not arguments.quick:
        print("The other vehicles: brakings")
        for vehicle in ("van", "light-truck", "truck"):
            for what, runs, most in (("following", following, 0), ("short gaps", short_gaps, None)):
                brakings, warnings = needless(ours(vehicle, {}), runs)
                show(f"{vehicle}, {what}, with {warnings} warnings", brakings, most=most)
        show_published(dry, wet, drives, near)


if __name__ == "__main__":
    main()
