"""CAN frames: signals in and out of their bits, the counter and the checksum.

A layout is a count, then six bytes for each signal: its first bit, its width, its scale, its word
among the ECU's signals, whether it is signed, and whether its lowest value means "unknown".
"""

import micropython
from tables import CRC8, UNKNOWN
from viper import ptr8, ptr32


@micropython.viper
def _checksum(can_id: int, data: ptr8, table: ptr8) -> int:
    crc = table[0xFF ^ (can_id & 0xFF)]
    crc = table[crc ^ (can_id >> 8)]
    for index in range(7):
        crc = table[crc ^ data[index]]
    return crc ^ 0xFF


def counter_of(can_id: int, data: bytearray) -> int:
    """The frame's counter, or -1 if its checksum is wrong."""
    return data[6] >> 4 if _checksum(can_id, data, CRC8) == data[7] else -1


@micropython.viper
def unpack(data: ptr8, layout: ptr8, signals: ptr32) -> None:
    row = 1
    for _ in range(layout[0]):
        first = layout[row]
        width = layout[row + 1]
        index = (first + width - 1) >> 3
        raw = 0
        while index >= first >> 3:
            raw = (raw << 8) | data[index]
            index -= 1
        raw = (raw >> (first & 7)) & ((1 << width) - 1)
        sign = layout[row + 4] << (width - 1)
        unknown = raw == sign and layout[row + 5] != 0
        signals[layout[row + 3]] = UNKNOWN if unknown else ((raw ^ sign) - sign) * layout[row + 2]
        row += 6


@micropython.viper
def _fill(data: ptr8, layout: ptr8, signals: ptr32) -> None:
    for index in range(8):
        data[index] = 0
    row = 1
    for _ in range(layout[0]):
        first = layout[row]
        raw = (signals[layout[row + 3]] & ((1 << layout[row + 1]) - 1)) << (first & 7)
        index = first >> 3
        while raw != 0:
            data[index] = data[index] | (raw & 0xFF)
            raw >>= 8
            index += 1
        row += 6


def pack(can_id: int, data: bytearray, layout: ptr8, signals: ptr32, counter: int) -> None:
    """Makes a whole frame. The signals that the ECU sends all have a scale of 1."""
    _fill(data, layout, signals)
    data[6] |= (counter & 15) << 4
    data[7] = _checksum(can_id, data, CRC8)
