"""Copying, comparing and checking bytes without the slices that would allocate."""

from array import array

import micropython
from uctypes import addressof
from viper import ptr8, ptr32


def words(count: int) -> ptr32:
    return array("i", bytearray(4 * count))  # type: ignore[return-value]


def quarter_address(buffer: object) -> int:
    """How the native module takes a buffer, so that it fits a small integer. Buffers never move."""
    return addressof(buffer) >> 2


@micropython.viper
def fill(target: ptr32, start: int, end: int, value: int) -> None:
    for index in range(start, end):
        target[index] = value


@micropython.viper
def clear(target: ptr8, count: int) -> None:
    for index in range(count):
        target[index] = 0


@micropython.viper
def copy(target: ptr8, to: int, source: ptr8, start: int, count: int) -> None:
    for index in range(count):
        target[to + index] = source[start + index]


@micropython.viper
def differ(one: ptr8, other: ptr8, count: int) -> bool:
    index = 0
    while index < count and one[index] == other[index]:
        index += 1
    return index < count


@micropython.viper
def crc16(data: ptr8, count: int) -> int:
    """CRC-16/CCITT-FALSE. It is 0 over data that `seal` has ended."""
    crc = 0xFFFF
    for index in range(count):
        top = (crc >> 8) ^ data[index]
        top ^= top >> 4
        crc = ((crc << 8) ^ (top << 12) ^ (top << 5) ^ top) & 0xFFFF
    return crc


def seal(data: bytearray, count: int) -> None:
    """Puts the CRC of the first `count` bytes after them."""
    crc = crc16(data, count)
    data[count] = crc >> 8
    data[count + 1] = crc & 0xFF


def get16(data: bytearray, at: int) -> int:
    return data[at] | (data[at + 1] << 8)


def put16(data: bytearray, at: int, value: int) -> None:
    data[at] = value & 0xFF
    data[at + 1] = (value >> 8) & 0xFF


def get30(data: bytearray, at: int) -> int:
    """The low 30 bits of four bytes: MicroPython would allocate a larger integer."""
    return get16(data, at) | (get16(data, at + 2) & 0x3FFF) << 16


def put30(data: bytearray, at: int, value: int) -> None:
    put16(data, at, value)
    put16(data, at + 2, value >> 16)
