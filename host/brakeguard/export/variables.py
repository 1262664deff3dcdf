"""The FMU's variables: the columns of a run, each with the field of the core behind it."""

from dataclasses import dataclass, replace
from typing import Literal

from brakeguard.core.fields import INPUTS, OBJECTS, Field
from brakeguard.model.signals import ALIASES, MAX_OBJECTS, SIGNALS, object_column

Role = Literal["signal", "object", "counter", "output"]

# What a figure of the threat reads while there is none. Many tools stop at a NaN.
NO_THREAT = -1

_FLAGS = ("bas_active", "warning_acoustic", "warning_haptic", "warning_optical")
_OUTPUTS = (
    Field(SIGNALS["brake_demand_mps2"], "brake_demand_mmps2", 1000),
    *(Field(SIGNALS[name], name) for name in ("boost_pressure_kpa", *_FLAGS)),
    Field(SIGNALS["failure_lamp"], "aebs_failed"),
    Field(SIGNALS["threat_range_m"], "threat_range_mm", 1000, neutral=NO_THREAT),
    Field(SIGNALS["threat_ttc_s"], "threat_ttc_ms", 1000, neutral=NO_THREAT),
    Field(SIGNALS["needed_decel_mps2"], "needed_decel_mmps2", 1000, neutral=NO_THREAT),
)


@dataclass(frozen=True)
class Variable:
    """`slot` counts the objects from 0."""

    name: str
    role: Role
    field: Field
    slot: int = 0


def variables() -> list[Variable]:
    """In the order of their value references. Of two names for one field, the later one counts."""
    objects = {
        name: Variable(name, "object", field, slot)
        for slot in range(MAX_OBJECTS)
        for field in OBJECTS
        for name in [object_column(slot + 1, field.signal.name)]
    }
    return [
        *(Variable(field.signal.name, "signal", field) for field in INPUTS),
        *(replace(objects[column], name=alias) for alias, column in ALIASES.items()),
        *objects.values(),
        Variable("sensor_frame", "counter", Field(SIGNALS["sensor_frame"], "sensor_frame")),
        *(Variable(field.signal.name, "output", field) for field in _OUTPUTS),
    ]
