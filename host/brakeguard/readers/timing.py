"""Giving loaded samples their times, and checking those."""

import math
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace

import numpy as np

from brakeguard.model.run import Floats
from brakeguard.readers import cells, units
from brakeguard.readers.limits import MAX_DURATION_S
from brakeguard.readers.mapfile import Entry
from brakeguard.readers.matching import Plan, stated_unit
from brakeguard.readers.names import TIME
from brakeguard.readers.recording import (
    Block,
    Blocks,
    Notes,
    Recording,
    Samples,
    Source,
    Unreadable,
    any_of,
    taken,
)
from brakeguard.readers.values import Evaluator
from brakeguard.readers.windows import MARGIN_S

# Later times are dates, in seconds since 1970. They count from the first sample, like other dates.
CALENDAR_S = 1e8

_FEWEST_TIMES = 10  # that show what kind of times they are
_LONGEST_GAP_S = 60
_COARSE_S = 0.25


def origin_of(first_s: float, notes: Notes, least_s: float = CALENDAR_S) -> float:
    """What a recording's time counts from: its first sample, if that has a calendar's time."""
    if not abs(first_s) > least_s:
        return 0.0
    notes.add(f"time counts from the first sample, at {first_s:.6f} s in the file")
    return first_s


class Timeline:
    """Loads sources with the run's times. `first_s` and `last_s` span what has been read so far."""

    def __init__(self, recording: Recording, plan: Plan, from_s: float = -math.inf) -> None:
        self._recording = recording
        self._plan = plan
        self._from_s = from_s
        self._origin_s = 0.0
        self._elapsed = cells.Elapsed()
        self.first_s = math.nan
        self.last_s = -math.inf

    def load(self, wanted: Sequence[Source]) -> list[Blocks]:
        if self._recording.is_table:
            clocks: dict[str, tuple[Entry, list[Source]]] = {}
            for source in wanted:
                entry = self._plan.clock_of(source)
                clocks.setdefault(entry.source, (entry, []))[1].append(source)
            groups = [self._table(entry, sources) for entry, sources in clocks.values()]
        else:
            groups = [
                self._rising(blocks, "") for blocks in self._recording.load(wanted, self._is_early)
            ]
        firsts = [next(blocks, {}) for blocks in groups]
        times = [each.time_s for block in firsts for each in block.values() if len(each.time_s)]
        self._start(min((float(each[0]) for each in times), default=0.0))
        return [self._placed([first], rest) for first, rest in zip(firsts, groups, strict=True)]

    def _start(self, first_s: float) -> None:
        least_s = (100 if TIME in self._plan.own else 1) * CALENDAR_S
        self._origin_s = origin_of(first_s, self._recording.notes, least_s)
        self.first_s = first_s - self._origin_s

    def _is_early(self, time_s: float) -> bool:
        started = not math.isnan(self.first_s)
        return started and time_s - self._origin_s < self._from_s - MARGIN_S

    def _placed(self, waiting: list[Block], rest: Blocks) -> Blocks:
        """The blocks with their times counted from the origin."""
        with closing(rest):
            while block := waiting.pop() if waiting else next(rest, None):
                bases = {id(each.time_s): each.time_s for each in block.values()}
                if self._origin_s:
                    bases = {key: np.round(it - self._origin_s, 6) for key, it in bases.items()}
                    block = {each: it.at(bases[id(it.time_s)]) for each, it in block.items()}
                self.last_s = max([self.last_s, *(it[-1] for it in bases.values() if len(it))])
                if not (duration_s := self.last_s - self.first_s) <= MAX_DURATION_S:
                    raise Unreadable(
                        f"its time spans {duration_s / 3600:.4g} hours, over the limit of "
                        f"{MAX_DURATION_S // 3600}; check the time's unit, and look for a jump"
                    )
                yield block

    def _table(self, entry: Entry, sources: Sequence[Source]) -> Blocks:
        """The sources of a table that have one time column."""
        column = _TimeColumn(entry, self._plan, cells.Elapsed(self._elapsed))
        wanted = list(dict.fromkeys([*self._plan.catalogue.of(entry), *sources]))
        [blocks] = self._recording.load(wanted, lambda cell: self._is_early(column.seconds(cell)))
        return self._rising(column.timed(blocks), column.where)

    def _rising(self, blocks: Blocks, where: str) -> Blocks:
        """Leaves out blocks with no samples."""
        latest_s: dict[Source, float] = {}
        with closing(blocks):
            for block in blocks:
                bases = {id(it.time_s): (each, it) for each, it in block.items() if len(it.time_s)}
                for source, samples in bases.values():
                    before_s = latest_s.get(source, -math.inf)
                    self._require_rising(samples, before_s, where or f"channel {source.label!r}")
                    latest_s[source] = samples.time_s[-1]
                if bases:
                    yield block

    def _require_rising(self, samples: Samples, before_s: float, where: str) -> None:
        time_s = samples.time_s
        earlier_s = np.append(before_s, time_s[:-1])
        rising = time_s >= earlier_s if self._recording.repeats else time_s > earlier_s
        if not rising.all():
            row = int(rising.argmin())
            before, now = earlier_s[row], time_s[row]
            how = "repeats" if now == before else f"runs backwards, from {before:.15g} s to"
            cause = why_not_times(time_s)
            trouble = f"time {how} {now:.15g} s" + (f"; {cause}" if cause else "")
            raise Unreadable(f"{samples.place(row)}, {where}: {trouble}")


