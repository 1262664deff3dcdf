"""Map files, which say which of a file's channels is which column of a run (docs/reading.md)."""

import json
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from os import PathLike, fspath
from pathlib import Path
from typing import Any

from brakeguard.errors import InputError, unknown
from brakeguard.model.signals import ALIASES, OBJECT_FIELDS, SIGNALS
from brakeguard.model.tomlfile import read_toml
from brakeguard.readers import units
from brakeguard.readers.names import TIME, UNITS

MAP_FORMAT = 2
MAX_TRACKS = 256

_BUILT_IN = Path(__file__).resolve().parents[1] / "maps"
_OTHER_KEYS = ("objects", "dbc", "bitrate", "messages", "send")
_LARGEST = 1e18
_PLACEHOLDER = re.compile(r"\{n(?::(0\d))?\}")
_FIELD_UNITS = {each.name: each.unit for each in OBJECT_FIELDS}


def numbered(name: str, number: int) -> str:
    return _PLACEHOLDER.sub(lambda found: format(number, found[1] or ""), name)


def all_numbered(name: str) -> set[str]:
    """Every name that one with {n} may stand for."""
    return {numbered(name, number) for number in range(MAX_TRACKS + 1)}


@dataclass(frozen=True)
class Entry:
    """How to get one column: sign * (source * scale + offset), read in `unit`.

    `sender` is a J1939 source address. An `optional` source may be one that the vehicle lacks.
    """

    source: str = ""
    unit: str = ""
    bus: str = ""
    sign: float = 1
    scale: float = 1
    offset: float = 0
    minus: str = ""
    between: tuple[str, ...] = ()
    valid: str = ""
    valid_values: tuple[float | str, ...] = ()
    missing: tuple[float | str, ...] = ()
    values: Mapping[str, float] = field(default_factory=dict)
    sender: int | None = None
    optional: bool = False

    @property
    def operands(self) -> tuple[str, ...]:
        return self.between or tuple(filter(None, (self.source, self.minus)))

    def numbered(self, number: int) -> "Entry":
        """The entry with {n} or {n:02} in its names filled in."""
        filled = partial(numbered, number=number)
        return replace(
            self,
            source=filled(self.source),
            minus=filled(self.minus),
            valid=filled(self.valid),
            between=tuple(map(filled, self.between)),
        )

    def line(self, column: str) -> str:
        """The entry as a line of a map."""
        stated = {key: value for key, value in vars(self).items() if value != getattr(Entry(), key)}
        return f"{column} = {_toml(stated)}"


@dataclass(frozen=True)
class ObjectList:
    """A sensor's tracks. `tracks` is empty where they take turns in one set of channels."""

    fields: Mapping[str, Entry]  # by the names of OBJECT_FIELDS, and "new"
    tracks: range
    report: Entry | None = None
    count: Entry | None = None  # how many objects follow the report's header
    # Flags by which the sensor says so of itself. Only the firmware acts on them.
    blind: tuple[Entry, ...] = ()
    failed: tuple[Entry, ...] = ()

    def entries(self) -> list[dict[str, Entry]]:
        """The fields of each track."""
        return [
            {name: entry.numbered(number) for name, entry in self.fields.items()}
            for number in self.tracks or [0]
        ]


@dataclass(frozen=True)
class ChannelMap:
    """An entry of None leaves its column out. `dbc` holds [BUS=]FILE, as --dbc does.

    brakeguard.buses reads `messages` and `send`; the host takes only the counters and checksums.
    """

    path: Path | None = None
    entries: Mapping[str, Entry | None] = field(default_factory=dict)
    objects: ObjectList | None = None
    encoding: str = ""
    sheet: str = ""
    description: str = ""
    dbc: tuple[str, ...] = ()
    messages: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    send: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    bitrates: tuple[tuple[str, int], ...] = ()  # each after its bus


class _Mistake(Exception):
    """A key and what is wrong with it."""


def built_in_maps() -> dict[str, str]:
    """Each name, with a line on what the map is for."""
    return {path.stem: load_map(path).description for path in sorted(_BUILT_IN.glob("*.toml"))}


def split_map(option: str | PathLike[str]) -> tuple[str, Path]:
    """The bus, if any, and the file of a --map option: [BUS=]NAME or [BUS=]FILE."""
    text = fspath(option)
    bus, equals, name = text.partition("=")
    if not equals or Path(text).is_file():
        bus, name = "", text
    if Path(name).is_file() or not re.fullmatch(r"[\w-]+", name):
        return bus, Path(name)
    if (path := _BUILT_IN / f"{name}.toml").is_file():
        return bus, path
    raise InputError(f"{unknown('map', name, built_in_maps())}; nor is there such a file")


