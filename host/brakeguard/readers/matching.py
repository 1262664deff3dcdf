"""Deciding which source gives which column: by the map, else by name. Nothing is guessed."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from brakeguard.errors import unknown
from brakeguard.model.signals import MAX_OBJECTS
from brakeguard.readers import names, units
from brakeguard.readers.mapfile import ChannelMap, Entry, ObjectList
from brakeguard.readers.names import TIME, UNITS
from brakeguard.readers.recording import Recording, Source, Unreadable, listed


@dataclass(frozen=True)
class Doubt:
    """Why a column is open, and the map lines of which one would settle it."""

    cause: str
    lines: tuple[str, ...] = ()

    def __str__(self) -> str:
        return self.cause + (f"; in a map, write: {self.lines[0]}" if self.lines else "")


class Catalogue:
    """Finds sources by the names that a map may use for them."""

    def __init__(self, sources: Sequence[Source]) -> None:
        self._labels = [source.label for source in sources]
        # By the exact label; then in any spelling; then without the unit.
        self._indexes: list[dict[str, list[Source]]] = [defaultdict(list) for _ in range(3)]
        for source in sources:
            self._indexes[0][source.label].append(source)
            for name in {_folded(source.name), _folded(source.label)}:
                self._indexes[1][name].append(source)
            self._indexes[2][_folded(re.split(r"[\[(]", source.name)[0])].append(source)

    def find(self, name: str, bus: str) -> Source:
        for index, key in zip(self._indexes, (name, _folded(name), _folded(name)), strict=True):
            found = [source for source in index.get(key, []) if bus in ("", source.bus)]
            if len(found) == 1:
                return found[0]
            if found:
                raise Unreadable(f"{name!r} may be {_described(found)}; the map must say which")
        where = f" on bus {bus!r}" if bus else ""
        raise Unreadable(f"the map names an {unknown('channel' + where, name, self._labels)}")

    def of(self, entry: Entry) -> list[Source]:
        return [self.find(name, entry.bus) for name in (*entry.operands, entry.valid) if name]


@dataclass
class Plan:
    """`own` are the columns that the file has under the run format's own names."""

    catalogue: Catalogue
    objects: ObjectList | None
    entries: dict[str, Entry] = field(default_factory=dict)
    doubts: dict[str, Doubt] = field(default_factory=dict)
    mapped: set[str] = field(default_factory=set)
    own: set[str] = field(default_factory=set)
    tentative: set[str] = field(default_factory=set)

    def uses(self) -> dict[Source, list[str]]:
        """The sources that are needed, each with the columns that it serves."""
        pairs = list(self.entries.items())
        if self.objects:
            pairs += [("objects", it) for track in self.objects.entries() for it in track.values()]
            pairs += [("objects", self.objects.report)] if self.objects.report else []
        uses: dict[Source, list[str]] = defaultdict(list)
        for column, entry in pairs:
            for source in self.catalogue.of(entry):
                if column not in uses[source]:
                    uses[source].append(column)
        return dict(uses)


def make_plan(recording: Recording, channel_map: ChannelMap) -> Plan:
    plan = Plan(Catalogue(recording.sources), channel_map.objects)
    for column, entry in channel_map.entries.items():
        if entry and (column != TIME or recording.is_table):
            plan.entries[column] = entry
            plan.mapped.add(column)
    taken = plan.uses()
    candidates = defaultdict(list)
    for source in recording.sources:
        if source not in taken and (meaning := names.meaning(source.name)):
            candidates[meaning.column].append((source, meaning))
    if not recording.is_table:
        candidates.pop(TIME, None)
    elif TIME not in candidates and TIME not in plan.entries:
        candidates[TIME] = [(it, names.Meaning(TIME)) for it in recording.sources if it.clock]
    for column, found in candidates.items():
        if column not in channel_map.entries and not (
            plan.objects and column.startswith(("obj", "sensor"))
        ):
            _match(plan, column, found)
    if recording.is_table and TIME not in plan.entries and TIME not in plan.doubts:
        columns = listed(source.label for source in recording.sources)
        example = Entry("?", "s").line(TIME)
        plan.doubts[TIME] = Doubt(
            f"no column time_s, nor another time, among {columns}", (example,)
        )
    return plan


def stated_unit(source: Source) -> str:
    """The unit that the file gives for a source, or else its name does."""
    meaning = names.meaning(source.name)
    in_name = meaning.unit if meaning else names.split_unit(source.name)[1]
    return "s" if source.clock else source.unit or in_name


def _match(plan: Plan, column: str, found: list[tuple[Source, names.Meaning]]) -> None:
    if column not in UNITS:
        cause = f"{_described([found[0][0]])} is not among objects 1 to {MAX_OBJECTS}"
        plan.doubts.setdefault("objects", Doubt(f"{cause}; a map's [objects] reads such a list"))
        return
    # A name of the run format outranks others, and a fitting unit outranks a foreign one (rpm).
    found = [each for each in found if each[1].own] or found
    found = [each for each in found if not each[1].tentative] or found
    found = [each for each in found if not _is_foreign(stated_unit(each[0]), column)] or found
    entries = [Entry(source.label, bus=source.bus, sign=meaning.sign) for source, meaning in found]
    troubles = [_unit_trouble(source, column) for source, _ in found]
    lines = tuple(
        (replace(entry, unit="?") if trouble else entry).line(column)
        for entry, trouble in zip(entries, troubles, strict=True)
    )
    if len(found) > 1:
        cause = f"{column} is ambiguous: it may be {_described([source for source, _ in found])}"
        plan.doubts[column] = Doubt(cause, lines)
    elif found and troubles[0]:
        plan.doubts[column] = Doubt(troubles[0], lines)
    elif found:
        plan.entries[column] = entries[0]
        if found[0][1].own and not found[0][0].clock:
            plan.own.add(column)
        if found[0][1].tentative:
            plan.tentative.add(column)


def _is_foreign(unit: str, column: str) -> bool:
    return bool(unit and UNITS[column]) and units.conversion(unit, UNITS[column]) is None


def _unit_trouble(source: Source, column: str) -> str:
    target, unit = UNITS[column], stated_unit(source)
    if not target or (source.clock and column == TIME):
        return ""
    if not unit:
        return f"{source.label!r} has no unit (such as {target})"
    if _is_foreign(unit, column):
        return f"{source.label!r} has the unit {unit!r}, which does not convert to {target}"
    meaning = names.meaning(source.name)
    for other in (meaning.unit if meaning else "", names.split_unit(source.name)[1]):
        if other and units.conversion(other, target) != units.conversion(unit, target):
            return f"{source.label!r} has two units, {other!r} and {unit!r}"
    return ""


def _described(sources: Sequence[Source]) -> str:
    shown = [repr(it.label) + (f" on bus {it.bus!r}" if it.bus else "") for it in sources[:6]]
    return " or ".join(shown) + " or others" * (len(sources) > len(shown))


def _folded(name: str) -> str:
    return unicodedata.normalize("NFKC", name).strip().casefold()
