"""The board's half of `brakeguard flash`. The host runs it at the prompt; it is never stored."""

import binascii
import hashlib
import os
import sys
import time

import machine
from machine import WDT
from uctypes import bytearray_at

# An STM32F4's flash interface, and where its sectors of 128 KiB begin.
_KEYR, _SR, _CR = 0x40023C04, 0x40023C0C, 0x40023C10
_SECTOR_5, _SECTOR_BYTES = 0x08020000, 0x20000


def describe() -> tuple[object, ...]:
    about = sys.implementation
    return getattr(about, "_machine", ""), about.version[:3], getattr(about, "_mpy", 0)


def keep_alive() -> None:
    """Starts or feeds the watchdog. If the host then vanishes, the board boots again by itself."""
    WDT(timeout=8000).feed()


def sizes() -> dict[str, int]:
    return {name: os.stat(name)[6] for name in os.listdir()}


def free_space() -> tuple[int, int]:
    """The size of a block, and how many are free."""
    found = os.statvfs(os.getcwd())
    return found[1], found[3]


def head(name: str, count: int) -> bytes:
    with open(name, "rb") as file:
        return bytes(file.read(count))


def sha256(name: str) -> str:
    digest = hashlib.sha256()
    with open(name, "rb") as file:
        while chunk := file.read(512):
            digest.update(chunk)
    return binascii.hexlify(digest.digest()).decode()


class Upload:
    def __init__(self, name: str) -> None:
        keep_alive()
        self._file = open(name, "wb")  # noqa: SIM115 - it stays open between commands

    def add(self, base64: bytes) -> None:
        keep_alive()
        self._file.write(binascii.a2b_base64(base64))

    def close(self) -> None:
        keep_alive()
        self._file.close()


def replace(new: str, name: str, backup: str) -> None:
    """Both steps are one command, so that a host that vanishes cannot leave just the first."""
    keep_alive()
    if backup:
        os.rename(name, backup)
    os.rename(new, name)


def newest_entry(address: int, size: int, entry_bytes: int) -> bytes:
    """Of the journal, which drivers/journal.py explains."""
    journal = bytearray_at(address, size)
    for end in range(size - size % entry_bytes, 0, -entry_bytes):
        if journal[end - 1] == 0:
            return bytes(journal[end - entry_bytes : end - 1])
    return b""


def blank(address: int, size: int) -> bool:
    return min(bytearray_at(address, size)) == 0xFF


def erase(address: int) -> None:
    keep_alive()
    if address < _SECTOR_5:
        # It shares a sector with the file system's last block, so writing that block erases it.
        flash = __import__("pyb").Flash()
        last, block = flash.ioctl(4, 0) - 1, bytearray(512)
        flash.readblocks(last, block)
        flash.writeblocks(last, block)
        flash.ioctl(3, 0)
    elif blank(address - 16, 16):  # or else a large MicroPython reaches this far
        registers = machine.mem32
        if registers[_CR] & 1 << 31:
            registers[_KEYR] = 0x45670123
            registers[_KEYR] = 0xCDEF89AB
        registers[_SR] = 0xF2
        command = 0x202 | 5 + (address - _SECTOR_5) // _SECTOR_BYTES << 3  # SER, by words
        registers[_CR] = command
        registers[_CR] = command | 1 << 16
        while registers[_SR] & 1 << 16:
            pass
        registers[_CR] = 1 << 31


def reset() -> None:
    """Only a hard reset stops the watchdog."""
    time.sleep_us(100_000)  # for the prompt's last bytes to leave
    machine.reset()


def restore(name: str, backup: str) -> None:
    if backup:
        os.rename(backup, name)
    else:
        os.remove(name)
