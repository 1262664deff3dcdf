"""One row of the run format, as `Ecu.step` is given it, in the core's units."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from brakeguard.core.binding import lib
from brakeguard.core.fields import EXTRAS, INPUTS, OBJECTS, Field
from brakeguard.errors import InputError, unknown
from brakeguard.model.signals import (
    ALIASES,
    CLASS_WORDS,
    MAX_OBJECTS,
    SIGNALS,
    Signal,
    object_column,
)

_INPUTS = {field.signal.name: field for field in INPUTS}
_EXTRAS = {field.signal.name: field for field in EXTRAS}
_OBJECT_COLUMNS = {
    object_column(slot + 1, field.signal.name): (slot * len(OBJECTS) + place, field)
    for slot in range(MAX_OBJECTS)
    for place, field in enumerate(OBJECTS)
}
_OBJECT_COLUMNS |= {alias: _OBJECT_COLUMNS[column] for alias, column in ALIASES.items()}


class Row(NamedTuple):
    """The fields of bg_input_t to set, and what report_set_all and report_count are to get."""

    inputs: dict[str, int]
    cells: list[float]  # empty if the row says nothing of objects
    counter: float


def parse_row(columns: Mapping[str, Any]) -> Row:
    inputs = {}
    cells: list[float] = []
    counter = math.nan
    for column, value in columns.items():
        if column in _OBJECT_COLUMNS:
            index, field = _OBJECT_COLUMNS[column]
            cells = cells or [math.nan] * (MAX_OBJECTS * len(OBJECTS))
            if field.name == "object_class" and isinstance(value, str):
                value = CLASS_WORDS.get(value.lower(), value)
            if _is_given(value):
                cells[index] = _checked(column, field.signal, value)
        elif column not in SIGNALS:
            raise InputError(unknown("column", column, [*SIGNALS, *ALIASES]))
        elif value is None:
            continue
        elif column in _INPUTS:
            field = _INPUTS[column]
            is_unknown = column == "road_grip" and not _is_given(value)
            inputs[field.name] = field.neutral if is_unknown else _limited(field, value)
        elif column == "sensor_frame":
            counter = _checked(column, SIGNALS[column], value)
    ranges, rates = cells[0 :: len(OBJECTS)], cells[1 :: len(OBJECTS)]
    for slot, (range_m, rate_mps) in enumerate(zip(ranges, rates, strict=True), 1):
        if math.isnan(rate_mps) and not math.isnan(range_m):
            raise InputError(f"object {slot} has a range, so it needs a range_rate_mps too")
    return Row(inputs, cells, counter)


def parse_extras(columns: Mapping[str, Any]) -> dict[str, int]:
    """The fields of ecu_sample_t that only the firmware reads."""
    return {
        field.name: _limited(field, columns[column])
        for column, field in _EXTRAS.items()
        if _is_given(columns.get(column))
    }


def _is_given(value: object) -> bool:
    return value is not None and value == value  # NaN is no value either


def _limited(field: Field, value: Any) -> int:
    limited: int = lib.report_signal(field.native, _checked(field.signal.name, field.signal, value))
    return limited


def _checked(column: str, signal: Signal, value: Any) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{column} = {value!r}: not a number") from None
    if not signal.least <= number <= signal.most:
        raise InputError(f"{column} = {value}: must be from {signal.least:g} to {signal.most:g}")
    return number
