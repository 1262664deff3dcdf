"""Describes the extension `brakeguard._native`: the core, the codec and this package's C files.

The cffi declarations are the headers themselves, so the two cannot drift apart. setup.py runs this
file before the package is installed, so it imports nothing from the package.
"""

import hashlib
import re
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from cffi import FFI

# No fused multiply-add, so that the vehicle model rounds alike on every processor.
_FLAGS = ("-O2", "-ffp-contract=off", "-fvisibility=hidden")
_MSVC_FLAGS = ("/O2", "/fp:precise", "/std:c11")


def builder(core: Path = Path("c_core"), package: Path = Path("host/brakeguard")) -> "FFI":
    from cffi import FFI

    files = c_files(core, package)
    private = {*core.glob("src/*.h"), core / "codec/codec_internal.h"}
    headers = [path for path in files if path.suffix == ".h" and path not in private]
    ffi = FFI()
    for header in headers:
        ffi.cdef(_declarations(header))
    ffi.cdef("const char *built_from(void);")
    ffi.set_source(
        "brakeguard._native",
        "".join(f'#include "{header.name}"\n' for header in headers)
        + f'static const char *built_from(void) {{ return "{hash_of(files)}"; }}\n',
        sources=[path.as_posix() for path in files if path.suffix == ".c"],
        depends=[path.as_posix() for path in files if path.suffix == ".h"],
        include_dirs=sorted({header.parent.as_posix() for header in headers}),
        extra_compile_args=list(_MSVC_FLAGS if sys.platform == "win32" else _FLAGS),
    )
    return ffi


def c_files(core: Path, package: Path) -> list[Path]:
    """The extension's sources, and its headers in the order in which they build on each other."""
    own = [path for path in package.glob("[a-z]*/**/*.[ch]") if path.parent.name != "export"]
    return [*core_files(core), *codec_files(core), *sorted(own)]


def core_files(core: Path) -> list[Path]:
    return [core / "include/brakeguard.h", *sorted(core.glob("src/*.[ch]"))]


def codec_files(core: Path) -> list[Path]:
    """With the firmware's way of calling the codec and the core."""
    calls = core.parent.glob("firmware/native/calls.[ch]")
    return [*sorted(core.glob("codec/*.[ch]")), *sorted(calls)]


def hash_of(files: Iterable[Path]) -> str:
    """A SHA-256 that is the same wherever the files lie, and whichever line ends they have."""
    digest = hashlib.sha256()
    for path in files:
        content = path.read_bytes().replace(b"\r\n", b"\n")
        digest.update(f"{path.parent.name}/{path.name} {len(content)}\n".encode() + content)
    return digest.hexdigest()


def _declarations(header: Path) -> str:
    """A header without what cffi cannot parse: every directive but `#define NAME integer`."""
    text = re.sub(r"/\*.*?\*/", "", header.read_text(encoding="utf-8"), flags=re.DOTALL)
    text = re.sub(r"#ifdef __cplusplus.*?#endif", "", text, flags=re.DOTALL)
    return re.sub(r"^#(?!define \w+ +\d+ *$).*", "", text, flags=re.MULTILINE)
