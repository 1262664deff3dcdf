"""The fault table. The firmware, the bench and the docs all take it from here."""

from dataclasses import dataclass

from brakeguard.core.binding import lib
from brakeguard.errors import InputError, unknown
from brakeguard.model.vehicle import Vehicle

# The firmware's timing, in ms.
SUPERVISION_MS = 10
LAMP_CHECK_MS = 2000
HEAL_MS = 500
STUCK_MS = 500
VEHICLE_TIMEOUT_MS = 100
RADAR_TIMEOUT_MS: int = lib.BG_SENSOR_TIMEOUT_MS
BUTTON_STUCK_MS = 5000
CALIBRATION_CHECK_MS = 100
# A locked wheel reads zero too, so the vehicle counts as standing only after this long.
STANDSTILL_MS = 500
# R152 and R131 edition 02: the radar may take this much driving above this speed to get ready.
INITIALISING_MS = 15_000
INITIALISING_ABOVE_MMPS = 2778

BAS = "bas"
AEBS = "aebs"


@dataclass(frozen=True)
class Fault:
    """One row. Every fault lights the failure lamp, steadily, for as long as it is present.

    `detection_ms` is the longest time from the cause to the lamp, at any tick length. Of that, the
    symptom must last for `confirm_ms`. A `held` fault outlasts its symptom and a power cut, until
    the fault memory is cleared. One that `needs_demand` shows only while the AEBS brakes, in
    closed loop. The lost functions' outputs leave on their ramps.
    """

    name: str
    cause: str
    lost: tuple[str, ...]
    detection_ms: int
    confirm_ms: int
    reaction: str
    held: bool = False
    needs_demand: bool = False
    lamp: str = "failure lamp, steady"

    def applies_to(self, vehicle: Vehicle) -> bool:
        return self.concerns(fitted(vehicle))

    def concerns(self, functions: tuple[str, ...]) -> bool:
        """A fault that could only take out functions that are not fitted is not reported."""
        return not self.lost or any(function in functions for function in self.lost)


def fitted(vehicle: Vehicle) -> tuple[str, ...]:
    has = {BAS: vehicle.bas_category != "none", AEBS: vehicle.aebs == "on"}
    return tuple(function for function in has if has[function])


_NO_BOOST = "the boost ramps down"
_NO_DEMAND = "warnings end and the demand ramps down"
_NEITHER = "warnings end; the demand and the boost ramp down"


def _sensor(name: str, what: str, lost: tuple[str, ...], reaction: str) -> tuple[Fault, ...]:
    high = f"{what} reads over 95 % of the supply" + (", or out of range" if lost else "")
    still = f"{what} shows no noise at all for {STUCK_MS} ms"
    return (
        Fault(f"{name}_open", f"{what} reads under 5 % of the supply", lost, 50, 30, reaction),
        Fault(f"{name}_short", high, lost, 50, 30, reaction),
        Fault(f"{name}_stuck", still, lost, 550, 0, reaction),
    )


def _out_of_range(name: str, what: str, lost: tuple[str, ...], reaction: str) -> Fault:
    return Fault(f"{name}_out_of_range", f"{what} is out of range", lost, 150, 100, reaction)


def _radar(name: str, cause: str, detection_ms: int, confirm_ms: int) -> Fault:
    return Fault(f"radar_{name}", cause, (AEBS,), detection_ms, confirm_ms, _NO_DEMAND)


# A fault's position is its bit on CAN and its place in the fault memory: add new ones at the end.
_TABLE = (
    *_sensor("force", "the pedal force sensor", (BAS,), _NO_BOOST),
    *_sensor("travel", "a pedal travel channel", (BAS,), _NO_BOOST),
    Fault("travel_disagree", "the travel channels differ by over 5 mm", (BAS,), 50, 30, _NO_BOOST),
    *_sensor("pressure", "the brake pressure sensor", (), "both functions go on"),
    _radar("silent", f"no radar frame for {RADAR_TIMEOUT_MS} ms", 450, 0),
    _radar("frozen", "the radar repeats one report counter", 450, 0),
    _radar("corrupt", "radar reports have wrong checksums or missing frames", 450, 0),
    _radar("blind", "the radar says that it cannot see", 300, 50),
    _radar("failed", "the radar says that it has failed", 300, 50),
    Fault(
        "motion_lost",
        f"no new, valid motion message for {VEHICLE_TIMEOUT_MS} ms",
        (BAS, AEBS),
        150,
        0,
        _NEITHER,
    ),
    Fault(
        "controls_lost",
        f"no new, valid controls message for {VEHICLE_TIMEOUT_MS} ms",
        (AEBS,),
        150,
        0,
        _NO_DEMAND,
    ),
    Fault("bus_off", "the CAN controller is off the bus, or absent", (BAS, AEBS), 50, 20, _NEITHER),
    Fault(
        "brakes_unresponsive",
        "a demand of 2 m/s2 or more brings neither pressure nor deceleration",
        (AEBS,),
        650,
        600,
        f"{_NO_DEMAND}, until the fault memory is cleared",
        held=True,
        needs_demand=True,
    ),
    _out_of_range("input", "the speed", (BAS, AEBS), _NEITHER),
    Fault(
        "button_stuck",
        f"the off button is held for {BUTTON_STUCK_MS // 1000} s",
        (),
        5100,
        0,
        "the AEBS is switched back on",
    ),
    Fault("overrun", "ticks keep coming over half a period late", (BAS, AEBS), 200, 100, _NEITHER),
    Fault(
        "calibration_corrupt",
        "the calibration fails its CRC, or the core refuses it",
        (BAS, AEBS),
        150,
        0,
        _NEITHER,
    ),
    Fault(
        "exception",
        "an exception in the tick",
        (BAS, AEBS),
        10,
        0,
        f"{_NEITHER}, until the next ignition",
    ),
    _out_of_range("accelerator", "the accelerator", (AEBS,), _NO_DEMAND),
    _out_of_range("steering", "the steering angle", (AEBS,), _NO_DEMAND),
    _out_of_range("yaw_rate", "the yaw rate", (AEBS,), _NO_DEMAND),
    _out_of_range("decel", "the deceleration", (), "it is derived from the speed instead"),
    Fault("not_initialised", "the radar says that it is not ready", (AEBS,), 300, 50, _NO_DEMAND),
)

FAULTS = {fault.name: fault for fault in _TABLE}
BITS = {name: 1 << position for position, name in enumerate(FAULTS)}


def fault_named(name: str) -> Fault:
    if name not in FAULTS:
        raise InputError(unknown("fault", name, FAULTS))
    return FAULTS[name]


def faults_named(text: str) -> tuple[Fault, ...]:
    """Several faults strike together when their names are joined with a plus."""
    return tuple(fault_named(name.strip()) for name in text.split("+")) if text else ()


def names_in(bits: int) -> tuple[str, ...]:
    return tuple(name for name, bit in BITS.items() if bits & bit)
