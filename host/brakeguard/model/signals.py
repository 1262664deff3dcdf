"""The signal table: the name, unit, range and step of every column that a run can have."""

from dataclasses import dataclass, replace
from typing import Literal

MAX_OBJECTS = 8

# Positions are the core's BG_CLASS_ values.
OBJECT_CLASSES = ("unknown", "vehicle", "pedestrian", "bicycle")
_SYNONYMS = (
    "other unclassified",
    "car passengercar truck lorry van bus trailer motorcycle motorbike",
    "person adult child ped",
    "cyclist bicyclist bike",
)
CLASS_WORDS = {
    word: float(code)
    for code, name in enumerate(OBJECT_CLASSES)
    for word in (name, *_SYNONYMS[code].split())
}


@dataclass(frozen=True)
class Signal:
    """One column. `step` is the resolution at which it reaches, or leaves, a target.

    A `level` varies smoothly, and may be interpolated between samples. A `state` is held until the
    next sample. So is a `text`, whose values index its channel's labels.
    """

    name: str
    group: str
    unit: str
    least: float
    most: float
    step: float
    kind: Literal["level", "state", "text"]
    meaning: str


def _flag(name: str, group: str, meaning: str) -> Signal:
    return Signal(name, group, "", 0, 1, 1, "state", meaning)


_COUNT = 2**53

OBJECT_FIELDS = (
    Signal("range_m", "objects", "m", -2000, 2000, 0.01, "level", "bumper to object"),
    Signal("range_rate_mps", "objects", "m/s", -160, 160, 0.01, "level", "negative when closing"),
    Signal("lateral_m", "objects", "m", -2000, 2000, 0.01, "level", "its centre, left positive"),
    Signal("lateral_rate_mps", "objects", "m/s", -160, 160, 0.01, "level", "of lateral_m"),
    Signal("id", "objects", "", -_COUNT, _COUNT, 1, "state", "the sensor's name for the object"),
    Signal(
        "class", "objects", "", 0, 3, 1, "state", "0 unknown, 1 vehicle, 2 pedestrian, 3 bicycle"
    ),
)


def object_column(number: int, field: str) -> str:
    """The column of one of OBJECT_FIELDS for object 1 to 8."""
    return f"obj{number}_{field}"


_TABLE = (
    Signal("speed_kmh", "motion", "km/h", -400, 400, 0.01, "level", "negative in reverse"),
    Signal("decel_mps2", "motion", "m/s2", -30, 30, 0.01, "level", "positive when slowing"),
    Signal("yaw_rate_dps", "motion", "deg/s", -180, 180, 0.01, "level", "left positive"),
    Signal("road_grip", "motion", "", 0.1, 1.2, 0.01, "level", "the estimated peak friction"),
    Signal("pedal_force_n", "driver", "N", -50, 2000, 1, "level", "on the brake pedal"),
    Signal("pedal_travel_mm", "driver", "mm", -10, 250, 0.1, "level", "of the brake pedal"),
    Signal("accelerator_pct", "driver", "%", -5, 105, 1, "level", "accelerator position"),
    Signal("steering_deg", "driver", "deg", -1440, 1440, 1, "level", "steering wheel angle"),
    Signal("indicator", "driver", "", -1, 3, 1, "state", "0 when the indicator is off"),
    _flag("ignition", "driver", "1 when on"),
    _flag("aebs_button", "driver", "1 while the AEBS off button is pressed"),
    Signal("brake_pressure_kpa", "brakes", "kPa", -1000, 30000, 10, "level", "line pressure"),
    Signal("brake_temp_c", "brakes", "degC", -60, 1200, 1, "level", "brake temperature"),
    _flag("abs_active", "brakes", "1 while the ABS cycles"),
    *(
        replace(field, name=object_column(number, field.name))
        for number in range(1, MAX_OBJECTS + 1)
        for field in OBJECT_FIELDS
    ),
    Signal("sensor_frame", "objects", "", 0, _COUNT, 1, "state", "counts the sensor's reports"),
    Signal("fault", "faults", "", 0, _COUNT, 1, "text", "an injected fault; empty when healthy"),
    Signal("brake_demand_mps2", "outputs", "m/s2", 0, 30, 0.01, "state", "the AEBS's demand"),
    Signal("boost_pressure_kpa", "outputs", "kPa", 0, 30000, 10, "state", "added by brake assist"),
    _flag("bas_active", "outputs", "brake assist is boosting"),
    _flag("warning_acoustic", "outputs", "collision warning by sound"),
    _flag("warning_haptic", "outputs", "collision warning by touch"),
    _flag("warning_optical", "outputs", "collision warning by lamp"),
    _flag("failure_lamp", "outputs", "a function has failed or is unavailable"),
    _flag("off_lamp", "outputs", "the AEBS is switched off"),
    Signal("threat_range_m", "threat", "m", 0, 1000, 0.01, "state", "to the most urgent object"),
    Signal("threat_ttc_s", "threat", "s", 0, 100, 0.01, "state", "its time to collision"),
    Signal("needed_decel_mps2", "threat", "m/s2", 0, 100, 0.01, "state", "to keep clear of it"),
)

# Every column but time_s, in the order of a saved run.
SIGNALS = {signal.name: signal for signal in _TABLE}

OUTPUTS = tuple(signal.name for signal in _TABLE if signal.group == "outputs")

# The core's view of the threat: NaN when it has none. No digest or baseline holds these.
THREAT = tuple(signal.name for signal in _TABLE if signal.group == "threat")

# Short names for the columns of object 1.
ALIASES = {field.name: object_column(1, field.name) for field in OBJECT_FIELDS[:4]}
