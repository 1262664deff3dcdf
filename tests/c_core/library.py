"""A build of the core that also exports the functions of internal.h and fixed.h."""

import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

from cffi import FFI

from brakeguard.core.build import _declarations

ROOT = Path(__file__).resolve().parents[2]
SOURCES = ROOT / "c_core/src"
CODEC = ROOT / "c_core/codec"
COMPILER = os.environ.get("CC", "cc")
_BENCH = ROOT / "host/brakeguard/core"
_INCLUDE = ROOT / "c_core/include"
_NATIVE = "brakeguard._native"

_EXPORT_INLINES = '#include <stdint.h>\n#define static\n#define inline\n#include "fixed.h"\n'


def build(
    sources: Path,
    folder: Path,
    flags: Sequence[str] = (),
    declarations: str = "",
    *,
    with_codec: bool = False,
) -> Any:
    """Compiles the core's files from `sources`. The result has `ffi` and `lib`."""
    library, inlines = folder / "core.so", folder / "inlines.c"
    files = [*sorted(sources.glob("*.c")), *sorted(_BENCH.glob("*.c")), inlines]
    if with_codec:
        files += sorted(CODEC.glob("*.c"))
    inlines.write_text(_EXPORT_INLINES)
    compiler = [COMPILER, "-shared", "-fPIC", f"-I{_INCLUDE}", *flags]
    subprocess.run([*compiler, f"-I{sources}", "-o", library, *files], check=True)
    ffi = FFI()
    for header in (
        _INCLUDE / "brakeguard.h",
        *sorted(SOURCES.glob("*.h")),
        *sorted(_BENCH.glob("*.h")),
    ):
        ffi.cdef(re.sub(r"(?s)static inline (.*?) \{.*?\n\}", r"\1;", _declarations(header)))
    ffi.cdef(_declarations(CODEC / "codec.h"))
    ffi.cdef(declarations)
    module = ModuleType(_NATIVE)
    vars(module).update(ffi=ffi, lib=ffi.dlopen(str(library)), has_internals=True)
    return module


def install(module: ModuleType) -> None:
    """Puts a build in the place of the package's extension, which must not be in use yet."""
    assert _NATIVE not in sys.modules
    sys.modules[_NATIVE] = module


@cache
def internals() -> Any:
    """The installed build, or else a plain one."""
    if hasattr(sys.modules.get(_NATIVE), "has_internals"):
        return sys.modules[_NATIVE]
    with tempfile.TemporaryDirectory() as folder:
        return build(SOURCES, Path(folder))
