"""The vehicle's signals: their rows, and the watch on each one's age."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from brakeguard.buses.decoding import Decoding, decoding_of, gated, when_shut
from brakeguard.buses.signals import Databases, Gate, Message, Refusal
from brakeguard.core.fields import EXTRAS, INPUTS
from brakeguard.readers.mapfile import Entry
from brakeguard.spec.codec import NEVER_MS, NO_WATCH, WORD, Do, Row, Watch
from brakeguard.spec.faults import BITS
from brakeguard.spec.words import FLAGS

ASSUMED_PERIOD_MS = 100

_PERIODS_MISSED = 3
_JITTER_MS = 100


@dataclass(frozen=True)
class Role:
    """The fault that a signal's loss is, its group in the core, and what it is needed for."""

    fault: str = ""
    group: str = ""
    without: str = ""


_AEBS_ONLY = "controls_lost", "controls"
ROLES = {
    "speed_kmh": Role("motion_lost", "motion"),
    "decel_mps2": Role(*_AEBS_ONLY, "the deceleration is derived from the speed"),
    "yaw_rate_dps": Role(*_AEBS_ONLY, "path prediction is off: the road is taken to be straight"),
    "accelerator_pct": Role(*_AEBS_ONLY, "override by kick-down is off"),
    "steering_deg": Role(*_AEBS_ONLY, "override by steering is off"),
    "indicator": Role(*_AEBS_ONLY, "override by the indicator is off"),
    "abs_active": Role(),
    "road_grip": Role(),
    "pedal_force_n": Role("force_open"),
    "pedal_travel_mm": Role("travel_open"),
    "brake_pressure_kpa": Role("pressure_open"),
}
# The board's analog sensors, by their columns, with the first word of their faults' names.
ANALOG = {"pedal_force_n": "force", "pedal_travel_mm": "travel", "brake_pressure_kpa": "pressure"}
FIELDS = {field.signal.name: field for field in (*INPUTS, *EXTRAS) if field.signal.name in ROLES}


def scalars_of(databases: Databases, entries: Mapping[str, Entry | None]) -> dict[str, Decoding]:
    return {
        column: decoding_of(databases, column, entry, column, FIELDS[column])
        for column in ROLES
        if (entry := entries.get(column))
    }


def timeout_ms(message: Message) -> int:
    if message.period_ms == 0:
        return NEVER_MS
    return _PERIODS_MISSED * (message.period_ms or ASSUMED_PERIOD_MS) + _JITTER_MS


def watch_of(column: str, decoding: Decoding) -> Watch:
    message, role, field = decoding.signal.message, ROLES[column], FIELDS[column]
    is_speed = column == "speed_kmh"
    if is_speed and message.period_ms == 0:
        raise Refusal(f"{column}: {message.name} must come regularly, so its period cannot be 0")
    optional = not is_speed and (decoding.optional or message.period_ms == 0)
    symptom = BITS[role.fault] if role.fault else 0
    return Watch(
        timeout_ms(message), symptom, role.group, field.name, field.neutral, optional, column
    )


def scalar_rows(
    scalars: Mapping[str, Decoding], first_watch: int
) -> Iterator[tuple[Message, list[Row]]]:
    """A validity flag that comes in another message waits in a word: 1 while it is valid."""
    flags = iter(FLAGS)
    for watch, (column, decoding) in enumerate(scalars.items(), first_watch):
        signal = decoding.signal
        rows = list(decoding.rows(Do.SET, FIELDS[column].name, watch, watch))
        if decoding.validity and decoding.is_validated_elsewhere:
            flag, gate = decoding.validity.signal, decoding.validity.gate
            if (word := next(flags, None)) is None:
                raise Refusal(f"{column}: {flag.label} is one validity flag too many")
            valid = Row(Do.SET, flag.bits, word, NO_WATCH, factor=0, offset=1)
            setting = [valid, *when_shut(gate, replace(valid, offset=0))]
            yield flag.message, gated(flag.multiplexers, setting)
            rows = gated([Gate(WORD, ((1, 1),))], rows, word)
        yield signal.message, gated((*signal.multiplexers, *decoding.gates), rows)