def load_maps(options: Iterable[str | PathLike[str]]) -> ChannelMap:
    """The maps as one. Where two give the same column, list or message, the later one holds."""
    merged = ChannelMap()
    for bus, path in map(split_map, options):
        later = load_map(path, bus)
        entries = {
            column: entry
            for column, entry in merged.entries.items()
            if not (later.objects and _is_of_sensor(column))
        }
        keeps_list = not any(map(_is_of_sensor, later.entries))
        merged = ChannelMap(
            path,
            {**entries, **later.entries},
            later.objects or (merged.objects if keeps_list else None),
            later.encoding or merged.encoding,
            later.sheet or merged.sheet,
            later.description,
            tuple(dict.fromkeys((*merged.dbc, *later.dbc))),
            {**merged.messages, **later.messages},
            {**merged.send, **later.send},
            (*merged.bitrates, *later.bitrates),
        )
    return merged


def load_map(path: Path, bus: str = "") -> ChannelMap:
    """`bus` holds for all of the map that names none."""
    tables = read_toml(path, MAP_FORMAT)
    try:
        settings = {key: _text(key, tables.pop(key, "")) for key in ("sheet", "description")}
        settings["encoding"] = _encoding(tables.pop("encoding", ""))
        dbc = tuple(_database(each, path, bus) for each in _texts("dbc", tables.pop("dbc", [])))
        messages = _tables("messages", tables.pop("messages", {}))
        send = _tables("send", tables.pop("send", {}))
        bitrates = ((bus, _bitrate(tables.pop("bitrate"))),) if "bitrate" in tables else ()
        objects = _objects(tables.pop("objects"), bus) if "objects" in tables else None
        entries: dict[str, Entry | None] = {}
        for key, value in tables.items():
            column = ALIASES.get(key, key)
            if column not in (TIME, *SIGNALS):
                known = (TIME, *ALIASES, *SIGNALS, *settings, *_OTHER_KEYS)
                raise _Mistake(unknown("column", key, known))
            if column in entries or (objects and _is_of_sensor(column)):
                raise _Mistake(f"{key}: another key of the map gives this column too")
            entries[column] = None if value is False else _entry(key, value, UNITS[column], bus=bus)
    except _Mistake as mistake:
        raise InputError(f"{path}: {mistake}") from None
    send = {name: {"bus": bus, **table} for name, table in send.items()}
    return ChannelMap(
        path, entries, objects, dbc=dbc, messages=messages, send=send, bitrates=bitrates, **settings
    )


def _database(option: str, path: Path, bus: str) -> str:
    """A map names its DBC files from its own folder."""
    own_bus, _, file = option.rpartition("=")
    bus = own_bus or bus
    return f"{bus}={path.parent / file}" if bus else str(path.parent / file)


def _is_of_sensor(column: str) -> bool:
    return column in SIGNALS and SIGNALS[column].group == "objects"


def _entry(key: str, value: object, target_unit: str, **shared: Any) -> Entry:
    table = {"source": value} if isinstance(value, str) else value
    if not isinstance(table, dict):
        raise _Mistake(f'{key}: must be a channel\'s name, or a table such as {{ source = "..." }}')
    for name, setting in table.items():
        if name not in _KEYS:
            raise _Mistake(f"{key}: {unknown('key', name, _KEYS)}")
        shared[name] = _KEYS[name](f"{key}.{name}", setting)
    entry = Entry(**shared)
    if bool(entry.source) == bool(entry.between) or (entry.between and entry.minus):
        raise _Mistake(f"{key}: needs either a source or, for a distance, between")
    if entry.between and target_unit != "m":
        raise _Mistake(f"{key}.between: gives a distance, which this column is not")
    if entry.sign not in (1, -1):
        raise _Mistake(f"{key}.sign: must be 1 or -1")
    if entry.scale == 0:
        raise _Mistake(f"{key}.scale: must not be 0")
    if entry.valid_values and not entry.valid:
        raise _Mistake(f"{key}.valid_values: needs valid, the channel that has them")
    if entry.unit and not (entry.between and units.conversion(entry.unit, "deg")):
        if not target_unit:
            raise _Mistake(f"{key}.unit: this column has no unit")
        if units.conversion(entry.unit, target_unit) is None:
            raise _Mistake(f"{key}.unit: {entry.unit!r} is no unit that converts to {target_unit}")
    return entry


