"""Turning CAN frames into channels with DBC files, through cantools."""

import logging
import math
from array import array
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from brakeguard.errors import InputError
from brakeguard.model.run import Floats
from brakeguard.readers import streams, units
from brakeguard.readers.recording import (
    Loaded,
    Recording,
    Samples,
    Source,
    Unreadable,
    labelled,
    listed,
    needing,
)

ERROR_FRAMES = "error frames"
REMOTE_FRAMES = "remote frames"

# Above this share of frames that are out of order, it is the log's clock that has jumped.
_MAX_DISORDER = 0.02


class Address(NamedTuple):
    bus: str
    identifier: int
    extended: bool


@dataclass
class _Stream:
    """The frames with one address. Frame n has the bytes from ends[n] to ends[n + 1]."""

    times: "array[float]" = field(default_factory=lambda: array("d"))
    positions: "array[float]" = field(default_factory=lambda: array("d"))
    ends: "array[int]" = field(default_factory=lambda: array("q", [0]))
    data: bytearray = field(default_factory=bytearray)


class Traffic:
    """The data frames of a log, and counts of all else that it holds."""

    def __init__(self, position_name: str) -> None:
        self.position_name = position_name
        self.streams: defaultdict[Address, _Stream] = defaultdict(_Stream)
        self.counts: Counter[str] = Counter()

    def add(self, address: Address, time_s: float, data: bytes, position: int) -> None:
        stream = self.streams[address]
        stream.times.append(time_s)
        stream.positions.append(position)
        stream.data += data
        stream.ends.append(len(stream.data))


class _Origin(NamedTuple):
    """Where a source comes from. With no message to decode, its value is a frame's length."""

    address: Address
    message: Any = None


def split_dbc(option: str) -> tuple[str, Path]:
    """The bus, if any, and the file of a --dbc option."""
    bus, equals, file = option.partition("=")
    return (bus, Path(file)) if equals and not Path(option).is_file() else ("", Path(option))


def recording(kind: str, traffic: Traffic, dbc: Sequence[str], notes: list[str]) -> Recording:
    times = [np.frombuffer(stream.times) for stream in traffic.streams.values()]
    kind += f", {sum(map(len, times))} data frames"
    if negative := sum(np.count_nonzero(each < 0) for each in times):
        notes.append(f"frames with negative times: {negative}")
    notes += [f"{what} left out: {count}" for what, count in traffic.counts.items() if count]
    if dbc:
        found = [pair for option in dict.fromkeys(dbc) for pair in _described(traffic, option)]
        lacks = "" if found else "no frame of the log is in the DBC files"
        if unknown := set(traffic.streams) - {origin.address for _, origin in found}:
            notes.append(f"identifiers that no DBC file describes: {len(unknown)}")
    else:
        found = [
            (Source(f"0x{address.identifier:X}", "bytes", address.bus), _Origin(address))
            for address in sorted(traffic.streams)
        ]
        lacks = "a CAN log needs a database to decode it: give --dbc FILE"
    sources = labelled([source for source, _ in found])
    origins = {source: origin for source, (_, origin) in zip(sources, found, strict=True)}
    return Recording(kind, sources, partial(_load, traffic, origins, notes), notes, lacks=lacks)


def _described(traffic: Traffic, option: str) -> Iterator[tuple[Source, _Origin]]:
    bus, path = split_dbc(option)
    buses = sorted({address.bus for address in traffic.streams})
    if bus and bus not in buses:
        raise Unreadable(f"--dbc names the bus {bus!r}, but the log has {listed(buses) or 'none'}")
    addresses, groups = defaultdict(list), defaultdict(list)
    for address in sorted(each for each in traffic.streams if bus in ("", each.bus)):
        addresses[address.identifier, address.extended].append(address)
        if address.extended:
            groups[_parameter_group(address.identifier)].append(address)
    for message in _messages(path):
        matches = addresses.get((message.frame_id, message.is_extended_frame), [])
        if not matches and message.protocol == "j1939" and message.is_extended_frame:
            matches = groups.get(_parameter_group(message.frame_id), [])
        several = len({address.identifier for address in matches}) > 1
        for address in matches:
            prefix = message.name + f"@{address.identifier:X}" * several
            for signal in message.signals:
                unit = "" if units.is_blank(signal.unit or "") else signal.unit
                source = Source(signal.name, unit, address.bus, f"{prefix}.{signal.name}")
                yield source, _Origin(address, message)


