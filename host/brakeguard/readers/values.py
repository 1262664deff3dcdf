"""Working out one column from its sources: words, units and validity."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from brakeguard.model.run import Floats
from brakeguard.model.runfile import is_fault_name
from brakeguard.model.signals import OBJECT_CLASSES
from brakeguard.readers import cells, labels, units
from brakeguard.readers.mapfile import Entry
from brakeguard.readers.matching import Catalogue, stated_unit
from brakeguard.readers.names import TIME, UNITS
from brakeguard.readers.recording import Block, Samples, Source, Unreadable
from brakeguard.readers.windows import MARGIN_S

# Any flag that is no column of a run: a track's validity, or its mark as new.
FLAG = "flag"

# WGS 84
_EARTH_RADIUS_M = 6_378_137.0
_ECCENTRICITY_SQUARED = 6.69438e-3


@dataclass(frozen=True)
class Evaluator:
    block: Block
    catalogue: Catalogue

    def samples(self, column: str, entry: Entry) -> Samples:
        """The column in its own unit, at the times of the entry's first source; NaN for none."""
        sources = self.catalogue.of(entry)[: len(entry.operands)]
        first = self.block[sources[0]]
        if column == "fault":
            return _faults(first, self.where(entry))
        values = self._combined(column, entry, sources)
        if entry.valid:
            values = np.where(_is_valid(self.validity(entry), first.time_s), values, np.nan)
        return Samples(first.time_s, values, first.positions, first.position_name)

    def validity(self, entry: Entry) -> Samples:
        """The entry's `valid` flag at its own times: 1, 0, or NaN where it has no sample."""
        source = self.catalogue.of(entry)[-1]
        flags = self.block[source]
        if entry.valid_values:
            numbers = [it for it in entry.valid_values if not isinstance(it, str)]
            good = np.isin(flags.values, numbers)
            wanted = {str(it).casefold() for it in entry.valid_values}
            for code, label in enumerate(flags.labels):
                good |= (flags.words == code) & (label.casefold() in wanted)
        else:
            good = np.nan_to_num(self._numbers(source, FLAG, Entry())) != 0
        return replace(flags, values=np.where(flags.filled(), good, np.nan), words=None, labels=())

    def where(self, entry: Entry) -> str:
        return _where(self.catalogue.of(entry)[0])

    def _combined(self, column: str, entry: Entry, sources: list[Source]) -> Floats:
        time_s = self.block[sources[0]].time_s
        parts = [
            _aligned(self.block[source].time_s, self._numbers(source, column, entry), time_s)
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
        samples = self.block[source]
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
            number = None if np.isnan(samples.values[rows[0]]) else samples.values[rows[0]]
            if label.casefold() in words:
                values[rows] = words[label.casefold()]
            elif (known := labels.meaning(label, column, number)) is not None:
                values[rows if number is None else rows[values[rows] == samples.values[rows]]] = (
                    known
                )
            elif number is None:
                cause = _not_a_number(label, column, source)
                raise Unreadable(f"{samples.place(rows[0])}, {_where(source)}: {cause}")
        return values


def _is_valid(flags: Samples, time_s: Floats) -> NDArray[np.bool_]:
    """A flag holds until the next."""
    filled = ~np.isnan(flags.values)
    good: NDArray[np.bool_] = flags.values[filled] == 1
    if flags.time_s is time_s and filled.all():
        return good
    return np.append(False, good)[np.searchsorted(flags.time_s[filled], time_s, "right")]


def _where(source: Source) -> str:
    return f"{'channel' if source.group else 'column'} {source.label!r}"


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
    """Another vehicle's channel at the wanted times; NaN where it has no data nearby."""
    if time_s is wanted_s:
        return values
    if not len(time_s):
        return np.full(len(wanted_s), np.nan)
    before = np.searchsorted(time_s, wanted_s, "right") - 1
    far = (np.diff(time_s, append=np.inf)[before] > MARGIN_S) & (time_s[before] != wanted_s)
    return np.where(far, np.nan, np.interp(wanted_s, time_s, values, left=np.nan))


def _metres_apart(east: Floats, north: Floats, other_east: Floats, other_north: Floats) -> Floats:
    """Between two nearby points, given as longitude and latitude in radians."""
    squeeze = 1 - _ECCENTRICITY_SQUARED * np.sin(north) ** 2
    radius = _EARTH_RADIUS_M / np.sqrt(squeeze)
    across = ((other_east - east + np.pi) % (2 * np.pi) - np.pi) * radius * np.cos(north)
    along = (other_north - north) * radius * (1 - _ECCENTRICITY_SQUARED) / squeeze
    return np.asarray(np.hypot(across, along))


def _faults(samples: Samples, where: str) -> Samples:
    """Indexes into the sorted names, of which the first is empty. The number 0 is healthy too."""
    words = np.full(len(samples.values), -1) if samples.words is None else samples.words
    if len(rows := np.flatnonzero((words < 0) & (np.nan_to_num(samples.values) != 0))):
        raise Unreadable(f"{samples.place(rows[0])}, {where}: a number is not the name of a fault")
    used = [label if code in words else "" for code, label in enumerate(samples.labels)]
    for code, label in enumerate(used):
        if label and not is_fault_name(label):
            place = samples.place((words == code).argmax())
            raise Unreadable(f"{place}, {where}: {label[:40]!r} is not the name of a fault")
    names = tuple(sorted({"", *used}))
    codes = np.array([*map(names.index, used), 0], np.float64)
    return replace(samples, values=codes[words], words=None, labels=names)
