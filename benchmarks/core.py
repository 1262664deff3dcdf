"""The core against its budgets: size and instructions on an emulated armv6m, speed on this host.

`--profile` also lists the instructions by function. Real drives come from BRAKEGUARD_DATA.
"""

import argparse
import subprocess
import sys
import time
import timeit
from pathlib import Path
from tempfile import TemporaryDirectory

import _traffic
import numpy as np
from _cortex import Cortex, Image
from _machine import DATA, megabytes
from numpy.typing import NDArray

from brakeguard import Run, read_run, replay
from brakeguard.core.binding import ffi, lib, new_batch
from brakeguard.model.runfile import write_run
from brakeguard.model.vehicle import load_vehicle
from brakeguard.replaying.stimulus import Stimulus
from brakeguard.targets.core import CoreTarget

CAR = load_vehicle("car")
MEAN_BUDGET = 600
NEW_OBJECTS_BUDGET = 6000
TRIES = 5
# The allocator settles over the first files. Keeping each run would add 10 MB a file.
FILES = (20, 80)
GROWTH_BUDGET_MB = 20


class Counted:
    """Runs on the emulated core, which must give the very outputs that the host's core gives."""

    def __init__(self, image: Image, *runs: Run, category: str = "b") -> None:
        self._cortex = Cortex(image, load_vehicle("car", {"bas_category": category}))
        self.steps = np.concatenate([self._count(run) for run in runs])
        self.profile = self._cortex.profile
        self.stack_bytes = self._cortex.stack_bytes

    def _count(self, run: Run) -> NDArray[np.int64]:
        batch = next(Stimulus(run, CAR.tick_ms).batches())
        rows = np.searchsorted(batch.samples["tick"], np.arange(batch.end_tick), "right") - 1
        host = new_batch(self._cortex.vehicle)
        self._cortex.start()
        counts = []
        for tick, row in enumerate(rows):
            inputs = batch.samples["input"][row].tobytes()
            counts.append(self._cortex.step(tick * host.tick_us, inputs))
            lib.batch_step(host, ffi.from_buffer("bg_input_t *", inputs))
            if self._cortex.output != ffi.buffer(ffi.addressof(host, "output"))[:]:
                raise SystemExit(f"{run.name}: armv6m and the host differ at tick {tick}")
        return np.array(counts)


def show(what: str, value: float, most: float | None = None, least: float | None = None) -> None:
    met = (most is None or value <= most) and (least is None or value >= least)
    budget = f"at most {most:,}" if most else f"at least {least:,}" if least else ""
    figure = f"{value:,.1f}" if value < 100 else f"{value:,.0f}"
    print(f"  {what:<62}{figure:>8}  {budget}{'' if met else ': MISSED'}".rstrip(), flush=True)


def real_drives(folder: str, every: int) -> list[Run]:
    """Ten seconds from the middle of some of the files."""
    runs = [read_run(path) for path in sorted((DATA / folder).iterdir())[::every]]
    return [run.between(start := np.median(run.time_s), start + 10) for run in runs]


