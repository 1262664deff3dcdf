"""CSV and TSV. pyarrow reads the regular blocks of a file, and the csv module reads the others."""

import csv
import re
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from io import StringIO
from itertools import islice
from typing import Any

import numpy as np

from brakeguard.readers import arrow, cells, streams
from brakeguard.readers.recording import (
    Blocks,
    IsEarly,
    Notes,
    Recording,
    Request,
    Source,
    Unreadable,
)
from brakeguard.readers.table import HEAD_ROWS, Cells, Column, Header, Row, Table, find_header

_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}
_HEAD_BYTES = 1 << 18
_REMARK = re.compile(r"#(?: |$)|//|```")
# The header ends before so many lines of plain numbers with fractions, and no more is looked at.
_NUMBERS_ONLY = re.compile(r"\n(?:(?=[^.\n]*\.)[-\d.,;\t]+\n){12}")
_THREADS = 3


@contextmanager
def open_recording(request: Request) -> Iterator[Recording]:
    head = b""
    for block in streams.blocks(request, _HEAD_BYTES):
        head += block
        if len(head) > _HEAD_BYTES // 2 and head.count(b"\n") > 10:
            break
    if head.count(0) * 50 > len(head):
        raise Unreadable("not text, and not one of the binary formats MDF, BLF, Parquet and xlsx")
    text = streams.decode(head)
    if numbers := _NUMBERS_ONLY.search(text):
        text = text[: numbers.end()]
    separator = _separator(text.split("\n")[:HEAD_ROWS])
    header = find_header(list(islice(_rows(text, 1, separator, strict=False), HEAD_ROWS)))
    if separator == "," and not header.decimal:
        header = replace(header, decimal=".")
    notes = Notes()
    kind = f"text with {_SEPARATORS[separator]}"
    if header.decimal == ",":
        kind += " and decimal commas"

    def load(wanted: Sequence[Source], is_early: IsEarly) -> list[Blocks]:
        return [_load(request, header, separator, notes, Table(header, wanted), is_early)]

    yield Recording(kind, header.sources, load, notes, is_table=True, repeats=header.repeats)


def _separator(lines: Sequence[str]) -> str:
    """The one that leaves the most of the last lines as values."""
    filled = [line[:2000] for line in lines if any(map(str.isalnum, line))]
    sample = filled[len(filled) // 2 :][-20:]

    def merit(separator: str) -> tuple[bool, float]:
        rows = [_cells(line, separator) for line in sample]
        words = sum(len(cell) for row in rows for cell in row if not cells.is_value(cell))
        named = any(
            len(_cells(line, separator)) > 1 for line in filled if re.search("[A-Za-z]", line)
        )
        return named and 2 * sum(len(row) > 1 for row in rows) > len(rows), -words

    # Spaces also stand within cells, so they separate only where nothing else does.
    best = max(",;\t|", key=merit)
    return " " if not merit(best)[0] and merit(" ")[0] else best


def _cells(line: str, separator: str) -> list[str]:
    return next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True), [])


def _rows(text: str, first_line: int, separator: str, *, strict: bool) -> Iterator[Row]:
    lines = (line.lstrip(" ") for line in StringIO(text))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)
    line = first_line
    try:
        for row in reader:
            yield line, row
            line = first_line + reader.line_num
    except csv.Error as error:
        raise Unreadable(
            f"line {line}: not valid CSV; is a quote never closed? ({error})"
        ) from None


def _load(
    request: Request, header: Header, separator: str, notes: Notes, table: Table, is_early: IsEarly
) -> Blocks:
    columns = list(table.columns.values())

    def starts_early(block: bytes) -> bool:
        row = _cells(streams.decode(block[: block.find(b"\n")]), separator)
        if len(row) < len(header.sources) or columns[0].clock:
            return False
        time = columns[0].parse(row[columns[0].index])
        return time is not None and is_early(time)

    blocks = streams.without_early(
        _data_blocks(request, header), header.last_line + 1, starts_early
    )
    parse = partial(arrow.parse, separator=separator, header=header, columns=columns)
    for line, block, parsed in _ahead(parse, blocks):
        if parsed is not None:
            lines = np.arange(line, line + len(parsed), 1.0)
            yield table.of_columns(lines, partial(_parsed_cells, parsed))
            continue
        found = _rows(streams.decode(block).rstrip("\n"), line, separator, strict=True)
        rows = [(at, row) for at, row in found if row and not _REMARK.match(row[0])]
        if rows and not block.endswith(b"\n") and len(rows[-1][1]) < len(header.sources):
            notes.add(f"line {rows.pop()[0]}, the last, is cut short and was left out")
        yield from table.of_rows(rows)


def _parsed_cells(parsed: Any, column: Column) -> Cells:
    return arrow.cells_of(parsed[str(column.index)].chunk(0), column)


def _data_blocks(request: Request, header: Header) -> Iterator[bytes]:
    lines_above = header.last_line
    for block in streams.blocks(request):
        *above, rest = block.split(b"\n", lines_above)
        lines_above -= len(above)
        if rest and not lines_above:
            yield rest


def _ahead(
    work: Callable[[bytes], Any], blocks: Iterator[tuple[int, bytes]]
) -> Iterator[tuple[int, bytes, Any]]:
    """Each block with its outcome, while threads are at work on the next few."""
    with ThreadPoolExecutor(_THREADS) as pool:
        started = ((line, block, pool.submit(work, block)) for line, block in blocks)
        waiting = deque(islice(started, _THREADS))
        while waiting:
            waiting.extend(islice(started, 1))
            line, block, outcome = waiting.popleft()
            yield line, block, outcome.result()
