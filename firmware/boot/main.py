"""brakeguard's boot file. `brakeguard flash` writes it, and adds the call at its end.

It makes the outputs safe with no help from any other file. Then it starts the firmware, but only
from the very archive that it was written with.
"""

import binascii
import gc
import hashlib
import io
import sys

import deflate
import vfs
from machine import Pin, freq

ARCHIVE = "brakeguard.bin"
_MOUNT = "/brakeguard"


class Modules:
    """The archive as a folder to import from. `starts` says where each file's zlib stream is."""

    def __init__(self, starts: dict[str, int]) -> None:
        self._starts = starts

    def mount(self, readonly: bool, mkfs: bool) -> None:
        pass

    def stat(self, path: str) -> tuple[int, ...]:
        if path[1:] not in self._starts:
            raise OSError(2)  # ENOENT
        return (0x8000,) + (0,) * 9  # a plain file

    def open(self, path: str, mode: str) -> io.BytesIO:
        with open(ARCHIVE, "rb") as archive:
            archive.seek(self._starts[path[1:]])
            return io.BytesIO(deflate.DeflateIO(archive, deflate.ZLIB).read())


def intact(sha256: str) -> bool:
    digest = hashlib.sha256()
    try:
        with open(ARCHIVE, "rb") as archive:
            while chunk := archive.read(512):
                digest.update(chunk)
    except OSError:
        return False
    return binascii.hexlify(digest.digest()).decode() == sha256


def boot(
    board: str, lamp: int | str, boost: int | str, hz: int, sha256: str, starts: dict[str, int]
) -> None:
    Pin(lamp, Pin.OUT, value=1)
    Pin(boost, Pin.OUT, value=0)
    if hz:
        freq(hz)
    if not intact(sha256):
        print("brakeguard: the firmware is incomplete; run `brakeguard flash` again")
        return
    gc.threshold(4096)  # collecting often while the modules load keeps a small heap in one piece
    vfs.mount(Modules(starts), _MOUNT)
    sys.path.insert(0, _MOUNT)
    import installed
    import loop

    hardware = __import__(board).create(installed.DESK)
    print("brakeguard: starting")
    loop.run(hardware)