def on_armv6m(image: Image, *, profile: bool) -> None:
    traffic = Counted(image, _traffic.highway(20))
    uneven = Counted(image, _traffic.highway(10, uneven=True))
    category_c = Counted(image, _traffic.highway(10), category="c")
    new = Counted(image, _traffic.newcomers("vehicle"))
    harshest = Counted(image, _traffic.newcomers("pedestrian", uneven=True), category="c")
    crowds = [_traffic.crowd(kmh, kind) for kmh in (60, 250) for kind in ("vehicle", "bicycle")]
    crowd = Counted(image, *crowds, category="c")

    print("Core for armv6m at -Os, emulated: bytes")
    show("code, with libgcc", len(image.code), 12 * 1024)
    show("state", ffi.sizeof("bg_core_t"), 1024)
    show("stack, deepest chain of calls", image.deepest_stack("bg_step"), 512)
    show("stack, most that a step wrote to", crowd.stack_bytes, 512)
    print(f"Instructions a step, at a {CAR.tick_ms} ms tick")
    show("mean: traffic, 8 objects at 20 Hz", traffic.steps.mean(), MEAN_BUDGET)
    show("mean: the same with category C", category_c.steps.mean(), MEAN_BUDGET)
    show("mean: the same with uneven reports", uneven.steps.mean(), MEAN_BUDGET)
    show("most: traffic", traffic.steps.max())
    show("most: 8 new objects in the path, no track free", new.steps.max(), NEW_OBJECTS_BUDGET)
    show(
        "most: the same for pedestrians, uneven reports, category C",
        harshest.steps.max(),
        NEW_OBJECTS_BUDGET,
    )
    show("most: 10 believed tracks in the path, all braking", crowd.steps.max())
    if DATA.is_dir():
        for folder, every in (("following", 13), ("near-crashes", 23)):
            steps = Counted(image, *real_drives(folder, every)).steps
            show(f"mean: recorded, {folder}", steps.mean(), MEAN_BUDGET)
            show(f"most: recorded, {folder}", steps.max())
    if profile:
        print("Instructions a step in traffic, by function")
        for name, count in traffic.profile.most_common():
            show(name, count / len(traffic.steps))


def bare_ticks_per_s(run: Run) -> float:
    batches = list(Stimulus(run, CAR.tick_ms).batches())
    target = CoreTarget()

    def loop() -> None:
        target.start(CAR, open_loop=True)
        for batch in batches:
            target.run(*batch)

    return batches[-1].end_tick / min(timeit.repeat(loop, number=1, repeat=TRIES))


def replay_ticks_per_s(*runs: Run) -> float:
    """From runs in memory to their events."""
    times = timeit.repeat(lambda: list(map(replay, runs)), number=1, repeat=TRIES)
    return sum(Stimulus(run, CAR.tick_ms).ticks for run in runs) / min(times)


def replay_cost(path: Path, copies: int) -> tuple[float, float]:
    """The seconds and peak megabytes of the whole command, with one job."""
    # A child's peak starts at its parent's, so a small process stands between.
    measure = (
        "import resource, subprocess, sys;"
        "subprocess.run(sys.argv[1:], check=True, capture_output=True);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    with TemporaryDirectory() as folder:
        for copy in range(copies):
            Path(folder, f"{copy}.csv").symlink_to(path)
        command = [sys.executable, "-m", "brakeguard", "replay", "--jobs", "1", folder]
        started = time.perf_counter()
        peak = int(subprocess.check_output([sys.executable, "-c", measure, *command]))
        return time.perf_counter() - started, megabytes(peak)


def on_host(folder: Path) -> None:
    run, path = _traffic.highway(1200), folder / "traffic.csv"
    write_run(run, path)
    (_, few_mb), (seconds, many_mb) = (replay_cost(path, copies) for copies in FILES)
    ticks = FILES[1] * Stimulus(run, CAR.tick_ms).ticks
    print("On this host, with one job: million ticks a second")
    show("the C loop: traffic, 8 objects at 20 Hz", bare_ticks_per_s(run) / 1e6, least=10)
    show("a replay: the same", replay_ticks_per_s(run) / 1e6, least=5)
    show("the command: the same, with its start and reading CSV", ticks / seconds / 1e6, least=5)
    if DATA.is_dir():
        drives = map(read_run, sorted((DATA / "following").iterdir()))
        show("a replay: recorded", replay_ticks_per_s(*drives) / 1e6, least=5)
    print("Memory of the command, on that traffic in files of 20 minutes")
    show(f"peak MB with {FILES[0]} files", few_mb)
    show(f"peak MB with {FILES[1]} files", many_mb, round(few_mb) + GROWTH_BUDGET_MB)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--profile", action="store_true", help="list instructions by function")
    profile = parser.parse_args().profile
    with TemporaryDirectory() as folder:
        on_armv6m(Image(Path(folder)), profile=profile)
        on_host(Path(folder))


if __name__ == "__main__":
    main()
