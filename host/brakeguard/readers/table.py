"""What text files and spreadsheets share: finding the header, and collecting the columns."""

import math
from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from brakeguard.model.run import Floats
from brakeguard.readers import cells, names, units
from brakeguard.readers.limits import MAX_VALUES
from brakeguard.readers.recording import Loaded, Samples, Source, Unreadable, labelled

HEAD_ROWS = 1000  # the header is looked for in these

_BATCH_ROWS = 10_000
_MAX_WORDS = 1000  # in one column; more than that is free text, which no signal takes

# A line's number, and its cells.
Row = tuple[int, Sequence[str]]


@dataclass(frozen=True)
class Header:
    """The columns of a table, and the last line above its data."""

    sources: list[Source]
    last_line: int
    decimal: str = "."


def find_header(head: Sequence[Row]) -> Header:
    """Finds the row of names among titles and remarks, and the row of units beside it."""
    rows = [(line, [cell.strip() for cell in row]) for line, row in head if not is_empty(row)]
    if not rows:
        raise Unreadable("the file is empty")
    widths = sorted(_width(row) for _, row in rows[len(rows) // 2 :])
    typical = widths[len(widths) // 2]
    ranks = [_rank_as_names(row, typical) for _, row in rows]
    if not any(ranks):
        raise Unreadable("found no row of column names; is it a table of two columns or more?")
    at = ranks.index(max(ranks))
    # Units stand below the names, perhaps after a row of descriptions, or else just above them.
    nearby = [at + 1]
    if at + 1 < len(rows) and not any(map(cells.is_value, rows[at + 1][1])):
        nearby.append(at + 2)
    if len(rows[at - 1][1]) >= _width(rows[at][1]) and units.is_unit(rows[at - 1][1][0]):
        nearby.append(at - 1)
    units_at = next((n for n in nearby if 0 <= n < len(rows) and _is_units(rows[n][1])), at)
    last = max(at, units_at)
    data = [row for _, row in rows[last + 1 :]]
    if not data:
        raise Unreadable(f"no rows of data below the names in line {rows[at][0]}")
    sources = _sources(rows[at][1], rows[units_at][1] if units_at != at else [], data)
    decimal = cells.decimal_mark(cell for row in data[:: len(data) // 100 + 1] for cell in row)
    return Header(sources, rows[last + 1][0] - 1, decimal)


def is_empty(row: Sequence[str]) -> bool:
    return not any(map(str.strip, row))


def _width(row: Sequence[str]) -> int:
    return max((index + 1 for index, cell in enumerate(row) if cell.strip()), default=0)


def _rank_as_names(row: Sequence[str], typical_width: int) -> tuple[int, ...]:
    """Higher for a likelier row of names; empty for a row that cannot be one."""
    filled = list(filter(None, row))
    if len(filled) < 2 or all(map(cells.is_value, filled[:4])):
        return ()
    words = [cell for cell in filled if not cells.is_value(cell)]
    known = sum(names.meaning(word) is not None for word in words)
    if len(words) < len(filled) and known < 2:
        return ()
    return (known >= 2, _width(row) >= typical_width, known, not _is_units(row), len(filled))


def _is_units(row: Sequence[str]) -> bool:
    stated = [cell for cell in row if not units.is_blank(cell)]
    if any(map(cells.is_value, stated)):
        return False
    return any(units.is_unit(cell) and names.meaning(cell) is None for cell in stated)


def _sources(titles: list[str], stated: list[str], data: list[list[str]]) -> list[Source]:
    sources = []
    for index, title in enumerate(titles[: _width(titles)]):
        unit = stated[index].strip("[]() ") if index < len(stated) else ""
        start = [row[index] for row in data[:3] if index < len(row)]
        sources.append(
            Source(
                title.lstrip("#% " if index == 0 else "") or f"column {index + 1}",
                "" if units.is_blank(unit) else unit,
                clock=any(map(cells.is_clock, start)),
            )
        )
    return labelled(sources)


class Column:
    """Collects one column's cells, in buffers that grow in place."""

    def __init__(self, index: int, source: Source, decimal: str) -> None:
        self.index = index
        self.clock = cells.Clock() if source.clock else None
        self._parse: Callable[[str], float | None]
        self._parse = self.clock or partial(cells.number, decimal=decimal)
        self._values = array("d")
        self._words = array("i")
        self.labels: dict[str, int] = {}

    def add_numbers(self, values: Floats) -> None:
        self._values.frombytes(values.data.cast("B"))

    def add_cells(self, distinct: Sequence[str], picks: NDArray[np.int32]) -> None:
        """Adds `distinct[pick]` for each pick, so that a repeated cell is parsed once."""
        numbers = list(map(self._parse, distinct))
        if None in numbers:
            codes = [
                self._code(cell) if value is None else -1
                for cell, value in zip(distinct, numbers, strict=True)
            ]
            self._pad_words()
            self._words.frombytes(np.array(codes, np.int32)[picks].tobytes())
        self.add_numbers(np.array([math.nan if n is None else n for n in numbers])[picks])

    def samples(self, lines: Floats, position_name: str) -> Samples:
        values = np.frombuffer(self._values)
        if self.clock:
            values = cells.elapsed(values, self.clock.period_s)
        words = None
        if self.labels:
            self._pad_words()
            words = np.frombuffer(self._words, np.int32)
        return Samples(lines, values, words, tuple(self.labels), lines, position_name)

    def _code(self, cell: str) -> int:
        word = cell.strip().strip("\0")
        if word not in self.labels and len(self.labels) >= _MAX_WORDS:
            word = "(free text)"
        return self.labels.setdefault(word, len(self.labels))

    def _pad_words(self) -> None:
        self._words.extend(array("i", [-1]) * (len(self._values) - len(self._words)))


class Table:
    """Collects the wanted columns, row by row or a block at a time."""

    def __init__(
        self, header: Header, wanted: Sequence[Source], position_name: str = "line"
    ) -> None:
        indexes = {source: index for index, source in enumerate(header.sources)}
        self.columns = {each: Column(indexes[each], each, header.decimal) for each in wanted}
        self._width = len(header.sources)
        self._position_name = position_name
        self._lines = array("d")

    def add_rows(self, rows: Iterable[Row]) -> None:
        checked = self._checked(rows)
        while batch := list(islice(checked, _BATCH_ROWS)):
            self.add_lines(np.array([line for line, _ in batch], np.float64))
            for column in self.columns.values():
                seen: dict[str, int] = {}
                picks = [seen.setdefault(row[column.index], len(seen)) for _, row in batch]
                column.add_cells(list(seen), np.array(picks, np.int32))

    def add_lines(self, lines: Floats) -> None:
        self._lines.frombytes(lines.data.cast("B"))
        if len(self._lines) * len(self.columns) > MAX_VALUES:
            raise Unreadable(f"over the limit of {MAX_VALUES:,} values")

    def loaded(self) -> Loaded:
        if not self._lines:
            raise Unreadable("no rows of data")
        lines = np.frombuffer(self._lines)
        return {each: it.samples(lines, self._position_name) for each, it in self.columns.items()}

    def _checked(self, rows: Iterable[Row]) -> Iterator[Row]:
        for line, row in rows:
            if is_empty(row):
                continue
            if len(row) < self._width or not is_empty(row[self._width :]):
                raise Unreadable(
                    f"{self._position_name} {line}: {len(row)} cells, "
                    f"but the header names {self._width} columns"
                )
            yield line, row
