"""What the regulations ask a maker to declare, worded from a vehicle's keys and calibration."""

from collections.abc import Iterator, Sequence
from dataclasses import fields

from brakeguard.report.markup import Html, join, table, tag
from brakeguard.vehicle import Vehicle

_NOT_KEYS = ("name", "calibration", "model", "origins")


def declarations(vehicle: Vehicle) -> Html:
    """R13-H Annex 1, item 22, and R131 5.3.3 and 5.5.2."""
    rows = [*_brake_assist(vehicle)]
    return join((tag("h3", vehicle.name), table(("Paragraph", "Subject", "Declaration"), rows)))


def calibration(vehicles: Sequence[Vehicle]) -> Html:
    """Every key of the vehicle files but the model's, with a column for each vehicle."""
    columns = [_keys(vehicle) for vehicle in vehicles]
    keys = dict.fromkeys(key for column in columns for key in column)
    rows = [(tag("code", key), *(str(column[key]) for column in columns)) for key in keys]
    head = ("Key", *(vehicle.name for vehicle in vehicles))
    return table(head, rows, right=range(1, len(head)))


def _keys(vehicle: Vehicle) -> dict[str, object]:
    declared = [field.name for field in fields(vehicle) if field.name not in _NOT_KEYS]
    return {**{key: getattr(vehicle, key) for key in declared}, **vehicle.calibration}


def _brake_assist(vehicle: Vehicle) -> Iterator[tuple[str, str, str]]:
    fitted = vehicle.bas_category != "none"
    yield "R13-H Annex 1, 22", "Brake assist", "Fitted." if fitted else "Not fitted."
    if fitted:
        yield "22.1", "Category", vehicle.bas_category.upper()
