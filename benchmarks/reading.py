"""Time and peak memory to read and replay a long recording, beside pandas and asammdf.

The recording is synthetic: 12 noisy channels at 500 Hz. Each figure is of a new process, from its
start to its end, with the file in the page cache. Ten hours need 3 GB of disk and 5 GB of memory.
"""

import argparse
import os
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
from _machine import megabytes

from brakeguard.model.run import Run, from_columns
from brakeguard.model.runfile import write_run
from brakeguard.model.signals import SIGNALS

RATE_HZ = 500
BUDGET_S = 3
BUDGET_MB = 500
BUDGET_TEN_HOURS = 11

REPLAY = ["-m", "brakeguard", "replay"]
READ = ["-c", "import sys, brakeguard; brakeguard.read_run(sys.argv[1])"]
PEERS = {
    "csv": ("pandas", "import sys, pandas; pandas.read_csv(sys.argv[1])"),
    "mf4": (
        "asammdf",
        "import sys, asammdf; mdf = asammdf.MDF(sys.argv[1]); "
        "mdf.select(list(mdf.channels_db), copy_master=False)",
    ),
}


class Cost(NamedTuple):
    seconds: float
    megabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:6.2f} s {self.megabytes:6.0f} MB"


def drive(hours: int) -> Run:
    """Following a lead at a speed that swings once a minute."""
    time_s = np.arange(hours * 3600 * RATE_HZ) / RATE_HZ
    turn = 2 * np.pi / 60
    sine, cosine = np.sin(turn * time_s), np.cos(turn * time_s)
    noise = np.random.default_rng(1).normal(size=len(time_s))
    columns = {
        "speed_kmh": 80 + 20 * sine + 0.05 * noise,
        "decel_mps2": -20 / 3.6 * turn * cosine + 0.05 * noise,
        "yaw_rate_dps": 0.1 * noise,
        "pedal_force_n": 8 - 8 * cosine + 0.2 * noise,
        "pedal_travel_mm": 4 - 4 * cosine + 0.02 * noise,
        "accelerator_pct": 20 + 10 * cosine,
        "steering_deg": 2 * sine + 0.1 * noise,
        "brake_pressure_kpa": 200 - 200 * cosine + 2 * noise,
        "brake_temp_c": 80 + sine,
        "range_m": 50 + 10 * sine + 0.02 * noise,
        "range_rate_mps": 10 * turn * cosine + 0.02 * noise,
        "lateral_m": 0.3 * sine + 0.01 * noise,
    }
    for values in columns.values():
        values.round(3, out=values)
    return from_columns("drive", {"time_s": time_s, **columns})


def write(path: Path, hours: int) -> None:
    run = drive(hours)
    if path.suffix == ".csv":
        write_run(run, path)
        return
    from asammdf import MDF, Signal

    signals = [
        Signal(channel.values, run.time_s, name=name, unit=SIGNALS[name].unit)
        for name, channel in run.channels.items()
    ]
    with MDF(version="4.10") as mdf:
        mdf.append(signals, common_timebase=True)
        mdf.save(path, overwrite=True)


def cost(arguments: list[str], path: Path, tries: int) -> Cost:
    """That of the quickest try."""
    costs = []
    for _ in range(tries):
        start = time.perf_counter()
        with subprocess.Popen(
            [sys.executable, *arguments, path], stdout=subprocess.DEVNULL
        ) as child:
            _, status, usage = os.wait4(child.pid, 0)
        if status:
            raise SystemExit(f"{' '.join(arguments)} failed on {path}")
        costs.append(Cost(time.perf_counter() - start, megabytes(usage.ru_maxrss)))
    return min(costs)


def measure(path: Path, *, long: bool) -> None:
    def prepare(hours: int) -> None:
        # Elsewhere, since a child's peak memory starts at its parent's.
        with ProcessPoolExecutor(1) as pool:
            pool.submit(write, path, hours).result()

    prepare(1)
    peer, program = PEERS[path.suffix[1:]]
    hour = cost(REPLAY, path, 3)
    met = hour.seconds < BUDGET_S and hour.megabytes < BUDGET_MB
    print(f"{path.name}: one hour is {path.stat().st_size / 1e6:.0f} MB")
    print(f"  read and replay     {hour}  budget {BUDGET_S} s, {BUDGET_MB} MB: {outcome(met)}")
    print(f"  read alone          {cost(READ, path, 2)}")
    print(f"  read by {peer:11} {cost(['-c', program], path, 2)}", flush=True)
    if long:
        prepare(10)
        ten = cost(REPLAY, path, 1)
        times = ten.seconds / hour.seconds
        verdict = f"budget {BUDGET_TEN_HOURS}: {outcome(times <= BUDGET_TEN_HOURS)}"
        print(f"  the same, ten hours {ten}  {times:.1f} times as long, {verdict}", flush=True)
    path.unlink()


def outcome(met: bool) -> str:
    return "met" if met else "MISSED"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="leave out the ten hours")
    quick = parser.parse_args().quick
    print(f"Reading: 12 synthetic channels at {RATE_HZ} Hz")
    with TemporaryDirectory() as folder:
        for suffix in PEERS:
            measure(Path(folder, f"drive.{suffix}"), long=not quick)


if __name__ == "__main__":
    main()
