"""Compiling C for a Cortex-M: with arm-none-eabi-gcc, or else with the `ziglang` package."""

import os
import shutil
import struct
from collections.abc import Sequence
from pathlib import Path

from brakeguard.errors import RigError
from brakeguard.toolchain import tools

_GCC = "arm-none-eabi-gcc"
_SHARED = ("-std=c99", "-fvisibility=hidden", "-ffreestanding", "-ffunction-sections")
_GCC_FLAGS = ("-mthumb", "-Os", "-fpie", "-fno-tree-loop-distribute-patterns", "-nostdlib")
_ZIG_FLAGS = ("-target", "thumb-freestanding-eabi", "-Os", "-fropi")


def flat_image(files: Sequence[Path], script: Path, *, thumb2: bool = False) -> bytes:
    """Position-independent code that starts with `entry`. Without `thumb2`, any Cortex-M runs it.

    `files` are the sources and their headers. The linker script puts all of it at LOAD_ADDRESS.
    """
    compiler, libraries, version = _compiler("m3" if thumb2 else "m0plus")
    command: list[str | Path] = [*compiler, *_SHARED, "-Wl,--gc-sections,--entry=entry"]
    command += dict.fromkeys(f"-I{path.parent}" for path in files if path.suffix == ".h")
    command += [*(path for path in files if path.suffix == ".c"), *libraries]

    def link(folder: Path, address: int) -> bytes:
        placed = folder / f"at{address}.ld"
        placed.write_bytes(f"LOAD_ADDRESS = {address};\n".encode() + script.read_bytes())
        tools.run([*command, "-T", placed, "-o", "core.elf"], "compile the core", folder)
        return _code_of((folder / "core.elf").read_bytes())

    def make(folder: Path) -> bytes:
        image = link(folder, 0)
        if image != link(folder, 0x20000000):
            raise RigError("cannot compile the core: its code depends on where it is loaded")
        return image

    settings = f"{compiler} {_SHARED} {version}".encode()
    key = tools.digest([settings, *(path.read_bytes() for path in (*files, script))])
    return tools.cached(f"mpy/core-{key}.bin", make).read_bytes()


def _compiler(cortex: str) -> tuple[list[str], list[str], object]:
    """The command with its flags, the libraries, and what changes with the compiler's version."""
    wanted = os.environ.get("BRAKEGUARD_COMPILER", "")
    if wanted not in ("", "gcc", "zig"):
        raise RigError(f"BRAKEGUARD_COMPILER={wanted}: choose gcc or zig")
    if wanted == "gcc" or (not wanted and shutil.which(_GCC)):
        gcc = tools.require(_GCC)
        return [gcc, f"-mcpu=cortex-{cortex}", *_GCC_FLAGS], ["-lgcc"], Path(gcc).stat().st_mtime
    if zig := tools.zig():
        return [str(zig), "cc", f"-mcpu=cortex_{cortex}", *_ZIG_FLAGS], [], zig.stat().st_size
    raise RigError(f"no compiler for the board; {tools.ZIG_HINT}, or install {_GCC}")


def _code_of(elf: bytes) -> bytes:
    """The one section of a 32-bit ELF file that holds code."""
    executable = 4
    (table,) = struct.unpack_from("<I", elf, 32)
    size, count = struct.unpack_from("<HH", elf, 46)
    sections = [struct.unpack_from("<8xI4xII", elf, table + size * each) for each in range(count)]
    ((start, length),) = [place for flags, *place in sections if flags & executable]
    return elf[start : start + length]
