"""The checksums that CAN messages carry, of one frame or of many at once."""

from collections.abc import Sequence
from functools import reduce
from operator import xor
from typing import Any

import numpy as np

KINDS = ("sum8", "xor8", "toyota", "j1939", "crc8-j1850", "brakeguard")


def _crc8(byte: int) -> int:
    for _ in range(8):
        byte = (byte << 1 ^ (0x1D if byte & 0x80 else 0)) & 0xFF
    return byte


CRC8 = bytes(_crc8(byte) for byte in range(256))
_CRC8 = np.array(list(CRC8))


def checksum(kind: str, identifier: int, data: Sequence[Any], own_byte: int) -> Any:
    """Each byte of `data` is a number, or an array of them with one for each frame.

    The checksum's own bits, in `own_byte`, must be zero. The result is not cut to its width.
    """
    id_bytes = identifier.to_bytes(4, "little")
    if kind == "sum8":
        return sum(data)
    if kind == "xor8":
        return reduce(xor, data)
    if kind == "toyota":
        return sum(data) + sum(id_bytes) + len(data)
    if kind == "j1939":
        total = sum(data) + sum(id_bytes)
        return total + (total >> 4)
    seed = id_bytes[:2] if kind == "brakeguard" else b""
    covered = (*seed, *data[:own_byte], *data[own_byte + 1 :])
    return reduce(lambda crc, byte: _CRC8[crc ^ byte], covered, 0xFF) ^ 0xFF
