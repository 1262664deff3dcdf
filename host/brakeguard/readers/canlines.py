"""Reading the lines of a CAN log with numpy.

Lines that differ only in their digits have their fields in the same places, and a log has few such
shapes. So one line of each shape is matched by a pattern, and the rest are read as columns.
"""

import re
from collections import defaultdict
from collections.abc import Callable
from itertools import count
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from brakeguard.model.run import Floats
from brakeguard.readers.dialects import Dialect
from brakeguard.readers.frames import (
    ERROR_FRAMES,
    REMOTE_FRAMES,
    UNREADABLE,
    Address,
    Bytes,
    Frames,
)
from brakeguard.readers.recording import Notes

Indexes = NDArray[np.intp]

# Gives the address of a message that a log names, from its bus and its name.
Identify = Callable[[str, str], Address | None]

_UNNAMED = "frames left out as no DBC file has their message's name"

_HEXADECIMAL = b"0123456789abcdefABCDEF"
_SHAPE = bytes.maketrans(_HEXADECIMAL, b"0" * len(_HEXADECIMAL))

_TIME = re.compile(rb"(-?)(?:(\d+):(\d+):)?(\d+)[.,:]?(\d*)")
_EVENT_TIME = re.compile(rb"\s*(-?\d+[.,]\d+)\s")
_STATED_ID = re.compile(rb"\sID = (\d+)(x?)")
_FD_LENGTHS = (*range(9), 12, 16, 20, 24, 32, 48, 64)
_ERROR_FLAG = 1 << 29
_LONGEST_FIELDS = 512
# Powers of an odd number, by which a line's bytes add up to a hash.
_SCATTER = np.cumprod(np.full(_LONGEST_FIELDS, 0x9E3779B97F4A7C15, np.uint64))


class _Found(NamedTuple):
    """The data frames among lines of one shape."""

    rows: Indexes
    picks: Indexes
    lengths: Bytes
    data: Bytes


