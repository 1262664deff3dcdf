"""Parquet tables, through pyarrow."""

from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from functools import partial
from typing import Any

import numpy as np

from brakeguard.readers import arrow, cells, streams
from brakeguard.readers.limits import excess
from brakeguard.readers.recording import (
    Blocks,
    IsEarly,
    Recording,
    Request,
    Source,
    Unreadable,
    damage,
    labelled,
)
from brakeguard.readers.table import Cells, Column, Header, Table

_KIND = "Parquet file"
_BATCH_ROWS = 1 << 15
_BUFFER_BYTES = 1 << 20
_TICKS_PER_S = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}


@contextmanager
def open_recording(request: Request) -> Iterator[Recording]:
    import pyarrow.parquet

    with streams.unpacked(request.path) as path:
        with damage(_KIND):
            file = pyarrow.parquet.ParquetFile(path, buffer_size=_BUFFER_BYTES, pre_buffer=False)
        with closing(file):
            with damage(_KIND):
                groups = map(file.metadata.row_group, range(file.num_row_groups))
                if cause := excess(path.stat().st_size, sum(it.total_byte_size for it in groups)):
                    raise Unreadable(cause)
                head = next(file.iter_batches(3, use_threads=False), None)
                if head is None:
                    raise Unreadable("no rows of data")
                sources = labelled(list(map(_source, head.schema, head.columns)))
            header = Header(sources, 0)
            origins: dict[str, int] = {}

            def load(wanted: Sequence[Source], is_early: IsEarly) -> list[Blocks]:
                return [_blocks(file, Table(header, wanted, "row"), request, is_early, origins)]

            yield Recording("Parquet", sources, load, is_table=True)


def _source(field: Any, start: Any) -> Source:
    import pyarrow as pa

    stated = field.metadata or {}
    unit = streams.decode(stated.get(b"unit", stated.get(b"units", b"")))
    is_text = pa.types.is_string(field.type) or pa.types.is_large_string(field.type)
    clock = _has_ticks(field.type) or (
        is_text and any(cells.is_clock(cell or "") for cell in start.to_pylist())
    )
    return Source(field.name, unit, clock=clock)


def _has_ticks(kind: Any) -> bool:
    """Whether the type is a time stamp, a time of day or a duration."""
    return getattr(kind, "unit", None) in _TICKS_PER_S


def _blocks(
    file: Any, table: Table, request: Request, is_early: IsEarly, origins: dict[str, int]
) -> Blocks:
    names = {source: file.schema_arrow.names[it.index] for source, it in table.columns.items()}
    wanted = list(dict.fromkeys(names.values()))
    row = 1
    with damage(_KIND):
        for group in range(file.num_row_groups):
            if 0 < group < file.num_row_groups - 1 and is_early(_least(file, group + 1, wanted[0])):
                row += file.metadata.row_group(group).num_rows
                continue
            for batch in file.iter_batches(_BATCH_ROWS, [group], wanted, use_threads=False):
                request.progress("read", row / file.metadata.num_rows)
                arrays = {table.columns[each]: batch.column(name) for each, name in names.items()}
                rows = np.arange(row, row + len(batch), 1.0)
                row += len(batch)
                yield table.of_columns(rows, partial(_cells, arrays, origins))


def _least(file: Any, group: int, name: str) -> float:
    """The least number of a column in a row group, if the file states it; else NaN."""
    found = file.metadata.row_group(group)
    for column in map(found.column, range(found.num_columns)):
        if column.path_in_schema == name and column.is_stats_set:
            least = column.statistics.min
            return float(least) if isinstance(least, int | float) else np.nan
    return np.nan


def _cells(arrays: dict[Column, Any], origins: dict[str, int], column: Column) -> Cells:
    import pyarrow as pa
    import pyarrow.compute as pc

    array = arrays[column]
    if pa.types.is_dictionary(array.type):
        array = array.dictionary_decode()
    kind = array.type
    if _has_ticks(kind):  # counted from the first, since a double is too coarse for nanoseconds
        ticks = array.view(pa.int32() if kind.bit_width == 32 else pa.int64()).cast(pa.int64())
        origin = origins.setdefault(str(kind), pc.min(ticks).as_py() or 0)
        since = pc.subtract(ticks, origin).cast(pa.float64(), safe=False)
        return arrow.cells_of(since, column)[0] / _TICKS_PER_S[kind.unit], None
    if pa.types.is_nested(kind):
        return column.cells(["(array)"], np.zeros(len(array), np.int32))
    is_number = (
        pa.types.is_integer,
        pa.types.is_floating,
        pa.types.is_decimal,
        pa.types.is_boolean,
    )
    if any(test(kind) for test in is_number):
        return arrow.cells_of(array.cast(pa.float64(), safe=False), column)
    text = array.cast(pa.string()) if pa.types.is_date(kind) else array
    return arrow.cells_of(text.cast(pa.binary()).fill_null(b""), column)
