"""The units around the ECU, and the link to each. The table and the diagram both show these."""

from dataclasses import dataclass
from typing import Literal

from brakeguard.spec.messages import MESSAGES


@dataclass(frozen=True)
class Unit:
    """`signals` are names in the boards' pin tables, or the CAN messages that the unit sends."""

    name: str
    place: Literal["input", "output", "bus"]
    link: str
    signals: tuple[str, ...]
    function: str


def _node(name: str, function: str) -> Unit:
    sent = (each.name.rstrip("0123456789") for each in MESSAGES if each.sender == name)
    return Unit(name, "bus", "CAN", tuple(dict.fromkeys(sent)), function)


ECU = _node("ECU", "Reads and checks the inputs, decides, and drives the outputs.")
UNITS = (
    Unit("Pedal force sensor", "input", "analog", ("force",), "Measures the driver's effort."),
    Unit(
        "Pedal travel sensor",
        "input",
        "2 analog",
        ("travel_a", "travel_b"),
        "Measures the pedal's travel on two channels, one rising and one falling.",
    ),
    Unit("Pressure sensor", "input", "analog", ("pressure",), "Shows that the brakes respond."),
    Unit("Ignition", "input", "pin", ("ignition",), "Starts a cycle, and the lamp check."),
    Unit("Off button", "input", "pin", ("off_button",), "Switches the AEBS off and on."),
    Unit("Booster", "output", "PWM", ("boost",), "Adds the boost to the driver's pressure."),
    Unit(
        "Collision warning",
        "output",
        "3 pins",
        ("warning_lamp", "buzzer", "haptic"),
        "Warns by light, sound and touch. It does not use the brakes.",
    ),
    Unit("Failure lamp", "output", "pin", ("failure_lamp",), "Is lit while a fault is present."),
    Unit("Off lamp", "output", "pin", ("off_lamp",), "Is lit while the AEBS is switched off."),
    Unit("Assist LED", "output", "pin", ("assist_led",), "Shows brake assist, for bench work."),
    _node("Radar", "Reports the objects ahead, and its own blindness or failure."),
    _node(
        "Vehicle",
        "The brake controller with its ABS, and a gateway for the motion and the controls. It "
        "obeys the demand, and must take one that stops arriving as zero.",
    ),
)
