"""The quick way through a block of CSV, by pyarrow, for blocks with nothing odd in them."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from brakeguard.model.run import Floats
from brakeguard.readers import streams
from brakeguard.readers.table import Column, Header


def parse(block: bytes, separator: str, header: Header, columns: Sequence[Column]) -> Any:
    """A pyarrow table with a row for each line of the block, or else None."""
    import pyarrow as pa
    import pyarrow.csv

    if separator == " " or not block.endswith(b"\n") or _has_remark(block):
        return None
    # Rows may end with a separator, and so with an empty cell that has no name.
    spare = block.count(separator.encode(), 0, block.find(b"\n")) == len(header.sources)
    titles = [str(index) for index in range(len(header.sources) + spare)]
    as_text = {str(column.index): pa.binary() for column in columns}
    as_numbers = {str(it.index): pa.float64() for it in columns if not (it.clock or it.labels)}
    lines = np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n"))
    for wanted in (as_text | as_numbers, as_text):
        types = wanted | ({titles[-1]: pa.null()} if spare else {})
        with suppress(pa.ArrowInvalid):
            table = pyarrow.csv.read_csv(
                pa.py_buffer(block),
                pyarrow.csv.ReadOptions(use_threads=False, column_names=titles),
                pyarrow.csv.ParseOptions(delimiter=separator),
                pyarrow.csv.ConvertOptions(
                    column_types=types,
                    include_columns=list(types),
                    null_values=[""],
                    decimal_point=header.decimal or ".",
                ),
            )
            return table if len(table) == lines else None
    return None


def add(table: Any, columns: Sequence[Column]) -> None:
    """Goes through the arrays' buffers, since their `to_numpy` would import pandas."""
    for column in columns:
        for chunk in filter(len, table[str(column.index)].chunks):
            if chunk.type == "double":
                column.add_numbers(_numbers(chunk))
                continue
            coded = chunk.dictionary_encode()
            picks = np.frombuffer(coded.indices.buffers()[1], np.int32, len(chunk))
            column.add_cells([_unquoted(cell) for cell in coded.dictionary.to_pylist()], picks)


def _numbers(chunk: Any) -> Floats:
    present, data = chunk.buffers()
    values = np.frombuffer(data, np.float64, len(chunk))
    if not chunk.null_count:
        return values
    bits = np.unpackbits(np.frombuffer(present, np.uint8), count=len(chunk), bitorder="little")
    return np.where(bits, values, np.nan)


def _unquoted(cell: bytes) -> str:
    """pyarrow leaves the quotes on a cell that has a space before them."""
    return streams.decode(cell).strip().strip('"')


def _has_remark(block: bytes) -> bool:
    # The search for one byte is quick, and spares most blocks the search for two.
    return any(
        mark[:1] in block and (block.startswith(mark) or b"\n" + mark in block)
        for mark in (b"# ", b"//")
    )
