"""Which field of a sample each column fills, and in what unit. Replays and `Ecu` share this."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from brakeguard.core.binding import ffi, lib
from brakeguard.model.signals import OBJECT_FIELDS, SIGNALS, Signal

UNKNOWN: int = lib.BG_UNKNOWN

IDS: int = lib.REPORT_IDS


@dataclass(frozen=True)
class Field:
    """A value in the column's unit is rounded to the signal's step, then multiplied by `scale`.

    `least` and `most` are in the field's unit. `neutral` stands in for a missing column, and
    `assumption` says so.
    """

    signal: Signal
    name: str
    scale: float = 1
    least: int = -(2**31)
    most: int = 2**31 - 1
    neutral: int = 0
    assumption: str = ""

    @cached_property
    def native(self) -> Any:
        """As a `report_field_t *`."""
        numbers = self.signal.step, self.scale, self.least, self.most, self.neutral
        return ffi.new("report_field_t *", numbers)


def _field(column: str, name: str, scale: float, assumption: str, **limits: int) -> Field:
    return Field(SIGNALS[column], name, scale, assumption=assumption, **limits)


# Fields of bg_input_t. A pedal's sensor may read a little past its ends.
INPUTS = (
    _field("speed_kmh", "speed_mmps", 1000 / 3.6, ""),
    _field("decel_mps2", "decel_mmps2", 1000, "deceleration from speed", neutral=UNKNOWN),
    _field("yaw_rate_dps", "yaw_rate_mdps", 1000, "straight road"),
    _field("pedal_force_n", "pedal_force_n", 1, "no force on the brake pedal", least=0),
    _field("pedal_travel_mm", "pedal_travel_um", 1000, "no brake pedal travel", least=0),
    _field("accelerator_pct", "accelerator_pct", 1, "accelerator released", least=0, most=100),
    _field("steering_deg", "steering_deg", 1, "steering centred"),
    _field("indicator", "indicator", 1, "indicator off"),
    _field("road_grip", "road_grip_pct", 100, ""),
)

# Fields of ecu_sample_t that only the firmware reads.
EXTRAS = (
    _field("brake_pressure_kpa", "brake_pressure_kpa", 1, "", least=0),
    _field("abs_active", "abs_active", 1, ""),
    _field("ignition", "ignition", 1, "ignition on", neutral=1),
    _field("aebs_button", "aebs_button", 1, ""),
)

_RANGE, _RATE, _LATERAL, _LATERAL_RATE, _ID, _CLASS = OBJECT_FIELDS

# Fields of bg_object_t, in its order. An object beyond the limits is out of the sensor's view.
OBJECTS = (
    Field(_RANGE, "range_mm", 1000, 0, lib.BG_MAX_RANGE_MM),
    Field(_RATE, "range_rate_mmps", 1000),
    Field(_LATERAL, "lateral_mm", 1000, -lib.BG_MAX_LATERAL_MM, lib.BG_MAX_LATERAL_MM),
    Field(
        _LATERAL_RATE,
        "lateral_rate_mmps",
        1000,
        -lib.BG_MAX_LATERAL_RATE_MMPS,
        lib.BG_MAX_LATERAL_RATE_MMPS,
        neutral=UNKNOWN,
    ),
    Field(_ID, "id"),
    Field(_CLASS, "object_class"),
)

# The fields of bg_input_t that are 1 for a healthy ECU that is switched on.
HEALTHY = (
    "bas_enabled",
    "aebs_enabled",
    "pedal_valid",
    "motion_valid",
    "controls_valid",
    "sensor_valid",
)


def start_sample(sample: Any, reports: Any, tick_ms: int) -> None:
    """Prepares a zeroed ecu_sample_t, and the report_state_t that will give it its objects."""
    for name in HEALTHY:
        setattr(sample.input, name, 1)
    for struct, fields in ((sample.input, INPUTS), (sample, EXTRAS)):
        for field in fields:
            setattr(struct, field.name, field.neutral)
    lib.report_init(reports, [field.native[0] for field in OBJECTS], tick_ms)
