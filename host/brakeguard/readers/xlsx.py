"""Excel workbooks, through openpyxl."""

import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from datetime import datetime, time, timedelta
from functools import partial
from itertools import islice
from typing import Any

from brakeguard.errors import unknown
from brakeguard.readers import names, streams
from brakeguard.readers.limits import excess
from brakeguard.readers.recording import (
    Blocks,
    IsEarly,
    Recording,
    Request,
    Source,
    Unreadable,
    damage,
    listed,
    needing,
)
from brakeguard.readers.table import HEAD_ROWS, Header, Row, Table, find_header

_KIND = "xlsx workbook"
_LAST_ROW = 1 << 20  # Excel's own limit


@contextmanager
def open_recording(request: Request) -> Iterator[Recording]:
    with needing("openpyxl", "an xlsx workbook"):
        import openpyxl

    with streams.unpacked(request.path) as path, path.open("rb") as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and other trimmings
        with damage(_KIND):
            members = zipfile.ZipFile(file).infolist()
            if cause := excess(path.stat().st_size, sum(each.file_size for each in members)):
                raise Unreadable(cause)
            if not any(each.filename.startswith("xl/") for each in members):
                raise Unreadable(
                    "a zip archive, but no xlsx workbook; unpack it, or save it as CSV"
                )
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        with closing(book):
            sheet, header = _choose({each.title: each for each in book.worksheets}, request.sheet)
            load = partial(_load, sheet, header)
            yield Recording(f"xlsx, sheet {sheet.title!r}", header.sources, load, is_table=True)


def _choose(sheets: dict[str, Any], title: str) -> tuple[Any, Header]:
    """The sheet that the map names, or else the only one that holds a run."""
    if title and title not in sheets:
        raise Unreadable(unknown("sheet", title, sheets))
    headers = {}
    trouble = Unreadable("the workbook has no sheets")
    for name in [title] if title else sheets:
        try:
            headers[name] = find_header(list(islice(_rows(sheets[name]), HEAD_ROWS)))
        except Unreadable as error:
            trouble = Unreadable(f"sheet {name!r}: {error}")
    if not headers:
        raise trouble
    runs = [
        name
        for name, header in headers.items()
        if names.suggest_a_run(source.name for source in header.sources)
    ] or list(headers)
    if len(runs) > 1:
        raise Unreadable(
            f"the sheets {listed(runs)} hold tables; in a map, write: sheet = {runs[0]!r}"
        )
    return sheets[runs[0]], headers[runs[0]]


def _load(sheet: Any, header: Header, wanted: Sequence[Source], _: IsEarly) -> list[Blocks]:
    width = len(header.sources)  # remarks often stand to the right of a sheet's table
    rows = islice(_rows(sheet), header.last_line, None)
    even = ((line, [*row, *[""] * width][:width]) for line, row in rows)
    return [Table(header, wanted, "row").of_rows(even)]


def _rows(sheet: Any) -> Iterator[Row]:
    with damage(_KIND):
        sheet.reset_dimensions()  # some programs state a wrong size
        for line, row in enumerate(islice(sheet.iter_rows(values_only=True), _LAST_ROW), 1):
            yield line, [_text(cell) for cell in row]


def _text(cell: object) -> str:
    if isinstance(cell, timedelta):
        cell = datetime(2000, 1, 1) + cell
    if isinstance(cell, datetime | time):
        return cell.isoformat()
    return "" if cell is None else str(cell)
