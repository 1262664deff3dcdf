"""The boards that firmware/boards/ describes."""

import ast
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from brakeguard.errors import InputError, unknown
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


def _imports(path: Path) -> list[str]:
    names = []
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.ImportFrom):
            names.append(node.module or "")
        elif isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
    return names
