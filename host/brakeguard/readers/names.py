"""Recognising a channel by its name."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

from brakeguard.model.signals import ALIASES, SIGNALS, object_column
from brakeguard.readers import units

TIME = "time_s"

# The unit of every column that a file can have, the two that describe a saved run among them.
UNITS = {TIME: "s"} | {name: signal.unit for name, signal in SIGNALS.items()}
UNITS |= {"run_format": "", "simulated": ""}

# Names without their spaces and units. A leading minus marks a name with the opposite sign. Names
# that often mean something else (distance, pressure, temperature, force) are left to a map.
_COMMON = {
    TIME: "time t timestamp timestamps elapsed elapsedtime timeelapsed reltime relativetime "
    "datetime isotime utc utctime timeutc clock clocktime timeofday zeit zeitstempel uhrzeit temps "
    "tiempo tempo",
    "speed_kmh": "speed velocity vel v vx vehiclespeed vehspeed vehspd vehiclevelocity egospeed "
    "egovelocity vego vutspeed speedvut subjectspeed carspeed gpsspeed groundspeed forwardspeed "
    "forwardvelocity wheelbasedvehiclespeed geschwindigkeit fahrzeuggeschwindigkeit "
    "fahrgeschwindigkeit vitesse velocidad velocita",
    "decel_mps2": "decel deceleration vehicledecel vehicledeceleration longdecel longdeceleration "
    "longitudinaldecel longitudinaldeceleration verzogerung verzoegerung bremsverzogerung "
    "langsverzogerung -accel -acceleration -longacc -longaccel -longacceleration -lonacc -acclong "
    "-accellong -longitudinalacc -longitudinalaccel -longitudinalacceleration -ax "
    "-accelerationlongitudinal -vehicleacceleration -forwardacceleration "
    "-beschleunigung -langsbeschleunigung -laengsbeschleunigung",
    "yaw_rate_dps": "yawrate yawvelocity gierrate",
    "pedal_force_n": "pedalforce brakepedalforce pedalload pedaleffort pedalkraft bremspedalkraft",
    "pedal_travel_mm": "pedaltravel brakepedaltravel pedalstroke brakepedalstroke "
    "pedaldisplacement pedalweg bremspedalweg",
    "accelerator_pct": "accelerator acceleratorpedal acceleratorposition acceleratorpedalposition "
    "accelpedal gaspedal throttle fahrpedal",
    "steering_deg": "steering steeringangle steeringwheelangle steerangle lenkwinkel lenkradwinkel",
    "indicator": "turnindicator turnsignal blinker",
    "ignition": "ignitionon zundung",
    "brake_pressure_kpa": "brakepressure brakepress linepressure brakelinepressure "
    "mastercylinderpressure bremsdruck",
    "brake_temp_c": "braketemp braketemperature disctemp disctemperature bremstemperatur "
    "bremsentemperatur",
    "abs_active": "abs abson absflag abscycling absaktiv",
    "brake_demand_mps2": "brakedemand brakingdemand deceldemand decelerationdemand aebsdemand "
    "bremsanforderung",
    "boost_pressure_kpa": "boostpressure",
    "warning_acoustic": "acousticwarning audiblewarning warningaudible",
    "warning_haptic": "hapticwarning",
    "warning_optical": "opticalwarning visualwarning warningvisual",
}
_COMMON_OF_OBJECTS = {
    "range_m": "range gap spacegap targetrange rangetotarget distancetotarget targetdistance "
    "radarrange objectrange longitudinalrange abstand",
    "range_rate_mps": "rangerate relativespeed relativevelocity relspeed relvel targetrangerate "
    "relativgeschwindigkeit -closingspeed -closingvelocity",
    "lateral_m": "lateral lateraloffset lateraldistance lateralrange targetlateral querabstand "
    "querversatz",
    "lateral_rate_mps": "lateralrate",
}

# A sensor's own axis, which may or may not point ahead.
_AXES = ("a", "accx", "accelx", "accelerationx", "xacc", "xaccel", "xacceleration")

_BRACKETED = re.compile(r"([^\[({]*)[\[({](.*)[\])}]")
_BOUNDARY = re.compile(r"(?:[ _]in[ _]|[ _/,.:-])+|(?<=[a-z])(?=[A-Z%°])")
_NUMBERED = re.compile(r"(?:obj|object|target)(\d{1,3})(.+)")
_LONGEST_NAME = 100

# For names that are not known: what a sensor or its object may be called, and then its distance.
_SENSED = re.compile(
    r"radar|lidar|camera|objec?k?t|obj|target|tgt|obstacle|track|trk|lead|ahead|preced|front"
    r"|hindernis|ziel|vorder|cipv|^(acc|aeb|fcw|[lms]rr|gvt|pov)"
)
_DISTANCE = re.compile(r"dist|range|rng|gap|abstand|entfern|(pos|d|rel)x|x(pos|rel)|longpos|\dx$")
_VAGUE = ("distance", "dist", "dx", "distanz", "entfernung", "clearance")
_ALWAYS_SENSED = re.compile(
    r"headway|spacing|spacegap|^ivs\d|^drel$|^ttc|timetocollision|^range|radar|lidar|obj|obstacle"
)


@dataclass(frozen=True)
class Meaning:
    """The column that a name suggests, and the unit that the name gives, if any."""

    column: str
    unit: str = ""
    sign: int = 1
    own: bool = False  # it is the run format's own name
    tentative: bool = False  # it stands only if the speed bears it out


@lru_cache(maxsize=4096)
def meaning(name: str) -> Meaning | None:
    if len(name) > _LONGEST_NAME or name.startswith("_"):  # a VBOX's second source of a value
        return None
    base, unit = split_unit(name)
    for spelling in (name.strip(), base):
        column = spelling.casefold().replace(" ", "_")
        if (column := ALIASES.get(column, column)) in UNITS:
            return Meaning(column, UNITS[column], own=True)
    if squashed(base) in _AXES:
        return Meaning("decel_mps2", unit, -1, tentative=True)
    found = _common(squashed(base))
    if found is None or (unit and UNITS.get(found[0]) == "" and units.is_unit(unit)):
        return None
    return Meaning(found[0], unit, found[1])


def is_time(name: str) -> bool:
    return _COLUMNS.get(squashed(name)) == (TIME, 1)


def suggest_a_run(names: Iterable[str]) -> bool:
    return sum(meaning(name) is not None for name in names) >= 2


def suggests_an_object(name: str, *, surely: bool = False) -> bool:
    """Whether a name that is not known may be that of the distance to an object."""
    base, unit = split_unit(name)
    key = squashed(base)
    sensed, distance = bool(_SENSED.search(key)), bool(_DISTANCE.search(key))
    if surely:
        return sensed and distance and not re.search("lat|quer|y$|rate", key)
    in_metres = units.conversion(unit, "m") is not None
    return (sensed and (distance or in_metres)) or bool(_ALWAYS_SENSED.search(key)) or key in _VAGUE


@lru_cache(maxsize=4096)
def split_unit(name: str) -> tuple[str, str]:
    """Splits `Speed [mph]`, `Decel (g)`, `Weg in mm`, `v / km/h` and `speed_mph`."""
    name = name.strip()[:_LONGEST_NAME]
    if found := _BRACKETED.fullmatch(name):
        return found[1].strip(" _"), "" if units.is_blank(found[2]) else found[2].strip()
    for boundary in _BOUNDARY.finditer(name, 1):
        if units.is_unit(name[boundary.end() :]):
            return name[: boundary.start()], name[boundary.end() :]
    return name, ""


@lru_cache(maxsize=4096)
def squashed(name: str) -> str:
    """The name without its case, accents, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name).casefold()))


def _common(key: str) -> tuple[str, int] | None:
    if key in _COLUMNS:
        return _COLUMNS[key]
    numbered = _NUMBERED.fullmatch(key)
    number, rest = (int(numbered[1]), numbered[2]) if numbered else (1, key)
    if rest in _FIELDS or (numbered and rest in ("id", "class")):
        field, sign = _FIELDS.get(rest, (rest, 1))
        return object_column(number, field), sign
    return None


def _by_name(table: dict[str, str]) -> dict[str, tuple[str, int]]:
    return {
        name.lstrip("-"): (column, -1 if name.startswith("-") else 1)
        for column, names in table.items()
        for name in names.split()
    }


_COLUMNS = _by_name(_COMMON) | {squashed(it): (it, 1) for it, unit in UNITS.items() if not unit}
_FIELDS = _by_name(_COMMON_OF_OBJECTS)
