"""The messages that a map has the board send: its [send.NAME] tables."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from brakeguard.buses.decoding import gated
from brakeguard.buses.signals import (
    RULES,
    Databases,
    Gate,
    Message,
    Refusal,
    Signal,
    require_keys,
    signal_of,
    whole_number,
)
from brakeguard.core.binding import lib
from brakeguard.errors import unknown
from brakeguard.readers import units
from brakeguard.spec.codec import WORD, Bits, Do, Place, Row, Sent
from brakeguard.spec.faults import SUPERVISION_MS

DEMAND = "brake_demand_mps2"

# Each column that may be sent: its word, its unit, and how many of the word's make one of that.
_SOURCES = {
    "speed_kmh": ("speed_mmps", "km/h", 1000 / 3.6),
    "yaw_rate_dps": ("yaw_rate_mdps", "deg/s", 1000),
    "steering_deg": ("steering_deg", "deg", 1),
    DEMAND: ("brake_demand_mmps2", "m/s2", 1000),
    "boost_pressure_kpa": ("boost_pressure_kpa", "kPa", 1),
}
_POSITIVE = 1, WORD.highest
# Each state of the ECU that may choose a value, as a word's interval. The last that holds wins.
_STATES = {
    "forward": ("speed_mmps", _POSITIVE),
    "reverse": ("speed_mmps", (WORD.lowest, -1)),
    "overridden": ("overridden", _POSITIVE),
    "warning": ("phase", (lib.BG_PHASE_WARNING, lib.BG_PHASE_WARNING)),
    "braking": ("phase", (lib.BG_PHASE_BRAKING, lib.BG_PHASE_HOLD)),
    "demanding": ("brake_demand_mmps2", _POSITIVE),
    "unavailable": ("aebs_enabled", (0, 0)),
    "off": ("aebs_off", _POSITIVE),
    "failed": ("faults", _POSITIVE),
}
_MOTION = {"speed_kmh", "yaw_rate_dps", "steering_deg", "forward", "reverse"}
# A message that depends on one of these could make a vehicle brake.
_BRAKING = {DEMAND, "boost_pressure_kpa", "warning", "braking", "demanding"}


@dataclass(frozen=True)
class Demand:
    """Where a frame has the brake demand: raw * factor + offset is in mm/s2."""

    signal: Signal
    factor: float
    offset: float

    def in_frame(self, data: bytes) -> int:
        bits = self.signal.bits
        number = int.from_bytes(data.ljust(8, b"\0"), bits.byte_order) >> bits.position
        raw = (number - bits.lowest) % (1 << bits.width) + bits.lowest
        # The raw value nearest to no demand is no demand.
        demand = raw * self.factor + self.offset
        return round(demand) if demand > abs(self.factor) / 2 else 0


@dataclass(frozen=True)
class Outgoing:
    message: Message
    rows: tuple[Row, ...]
    may_brake: bool
    tells_motion: bool  # and nothing else of the ECU
    demand: Demand | None

    def sent(self, key: int) -> Sent:
        message = self.message
        return Sent(message.name, key, message.length, message.period_ms or 0, self.rows)


def outgoing_of(databases: Databases, name: str, table: Mapping[str, Any]) -> Outgoing:
    where = f"send.{name}"
    require_keys(where, table, (*RULES, "bus", "sender", "status_only", "signals"))
    if not isinstance(settings := table.get("signals"), dict):
        raise Refusal(f"{where}: needs its signals, in [{where}.signals]")
    message = databases.message(name, str(table["bus"]), table)
    if (message.period_ms or 0) < SUPERVISION_MS:
        raise Refusal(f"{where}: needs a period_ms of {SUPERVISION_MS} or more")
    if "sender" in table:
        sender = whole_number(f"{where}.sender", table["sender"], 0, 0xFF)
        message = replace(message, id=message.id & ~0xFF | sender)

    # J1939 fills what is not sent with ones.
    halves = (Bits(Place.LITTLE, position) for position in (0, 32))
    rows = [Row(Do.SET, bits, factor=0, offset=-1) for bits in halves if message.is_j1939]
    used: set[str] = set()
    demand = None
    for signal_name, setting in settings.items():
        signal, key = signal_of(message, signal_name), f"{where}.signals.{signal_name}"
        if not signal.definition.scale:
            raise Refusal(f"{key}: its scale in the DBC file is 0")
        setting = {"source": setting} if isinstance(setting, str) else setting
        if not isinstance(setting, dict):
            rows.append(_constant(key, signal, setting))
        elif "source" in setting:
            word, factor, offset = _line(key, signal, setting)
            rows += _following(signal, word, factor, offset, bool(setting.get("magnitude")))
            used.add(setting["source"])
            if setting["source"] == DEMAND:
                demand = Demand(signal, 1 / factor, -offset / factor)
        else:
            rows += _chosen(key, signal, setting)
            used |= set(setting)
    if table.get("status_only") and used & _BRAKING & set(_SOURCES):
        raise Refusal(f"{where}: carries a brake demand, so it cannot be status_only")
    may_brake = bool(used & _BRAKING) and not table.get("status_only")
    tells_motion = bool(used & _MOTION) and used <= {*_MOTION, "otherwise"}
    return Outgoing(message, (*rows, *reversed(message.checks())), may_brake, tells_motion, demand)


def _raw_limits(signal: Signal) -> tuple[int, int]:
    """What the bits hold, within the DBC's range if it gives one."""
    definition, bits = signal.definition, signal.bits
    if definition.minimum is None or definition.maximum is None:
        return bits.lowest, bits.highest
    ends = (definition.minimum, definition.maximum)
    least, most = sorted(round((end - definition.offset) / definition.scale) for end in ends)
    return max(least, bits.lowest), min(most, bits.highest)


