"""From a recording and its plan to a run, a window at a time."""

import math
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, closing
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from brakeguard.model.run import Channel, Floats, Origin, Run
from brakeguard.model.runfile import NULLABLE, RUN_FORMAT
from brakeguard.model.signals import SIGNALS
from brakeguard.readers import names, timing
from brakeguard.readers.mapfile import Entry
from brakeguard.readers.matching import Doubt, Plan
from brakeguard.readers.names import TIME
from brakeguard.readers.objects import ObjectReports
from brakeguard.readers.ranges import OutOfRange, RangeCheck
from brakeguard.readers.recording import NO_SAMPLES, Recording, Request, Samples, Unreadable, listed
from brakeguard.readers.signs import RateCheck
from brakeguard.readers.values import Evaluator
from brakeguard.readers.windows import Window, windows

# Loggers record these whether or not a sensor is plugged in, and most tests do without them. So
# where only a common name suggests one, impossible values leave it out and don't refuse the file.
_DISPENSABLE = ("brake_pressure_kpa", "boost_pressure_kpa", "steering_deg", "indicator", "ignition")

_FEWEST_SPARSE = 10
_LOST_CYCLES = 2.5
_DOUBTS_SHOWN = 3


def require_settled(recording: Recording, plan: Plan) -> None:
    """Raises for what is in doubt. Once a map names channels, only time and speed must be clear."""
    if recording.lacks and not (plan.entries or plan.objects or plan.doubts):
        raise Unreadable(recording.lacks)
    doubts = [
        doubt
        for column, doubt in plan.doubts.items()
        if column in (TIME, "speed_kmh") or not (plan.mapped or plan.objects)
    ]
    if doubts:
        shown, others = doubts[:_DOUBTS_SHOWN], doubts[_DOUBTS_SHOWN:]
        more = f" (and {len(others)} more: see brakeguard inspect)" if others else ""
        raise Unreadable(". ".join(map(str, shown)) + more)
    if not plan.objects and not set(plan.entries) & set(SIGNALS):
        labels = listed(source.label for source in recording.sources)
        cause = f"no column speed_kmh, nor another known one, among {labels or 'none'}"
        raise Unreadable(str(Doubt(cause, (Entry("?", "km/h").line("speed_kmh"),))))


def to_parts(
    name: str, recording: Recording, plan: Plan, request: Request, sha256: Callable[[], str] = str
) -> Generator[Run]:
    """The run in consecutive parts. The last one has the notes and the hash."""
    timeline = timing.Timeline(recording, plan, request.from_s)
    converter = _Converter(recording, plan)
    with ExitStack() as stack:
        with np.errstate(all="ignore"):
            groups = [stack.enter_context(closing(it)) for it in timeline.load(list(plan.uses()))]
        found = windows(groups, request.from_s, request.to_s)
        is_last = False
        while not is_last:
            with np.errstate(all="ignore"):
                window = next(found)
                if window.is_last and not converter.given and timeline.last_s > -math.inf:
                    _require_span(window, timeline)
                part = Run(name, converter.channels(window), converter.origin, request.path)
                if is_last := window.is_last:
                    part = replace(part, notes=converter.notes(), sha256=sha256())
            del window
            yield part


def _require_span(window: Window, timeline: timing.Timeline) -> None:
    rows = (each.time_s[window.owned(each.time_s)] for each in window.block.values())
    if not any(map(len, rows)):
        span = f"runs from {timeline.first_s:.10g} to {timeline.last_s:.10g} s"
        if window.start_s <= timeline.last_s:  # so the rest was not read
            span = f"starts at {timeline.first_s:.10g} s"
        end_s = math.nextafter(window.end_s, -math.inf) if window.end_s < math.inf else math.inf
        raise Unreadable(f"no samples from {window.start_s:g} to {end_s:g} s; its time {span}")


