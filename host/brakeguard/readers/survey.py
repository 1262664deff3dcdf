"""What a file holds and how it would be read, for `brakeguard inspect`."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from brakeguard.model.run import Run
from brakeguard.model.run import joined as joined_parts
from brakeguard.model.signals import SIGNALS
from brakeguard.readers import Reading, formats
from brakeguard.readers.convert import require_settled, to_parts
from brakeguard.readers.mapfile import MAP_FORMAT, Entry
from brakeguard.readers.matching import Doubt, Plan, make_plan, stated_unit
from brakeguard.readers.names import TIME
from brakeguard.readers.recording import (
    NO_SAMPLES,
    Block,
    Blocks,
    Recording,
    Samples,
    Source,
    Unreadable,
    joined,
)
from brakeguard.readers.timing import Timeline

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


def survey(path: Path, reading: Reading) -> Survey:
    """Of the whole file, whatever span the reading has."""
    channel_map = reading.channel_map()
    request = replace(reading, from_s=None, to_s=None).request(path, channel_map)
    with formats.opened(request) as recording, np.errstate(all="ignore"):
        plan = make_plan(recording, channel_map)
        questions = _questions(recording, plan)
        run, fault = None, ""
        try:
            if not questions:
                run = joined_parts(to_parts(formats.run_name(path), recording, plan, request))
        except Unreadable as error:
            fault = f"{path}: {error}"
        loaded = _everything(recording, plan)
    dropped = set(SIGNALS) - set(run.channels) if run else set()
    uses = {source: [it for it in its if it not in dropped] for source, its in plan.uses().items()}
    return Survey(
        recording.kind,
        tuple(
            _summary(it, loaded.get(it, NO_SAMPLES), plan, uses.get(it, []))
            for it in recording.sources
        ),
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


def _everything(recording: Recording, plan: Plan) -> Block:
    """Every source. Only the channels that a run would use must have sound times."""

    def whole(groups: list[Blocks]) -> Block:
        wholes = [joined(blocks) for blocks in map(list, groups) if blocks]
        return {source: samples for block in wholes for source, samples in block.items()}

    if TIME in plan.entries:
        with suppress(Unreadable):
            return whole(Timeline(recording, plan).load(recording.sources))
    return whole(recording.load(recording.sources, lambda _: False))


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
    return "by name, sign reversed" if entry.sign < 0 else "by name"


def _map_lines(plan: Plan, dropped: set[str]) -> Iterator[str]:
    """The lines of a map that says what was recognised, and asks what was not."""
    yield f"format = {MAP_FORMAT}"
    for column in (TIME, *SIGNALS):
        if column in plan.entries:
            entry = plan.entries[column]
            source = plan.catalogue.of(entry)[0]
            unit = stated_unit(source) if column == TIME or SIGNALS[column].unit else ""
            line = replace(entry, unit=unit).line(column)
            yield f"# {line}" if column in dropped else line
    doubts = dict(plan.doubts)
    if "speed_kmh" not in {*plan.entries, *doubts}:
        doubts["speed_kmh"] = Doubt("no speed was found", (Entry("?", "?").line("speed_kmh"),))
    for doubt in doubts.values():
        yield f"\n# Open: {doubt.cause}"
        yield from (f"# {line}" for line in doubt.lines)
