"""Vehicle files: what the maker declares, the core's calibration and the model's parameters."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

from brakeguard.errors import InputError, unknown
from brakeguard.model.tomlfile import read_toml

FORMAT = 1
BUILT_IN = ("car", "van", "truck", "light-truck")

_FOLDER = Path(__file__).parents[1] / "vehicles"
_TABLES = ("declared", "firmware", "board", "calibration", "model")
_CHOICES = {
    "category": ("M1", "M2", "M3", "N1", "N2", "N3"),
    "brakes": ("hydraulic", "air"),
    "load": ("max", "running"),
    "bas_category": ("a", "b", "c", "none"),
    "bas_by": ("deceleration", "pressure"),
    "aebs": ("on", "off"),
    "cruise_control": ("off", "on", "adaptive"),
    "derived_from_m1_n1": ("yes", "no"),
    "r131_row": ("own", "heavy"),
}
_BOUNDS = {
    "max_mass_kg": (1, 100_000),
    "running_mass_kg": (1, 100_000),
    "width_m": (0.3, 3),
    "f_t_n": (20, 1000),
    "a_t_mps2": (0.1, 15),
    "p_t_kpa": (10, 20_000),
    "f_abs_n": (20, 2000),
    "a_abs_mps2": (1, 15),
    "second_warning_s": (0, 5),
    "tick_ms": (1, 10),
    "off_presses": (1, 2),
    "off_max_speed_kmh": (0, 400),
    "off_timeout_s": (0, 86_400),
    "can_bitrate": (0, 1_000_000),
    "can2_bitrate": (0, 1_000_000),
    "can_crystal_mhz": (1, 25),
    "force_zero_pct": (6, 50),
    "force_span_n": (200, 20_000),
    "travel_zero_pct": (6, 50),
    "travel_span_mm": (50, 2000),
    "pressure_zero_pct": (6, 50),
    "pressure_span_kpa": (500, 200_000),
}


@dataclass(frozen=True)
class Vehicle:
    """The keys of a vehicle file; vehicles/car.toml explains each.

    `calibration` is keyed by the fields of bg_calibration_t, and is validated by the core.
    `origins` says where each key was set, for messages.
    """

    name: str
    category: str
    brakes: str
    derived_from_m1_n1: str
    max_mass_kg: float
    running_mass_kg: float
    width_m: float
    load: str
    bas_category: str
    bas_by: str
    f_t_n: float
    a_t_mps2: float
    p_t_kpa: float
    f_abs_n: float
    a_abs_mps2: float
    aebs: str
    cruise_control: str
    tick_ms: int
    off_presses: int
    off_max_speed_kmh: int
    off_timeout_s: int
    calibration: Mapping[str, int]
    model: Mapping[str, float]
    origins: Mapping[str, str]
    board: Mapping[str, float] = field(default_factory=dict)
    r131_row: str = "own"
    second_warning_s: float = 0.0
    # No keys, but --map and --dbc: in a simulation, the frames that its sensors and brakes speak.
    maps: tuple[str, ...] = ()
    dbc: tuple[str, ...] = ()


def load_vehicle(
    source: str | PathLike[str] = "car", settings: Mapping[str, object] | None = None
) -> Vehicle:
    """Loads a built-in vehicle or a file, then applies `settings` as `--set` does."""
    schema = read_toml(_FOLDER / "car.toml", FORMAT)
    defaults = {key: value for table in _TABLES for key, value in schema[table].items()}
    entries = _entries(str(source), schema)
    for key, value in (settings or {}).items():
        if key not in defaults:
            raise InputError(f"--set: {unknown('key', key, defaults)}")
        entries[key] = value, "--set"

    values = {key: _checked(key, *entries[key], like=defaults[key]) for key in defaults}
    if values["running_mass_kg"] > values["max_mass_kg"]:
        raise InputError(f"{source}: running_mass_kg is above max_mass_kg")
    tables = {table: {key: values[key] for key in schema[table]} for table in _TABLES}
    return Vehicle(
        name=Path(source).stem,
        **tables["declared"],
        **tables["firmware"],
        calibration=tables["calibration"],
        model=tables["model"],
        board=tables["board"],
        origins={key: origin for key, (_, origin) in entries.items()},
    )


def as_toml(vehicle: Vehicle, source: str) -> str:
    """A file with the base of `source`, what differs from that, and all of the calibration."""
    base = source if source in BUILT_IN else read_toml(Path(source), FORMAT).get("base", "car")
    schema = read_toml(_FOLDER / "car.toml", FORMAT)
    own, inherited = _values(vehicle), _values(load_vehicle(base))
    lines = [f"format = {FORMAT}", f'base = "{base}"']
    for table in _TABLES:
        keys = [
            key for key in schema[table] if table == "calibration" or own[key] != inherited[key]
        ]
        if keys:
            lines += ["", f"[{table}]", *(f"{key} = {json.dumps(own[key])}" for key in keys)]
    return "\n".join(lines) + "\n"


def _values(vehicle: Vehicle) -> dict[str, object]:
    return {**vars(vehicle), **vehicle.board, **vehicle.calibration, **vehicle.model}


def _entries(source: str, schema: Mapping[str, Any]) -> dict[str, tuple[object, str]]:
    """Each key's value and the file that set it. What a file leaves out comes from its `base`."""
    path = _FOLDER / f"{source}.toml" if source in BUILT_IN else Path(source)
    if not path.suffix and not path.is_file():
        raise InputError(unknown("vehicle", source, BUILT_IN))
    tables = read_toml(path, FORMAT)
    base = tables.pop("base", "car")
    if base not in BUILT_IN:
        raise InputError(f"{source}: base: {unknown('vehicle', str(base), BUILT_IN)}")

    homes = {key: table for table in _TABLES for key in schema[table]}
    entries = {} if source == "car" else _entries(base, schema)
    for table, keys in tables.items():
        if table in homes:
            raise InputError(f"{source}: {table} belongs under [{homes[table]}]")
        if table not in _TABLES or not isinstance(keys, dict):
            raise InputError(f"{source}: {unknown('table', table, _TABLES)}")
        for key, value in keys.items():
            if key not in homes:
                raise InputError(f"{source}: [{table}]: {unknown('key', key, homes)}")
            if homes[key] != table:
                raise InputError(f"{source}: {key} belongs under [{homes[key]}], not [{table}]")
            entries[key] = value, source
    return entries


def _checked(key: str, value: object, origin: str, *, like: object) -> Any:
    """`value` as the type that the key has in car.toml."""
    place = f"{origin}: {key} = {value}"
    if key in _CHOICES:
        for choice in _CHOICES[key]:
            if str(value).lower() == choice.lower():
                return choice
        raise InputError(f"{place}: must be one of {', '.join(_CHOICES[key])}")
    try:
        number = float(str(value))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"{place}: not a number")
    least, most = _BOUNDS.get(key, (-math.inf, math.inf))
    if not least <= number <= most:
        raise InputError(f"{place}: must be from {least:g} to {most:g}")
    if isinstance(like, float):
        return number
    if not number.is_integer():
        raise InputError(f"{place}: must be a whole number")
    return int(number)
