"""Checking the columns that a program gives to `Run.from_columns`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from brakeguard.errors import InputError, unknown
from brakeguard.model.run import Channel, Floats
from brakeguard.model.runfile import NULLABLE, is_fault_name
from brakeguard.model.signals import ALIASES, CLASS_WORDS, OBJECT_CLASSES, SIGNALS, Signal


def checked_channels(columns: Mapping[str, Any]) -> dict[str, Channel]:
    if "time_s" not in columns:
        raise InputError("no column time_s, which is needed")
    time_s = _times(columns["time_s"])
    given: dict[str, NDArray[Any]] = {}
    for name, cells in columns.items():
        column = ALIASES.get(name, name)
        if column in given:
            raise InputError(f"{column} is given twice, under two names")
        if column in SIGNALS:
            given[column] = _cells(name, cells, len(time_s))
        elif column != "time_s":
            raise InputError(unknown("column", name, [*SIGNALS, *ALIASES]))
    if not given:
        raise InputError("no column but time_s")
    values = {name: _checked(SIGNALS[name], given[name]) for name in given if name != "fault"}
    channels = {}
    for name, numbers in values.items():
        rows = ~np.isnan(numbers)
        if name.startswith("obj"):
            # An empty cell means no object, unless the counter shows that there was no report.
            ranges = values.get(name.partition("_")[0] + "_range_m", numbers)
            rows |= ~np.isnan(ranges) | ~np.isnan(values.get("sensor_frame", time_s))
        elif name in NULLABLE:
            rows |= True
        if not rows.any():
            raise InputError(f"{name} has no values")
        channels[name] = Channel(time_s if rows.all() else time_s[rows], numbers[rows])
    if "fault" in given:
        channels["fault"] = _faults(time_s, given["fault"])
    return channels


def impossible(signal: Signal, values: Floats) -> NDArray[np.bool_]:
    """Which values the column cannot hold. NaN is an empty cell, which any can."""
    wrong = (values < signal.least) | (values > signal.most)
    if _is_code(signal):
        wrong |= np.abs(values - np.rint(values)) > 0
    return wrong


def why_impossible(signal: Signal, value: float) -> str:
    span = f"{signal.least:g} to {signal.most:g} {signal.unit}".rstrip()
    if _is_code(signal):
        return f"{value:.10g} is not a whole number from {span}"
    return f"{value:.10g} is beyond the range of {signal.name}, {span}"


def _is_code(signal: Signal) -> bool:
    return signal.kind == "state" and signal.most - signal.least <= len(OBJECT_CLASSES)


def _times(cells: Any) -> Floats:
    if _array(cells).ndim != 1 or not len(cells):
        raise InputError("time_s must be a list of times, one a row")
    time_s = _numbers("time_s", _array(cells))
    if not np.isfinite(time_s).all():
        raise InputError(f"time_s[{np.isfinite(time_s).argmin()}] is not a time")
    if len(rows := np.flatnonzero(np.diff(time_s) <= 0) + 1):
        before, now = time_s[rows[0] - 1 : rows[0] + 1]
        raise InputError(f"time_s[{rows[0]}]: time must rise, but {now:.15g} follows {before:.15g}")
    return time_s


def _array(cells: Any) -> NDArray[Any]:
    """Numbers stay numbers, even beside words."""
    return np.asarray(cells, None if hasattr(cells, "dtype") else object)


def _cells(name: str, cells: Any, rows: int) -> NDArray[Any]:
    array = _array(cells)
    if array.shape not in ((), (rows,)):
        count = " by ".join(map(str, array.shape))
        raise InputError(f"{name} has {count} values, but time_s has {rows}")
    return np.broadcast_to(array, rows)


def _numbers(name: str, cells: NDArray[Any]) -> Floats:
    if cells.dtype.kind in "biuf":
        return cells.astype(np.float64)
    if cells.dtype.kind in "mM":
        raise InputError(f"{name} must be numbers, not dates or durations")
    words = CLASS_WORDS if name.endswith("_class") else {}
    numbers = np.empty(len(cells))
    for row, cell in enumerate(cells.tolist()):
        try:
            numbers[row] = np.nan if cell is None else float(words.get(str(cell).lower(), cell))
        except (TypeError, ValueError, OverflowError):
            choices = f" or one of {', '.join(OBJECT_CLASSES)}" if words else ""
            raise InputError(f"{name}[{row}]: {cell!r} is not a number{choices}") from None
    return numbers


def _checked(signal: Signal, cells: NDArray[Any]) -> Floats:
    values = _numbers(signal.name, cells)
    if len(rows := np.flatnonzero(impossible(signal, values))):
        raise InputError(f"{signal.name}[{rows[0]}]: {why_impossible(signal, values[rows[0]])}")
    return values


def _faults(time_s: Floats, cells: NDArray[Any]) -> Channel:
    names = [cell if cell and cell == cell else "" for cell in cells.tolist()]  # NaN is healthy
    for row, name in enumerate(names):
        if name and not (isinstance(name, str) and is_fault_name(name)):
            raise InputError(f"fault[{row}]: {name!r} is not the name of a fault")
    labels = tuple(sorted({"", *names}))
    return Channel(time_s, np.array([labels.index(name) for name in names], np.float64), labels)
