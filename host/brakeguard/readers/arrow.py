"""The quick way through a block of CSV, by pyarrow, for blocks with nothing odd in them."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from brakeguard.model.run import Floats
from brakeguard.readers import streams
from brakeguard.readers.table import Cells, Column, Header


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
    lines = streams.count_lines(block)
    for wanted in (as_text | as_numbers, as_text):
        types = wanted | ({titles[-1]: pa.null()} if spare else {})
        with suppress(pa.ArrowInvalid):
            table = pyarrow.csv.read_csv(
                pa.py_buffer(block),
                pyarrow.csv.ReadOptions(
                    use_threads=False, block_size=len(block) + 1, column_names=titles
                ),
                pyarrow.csv.ParseOptions(delimiter=separator),
                pyarrow.csv.ConvertOptions(
                    column_types=types,
                    include_columns=list(types),
                    null_values=[""],
                    decimal_point=header.decimal or ".",
                ),
            )
            return table.combine_chunks() if len(table) == lines else None
    return None


def cells_of(array: Any, column: Column) -> Cells:
    """Of doubles, or of text with no nulls. It goes through buffers: `to_numpy` imports pandas."""
    if array.type == "double":
        return _numbers(array), None
    coded = array.dictionary_encode()
    picks = np.frombuffer(coded.indices.buffers()[1], np.int32, len(array))
    return column.cells([_unquoted(cell) for cell in coded.dictionary.to_pylist()], picks)


def _numbers(array: Any) -> Floats:
    present, data = array.buffers()
    end = array.offset + len(array)
    values = np.frombuffer(data, np.float64, end)
    if array.null_count:
        bits = np.unpackbits(np.frombuffer(present, np.uint8), count=end, bitorder="little")
        values = np.where(bits, values, np.nan)
    return values[array.offset :]


def _unquoted(cell: bytes) -> str:
    """pyarrow leaves the quotes on a cell that has a space before them."""
    return streams.decode(cell).strip().strip('"')


def _has_remark(block: bytes) -> bool:
    # The search for one byte is quick, and spares most blocks the search for two.
    return any(
        mark[:1] in block and (block.startswith(mark) or b"\n" + mark in block)
        for mark in (b"# ", b"//")
    )
