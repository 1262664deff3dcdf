"""A CAN bus as a board's driver is to run it: its bit timing and its acceptance filters."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from operator import and_

from brakeguard.errors import InputError
from brakeguard.spec.protocol import EXTENDED

DEFAULT_BITRATE = 500_000

# An id, with EXTENDED for one of 29 bits, and the mask of the bits that must match.
Filter = tuple[int, int]

_ID_BITS = EXTENDED - 1
_STANDARD_SHIFT = 18  # an 11-bit id lines up with the top of a 29-bit one
_EVERYTHING = ((0, 0), (EXTENDED, 0))
_SAMPLE_POINT = 0.75


@dataclass(frozen=True)
class CanBus:
    """No filters let every frame through. The default is the bus of brakeguard.dbc."""

    bitrate: int = DEFAULT_BITRATE
    listen_only: bool = False
    filters: tuple[Filter, ...] = ((0x100, 0x7E0), (0x200, 0x7E0))


def widened(filters: Sequence[Filter], most: int, *, one_mask: bool) -> tuple[Filter, ...]:
    """At most `most` filters, which pass all that `filters` do."""
    filters = [(can_id, mask & _ID_BITS) for can_id, mask in filters or _EVERYTHING]
    if len(filters) <= most and not one_mask:
        return tuple(filters)
    # An MCP2515 would hold a mask's low bits against the data of a frame with a standard id.
    mask = reduce(and_, (each << _shift(can_id) for can_id, each in filters)) & _ID_BITS
    while (
        len(ids := {can_id & (mask >> _shift(can_id) | EXTENDED) for can_id, _ in filters}) > most
    ):
        mask &= mask - 1
    return tuple((can_id, mask >> _shift(can_id)) for can_id in sorted(ids))


def mcp2515_timing(crystal_mhz: int, bitrate: int) -> bytes:
    """CNF3, CNF2 and CNF1, with as many quanta to the bit as the crystal allows."""
    for quanta in range(20, 7, -1):
        prescaler, rest = divmod(crystal_mhz * 1_000_000, 2 * quanta * bitrate)
        if not rest and 1 <= prescaler <= 64:
            phase2 = round(quanta * (1 - _SAMPLE_POINT))
            propagation = (quanta - 1 - phase2) // 2
            phase1 = quanta - 1 - phase2 - propagation
            jump = min(phase2 - 1, 4)
            cnf2 = 0x80 | phase1 - 1 << 3 | propagation - 1
            return bytes((phase2 - 1, cnf2, jump - 1 << 6 | prescaler - 1))
    raise InputError(
        f"an MCP2515 with can_crystal_mhz = {crystal_mhz} cannot make {bitrate:,} bit/s; "
        "check that and can_bitrate"
    )


def _shift(can_id: int) -> int:
    return 0 if can_id & EXTENDED else _STANDARD_SHIFT
