"""CAN frames: signals in and out of their bits, the counter and the checksum.

A layout is the message's place among those that the ECU receives and its count of signals. Six
bytes follow for each signal: its first bit, its width, its scale, its word among the ECU's signals,
whether it is signed, and whether its lowest value means "unknown".
"""

import micropython
from micropython import const
from tables import UNKNOWN
from viper import ptr8, ptr32

FRESH = const(0)
REPEATED = const(1)
DAMAGED = const(2)


@micropython.viper
def unpack(
    data: ptr8, layout: ptr8, signals: ptr32, counters: ptr32, can_id: int, crc8: ptr8
) -> int:
    """Takes the signals and the counter from a frame, if it is FRESH.

    This is one function because a call costs as much as all of its checks.
    """
    crc = crc8[crc8[0xFF ^ (can_id & 0xFF)] ^ (can_id >> 8)]
    for index in range(7):
        crc = crc8[crc ^ data[index]]
    if crc ^ 0xFF != data[7]:
        return DAMAGED
    if data[6] >> 4 == counters[layout[0]]:
        return REPEATED
    counters[layout[0]] = data[6] >> 4

    for row in range(2, 2 + 6 * layout[1], 6):
        # No signal that the ECU receives spans more than three bytes.
        index = layout[row] >> 3
        raw = data[index] | (data[index + 1] << 8) | (data[(index + 2) & 7] << 16)
        raw = (raw >> (layout[row] & 7)) & ((1 << layout[row + 1]) - 1)
        sign = layout[row + 4] << (layout[row + 1] - 1)
        if raw == sign and layout[row + 5]:
            signals[layout[row + 3]] = UNKNOWN
        else:
            signals[layout[row + 3]] = ((raw ^ sign) - sign) * layout[row + 2]
    return FRESH


@micropython.viper
def pack(data: ptr8, layout: ptr8, signals: ptr32, counter: int, can_id: int, crc8: ptr8) -> None:
    """Makes a whole frame. The signals that the ECU sends all have a scale of 1."""
    for index in range(6):
        data[index] = 0
    data[6] = (counter & 15) << 4
    for row in range(2, 2 + 6 * layout[1], 6):
        index = layout[row] >> 3
        raw = (signals[layout[row + 3]] & ((1 << layout[row + 1]) - 1)) << (layout[row] & 7)
        while raw != 0:
            data[index] = data[index] | (raw & 0xFF)
            raw >>= 8
            index += 1

    crc = crc8[crc8[0xFF ^ (can_id & 0xFF)] ^ (can_id >> 8)]
    for index in range(7):
        crc = crc8[crc ^ data[index]]
    data[7] = crc ^ 0xFF