class _TimeColumn:
    """Turns the cells of a table's time column into seconds."""

    def __init__(self, entry: Entry, plan: Plan, elapsed: cells.Elapsed) -> None:
        self._entry = entry
        self._catalogue = plan.catalogue
        self._source, *self._others = plan.catalogue.of(entry)
        self._hhmmss = not self._source.clock and units.is_hhmmss(
            entry.unit or stated_unit(self._source)
        )
        self._elapsed = elapsed
        self.where = f"column {self._source.label!r}"

    def seconds(self, cell: float) -> float:
        """The time of a row; NaN if it cannot be known without the rows before it."""
        if self._source.clock or self._hhmmss or self._others:
            return math.nan
        row = np.array([cell])
        return float(self._times({self._source: Samples(row, row, row, "")}).values[0])

    def timed(self, blocks: Blocks) -> Blocks:
        with closing(blocks):
            for block in blocks:
                times = self._times(block)
                timed = ~np.isnan(times.values)
                block = {each: it.at(times.values) for each, it in block.items()}
                yield block if timed.all() else self._without_untimed(block)

    def _times(self, block: Block) -> Samples:
        stated = block[self._source]
        if self._source.clock:
            elapsed_s = self._elapsed(stated.values, stated.period_s)
            block = block | {self._source: replace(stated, values=elapsed_s)}
        times = Evaluator(block, self._catalogue).samples(TIME, self._entry)
        if len(rows := np.flatnonzero(np.isinf(times.values))):
            cause = f"{times.values[rows[0]]} is not a finite number"
            raise Unreadable(f"{times.place(rows[0])}, {self.where}: {cause}")
        if self._hhmmss:
            return replace(times, values=self._elapsed(self._of_day(times), cells.DAY_S))
        if times.values is not stated.values:
            return replace(times, values=np.round(times.values, 9))
        return times

    def _of_day(self, times: Samples) -> Floats:
        hours, rest = np.divmod(times.values, 10_000)
        minutes, seconds = np.divmod(rest, 100)
        wrong = (hours < 0) | (hours > 24) | (minutes >= 60) | (seconds > 60)
        if len(rows := np.flatnonzero(wrong)):
            cause = f"{times.values[rows[0]]:.15g} is no time of day (HHMMSS.ss)"
            raise Unreadable(f"{times.place(rows[0])}, {self.where}: {cause}")
        return np.asarray(np.round(hours * 3600 + minutes * 60 + seconds, 6))

    def _without_untimed(self, block: Block) -> Block:
        untimed = np.isnan(any_of(block).time_s)
        for samples in block.values():
            if len(rows := np.flatnonzero(untimed & samples.filled())):
                raise Unreadable(f"{samples.place(rows[0])}, {self.where}: the row has no time")
        return taken(block, lambda _: ~untimed)


def are_gaps(time_s: Floats) -> bool:
    """Whether each "time" is the gap since the one before: small, and going nowhere."""
    if len(time_s) < _FEWEST_TIMES or not 0 <= time_s.min() <= time_s.max() < _LONGEST_GAP_S:
        return False
    if np.ptp(time_s[1:]) == 0:
        return bool(0 < time_s[1] < 1)
    early, late = np.array_split(time_s, 2)
    return bool(np.mean(np.diff(time_s) < 0) > 0.15 and np.median(late) <= early.max())


def are_coarse(time_s: Floats) -> bool:
    """Whether most samples share a time, and a step is too long to take the last for them all."""
    steps_s = np.diff(time_s)
    if len(time_s) < _FEWEST_TIMES or 2 * np.count_nonzero(steps_s == 0) < len(steps_s) - 1:
        return False
    return not steps_s.any() or bool(np.median(steps_s[steps_s != 0]) >= _COARSE_S)


def why_not_times(time_s: Floats) -> str:
    """What is wrong with times that don't rise, if it is a known mistake."""
    if are_gaps(time_s):
        return "these are the gaps between samples (delta or relative times), not their times"
    if are_coarse(time_s):
        whole = "whole seconds, " if np.all(np.diff(time_s).round(6) % 1 == 0) else ""
        return f"most samples have the same time as another: its resolution is {whole}too coarse"
    return ""