def _parameter_group(identifier: int) -> int:
    """A J1939 identifier without its priority, its sender and, if it has one, its receiver."""
    group = identifier >> 8 & 0x3FFFF
    return group if group >> 8 & 0xFF >= 240 else group & 0x3FF00


def _messages(path: Path) -> Sequence[Any]:
    with needing("cantools", "a DBC file"):
        import cantools

    logging.getLogger("cantools").setLevel(logging.ERROR)
    try:
        text = "".join(streams.lines(path))
        database: Any = cantools.database.load_string(text, "dbc", strict=False)
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror or error}") from error
    except (cantools.Error, Unreadable, EOFError) as error:
        raise InputError(f"{path}: not a valid DBC file: {str(error)[:200]!r}") from error
    return list(database.messages)


def _load(
    traffic: Traffic, origins: dict[Source, _Origin], notes: list[str], wanted: Sequence[Source]
) -> Loaded:
    groups = defaultdict(list)
    for source in wanted:
        groups[origins[source]].append(source)
    counts: Counter[str] = Counter()
    loaded = {}
    for (address, message), sources in groups.items():
        stream = traffic.streams[address]
        lengths = Samples(
            np.frombuffer(stream.times),
            np.diff(stream.ends).astype(np.float64),
            positions=np.frombuffer(stream.positions),
            position_name=traffic.position_name,
            batched=True,
        )
        ordered = _in_order(lengths, sources[0], counts)
        if message is None:
            loaded[sources[0]] = lengths.taken(ordered)
            continue
        short = int(np.count_nonzero(lengths.values < message.length))
        counts["short frames, read only for the signals that they hold"] += short
        columns = _decode(stream, message, [source.name for source in sources], counts)
        for source, raw in zip(sources, columns, strict=True):
            samples = _scaled(lengths, raw, message.get_signal_by_name(source.name), message)
            loaded[source] = samples.taken(ordered & ~np.isnan(raw))
    notes += [f"{what}: {count}" for what, count in counts.items() if count]
    return loaded


def _in_order(frames: Samples, source: Source, counts: Counter[str]) -> NDArray[np.bool_]:
    ordered = frames.time_s >= np.maximum.accumulate(frames.time_s)
    late = np.flatnonzero(~ordered)
    if len(late) > max(3, _MAX_DISORDER * len(ordered)):
        raise Unreadable(f"{frames.place(late[0])}, {source.label!r}: time runs backwards")
    if len(late):
        counts[f"frames left out as their time runs backwards, from {frames.place(late[0])}"] += (
            len(late)
        )
    return ordered


def _decode(stream: _Stream, message: Any, names: Sequence[str], counts: Counter[str]) -> Floats:
    """The raw values, a row for each name; NaN in a frame that does not hold the signal."""
    from cantools.database import DecodeError

    values = array("d")
    data = bytes(stream.data)
    for start, end in pairwise(stream.ends):
        try:
            found = message.decode_simple(data[start:end], False, False, allow_truncated=True)
        except (DecodeError, ValueError, KeyError):
            found = {}
            counts["frames left out as they do not fit their DBC message"] += 1
        values.extend(found.get(name, math.nan) for name in names)
    return np.frombuffer(values).reshape(-1, len(names)).T


def _scaled(frames: Samples, raw: Floats, signal: Any, message: Any) -> Samples:
    values = raw * signal.scale + signal.offset
    if message.protocol == "j1939" and signal.length in (8, 16, 32) and not signal.is_signed:
        # J1939 keeps a top byte of 251 and above for "error" and "not available".
        reserved = raw >= 251 << signal.length - 8
        values[reserved & (values > (signal.maximum or math.inf))] = np.nan
    choices = signal.choices or {}
    words = np.full(len(raw), -1, np.int32)
    for code, value in enumerate(choices):
        words[raw == value] = code
    labels = tuple(map(str, choices.values()))
    return replace(frames, values=values, words=words if choices else None, labels=labels)
