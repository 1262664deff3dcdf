"""CSV and TSV. pyarrow reads the regular blocks of a file, and the csv module reads the others."""

import csv
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from io import StringIO
from itertools import islice
from typing import Any

import numpy as np

from brakeguard.readers import cells, streams
from brakeguard.readers.recording import Loaded, Recording, Request, Source, Unreadable
from brakeguard.readers.table import HEAD_ROWS, Column, Header, Row, Table, find_header
from brakeguard.run import Floats

_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}
_HEAD_BYTES = 1 << 18
_REMARK = re.compile(r"#(?: |$)|//|```")
_ARROW_BLOCK_BYTES = 1 << 19


@contextmanager
def open_recording(request: Request) -> Iterator[Recording]:
    head = b""
    for block in streams.blocks(request.path, request.encoding, _HEAD_BYTES):
        head += block
        if len(head) > _HEAD_BYTES // 2 and head.count(b"\n") > 10:
            break
    if head.count(0) * 50 > len(head):
        raise Unreadable("not text, and not one of the binary formats MDF, BLF and xlsx")
    text = streams.decode(head)
    separator = _separator(text.split("\n")[:HEAD_ROWS])
    header = find_header(list(islice(_rows(text, 1, separator, strict=False), HEAD_ROWS)))
    if separator == "," and not header.decimal:
        header = replace(header, decimal=".")
    notes: list[str] = []
    kind = f"text with {_SEPARATORS[separator]}" + " and decimal commas" * (header.decimal == ",")
    load = partial(_load, request, header, separator, notes)
    yield Recording(kind, header.sources, load, notes, is_table=True)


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
            f"line {line}: a quote is out of place or never closed ({error})"
        ) from None


def _load(
    request: Request, header: Header, separator: str, notes: list[str], wanted: Sequence[Source]
) -> Loaded:
    table = Table(header, wanted)
    line = 1
    for block in streams.blocks(request.path, request.encoding):
        if line <= header.last_line:
            *above, block = block.split(b"\n", header.last_line - line + 1)
            line += len(above)
        if line <= header.last_line or not block:
            continue
        count = int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))
        if not _add_regular(table, header, block, separator, np.arange(line, line + count, 1.0)):
            parsed = _rows(streams.decode(block), line, separator, strict=True)
            rows = [(at, row) for at, row in parsed if row and not _REMARK.match(row[0])]
            if rows and not block.endswith(b"\n") and len(rows[-1][1]) < len(header.sources):
                notes.append(f"line {rows.pop()[0]}, the last, is cut short and was left out")
            table.add_rows(rows)
        line += count
    return table.loaded()


def _add_regular(table: Table, header: Header, block: bytes, separator: str, lines: Floats) -> bool:
    """Adds the block if each of its lines is one whole row; else adds nothing."""
    import pyarrow as pa
    import pyarrow.csv

    first = block[: block.find(b"\n")]
    if separator == " " or not block.endswith(b"\n") or _has_remark(block):
        return False
    # Rows may end with a separator, and so with an empty cell that has no name.
    spare = first.count(separator.encode()) == len(header.sources) and b'"' not in first
    titles = [str(index) for index in range(len(header.sources) + spare)]
    columns = {str(column.index): column for column in table.columns.values()}
    for numeric in (True, False):
        types = {
            title: pa.float64() if numeric and not (it.clock or it.labels) else pa.binary()
            for title, it in columns.items()
        } | ({titles[-1]: pa.null()} if spare else {})
        with suppress(pa.ArrowInvalid):
            parsed = pyarrow.csv.read_csv(
                pa.py_buffer(block),
                pyarrow.csv.ReadOptions(column_names=titles, block_size=_ARROW_BLOCK_BYTES),
                pyarrow.csv.ParseOptions(delimiter=separator),
                pyarrow.csv.ConvertOptions(
                    column_types=types,
                    include_columns=list(types),
                    null_values=[""],
                    decimal_point=header.decimal or ".",
                ),
            )
            if parsed.num_rows != len(lines):
                return False
            table.add_lines(lines)
            for title, column in columns.items():
                for chunk in parsed[title].chunks:
                    _add_chunk(column, chunk, numeric=types[title] == pa.float64())
            return True
    return False


def _add_chunk(column: Column, chunk: Any, *, numeric: bool) -> None:
    """Goes through the array's buffers, since its `to_numpy` would import pandas."""
    if not numeric:
        coded = chunk.dictionary_encode()
        picks = np.frombuffer(coded.indices.buffers()[1], np.int32, len(chunk))
        column.add_cells([_unquoted(cell) for cell in coded.dictionary.to_pylist()], picks)
        return
    present, data = chunk.buffers()
    values = np.frombuffer(data, np.float64, len(chunk))
    if chunk.null_count:
        bits = np.unpackbits(np.frombuffer(present, np.uint8), count=len(chunk), bitorder="little")
        values = np.where(bits, values, np.nan)
    column.add_numbers(values)


def _unquoted(cell: bytes) -> str:
    """pyarrow leaves the quotes on a cell that has a space before them."""
    return streams.decode(cell).strip().strip('"')


def _has_remark(block: bytes) -> bool:
    # The search for one byte is quick, and spares most blocks the search for two.
    return any(
        mark[:1] in block and (block.startswith(mark) or b"\n" + mark in block)
        for mark in (b"# ", b"//")
    )
