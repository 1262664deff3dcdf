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
    """The archive as a folder to import from. Its long stream is in the order of the imports.

    A module's place is where its zlib stream starts, where in that stream it starts, and its size.
    """

    def __init__(self, places: dict[str, tuple[int, int, int]]) -> None:
        self._places = places
        self._archive = open(ARCHIVE, "rb")  # noqa: SIM115 - HIL mode imports from it much later
        self.close()

    def close(self) -> None:
        """Frees the stream's window."""
        self._stream: deflate.DeflateIO | None = None
        self._start = self._at = 0

    def mount(self, readonly: bool, mkfs: bool) -> None:
        pass

    def stat(self, path: str) -> tuple[int, ...]:
        if path[1:-4] not in self._places or not path.endswith(".mpy"):
            raise OSError(2)  # ENOENT
        return (0x8000,) + (0,) * 9  # a plain file

    def open(self, path: str, mode: str) -> io.BytesIO:
        start, at, size = self._places[path[1:-4]]
        if self._stream is None or start != self._start or at < self._at:
            self._archive.seek(start)
            self._stream = deflate.DeflateIO(self._archive, deflate.ZLIB)
            self._start, self._at = start, 0
        while self._at < at:
            self._at += len(self._stream.read(min(at - self._at, 512)))
        self._at += size
        return io.BytesIO(self._stream.read(size))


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
    board: str,
    lamp: int | str,
    boost: int | str,
    hz: int,
    sha256: str,
    places: dict[str, tuple[int, int, int]],
) -> None:
    Pin(lamp, Pin.OUT, value=1)
    Pin(boost, Pin.OUT, value=0)
    if hz:
        freq(hz)
    if not intact(sha256):
        print("brakeguard: the firmware is incomplete; run `brakeguard flash` again")
        return
    gc.threshold(4096)  # collecting often while the modules load keeps a small heap in one piece
    modules = Modules(places)
    vfs.mount(modules, _MOUNT)
    sys.path.insert(0, _MOUNT)
    # The largest goes first, while the heap is in one piece.
    import native  # noqa: F401, I001
    import installed
    import loop

    create = __import__(board).create
    modules.close()
    gc.collect()
    hardware = create(installed.DESK)
    print("brakeguard: starting")
    loop.run(hardware)
