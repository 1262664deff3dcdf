"""Arithmetic on a clock that wraps at 2^30, with no step that leaves the small integers."""

from tables import CLOCK_MASK


def later(time_us: int, duration_us: int) -> int:
    return (time_us - CLOCK_MASK - 1 + duration_us) & CLOCK_MASK


def until(time_us: int, now_us: int) -> int:
    """How long it is until `time_us`; negative once that has passed."""
    ahead_us = (time_us - now_us) & CLOCK_MASK
    return ahead_us if ahead_us <= CLOCK_MASK // 2 else ahead_us - CLOCK_MASK - 1
