"""Compiling to MicroPython's .mpy files: Python modules, and the C core as a native module."""

import ast
import re
from pathlib import Path

from brakeguard.errors import RigError
from brakeguard.sources import C_CORE, FIRMWARE
from brakeguard.spec import tables
from brakeguard.toolchain import cross, tools

# MicroPython 1.23 to 1.29 load this format.
MPY_FORMAT = (6, 3)

_STUB = "@micropython.viper\ndef call():\n    pass\n"
_VIPER = 2


def compiled(name: str, source: str, *, thumb2: bool = False) -> bytes:
    """One module's .mpy file."""
    import mpy_cross

    compiler = Path(mpy_cross.mpy_cross)
    source = _without_typing(_without_abstract_methods(_with_constants(source)))
    architecture = "-march=armv7m" if thumb2 else "-march=armv6m"

    def make(folder: Path) -> bytes:
        (folder / f"{name}.py").write_text(source, encoding="utf-8")
        tools.run([compiler, architecture, f"{name}.py"], f"compile {name}.py", folder)
        content = (folder / f"{name}.mpy").read_bytes()
        if content[1] != MPY_FORMAT[0] or content[2] & 3 not in (0, MPY_FORMAT[1]):
            raise RigError("mpy-cross does not write format 6.3; install mpy-cross 1.23 to 1.29")
        return content

    key = tools.digest([source.encode(), f"{compiler.stat().st_size} {architecture}".encode()])
    return tools.cached(f"mpy/{name}-{key}.mpy", make).read_bytes()


def _without_typing(source: str) -> str:
    """Viper knows its pointer types by itself, and takes only a name as a return type."""
    return re.sub(r"(?m)^from viper import .*", "", source).replace(") -> None:", "):")


def _without_abstract_methods(source: str) -> str:
    """They only describe an interface, and would take up heap. Line numbers stay as they are."""
    lines = source.split("\n")
    for owner in ast.parse(source).body:
        for method in owner.body[1:] if isinstance(owner, ast.ClassDef) else ():
            if isinstance(method, ast.FunctionDef) and not method.decorator_list:
                statements = method.body[1:] if ast.get_docstring(method) else method.body
                if list(map(ast.unparse, statements)) == ["raise NotImplementedError"]:
                    span = range(method.lineno - 1, method.end_lineno or method.lineno)
                    lines[span.start : span.stop] = [""] * len(span)
    return "\n".join(lines)


def _with_constants(source: str) -> str:
    """Puts the integers that a module imports from `tables` in place of their names.

    MicroPython would look each one up at every use. Line numbers stay as they are.
    """
    known = tables.constants()
    lines = source.split("\n")
    folded: dict[str, int] = {}
    for node in ast.parse(source).body:
        if isinstance(node, ast.ImportFrom) and node.module == "tables":
            names = [alias.name for alias in node.names]
            folded |= {name: known[name] for name in names if name in known}
            rest = ", ".join(name for name in names if name not in known)
            span = range(node.lineno - 1, node.end_lineno or node.lineno)
            lines[span.start : span.stop] = [""] * len(span)
            lines[span.start] = f"from tables import {rest}" if rest else ""
    tokens = r"""(?s)\"\"\".*?\"\"\"|"[^"\n]*"|#[^\n]*|[\w.]+"""
    return re.sub(tokens, lambda token: str(folded.get(token[0], token[0])), "\n".join(lines))


def core_image(*, thumb2: bool = False) -> bytes:
    """The core, the codec and their entry as flat, position-independent code."""
    native = FIRMWARE / "native"
    files = [*C_CORE.glob("include/*.h"), *C_CORE.glob("src/*.[ch]"), *native.glob("*.[ch]")]
    files += C_CORE.glob("codec/*.[ch]")
    return cross.flat_image(sorted(files), native / "image.ld", thumb2=thumb2)


def native_module(*, thumb2: bool = False) -> bytes:
    """native.mpy: a module of one viper function, whose machine code is swapped for the core's."""
    stub = compiled("native", _STUB, thumb2=thumb2)
    reader = _Reader(stub, 4)
    qstrs, objects = reader.number(), reader.number()
    for _ in range(qstrs):
        header = reader.number()
        reader.at += 0 if header & 1 else (header >> 1) + 1  # built in, or text and its zero
    reader.at += objects  # only the table of runtime functions, which takes one byte
    reader.skip_code()
    children = reader.number()
    start = reader.at
    if reader.skip_code() != _VIPER or (objects, children) != (1, 1):
        raise RigError("mpy-cross writes an unexpected file; install mpy-cross 1.23 to 1.29")
    image = core_image(thumb2=thumb2)
    return stub[:start] + _number(len(image) << 3 | _VIPER) + image + stub[reader.at :]


class _Reader:
    def __init__(self, data: bytes, at: int) -> None:
        self._data = data
        self.at = at

    def number(self) -> int:
        """Groups of 7 bits, the highest first; the top bit says that another follows."""
        value = 0
        while True:
            byte = self._data[self.at]
            self.at += 1
            value = value << 7 | byte & 0x7F
            if byte < 0x80:
                return value

    def skip_code(self) -> int:
        """Returns the kind of the code that it skipped."""
        header = self.number()
        self.at += header >> 3
        return header & 3


def _number(value: int) -> bytes:
    groups = [value & 0x7F]
    while value := value >> 7:
        groups.append(value & 0x7F | 0x80)
    return bytes(reversed(groups))
