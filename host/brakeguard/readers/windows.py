"""Cutting a recording into windows, so that a long one is converted in bounded memory.

Where the cuts fall depends on the samples alone, and not on the blocks in which they arrive.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from brakeguard.model.run import Floats
from brakeguard.readers.recording import Block, Blocks, Notes, Rows, Samples, any_of, joined, taken

# A sample bears on nothing that is further from it than this, unless it is held.
MARGIN_S = 5.0

WINDOW_VALUES = 600_000
_CUT_STEP_S = 1.0


@dataclass(frozen=True)
class Window:
    """The samples from `start_s` up to `end_s`, which it owns, and a margin on either side.

    Before the margin it has each source's latest value, however old.
    """

    block: Block
    start_s: float
    end_s: float
    is_last: bool

    def owned(self, time_s: Floats) -> slice:
        return slice(*np.searchsorted(time_s, [self.start_s, self.end_s]))

    def count(self, notes: Notes, what: str, samples: Samples, which: NDArray[np.bool_]) -> None:
        """Counts samples in a note. Those of the margins are left to their own windows."""
        rows = self.owned(samples.time_s)
        if number := np.count_nonzero(which[rows]):
            notes.count(what, number, samples.place(rows.start + which[rows].argmax()))


class _Group:
    """The blocks of one group of sources that have been read, and are still needed."""

    def __init__(self, blocks: Blocks) -> None:
        self._blocks = blocks
        self.held: list[Block] = []
        self.reached_s = -math.inf
        self.ended = False

    def read(self, from_s: float, to_s: float) -> None:
        block = next(self._blocks, None)
        if block is not None:
            self.held.append(block)
            ends_s = [each.time_s[-1] for each in block.values() if len(each.time_s)]
            self.reached_s = max([self.reached_s, *ends_s])
            if self.reached_s < from_s - MARGIN_S:
                self.forget(from_s)
        self.ended = block is None or self.reached_s > to_s + MARGIN_S

    def up_to(self, end_s: float) -> Block:
        self.held = [joined(self.held)]
        return taken(
            self.held[0],
            lambda block: slice(np.searchsorted(any_of(block).time_s, end_s + MARGIN_S, "right")),
        )

    def forget(self, start_s: float) -> None:
        """Lets go of what a window from `start_s` has no use for."""
        self.held = [taken(joined(self.held), lambda block: _from(block, start_s - MARGIN_S))]


def windows(blocks: Sequence[Blocks], from_s: float, to_s: float) -> Iterator[Window]:
    """The windows that own the samples from `from_s` to `to_s`, both included."""
    groups = [_Group(each) for each in blocks]
    start_s, last_s = from_s, math.nextafter(to_s, math.inf)
    while True:
        while (end_s := _cut(groups, start_s, last_s)) is None:
            behind = min((it for it in groups if not it.ended), key=lambda it: it.reached_s)
            behind.read(from_s, to_s)
        holding = [group for group in groups if group.held]
        if start_s == from_s > -math.inf:
            for group in holding:
                group.forget(start_s)
        block = {each: it for group in holding for each, it in group.up_to(end_s).items()}
        if end_s < last_s:
            for group in holding:
                group.forget(end_s)
        yield Window(block, start_s, end_s, is_last=end_s == last_s)
        if end_s == last_s:
            return
        start_s = end_s
        del block


def _cut(groups: Sequence[_Group], start_s: float, last_s: float) -> float | None:
    """The first whole second that fills a window, or `last_s`. None until enough has been read."""
    going = [group.reached_s for group in groups if not group.ended]
    complete_s = min(going, default=max((it.reached_s for it in groups), default=-math.inf))
    held = [each.time_s for it in groups for block in it.held for each in block.values()]
    if sum(map(len, held)) >= WINDOW_VALUES and complete_s > -math.inf:
        first_s = max(start_s, min(times[0] for times in held if len(times)))
        cuts_s = _CUT_STEP_S * np.arange(
            first_s // _CUT_STEP_S + 1, (min(complete_s, last_s) - MARGIN_S) / _CUT_STEP_S
        )
        edges_s = np.append(start_s, cuts_s)
        distinct = {id(times): times for times in held}
        before = {key: np.searchsorted(times, edges_s) for key, times in distinct.items()}
        counts = np.sum([before[id(times)] for times in held], axis=0)
        if len(full := np.flatnonzero(counts - counts[0] >= WINDOW_VALUES)):
            return float(edges_s[full[0]])
    return None if going else last_s


def _from(block: Block, start_s: float) -> Rows:
    """The rows from a time on, the one before them, and each source's latest value before that."""
    time_s = any_of(block).time_s
    first = max(int(np.searchsorted(time_s, start_s)) - 1, 0)
    latest: set[int] = set()
    for samples in block.values():
        if first and np.isnan(samples.values[first]):
            latest.update(np.flatnonzero(samples.filled()[:first])[-1:].tolist())
    return np.append(np.array(sorted(latest), np.intp), np.arange(first, len(time_s)))
