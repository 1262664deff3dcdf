"""From a recording and its plan to a run."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from brakeguard.model.run import Channel, Floats, Origin, Run
from brakeguard.model.runfile import OBJECT_COLUMNS, RUN_FORMAT
from brakeguard.model.signals import MAX_OBJECTS, SIGNALS, object_column
from brakeguard.readers import signs
from brakeguard.readers.mapfile import Entry
from brakeguard.readers.matching import Doubt, Plan
from brakeguard.readers.names import TIME
from brakeguard.readers.objects import object_channels
from brakeguard.readers.recording import Loaded, Recording, Samples, Unreadable, listed
from brakeguard.readers.values import Evaluator, OutOfRange

# Loggers record these whether or not a sensor is plugged in, and most tests do without them. So
# where only a common name suggests one, impossible values leave it out and don't refuse the file.
_DISPENSABLE = ("brake_pressure_kpa", "boost_pressure_kpa", "steering_deg", "indicator", "ignition")

# Rates, each with its level and the factor from that level's change.
_RATES = {"decel_mps2": ("speed_kmh", -1 / 3.6)} | {
    object_column(number, "range_rate_mps"): (object_column(number, "range_m"), 1.0)
    for number in range(1, MAX_OBJECTS + 1)
}
_WRONG_SIZE = 2.5
_BORNE_OUT = 0.2
_FEWEST_SPARSE = 10
_LOST_CYCLES = 2.5


def require_settled(recording: Recording, plan: Plan) -> None:
    """Raises for what is in doubt. Once a map names channels, only time and speed must be clear."""
    if recording.lacks and not plan.entries:
        raise Unreadable(recording.lacks)
    doubts = [
        doubt
        for column, doubt in plan.doubts.items()
        if column in (TIME, "speed_kmh") or not (plan.mapped or plan.objects)
    ]
    if doubts:
        more = f" (and {len(doubts) - 3} more: see brakeguard inspect)" * (len(doubts) > 3)
        raise Unreadable(". ".join(map(str, doubts[:3])) + more)
    if not plan.objects and not set(plan.entries) & set(SIGNALS):
        labels = listed(source.label for source in recording.sources)
        example = Entry("?", "km/h").line("speed_kmh")
        raise Unreadable(
            str(
                Doubt(
                    f"no column speed_kmh, nor another known one, among {labels or 'none'}",
                    (example,),
                )
            )
        )


def to_run(name: str, recording: Recording, plan: Plan, loaded: Loaded) -> Run:
    notes = [*recording.notes, *(f"left out: {doubt}" for doubt in plan.doubts.values())]
    evaluator = Evaluator(loaded, plan.catalogue)
    origin = _origin(evaluator, plan)
    columns = {}
    for column in filter(plan.entries.__contains__, SIGNALS):
        try:
            samples = evaluator.samples(column, plan.entries[column])
        except OutOfRange as error:
            if column not in {*_DISPENSABLE, *plan.tentative} or column in plan.own | plan.mapped:
                raise
            notes.append(f"left out: {error}")
        else:
            columns[column] = _without_repeats(samples, column, notes)
    channels = _channels(columns, plan, notes, is_table=recording.is_table)
    if plan.objects:
        channels |= object_channels(plan.objects, evaluator, channels, notes)
    if origin == "recorded":
        _check_rates(channels, plan, notes)
    if not channels:
        raise Unreadable("; ".join(["its known columns have no usable values", *notes[-1:]]))
    uses = plan.uses()
    if unused := [source.label for source in recording.sources if source not in uses]:
        notes.append(f"channels left out: {listed(unused)}")
    return Run(name, channels, origin, notes=tuple(notes))


def _origin(evaluator: Evaluator, plan: Plan) -> Origin:
    found = {
        column: set(np.unique(values[~np.isnan(values)]).tolist())
        for column in ("run_format", "simulated")
        if column in plan.entries
        for values in [evaluator.samples(column, plan.entries[column]).values]
    }
    if versions := found.get("run_format", set()) - set(range(1, RUN_FORMAT + 1)):
        raise Unreadable(
            f"run_format {max(versions):g} is unknown; this release reads up to {RUN_FORMAT}"
        )
    if found.get("simulated", set()) - {0, 1}:
        raise Unreadable("column 'simulated': must be 0 or 1")
    return "simulated" if 1 in found.get("simulated", ()) else "recorded"


def _without_repeats(samples: Samples, column: str, notes: list[str]) -> Samples:
    """CAN loggers stamp frames in batches. Other formats have refused a repeated time by now."""
    repeated = samples.time_s[1:] == samples.time_s[:-1]
    if not repeated.any():
        return samples
    place, count = samples.place(repeated.argmax() + 1), np.count_nonzero(repeated)
    notes.append(
        f"{column}: frames that repeat a time and replace the one before, from {place}: {count}"
    )
    return samples.taken(np.append(~repeated, True))


def _channels(
    columns: dict[str, Samples], plan: Plan, notes: list[str], *, is_table: bool
) -> dict[str, Channel]:
    """Takes out the empty cells, but for those that mean "no object"."""
    channels = {}
    cuts: dict[tuple[int, bytes], Floats] = {}
    for column, samples in columns.items():
        time_s, values = samples.time_s, samples.values
        kept = ~np.isnan(values)
        if column in OBJECT_COLUMNS:
            kept = _reports(column, columns, plan, notes) if is_table else np.ones_like(kept)
        elif not kept.any():
            notes.append(f"{column} has no values, and was left out")
        elif not kept.all():
            count, place = np.count_nonzero(~kept), samples.place(kept.argmin())
            notes.append(f"{column}: empty or invalid values, from {place}: {count}")
        if not kept.all():
            time_s = cuts.setdefault((id(time_s), np.packbits(kept).tobytes()), time_s[kept])
            values = values[kept]
        if len(values):
            channels[column] = Channel(time_s, values, samples.labels)
    return channels


def _reports(
    column: str, columns: dict[str, Samples], plan: Plan, notes: list[str]
) -> NDArray[np.bool_]:
    """The rows of a table in which the sensor has spoken, if only to say that there is nothing."""
    ranges = columns.get(ranged := column.partition("_")[0] + "_range_m", columns[column])
    seen = ~np.isnan(ranges.values) | ~np.isnan(columns[column].values)
    if "sensor_frame" in columns and (counted := columns["sensor_frame"].filled()).any():
        return seen | counted
    if np.count_nonzero(seen) < _FEWEST_SPARSE or (seen[1:] & seen[:-1]).any():
        return np.ones_like(seen)
    # No two neighbouring rows have the object: a slow sensor in a fast table.
    if ranged in plan.own:
        if column == ranged:
            notes.append(
                f"{column} is empty between its values, which means no object; "
                "a slower sensor needs a sensor_frame column"
            )
        return np.ones_like(seen)
    if column == ranged:
        notes.append(f"{column} is empty between its values, and was read as a slower channel")
    time_s = ranges.time_s
    latest_s = np.maximum.accumulate(np.where(seen, time_s, -np.inf))
    return seen | (time_s - latest_s > _LOST_CYCLES * np.median(np.diff(time_s[seen])))


def _check_rates(channels: dict[str, Channel], plan: Plan, notes: list[str]) -> None:
    for column, (level, factor) in _RATES.items():
        if column not in channels:
            continue
        ratio = signs.ratio(channels[column], channels[level], factor) if level in channels else 0
        if column in plan.tentative and not math.isclose(ratio or 0, 1, rel_tol=_BORNE_OUT):
            entry = plan.entries[column]
            cause = f"left out: {level} does not show that {entry.source!r} points ahead"
            notes.append(str(Doubt(cause, (entry.line(column),))))
            del channels[column]
        elif ratio and ratio < -1 / _WRONG_SIZE:
            raise Unreadable(_wrong_sign(column, level, plan.entries.get(column)))
        elif ratio and not 1 / _WRONG_SIZE < ratio < _WRONG_SIZE:
            notes.append(f"{column} is {ratio:.2g} times the change of {level}: check their units")


def _wrong_sign(column: str, level: str, entry: Entry | None) -> str:
    meaning = SIGNALS[column].meaning
    if entry is None:
        return f"the sign of the map's objects.range_rate_mps ({meaning}) disagrees with the range"
    cause = f"the sign of {entry.source!r}, read as {column} ({meaning}), disagrees with {level}"
    return str(Doubt(cause, (replace(entry, sign=-entry.sign).line(column),)))
