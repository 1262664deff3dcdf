"""UN R131: emergency braking for M2, M3, N2 and N3. Paragraphs are those of editions 00 and 01."""

from dataclasses import dataclass, replace

from brakeguard.errors import InputError
from brakeguard.model.vehicle import Vehicle
from brakeguard.rules.limit import Limit
from brakeguard.rules.limits.impact import ImpactTable

EDITIONS = ("01", "00", "02")
CATEGORIES = ("M2", "M3", "N2", "N3")
LIGHT_UP_TO_KG = 8000.0

EMERGENCY_DEMAND_MPS2 = 4.0  # 2.10

# 6.4 and 6.5: the stationary and the moving target.
START_RANGE_M = 120.0
TEST_SPEED = Limit("6.4.1", "speed at the start", "km/h", 78, 82)
OFFSET = Limit("6.4.1", "offset from the target's centre line", "m", most=0.5)
WARNING_PHASE_KMH = 15.0  # 6.4.2.3, 6.5.2.3: or this share of the total, whichever is higher
WARNING_PHASE_SHARE = 0.3
BRAKING_TTC_S = 3.0  # 6.4.5, 6.5.4

# 6.6: failure detection.
FAILURE_SPEED_KMH = 15.0
FAILURE_LAMP_DELAY_S = 10.0

# 6.8: false reaction.
PARKED_GAP_M = 4.5
PASSING_DISTANCE_M = 60.0
PASSING_SPEED = Limit("6.8.2", "constant speed", "km/h", 48, 52)


@dataclass(frozen=True)
class Row:
    """A row of Annex 3: the warnings' leads, the speed to shed, and the moving target's speed."""

    first_modes: tuple[str, ...]
    first_lead_s: float
    second_lead_s: float
    speed_reduction_kmh: float
    target_speed: Limit


def _target_at(kmh: float) -> Limit:
    return Limit("6.5.1", "target's speed", "km/h", kmh - 2, kmh + 2)


BEFORE_S = 0.001  # "before braking": by any time that a recording can show
_HEAVY = {
    "00": Row(("acoustic", "haptic"), 1.4, 0.8, 10, _target_at(32)),
    "01": Row(("acoustic", "haptic"), 1.4, 0.8, 20, _target_at(12)),
}
_LIGHT = {"01": Row(("acoustic", "haptic", "optical"), 0.8, BEFORE_S, 10, _target_at(67))}


def row_for(vehicle: Vehicle, edition: str) -> Row | None:
    """The row of edition 00 or 01. None for a light vehicle in 00, whose row is in brackets.

    A light vehicle's maker may opt for the heavy row, or else declares the second warning's lead.
    """
    _require_scope(vehicle)
    light = vehicle.category in ("M2", "M3") or (
        vehicle.category == "N2" and vehicle.max_mass_kg <= LIGHT_UP_TO_KG
    )
    if not light or vehicle.brakes != "hydraulic" or vehicle.r131_row == "heavy":
        return _HEAVY.get(edition)
    if (row := _LIGHT.get(edition)) is None:
        return None
    return replace(row, second_lead_s=max(row.second_lead_s, vehicle.second_warning_s))


# Edition 02, from one scan. Its paragraph numbers are not known.
LOWEST_SPEED_KMH = 10.0
LOWEST_PEDESTRIAN_SPEED_KMH = 20.0
WARNING_LEAD_S = 0.8
OFFSET_02 = OFFSET.at_most(0.2)  # (?), as is its start at 4 s to collision
MOVING_TARGET = _target_at(20)  # (?)
OFF_TIMEOUT_S = 900.0

_AVOIDS_TO_70 = {35: 0, 40: 0, 50: 0, 60: 0, 70: 0, 80: 28, 90: 42, 100: 54}
_VEHICLE_TARGET = {
    "A": {35: 0, 40: 0, 50: 0, 60: 25, 70: 37, 80: 49, 90: 60, 100: 71},
    "B": _AVOIDS_TO_70,
    "C": {35: 0, 40: 15, 50: 28, 60: 40, 70: 50, 80: 61, 90: 71, 100: 82},
    "D": _AVOIDS_TO_70,
}
_PEDESTRIAN_A = {20: 0, 26: 0, 30: 11, 40: 24, 50: 35, 60: 46}
_PEDESTRIAN_B_C_D = {20: 0, 26: 13, 30: 18, 40: 29, 50: 39, 60: 49}


def column_for(vehicle: Vehicle) -> str:
    """The column of edition 02's tables, A to D."""
    _require_scope(vehicle)
    heavier = vehicle.category != "M2" and vehicle.max_mass_kg > LIGHT_UP_TO_KG
    if heavier or vehicle.category == "N3":
        return "D"
    if vehicle.derived_from_m1_n1 == "yes":
        return "A"
    return "C" if vehicle.brakes == "hydraulic" else "B"


def vehicle_table(vehicle: Vehicle) -> ImpactTable:
    """Edition 02, by relative speed. Column D has its last row for M3 only (?)."""
    column = column_for(vehicle)
    *rows, last = _VEHICLE_TARGET[column].items()
    return dict(rows if column == "D" and vehicle.category != "M3" else [*rows, last])


def pedestrian_table(vehicle: Vehicle) -> ImpactTable:
    """Edition 02, by own speed."""
    return _PEDESTRIAN_A if column_for(vehicle) == "A" else _PEDESTRIAN_B_C_D


def _require_scope(vehicle: Vehicle) -> None:
    if vehicle.category not in CATEGORIES:
        raise InputError(
            f"R131 has no limits for {vehicle.name}, which is {vehicle.category}; "
            f"give a vehicle of category {', '.join(CATEGORIES)}, such as --vehicle truck"
        )