def _objects(table: object, bus: str) -> ObjectList:
    if not isinstance(table, dict) or "range_m" not in table:
        raise _Mistake("objects: must be a table with a range_m")
    common = ("bus", "valid", "valid_values", "optional")
    known = (*_FIELD_UNITS, "new", "report", "count", "blind", "failed", "first", "last", *common)
    for key in table:
        if key not in known:
            raise _Mistake(f"objects: {unknown('key', key, known)}")
    shared = {key: _KEYS[key](f"objects.{key}", table[key]) for key in common if key in table}
    bus = shared.setdefault("bus", bus)
    fields = {
        name: _entry(f"objects.{name}", table[name], unit, **shared)
        for name, unit in (_FIELD_UNITS | {"new": ""}).items()
        if name in table
    }
    report, count = (
        _entry(f"objects.{key}", table[key], "", bus=bus) if key in table else None
        for key in ("report", "count")
    )
    blind, failed = (
        tuple(Entry(name, bus=bus) for name in _texts(f"objects.{key}", table.get(key, [])))
        for key in ("blind", "failed")
    )
    return ObjectList(fields, _tracks(table, fields), report or count, count, blind, failed)


def _tracks(table: Mapping[str, object], fields: Mapping[str, Entry]) -> range:
    if fields["range_m"].numbered(0) == fields["range_m"]:
        if "id" not in fields or "first" in table or "last" in table:
            raise _Mistake("objects: needs {n} in its sources with first and last, or else an id")
        return range(0)
    first, last = table.get("first"), table.get("last")
    if type(first) is not int or type(last) is not int or not 0 <= last - first < MAX_TRACKS:
        raise _Mistake(f"objects: first and last must number from 1 to {MAX_TRACKS} tracks")
    return range(first, last + 1)


def _tables(key: str, value: object) -> dict[str, dict[str, Any]]:
    if not isinstance(value, dict) or not all(isinstance(each, dict) for each in value.values()):
        raise _Mistake(f"{key}: must hold a table for each message, as in [{key}.NAME]")
    return value


def _texts(key: str, value: object) -> list[str]:
    return [_text(key, each) for each in (value if isinstance(value, list) else [value])]


def _flag(key: str, value: object) -> bool:
    if not isinstance(value, bool):
        raise _Mistake(f"{key}: must be true or false")
    return value


def _bitrate(value: object) -> int:
    if type(value) is not int or not 10_000 <= value <= 1_000_000:
        raise _Mistake("bitrate: must be in bit/s, from 10000 to 1000000")
    return value


def _address(key: str, value: object) -> int:
    if type(value) is not int or not 0 <= value <= 0xFF:
        raise _Mistake(f"{key}: must be a J1939 source address, from 0 to 0xFF")
    return value


def _text(key: str, value: object) -> str:
    if not isinstance(value, str):
        raise _Mistake(f"{key}: must be text in quotes")
    return value


def _number(key: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < _LARGEST:
        raise _Mistake(f"{key}: must be a number")
    return value


def _cells(key: str, value: object) -> tuple[float | str, ...]:
    cells = value if isinstance(value, list) else [value]
    return tuple(cell if isinstance(cell, str) else _number(key, cell) for cell in cells)


def _positions(key: str, value: object) -> tuple[str, ...]:
    match value:
        case [[str(east), str(north)], [str(other_east), str(other_north)]]:
            return east, north, other_east, other_north
    raise _Mistake(f'{key}: must be two positions, as in [["x1", "y1"], ["x2", "y2"]]')


def _meanings(key: str, value: object) -> dict[str, float]:
    if not isinstance(value, dict):
        raise _Mistake(f"{key}: must be a table, as in {{ Engaged = 1, 7 = 0 }}")
    return {cell: _number(f"{key}.{cell}", meaning) for cell, meaning in value.items()}


def _encoding(value: object) -> str:
    name = _text("encoding", value)
    try:
        "a".encode(name or "ascii")
    except (LookupError, ValueError):
        raise _Mistake(f'encoding: {name!r} is unknown; "cp1251" is an example') from None
    return name


def _toml(value: object) -> str:
    if isinstance(value, dict):
        pairs = (
            f"{key if re.fullmatch('[a-z_]+', key) else _toml(key)} = {_toml(each)}"
            for key, each in value.items()
        )
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, tuple):
        return f"[{', '.join(map(_toml, value))}]"
    text = json.dumps(value, ensure_ascii=False)
    return "".join(each if each.isprintable() else f"\\U{ord(each):08X}" for each in text)


_KEYS: dict[str, Callable[[str, object], Any]] = {
    **dict.fromkeys(("source", "unit", "bus", "minus", "valid"), _text),
    **dict.fromkeys(("sign", "scale", "offset"), _number),
    "between": _positions,
    "valid_values": _cells,
    "missing": _cells,
    "values": _meanings,
    "sender": _address,
    "optional": _flag,
}
