"""Gathering a board's samples into a run."""

import importlib
import tempfile
from array import array
from collections.abc import Iterator
from contextlib import suppress
from itertools import count
from operator import itemgetter
from pathlib import Path

import numpy as np

from brakeguard.boards.feeds import Sample
from brakeguard.core.fields import INPUTS, OBJECTS, UNKNOWN
from brakeguard.errors import InputError
from brakeguard.model.run import Channel, Floats, Origin, Run, from_columns
from brakeguard.model.runfile import write_rows
from brakeguard.model.signals import MAX_OBJECTS, object_column
from brakeguard.spec.wiring import WARNING_LAMP_CHECK, Out, Pin
from brakeguard.spec.words import object_word

_SAME_NAMES = (
    *("brake_pressure_kpa", "abs_active", "boost_pressure_kpa", "bas_active"),
    *("warning_acoustic", "warning_haptic", "warning_optical"),
)
# A column's word in the status, and how many of the word's units make one of the column's.
_SCALED = {
    **{field.signal.name: (field.name, field.scale) for field in INPUTS},
    **{name: (name, 1) for name in _SAME_NAMES},
    "brake_demand_mps2": ("brake_demand_mmps2", 1000),
}
_BITS = {
    "ignition": ("pins", Pin.IGNITION),
    "aebs_button": ("pins", Pin.BUTTON),
    "failure_lamp": ("lamps", Out.FAILURE_LAMP),
    "off_lamp": ("lamps", Out.OFF_LAMP),
}
_NUMBERS = range(1, MAX_OBJECTS + 1)
_PART_TICKS = 30_000
_SPOOL_MS = 1000


def check_path(path: Path) -> None:
    """Tries the place first, since a drive cannot be recorded again."""
    if not path.name.lower().endswith((".csv", ".csv.gz")):
        raise InputError(f"{path}: a recording's name must end in .csv or .csv.gz")
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: cannot write it: it is not a file")
        path.parent.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=path.parent).close()
    except OSError as error:
        raise InputError(f"{path}: cannot write it: {error.strerror}") from error


class Recording:
    """Keeps a row for each tick, and the objects once for each radar report."""

    def __init__(self) -> None:
        self._ticks = _Table([*(word for word, _ in _SCALED.values()), "pins", "lamps"])
        objects = [object_word("obj", n, field.name) for n in _NUMBERS for field in OBJECTS]
        self._reports = _Table(["sensor_frame", "object_count", *objects])
        self._sensor_frame: int | None = None

    def __len__(self) -> int:
        return len(self._ticks)

    def add(self, sample: Sample) -> None:
        if sample.status["sensor_frame"] != self._sensor_frame:
            self._sensor_frame = sample.status["sensor_frame"]
            self._reports.add(sample)
        self._ticks.add(sample)

    def parts(self, name: str, origin: Origin, *, every_column: bool = False) -> Iterator[Run]:
        """The run, a stretch at a time: whole, it would take twenty times the memory."""
        reports = self._report_channels(every_column=every_column)
        # The vehicle may send no deceleration. A replay then derives it, as the core did.
        has_decel = every_column or bool((self._ticks.column("decel_mmps2") != UNKNOWN).any())
        has_grip = every_column or bool(self._ticks.column("road_grip_pct").any())
        for first in range(0, len(self), _PART_TICKS):
            rows = slice(first, first + _PART_TICKS)
            time_s = self._ticks.column("time_ms", rows) / 1000
            columns = self._tick_columns(rows)
            columns |= {column: channel.held(time_s) for column, channel in reports.items()}
            if not has_decel:
                del columns["decel_mps2"]
            if not has_grip:
                del columns["road_grip"]
            yield from_columns(name, {"time_s": time_s, **columns}, origin)

    def _tick_columns(self, rows: slice) -> dict[str, Floats]:
        table = self._ticks
        columns = {
            column: table.column(word, rows) / scale for column, (word, scale) in _SCALED.items()
        }
        for column, (word, bit) in _BITS.items():
            columns[column] = table.column(word, rows) // int(bit) % 2
        columns["warning_optical"][table.column("lamps", rows) >= WARNING_LAMP_CHECK] = 1
        columns["decel_mps2"][table.column("decel_mmps2", rows) == UNKNOWN] = np.nan
        columns["road_grip"][columns["road_grip"] == 0] = np.nan
        return columns

    def _report_channels(self, *, every_column: bool) -> dict[str, Channel]:
        table = self._reports
        time_s = table.column("time_ms") / 1000
        counts = table.column("object_count")
        channels = {"sensor_frame": Channel(time_s, table.column("sensor_frame"))}
        for number in _NUMBERS if every_column else _NUMBERS[: max(int(counts.max()), 1)]:
            for field in OBJECTS:
                values = table.column(object_word("obj", number, field.name))
                values[(counts < number) | (values == UNKNOWN)] = np.nan
                column = object_column(number, field.signal.name)
                channels[column] = Channel(time_s, values / field.scale)
        return channels


class Spool:
    """A copy of a recording that is on disk as it grows, as a run, in case this process dies."""

    def __init__(self, recording: Path, origin: Origin) -> None:
        # Loading this in mid-drive would take long enough to lose samples.
        importlib.import_module("pyarrow.csv")
        stem = recording.name[: recording.name.lower().rindex(".csv")]
        names = (f"{stem}.partial{number or ''}.csv" for number in count())
        self.path = next(path for path in map(recording.with_name, names) if not path.exists())
        self._origin = origin
        self._recent = Recording()
        self._due_ms = _SPOOL_MS

    def add(self, sample: Sample) -> None:
        self._recent.add(sample)
        if sample.time_ms < self._due_ms:
            return
        recent, self._recent = self._recent, Recording()
        self._due_ms = sample.time_ms + _SPOOL_MS
        # A full disk must not end the drive: there may be room again by its end.
        with suppress(OSError), self.path.open("ab") as file:
            for part in recent.parts(self.path.name, self._origin, every_column=True):
                write_rows(part, file, with_names=not file.tell())

    def discard(self) -> None:
        with suppress(OSError):
            self.path.unlink()


class _Table:
    """A row is its time and some words of the status. It is added in one step, despite Ctrl-C."""

    def __init__(self, words: list[str]) -> None:
        self._words = ["time_ms", *words]
        self._pick = itemgetter(*words)
        self._cells = array("i")

    def __len__(self) -> int:
        return len(self._cells) // len(self._words)

    def add(self, sample: Sample) -> None:
        self._cells.extend((sample.time_ms, *self._pick(sample.status)))

    def column(self, word: str, rows: slice = slice(None)) -> Floats:
        cells = np.frombuffer(self._cells, np.intc)
        return cells[self._words.index(word) :: len(self._words)][rows].astype(np.float64)
