"""CAN logs: Vector's BLF, and the text formats of dialects.py."""

import math
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import partial

import numpy as np

from brakeguard.readers import blf, canbus, cells, dialects, streams, timing
from brakeguard.readers.canlines import LineReader
from brakeguard.readers.frames import Frames
from brakeguard.readers.recording import Notes, Recording, Request

_BLF_MARK = b"LOGG\x90"
_START_BYTES = 1 << 14
_SLACK_S = 30  # around --from and --to: the run may start later than the log, and buses may lag


@contextmanager
def open_recording(request: Request) -> Iterator[Recording]:
    notes = Notes()
    databases = canbus.load_databases(request.dbc)
    dialect = _dialect(request)
    kind = f"{dialect.name if dialect else 'BLF'} CAN log"
    with (
        closing(_frames(request, dialect, databases, notes)) as frames,
        canbus.recording(kind, _up_to(frames, request.to_s), databases, request, notes) as found,
    ):
        yield found


def read_frames(request: Request, notes: Notes) -> Iterator[Frames]:
    return _frames(request, _dialect(request), canbus.load_databases(request.dbc), notes)


def _dialect(request: Request) -> dialects.Dialect | None:
    """None for BLF."""
    if next(streams.chunks(request.path, len(_BLF_MARK)), b"") == _BLF_MARK:
        return None
    return dialects.recognised(
        next(streams.blocks(Request(request.path), _START_BYTES))[:_START_BYTES]
    )


def _frames(
    request: Request,
    dialect: dialects.Dialect | None,
    databases: Sequence[canbus.Bound],
    notes: Notes,
) -> Generator[Frames]:
    if dialect is None:
        yield from blf.read_frames(request, notes)
        return
    reader = LineReader(dialect, partial(canbus.identify, databases), notes)
    relative, origin_s, latest_us, elapsed = dialect.relative, math.nan, 0.0, cells.Elapsed()

    def starts_early(block: bytes) -> bool:
        if relative or reader.has_clock:
            return False
        return reader.first_time_s(block) - origin_s < request.from_s - _SLACK_S

    for line, block in streams.without_early(streams.blocks(request), 1, starts_early):
        frames, time_us = reader.read(block, line)
        kept = frames.picks >= 0
        if math.isnan(origin_s) and not relative and timing.are_gaps(time_us[kept] / 1e6):
            notes.add("its times are the gaps between frames, and were added up")
            relative = True
        if relative:
            time_us = latest_us + np.cumsum(time_us)
            latest_us = time_us[-1]
        frames = replace(frames, time_s=time_us / 1e6).taken(slice(None) if kept.all() else kept)
        if reader.has_clock:
            frames = replace(frames, time_s=elapsed(frames.time_s, cells.DAY_S))
        if len(frames.time_s):
            origin_s = _origin_s(frames) if math.isnan(origin_s) else origin_s
            yield frames


def _up_to(blocks: Iterator[Frames], to_s: float) -> Iterator[Frames]:
    origin_s = math.nan
    for frames in blocks:
        yield frames
        origin_s = _origin_s(frames) if math.isnan(origin_s) else origin_s
        if frames.time_s.min() - origin_s > to_s + _SLACK_S:
            return


def _origin_s(first: Frames) -> float:
    """About where the run's time will count from."""
    return float(first.time_s[0]) if abs(first.time_s[0]) > timing.CALENDAR_S else 0.0
