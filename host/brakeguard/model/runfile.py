"""Saving a run in the project's own CSV format (docs/runs.md)."""

import gzip
import math
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import replace
from io import BufferedIOBase
from pathlib import Path
from typing import BinaryIO

import numpy as np

from brakeguard.errors import InputError
from brakeguard.files import replacing
from brakeguard.model.run import Channel, Floats, Run
from brakeguard.model.signals import SIGNALS, THREAT

RUN_FORMAT = 1

# The columns in which an empty cell means "none" or "unknown", and not "no sample".
_UNSENSED = ("road_grip", *THREAT)
NULLABLE = frozenset([*_UNSENSED, *(name for name in SIGNALS if name.startswith("obj"))])

_TIME_DECIMALS = 6
_DIGITS_BELOW_STEP = 2


def write_run(run: Run, path: Path, *, inputs: Iterable[Path] = ()) -> None:
    """Writes the whole file or nothing, gzipped if it ends in .gz. Equal runs give equal bytes."""
    write_parts([run], path, inputs=inputs)


def write_parts(parts: Iterable[Run], path: Path, *, inputs: Iterable[Path] = ()) -> None:
    """The same for a run too long for memory. Its parts come in order, with the same columns."""
    with replacing(path, inputs=inputs) as file, ExitStack() as stack:
        stream: BinaryIO | BufferedIOBase = file
        if path.suffix.lower() == ".gz":
            packed = gzip.GzipFile("", "wb", compresslevel=3, fileobj=file, mtime=0)
            stream = stack.enter_context(packed)
        for number, part in enumerate(parts):
            write_rows(part, stream, with_names=number == 0)


def rounded(run: Run) -> Run:
    """The run exactly as it reads back once saved."""
    bases: dict[int, Floats] = {}
    channels = {}
    for name, signal in SIGNALS.items():
        if (channel := run.channels.get(name)) is None:
            continue
        if id(channel.time_s) not in bases:
            bases[id(channel.time_s)] = np.round(channel.time_s, _TIME_DECIMALS)
        decimals = _DIGITS_BELOW_STEP - math.floor(math.log10(signal.step))
        # A counter near 2**53 would not survive being scaled, so whole numbers are left alone.
        values = np.round(channel.values, decimals if signal.unit or signal.step < 1 else 0) + 0.0
        channels[name] = _distinct(Channel(bases[id(channel.time_s)], values, channel.labels))
    return _with_shared_rows(replace(run, channels=channels))


def _distinct(channel: Channel) -> Channel:
    """Of samples that rounding has put at one time, the last stands."""
    last = np.append(np.diff(channel.time_s) > 0, True)
    if last.all():
        return channel
    return Channel(channel.time_s[last], channel.values[last], channel.labels)


def _with_shared_rows(run: Run) -> Run:
    """Gives the columns whose empty cells have a meaning the rows that they take in a file."""
    channels = dict(run.channels)
    if sensed := {name: channels[name] for name in channels if SIGNALS[name].group == "objects"}:
        reports = Run(run.name, sensed).time_s
        for name, channel in sensed.items():
            if len(channel.time_s) < len(reports):
                channels[name] = Channel(reports, channel.held(reports))
        if "sensor_frame" in sensed:
            counts = channels["sensor_frame"].values
            if np.isnan(counts).any():
                channels["sensor_frame"] = Channel(reports, np.nan_to_num(counts))
        elif len(reports) < len(run.time_s):
            channels["sensor_frame"] = Channel(reports, np.arange(len(reports), dtype=np.float64))
    for name in channels.keys() & _UNSENSED:
        channels[name] = Channel(run.time_s, channels[name].held(run.time_s))
    if (fault := channels.get("fault")) is not None:
        names = np.array([*fault.labels, ""])
        codes = np.nan_to_num(fault.held(run.time_s), nan=-1).astype(np.intp)
        labels = ("", *sorted(set(names[np.unique(codes)].tolist()) - {""}))
        recoded = np.array([labels.index(name) if name in labels else 0 for name in names], float)
        channels["fault"] = Channel(run.time_s, recoded[codes], labels)
    return replace(run, channels={name: channels[name] for name in SIGNALS if name in channels})


def write_rows(run: Run, stream: BinaryIO | BufferedIOBase, *, with_names: bool) -> None:
    """Adds a part to a file that is open."""
    import pyarrow as pa
    import pyarrow.csv

    run = rounded(run)
    rows = len(run.time_s)
    columns = {"time_s": pa.array(run.time_s)}
    for name, channel in run.channels.items():
        values = channel.values
        if len(values) < rows:
            values = np.full(rows, np.nan)
            values[np.searchsorted(run.time_s, channel.time_s)] = channel.values
        if SIGNALS[name].kind == "text":
            if not all(map(is_fault_name, filter(None, channel.labels))):
                raise InputError(f"{run.name}: {channel.labels} are not all names of faults")
            columns[name] = pa.array(channel.labels).take(values.astype(np.intp))
        elif SIGNALS[name].unit or SIGNALS[name].step < 1:
            columns[name] = pa.array(values, from_pandas=True)
        else:
            columns[name] = pa.array(values, from_pandas=True).cast(pa.int64())
    columns["run_format"] = pa.array(np.full(rows, RUN_FORMAT, np.int8))
    columns["simulated"] = pa.array(np.full(rows, run.origin == "simulated", np.int8))
    if with_names:
        stream.write(",".join(columns).encode() + b"\n")
    options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
    pyarrow.csv.write_csv(pa.table(columns), stream, options)


def is_fault_name(text: str) -> bool:
    """Such a name needs no quoting, and no spreadsheet takes it for a formula."""
    return text[:1].isalnum() and all(each.isalnum() or each in "_-+.: " for each in text)
