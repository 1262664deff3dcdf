"""The boards that firmware/boards/ describes, and a user's own."""

import ast
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from brakeguard.errors import InputError, unknown
from brakeguard.sources import FIRMWARE

SIGNALS = (
    *("travel_a", "force", "travel_b", "pressure", "ignition", "off_button"),
    *("failure_lamp", "off_lamp", "warning_lamp", "buzzer", "haptic", "assist_led", "boost"),
)
# A user's file is installed under this name, so that it can hide no module of the firmware.
_OWN_MODULE = "own_board"


@dataclass(frozen=True)
class Board:
    """The constants at the top of a board's file."""

    name: str
    path: Path
    machine: str
    oldest_micropython: tuple[int, int]
    usb_ids: tuple[tuple[int, int], ...]
    pins: Mapping[str, int | str]
    clock_hz: int = 0
    can_buses: int = 1
    wide_adc_codes: bool = False
    thumb2: bool = False
    journal: tuple[int, int] | None = None
    summary: str = ""

    @property
    def module(self) -> str:
        return self.path.stem if self.path.parent == FIRMWARE / "boards" else _OWN_MODULE

    def modules(self) -> list[Path]:
        """Its file, and the drivers that this imports, directly or not."""
        drivers = {path.stem: path for path in (FIRMWARE / "drivers").glob("*.py")}
        found = [self.path]
        for path in found:
            found += [drivers.pop(name) for name in imports_of(path) if name in drivers]
        return found


def board_names() -> list[str]:
    return sorted(path.stem.replace("_", "-") for path in (FIRMWARE / "boards").glob("*.py"))


def board_named(name: str) -> Board:
    """A built-in board, or the one that a .py file describes. The file is read, and never run."""
    if name.lower().endswith(".py"):
        path, name = Path(name), Path(name).stem
    elif name in board_names():
        path = FIRMWARE / "boards" / f"{name.replace('-', '_')}.py"
    else:
        raise InputError(unknown("board", name, board_names()))
    tree = _parsed(path)
    facts = _constants(tree, path)
    if missing := [signal for signal in SIGNALS if signal not in facts["pins"]]:
        raise InputError(f"{path}: PINS lacks {', '.join(missing)}")
    if not any(isinstance(node, ast.FunctionDef) and node.name == "create" for node in tree.body):
        raise InputError(f"{path}: needs a function create(desk), which returns the board")
    summary = " ".join((ast.get_docstring(tree) or "").split()).partition(". ")[0].rstrip(".")
    return Board(name, path, summary=summary, **facts)


def _is_pair(value: object) -> bool:
    return isinstance(value, tuple) and [type(each) for each in value] == [int, int]


def _is_pin_table(value: object) -> bool:
    return isinstance(value, dict) and all(isinstance(pin, int | str) for pin in value.values())


# Each constant's form in words, and its test. A file must have the first four.
_FORMS: dict[str, tuple[str, Callable[[Any], bool]]] = {
    "MACHINE": ("a string", lambda value: isinstance(value, str)),
    "OLDEST_MICROPYTHON": ("a pair such as (1, 23)", _is_pair),
    "USB_IDS": ("a tuple of pairs", lambda ids: isinstance(ids, tuple) and all(map(_is_pair, ids))),
    "PINS": ("a dict of pin numbers or names", _is_pin_table),
    "CLOCK_HZ": ("a whole number", lambda value: isinstance(value, int) and value >= 0),
    "CAN_BUSES": ("1 or 2", lambda value: value in (1, 2)),
    "WIDE_ADC_CODES": ("True or False", lambda value: isinstance(value, bool)),
    "THUMB2": ("True or False", lambda value: isinstance(value, bool)),
    "JOURNAL": ("an address and a size", _is_pair),
}


def _constants(tree: ast.Module, path: Path) -> dict[str, Any]:
    assigned = {
        ast.unparse(node.targets[0] if isinstance(node, ast.Assign) else node.target): node.value
        for node in tree.body
        if isinstance(node, ast.Assign | ast.AnnAssign)
    }
    facts = {}
    for place, (constant, (form, fits)) in enumerate(_FORMS.items()):
        if place < 4 or constant in assigned:
            try:
                value = ast.literal_eval(assigned.get(constant) or "None")
            except (ValueError, TypeError):
                value = None
            if not fits(value):
                raise InputError(f"{path}: needs {constant}, as a plain literal: {form}")
            facts[constant.lower()] = value
    return facts


def _parsed(path: Path) -> ast.Module:
    try:
        return ast.parse(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}") from error
    except SyntaxError as error:
        raise InputError(f"{path}: line {error.lineno or 1}: {error.msg}") from error
    except ValueError as error:
        raise InputError(f"{path}: is not Python in UTF-8") from error


def imports_of(path: Path, *, at_once: bool = False) -> list[str]:
    """The modules that a file imports anywhere; or `at_once`, as it is itself imported."""
    tree = _parsed(path)
    names = []
    for node in tree.body if at_once else ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            names.append(node.module or "")
        elif isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
    return names
