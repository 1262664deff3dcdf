"""Time and peak memory to replay long recordings, and CAN logs beside python-can with cantools.

The recordings are synthetic. Each figure is of a new process, from its start to its end, with the
file in the page cache. Ten hours need up to 4 GB of disk.
"""

import argparse
import os
import subprocess
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import _logs
from _machine import megabytes

from brakeguard.model.vehicle import load_vehicle

MOST_GROWTH = 1.3
MOST_MB = 350
LEAST_TICKS_PER_S = 5e6
LEAST_CAN_GAIN = 5

HOUR_S = 3600
REPLAY = ["-m", "brakeguard", "replay", "--jobs", "1"]
READ_CAN = """
import sys, brakeguard
brakeguard.read_run(sys.argv[1], dbc=sys.argv[2], map=sys.argv[3])
"""

# The usual way: decode the frames that the database has, and keep each signal's samples.
READ_CAN_BY_PEERS = """
import collections, sys, can, cantools
messages = {each.frame_id: each for each in cantools.database.load_file(sys.argv[2]).messages}
samples = collections.defaultdict(list)
for frame in can.LogReader(sys.argv[1]):
    if message := messages.get(frame.arbitration_id):
        for name, value in message.decode(frame.data, decode_choices=False).items():
            samples[message.name, name].append((frame.timestamp, value))
"""


class Cost(NamedTuple):
    seconds: float
    processor_s: float
    megabytes: float


def write_following(path: Path, seconds: int) -> None:
    _logs.write_table(path, _logs.following(seconds))


def write_highway(path: Path, seconds: int) -> None:
    _logs.write_table(path, _logs.highway(seconds))


# The budget in ticks a second is for traffic. The others have a row or a frame for each tick.
TRAFFIC = "CSV, 8 objects at 20 Hz"
RECORDINGS: dict[str, tuple[str, Callable[[Path, int], None]]] = {
    TRAFFIC: ("csv", write_highway),
    "CSV, 12 channels at 500 Hz": ("csv", write_following),
    "MDF 4, the same": ("mf4", write_following),
    "Parquet, the same": ("parquet", write_following),
    f"candump, {_logs.FRAMES_PER_S} frames a second": ("log", _logs.write_can),
}


def elsewhere(work: Callable[[], None]) -> None:
    """In another process, since a child's peak memory starts at its parent's."""
    with ProcessPoolExecutor(1) as pool:
        pool.submit(work).result()


def cost(*arguments: str | Path, tries: int = 1) -> Cost:
    """That of the quickest try."""
    costs = []
    for _ in range(tries):
        start = time.perf_counter()
        quiet = subprocess.DEVNULL
        with subprocess.Popen([sys.executable, *arguments], stdout=quiet, stderr=quiet) as child:
            _, status, usage = os.wait4(child.pid, 0)
        if status:
            raise SystemExit(f"failed: python {' '.join(map(str, arguments))}")
        seconds, processor_s = time.perf_counter() - start, usage.ru_utime + usage.ru_stime
        costs.append(Cost(seconds, processor_s, megabytes(usage.ru_maxrss)))
    return min(costs)


def can_files(path: Path) -> tuple[Path, Path]:
    return path.with_suffix(".dbc"), path.with_suffix(".toml")


def replay_cost(suffix: str, write: Callable[[Path, int], None], hours: int) -> Cost:
    with TemporaryDirectory() as folder:
        path = Path(folder, f"drive.{suffix}")
        elsewhere(partial(write, path, hours * HOUR_S))
        dbc, map = can_files(path)
        options: list[str | Path] = ["--dbc", dbc, "--map", map] if dbc.exists() else []
        return cost(*REPLAY, path, *options, tries=2)


def long_logs(hours: int) -> None:
    ticks = hours * HOUR_S * 1000 / load_vehicle("car").tick_ms
    print(f"`brakeguard replay` on one hour and on {hours}, in {os.cpu_count()} processors")
    print(f"  budgets: {MOST_GROWTH} times the memory, {MOST_MB} MB; in traffic 5 million ticks/s")
    for title, (suffix, write) in RECORDINGS.items():
        short, long = (replay_cost(suffix, write, each) for each in (1, hours))
        growth, rate = long.megabytes / short.megabytes, ticks / long.seconds
        flat = outcome(growth <= MOST_GROWTH and long.megabytes < MOST_MB)
        quick = f": {outcome(rate >= LEAST_TICKS_PER_S)}" if title == TRAFFIC else ""
        print(
            f"  {title:30} {short.megabytes:4.0f} and {long.megabytes:3.0f} MB, "
            f"{growth:.2f} times: {flat:6}  {short.seconds:5.2f} and {long.seconds:5.2f} s "
            f"({long.processor_s:.1f} s of processor), "
            f"{rate / 1e6:4.1f} million ticks a second{quick}",
            flush=True,
        )


def can_logs(seconds: int) -> None:
    frames = seconds * _logs.FRAMES_PER_S
    print(f"Reading {frames:,} CAN frames; budget: {LEAST_CAN_GAIN} times as fast as the peers")
    for title, suffix in (("candump", "log"), ("ASC", "asc"), ("BLF", "blf")):
        with TemporaryDirectory() as folder:
            path = Path(folder, f"drive.{suffix}")
            elsewhere(partial(_logs.write_can, path, seconds))
            ours = cost("-c", READ_CAN, path, *can_files(path), tries=2)
            theirs = cost("-c", READ_CAN_BY_PEERS, path, *can_files(path))
        gain = theirs.seconds / ours.seconds
        print(
            f"  {title:8} read_run {ours.seconds:5.2f} s, python-can with cantools "
            f"{theirs.seconds:5.2f} s, {gain:4.1f} times "
            f"({theirs.processor_s / ours.processor_s:.1f} in processor time): "
            f"{outcome(gain >= LEAST_CAN_GAIN)}",
            flush=True,
        )


def start_up() -> None:
    example = Path(_logs.__file__).parents[1] / "host/brakeguard/examples"
    short = cost(*REPLAY, example / "simulated-stationary-car.csv.gz", tries=5)
    usage = cost("-m", "brakeguard", "--help", tries=5)
    print(f"Start-up: --help {usage.seconds:.2f} s, a short replay {short.seconds:.2f} s")


def outcome(met: bool) -> str:
    return "met" if met else "MISSED"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="two hours for ten, and fewer frames")
    quick = parser.parse_args().quick
    start_up()
    long_logs(2 if quick else 10)
    can_logs(HOUR_S // 4 if quick else HOUR_S)


if __name__ == "__main__":
    main()