def _constant(key: str, signal: Signal, value: object) -> Row:
    if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
        raise Refusal(f"{key}: must be a number, a column's name or a table")
    raw = round((value - signal.definition.offset) / signal.definition.scale)
    if not signal.bits.lowest <= raw <= signal.bits.highest:
        raise Refusal(f"{key}: {value:g} does not fit {signal.label}")
    return Row(Do.SET, signal.bits, factor=0, offset=raw)


def _chosen(key: str, signal: Signal, values: Mapping[str, object]) -> Iterator[Row]:
    require_keys(key, values, ("source", "otherwise", *_STATES))
    yield _constant(key, signal, values.get("otherwise", signal.definition.offset))
    for state, (word, within) in _STATES.items():
        if state in values:
            row = replace(_constant(key, signal, values[state]), word=word, within=within)
            # A fault of brake assist alone is not the AEBS's failure.
            gates = [Gate(WORD, ((0, 0),))] if state == "failed" else []
            yield from gated(gates, [row], "aebs_enabled")


def _line(key: str, signal: Signal, setting: Mapping[str, Any]) -> tuple[str, float, float]:
    """The word, and the factor and the offset from it to the raw value."""
    require_keys(key, setting, ("source", "unit", "sign", "magnitude"))
    column, sign = str(setting["source"]), setting.get("sign", 1)
    if column not in _SOURCES:
        raise Refusal(f"{key}: {unknown('column to send', column, _SOURCES)}")
    if sign not in (1, -1):
        raise Refusal(f"{key}.sign: must be 1 or -1")
    word, unit, per_unit = _SOURCES[column]
    conversion = units.conversion(str(setting.get("unit", signal.unit)), unit)
    if conversion is None:
        raise Refusal(f'{key}: {signal.label} has no unit that fits {column}; add unit = "?"')
    scale, offset = signal.definition.scale, signal.definition.offset
    return word, sign / (per_unit * conversion.factor * scale), -offset / scale


def _following(
    signal: Signal, word: str, factor: float, offset: float, magnitude: bool
) -> Iterator[Row]:
    """A value that does not fit is sent as the nearest that does."""
    limits = _raw_limits(signal)
    at_low, at_high = limits if factor > 0 else limits[::-1]
    low = max(math.ceil((at_low - offset) / factor), WORD.lowest + 1)
    high = min(math.floor((at_high - offset) / factor), WORD.highest)
    row = Row(Do.SET, signal.bits, word, factor=0, offset=at_high)
    yield row
    if magnitude:
        yield replace(row, within=(-high, -max(low, 0)), factor=-factor, offset=offset)
    else:
        yield replace(row, within=(WORD.lowest, low - 1), offset=at_low)
    yield replace(
        row, within=(max(low, 0) if magnitude else low, high), factor=factor, offset=offset
    )
