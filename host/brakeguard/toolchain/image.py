"""The two files that go on a board: the boot file, and the archive of modules that it vouches for.

The modules are packed because a Nucleo's file system, of 47 KiB, cannot hold them one by one.
"""

import hashlib
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from brakeguard.errors import InputError
from brakeguard.files import replacing
from brakeguard.model.vehicle import Vehicle
from brakeguard.sources import FIRMWARE
from brakeguard.spec.boards import Board
from brakeguard.spec.can import CanBus
from brakeguard.spec.identity import Identity
from brakeguard.toolchain.build import board_settings, build

BOOT_FILE = "main.py"
ARCHIVE = "brakeguard.bin"
# How every version's boot file begins.
BOOT_MARK = b'"""brakeguard\'s boot file.'

_WINDOW_BITS = 10  # the board needs a window of this size to unpack


@dataclass(frozen=True)
class Image:
    board: Board
    identity: Identity
    modules: dict[str, bytes]
    boot_file: bytes
    archive: bytes


def build_image(
    board: Board, vehicle: Vehicle, *, desk: bool, can: Sequence[CanBus] = (CanBus(),)
) -> Image:
    own, *drivers = board.modules()
    extra = {board.module: own} | {path.stem: path for path in drivers}
    settings = board_settings(board, vehicle, can)
    built = build(vehicle, board.name, desk=desk, extra=extra, settings=settings)
    archive = b""
    starts = {}
    for name, content in built.files.items():
        starts[name] = len(archive)
        archive += zlib.compress(content, 9, _WINDOW_BITS)
    safe_pins = board.pins["failure_lamp"], board.pins["boost"]
    arguments = (
        board.module,
        *safe_pins,
        board.clock_hz,
        hashlib.sha256(archive).hexdigest(),
        starts,
    )
    source = (FIRMWARE / "boot" / BOOT_FILE).read_text(encoding="utf-8")
    boot_file = f"{source}\n\nboot{arguments!r}\n".encode()
    return Image(board, built.identity, built.files, boot_file, archive)


def write_image(image: Image, folder: Path) -> None:
    """Writes the two files, and the archive's modules in modules/. It deletes nothing."""
    boot_path = folder / BOOT_FILE
    try:
        foreign = boot_path.is_file() and not boot_path.read_bytes().startswith(BOOT_MARK)
    except OSError as error:
        raise InputError(f"{boot_path}: cannot read it: {error.strerror}") from error
    if foreign:
        raise InputError(f"{boot_path}: is not brakeguard's; move it, or choose another --out")
    files = {BOOT_FILE: image.boot_file, ARCHIVE: image.archive}
    files |= {f"modules/{name}": content for name, content in image.modules.items()}
    for name, content in files.items():
        with replacing(folder / name, inputs=[image.board.path]) as stream:
            stream.write(content)
