"""What text files and spreadsheets share: finding the header, and collecting the columns."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from brakeguard.model.run import Floats
from brakeguard.readers import cells, names, units
from brakeguard.readers.recording import Block, Blocks, Samples, Source, Unreadable, labelled

HEAD_ROWS = 1000  # the header is looked for in these

_BATCH_ROWS = 10_000
_MAX_WORDS = 1000  # in one column; more than that is free text, which no signal takes

_RACECHRONO = re.compile(r"RaceChrono|timestamp fragment_id")

# A line's number, and its cells.
Row = tuple[int, Sequence[str]]

# A column's numbers, and its words if it has any, as in Samples.
Cells = tuple[Floats, NDArray[np.int32] | None]


@dataclass(frozen=True)
class Header:
    """The columns of a table, the last line above its data, and whether a time may repeat."""

    sources: list[Source]
    last_line: int
    decimal: str = "."
    repeats: bool = False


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
    above = rows[at - 1][1]
    if len(above) >= _width(rows[at][1]) and _is_unit_of(above[0], rows[at][1][0]):
        nearby.append(at - 1)
    units_at = next((n for n in nearby if 0 <= n < len(rows) and _is_units(rows[n][1])), at)
    last = max(at, units_at)
    if at < units_at < len(rows) - 2 and not any(map(cells.is_value, rows[last + 1][1])):
        last += 1  # the devices that the channels come from
    data = [row for _, row in rows[last + 1 :]]
    if not data:
        raise Unreadable(f"no rows of data below the names in line {rows[at][0]}")
    sources = _sources(rows[at][1], rows[units_at][1] if units_at != at else [], data)
    decimal = cells.decimal_mark(cell for row in data[:: len(data) // 100 + 1] for cell in row)
    header = Header(sources, rows[last + 1][0] - 1, decimal)
    marks = " ".join(cell for _, row in rows[: at + 1] for cell in row)
    return _of_racechrono(header) if _RACECHRONO.search(marks) else header


def _of_racechrono(header: Header) -> Header:
    """It has a channel once for each device, the measured one first, and may repeat a row."""
    sources = [
        replace(source, name=re.sub(r" \*\w+$", "", source.name), rank=index)
        for index, source in enumerate(header.sources)
    ]
    return replace(header, sources=sources, repeats=True)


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


def _is_unit_of(unit: str, name: str) -> bool:
    meaning = names.meaning(name)
    target = names.UNITS.get(meaning.column) if meaning else None
    return bool(units.conversion(unit, target)) if target else units.is_unit(unit)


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
    """Turns one column's cells into samples. A word keeps its code from block to block."""

    def __init__(self, index: int, source: Source, decimal: str) -> None:
        self.index = index
        self.clock = cells.Clock() if source.clock else None
        self.parse: Callable[[str], float | None]
        self.parse = self.clock or partial(cells.number, decimal=decimal)
        self.labels: dict[str, int] = {}

    def cells(self, distinct: Sequence[str], picks: NDArray[np.int32]) -> Cells:
        """`distinct[pick]` for each pick, so that a repeated cell is parsed once."""
        numbers = list(map(self.parse, distinct))
        values = np.array([math.nan if n is None else n for n in numbers])[picks]
        if None not in numbers:
            return values, None
        codes = [
            self._code(cell) if value is None else -1
            for cell, value in zip(distinct, numbers, strict=True)
        ]
        return values, np.array(codes, np.int32)[picks]

    def _code(self, cell: str) -> int:
        word = cell.strip().strip("\0")
        if word not in self.labels and len(self.labels) >= _MAX_WORDS:
            word = "(free text)"
        return self.labels.setdefault(word, len(self.labels))


class Table:
    """Makes blocks of the wanted columns, from rows or from columns."""

    def __init__(
        self, header: Header, wanted: Sequence[Source], position_name: str = "line"
    ) -> None:
        indexes = {source: index for index, source in enumerate(header.sources)}
        self.columns = {each: Column(indexes[each], each, header.decimal) for each in wanted}
        self._width = len(header.sources)
        self._position_name = position_name

    def of_rows(self, rows: Iterable[Row]) -> Blocks:
        def cells_of(column: Column) -> Cells:
            seen: dict[str, int] = {}
            picks = [seen.setdefault(row[column.index], len(seen)) for _, row in batch]
            return column.cells(list(seen), np.array(picks, np.int32))

        checked = self._checked(rows)
        while batch := list(islice(checked, _BATCH_ROWS)):
            yield self.of_columns(np.array([line for line, _ in batch], np.float64), cells_of)

    def of_columns(self, lines: Floats, cells_of: Callable[[Column], Cells]) -> Block:
        block = {}
        for source, column in self.columns.items():
            values, words = cells_of(column)
            labels = () if words is None else tuple(column.labels)
            period_s = column.clock.period_s if column.clock else 0
            name = self._position_name
            block[source] = Samples(lines, values, lines, name, words, labels, period_s)
        return block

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
