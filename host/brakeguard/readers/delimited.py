"""The project's own CSV format."""

import csv
import gzip
from pathlib import Path

import numpy as np

from brakeguard.errors import InputError
from brakeguard.run import Channel, Floats, Run
from brakeguard.runfile import OBJECT_COLUMNS, RUN_FORMAT
from brakeguard.signals import ALIASES, OBJECT_CLASSES, SIGNALS

_CLASSES = {word: str(code) for code, word in enumerate(OBJECT_CLASSES)}
_CLASSES |= {"car": "1", "truck": "1", "cyclist": "3"}


def read(path: Path) -> Run:
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt", encoding="utf-8-sig") as text:
        rows = list(csv.reader(text))
    if len(rows) < 2:
        raise InputError(f"{path}: no rows of data")
    header = [ALIASES.get(name, name) for name in rows[0]]
    if any(len(row) != len(header) for row in rows):
        raise InputError(f"{path}: the rows differ in length")
    cells = dict(zip(header, zip(*rows[1:], strict=True), strict=True))
    if "time_s" not in cells:
        raise InputError(f"{path}: no column time_s")

    def numbers(name: str) -> Floats:
        words = _CLASSES if name.endswith("_class") else {}
        values = np.empty(len(rows) - 1)
        for row, cell in enumerate(cells[name]):
            try:
                values[row] = float(words.get(cell, cell) or "nan")
            except ValueError:
                place = f"{path}: line {row + 2}, column {name}"
                raise InputError(f"{place}: {cell!r} is not a number") from None
        return values

    if "run_format" in cells and numbers("run_format")[0] > RUN_FORMAT:
        raise InputError(f"{path}: this release reads run formats up to {RUN_FORMAT}")
    time_s = numbers("time_s")
    if len(back := np.flatnonzero(~(np.diff(time_s) > 0))):
        raise InputError(f"{path}: line {back[0] + 3}, column time_s: time must rise")
    channels = {}
    for name in filter(cells.__contains__, SIGNALS):
        signal = SIGNALS[name]
        if signal.kind == "text":
            labels = ("", *sorted(set(cells[name]) - {""}))
            codes = np.array([labels.index(cell) for cell in cells[name]], dtype=np.float64)
            channels[name] = Channel(time_s, codes, labels)
            continue
        values = numbers(name)
        if len(bad := np.flatnonzero((values < signal.least) | (values > signal.most))):
            raise InputError(
                f"{path}: line {bad[0] + 2}, column {name}: {values[bad[0]]:g} is beyond "
                f"{signal.least:g} to {signal.most:g}"
            )
        kept = ~np.isnan(values)
        if name in OBJECT_COLUMNS or kept.all():
            channels[name] = Channel(time_s, values)
        elif kept.any():
            channels[name] = Channel(time_s[kept], values[kept])
    simulated = "simulated" in cells and numbers("simulated")[0] == 1
    left_out = [
        name for name in header if name not in {*SIGNALS, "time_s", "run_format", "simulated"}
    ]
    return Run(
        path.name.removesuffix(".gz").removesuffix(".csv"),
        channels,
        "simulated" if simulated else "recorded",
        notes=(f"left out: {', '.join(left_out)}",) if left_out else (),
    )
