"""The board's half of `brakeguard flash`. The host runs it at the prompt; it is never stored."""

import binascii
import hashlib
import os
import sys

from machine import WDT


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


def restore(name: str, backup: str) -> None:
    if backup:
        os.rename(backup, name)
    else:
        os.remove(name)
