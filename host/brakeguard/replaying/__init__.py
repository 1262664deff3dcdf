"""Feeding recorded runs through a target, in open loop or closed through the vehicle model."""

from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path

from brakeguard.checking import Source, listed, sources
from brakeguard.model.result import Report
from brakeguard.model.vehicle import load_vehicle
from brakeguard.readers import Files, Reading
from brakeguard.readers.folders import noting_subfolders
from brakeguard.replaying.plan import ReplayPlan, replay_all


def replay(
    runs: Source | Iterable[Source],
    *,
    vehicle: str | PathLike[str] = "car",
    settings: Mapping[str, object] | None = None,
    target: str = "core",
    test: str | None = None,
    closed_loop: bool = False,
    edition: str | None = None,
    reference: Source | Iterable[Source] = (),
    baseline: str | PathLike[str] | None = None,
    tolerance_s: float = 0.0,
    map: Files | None = None,
    dbc: Files = (),
    frames: bool = False,
) -> Report:
    """Does what `brakeguard replay` does, for files, folders or Runs.

    With neither `test` nor `closed_loop`, the result shows what the target decides, and cannot show
    a collision avoided. Raises InputError for bad input and RigError for trouble with the target.
    """
    plan = ReplayPlan(
        load_vehicle(vehicle, settings),
        target,
        Reading.of(map, dbc),
        test=test,
        closed_loop=closed_loop,
        frames=frames,
        edition=edition,
        reference=tuple(sources(reference)),
        baseline=Path(baseline) if baseline else None,
        tolerance_s=tolerance_s,
    )
    given = listed(runs)
    return noting_subfolders(replay_all(plan, sources(given), jobs=1), given, plan.baseline)
