"""What every format gives: a file's own channels, under their own names and in their own units."""

import math
from collections import Counter
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from brakeguard.errors import InputError
from brakeguard.model.run import Floats
from brakeguard.readers.limits import MAX_CHANNELS

Rows = NDArray[np.intp] | NDArray[np.bool_] | slice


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
    group: str = ""  # the CAN message or the MDF channel group that it comes in
    alias: str = ""  # another name for it in a map
    sender: int | None = None  # its J1939 source address
    rank: int = 0  # of sources with one name, the format says that the lowest is meant


@dataclass(frozen=True, eq=False)
class Samples:
    """A source's data. A sample has a number, a word (an index into `labels`), both or neither.

    No number is NaN, and no word is -1. `positions` are the samples' lines or frames in the file.
    """

    time_s: Floats
    values: Floats
    positions: Floats
    position_name: str
    words: NDArray[np.int32] | None = None
    labels: tuple[str, ...] = ()
    period_s: float = 0  # after which the values start again, if they are a clock's

    def place(self, row: int | np.intp) -> str:
        return f"{self.position_name} {self.positions[row]:.0f}"

    def filled(self) -> NDArray[np.bool_]:
        numbers = ~np.isnan(self.values)
        return numbers if self.words is None else numbers | (self.words >= 0)

    def at(self, time_s: Floats) -> "Samples":
        return self._taken(slice(None), time_s, self.positions)

    def taken(self, rows: Rows) -> "Samples":
        return self._taken(rows, self.time_s[rows], self.positions[rows])

    def _taken(self, rows: Rows, time_s: Floats, positions: Floats) -> "Samples":
        words = None if self.words is None else self.words[rows]
        values = self.values[rows]
        return Samples(
            time_s, values, positions, self.position_name, words, self.labels, self.period_s
        )


NO_SAMPLES = Samples(np.empty(0), np.empty(0), np.empty(0), "sample")

# A stretch of some sources. Those that were sampled together share one `time_s` array.
Block = dict[Source, Samples]

# The blocks of sources that are stored together, in the order of time.
Blocks = Generator[Block]

# Says whether a time, as the file has it, lies before all that is wanted.
IsEarly = Callable[[float], bool]


class Notes:
    """What was assumed or counted while a file was read, each once."""

    def __init__(self) -> None:
        self._places: dict[str, str] = {}
        self._counts: Counter[str] = Counter()

    def add(self, note: str) -> None:
        self._places.setdefault(note, "")

    def count(self, what: str, number: int | np.integer = 1, place: str = "") -> None:
        """Adds to a count. The first `place` is kept."""
        if number:
            self._places.setdefault(what, f", from {place}" if place else "")
            self._counts[what] += int(number)

    def __iter__(self) -> Iterator[str]:
        for what, place in self._places.items():
            yield f"{what}{place}: {self._counts[what]}" if what in self._counts else what


@dataclass(frozen=True)
class Recording:
    """An open file. `load` reads just the sources asked for, and may add to `notes`.

    It may pass over a block if the next one starts early. In a table, time is a column like any
    other: it is the first that is asked for, and the samples load with line numbers for times.
    """

    kind: str
    sources: Sequence[Source]
    load: Callable[[Sequence[Source], IsEarly], list[Blocks]]
    notes: Notes = field(default_factory=Notes)
    is_table: bool = False
    repeats: bool = False  # its logger may give two samples one time, as when it stamps batches
    lacks: str = ""  # what must be given before the file can be a run


@dataclass(frozen=True)
class Request:
    """What a format is asked to open. `progress` is told the stage and the share that is done.

    `messages` has what a map says of each CAN message.
    """

    path: Path
    dbc: tuple[str, ...] = ()
    encoding: str = ""
    sheet: str = ""
    from_s: float = -math.inf
    to_s: float = math.inf
    progress: Callable[[str, float], None] = lambda stage, share: None
    messages: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)


def split_dbc(option: str) -> tuple[str, Path]:
    """The bus, if any, and the file of a --dbc option."""
    bus, equals, file = option.partition("=")
    return (bus, Path(file)) if equals and not Path(option).is_file() else ("", Path(option))


def taken(block: Block, rows_of: Callable[[Block], Rows]) -> Block:
    """Some rows of a block. `rows_of` chooses them for each set of sources that share times."""
    sharing: dict[int, Block] = {}
    for source, samples in block.items():
        sharing.setdefault(id(samples.time_s), {})[source] = samples
    kept: Block = {}
    for together in sharing.values():
        rows, first = rows_of(together), any_of(together)
        time_s, positions = first.time_s[rows], first.positions[rows]
        kept |= {each: it._taken(rows, time_s, positions) for each, it in together.items()}
    return kept


def any_of(block: Block) -> Samples:
    return next(iter(block.values()))


def joined(blocks: Sequence[Block]) -> Block:
    """One block from consecutive ones."""
    if len(blocks) == 1:
        return blocks[0]
    shared: dict[tuple[int, ...], tuple[Floats, Floats]] = {}
    whole = {}
    for source, last in blocks[-1].items():
        pieces = [block[source] for block in blocks]
        if (key := tuple(id(each.time_s) for each in pieces)) not in shared:
            shared[key] = (
                np.concatenate([each.time_s for each in pieces]),
                np.concatenate([each.positions for each in pieces]),
            )
        time_s, positions = shared[key]
        labels = tuple(dict.fromkeys(label for each in pieces for label in each.labels))
        words = np.concatenate([_words(each, labels) for each in pieces]) if labels else None
        values = np.concatenate([each.values for each in pieces])
        name = last.position_name
        whole[source] = Samples(time_s, values, positions, name, words, labels, last.period_s)
    return whole


def _words(samples: Samples, labels: tuple[str, ...]) -> NDArray[np.int32]:
    """The samples' words as indexes into `labels`."""
    if samples.words is None:
        return np.full(len(samples.values), -1, np.int32)
    if samples.labels == labels[: len(samples.labels)]:
        return samples.words
    codes = {label: code for code, label in enumerate(labels)}
    return np.array([*map(codes.get, samples.labels), -1], np.int32)[samples.words]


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
    more = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + more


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
