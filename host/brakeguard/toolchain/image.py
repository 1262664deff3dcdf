"""The two files that go on a board: the boot file, and the archive of modules that it vouches for.

The modules are packed because a Nucleo's file system, of 47 KiB, cannot hold them one by one.
"""

import ast
import hashlib
import zlib
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from brakeguard.errors import InputError
from brakeguard.files import replacing
from brakeguard.model.vehicle import Vehicle
from brakeguard.sources import FIRMWARE
from brakeguard.spec.boards import Board, imports_of
from brakeguard.spec.can import CanBus
from brakeguard.spec.identity import Identity
from brakeguard.toolchain.build import board_settings, build

BOOT_FILE = "main.py"
ARCHIVE = "brakeguard.bin"
# How every version's boot file begins.
BOOT_MARK = b'"""brakeguard\'s boot file.'

# To unpack a stream the board needs a window of this size: while it boots, and at any later time.
_BOOT_WINDOW_BITS = 13
_LATE_WINDOW_BITS = 10


@dataclass(frozen=True)
class Image:
    board: Board
    identity: Identity
    modules: dict[str, bytes]
    boot_file: bytes
    archive: bytes


def build_image(
    board: Board,
    vehicle: Vehicle,
    *,
    desk: bool,
    can: Sequence[CanBus] = (CanBus(),),
    table: bytes = b"",
) -> Image:
    """`table` is the CAN codec's; with none, the board speaks brakeguard.dbc."""
    own, *drivers = board.modules()
    extra = {board.module: own} | {path.stem: path for path in drivers}
    settings = board_settings(board, vehicle, can, table)
    built = build(
        vehicle, board.name, desk=desk, extra=extra, settings=settings, thumb2=board.thumb2
    )
    sources = {path.stem: path for path in FIRMWARE.glob("*.py")} | extra
    modules = {name.removesuffix(".mpy"): content for name, content in built.files.items()}
    if not desk:
        del modules["desk"]
    order = _import_order(["native", "installed", "loop", board.module], sources, modules.keys())
    archive, places = _packed(modules, order)
    safe_pins = board.pins["failure_lamp"], board.pins["boost"]
    arguments = (
        board.module,
        *safe_pins,
        board.clock_hz,
        hashlib.sha256(archive).hexdigest(),
        places,
    )
    boot_file = f"{_bare(FIRMWARE / 'boot' / BOOT_FILE)}\nboot{arguments!r}\n".encode()
    return Image(board, built.identity, built.files, boot_file, archive)


def _import_order(
    first: Iterable[str], sources: Mapping[str, Path], known: Collection[str]
) -> list[str]:
    """The modules that importing `first` loads, in the order in which their files are read."""
    order: list[str] = []

    def load(name: str) -> None:
        if name in known and name not in order:
            order.append(name)
            for each in imports_of(sources[name], at_once=True) if name in sources else ():
                load(each)

    for name in first:
        load(name)
    return order


def _packed(
    modules: Mapping[str, bytes], order: Sequence[str]
) -> tuple[bytes, dict[str, tuple[int, int, int]]]:
    """One stream of the modules in `order`, and one for each of the rest; and their places."""
    late = [([name], _LATE_WINDOW_BITS) for name in modules if name not in order]
    archive = b""
    places = {}
    for names, window_bits in ((order, _BOOT_WINDOW_BITS), *late):
        content = b""
        for name in names:
            places[name] = len(archive), len(content), len(modules[name])
            content += modules[name]
        archive += zlib.compress(content, 9, window_bits)
    return archive, places


def _bare(path: Path) -> str:
    """Its source, less the comments, types and inner docstrings. An update holds it twice."""
    tree = ast.parse(path.read_bytes())
    for node in ast.walk(tree):
        if isinstance(node, ast.arg):
            node.annotation = None
        elif isinstance(node, ast.FunctionDef):
            node.returns = None
        if isinstance(node, ast.FunctionDef | ast.ClassDef) and ast.get_docstring(node):
            del node.body[0]
    return ast.unparse(tree).replace("    ", "\t")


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