class LineReader:
    """Reads the blocks of one log. The times that it gives are as they are written."""

    def __init__(self, dialect: Dialect, identify: Identify, notes: Notes) -> None:
        self._dialect = dialect
        self._identify = identify
        self._notes = notes
        self._addresses: dict[Address, int] = defaultdict(count().__next__)
        self._meanings: dict[tuple[int, int], tuple[int, int] | str] = {}
        self.has_clock = False  # its times are times of day

    def first_time_s(self, block: bytes) -> float:
        """NaN unless the block starts with a frame."""
        line = block[: block.find(b"\n")]
        if (found := self._match(line)) is None:
            return np.nan
        return float(self._times(found, np.frombuffer(line, np.uint8)[None])[0]) / 1e6

    def read(self, block: bytes, first_line: int) -> tuple[Frames, Floats]:
        """A frame for each line, with a pick of -1 if it is none, and its time in microseconds."""
        shapes: dict[bytes, int] = defaultdict(count().__next__)
        lines = block.translate(_SHAPE).removesuffix(b"\n").split(b"\n")
        codes = np.fromiter(map(shapes.__getitem__, lines), np.int32, len(lines))
        widths = np.array(list(map(len, shapes)))
        starts = np.cumsum(widths[codes] + 1) - widths[codes] - 1
        order = np.argsort(codes.astype(np.min_scalar_type(len(shapes))), kind="stable")
        text = np.frombuffer(block, np.uint8)
        time_us = np.zeros(len(codes))
        parts = []
        for width, rows in zip(
            widths, np.split(order, np.cumsum(np.bincount(codes))[:-1]), strict=True
        ):
            for skipped, row in enumerate(rows):
                line = block[starts[row] : starts[row] + width]
                if found := self._match(line):
                    alike = rows[skipped:]
                    letters = sliding_window_view(text, found.end())[starts[alike]]
                    time_us[alike] = self._times(found, letters)
                    parts.append(self._frames(found, letters, alike, time_us, block, starts))
                    break
                time_us[row] = self._other(line, is_cut=not block.endswith(b"\n"))
        return self._gathered(parts, len(codes), first_line), np.nan_to_num(time_us)

    def _match(self, line: bytes) -> re.Match[bytes] | None:
        for pattern in self._dialect.frames:
            if (found := pattern.match(line)) and found.end() < _LONGEST_FIELDS:
                return found
        return None

    def _other(self, line: bytes, *, is_cut: bool) -> float:
        """Counts a line that is no frame, and gives its time if the next one's counts from it."""
        if self._dialect.errors.search(line):
            self._notes.count(ERROR_FRAMES)
        elif self._dialect.damaged.search(line) or (is_cut and line.lstrip()[:1].isdigit()):
            self._notes.count(UNREADABLE)
        event = self._dialect.relative and _EVENT_TIME.match(line)
        return float(event[1].replace(b",", b".")) * 1e6 if event else 0

    def _times(self, found: re.Match[bytes], letters: Bytes) -> Floats:
        """NaN where a letter stands for a digit."""
        parts = _TIME.match(found.string, *found.span("time"))
        assert parts
        self.has_clock |= bool(parts[2])
        unit_us = round(self._dialect.unit_s * 1e6)
        sizes = {2: 3600.0, 3: 60.0, 4: 1.0, 5: 10.0 ** -len(parts[5])}
        columns = np.concatenate([np.arange(*parts.span(group)) for group in sizes])
        weights = [
            size * unit_us * 10.0 ** np.arange(len(parts[group] or b""))[::-1]
            for group, size in sizes.items()
        ]
        digits = letters[:, columns] - ord("0")
        time_us = np.rint(np.einsum("ij,j->i", digits, np.concatenate(weights)))
        if digits.max() > 9:
            time_us[digits.max(axis=1) > 9] = np.nan
        return np.asarray(-time_us if parts[1] else time_us)

    def _frames(
        self,
        found: re.Match[bytes],
        letters: Bytes,
        rows: Indexes,
        time_us: Floats,
        block: bytes,
        starts: Indexes,
    ) -> _Found:
        data = self._data(found, letters)
        # All but the time and the data say what a frame is, and that is worked out once for each.
        scatter = _SCATTER[: found.end()].copy()
        for name in {"time", "data", "number"} & set(found.re.groupindex):
            scatter[slice(*found.span(name))] = 0
        columns = np.flatnonzero(scatter)
        keys = np.einsum("ij,j->i", letters[:, columns], scatter[columns])
        distinct, kinds = np.unique(keys, return_inverse=True)
        examples = np.empty(len(distinct), np.intp)
        examples[kinds] = starts[rows]
        meanings = np.full((len(distinct), 2), -1)
        counts = np.bincount(kinds)
        for kind, start in enumerate(examples.tolist()):
            if (key := (int(distinct[kind]), data.shape[1])) not in self._meanings:
                line = block[start : start + len(found.string)]
                self._meanings[key] = self._meaning(line, data.shape[1])
            if isinstance(meaning := self._meanings[key], str):
                self._notes.count(meaning, counts[kind])
            else:
                meanings[kind] = meaning
        picks, lengths = meanings[kinds].T
        untimed = np.isnan(time_us[rows]) & (picks >= 0)
        self._notes.count(UNREADABLE, np.count_nonzero(untimed))
        if (kept := (picks >= 0) & ~untimed).all():
            return _Found(rows, picks, lengths, data)
        return _Found(rows[kept], picks[kept], lengths[kept], data[kept])

    def _data(self, found: re.Match[bytes], letters: Bytes) -> Bytes:
        start, text = found.start("data"), found["data"] or b""
        if self._dialect.base == 16:
            high = [start + each.start() for each in re.finditer(rb"\w\w", text)]
            columns = np.array(high, np.intp)
            return np.asarray(_digits(letters[:, columns]) << 4 | _digits(letters[:, columns + 1]))
        ends = np.array([start + each.end() for each in re.finditer(rb"\d+", text)], np.intp)
        places = (letters[:, ends - place] for place in (1, 2, 3))
        ones, tens, hundreds = (np.where(it < ord("0"), 0, _digits(it)) for it in places)
        hundreds[letters[:, ends - 2] < ord("0")] = 0  # that is a digit of the byte before
        return np.asarray(ones + 10 * tens + 100 * hundreds, np.uint8)

    def _meaning(self, line: bytes, given_bytes: int) -> tuple[int, int] | str:
        """A data frame's pick and length; for any other line, what it is counted as."""
        if (found := self._match(line)) is None:
            return UNREADABLE
        fields = {name: (text or b"").decode("latin-1") for name, text in found.groupdict().items()}
        if fields.get("remote"):
            return REMOTE_FRAMES
        address = self._address(fields, line)
        if address is None:
            return _UNNAMED
        if address.identifier >= _ERROR_FLAG:
            return ERROR_FRAMES
        length = int(fields.get("length") or given_bytes)
        if dlc := fields.get("dlc"):
            code = int(dlc, 16 if len(dlc) == 1 else 10) if dlc.isdecimal() or len(dlc) == 1 else 99
            if code >= len(_FD_LENGTHS):
                return UNREADABLE
            length = _FD_LENGTHS[code] if given_bytes > 8 else min(code, 8)
        return UNREADABLE if length > given_bytes else (self._addresses[address], length)

    def _address(self, fields: dict[str, str], line: bytes) -> Address | None:
        dialect, name, flag = self._dialect, fields["id"], fields.get("extended")
        bus = fields.get("bus") or "1"
        if dialect.name == "ASC" and (named := self._identify(bus, name + (flag or ""))):
            return named
        if re.fullmatch(r"[0-9a-fA-F]{1,8}" if dialect.base == 16 else r"\d{1,10}", name):
            extended = len(name) > dialect.short_id if flag is None else bool(flag)
            return Address(bus, int(name, dialect.base), extended)
        stated = _STATED_ID.search(line)
        return Address(bus, int(stated[1]), bool(stated[2])) if stated else None

    def _gathered(self, parts: list[_Found], lines: int, first_line: int) -> Frames:
        picks, lengths = np.full(lines, -1), np.zeros(lines, np.uint8)
        width = max((part.lengths.max(initial=0) for part in parts), default=0)
        data = np.zeros((lines, width), np.uint8)
        for part in parts:
            picks[part.rows], lengths[part.rows] = part.picks, part.lengths
            data[part.rows, : part.data.shape[1]] = part.data[:, :width]
        positions = np.arange(first_line, first_line + lines, 1.0)
        return Frames(positions, positions, list(self._addresses), picks, lengths, data, "line")


def _digits(letters: Bytes) -> Bytes:
    """The values of hexadecimal digits, in either case."""
    return np.asarray((letters & 15) + 9 * (letters >> 6), np.uint8)
