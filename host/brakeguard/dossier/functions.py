"""Annex 4, 3.2: what the system does, its inputs and outputs, and its limits."""

from collections.abc import Iterable, Iterator

from brakeguard.core.binding import lib
from brakeguard.core.fields import EXTRAS, IDS, INPUTS, OBJECTS, Field
from brakeguard.model.signals import MAX_OBJECTS, OBJECT_FIELDS, OUTPUTS, SIGNALS
from brakeguard.model.vehicle import Vehicle
from brakeguard.report import words
from brakeguard.report.declarations import declared, kmh
from brakeguard.report.markup import Html, bullets, join, table, tag, unbroken
from brakeguard.spec import messages
from brakeguard.spec.faults import AEBS, BAS, RADAR_TIMEOUT_MS, VEHICLE_TIMEOUT_MS, fitted

_NAMES = {BAS: "brake assist", AEBS: "AEBS"}
_BOTH = (
    "The brakes apply whichever is more: the driver's pressure plus the boost, or the pressure "
    "that gives the demanded deceleration."
)
_CONTROL = {
    "brake_demand_mps2": f"through the brake controller, by CAN {messages.DEMAND.name}",
    "boost_pressure_kpa": "through the booster, by PWM",
}


def named(functions: Iterable[str]) -> str:
    return " and ".join(_NAMES[function] for function in functions) or "none"


def description(vehicle: Vehicle) -> Html:
    cal = vehicle.calibration
    texts = {
        BAS: "Brake assist tells an emergency from the brake pedal, and adds a boost to the "
        "driver's pressure so that the ABS can cycle. The boost ends when the driver eases off, or "
        "at standstill.",
        AEBS: "The AEBS tracks the radar's objects and picks those in the vehicle's path. It "
        f"warns, and then demands {cal['brake_demand_mmps2'] / 1000:g} m/s2 once keeping a gap of "
        f"{cal['stop_gap_mm'] / 1000:g} m would need {cal['brake_needed_mmps2'] / 1000:g} m/s2 and "
        f"contact is within {cal['brake_ttc_ms'] / 1000:g} s. It holds a stopped vehicle for "
        f"{cal['hold_ms'] / 1000:g} s, and then releases on a ramp. {_switching_off(vehicle)}",
    }
    paragraphs = [*(texts[function] for function in fitted(vehicle)), _BOTH]
    return join((*(tag("p", text) for text in paragraphs), declared(vehicle)))


def _switching_off(vehicle: Vehicle) -> str:
    presses = "one press" if vehicle.off_presses == 1 else "two presses"
    speed = f", at up to {vehicle.off_max_speed_kmh} km/h" if vehicle.off_max_speed_kmh else ""
    timeout = f", or after {vehicle.off_timeout_s} s" if vehicle.off_timeout_s else ""
    return (
        f"The driver switches it off with {presses} of a button{speed}. It comes back at the next "
        f"press or ignition{timeout}."
    )


def inputs() -> Html:
    head = ("Input", "Meaning", "Working range", "Step", "Arrives by")
    rows = [_input(field) for field in (*INPUTS, *EXTRAS, *OBJECTS)]
    note = f"The last {len(OBJECTS)} rows hold for each of up to {MAX_OBJECTS} objects."
    return join((table(head, rows, right=(2, 3)), tag("p", note)))


def _input(field: Field) -> tuple[str, ...]:
    """The range is the signal table's, as far as the core accepts it."""
    signal = field.signal
    core_most = getattr(lib, f"BG_MAX_{field.name.upper()}", field.most)
    least = max(signal.least, field.least / field.scale, -core_most / field.scale)
    most = min(signal.most, field.most / field.scale, core_most / field.scale)
    if field.name == "id":
        least, most = 0, IDS - 1
    name = f"objN_{signal.name}" if signal in OBJECT_FIELDS else signal.name
    step = words.number(signal.step, signal.unit)
    return _code(name), signal.meaning, _span(least, most, signal.unit), step, _carrier(field)


def _carrier(field: Field) -> str:
    for message in messages.RECEIVED:
        if any(each.word.removeprefix("radar1_") == field.name for each in message.fields):
            return unbroken(f"CAN {message.name.removesuffix('1')}")
    return unbroken("analog input" if field.signal.kind == "level" else "pin")


def outputs(vehicle: Vehicle) -> Html:
    cal = vehicle.calibration
    most = {
        "brake_demand_mps2": cal["brake_demand_mmps2"] / 1000 * (AEBS in fitted(vehicle)),
        "boost_pressure_kpa": cal["bas_boost_kpa"] if BAS in fitted(vehicle) else 0,
    }
    rows = [
        (
            _code(signal.name),
            signal.meaning,
            _span(signal.least, most.get(signal.name, signal.most), signal.unit),
            _CONTROL.get(signal.name, "direct, by pin"),
        )
        for signal in map(SIGNALS.__getitem__, OUTPUTS)
    ]
    return table(("Output", "Meaning", "Range of control", "Control"), rows, right=(2,))


def limits(vehicle: Vehicle) -> Html:
    return bullets(_limits(vehicle))


def _limits(vehicle: Vehicle) -> Iterator[str]:
    cal = vehicle.calibration
    yield (
        "The ignition is on, the vehicle moves forwards, and it has an ABS: the system does not "
        "limit wheel slip itself."
    )
    yield (
        f"Inputs are within their working ranges, and the vehicle's messages are at most "
        f"{VEHICLE_TIMEOUT_MS} ms old."
    )
    if BAS in fitted(vehicle):
        key = "c_min_speed_mmps" if vehicle.bas_category == "c" else "bas_min_speed_mmps"
        yield f"Brake assist starts only above {kmh(cal[key])}."
    if AEBS in fitted(vehicle):
        yield (
            f"The AEBS starts only above {kmh(cal['aebs_min_speed_mmps'])}. It is calibrated for a "
            f"width of {vehicle.width_m:g} m, a radar latency of {cal['sensor_latency_ms']} ms "
            f"and a brake delay of {cal['brake_delay_ms']} ms."
        )
        yield (
            f"The radar can see, and reports at least every {RADAR_TIMEOUT_MS} ms. An object "
            "counts once three reports agree on it."
        )
        yield (
            f"The road gives at least {cal['brake_needed_mmps2'] / 1000:g} m/s2. On a more "
            "slippery one, emergency braking comes too late to avoid the collision."
        )
        yield (
            "The path is an arc from the yaw rate, with no lane or map input. An object straight "
            "ahead, beside a bend not yet entered, can cause a warning. Oncoming traffic is "
            "ignored."
        )


def _span(least: float, most: float, unit: str) -> str:
    return f"{least:g} to {most:g} {unit}".rstrip()


def _code(name: str) -> Html:
    return unbroken(tag("code", name))
