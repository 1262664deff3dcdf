"""Working out one column from its sources: words, units, validity and range."""

import math
import re
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from brakeguard.model.run import Channel, Floats
from brakeguard.model.runfile import OBJECT_COLUMNS, is_fault_name
from brakeguard.model.signals import CLASS_WORDS, OBJECT_CLASSES, SIGNALS
from brakeguard.readers import cells, names, units
from brakeguard.readers.mapfile import Entry
from brakeguard.readers.matching import Catalogue, stated_unit
from brakeguard.readers.names import TIME, UNITS
from brakeguard.readers.recording import Loaded, Samples, Source, Unreadable

# Any flag that is no column of a run: a track's validity, or its mark as new.
FLAG = "flag"


def _meanings(*groups: str) -> dict[str, float]:
    return {word: code for code, words in enumerate(groups) for word in words.split()}


_FLAGS = _meanings(
    "false off no inactive notactive invalid notvalid released falsch aus nein faux",
    "true on yes active valid pressed wahr an ein ja vrai",
)
_INDICATOR = _meanings("none", "left", "right", "both hazard") | _FLAGS
_NO_VALUE = re.compile(r"s?na|none|null|(signal)?(not|un)available|invalid|error|init|noobject|")

# WGS 84
_EARTH_RADIUS_M = 6_378_137.0
_ECCENTRICITY_SQUARED = 6.69438e-3


class OutOfRange(Unreadable):
    """A value that its column cannot have."""


@dataclass(frozen=True)
class Evaluator:
    loaded: Loaded
    catalogue: Catalogue

    def samples(self, column: str, entry: Entry) -> Samples:
        """The column in its own unit, at the times of the entry's first source; NaN for none."""
        sources = [self.catalogue.find(name, entry.bus) for name in entry.operands]
        first = self.loaded[sources[0]]
        where = self._where(sources[0])
        if column == "fault":
            return _faults(first, where)
        values = self._combined(column, entry, sources)
        if entry.valid:
            values = np.where(self._valid(entry, first.time_s), values, np.nan)
        samples = replace(first, values=values, words=None, labels=())
        _require_in_range(samples, column, where)
        return samples

    def _combined(self, column: str, entry: Entry, sources: list[Source]) -> Floats:
        time_s = self.loaded[sources[0]].time_s
        parts = [
            _aligned(self.loaded[source].time_s, self._numbers(source, column, entry), time_s)
            for source in sources
        ]
        if entry.between and units.conversion(entry.unit or stated_unit(sources[0]), "deg"):
            to_deg = [_conversion(each, column, entry, "deg").factor for each in sources]
            angles = [np.radians(it * entry.scale * k) for it, k in zip(parts, to_deg, strict=True)]
            return entry.sign * (_metres_apart(*angles) + entry.offset)
        conversions = [_conversion(each, column, entry, UNITS.get(column, "")) for each in sources]
        parts = [
            _linear(part, entry.scale * factor, shift)
            for part, (factor, shift) in zip(parts, conversions, strict=True)
        ]
        if entry.between:
            parts = [np.hypot(parts[0] - parts[2], parts[1] - parts[3])]
        values = parts[0] - parts[1] if entry.minus else parts[0]
        return _linear(values, entry.sign, entry.sign * entry.offset * conversions[0].factor)

    def _numbers(self, source: Source, column: str, entry: Entry) -> Floats:
        """The source's numbers, with its words and the map's special values replaced."""
        samples = self.loaded[source]
        given = [*entry.values.items(), *((cell, math.nan) for cell in entry.missing)]
        if samples.words is None and not given:
            return samples.values
        values = samples.values.copy()
        words = {}
        for cell, meaning in given:
            number = cells.number(cell, ".") if isinstance(cell, str) else cell
            if number is None:
                words[str(cell).casefold()] = meaning
            else:
                values[np.isclose(samples.values, number, rtol=1e-9, atol=0)] = meaning
        for code, label in enumerate(samples.labels):
            rows = np.flatnonzero(samples.words == code)
            if not len(rows):
                continue
            has_number = not np.isnan(samples.values[rows[0]])
            if label.casefold() in words:
                values[rows] = words[label.casefold()]
            elif (known := _word(label, column, has_number)) is not None:
                values[rows[values[rows] == samples.values[rows]] if has_number else rows] = known
            elif not has_number:
                cause = _not_a_number(label, column, source)
                raise Unreadable(f"{samples.place(rows[0])}, {self._where(source)}: {cause}")
        return values

    def _valid(self, entry: Entry, time_s: Floats) -> NDArray[np.bool_]:
        source = self.catalogue.find(entry.valid, entry.bus)
        flags = self.loaded[source]
        if entry.valid_values:
            good = np.isin(
                flags.values, [it for it in entry.valid_values if not isinstance(it, str)]
            )
            wanted = {str(it).casefold() for it in entry.valid_values}
            for code, label in enumerate(flags.labels):
                good |= (flags.words == code) & (label.casefold() in wanted)
        else:
            good = np.nan_to_num(self._numbers(source, FLAG, Entry())) != 0
        filled = flags.filled()
        if flags.time_s is time_s and filled.all():
            return good
        return np.append(False, good[filled])[
            np.searchsorted(flags.time_s[filled], time_s, "right")
        ]

    def _where(self, source: Source) -> str:
        in_table = not source.bus and self.loaded[source].positions is not None
        return f"{'column' if in_table else 'channel'} {source.label!r}"


