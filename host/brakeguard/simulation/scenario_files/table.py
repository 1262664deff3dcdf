"""One table of a scenario file. Each value is checked as it is taken, and errors name its key."""

from collections.abc import Collection, Mapping
from itertools import pairwise
from typing import Any

from brakeguard.errors import InputError, unknown
from brakeguard.model.text import printable
from brakeguard.simulation.scenario import Curve

Bounds = tuple[float, float]

_MOST_SHOWN = 40


class Table:
    """`place` starts every message: the file, and the way to this table."""

    def __init__(self, place: str, entries: Mapping[str, Any], keys: Collection[str]) -> None:
        self._place, self._entries = place, entries
        for key in entries:
            if key not in keys:
                raise InputError(f"{place.rstrip('.: ')}: {unknown('key', key, keys)}")

    def __contains__(self, key: str) -> bool:
        return key in self._entries

    def error(self, key: str, cause: str) -> InputError:
        if key not in self:
            return InputError(f"{self._place}{key}: {cause}")
        shown = repr(self._entries[key])
        shown = shown if len(shown) <= _MOST_SHOWN else f"{shown[:_MOST_SHOWN]}..."
        return InputError(f"{self._place}{key} = {shown}: {cause}")

    def table(self, key: str, keys: Collection[str]) -> "Table":
        entries = self._take(key, {})
        if not isinstance(entries, dict):
            raise self.error(key, f"must be a table, headed [{key}]")
        return Table(f"{self._place}{key}.", entries, keys)

    def tables(self, key: str, keys: Collection[str]) -> list["Table"]:
        listed = self._take(key, [])
        if not isinstance(listed, list) or not all(isinstance(each, dict) for each in listed):
            raise self.error(key, f"must be a list of tables, each with {', '.join(keys)}")
        return [
            Table(f"{self._place}{key}[{number}].", entries, keys)
            for number, entries in enumerate(listed, 1)
        ]

    def text(self, key: str, default: str | None = None) -> str:
        value = self._take(key, default)
        if not isinstance(value, str):
            raise self.error(key, "must be text in quotes")
        return printable(value)

    def choice(self, key: str, choices: Collection[str], default: str | None = None) -> str:
        value = self.text(key, default)
        if value not in choices:
            raise InputError(f"{self._place}{key}: {unknown('value', value, choices)}")
        return value

    def flag(self, key: str) -> bool:
        value = self._take(key, None)
        if not isinstance(value, bool):
            raise self.error(key, "must be true or false")
        return value

    def number(self, key: str, bounds: Bounds, default: float | None = None) -> float:
        if key not in self and default is not None:
            return default
        return self._within(key, self._take(key, None), bounds)

    def curve(
        self, key: str, bounds: Bounds, times_s: Bounds, default: float | None = None
    ) -> Curve:
        """A number, or pairs of a time and a number."""
        pairs = self._take(key, default)
        if not isinstance(pairs, list):
            return self._within(key, pairs, bounds)
        if not pairs or not all(isinstance(pair, list) and len(pair) == 2 for pair in pairs):
            raise self.error(key, "must be a number, or pairs such as [[0, 50], [3, 20]]")
        curve = [
            (
                self._within(key, time_s, times_s, "each time "),
                self._within(key, value, bounds, "each value "),
            )
            for time_s, value in pairs
        ]
        if any(later[0] <= earlier[0] for earlier, later in pairwise(curve)):
            raise self.error(key, "the times must rise")
        return curve

    def _take(self, key: str, default: object) -> object:
        if key not in self and default is None:
            raise self.error(key, "is missing")
        return self._entries.get(key, default)

    def _within(self, key: str, value: object, bounds: Bounds, which: str = "") -> float:
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise self.error(key, f"{which}must be a number")
        if not bounds[0] <= value <= bounds[1]:
            raise self.error(key, f"{which}must be from {bounds[0]:g} to {bounds[1]:g}")
        return float(value)
