"""Racelogic VBOX text logs: sections in square brackets, then rows of numbers."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import chain, islice

from brakeguard.readers import cells, names, streams, units
from brakeguard.readers.limits import MAX_CHANNELS
from brakeguard.readers.recording import (
    Blocks,
    IsEarly,
    Notes,
    Recording,
    Request,
    Source,
    Unreadable,
    labelled,
)
from brakeguard.readers.table import Header, Row, Table

# The titles of a VBOX's standard channels, without their units.
_STANDARD = re.compile(
    r"_?(satellites|time|latitude|longitude|velocity|heading|height|vertical velocity|long accel"
    r"|lat accel|glonass.sats|gps.sats|imu kalman filter status|solution type|velocity quality"
    r"|event \d time|trigger event time|dgps|brake trigger|avi\w+)( \S+)?",
    re.IGNORECASE,
)


@contextmanager
def open_recording(request: Request) -> Iterator[Recording]:
    sections: dict[str, list[str]] = {}
    section: list[str] = []
    lines = streams.lines(request)
    for line, text in enumerate(islice(lines, 3 * MAX_CHANNELS), 1):
        text = text.strip()
        if text.lower() == "[data]":
            rows = list(filter(None, map(str.split, islice(lines, 10))))
            decimal = cells.decimal_mark(chain.from_iterable(rows))
            header = Header(_sources(sections, len(rows[0]) if rows else 0), line, decimal)
            break
        if text.startswith("[") and text.endswith("]"):
            section = sections.setdefault(text[1:-1].lower(), [])
        else:
            section.append(text)
    else:
        raise Unreadable("a VBO file with no [data] section")
    notes = Notes()
    load = partial(_load, request, header, notes)
    yield Recording("VBO", header.sources, load, notes, is_table=True)


def _sources(sections: dict[str, list[str]], width: int) -> list[Source]:
    titles = list(filter(None, sections.get("header", [])))
    columns = " ".join(sections.get("column names", [])).split()
    if not columns:
        raise Unreadable("a VBO file with no [column names]")
    if len(columns) > len(titles) == width:
        columns = _rejoined(columns, titles)
    if len(titles) != len(columns):
        titles = columns
    # A standard channel has its unit at the end of its title, as in "velocity kmh".
    stated = [_unit_in(it) if it != name else "" for it, name in zip(titles, columns, strict=True)]
    stated = [
        units.HHMMSS if name.lower() == "time" else it
        for name, it in zip(columns, stated, strict=True)
    ]
    for index, unit in _listed_units(titles, sections.get("channel units", [])).items():
        stated[index] = stated[index] or ("" if units.is_blank(unit) else unit)
    return labelled([Source(name, unit) for name, unit in zip(columns, stated, strict=True)])


def _rejoined(words: list[str], titles: list[str]) -> list[str]:
    """The columns' names, where some have spaces in them as their titles do; else the titles."""
    columns = []
    for title in titles:
        wanted = title.casefold().split()
        shared = [word.casefold() for word in words[: len(wanted)]]
        count = max(n for n in range(len(wanted) + 1) if shared[:n] == wanted[:n]) or 1
        columns.append(" ".join(words[:count]))
        words = words[count:]
    return titles if words or not all(columns) else columns


def _unit_in(title: str) -> str:
    unit = names.split_unit(title)[1]
    return unit if units.is_unit(unit) else ""


def _listed_units(titles: list[str], listed: list[str]) -> dict[int, str]:
    """[channel units] has a line for each channel that is not a standard one, or else for all.

    If the counts disagree no unit is taken, since a shifted list would give wrong ones.
    """
    added = [index for index, title in enumerate(titles) if not _STANDARD.fullmatch(title)]
    # A VBOX 3i puts an empty line between its own analogue inputs and the channels of its modules.
    inputs = sum(title.startswith("VB3i_AD") for title in titles)
    layouts = [(added, listed)]
    if inputs and listed[inputs : inputs + 1] == [""]:
        layouts.insert(0, (added, listed[:inputs] + listed[inputs + 1 :]))
    for_time = dict(zip(map(str.lower, titles), listed, strict=False)).get("time", "")
    if units.conversion(for_time, "s"):
        layouts.insert(0, (list(range(len(titles))), listed))
    elif not for_time:
        layouts.append((list(range(len(titles))), listed))
    for indexes, lines in layouts:
        if lines[len(indexes) :] in ([], [""]) and len(lines) >= len(indexes):
            return dict(zip(indexes, lines, strict=False))
    return {}


def _load(
    request: Request, header: Header, notes: Notes, wanted: Sequence[Source], _: IsEarly
) -> list[Blocks]:
    def rows() -> Iterator[Row]:
        lines = enumerate(streams.lines(request), 1)
        for line, text in islice(lines, header.last_line, None):
            row = text.split()
            if text.endswith("\n") or not 0 < len(row) < len(header.sources):
                yield line, row
            else:
                notes.add(f"line {line}, the last, is cut short and was left out")

    return [Table(header, wanted).of_rows(rows())]
