"""What the regulations ask a maker to declare, worded from a vehicle's keys and calibration."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields

from brakeguard.model.vehicle import Vehicle
from brakeguard.report.markup import Html, bullets, join, table, tag, unbroken

Row = tuple[str, str, str]

_PANELS = 3
_ITEM = "R13-H Annex 1,"
_NOT_KEYS = ("name", "calibration", "model", "origins", "board", "maps", "dbc")


def declarations(vehicle: Vehicle) -> Html:
    return join((tag("h3", vehicle.name), declared(vehicle)))


def declared(vehicle: Vehicle) -> Html:
    """R13-H Annex 1, item 22, and R131 5.3.3 and 5.5.2."""
    items = (*_brake_assist(vehicle), *_emergency_braking(vehicle))
    rows = [(unbroken(paragraph), *rest) for paragraph, *rest in items]
    return table(("Paragraph", "Subject", "Declaration"), rows)


def calibration(vehicles: Sequence[Vehicle]) -> Html:
    """Every key of the vehicle files but the model's, with a column for each vehicle."""
    columns = [_keys(vehicle) for vehicle in vehicles]
    keys = dict.fromkeys(key for column in columns for key in column)
    rows = [(tag("code", key), *(str(column[key]) for column in columns)) for key in keys]
    head = ("Key", *(vehicle.name for vehicle in vehicles))
    if len(vehicles) != 1:
        return table(head, rows, right=range(1, len(head)))
    length = math.ceil(len(rows) / _PANELS)
    panels = (rows[start : start + length] for start in range(0, len(rows), length))
    return tag("div", *(table(head, panel, right=(1,)) for panel in panels), class_="panels")


def _keys(vehicle: Vehicle) -> dict[str, object]:
    own = [field.name for field in fields(vehicle) if field.name not in _NOT_KEYS]
    return {**{key: getattr(vehicle, key) for key in own}, **vehicle.calibration}


def _brake_assist(vehicle: Vehicle) -> Iterator[Row]:
    category = vehicle.bas_category
    yield f"{_ITEM} 22", "Brake assist", "Not fitted." if category == "none" else "Fitted."
    if category != "none":
        yield f"{_ITEM} 22.1", "Category", category.upper()
    if category == "a":
        yield f"{_ITEM} 22.1.1", "Force threshold", _force_threshold(vehicle)
    if category == "b":
        yield f"{_ITEM} 22.1.2", "Pedal speed", _pedal_speed(vehicle.calibration)
    if category == "c":
        yield f"{_ITEM} 22.1.3", "Criteria", _criteria(vehicle.calibration)


def _force_threshold(vehicle: Vehicle) -> str:
    by_pressure = vehicle.bas_by == "pressure"
    reached = (
        f"P_T = {vehicle.p_t_kpa:g} kPa" if by_pressure else f"a_T = {vehicle.a_t_mps2:g} m/s2"
    )
    cal = vehicle.calibration
    return (
        f"F_T = {vehicle.f_t_n:g} N, with {reached}. Above {kmh(cal['bas_min_speed_mmps'])}, "
        f"each further newton adds a boost of {cal['a_gain_kpa_per_n']} kPa."
    )


def _pedal_speed(cal: Mapping[str, int]) -> str:
    return (
        f"At least {cal['b_pedal_speed_mmps']} mm/s over {cal['bas_interval_ms']} ms, above "
        f"{kmh(cal['bas_min_speed_mmps'])}. The assist acts while the pedal force is at least "
        f"{cal['bas_release_n']} N."
    )


def _criteria(cal: Mapping[str, int]) -> Html:
    inputs = (
        f"The inputs are pedal speed over {cal['bas_interval_ms']} ms, pedal force, vehicle speed, "
        f"the accelerator and the collision warning. Above {kmh(cal['c_min_speed_mmps'])}, "
        "the assist starts on either of these:"
    )
    ways = (
        f"at least {cal['b_pedal_speed_mmps']} mm/s and {cal['c_force_n']} N, which is the pedal "
        "application for the tests;",
        f"at least {cal['c_cued_speed_mmps']} mm/s and {cal['c_cued_force_n']} N, during a "
        "collision warning or after a quick release of the accelerator.",
    )
    return join((inputs, bullets(ways), f"It ends below {cal['bas_release_n']} N."))


def _emergency_braking(vehicle: Vehicle) -> Iterator[Row]:
    if vehicle.aebs == "off":
        yield "R131 5.3.3, 5.5.2", "AEBS", "Not fitted."
    else:
        yield "R131 5.3.3", "Driver's interruptions", _interruptions(vehicle.calibration)
        yield "R131 5.5.2", "Warning sequence", _warning_sequence(vehicle.calibration)


def _interruptions(cal: Mapping[str, int]) -> Html:
    actions = (
        f"a kick-down, to {cal['kickdown_pct']} % of the accelerator or more;",
        "switching on the direction indicator;",
        f"turning the steering wheel by {cal['firm_steering_deg']} degrees in about half a second.",
    )
    opening = "Each of these ends a warning or an emergency braking, unless it was already held:"
    return join((opening, bullets(actions)))


def _warning_sequence(cal: Mapping[str, int]) -> Html:
    delays_ms = {mode: cal[f"{mode}_delay_ms"] for mode in ("acoustic", "haptic", "optical")}
    steps = [
        f"{mode}: " + (f"after {delay_ms / 1000:g} s" if delay_ms else "at once")
        for mode, delay_ms in sorted(delays_ms.items(), key=lambda entry: entry[1])
    ]
    opening = (
        f"The warning is timed to lead emergency braking by {cal['warning_lead_ms'] / 1000:g} s "
        "or more, where the threat shows that early. Its modes come on in this order:"
    )
    return join((opening, bullets(steps), "All three are on during emergency braking."))


def kmh(speed_mmps: int) -> str:
    return f"{speed_mmps * 0.0036:.1f} km/h"
