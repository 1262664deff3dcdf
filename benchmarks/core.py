"""The core against its budgets: size and instructions on an emulated armv6m, speed on this host.

`--profile` also lists the instructions by function. Real drives come from BRAKEGUARD_DATA.
The status is 1 when a count on armv6m misses its budget. The host's speed decides nothing.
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
from _goals import show
from _machine import DATA, megabytes
from numpy.typing import NDArray

from brakeguard import Run, read_run, replay
from brakeguard.core.binding import ffi, lib, new_batch
from brakeguard.model.runfile import write_run
from brakeguard.model.vehicle import load_vehicle
from brakeguard.replaying.stimulus import Stimulus
from brakeguard.targets.core import CoreTarget

CAR = load_vehicle("car")
MEAN_BUDGET = 900
WORST_BUDGET = 11_000
STACK_BUDGET = 512
TRIES = 5
# The allocator settles over the first files. Keeping each run would add 10 MB a file.
FILES = (20, 80)
GROWTH_BUDGET_MB = 20

# What is counted, the count, and its budget.
Count = tuple[str, float, int]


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


def real_drives(folder: str, every: int) -> list[Run]:
    """Ten seconds from the middle of some of the files."""
    runs = [read_run(path) for path in sorted((DATA / folder).iterdir())[::every]]
    return [run.between(start := np.median(run.time_s), start + 10) for run in runs]


def sizes(image: Image, written_bytes: int) -> list[Count]:
    return [
        ("code, with libgcc", len(image.code), 16 * 1024),
        ("state", ffi.sizeof("bg_core_t"), 1536),
        ("stack, deepest chain of calls", image.deepest_stack("bg_step"), STACK_BUDGET),
        ("stack, most that a step wrote to", written_bytes, STACK_BUDGET),
    ]


def on_armv6m(image: Image, *, profile: bool) -> bool:
    """Returns whether every count is within its budget."""
    crowds = [_traffic.crowd(kmh, kind) for kmh in (60, 250) for kind in ("vehicle", "bicycle")]
    newcomers = [_traffic.newcomers("vehicle"), _traffic.newcomers("pedestrian", uneven=True)]
    traffic = Counted(image, _traffic.highway(20))
    ordinary = {
        "traffic, 8 objects at 20 Hz": traffic,
        "the same with category C": Counted(image, _traffic.highway(10), category="c"),
        "the same with uneven reports": Counted(image, _traffic.highway(10, uneven=True)),
    }
    if DATA.is_dir():
        for folder, every in (("following", 13), ("near-crashes", 23)):
            ordinary[f"recorded, {folder}"] = Counted(image, *real_drives(folder, every))
    harsh = {
        "8 new objects in the path, no track free": Counted(image, *newcomers, category="c"),
        "10 believed tracks in the path, all braking": Counted(image, *crowds, category="c"),
        "8 vehicles cross while we turn": Counted(image, _traffic.junction(), category="c"),
    }
    steps: list[Count] = [
        *((f"mean: {what}", each.steps.mean(), MEAN_BUDGET) for what, each in ordinary.items()),
        *(
            (f"most: {what}", each.steps.max(), WORST_BUDGET)
            for what, each in (ordinary | harsh).items()
        ),
    ]

    print("Core for armv6m at -Os, emulated: bytes")
    met = [show(*size) for size in sizes(image, max(each.stack_bytes for each in harsh.values()))]
    print(f"Instructions a step, at a {CAR.tick_ms} ms tick")
    met += [show(*count) for count in steps]
    if profile:
        print("Instructions a step in traffic, by function")
        for name, instructions in traffic.profile.most_common():
            show(name, instructions / len(traffic.steps))
    return all(met)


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
        met = on_armv6m(Image(Path(folder)), profile=profile)
        on_host(Path(folder))
    sys.exit(0 if met else 1)


if __name__ == "__main__":
    main()
