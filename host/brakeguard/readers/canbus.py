"""Turning CAN frames into channels with DBC files."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from tempfile import SpooledTemporaryFile
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from brakeguard.model.run import Floats
from brakeguard.readers import units
from brakeguard.readers.database import (
    Database,
    has_no_value,
    is_j1939,
    load_database,
    parameter_group,
)
from brakeguard.readers.decoding import holding, raw_values
from brakeguard.readers.frames import Address, Frames
from brakeguard.readers.integrity import Integrity
from brakeguard.readers.recording import (
    Blocks,
    IsEarly,
    Notes,
    Recording,
    Request,
    Samples,
    Source,
    Unreadable,
    labelled,
    listed,
    split_dbc,
)
from brakeguard.readers.traffic import Traffic

# Above this share of frames that are out of order, it is the log's clock that has jumped.
_MAX_DISORDER = 0.02
_SILENT = 1 << 20  # added to the rank of a J1939 sender that has no value for a signal
_MOST_BYTES_IN_MEMORY = 16 << 20


class Bound(NamedTuple):
    """A database, and the bus that it is for; empty for all."""

    bus: str
    database: Database


class _Origin(NamedTuple):
    """Where a source comes from. With no message to decode, its value is a frame's length."""

    address: Address
    message: Any = None


def load_databases(options: Sequence[str]) -> list[Bound]:
    return [Bound(bus, load_database(path)) for bus, path in map(split_dbc, dict.fromkeys(options))]


def identify(databases: Sequence[Bound], bus: str, name: str) -> Address | None:
    """The address of a message that a log gives by its name."""
    for bound in databases:
        for message in bound.database.messages if bound.bus in ("", bus) else ():
            if message.name == name:
                return Address(bus, message.frame_id, message.is_extended_frame)
    return None


@contextmanager
def recording(
    kind: str, log: Iterable[Frames], databases: Sequence[Bound], request: Request, notes: Notes
) -> Iterator[Recording]:
    with SpooledTemporaryFile(_MOST_BYTES_IN_MEMORY, prefix="brakeguard-") as file:
        traffic = Traffic(file)
        known = {_key(message) for bound in databases for message in bound.database.messages}
        is_wanted = cache(lambda address: not databases or not known.isdisjoint(_keys(address)))
        for frames in log:
            notes.count("frames with negative times", np.count_nonzero(frames.time_s < 0))
            traffic.add(frames, list(map(is_wanted, frames.addresses)))
        found, lacks = _sources(traffic, databases, notes)
        sources = labelled([source for source, _ in found])
        origins = {source: origin for source, (_, origin) in zip(sources, found, strict=True)}

        def load(wanted: Sequence[Source], is_early: IsEarly) -> list[Blocks]:
            groups = defaultdict(list)
            for source in wanted:
                groups[origins[source]].append(source)
            _note_rivals(wanted, sources, notes)
            return [_blocks(traffic, *each, request, notes) for each in groups.items()]

        kind += f", {traffic.counts.total()} data frames"
        yield Recording(kind, sources, load, notes, repeats=True, lacks=lacks)


def _note_rivals(wanted: Sequence[Source], sources: Sequence[Source], notes: Notes) -> None:
    speakers = Counter((it.bus, it.alias) for it in sources if it.rank < _SILENT)
    for source in wanted:
        if source.sender is not None and speakers[source.bus, source.alias] > 1:
            notes.add(f"of several senders of {source.alias}, 0x{source.sender:02X} was taken")


def _key(message: Any) -> tuple[str, int]:
    if is_j1939(message):
        return "group", parameter_group(message.frame_id)
    return "extended" if message.is_extended_frame else "standard", message.frame_id


def _keys(address: Address) -> list[tuple[str, int]]:
    """Those of the messages that a frame may be."""
    if not address.extended:
        return [("standard", address.identifier)]
    return [("extended", address.identifier), ("group", parameter_group(address.identifier))]


def _sources(
    traffic: Traffic, databases: Sequence[Bound], notes: Notes
) -> tuple[list[tuple[Source, _Origin]], str]:
    """Each source with its origin, and what the log lacks to be a run."""
    if not databases:
        sizes = [
            (Source(f"0x{it.identifier:X}", "bytes", it.bus, group=str(it)), _Origin(it))
            for it in sorted(traffic.counts)
        ]
        return sizes, "a CAN log needs a database to decode it: give --dbc FILE"
    found = [pair for bound in databases for pair in _described(traffic, bound)]
    faults = [bound.database.note for bound in databases if bound.database.note]
    for note in faults:
        notes.add(note)
    unknown = set(traffic.counts) - {origin.address for _, origin in found}
    notes.count("identifiers that no DBC file describes", len(unknown))
    if found:
        return found, f"no signal is a known column; {faults[0]}" if faults else ""
    return found, "; ".join(["no frame of the log is in the DBC files", *notes])