def _word(label: str, column: str, has_number: bool) -> float | None:
    """What a word stands for in a column. Beside a number, as in a DBC file, few words matter."""
    key = names.squashed(label)
    if column.endswith("_class") and key in CLASS_WORDS:
        return CLASS_WORDS[key]
    flags = _INDICATOR if column == "indicator" else _FLAGS
    if key in flags and not UNITS.get(column) and not column.endswith(("_class", "_id", "_frame")):
        return flags[key]
    if (has_number or column in OBJECT_COLUMNS) and _NO_VALUE.fullmatch(key):
        return math.nan
    return 0.0 if has_number and column.endswith("_class") else None


def _not_a_number(label: str, column: str, source: Source) -> str:
    if source.clock:
        return f"{label[:40]!r} is not a time"
    if cells.number(label, "") is not None:
        return f"{label!r} is not a number with the decimal mark that the other cells have"
    if column.endswith("_class"):
        return f"{label[:40]!r} is not a number or one of {', '.join(OBJECT_CLASSES)}"
    return f"{label[:40]!r} is not a number"


def _conversion(source: Source, column: str, entry: Entry, target: str) -> units.Conversion:
    if not target or (source.clock and column == TIME):
        return units.Conversion(1)
    unit = entry.unit or stated_unit(source)
    if (conversion := units.conversion(unit, target)) is None:
        cause = f"the unit {unit!r}, which does not convert to {target}" if unit else "no unit"
        raise Unreadable(f'{source.label!r} has {cause}; add unit = "?" to its entry in the map')
    return conversion


def _linear(values: Floats, factor: float, shift: float) -> Floats:
    return (
        values if math.isclose(factor, 1, rel_tol=1e-15) and not shift else values * factor + shift
    )


def _aligned(time_s: Floats, values: Floats, wanted_s: Floats) -> Floats:
    """Another vehicle's channel at the wanted times; NaN where it has no data."""
    if time_s is wanted_s:
        return values
    if not len(time_s):
        return np.full(len(wanted_s), np.nan)
    return Channel(time_s, values).interpolated(wanted_s)


def _metres_apart(east: Floats, north: Floats, other_east: Floats, other_north: Floats) -> Floats:
    """Between two nearby points, given as longitude and latitude in radians."""
    squeeze = 1 - _ECCENTRICITY_SQUARED * np.sin(north) ** 2
    radius = _EARTH_RADIUS_M / np.sqrt(squeeze)
    across = ((other_east - east + np.pi) % (2 * np.pi) - np.pi) * radius * np.cos(north)
    along = (other_north - north) * radius * (1 - _ECCENTRICITY_SQUARED) / squeeze
    return np.asarray(np.hypot(across, along))


def _require_in_range(samples: Samples, column: str, where: str) -> None:
    values, signal = samples.values, SIGNALS.get(column)
    least, most = (signal.least, signal.most) if signal else (-1e300, 1e300)
    wrong = (values < least) | (values > most)
    cause = "is not a finite number"
    if signal and signal.kind == "state" and signal.most - signal.least <= len(OBJECT_CLASSES):
        wrong |= np.abs(values - np.rint(values)) > 0
        cause = f"is not a whole number from {least:g} to {most:g}"
    elif signal:
        cause = f"is beyond the range of {column}, {least:g} to {most:g} {signal.unit}".rstrip()
    if wrong.any():
        row = wrong.argmax()
        raise OutOfRange(f"{samples.place(row)}, {where}: {values[row]:.10g} {cause}")


def _faults(samples: Samples, where: str) -> Samples:
    """Indexes into the sorted names, of which the first is empty. The number 0 is healthy too."""
    words = np.full(len(samples.values), -1) if samples.words is None else samples.words
    if len(rows := np.flatnonzero((words < 0) & (np.nan_to_num(samples.values) != 0))):
        raise OutOfRange(f"{samples.place(rows[0])}, {where}: a number is not the name of a fault")
    used = [label if code in words else "" for code, label in enumerate(samples.labels)]
    for code, label in enumerate(used):
        if label and not is_fault_name(label):
            place = samples.place((words == code).argmax())
            raise OutOfRange(f"{place}, {where}: {label[:40]!r} is not the name of a fault")
    labels = tuple(sorted({"", *used}))
    codes = np.array([*map(labels.index, used), 0], np.float64)
    return replace(samples, values=codes[words], words=None, labels=labels)
