"""What the codec has counted, and what that says about the wiring."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from brakeguard.core.binding import dtype_of
from brakeguard.spec.codec import ALL_BUSES, ID_MASK, Received
from brakeguard.spec.protocol import EXTENDED, SECOND_BUS

_TRAFFIC = dtype_of("bg_traffic_t")
_SLOW_SHARE = 0.5


@dataclass(frozen=True)
class Expected:
    """A message that a board listens for. A series of `count` ids is one."""

    name: str
    key: int
    count: int
    period_ms: int
    optional: bool
    on_any_bus: bool = True

    @classmethod
    def of(cls, message: Received) -> "Expected":
        return cls(
            message.name,
            message.key,
            message.count,
            message.period_ms,
            message.optional,
            not message.mask & ALL_BUSES,
        )

    @property
    def title(self) -> str:
        can_id = self.key & ID_MASK & ~EXTENDED
        number = f"0x{can_id:08X}" if self.key & EXTENDED else f"0x{can_id:03X}"
        bus = "" if self.on_any_bus else f" on bus {self.key // SECOND_BUS + 1}"
        return f"{self.name} ({number}{bus})"


@dataclass(frozen=True)
class Counts:
    """`frames` and `bad_frames` are by the table's messages."""

    frames: tuple[int, ...]
    bad_frames: tuple[int, ...]
    unknown: int
    overflows: int
    dropped_reports: int


def counts_in(traffic: bytes, earlier: bytes = b"") -> Counts:
    """From a bg_traffic_t; with `earlier`, since that one."""
    now = np.frombuffer(traffic, np.uint32)
    counted = (now - np.frombuffer(earlier, np.uint32) if earlier else now).view(_TRAFFIC)[0]
    return Counts(
        tuple(counted["frames"].tolist()),
        tuple(counted["bad_frames"].tolist()),
        *(int(counted[name]) for name in ("unknown", "overflows", "dropped_reports")),
    )


def message_lines(expected: Sequence[Expected], counts: Counts, seconds: float) -> Iterator[str]:
    """For each message, how often it has come in this time."""
    for message, frames, bad in zip(expected, counts.frames, counts.bad_frames, strict=False):
        rate = frames / message.count / seconds
        wanted = 1000 / message.period_ms if message.period_ms else 0
        if not frames:
            state = "not heard (optional)" if message.optional else "MISSING"
        else:
            state = f"{rate:.1f}/s"
            if not message.optional and rate < _SLOW_SHARE * wanted:
                state += f", SLOW: {wanted:.1f}/s is expected"
            if bad:
                state += f", {bad} of {frames} BAD: short, repeated, out of range or corrupt"
        yield f"{message.title}: {state}"


def troubles(expected: Sequence[Expected], counts: Counts) -> Iterator[str]:
    """What was wrong with a whole log."""
    triples = list(zip(expected, counts.frames, counts.bad_frames, strict=False))
    if missing := [it.title for it, frames, _ in triples if not frames and not it.optional]:
        yield f"messages that never came: {', '.join(missing)}"
    if bad := [f"{it.name} {count}" for it, _, count in triples if count]:
        yield f"bad frames (short, repeated, out of range or corrupt), not used: {', '.join(bad)}"
    if counts.dropped_reports:
        yield f"reports of the sensor that were not whole, and not used: {counts.dropped_reports}"