def _described(traffic: Traffic, bound: Bound) -> Iterator[tuple[Source, _Origin]]:
    buses = sorted({address.bus for address in traffic.counts})
    if bound.bus and bound.bus not in buses:
        there = listed(buses) or "none"
        raise Unreadable(f"--dbc names the bus {bound.bus!r}, but the log has {there}")
    addresses = defaultdict(list)
    for address in sorted(each for each in traffic.counts if bound.bus in ("", each.bus)):
        for key in _keys(address):
            addresses[key].append(address)
    named = {message.frame_id for message in bound.database.messages}
    for message in bound.database.messages:
        # Another sender of a J1939 group counts, unless the database has a message for it too.
        matches = [
            address
            for address in addresses.get(_key(message), [])
            if address.identifier == message.frame_id or address.identifier not in named
        ]
        matches.sort(key=traffic.first_position)
        several = len({address.identifier for address in matches}) > 1
        for order, address in enumerate(matches):
            exact = address.identifier == message.frame_id
            prefix = message.name + (f"@{address.identifier:X}" if several and not exact else "")
            silent = _silent(traffic, address, message) if several else set()
            for signal in message.signals:
                source = Source(
                    signal.name,
                    "" if units.is_blank(signal.unit or "") else signal.unit,
                    address.bus,
                    f"{prefix}.{signal.name}",
                    group=f"{address.bus} {prefix}",
                    alias=f"{message.name}.{signal.name}",
                    sender=address.identifier & 0xFF if is_j1939(message) else None,
                    rank=_SILENT * (signal.name in silent)
                    + (order + 1 if several and not exact else 0),
                )
                yield source, _Origin(address, message)


def _silent(traffic: Traffic, address: Address, message: Any) -> set[str]:
    """The signals for which a sender has only "not available", as far as its first frames show."""
    frames = next(traffic.frames_of(address))
    return {
        signal.name
        for signal in message.signals
        if has_no_value(message, signal, raw_values(signal, frames.data)).all()
    }


def _blocks(
    traffic: Traffic, origin: _Origin, sources: Sequence[Source], request: Request, notes: Notes
) -> Blocks:
    address, message = origin
    total, done, late_frames, latest_s = traffic.counts[address], 0, 0, -math.inf
    rules = request.messages.get(message.name, {}) if message else {}
    integrity = Integrity(address, message, rules, notes)
    for frames in traffic.frames_of(address):
        done += len(frames.time_s)
        request.progress("decoded", done / total)
        in_order = _in_order(frames.time_s, latest_s)
        latest_s = frames.time_s[in_order].max(initial=latest_s)
        if len(late := np.flatnonzero(~in_order)):
            place = f"{frames.position_name} {frames.positions[late[0]]:.0f}"
            late_frames += len(late)
            if late_frames > max(3, _MAX_DISORDER * total):
                raise Unreadable(f"{place}, {sources[0].label!r}: time runs backwards")
            notes.count("frames left out as their time runs backwards", len(late), place)
            frames = frames.taken(in_order)
        frames = integrity.sound(frames)
        lengths = frames.lengths.astype(np.float64)
        sizes = Samples(frames.time_s, lengths, frames.positions, frames.position_name)
        if message is None:
            yield {sources[0]: sizes}
            continue
        short = np.count_nonzero(frames.lengths < message.length)
        notes.count("short frames, read only for the signals that they hold", short)
        signals = {signal.name: signal for signal in message.signals}
        yield {each: _decoded(sizes, frames, message, signals[each.name]) for each in sources}
    integrity.require_any()


def _in_order(time_s: Floats, latest_s: float) -> NDArray[np.bool_]:
    """False for a frame that is late, and for a single one that is ahead of the next two."""
    ahead = np.zeros(len(time_s), bool)
    before_s, next_s = np.append(latest_s, time_s)[: len(time_s[2:])], time_s[1:-1]
    ahead[:-2] = (time_s[:-2] > np.maximum(next_s, time_s[2:])) & (before_s <= next_s)
    reached_s = np.maximum.accumulate(np.where(ahead, latest_s, time_s))
    return ~ahead & (time_s >= np.maximum(reached_s, latest_s))


def _decoded(sizes: Samples, frames: Frames, message: Any, signal: Any) -> Samples:
    raw = raw_values(signal, frames.data)
    codes = has_no_value(message, signal, raw)
    samples = replace(sizes, values=np.where(codes, np.nan, raw * signal.scale + signal.offset))
    if signal.choices:
        words = np.full(len(raw), -1, np.int32)
        for word, value in enumerate(signal.choices):
            words[(raw == value) & ~codes] = word
        samples = replace(samples, words=words, labels=tuple(map(str, signal.choices.values())))
    held = holding(message, signal, frames.data, frames.lengths)
    return samples if held.all() else samples.taken(held)
