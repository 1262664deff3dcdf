"""Vector's binary logging format: packed containers, which hold a row of objects."""

import struct
import zlib
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from brakeguard.readers import streams
from brakeguard.readers.frames import (
    ERROR_FRAMES,
    REMOTE_FRAMES,
    UNREADABLE,
    Bytes,
    Frames,
    numbered,
)
from brakeguard.readers.limits import excess
from brakeguard.readers.recording import Notes, Request, Unreadable, damage

Indexes = NDArray[np.intp]

_MARK = b"LOBJ"
_FILE_HEADER = struct.Struct("<4xL8xQ")  # its own size, and the file's
_OBJECT_HEADER = struct.Struct("<4s4xLL")  # the mark, the object's size and its type
_CONTAINER_HEADER = struct.Struct("<H14x")  # the way of packing
_LARGEST_OBJECT = 64 << 20
_MOST_PADDING = 8

_CONTAINER = 10
_CLASSIC, _FD, _FD_64 = (1, 86), 100, 101
_ERRORS = (2, 73, 104)
_DEFLATED = 2
_TENS_OF_MICROSECONDS = 1


def read_frames(request: Request, notes: Notes) -> Iterator[Frames]:
    with streams.unpacked(request.path) as path, path.open("rb") as file, damage("BLF log"):
        size = path.stat().st_size
        header_bytes, stated_size = _FILE_HEADER.unpack(file.read(_FILE_HEADER.size))
        file.seek(header_bytes)
        rest, position = b"", 1
        for content in _contents(file, size):
            request.progress("read", file.tell() / size)
            text = np.frombuffer(rest + content + bytes(128), np.uint8)  # room for any field
            starts, end = _objects(text, len(rest) + len(content))
            rest = text[end : len(rest) + len(content)].tobytes()
            frames = _frames(text, starts, position, notes)
            position += len(starts)
            if len(frames.time_s):
                yield frames
        notes.count(UNREADABLE, size < stated_size or len(rest) >= _MOST_PADDING)


def _contents(file: BinaryIO, size: int) -> Iterator[bytes]:
    """What the containers hold, some at a time. Of a cut one, as much as is there."""
    waiting: list[bytes] = []
    total = given = 0
    while len(header := file.read(_OBJECT_HEADER.size)) == _OBJECT_HEADER.size:
        mark, object_bytes, kind = _OBJECT_HEADER.unpack(header)
        if mark != _MARK or not _OBJECT_HEADER.size <= object_bytes <= _LARGEST_OBJECT:
            raise ValueError(f"no object at byte {file.tell() - len(header)}")
        body = file.read(object_bytes - len(header))
        file.read(object_bytes % 4)
        if kind != _CONTAINER:
            content = header + body
        elif len(body) < _CONTAINER_HEADER.size:
            break
        elif _CONTAINER_HEADER.unpack_from(body)[0] == _DEFLATED:
            content = zlib.decompressobj().decompress(
                body[_CONTAINER_HEADER.size :], _LARGEST_OBJECT
            )
        else:
            content = body[_CONTAINER_HEADER.size :]
        waiting.append(content)
        total += len(content)
        if cause := excess(size, total):
            raise Unreadable(cause)
        if total - given >= streams.CHUNK_BYTES:
            yield b"".join(waiting)
            waiting, given = [], total
    yield b"".join(waiting)


def _field(text: Bytes, starts: Indexes, dtype: str) -> NDArray[Any]:
    size = np.dtype(dtype).itemsize
    return np.ndarray(len(text) - size, dtype, text, strides=(1,))[starts]


def _objects(text: Bytes, length: int) -> tuple[Indexes, int]:
    """Where the whole objects start, and where the last of them ends."""
    starts = np.flatnonzero(text[: max(length - _OBJECT_HEADER.size + 1, 0)] == _MARK[0])
    starts = starts[_field(text, starts, "<u4") == int.from_bytes(_MARK, "little")]
    ends = starts + _field(text, starts + 8, "<u4")
    # The mark may also stand within an object, by chance.
    real = np.ones(len(starts), bool)
    for row in np.flatnonzero(starts[1:] < ends[:-1]).tolist():
        if real[row]:
            real[row + 1 : np.searchsorted(starts, ends[row])] = False
    starts, ends = starts[real], ends[real]
    if np.any(ends - starts < _OBJECT_HEADER.size):
        raise ValueError("an object has no size")
    gaps = np.append(starts, length - _OBJECT_HEADER.size) - np.append(0, ends)
    if np.any(gaps >= _MOST_PADDING) or np.any(ends - starts > _LARGEST_OBJECT):
        raise ValueError("an object is not where the one before it ends")
    whole = ends <= length
    return starts[whole], int(ends[whole].max(initial=0))


def _frames(text: Bytes, starts: Indexes, position: int, notes: Notes) -> Frames:
    kinds = _field(text, starts + 12, "<u4")
    notes.count(ERROR_FRAMES, np.count_nonzero(np.isin(kinds, _ERRORS)))
    rows = np.flatnonzero(np.isin(kinds, (*_CLASSIC, _FD, _FD_64)))
    starts, fd, fd_64 = starts[rows], kinds[rows] == _FD, kinds[rows] == _FD_64
    sizes = _field(text, starts + 8, "<u4")
    body = starts + np.minimum(_field(text, starts + 4, "<u2"), sizes)
    # Signed, since frames from before the logger's trigger have negative times.
    ticks = _field(text, starts + 24, "<i8")
    per_s = np.where(_field(text, starts + 16, "<u4") == _TENS_OF_MICROSECONDS, 1e5, 1e9)
    buses = np.where(fd_64, text[body], _field(text, body, "<u2"))
    identifiers = _field(text, body + 4, "<u4")
    remote = np.where(fd_64, text[body + 12] & 0x10, text[body + 2] & 0x80) != 0
    first = body + np.select([fd_64, fd], [40, 20], 8)
    stated = np.select(
        [fd_64, fd], [text[body + 2], text[body + 14]], np.minimum(text[body + 3], 8)
    )
    extras = np.where(fd_64, text[body + 35], 0)  # where other data follows the frame's
    ends = starts + np.where(extras > 0, extras, sizes)
    lengths = np.clip(np.minimum(stated, ends - first), 0, 64).astype(np.uint8)
    notes.count(REMOTE_FRAMES, np.count_nonzero(remote))
    frames = Frames(
        np.round(ticks / per_s, 6),
        (rows + position).astype(np.float64),
        *numbered(buses, identifiers, identifiers >> 31 == 1),
        lengths,
        sliding_window_view(text, max(int(lengths.max(initial=0)), 1))[first],
    )
    return frames.taken(~remote) if remote.any() else frames
