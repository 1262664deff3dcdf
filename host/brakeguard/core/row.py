"""One row of the run format, as `Ecu.step` is given it, in the core's units."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from brakeguard.core.fields import EXTRAS, IDS, INPUTS, OBJECTS, UNKNOWN, Field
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
    object_column(slot, field.signal.name): (slot, field)
    for slot in range(1, MAX_OBJECTS + 1)
    for field in OBJECTS
}
_OBJECT_COLUMNS |= {alias: _OBJECT_COLUMNS[column] for alias, column in ALIASES.items()}


class Row(NamedTuple):
    """The fields of bg_input_t to set, the objects in view if it is a report, and its counter."""

    inputs: dict[str, int]
    objects: list[list[int]] | None
    counter: float | None


def parse_row(columns: Mapping[str, Any]) -> Row:
    inputs = {}
    slots: dict[int, dict[str, int]] = {}
    counter = None
    for column, value in columns.items():
        if column in _OBJECT_COLUMNS:
            slot, field = _OBJECT_COLUMNS[column]
            given = slots.setdefault(slot, {})
            if field.name == "object_class" and isinstance(value, str):
                value = CLASS_WORDS.get(value.lower(), value)
            if _is_given(value):
                given[field.name] = _scaled(column, field, value)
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
    objects = [found for slot in sorted(slots) if (found := _in_view(slot, slots[slot]))]
    return Row(inputs, objects if slots else None, counter)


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
    return max(field.least, min(_scaled(field.signal.name, field, value), field.most))


def _in_view(slot: int, given: dict[str, int]) -> list[int] | None:
    if "range_mm" not in given:
        return None
    if "range_rate_mmps" not in given:
        raise InputError(f"object {slot} has a range, so it needs a range_rate_mps too")
    given["id"] = given.get("id", slot) % IDS
    values = [given.get(field.name, field.neutral) for field in OBJECTS]
    for field, value in zip(OBJECTS, values, strict=True):
        if not field.least <= value <= field.most and (value, field.neutral) != (UNKNOWN, UNKNOWN):
            return None
    return values


def _scaled(column: str, field: Field, value: Any) -> int:
    step = field.signal.step
    return round(round(_checked(column, field.signal, value) / step) * (step * field.scale))


def _checked(column: str, signal: Signal, value: Any) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{column} = {value!r}: not a number") from None
    if not signal.least <= number <= signal.most:
        raise InputError(f"{column} = {value}: must be from {signal.least:g} to {signal.most:g}")
    return number
