"""Telling a bus that runs at another bit rate from one that is silent."""

from collections.abc import Iterator, Sequence
from itertools import zip_longest

from brakeguard.targets.device import BusCounts

_LEAST_ERRORS = 3
_KEYS = ("can_bitrate", "can2_bitrate")


def wrong_rate_hints(before: Sequence[BusCounts], after: Sequence[BusCounts]) -> Iterator[str]:
    """A line for each bus that has had errors and no frame since `before`, or since the start."""
    for bus, (now, then) in enumerate(zip_longest(after, before, fillvalue=BusCounts(0, 0, 0))):
        if now.frames == then.frames and (now.errors - then.errors) % 2**16 >= _LEAST_ERRORS:
            yield (
                f"only errors arrive on CAN bus {bus + 1}; check its wiring, or flash with another "
                f"--set {_KEYS[bus]}=N or, for an MCP2515's crystal, can_crystal_mhz=8, 16 or 20"
            )
