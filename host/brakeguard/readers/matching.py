"""Deciding which source gives which column: by the map, else by name. Nothing is guessed."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache

from brakeguard.errors import unknown
from brakeguard.model.signals import MAX_OBJECTS
from brakeguard.readers import names, timecolumns, units
from brakeguard.readers.mapfile import ChannelMap, Entry, ObjectList
from brakeguard.readers.names import TIME, UNITS
from brakeguard.readers.recording import Notes, Recording, Source, Unreadable, listed

_ID = re.compile(r"(?i:(^|_|obj|object|track|target)id(ent\w*)?)$|[a-z]I[dD]$|(^|_)I[dD]_")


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
        self._named = cache(self._search)
        # By the exact label; then in any spelling; then without the unit.
        self._indexes: list[dict[str, list[Source]]] = [defaultdict(list) for _ in range(3)]
        for source in sources:
            for label in {source.label, source.alias or source.label}:
                self._indexes[0][label].append(source)
            for name in {_folded(it) for it in (source.name, source.label, source.alias) if it}:
                self._indexes[1][name].append(source)
            self._indexes[2][_folded(re.split(r"[\[(]", source.name)[0])].append(source)

    def find(self, name: str, bus: str, sender: int | None = None) -> Source:
        found = self._named(name, bus, sender)
        if len(found) > 1:
            raise Unreadable(f"{name!r} may be {_described(found)}; the map must say which")
        if not found:
            where = f" on bus {bus!r}" if bus else ""
            where += "" if sender is None else f" from sender 0x{sender:02X}"
            raise Unreadable(f"the map names an {unknown('channel' + where, name, self._labels)}")
        return found[0]

    def of(self, entry: Entry) -> list[Source]:
        """The entry's operands, and then its `valid` flag if it has one."""
        wanted = filter(None, (*entry.operands, entry.valid))
        return [self.find(name, entry.bus, entry.sender) for name in wanted]

    def has(self, name: str, entry: Entry) -> bool:
        return bool(self._named(name, entry.bus, entry.sender))

    def _search(self, name: str, bus: str, sender: int | None) -> list[Source]:
        for index, key in zip(self._indexes, (name, _folded(name), _folded(name)), strict=True):
            found = [source for source in index.get(key, []) if bus in ("", source.bus)]
            if found := [source for source in found if sender in (None, source.sender)]:
                return _foremost(found)
        return []


@dataclass
class Plan:
    """`own` are the columns that the file has under the run format's own names, and `declined`
    those that the map leaves out.

    `clocks` has the time column of each source that has another than the table's. `object_ids`
    has, for each message of an object list, the source that says which object a frame is about.
    """

    catalogue: Catalogue
    objects: ObjectList | None
    entries: dict[str, Entry] = field(default_factory=dict)
    doubts: dict[str, Doubt] = field(default_factory=dict)
    mapped: set[str] = field(default_factory=set)
    own: set[str] = field(default_factory=set)
    tentative: set[str] = field(default_factory=set)
    declined: set[str] = field(default_factory=set)
    clocks: dict[Source, Entry] = field(default_factory=dict)
    object_ids: dict[str, Source] = field(default_factory=dict)

    def clock_of(self, source: Source) -> Entry:
        return self.clocks.get(source, self.entries[TIME])

    def uses(self) -> dict[Source, list[str]]:
        """The sources that are needed, each with the columns that it serves."""
        pairs = list(self.entries.items())
        if self.objects:
            pairs += [("objects", it) for track in self.objects.entries() for it in track.values()]
            header = filter(None, (self.objects.report, self.objects.count))
            pairs += [
                ("objects", it) for it in (*header, *self.objects.blind, *self.objects.failed)
            ]
        uses: dict[Source, list[str]] = defaultdict(list)
        for column, entry in pairs:
            for source in self.catalogue.of(entry):
                if column not in uses[source]:
                    uses[source].append(column)
        for source in self.object_ids.values():
            uses.setdefault(source, ["objects"])
        for clock in [self.clocks[source] for source in uses if source in self.clocks]:
            uses.setdefault(self.catalogue.of(clock)[0], [TIME])
        return dict(uses)


def make_plan(recording: Recording, channel_map: ChannelMap) -> Plan:
    plan = Plan(Catalogue(recording.sources), None)
    if recording.lacks and not recording.sources:
        return plan
    if channel_map.objects:
        plan.objects = _available_list(channel_map.objects, plan.catalogue, recording.notes)
    for column, entry in channel_map.entries.items():
        if entry and (column != TIME or recording.is_table):
            if available := _available(column, entry, plan.catalogue, recording.notes):
                plan.entries[column] = available
            plan.mapped.add(column)
        elif entry is None:
            plan.declined.add(column)
    if plan.objects and plan.objects.fields and not plan.objects.tracks:
        plan.object_ids = _object_ids(recording.sources, plan.objects, plan.catalogue)
    taken = plan.uses()
    candidates = defaultdict(list)
    for source in recording.sources:
        if source not in taken and (meaning := names.meaning(source.name)):
            candidates[meaning.column].append((source, meaning))
    if not recording.is_table:
        candidates.pop(TIME, None)
    elif TIME not in candidates and TIME not in plan.entries:
        candidates[TIME] = [(it, names.Meaning(TIME)) for it in recording.sources if it.clock]
    own_times = timecolumns.own_times(recording.sources) if recording.is_table else {}
    if own_times and TIME not in plan.entries:
        first = next(iter(own_times.values()))
        candidates[TIME] = [(first, names.meaning(first.name) or names.Meaning(TIME))]
    for column, found in candidates.items():
        if column not in channel_map.entries and not (
            plan.objects and column.startswith(("obj", "sensor"))
        ):
            _match(plan, column, found)
    if recording.is_table and TIME not in plan.entries and TIME not in plan.doubts:
        labels = listed(source.label for source in recording.sources)
        example = Entry("?", "s").line(TIME)
        plan.doubts[TIME] = Doubt(f"no column time_s, nor another time, among {labels}", (example,))
    if own_times and TIME in plan.entries:
        plan.clocks = _clocks(own_times, plan.entries[TIME], plan.catalogue)
    return plan


