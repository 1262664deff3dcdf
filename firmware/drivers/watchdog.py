"""The hardware watchdog. Once started it cannot be stopped, but its period can be changed."""

import time

from machine import WDT
from micropython import const

_TIGHT_MS = const(250)
_RELAXED_MS = const(8000)  # an RP2040 allows 8,388 at most


class Watchdog:
    """It starts at the first feed, so that firmware that cannot start leaves a usable prompt."""

    def __init__(self) -> None:
        self._tight: WDT | None = None

    def feed(self) -> None:
        if self._tight is None:
            self._tight = _started(_TIGHT_MS)
        self._tight.feed()

    def relax(self) -> None:
        """Allows time to write to flash, until the next feed."""
        self._tight = None
        _started(_RELAXED_MS).feed()


def _started(period_ms: int) -> WDT:
    watchdog = WDT(timeout=period_ms)
    time.sleep_us(300)  # an STM32 takes on a new period only after five cycles of its 32 kHz clock
    return watchdog
