"""What a file holds and how it would be read, for `brakeguard inspect`."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from brakeguard.model.run import Run
from brakeguard.model.signals import SIGNALS
from brakeguard.readers import formats
from brakeguard.readers.convert import require_settled, to_run
from brakeguard.readers.mapfile import MAP_FORMAT, ChannelMap, Entry
from brakeguard.readers.matching import Doubt, Plan, make_plan, stated_unit
from brakeguard.readers.names import TIME
from brakeguard.readers.recording import Loaded, Recording, Request, Samples, Source, Unreadable
from brakeguard.readers.timing import with_times

_GAP_STEPS = 2.5  # a longer step than so many usual ones is a gap


@dataclass(frozen=True)
class Summary:
    """One channel of the file, with its values in its own unit. None is "not known"."""

    name: str
    bus: str
    unit: str
    samples: int
    rate_hz: float | None
    gaps: int | None
    longest_gap_s: float | None
    least: float | None
    most: float | None
    columns: tuple[str, ...]
    how: str


@dataclass(frozen=True)
class Survey:
    """`run` is None while a `question` is open, or if there is a `fault` in the data."""

    kind: str
    channels: tuple[Summary, ...]
    notes: tuple[str, ...]
    starting_map: str
    run: Run | None
    questions: tuple[str, ...]
    fault: str


def survey(path: Path, channel_map: ChannelMap, dbc: tuple[str, ...]) -> Survey:
    with formats.opened(Request(path, dbc, channel_map.encoding, channel_map.sheet)) as recording:
        plan = make_plan(recording, channel_map)
        loaded = recording.load(recording.sources)
        questions = _questions(recording, plan)
        run, fault = None, ""
        try:
            if TIME in plan.entries or not recording.is_table:
                loaded |= _timed(loaded, recording, plan)
            if not questions:
                run = replace(to_run(formats.run_name(path), recording, plan, loaded), path=path)
        except Unreadable as error:
            fault = f"{path}: {error}"
    dropped = set(SIGNALS) - set(run.channels) if run else set()
    uses = {source: [it for it in its if it not in dropped] for source, its in plan.uses().items()}
    return Survey(
        recording.kind,
        tuple(_summary(each, loaded[each], plan, uses.get(each, [])) for each in recording.sources),
        run.notes if run else tuple(recording.notes),
        "\n".join(_map_lines(plan, dropped)) + "\n",
        run,
        questions,
        fault,
    )


def _questions(recording: Recording, plan: Plan) -> tuple[str, ...]:
    try:
        require_settled(recording, plan)
    except Unreadable as error:
        return tuple(map(str, plan.doubts.values())) or (str(error),)
    return ()


def _timed(loaded: Loaded, recording: Recording, plan: Plan) -> Loaded:
    """Only the channels that a run would use must have sound times."""
    timed = with_times({source: loaded[source] for source in plan.uses()}, plan, recording.notes)
    if not recording.is_table:
        return timed
    clock = plan.catalogue.of(plan.entries[TIME])[0]
    rows = np.isin(loaded[clock].time_s, np.asarray(timed[clock].positions))
    if not rows.all():
        loaded = {source: samples.taken(rows) for source, samples in loaded.items()}
    return {source: replace(it, time_s=timed[clock].time_s) for source, it in loaded.items()}


def _summary(source: Source, samples: Samples, plan: Plan, columns: list[str]) -> Summary:
    filled = samples.filled()
    numbers = samples.values[np.isfinite(samples.values)]
    steps = np.diff(samples.time_s[filled])
    steps = steps[(steps > 0) & np.isfinite(steps)]
    rate_hz = gaps = longest_s = None
    if len(steps) and samples.time_s is not samples.positions:  # a table's time may be unknown
        long = steps > _GAP_STEPS * np.median(steps)
        rate_hz, gaps = float(f"{1 / steps[~long].mean():.4g}"), int(long.sum())
        longest_s = round(float(steps.max()), 6) if gaps else None
    return Summary(
        source.label,
        source.bus,
        stated_unit(source),
        int(filled.sum()),
        rate_hz,
        gaps,
        longest_s,
        float(numbers.min()) if len(numbers) else None,
        float(numbers.max()) if len(numbers) else None,
        tuple(columns),
        _how(plan, columns[0]) if columns else "",
    )


def _how(plan: Plan, column: str) -> str:
    entry = plan.entries.get(column)
    if entry is None or column in plan.mapped:
        return "by the map"
    return "by name" + ", sign reversed" * (entry.sign < 0)


def _map_lines(plan: Plan, dropped: set[str]) -> Iterator[str]:
    """The lines of a map that says what was recognised, and asks what was not."""
    yield f"format = {MAP_FORMAT}"
    for column in (TIME, *SIGNALS):
        if column in plan.entries:
            entry = plan.entries[column]
            source = plan.catalogue.of(entry)[0]
            unit = stated_unit(source) if column == TIME or SIGNALS[column].unit else ""
            yield "# " * (column in dropped) + replace(entry, unit=unit).line(column)
    doubts = dict(plan.doubts)
    if "speed_kmh" not in {*plan.entries, *doubts}:
        doubts["speed_kmh"] = Doubt("no speed was found", (Entry("?", "?").line("speed_kmh"),))
    for doubt in doubts.values():
        yield f"\n# Open: {doubt.cause}"
        yield from (f"# {line}" for line in doubt.lines)
