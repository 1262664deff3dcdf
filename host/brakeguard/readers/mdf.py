"""ASAM MDF 3 and 4, through asammdf: measured channels, and logged CAN frames."""

import gc
import logging
import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, redirect_stdout
from dataclasses import replace
from io import StringIO
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from brakeguard.model.run import Floats
from brakeguard.readers import canbus, streams, units
from brakeguard.readers.frames import ERROR_FRAMES, REMOTE_FRAMES, Frames, numbered
from brakeguard.readers.limits import excess
from brakeguard.readers.recording import (
    Blocks,
    IsEarly,
    Notes,
    Recording,
    Request,
    Samples,
    Source,
    Unreadable,
    damage,
    labelled,
    needing,
)

_KIND = "MDF file"
_FRAMES = "CAN_DataFrame"
_OTHER_FRAMES = {"CAN_ErrorFrame": ERROR_FRAMES, "CAN_RemoteFrame": REMOTE_FRAMES}
_BUS_EVENT_FLAG = 2
_TIME_SYNC = 1
_FRAGMENT_BYTES = 4 << 20
_BLOCK_BYTES = 8 << 20  # of a group's records, in one call to asammdf
_BLOCK_VALUES = 1 << 20


@contextmanager
def open_recording(request: Request) -> Iterator[Recording]:
    notes = Notes()
    with _opened(request, notes) as mdf:
        kind = f"MDF {mdf.version}"
        measured = _measured(mdf, notes)

        def load(wanted: Sequence[Source], is_early: IsEarly) -> list[Blocks]:
            groups: dict[int, dict[Source, int]] = defaultdict(dict)
            for source in filter(measured.__contains__, wanted):
                number, index = measured[source]
                groups[number][source] = index
            return [_blocks(mdf, *each, request, is_early) for each in groups.items()]

        if not _groups_with(mdf, _FRAMES):
            yield Recording(kind, list(measured), load, notes, repeats=True)
            return
        frames = _frames(mdf, request, notes)
        databases = canbus.load_databases(request.dbc)
        with canbus.recording(f"{kind} with CAN frames", frames, databases, request, notes) as bus:

            def load_both(wanted: Sequence[Source], is_early: IsEarly) -> list[Blocks]:
                signals = [each for each in wanted if each not in measured]
                return [*bus.load(signals, is_early), *load(wanted, is_early)]

            yield replace(bus, sources=[*measured, *bus.sources], load=load_both)


def read_frames(request: Request, notes: Notes) -> Iterator[Frames]:
    """The logged CAN frames, group after group."""
    with _opened(request, notes) as mdf:
        yield from _frames(mdf, request, notes)


@contextmanager
def _opened(request: Request, notes: Notes) -> Iterator[Any]:
    with needing("asammdf", "an MDF file"):
        import asammdf

    with ExitStack() as stack:
        path = stack.enter_context(streams.unpacked(request.path))
        file = stack.enter_context(path.open("rb"))
        # Given a name, asammdf maps the whole file into memory. But only then does it finalise
        # a log that its logger left open, on a copy.
        finalised = file.read(3) == b"MDF"
        mdf = _open(asammdf, file if finalised else path)
        stack.callback(mdf.close)
        mdf.configure(read_fragment_size=_FRAGMENT_BYTES)
        blocks = [block for group in mdf.groups for block in group.data_blocks]
        if cause := excess(path.stat().st_size, sum(each.original_size or 0 for each in blocks)):
            raise Unreadable(cause)
        if not finalised:
            notes.add("its logger did not finalise the file")
        yield mdf


def _open(asammdf: Any, file: BinaryIO | Path) -> Any:
    """Frames stay undecoded, to be decoded like those of any other log."""
    try:
        with _quietly():
            return asammdf.MDF(file, process_bus_logging=False)
    except Unreadable as error:
        # The half-opened file would print a traceback of its own whenever it is collected.
        hook, sys.unraisablehook = sys.unraisablehook, lambda _: None
        error.__cause__ = error.__context__ = error.__traceback__ = None
        gc.collect()
        sys.unraisablehook = hook
        raise


@contextmanager
def _quietly() -> Iterator[None]:
    """asammdf prints and logs its troubles before it raises them."""
    logger = logging.getLogger("asammdf")
    disabled, logger.disabled = logger.disabled, True
    try:
        with redirect_stdout(StringIO()), damage(_KIND):
            yield
    finally:
        logger.disabled = disabled


def _groups_with(mdf: Any, name: str) -> dict[int, int]:
    """The number and the length of each group that has samples of a channel."""
    return {
        number: group.channel_group.cycles_nr
        for number, group in enumerate(mdf.groups)
        if group.channel_group.cycles_nr and any(each.name == name for each in group.channels)
    }


def _measured(mdf: Any, notes: Notes) -> dict[Source, tuple[int, int]]:
    """Each channel that is no bus event, with its group's number and its own."""
    found, places = [], []
    events = {number for name in (_FRAMES, *_OTHER_FRAMES) for number in _groups_with(mdf, name)}
    for number, group in enumerate(mdf.groups):
        master = mdf.masters_db.get(number)
        if not group.channel_group.cycles_nr or not group.channels or number in events:
            continue
        if master is None or getattr(group.channels[master], "sync_type", 1) > _TIME_SYNC:
            notes.add(f"group {number + 1} is not recorded against time, and was left out")
        elif not getattr(group.channel_group, "flags", 0) & _BUS_EVENT_FLAG:
            for index, channel in enumerate(group.channels):
                if index != master:
                    found.append(Source(channel.name, _unit(channel), group=f"group {number + 1}"))
                    places.append((number, index))
    return dict(zip(labelled(found), places, strict=True))


