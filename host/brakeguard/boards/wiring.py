"""Help with the wiring: what arrives by CAN, second by second, against what the board expects."""

import re
from collections import deque
from collections.abc import Callable, Iterator

from brakeguard.boards.bitrate import wrong_rate_hints
from brakeguard.boards.feeds import Sample
from brakeguard.boards.view import View
from brakeguard.buses.traffic import Expected, counts_in
from brakeguard.targets.device import BusCounts, Device

_EVERY_MS = 1000
# Rates are taken over so many of these periods, so that a message a second is not missed.
_PERIODS = 3
_FIGURES = re.compile(r"[\d.]+(?=/s)|\d+ of \d+|\d+$")


def with_wiring(
    samples: Iterator[Sample],
    device: Device,
    expected: Expected | None,
    view: View,
    say: Callable[[str], None],
) -> Iterator[Sample]:
    """The panel shows the lines all the time. Without one, they are said when they have news."""
    buses: tuple[BusCounts, ...] = ()
    history: deque[tuple[int, bytes]] = deque(maxlen=_PERIODS)
    hints: set[str] = set()
    states: list[str] = []
    due_ms = 0
    for sample in samples:
        if sample.time_ms >= due_ms:
            due_ms = sample.time_ms + _EVERY_MS
            traffic = device.traffic()
            for hint in set(wrong_rate_hints(buses, traffic.buses)) - hints:
                hints.add(hint)
                say(hint)
            if expected and history:
                since_ms, earlier = history[0]
                counts = counts_in(traffic.decoded, earlier)
                view.wiring = list(expected.wiring(counts, (sample.time_ms - since_ms) / 1000))
                before, states = states, [_FIGURES.sub("", line) for line in view.wiring]
                for line, state in zip(view.wiring, states, strict=True):
                    if not view.live and state not in before:
                        say(f"CAN {line}")
            buses = traffic.buses
            history.append((sample.time_ms, traffic.decoded))
        yield sample