class _Converter:
    """Turns windows into channels, and keeps what one window must tell the next."""

    def __init__(self, recording: Recording, plan: Plan) -> None:
        self._recording = recording
        self._plan = plan
        self._uses = plan.uses()
        self._notes = recording.notes
        self._ranges = RangeCheck(self._notes)
        self._objects = ObjectReports(plan, self._ranges, self._notes) if plan.objects else None
        self._columns = [column for column in SIGNALS if column in plan.entries]
        self._rates = RateCheck(plan, self._notes)
        self._cycles_s: dict[str, float] = {}
        self._empty: dict[str, tuple[int, str]] = {}
        self.origin: Origin = "recorded"
        self.given: set[str] = set()

    def channels(self, window: Window) -> dict[str, Channel]:
        window = replace(window, block=dict.fromkeys(self._uses, NO_SAMPLES) | window.block)
        evaluator = Evaluator(window.block, self._plan.catalogue)
        self._read_origin(evaluator)
        columns = dict(self._screened(window, evaluator))
        channels = self._without_empty(window, columns)
        objects = self._objects.channels(window, evaluator, channels) if self._objects else {}
        channels = _owned(window, channels) | objects
        if self.origin == "recorded":
            self._rates.compare(channels)
        self.given |= set(channels)
        return channels

    def notes(self) -> tuple[str, ...]:
        """After the last window. Raises for what only the whole recording shows."""
        notes, plan = self._notes, self._plan
        for doubt in plan.doubts.values():
            notes.add(f"left out: {doubt}")
        for column in self._columns:
            if column not in self.given and column not in self._rates.withheld:
                notes.add(f"{column} has no values, and was left out")
            elif column in self._empty:
                notes.count(f"{column}: empty or invalid values", *self._empty[column])
        self._rates.conclude(self.given)
        if not self.given:
            raise Unreadable(
                "; ".join(["its known columns have no usable values", *list(notes)[-1:]])
            )
        if unused := [it.label for it in self._recording.sources if it not in self._uses]:
            notes.add(f"channels left out: {listed(unused)}")
        return (*self._unread_objects(unused), *notes)

    def _unread_objects(self, unused: list[str]) -> tuple[str, ...]:
        """A warning, since a road with no object is a clear one."""
        if self._plan.objects or any(it.startswith("obj") for it in self._plan.declined):
            return ()
        ranged = any(it.startswith("obj") and it.endswith("_range_m") for it in self.given)
        suspects = [label for label in unused if names.suggests_an_object(label, surely=ranged)]
        if not suspects:
            return ()
        outcome = "objects may be missing" if ranged else "the road counts as clear"
        cause = f"{listed(suspects, 4)} may show an object and went unread, so {outcome}"
        column = "obj2_range_m" if ranged else "range_m"
        return (str(Doubt(cause, (Entry("?", "m").line(column),))),)

    def _read_origin(self, evaluator: Evaluator) -> None:
        found = {"run_format": set[float](), "simulated": set[float]()}
        for column in filter(self._plan.entries.__contains__, found):
            values = evaluator.samples(column, self._plan.entries[column]).values
            values = values[np.diff(values, prepend=np.nan) != 0]
            found[column] = set(values[~np.isnan(values)].tolist())
        if versions := found["run_format"] - set(range(1, RUN_FORMAT + 1)):
            raise Unreadable(
                f"run_format {max(versions):g} is unknown; this release reads up to {RUN_FORMAT}"
            )
        if found["simulated"] - {0, 1}:
            raise Unreadable("column 'simulated': must be 0 or 1")
        if 1 in found["simulated"]:
            self.origin = "simulated"

    def _screened(self, window: Window, evaluator: Evaluator) -> Iterator[tuple[str, Samples]]:
        plan = self._plan
        for column in list(self._columns):
            entry = plan.entries[column]
            samples, where = evaluator.samples(column, entry), evaluator.where(entry)
            if self._recording.repeats:
                samples = self._without_repeats(window, samples, column, where)
            try:
                yield column, self._ranges.screened(window, column, samples, where)
            except OutOfRange as error:
                dispensable = column in {*_DISPENSABLE, *plan.tentative}
                if not dispensable or column in plan.own | plan.mapped or column in self.given:
                    raise
                self._notes.add(f"left out: {error}")
                self._columns.remove(column)

    def _without_repeats(
        self, window: Window, samples: Samples, column: str, where: str
    ) -> Samples:
        repeated = np.diff(samples.time_s, prepend=np.nan) == 0
        if not repeated.any():
            return samples
        if timing.are_coarse(samples.time_s):
            cause = timing.why_not_times(samples.time_s)
            raise Unreadable(f"{samples.place(repeated.argmax())}, {where}: time repeats; {cause}")
        what = f"{column}: samples that repeat a time and replace the one before"
        window.count(self._notes, what, samples, repeated)
        return samples.taken(~np.append(repeated[1:], False))

    def _without_empty(self, window: Window, columns: dict[str, Samples]) -> dict[str, Channel]:
        """Takes out the empty cells, but for those that mean "none" or "unknown"."""
        channels = {}
        cuts: dict[tuple[int, bytes], Floats] = {}
        for column, samples in columns.items():
            time_s, values = samples.time_s, samples.values
            kept = ~np.isnan(values)
            if column in NULLABLE:
                is_sensed = self._recording.is_table and column.startswith("obj")
                kept = self._reports(column, columns) if is_sensed else np.ones_like(kept)
            elif len(empty := np.flatnonzero(~kept[rows := window.owned(time_s)])):
                count, place = self._empty.get(column, (0, samples.place(rows.start + empty[0])))
                self._empty[column] = count + len(empty), place
            if not kept.all():
                time_s = cuts.setdefault((id(time_s), np.packbits(kept).tobytes()), time_s[kept])
                values = values[kept]
            if len(values):
                channels[column] = Channel(time_s, values, samples.labels)
        return channels

    def _reports(self, column: str, columns: dict[str, Samples]) -> NDArray[np.bool_]:
        """The rows of a table in which the sensor has spoken, if only to say there is nothing."""
        samples = columns[column]
        time_s, seen = samples.time_s, ~np.isnan(samples.values)
        if seen.all():
            return seen
        ranged = column.partition("_")[0] + "_range_m"
        if ranged in columns:
            seen |= _filled_at(columns[ranged], time_s)
        if "sensor_frame" in columns and not np.isnan(columns["sensor_frame"].values).all():
            return seen | _filled_at(columns["sensor_frame"], time_s)
        if column not in self._cycles_s and np.count_nonzero(seen) >= _FEWEST_SPARSE:
            self._cycles_s[column] = self._cycle_s(column, ranged, time_s[seen], seen)
        if not (cycle_s := self._cycles_s.get(column)):
            return np.ones_like(seen)
        latest_s = np.maximum.accumulate(np.where(seen, time_s, -np.inf))
        return seen | (time_s - latest_s > _LOST_CYCLES * cycle_s)

    def _cycle_s(self, column: str, ranged: str, seen_s: Floats, seen: NDArray[np.bool_]) -> float:
        """The period of a slow sensor in a fast table, or 0 if each row is a report."""
        if (seen[1:] & seen[:-1]).any():
            return 0
        own = ranged in self._plan.own
        if column == ranged:
            reading = "and was read as a slower channel"
            if own:
                reading = "which means no object; a slower sensor needs a sensor_frame column"
            self._notes.add(f"{column} is empty between its values, {reading}")
        return 0 if own else float(np.median(np.diff(seen_s)))


def _filled_at(samples: Samples, time_s: Floats) -> NDArray[np.bool_]:
    filled = ~np.isnan(samples.values)
    return filled if samples.time_s is time_s else np.isin(time_s, samples.time_s[filled])


def _owned(window: Window, channels: dict[str, Channel]) -> dict[str, Channel]:
    """Without the margins. Channels with equal times come to share one array."""
    cuts: dict[int, tuple[slice, Floats]] = {}
    twins: dict[tuple[float, ...], Floats] = {}
    owned = {}
    for name, channel in channels.items():
        if id(channel.time_s) not in cuts:
            rows = window.owned(channel.time_s)
            time_s = channel.time_s[rows]
            twin = twins.setdefault((len(time_s), *time_s[:1], *time_s[-1:]), time_s)
            is_same = twin is time_s or np.array_equal(twin, time_s)
            cuts[id(channel.time_s)] = rows, twin if is_same else time_s
        rows, time_s = cuts[id(channel.time_s)]
        if len(time_s):
            owned[name] = Channel(time_s, channel.values[rows], channel.labels)
    return owned
