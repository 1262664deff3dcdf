"""Runs the firmware's modules, unchanged, on CPython, with their C code through cffi."""

import __future__

import builtins
from collections.abc import Mapping
from functools import cache
from types import CodeType, ModuleType, SimpleNamespace
from typing import Any

from brakeguard.core.binding import ffi, lib
from brakeguard.sources import FIRMWARE
from brakeguard.spec import tables


class Modules:
    """One set of the firmware's modules, apart from `sys.modules` and from every other set.

    `stand_ins` are imported in place of the modules of their names, such as `machine`.
    """

    def __init__(self, stand_ins: Mapping[str, object] | None = None) -> None:
        self._loaded: dict[str, object] = {**_STAND_INS, **(stand_ins or {})}
        self._builtins = {**vars(builtins), "__import__": self._import}

    def load(self, name: str) -> Any:
        """A module of firmware/ or of a folder in it, by its bare name."""
        if name not in self._loaded:
            code = _code(name)
            if code is None:
                return __import__(name)
            module = self._loaded[name] = ModuleType(name)
            vars(module)["__builtins__"] = self._builtins
            exec(code, vars(module))
        return self._loaded[name]

    def _import(self, name: str, *_: object) -> Any:
        return self.load(name)


@cache
def _code(name: str) -> CodeType | None:
    if name == "tables":
        return compile(tables.source(), "<tables>", "exec")
    for path in FIRMWARE.rglob(f"{name}.py"):
        # MicroPython does not evaluate annotations.
        flags = __future__.annotations.compiler_flag
        code: CodeType = compile(path.read_bytes(), path, "exec", flags)
        return code
    return None


def _addressof(buffer: Any) -> int:
    return int(ffi.cast("uintptr_t", ffi.from_buffer(buffer)))


def _unchanged(value: object = None) -> object:
    return value


_DIRECTIVES = ("const", "native", "viper", "heap_lock", "heap_unlock", "kbd_intr")
_STAND_INS = {
    "micropython": SimpleNamespace(**dict.fromkeys(_DIRECTIVES, _unchanged)),
    "gc": SimpleNamespace(collect=_unchanged),
    "native": SimpleNamespace(call=lib.native_call),
    "uctypes": SimpleNamespace(addressof=_addressof),
}
