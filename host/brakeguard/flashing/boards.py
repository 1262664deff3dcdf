"""The boards that firmware/boards/ describes, and finding them on USB."""

import ast
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from brakeguard.errors import InputError, RigError, unknown
from brakeguard.sources import FIRMWARE


@dataclass(frozen=True)
class Board:
    """The constants at the top of a board's file."""

    name: str
    path: Path
    machine: str
    oldest_micropython: tuple[int, int]
    usb_ids: tuple[tuple[int, int], ...]
    pins: Mapping[str, int | str]

    def modules(self) -> list[Path]:
        """Its file, and the drivers that this imports, directly or not."""
        drivers = {path.stem: path for path in (FIRMWARE / "drivers").glob("*.py")}
        found = [self.path]
        for path in found:
            found += [drivers.pop(name) for name in _imports(path) if name in drivers]
        return found


def board_names() -> list[str]:
    return sorted(path.stem.replace("_", "-") for path in (FIRMWARE / "boards").glob("*.py"))


def board_named(name: str) -> Board:
    if name not in board_names():
        raise InputError(unknown("board", name, board_names()))
    path = FIRMWARE / "boards" / f"{name.replace('-', '_')}.py"
    assigned = {
        ast.unparse(node.targets[0]): node.value
        for node in ast.parse(path.read_bytes()).body
        if isinstance(node, ast.Assign)
    }
    facts = []
    for constant in ("MACHINE", "OLDEST_MICROPYTHON", "USB_IDS", "PINS"):
        try:
            facts.append(ast.literal_eval(assigned[constant]))
        except (KeyError, ValueError) as error:
            raise InputError(f"{path}: needs {constant}, as a plain literal") from error
    return Board(name, path, *facts)


def find_port(boards: Sequence[Board]) -> str:
    """The one port whose USB id is that of one of `boards`. No port is opened to find out."""
    from serial.tools.list_ports import comports

    ids = {usb_id for board in boards for usb_id in board.usb_ids}
    ports = sorted(port.device for port in comports() if (port.vid, port.pid) in ids)
    if len(ports) > 1:
        raise RigError(f"several boards found ({', '.join(ports)}); choose one with --port")
    if not ports:
        raise RigError(
            f"no {boards[0].name if len(boards) == 1 else 'board'} found on USB; plug it in with a "
            "data cable and MicroPython installed, or name its port with --port"
        )
    return ports[0]


def _imports(path: Path) -> list[str]:
    names = []
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.ImportFrom):
            names.append(node.module or "")
        elif isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
    return names
