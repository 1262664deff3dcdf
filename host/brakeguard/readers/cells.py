"""Numbers and clock times as people and spreadsheets write them."""

import math
import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime

import numpy as np

from brakeguard.model.run import Floats

DAY_S = 86400

_PLAIN = r"[+-]?(?:\d+(?:{0}\d*)?|{0}\d+)(?:[eE][+-]?\d+)?"
_NUMBERS = {".": re.compile(_PLAIN.format(r"\.")), ",": re.compile(_PLAIN.format(","))}
# Groups of thousands are taken only where nothing else can be meant: never a bare 1,234.
_GROUPED = {
    ".": re.compile(r"[+-]?\d{1,3}(?:(?:,\d{3})+\.\d+|(?:[ ']\d{3})+(?:\.\d+)?)"),
    ",": re.compile(r"[+-]?\d{1,3}(?:(?:\.\d{3})+,\d+|(?:[ ']\d{3})+(?:,\d+)?)"),
}
_SPECIAL = {"": math.nan, "nan": math.nan, "inf": math.inf, "infinity": math.inf}
_CLOCK = re.compile(
    r"(?:(?P<date>\d{1,4} days?|\d[\w ./-]{4,18}?\d)(?:T|,? +|_))?"
    r"(?:(?P<hours>\d{1,3}):)?(?P<minutes>[0-5]?\d):(?P<seconds>[0-5]\d(?:[.,]\d+)?)"
    r" ?(?P<half>[AP]M)? ?(?:Z|UTC|(?P<zone>[+-]\d\d):?(?P<zone_minutes>\d\d)?)?",
    re.IGNORECASE | re.ASCII,
)
_DATES = ("%Y %m %d", "%Y%m%d", "%d %m %Y", "%m %d %Y", "%d %b %Y", "%d %m %y", "%m %d %y")
_LONGEST_NUMBER = 100


def number(cell: str, decimal: str) -> float | None:
    """NaN for an empty cell, and None for a word. With no `decimal` mark, either will do."""
    text = cell.strip()
    if len(text) > _LONGEST_NUMBER:
        return None
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-")
    for mark in decimal or ".,":
        if _NUMBERS[mark].fullmatch(text):
            return float(text.replace(",", "."))
        if _GROUPED[mark].fullmatch(text):
            return float(re.sub(rf"[^\d{mark}-]", "", text).replace(",", "."))
    return None if text in ("-", "+") else _SPECIAL.get(text.lower().lstrip("+-"))


def is_value(cell: str) -> bool:
    """Whether the cell holds a number or a time, rather than a word or nothing."""
    if _NUMBERS["."].fullmatch(cell):
        return True
    return is_clock(cell) or (bool(cell.strip()) and number(cell, "") is not None)


def is_clock(cell: str) -> bool:
    return _CLOCK.fullmatch(cell.strip()) is not None


def decimal_mark(cells: Iterable[str]) -> str:
    """The mark that most of the cells use; empty if none shows one.

    1,234 may be a whole number, so such cells count only where there are no others.
    """
    distinct = set(cells)
    if "," not in "".join(distinct):
        return "." if any("." in it and number(it, ".") is not None for it in distinct) else ""
    votes = {".": [0, 0], ",": [0, 0]}
    for cell in distinct:
        for mark, counts in votes.items():
            if mark in cell and number(cell, mark) is not None:
                counts[bool(re.fullmatch(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", cell.strip()))] += 1
    return max(votes, key=votes.__getitem__) if any(map(any, votes.values())) else ""


class Clock:
    """Reads one column's clock times and dates, as seconds since the midnight before the first."""

    def __init__(self) -> None:
        self._days: dict[str, int | None] = {}
        self._first: dict[str, date] = {}
        self.period_s = 0  # after which a clock with no date starts again

    def __call__(self, cell: str) -> float | None:
        found = _CLOCK.fullmatch(cell.strip())
        if found is None:
            return None if cell.strip() else math.nan
        day, hour, minute, second, half, zone, zone_minutes = found.groups()
        hours = int(hour or 0)
        if half:
            hours = hours % 12 + 12 * (half.upper() == "PM")
        seconds = hours * 3600 + int(minute) * 60 + float(second.replace(",", "."))
        if zone:
            seconds -= int(zone) * 3600 + int(zone[0] + (zone_minutes or "0")) * 60
        if not day:
            self.period_s = max(self.period_s, DAY_S if hour else 3600)
            return seconds
        if day not in self._days:
            self._days[day] = self._days_since_first(day)
        days = self._days[day]
        return None if days is None else days * DAY_S + seconds

    def _days_since_first(self, text: str) -> int | None:
        """Whether 01/02 is in January doesn't matter: read the wrong way, a day lasts a month."""
        if " day" in text:  # a duration, as Python and pandas write it
            return int(text.split()[0]) if text.split()[0].isdecimal() else None
        readings = {}
        for form in _DATES:
            with suppress(ValueError):
                readings[form] = datetime.strptime(re.sub("[./-]", " ", text), form).date()
        self._first = self._first or readings
        spans = [
            (day - self._first[form]).days for form, day in readings.items() if form in self._first
        ]
        return min(spans, key=abs, default=None)


class Elapsed:
    """Turns a clock's readings, a block at a time, into seconds since the first.

    With a `leader`, that is the first which the leader has read, so that two clocks agree.
    """

    def __init__(self, leader: "Elapsed | None" = None) -> None:
        self._leader = leader or self
        self._first_s = self._latest_s = math.nan
        self._turns = 0

    def __call__(self, clock_s: Floats, period_s: float) -> Floats:
        """The clock starts again after `period_s`, unless that is 0."""
        rows = np.flatnonzero(np.isfinite(clock_s))
        seconds = clock_s.copy()
        if len(rows):
            readings = clock_s[rows]
            falls = np.diff(readings, prepend=self._latest_s) < -0.95 * (period_s or math.inf)
            turns = self._turns + np.cumsum(falls)
            if math.isnan(self._leader._first_s):
                self._leader._first_s = readings[0]
            self._latest_s, self._turns = readings[-1], turns[-1]
            seconds[rows] = np.round(readings + period_s * turns - self._leader._first_s, 9)
        return seconds
