"""Values that their column cannot hold: a few are set aside, and many show a wrong unit."""

from collections import defaultdict
from dataclasses import dataclass, field, replace

import numpy as np

from brakeguard.model.columns import impossible, why_impossible
from brakeguard.model.runfile import NULLABLE
from brakeguard.model.signals import SIGNALS
from brakeguard.readers.recording import Notes, Samples, Unreadable
from brakeguard.readers.windows import Window

# Loggers have a code or two for "no value". More kinds than that, and so often, are measurements.
_MOST_CODES = 3
_MOST_SHARE = 0.1


class OutOfRange(Unreadable):
    """A channel that cannot be the column that it is read as."""


@dataclass
class _Tally:
    numbers: int = 0
    wrong: int = 0
    codes: set[float] = field(default_factory=set)
    first: str = ""


class RangeCheck:
    """Follows each channel through the windows of a recording."""

    def __init__(self, notes: Notes) -> None:
        self._notes = notes
        self._tallies: dict[tuple[str, str], _Tally] = defaultdict(_Tally)

    def screened(
        self, window: Window, column: str, samples: Samples, where: str, title: str = ""
    ) -> Samples:
        """Without the impossible values, which are counted under `title`, or else the column.

        Where an empty cell has a meaning they become NaN.
        Raises OutOfRange if the channel is wrong at large.
        """
        signal, tally = SIGNALS[column], self._tallies[column, where]
        wrong = impossible(signal, samples.values)
        rows = window.owned(samples.time_s)
        tally.numbers += int(np.count_nonzero(~np.isnan(samples.values[rows])))
        if len(found := rows.start + np.flatnonzero(wrong[rows])):
            cause = why_impossible(signal, samples.values[found[0]])
            tally.first = tally.first or f"{samples.place(found[0])}, {where}: {cause}"
            tally.wrong += len(found)
            if len(tally.codes) <= _MOST_CODES:
                tally.codes.update(np.unique(samples.values[found])[: _MOST_CODES + 1].tolist())
        measured = len(tally.codes) > _MOST_CODES and tally.wrong > _MOST_SHARE * tally.numbers
        # An object's slot may well be empty throughout.
        useless = window.is_last and tally.wrong == tally.numbers and column not in NULLABLE
        if tally.wrong and (measured or useless):
            share = f"{tally.wrong} of its {tally.numbers} values are impossible"
            raise OutOfRange(f"{tally.first}; {share}, so check its unit")
        if not wrong.any():
            return samples
        what = f"{title or column}: values beyond its range were left out"
        window.count(self._notes, what, samples, wrong)
        if column in NULLABLE:
            return replace(samples, values=np.where(wrong, np.nan, samples.values))
        return samples.taken(~wrong)
