"""The ring of received CAN frames. Interrupts or the bench fill it, and the tick empties it.

A radar report is many frames in a row, and a controller holds two or three.
"""

import micropython
from tables import (
    RING_COUNTS,
    RING_HEAD,
    RING_OVERFLOWED,
    RING_SLOTS,
    RING_SLOTS_AT,
    RING_TAIL,
    SLOT_BUS,
    SLOT_BYTES,
    SLOT_DATA,
    SLOT_LENGTH,
)
from viper import ptr8


def new_ring() -> bytearray:
    return bytearray(RING_SLOTS_AT + RING_SLOTS * SLOT_BYTES)


@micropython.viper
def put(ring: ptr8, can_id: int, length: int, bus: int, source: ptr8, start: int) -> None:
    """The frame's data is the 8 bytes of `source` from `start`, whatever its length."""
    at = RING_COUNTS + 2 * (bus & 1)
    ring[at] = (ring[at] + 1) & 0xFF
    if ring[at] == 0:
        ring[at + 1] = (ring[at + 1] + 1) & 0xFF
    following = (ring[RING_HEAD] + 1) & (RING_SLOTS - 1)
    if following == ring[RING_TAIL]:
        ring[RING_OVERFLOWED] = 1
        return
    at = RING_SLOTS_AT + ring[RING_HEAD] * SLOT_BYTES
    for index in range(4):
        ring[at + index] = (can_id >> (8 * index)) & 0xFF
    ring[at + SLOT_LENGTH] = length
    ring[at + SLOT_BUS] = bus
    for index in range(8):
        ring[at + SLOT_DATA + index] = source[start + index]
    ring[RING_HEAD] = following
