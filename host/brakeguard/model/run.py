"""A run: the channels of one recording or simulation, each at its own rate."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from brakeguard.errors import InputError
from brakeguard.model.signals import ALIASES, SIGNALS

Floats = NDArray[np.float64]
Origin = Literal["recorded", "simulated"]


@dataclass(frozen=True, eq=False)
class Channel:
    """Samples at strictly rising times. Channels sampled together share one `time_s` array.

    NaN stands for "none" or "unknown", and occurs only in the channels of an object, the threat
    and the road's grip. A text channel holds indexes into `labels`.
    """

    time_s: Floats
    values: Floats
    labels: tuple[str, ...] = ()

    def held(self, time_s: Floats) -> Floats:
        """The latest sample at each time; NaN before the first."""
        index = np.searchsorted(self.time_s, time_s, side="right") - 1
        return np.where(index < 0, np.nan, self.values[index])

    def interpolated(self, time_s: Floats) -> Floats:
        """Straight lines between samples; NaN before the first and after the last."""
        return np.asarray(np.interp(time_s, self.time_s, self.values, left=np.nan, right=np.nan))


@dataclass(frozen=True, eq=False)
class Run:
    """`run["speed_kmh"]` is a column of the run format, with a value for each of `run.time_s`.

    `notes` holds what a reader counted or assumed. `path` and `sha256` identify the file, if any.
    """

    name: str
    channels: Mapping[str, Channel]
    origin: Origin = "recorded"
    path: Path | None = None
    sha256: str = ""
    notes: tuple[str, ...] = ()

    @classmethod
    def from_columns(cls, name: str, /, *, origin: Origin = "recorded", **columns: Any) -> "Run":
        """A run from columns of the run format: `time_s`, and for each other a value a row.

        A single value fills its column, and None or NaN is an empty cell. `objN_class` takes
        words too, and `fault` takes names. Raises InputError, which names the column and the row.
        """
        from brakeguard.model.columns import checked_channels

        if origin not in ("recorded", "simulated"):
            raise InputError(f"{name}: origin must be 'recorded' or 'simulated', not {origin!r}")
        try:
            return cls(str(name), checked_channels(columns), origin)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None

    @cached_property
    def time_s(self) -> Floats:
        """Every instant at which any channel has a sample."""
        bases = list({id(each.time_s): each.time_s for each in self.channels.values()}.values())
        return bases[0] if len(bases) == 1 else np.unique(np.concatenate(bases))

    def __contains__(self, name: str) -> bool:
        return name == "time_s" or ALIASES.get(name, name) in self.channels

    def __getitem__(self, name: str) -> Floats:
        """A slower level is interpolated and a slower state is held; NaN where it has no data."""
        if name == "time_s":
            return self.time_s
        channel = self.channel(name)
        if len(channel.time_s) == len(self.time_s):
            return channel.values
        if SIGNALS[ALIASES.get(name, name)].kind == "level":
            return channel.interpolated(self.time_s)
        return channel.held(self.time_s)

    def channel(self, name: str) -> Channel:
        """A channel at its recorded rate. A missing one is an InputError that names the file."""
        if name not in self:
            reasons = [note for note in self.notes if name in note]
            hint = "; ".join(reasons) or "`brakeguard inspect` shows what was read"
            raise InputError(f"{self.path or self.name}: no column {name}, which is needed; {hint}")
        return self.channels[ALIASES.get(name, name)]

    def between(self, start_s: float, end_s: float) -> "Run":
        """The samples from `start_s` to `end_s`, both included, with their times unchanged."""
        cuts: dict[int, tuple[slice, Floats]] = {}
        channels = {}
        for name, channel in self.channels.items():
            times = channel.time_s
            if id(times) not in cuts:
                rows = slice(
                    np.searchsorted(times, start_s), np.searchsorted(times, end_s, "right")
                )
                cuts[id(times)] = rows, times[rows]
            rows, kept = cuts[id(times)]
            if len(kept):
                channels[name] = Channel(kept, channel.values[rows], channel.labels)
        if not channels:
            raise InputError(
                f"{self.path or self.name}: no samples from {start_s:g} to {end_s:g} s"
            )
        return replace(self, channels=channels)


def from_columns(name: str, columns: Mapping[str, ArrayLike], origin: Origin = "recorded") -> Run:
    """`Run.from_columns` for numbers that are known to be sound: nothing is checked or copied."""
    time_s = np.asarray(columns["time_s"], dtype=np.float64)
    channels = {
        ALIASES.get(column, column): Channel(
            time_s, np.broadcast_to(np.asarray(values, dtype=np.float64), time_s.shape)
        )
        for column, values in columns.items()
        if column != "time_s"
    }
    return Run(name, channels, origin)


def joined(parts: Iterable[Run]) -> Run:
    """One run from consecutive parts. The last one's name, notes and file stand for all."""
    pieces: dict[str, list[Channel]] = {}
    for last in parts:
        for name, channel in last.channels.items():
            pieces.setdefault(name, []).append(channel)
    bases = {name: [each.time_s for each in found] for name, found in pieces.items()}
    shared: dict[tuple[int, ...], Floats] = {}
    channels = {}
    for name, times in bases.items():
        found = pieces.pop(name)  # so that a long run is never in memory twice
        if len(found) == 1:
            channels[name] = found[0]
            continue
        if (key := tuple(map(id, times))) not in shared:
            shared[key] = np.concatenate(times)
        labels = tuple(sorted({label for each in found for label in each.labels}))
        values = np.concatenate([_recoded(each, labels) for each in found])
        channels[name] = Channel(shared[key], values, labels)
    return replace(last, channels=channels)


def _recoded(channel: Channel, labels: tuple[str, ...]) -> Floats:
    if channel.labels == labels:
        return channel.values
    codes = np.array([labels.index(label) for label in channel.labels], np.float64)
    return codes[channel.values.astype(np.intp)]