def _unit(channel: Any) -> str:
    unit: str = getattr(channel, "unit", "") or getattr(channel.conversion, "unit", "") or ""
    return "" if units.is_blank(unit) else unit.strip()


def _stretches(mdf: Any, number: int, width: int, request: Request) -> Iterator[tuple[int, int]]:
    """The first record and the number of records of each block of a group."""
    group = mdf.groups[number]
    total, record_bytes = group.channel_group.cycles_nr, group.channel_group.samples_byte_nr
    stored_bytes = sum(block.original_size or 0 for block in group.data_blocks)
    if stored_bytes < total * record_bytes:
        raise Unreadable(f"cut short: {stored_bytes // record_bytes} of {total} samples are there")
    size = max(min(_BLOCK_BYTES // max(record_bytes, 1), _BLOCK_VALUES // width), 1)
    for first in range(0, total, size):
        request.progress("read", first / total)
        yield first, min(size, total - first)


def _blocks(
    mdf: Any, number: int, indexes: dict[Source, int], request: Request, is_early: IsEarly
) -> Blocks:
    picks = [(None, number, index) for index in indexes.values()]
    total = mdf.groups[number].channel_group.cycles_nr
    skipping = request.from_s > -np.inf
    for first, count in _stretches(mdf, number, len(picks), request):
        with _quietly():
            if skipping and 0 < first < total - count:
                following = mdf.get_master(number, record_offset=first + count, record_count=1)
                if skipping := is_early(_seconds(mdf, number, following)[0]):
                    continue
            signals = mdf.select(picks, first, raw=True, copy_master=False, record_count=count)
            time_s = _seconds(mdf, number, signals[0].timestamps)
            positions = np.arange(first + 1.0, first + 1 + len(time_s))
            empty = Samples(time_s, np.full(len(time_s), np.nan), positions, "sample")
            block = {source: _samples(empty, signals.pop(0)) for source in indexes}
        yield block


def _seconds(mdf: Any, group: int, times: NDArray[Any]) -> Floats:
    unit = _unit(mdf.groups[group].channels[mdf.masters_db[group]])
    conversion = units.conversion(unit or "s", "s")  # the standard fixes seconds
    if conversion is None:
        raise Unreadable(f"group {group + 1} is recorded against {unit!r}, which is no time")
    time_s = np.asarray(times, np.float64)
    return time_s if conversion.factor == 1 else np.round(time_s * conversion.factor, 9)


def _samples(empty: Samples, signal: Any) -> Samples:
    raw = signal.samples
    if raw.ndim > 1 or raw.dtype.names:
        return replace(empty, words=np.zeros(len(raw), np.int32), labels=("(array)",))
    physical = raw if signal.conversion is None else signal.conversion.convert(raw)
    if physical.dtype.kind in "biuf" and not _has_texts(signal.conversion):
        values = physical.astype(np.float64, copy=not physical.flags.writeable)
        samples = replace(empty, values=values)
    else:
        samples = _worded(empty, raw, signal.conversion)
    if signal.invalidation_bits is not None:
        invalid = np.asarray(signal.invalidation_bits, bool)
        samples.values[invalid] = np.nan
        if samples.words is not None:
            samples.words[invalid] = -1
    return samples


def _has_texts(conversion: Any) -> bool:
    blocks = getattr(conversion, "referenced_blocks", None) or {}
    return any(isinstance(block, bytes) for block in blocks.values())


def _worded(empty: Samples, raw: NDArray[Any], conversion: Any) -> Samples:
    """A text channel, or one whose conversion has words for some values."""
    distinct, picks = np.unique(raw, return_inverse=True)
    meanings = distinct if conversion is None else conversion.convert(distinct, as_object=True)
    labels: dict[str, int] = {}
    values, words = [], []
    for value, meaning in zip(distinct.tolist(), meanings.tolist(), strict=True):
        if isinstance(meaning, bytes | str):
            word = (streams.decode(meaning) if isinstance(meaning, bytes) else meaning).strip("\0 ")
            values.append(np.nan if isinstance(value, bytes | str) else value)
            words.append(labels.setdefault(word, len(labels)) if word else -1)
        else:
            values.append(meaning)
            words.append(-1)
    numbers = np.array(values, np.float64)[picks]
    codes = np.array(words, np.int32)[picks]
    return replace(empty, values=numbers, words=codes, labels=tuple(labels))


def _frames(mdf: Any, request: Request, notes: Notes) -> Iterator[Frames]:
    for name, what in _OTHER_FRAMES.items():
        notes.count(what, sum(_groups_with(mdf, name).values()))
    for number in _groups_with(mdf, _FRAMES):
        for first, count in _stretches(mdf, number, 8, request):
            with _quietly():
                signal = mdf.get(_FRAMES, number, record_offset=first, record_count=count)
                records = signal.samples
                fields = {name.rpartition(".")[2]: records[name] for name in records.dtype.names}
                identifiers = fields["ID"].astype(np.uint32)
                extended = fields["IDE"] > 0 if "IDE" in fields else identifiers > 0x7FF
                data = np.ascontiguousarray(fields["DataBytes"]).view(np.uint8)
                data = data.reshape(len(records), -1)
                frames = Frames(
                    _seconds(mdf, number, signal.timestamps),
                    np.arange(first + 1.0, first + 1 + len(records)),
                    *numbered(fields["BusChannel"], identifiers, extended),
                    np.minimum(fields["DataLength"], data.shape[1]).astype(np.uint8),
                    data,
                )
            yield frames
