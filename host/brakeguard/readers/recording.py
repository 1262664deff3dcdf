"""What every format gives: a file's own channels, under their own names and in their own units."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from brakeguard.errors import InputError
from brakeguard.model.run import Floats
from brakeguard.readers.limits import MAX_CHANNELS

Rows = NDArray[np.intp] | NDArray[np.bool_]


class Unreadable(InputError):
    """The place and the cause of trouble in a recording. `formats.opened` adds the file's name."""


@dataclass(frozen=True, eq=False)
class Source:
    """A channel of a file. `label` is its name in a map, and is unique on its bus."""

    name: str
    unit: str = ""
    bus: str = ""
    label: str = ""
    clock: bool = False  # its cells are clock times or dates, which load as seconds


@dataclass(frozen=True, eq=False)
class Samples:
    """A source's data. A sample has a number, a word (an index into `labels`), both or neither.

    No number is NaN, and no word is -1. `positions` are the samples' lines or frames in the file.
    """

    time_s: Floats
    values: Floats
    words: NDArray[np.int32] | None = None
    labels: tuple[str, ...] = ()
    positions: Floats | None = None
    position_name: str = "sample"
    batched: bool = False  # stamped in batches, as CAN frames are, so that a time may repeat

    def place(self, row: int | np.intp) -> str:
        number = row + 1 if self.positions is None else self.positions[row]
        return f"{self.position_name} {number:.0f}"

    def filled(self) -> NDArray[np.bool_]:
        numbers = ~np.isnan(self.values)
        return numbers if self.words is None else numbers | (self.words >= 0)

    def taken(self, rows: Rows) -> "Samples":
        return replace(
            self,
            time_s=self.time_s[rows],
            values=self.values[rows],
            words=None if self.words is None else self.words[rows],
            positions=None if self.positions is None else self.positions[rows],
        )


Loaded = dict[Source, Samples]


@dataclass(frozen=True)
class Recording:
    """An open file. `load` reads just the sources asked for, and may add to `notes`.

    In a table, time is a column like any other, and the samples load with line numbers for times.
    """

    kind: str
    sources: Sequence[Source]
    load: Callable[[Sequence[Source]], Loaded]
    notes: list[str] = field(default_factory=list)
    is_table: bool = False
    lacks: str = ""  # what must be given before the file can be a run


@dataclass(frozen=True)
class Request:
    """What a format is asked to open."""

    path: Path
    dbc: tuple[str, ...] = ()
    encoding: str = ""
    sheet: str = ""


def labelled(sources: Sequence[Source]) -> list[Source]:
    """Gives each source a label; those that share one become `Speed#1`, `Speed#2` and so on."""
    if len(sources) > MAX_CHANNELS:
        raise Unreadable(f"{len(sources)} channels are over the limit of {MAX_CHANNELS}")
    keys = [(source.bus, source.label or source.name) for source in sources]
    counts = Counter(keys)
    seen: Counter[tuple[str, str]] = Counter()
    unique = []
    for source, key in zip(sources, keys, strict=True):
        seen[key] += 1
        unique.append(replace(source, label=key[1] + (f"#{seen[key]}" if counts[key] > 1 else "")))
    return unique


def listed(names: Iterable[str], most: int = 8) -> str:
    """Names from a file, quoted, for a message."""
    quoted = [repr(name[:60]) for name in names]
    return ", ".join(quoted[:most]) + (f" and {len(quoted) - most} more" * (len(quoted) > most))


@contextmanager
def needing(libraries: str, purpose: str) -> Iterator[None]:
    """Guards the import of an optional library."""
    try:
        yield
    except ImportError as error:
        raise Unreadable(f"{purpose} needs a library: pip install {libraries}") from error


@contextmanager
def damage(kind: str) -> Iterator[None]:
    """Guards calls into a library that answers a damaged file with any exception at all."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        cause = str(error)[:200] or type(error).__name__
        raise Unreadable(f"not a readable {kind}; it is damaged or cut short ({cause})") from error
