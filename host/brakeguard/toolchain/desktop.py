"""Compiling C into a shared library for Linux, macOS or Windows."""

import shutil
import sys
from pathlib import Path
from platform import machine

from brakeguard.errors import RigError
from brakeguard.toolchain import tools

# By their names in FMI 2.0: the file's suffix, and zig's target.
PLATFORMS = {
    "linux64": (".so", "x86_64-linux-gnu.2.17"),
    "darwin64": (".dylib", "aarch64-macos"),
    "win64": (".dll", "x86_64-windows-gnu"),
}
_FLAGS = ("-std=c99", "-O2", "-ffp-contract=off", "-fvisibility=hidden", "-fPIC", "-shared", "-s")


def this_platform() -> str:
    return {"darwin": "darwin64", "win32": "win64"}.get(sys.platform, "linux64")


def shared_library(folder: Path, name: str, platform: str) -> Path:
    """Compiles the .c files of `folder`. This machine's own platform gets its own processor."""
    suffix, target = PLATFORMS[platform]
    is_native = platform == this_platform()
    if is_native and sys.platform != "win32" and (cc := shutil.which("cc")):
        compiler = [cc]
    elif zig := tools.zig():
        if is_native:
            is_arm = machine().lower() in ("arm64", "aarch64")
            target = f"{'aarch64' if is_arm else 'x86_64'}-{target.partition('-')[2]}"
        compiler = [str(zig), "cc", "-target", target]
    else:
        raise RigError(f"no C compiler for {platform}; {tools.ZIG_HINT}")
    sources = sorted(path.name for path in folder.glob("*.c"))
    tools.run(
        [*compiler, *_FLAGS, *sources, "-o", name + suffix], f"compile for {platform}", folder
    )
    return folder / (name + suffix)
