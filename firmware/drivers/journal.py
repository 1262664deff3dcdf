"""The fault memory of an STM32F4: a journal in flash that the file system does not use.

Its file system erases a whole sector for each write, so a power cut could take every file with it.
The journal only ever programs blank bytes: a record, then a mark that says that it is whole.
`brakeguard flash` moves the newest record into the files and erases the journal.
"""

from buffers import copy, crc16
from machine import mem8, mem32
from micropython import const
from slots import Slots
from tables import MEMORY_BYTES
from uctypes import bytearray_at

_ENTRY_BYTES = const(MEMORY_BYTES + 1)
_BLANK = b"\xff" * _ENTRY_BYTES

# The flash interface, as in ST's RM0090 and RM0390.
_KEYR = 0x40023C04
_SR = 0x40023C0C
_CR = 0x40023C10
_KEYS = (0x45670123, 0xCDEF89AB)
_LOCK = 0x80000000
_PG = const(0x01)  # with a PSIZE of one byte
_ERRORS = const(0xF2)
_BSY = const(0x10000)

_EIO = const(5)
_ENOSPC = const(28)


class Journal(Slots):
    """While it is empty the files count, as release 0.1 or `flash` left them."""

    def __init__(self, address: int, size: int) -> None:
        super().__init__()
        self._address = address
        self._flash = flash = bytearray_at(address, size)
        self._end = newest = 0
        while self._end <= size - _ENTRY_BYTES and self._entry() != _BLANK:
            entry = bytearray(self._entry())
            self._end += _ENTRY_BYTES
            if entry[MEMORY_BYTES] == 0 and crc16(entry, MEMORY_BYTES) == 0:
                newest = self._end
        if newest:
            self._keep(flash, newest - _ENTRY_BYTES)

    def write(self, slot: int, record: bytearray) -> None:
        if self._entry() != _BLANK:
            raise OSError(_ENOSPC)
        start = self._end
        self._end += _ENTRY_BYTES
        _program(self._address + start, record)
        if self._flash[start : start + MEMORY_BYTES] != record:
            raise OSError(_EIO)
        _program(self._address + start + MEMORY_BYTES, bytearray(1))
        self._keep(record, 0)

    def _entry(self) -> bytes:
        return bytes(self._flash[self._end : self._end + _ENTRY_BYTES])

    def _keep(self, source: bytearray, start: int) -> None:
        for record in self.records:
            copy(record, 0, source, start, MEMORY_BYTES)


def _program(address: int, content: bytearray) -> None:
    if mem32[_CR] & _LOCK:
        for key in _KEYS:
            mem32[_KEYR] = key
    mem32[_SR] = _ERRORS
    mem32[_CR] = _PG
    for offset, byte in enumerate(content):
        mem8[address + offset] = byte
        while mem32[_SR] & _BSY:
            pass
    mem32[_CR] = _LOCK
