"""ASAM MDF 3 and 4, through asammdf: measured channels, and logged CAN frames."""

import gc
import logging
import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, redirect_stdout
from functools import partial
from io import StringIO
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from brakeguard.model.run import Floats
from brakeguard.readers import canbus, streams, units
from brakeguard.readers.limits import MAX_VALUES, excess
from brakeguard.readers.recording import (
    Loaded,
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
_BUS_EVENT_FLAG = 2
_TIME_SYNC = 1
_FRAGMENT_BYTES = 4 << 20


@contextmanager
def open_recording(request: Request) -> Iterator[Recording]:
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
        yield _recording(
            mdf, request, [] if finalised else ["its logger did not finalise the file"]
        )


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


def _recording(mdf: Any, request: Request, notes: list[str]) -> Recording:
    kind = f"MDF {mdf.version}"
    found, places = [], []
    traffic = canbus.Traffic("frame")
    for number, group in enumerate(mdf.groups):
        count = group.channel_group.cycles_nr
        master = mdf.masters_db.get(number)
        names = [channel.name for channel in group.channels]
        if not count or not names:
            continue
        if _FRAMES in names:
            _add_frames(mdf, number, traffic)
        elif "CAN_ErrorFrame" in names:
            traffic.counts[canbus.ERROR_FRAMES] += count
        elif "CAN_RemoteFrame" in names:
            traffic.counts[canbus.REMOTE_FRAMES] += count
        elif master is None or getattr(group.channels[master], "sync_type", 1) > _TIME_SYNC:
            notes.append(f"group {number + 1} is not recorded against time, and was left out")
        elif not getattr(group.channel_group, "flags", 0) & _BUS_EVENT_FLAG:
            for index in range(len(names)):
                if index != master:
                    found.append(Source(names[index], _unit(group.channels[index])))
                    places.append((number, index))
    measured = dict(zip(labelled(found), places, strict=True))
    if not traffic.streams:
        return Recording(kind, list(measured), partial(_load, mdf, measured), notes)
    bus = canbus.recording(f"{kind} with CAN frames", traffic, request.dbc, notes)

    def load(wanted: Sequence[Source]) -> Loaded:
        decoded = bus.load([each for each in wanted if each not in measured])
        return decoded | _load(mdf, measured, [each for each in wanted if each in measured])

    return Recording(bus.kind, [*measured, *bus.sources], load, notes, lacks=bus.lacks)


def _unit(channel: Any) -> str:
    unit: str = getattr(channel, "unit", "") or getattr(channel.conversion, "unit", "") or ""
    return "" if units.is_blank(unit) else unit.strip()


def _load(mdf: Any, places: dict[Source, tuple[int, int]], wanted: Sequence[Source]) -> Loaded:
    groups = defaultdict(list)
    for source in wanted:
        groups[places[source][0]].append(source)
    if sum(mdf.groups[places[each][0]].channel_group.cycles_nr for each in wanted) > MAX_VALUES:
        raise Unreadable(f"over the limit of {MAX_VALUES:,} values")
    loaded = {}
    for number, sources in groups.items():
        with _quietly():
            picks = [(None, *places[source]) for source in sources]
            signals = mdf.select(picks, raw=True, copy_master=False)
            time_s = _seconds(mdf, number, signals[0].timestamps)
            for source in sources:
                loaded[source] = _samples(time_s, signals.pop(0))
        if (expected := mdf.groups[number].channel_group.cycles_nr) > len(time_s):
            raise Unreadable(f"cut short: {len(time_s)} of {expected} samples are there")
    return loaded


def _seconds(mdf: Any, group: int, times: NDArray[Any]) -> Floats:
    unit = _unit(mdf.groups[group].channels[mdf.masters_db[group]])
    conversion = units.conversion(unit or "s", "s")  # the standard fixes seconds
    if conversion is None:
        raise Unreadable(f"group {group + 1} is recorded against {unit!r}, which is no time")
    time_s = np.asarray(times, np.float64)
    return time_s if conversion.factor == 1 else np.round(time_s * conversion.factor, 9)


def _samples(time_s: Floats, signal: Any) -> Samples:
    raw = signal.samples
    if raw.ndim > 1 or raw.dtype.names:
        nothing = np.full(len(time_s), np.nan)
        return Samples(time_s, nothing, np.zeros(len(time_s), np.int32), ("(array)",))
    physical = raw if signal.conversion is None else signal.conversion.convert(raw)
    if physical.dtype.kind in "biuf" and not _has_texts(signal.conversion):
        samples = Samples(time_s, physical.astype(np.float64, copy=not physical.flags.writeable))
    else:
        samples = _worded(time_s, raw, signal.conversion)
    if signal.invalidation_bits is not None:
        invalid = np.asarray(signal.invalidation_bits, bool)
        samples.values[invalid] = np.nan
        if samples.words is not None:
            samples.words[invalid] = -1
    return samples


def _has_texts(conversion: Any) -> bool:
    blocks = getattr(conversion, "referenced_blocks", None) or {}
    return any(isinstance(block, bytes) for block in blocks.values())


def _worded(time_s: Floats, raw: NDArray[Any], conversion: Any) -> Samples:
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
    return Samples(time_s, numbers, np.array(words, np.int32)[picks], tuple(labels))


def _add_frames(mdf: Any, group: int, traffic: canbus.Traffic) -> None:
    with _quietly():
        signal = mdf.get(_FRAMES, group)
        fields = {
            name.rpartition(".")[2]: signal.samples[name] for name in signal.samples.dtype.names
        }
        identifiers = fields["ID"].astype(np.uint32)
        extended = fields["IDE"] > 0 if "IDE" in fields else identifiers > 0x7FF
        frames = zip(
            _seconds(mdf, group, signal.timestamps).tolist(),
            fields["BusChannel"].tolist(),
            (identifiers & 0x1FFFFFFF).tolist(),
            extended.tolist(),
            fields["DataBytes"],
            fields["DataLength"].tolist(),
            strict=True,
        )
        for position, (time_s, bus, identifier, is_extended, data, length) in enumerate(frames, 1):
            address = canbus.Address(str(bus), identifier, is_extended)
            traffic.add(address, time_s, data.tobytes()[:length], position)
