"""Spreading work over processes, with progress on standard error."""

import os
import signal
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from itertools import chain
from typing import TypeVar

from brakeguard.errors import RigError

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_QUIET_S = 2.0


def in_batches(
    work: Callable[[Sequence[Item]], Iterable[Outcome]], items: Sequence[Item], jobs: int
) -> Iterator[Outcome]:
    """Yields the outcomes of `work` in order. A batch lets one open target serve many items.

    With more than one job, `work` and the items must pickle. 0 jobs means one per processor.
    """
    jobs = min(jobs or os.cpu_count() or 1, len(items))
    if jobs <= 1:
        yield from work(items)
        return
    size = min(-(-len(items) // (4 * jobs)), 100)
    batches = [items[start : start + size] for start in range(0, len(items), size)]
    pool = ProcessPoolExecutor(jobs, initializer=_leave_interrupts_to_the_parent)
    try:
        yield from chain.from_iterable(pool.map(_listed, [work] * len(batches), batches))
    except BrokenProcessPool as error:
        raise RigError(
            "a worker process died, perhaps for lack of memory; try again with --jobs 1"
        ) from error
    finally:
        pool.shutdown(cancel_futures=True)


def with_progress(outcomes: Iterable[Outcome], total: int, label: str) -> Iterator[Outcome]:
    """Passes `outcomes` on. Once the work turns out long, counts them on standard error."""
    with progress() as show:
        for done, outcome in enumerate(outcomes, 1):
            if done < total:
                show(f"{label}: {done} of {total}")
            yield outcome


@contextmanager
def progress() -> Iterator[Callable[[str], None]]:
    """Yields a function that shows a line on standard error, once the work turns out long."""
    live = sys.stderr.isatty()
    due = time.monotonic() + _QUIET_S
    shown = False

    def show(line: str) -> None:
        nonlocal due, shown
        if time.monotonic() >= due:
            due, shown = time.monotonic() + (0.1 if live else 5 * _QUIET_S), True
            print(line, end="\x1b[K\r" if live else "\n", file=sys.stderr)

    try:
        yield show
    finally:
        if live and shown:
            print("\x1b[K", end="", file=sys.stderr, flush=True)


def _listed(
    work: Callable[[Sequence[Item]], Iterable[Outcome]], batch: Sequence[Item]
) -> list[Outcome]:
    return list(work(batch))


def _leave_interrupts_to_the_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
