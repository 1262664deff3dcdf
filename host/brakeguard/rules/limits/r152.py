"""UN R152: emergency braking for M1 and N1. The figures are those of edition 02."""

from typing import Literal

from brakeguard.errors import InputError
from brakeguard.model.vehicle import Vehicle
from brakeguard.rules.limit import Limit
from brakeguard.rules.limits.impact import ImpactTable

Target = Literal["car", "pedestrian", "bicycle"]

# Edition 01 is taken to be 02 without the bicycle (?). Edition 00 has other tables, not known here.
EDITIONS = ("02", "01", "00")
BICYCLE_EDITIONS = ("02",)
CATEGORIES = ("M1", "N1")

ADHESION = Limit("2.12", "mean fully developed deceleration d_m (2.18)", "m/s2", least=9)
D_M_SHARES = (0.8, 0.1)  # 2.18: v_b and v_e, of v0

EMERGENCY_DEMAND_MPS2 = 5.0
WARNING_LEAD_S = 0.8  # for a car; for the others the warning comes by the start of braking
OFFSET = Limit("5.2.1.4 (d)", "offset from the target's centre line", "m", most=0.2)
IMPACT_POINT = Limit("5.2.2.4 (e)", "expected point of impact, off centre", "m", most=0.2)
AIM_M = 0.1  # (?) how closely a test aims at the centre line

# The speed is relative for a car, and the vehicle's own for the others.
LOWEST_SPEED_KMH: dict[Target, float] = {"car": 10, "pedestrian": 20, "bicycle": 20}
MOVING_CAR_KMH = 20.0
# 5.2.2.4 (a) allows a pedestrian no more than 5 km/h. The other three bounds are unconfirmed (?).
CROSSING_SPEED: dict[Target, Limit] = {
    "pedestrian": Limit("5.2.2.4 (a)", "pedestrian's crossing speed", "km/h", 4.6, 5),
    "bicycle": Limit("procedure", "bicycle's crossing speed", "km/h", 14, 15),
}
CROSSING_ERROR_KMH = 0.1  # room for the measurement
PEDESTRIANS = Limit("5.2.2.4 (b)", "pedestrians at a time", most=1)
AT_RIGHT_ANGLES = Limit("procedure", "target's speed along the path", "km/h", -2, 2)

FAILURE_SPEED_KMH = 10.0  # (?)
FAILURE_LAMP_DELAY_S = 10.0  # (?)
OFF_ACTIONS = Limit("5.4", "deliberate actions to switch off", least=2)
OFF_SPEED = Limit("5.4", "speed when switched off", "km/h", most=10)

# Each scenario is driven twice, with one repeat if one run fails.
RUNS_PER_SCENARIO = 2
MOST_FAILED_PCT: dict[Target, float] = {"car": 10, "pedestrian": 10, "bicycle": 20}

# The false-reaction scenarios.
TURNING_LEAD_KMH = (40.0, 10.0)  # both at the first; the lead slows to the second
CURVE_RADIUS_M = 25.0
CURVE_SPEED_KMH = 30.0
LANE_CHANGE_KMH = 40.0  # (?)

# Speed -> highest impact speed at maximum mass, and at mass in running order.
_CAR_OR_PEDESTRIAN = {
    "M1": {
        35: (0, 0), 40: (0, 0), 42: (10, 0),
        45: (15, 15), 50: (25, 25), 55: (30, 30), 60: (35, 35),
    },
    "N1": {
        35: (0, 0), 38: (0, 0), 40: (10, 0), 42: (15, 0),
        45: (20, 15), 50: (30, 25), 55: (35, 30), 60: (40, 35),
    },
}  # fmt: skip
_BICYCLE = {
    "M1": {
        35: (0, 0), 38: (0, 0), 40: (10, 0),
        45: (25, 25), 50: (30, 30), 55: (35, 35), 60: (40, 40),
    },
    "N1": {
        35: (0, 0), 36: (0, 0), 38: (15, 0), 40: (25, 0),
        45: (30, 25), 50: (35, 30), 55: (40, 35), 60: (45, 40),
    },
}  # fmt: skip

# The listed test speeds, at maximum mass and at mass in running order.
_STATIONARY_SPEEDS = {"M1": ((20, 40, 60), (20, 42, 60)), "N1": ((20, 38, 60), (20, 42, 60))}
_LISTED_SPEEDS: dict[str, dict[str, tuple[tuple[int, ...], tuple[int, ...]]]] = {
    "r152-car-stationary": {**_STATIONARY_SPEEDS},
    "r152-car-moving": {"M1": ((30, 60), (30, 60)), "N1": ((30, 58), (30, 60))},
    "r152-pedestrian": {**_STATIONARY_SPEEDS},
    "r152-bicycle": {"M1": ((20, 38, 60), (20, 40, 60)), "N1": ((20, 36, 60), (20, 40, 60))},
}
_SPEED_TOLERANCE_KMH = 2


def impact_table(target: Target, vehicle: Vehicle) -> ImpactTable:
    """The column for the vehicle's category and load."""
    rows = (_BICYCLE if target == "bicycle" else _CAR_OR_PEDESTRIAN)[_category(vehicle)]
    return {speed: by_load[vehicle.load == "running"] for speed, by_load in rows.items()}


def listed_speeds(test: str, vehicle: Vehicle) -> tuple[Limit, ...]:
    """The own speeds at which `test` is driven: the lowest is +2/-0, and the others +0/-2."""
    lowest, *others = _LISTED_SPEEDS[test][_category(vehicle)][vehicle.load == "running"]
    speed = Limit("test speeds", "own speed", "km/h")
    return (
        speed.between(lowest, lowest + _SPEED_TOLERANCE_KMH),
        *(speed.between(listed - _SPEED_TOLERANCE_KMH, listed) for listed in others),
    )


def _category(vehicle: Vehicle) -> str:
    if vehicle.category not in CATEGORIES:
        raise InputError(
            f"R152 has no limits for {vehicle.name}, which is {vehicle.category}; "
            f"give a vehicle of category {' or '.join(CATEGORIES)}, such as --vehicle car"
        )
    return vehicle.category
