"""Units as people spell them, and their conversion to the units of the run format."""

import math
import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

# Time of day as one number, as a VBOX writes it. It is no multiple of a second.
HHMMSS = "hhmmss"

_G = 9.80665
_DEG = 180 / math.pi


class Conversion(NamedTuple):
    factor: float
    shift: float = 0.0


_LENGTHS = {
    "m meter meters metre metres": 1,
    "cm": 0.01,
    "mm": 0.001,
    "ft feet foot": 0.3048,
    "in inch inches": 0.0254,
    "yd": 0.9144,
}
_SPEEDS = {
    "ms mps ms1 msec mpsec meterps metersps metreps metresps": 1,
    "kmh kph kmph kmh1 kmhr kmstd": 1 / 3.6,
    "mph mih miph milesh milesph": 0.44704,
    "fts ftps fps ftsec": 0.3048,
    "kn kt kts knot knots": 1852 / 3600,
    "cms": 0.01,
    "mms": 0.001,
}

# For each unit of the run format: spellings as `_key` gives them, and their size in that unit.
_SIZES: dict[str, dict[str, float]] = {
    "s": {
        f"s sec secs second seconds sek sekunden unixtime {HHMMSS}": 1,
        "ms msec millis millisecond milliseconds": 1e-3,
        "us usec micros microsecond microseconds": 1e-6,
        "ns nsec nanoseconds": 1e-9,
        "min minutes": 60,
        "h hr hours": 3600,
        "d day days": 86400,
    },
    "m": _LENGTHS,
    "mm": {names: size * 1000 for names, size in _LENGTHS.items()},
    "m/s": _SPEEDS,
    "km/h": {names: size * 3.6 for names, size in _SPEEDS.items()},
    "m/s2": {"ms2 mps2 mss mpss msec2": 1, "g gs gn": _G, "mg": _G / 1000, "fts2 ftps2": 0.3048},
    "deg": {"deg degree degrees grad": 1, "rad radian radians": _DEG},
    "deg/s": {"degs dps degps degsec degreess degreesps grads": 1, "rads radps radsec": _DEG},
    "N": {"n newton newtons": 1, "dan": 10, "kn": 1000, "lbf lb lbs": 4.4482216, "kgf kg kp": _G},
    "kPa": {
        "kpa": 1,
        "pa": 0.001,
        "hpa mbar": 0.1,
        "bar barg": 100,
        "mpa": 1000,
        "psi psig": 6.894757,
    },
    "%": {"% pct percent prozent": 1},
    "degC": {"degc c celsius degreesc gradc": 1},
}
_CONVERSIONS = {
    target: {key: Conversion(size) for names, size in sizes.items() for key in names.split()}
    for target, sizes in _SIZES.items()
}
_CONVERSIONS["degC"] |= dict.fromkeys(("degf", "f", "fahrenheit"), Conversion(5 / 9, -160 / 9))
_CONVERSIONS["degC"] |= dict.fromkeys(("k", "kelvin"), Conversion(1, -273.15))
_KNOWN = frozenset().union(*_CONVERSIONS.values())


def conversion(unit: str, target: str) -> Conversion | None:
    """From `unit` to `target`, a unit of the run format; None if they measure different things."""
    if target == "s" and "/" in unit:  # m/s is not ms
        return None
    return _CONVERSIONS[target].get(_key(unit))


def is_unit(text: str) -> bool:
    return _key(text) in _KNOWN


def is_hhmmss(unit: str) -> bool:
    return _key(unit) == HHMMSS


def is_blank(text: str) -> bool:
    """Whether the text is one of the ways to write "no unit"."""
    return _key(text) in ("", "1", "none", "null", "na")


@lru_cache(maxsize=4096)
def _key(unit: str) -> str:
    text = unicodedata.normalize("NFKC", unit.replace("\N{MASCULINE ORDINAL INDICATOR}", "°"))
    text = text.casefold().replace("°", "deg").replace("\N{GREEK SMALL LETTER MU}", "u")
    text = re.sub(r"^(hhmmss)\.s+$", r"\1", text.strip("[]() "))
    text = re.sub(r"[ _]per[ _]s(ec(ond)?)?", "ps", re.sub(r"[ _]per[ _]h(our|r)?", "ph", text))
    return re.sub(r"[^\w%:]|_", "", text)