def stated_unit(source: Source) -> str:
    """The unit that the file gives for a source, or else its name does."""
    meaning = names.meaning(source.name)
    in_name = meaning.unit if meaning else names.split_unit(source.name)[1]
    return "s" if source.clock else source.unit or in_name


def _available(title: str, entry: Entry, catalogue: Catalogue, notes: Notes) -> Entry | None:
    """An optional entry without what the file lacks."""
    if not entry.optional:
        return entry
    if missing := [name for name in entry.operands if not catalogue.has(name, entry)]:
        notes.add(f"{title} was left out: the file has no {missing[0]!r}")
        return None
    if entry.valid and not catalogue.has(entry.valid, entry):
        notes.add(f"the file has no {entry.valid!r}, so all counts as valid")
        return replace(entry, valid="", valid_values=())
    return entry


def _available_list(objects: ObjectList, catalogue: Catalogue, notes: Notes) -> ObjectList:
    """A list that states its length needs no more than that, for as long as the road is clear."""
    blind, failed = (
        tuple(flag for flag in flags if catalogue.has(flag.source, flag))
        for flags in (objects.blind, objects.failed)
    )
    objects = replace(objects, blind=blind, failed=failed)
    ranges = objects.fields["range_m"]
    if objects.count and not objects.tracks and not catalogue.has(ranges.operands[0], ranges):
        return replace(objects, fields={})
    catalogue.find(ranges.numbered(objects.tracks.start).operands[0], ranges.bus, ranges.sender)
    fields = {
        name: replace(
            entry, valid=entry.valid if found.valid else "", valid_values=found.valid_values
        )
        for name, entry in objects.fields.items()
        if (
            found := _available(
                f"objects.{name}", entry.numbered(objects.tracks.start), catalogue, notes
            )
        )
    }
    return replace(objects, fields=fields)


def _clocks(
    own_times: dict[Source, Source], entry: Entry, catalogue: Catalogue
) -> dict[Source, Entry]:
    """If `entry` names one of the time columns, all are read as it is, in their own units."""
    named = catalogue.of(entry)[0]
    if named not in own_times.values():
        return {}
    alike = ("", stated_unit(named))
    return {
        source: replace(entry, source=it.label, unit=entry.unit if stated_unit(it) in alike else "")
        for source, it in own_times.items()
    }


def _object_ids(
    sources: Sequence[Source], objects: ObjectList, catalogue: Catalogue
) -> dict[str, Source]:
    """In each other message, the signal with the name of the id, or else its only id."""
    own = catalogue.of(objects.fields["id"])[0]
    found = {own.group: own}
    for entry in objects.fields.values():
        for group in {source.group for source in catalogue.of(entry)} - set(found):
            siblings = [source for source in sources if source.group == group]
            ids = [it for it in siblings if it.name == own.name]
            ids = ids or [it for it in siblings if _ID.search(it.name)]
            if len(ids) == 1:
                found[group] = ids[0]
    return found


def _foremost(sources: Sequence[Source]) -> list[Source]:
    """Those of the lowest rank, as long as they are all on one bus."""
    if len({source.bus for source in sources}) != 1:
        return list(sources)
    lowest = min(source.rank for source in sources)
    return [source for source in sources if source.rank == lowest]


def _match(plan: Plan, column: str, found: list[tuple[Source, names.Meaning]]) -> None:
    if column not in UNITS:
        cause = f"{_described([found[0][0]])} is not among objects 1 to {MAX_OBJECTS}"
        plan.doubts.setdefault("objects", Doubt(f"{cause}; a map's [objects] reads such a list"))
        return
    # A name of the run format outranks others, and a fitting unit outranks a foreign one (rpm).
    found = [each for each in found if each[1].own] or found
    found = [each for each in found if not each[1].tentative] or found
    found = [each for each in found if not _is_foreign(stated_unit(each[0]), column)] or found
    foremost = _foremost([source for source, _ in found])
    found = [each for each in found if each[0] in foremost]
    entries = [Entry(source.label, bus=source.bus, sign=meaning.sign) for source, meaning in found]
    troubles = [_unit_trouble(source, column) for source, _ in found]
    lines = (
        (replace(entry, unit="?") if trouble else entry).line(column)
        for entry, trouble in zip(entries, troubles, strict=True)
    )
    if len(found) > 1:
        cause = f"{column} is ambiguous: it may be {_described([source for source, _ in found])}"
        plan.doubts[column] = Doubt(cause, tuple(lines))
    elif found and troubles[0]:
        plan.doubts[column] = Doubt(troubles[0], tuple(lines))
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
    return " or ".join(shown) + (" or others" if len(sources) > len(shown) else "")


def _folded(name: str) -> str:
    return unicodedata.normalize("NFKC", name).strip().casefold()
