"""CAN logs, through python-can: candump, Vector ASC and BLF, and PEAK TRC."""

import logging
import math
import re
import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from io import TextIOBase
from pathlib import Path
from typing import Any

from brakeguard.readers import canbus, streams
from brakeguard.readers.limits import excess
from brakeguard.readers.recording import Recording, Request, Unreadable, damage, needing

_UNREADABLE = "unreadable or cut records"
_ASC_EVENT = re.compile(r"\s*(-?\d+\.\d+)(\s.*)", re.DOTALL)
_ASC_FRAME = re.compile(r"\s+(CANFD|\d+\s+\w+\s+[RT]x)\s")
_TRC_ERROR = re.compile(r"\s(ER|Error)\s")
_TRC_FRAME = re.compile(r"\s(DT|FD|FB|FE|BI)\s|\)\s+\S+\s+(\d+\s+)?[RT]x\s")
_CANDUMP_ERROR = re.compile(r"\s[23][0-9A-Fa-f]{7}#")
_BLF_EMPTY_OBJECT = re.compile(rb"LOBJ.{4}\0{4}", re.DOTALL)
_HALF_BYTE = re.compile(r"#([0-9A-Fa-f]{2})*[0-9A-Fa-f](\s+[RT])?\s*$")


@contextmanager
def open_recording(request: Request, kind: str) -> Iterator[Recording]:
    with needing("python-can cantools", "a CAN log"):
        import can

    logging.getLogger("can.io").setLevel(logging.ERROR)  # what it warns of is counted here
    traffic = canbus.Traffic("frame" if kind == "BLF" else "line")
    if kind == "BLF":
        with streams.unpacked(request.path) as path, damage("BLF log"):
            _read_blf(can.BLFReader, path, traffic)
    else:
        reader = {"candump": can.CanutilsLogReader, "ASC": can.ASCReader, "TRC": can.TRCReader}[
            kind
        ]
        _read_text(reader, _Lines(request, kind, traffic), traffic)
    yield canbus.recording(f"{kind} CAN log", traffic, request.dbc, [])


class _Lines(TextIOBase):
    """Feeds a reader of python-can, and keeps track of what that reader passes over in silence."""

    def __init__(self, request: Request, kind: str, traffic: canbus.Traffic) -> None:
        self.kind = kind
        self.number = 0
        self.text = ""
        self.time_s = 0.0  # of an ASC event: python-can skips negative times and misreads relative
        self.awaits_frame = False
        self.in_header = True
        self._waiting = ""
        self._relative = False
        self._counts = traffic.counts
        self._lines = streams.lines(request.path)

    def __next__(self) -> str:  # type: ignore[override]
        if waiting := self._waiting:
            self._waiting = ""
            return waiting
        self._counts[_UNREADABLE] += self.awaits_frame
        self.awaits_frame = False
        self.text = next(self._lines)
        self.number += 1
        return {"ASC": self._asc, "TRC": self._trc, "candump": self._candump}[self.kind]()

    def _candump(self) -> str:
        if _CANDUMP_ERROR.search(self.text):
            self._counts[canbus.ERROR_FRAMES] += 1
        elif "##" not in self.text and _HALF_BYTE.search(self.text):
            self._counts[_UNREADABLE] += 1
        else:
            return self.text
        return ""

    def _trc(self) -> str:
        if not self.text.lstrip().startswith(";"):
            self._counts[canbus.ERROR_FRAMES] += bool(_TRC_ERROR.search(self.text))
            self.awaits_frame = bool(_TRC_FRAME.search(self.text))
        return self.text if self.text.strip() else ";"

    def _asc(self) -> str:
        event = _ASC_EVENT.match(self.text)
        if event is None:
            self._relative |= bool(re.search(r"timestamps\s+relative", self.text))
            return self.text
        self.time_s = float(event[1]) + self.time_s * self._relative
        self.awaits_frame = bool(_ASC_FRAME.match(event[2]))
        if self.in_header:  # python-can drops the line that ends the header, so it gets a spare
            self.in_header, self._waiting = False, "0.0" + event[2]
            return ""
        return "0.0" + event[2]

    def is_cut(self, message: Any) -> bool:
        """Whether the line has less data than it announces, or ends in the middle of a byte."""
        if len(message.data) < min(message.dlc, 8):
            return True
        return not self.text.endswith("\n") and len(self.text.split()[-1]) == 1


def _read_text(reader_type: Any, lines: _Lines, traffic: canbus.Traffic) -> None:
    reader = reader_type(lines)
    while True:
        before = lines.number
        try:
            for message in reader:
                _add_line(reader, message, lines, traffic)
            return
        except (ValueError, LookupError, OverflowError) as error:
            if isinstance(error, Unreadable) or lines.number == before:
                raise Unreadable(f"line {lines.number}: {error}") from error
            lines.awaits_frame = lines.in_header = (
                True  # and the reader starts again, on the next line
            )


def _add_line(reader: Any, message: Any, lines: _Lines, traffic: canbus.Traffic) -> None:
    if lines.kind == "ASC":
        message.timestamp, message.channel = lines.time_s, (message.channel or 0) + 1
    elif lines.kind == "TRC" and reader.start_time:
        message.timestamp -= reader.start_time.timestamp()
    has_data = not (message.is_error_frame or message.is_remote_frame)
    lines.awaits_frame = not math.isfinite(message.timestamp) or (
        has_data and lines.is_cut(message)
    )
    if not lines.awaits_frame:
        _add(message, lines.number, traffic)


def _read_blf(reader_type: Any, path: Path, traffic: canbus.Traffic) -> None:
    size = path.stat().st_size
    with path.open("rb") as file:
        reader = reader_type(file)
        _guard_containers(reader, size)
        reader.start_timestamp = 0.0  # times count from the start of the measurement
        cut = size < reader.file_size
        try:
            for position, message in enumerate(reader, 1):
                message.channel += 1
                _add(message, position, traffic)
        except (struct.error, zlib.error):
            if not cut and file.tell() < size:
                raise
            cut = True
    traffic.counts[_UNREADABLE] += cut


def _guard_containers(reader: Any, packed_bytes: int) -> None:
    """python-can unpacks without a limit, and never gets past an object that claims no size."""
    parse, unpacked_bytes = reader._parse_container, 0

    def guarded(data: bytes) -> Any:
        nonlocal unpacked_bytes
        unpacked_bytes += len(data)
        if cause := excess(packed_bytes, unpacked_bytes):
            raise Unreadable(cause)
        if _BLF_EMPTY_OBJECT.search(data):
            raise ValueError("an object has no size")
        return parse(data)

    reader._parse_container = guarded


def _add(message: Any, position: int, traffic: canbus.Traffic) -> None:
    if message.is_error_frame:
        traffic.counts[canbus.ERROR_FRAMES] += 1
    elif message.is_remote_frame:
        traffic.counts[canbus.REMOTE_FRAMES] += 1
    else:
        address = canbus.Address(
            str(message.channel), message.arbitration_id, message.is_extended_id
        )
        traffic.add(address, round(message.timestamp, 6), message.data, position)
