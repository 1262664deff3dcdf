"""Tables in which each channel, or each group of channels, has a time column of its own."""

import re
from collections.abc import Sequence
from itertools import pairwise
from string import digits

from brakeguard.readers import names
from brakeguard.readers.recording import Source


def own_times(sources: Sequence[Source]) -> dict[Source, Source]:
    """The time column of each column; empty unless there are several, each with channels.

    A time stands before its channels, or else after them if the table ends with one.
    """
    first, last = (names.is_time(_stem(it).rstrip(digits)) for it in (sources[0], sources[-1]))
    ordered = sources[::-1] if last and not first else sources
    places = _places(ordered)
    if len(places) < 2 or any(after - before == 1 for before, after in pairwise(places)):
        return {}
    return {
        source: ordered[place]
        for place, start, end in zip(places, [0, *places[1:]], [*places[1:], None], strict=True)
        for source in ordered[start:end]
    }


def _places(sources: Sequence[Source]) -> list[int]:
    """Of the columns with one word for time: alone, numbered, or joined to the next one's name."""
    words = {}
    for place, (stem, following) in enumerate(pairwise(map(_stem, sources))):
        for word in (stem.rstrip(digits), stem.replace(following, "", 1).rstrip(digits)):
            if names.is_time(word):
                words[place] = word
    usual = next(iter(words.values()), "")
    return [place for place, word in words.items() if word == usual]


def _stem(source: Source) -> str:
    """The name without its unit, and without the number that pandas gives a repeated one."""
    return names.squashed(names.split_unit(re.sub(r"\.\d+$", "", source.name))[0])
