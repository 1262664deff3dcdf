"""Describes the extension `brakeguard._native`: the core, and every C file in this package.

The cffi declarations are the headers themselves, so the two cannot drift apart.
"""

import re
from pathlib import Path

from cffi import FFI

_PACKAGE = Path("host/brakeguard")
_CORE = Path("c_core")


def _declarations(header: Path) -> str:
    """A header without what cffi cannot parse: every directive but `#define NAME integer`."""
    text = re.sub(r"/\*.*?\*/", "", header.read_text(encoding="utf-8"), flags=re.DOTALL)
    text = re.sub(r"#ifdef __cplusplus.*?#endif", "", text, flags=re.DOTALL)
    return re.sub(r"^#(?!define \w+ +\d+ *$).*", "", text, flags=re.MULTILINE)


def builder() -> FFI:
    headers = [_CORE / "include/brakeguard.h", *sorted(_PACKAGE.glob("*/**/*.h"))]
    sources = sorted([*_CORE.glob("src/*.c"), *_PACKAGE.glob("*/**/*.c")])
    ffi = FFI()
    for header in headers:
        ffi.cdef(_declarations(header))
    ffi.set_source(
        "brakeguard._native",
        "".join(f'#include "{header.name}"\n' for header in headers),
        sources=[path.as_posix() for path in sources],
        depends=[path.as_posix() for path in [*headers, *_CORE.glob("src/*.h")]],
        include_dirs=sorted({header.parent.as_posix() for header in headers}),
        # No fused multiply-add, so that the vehicle model rounds alike on every processor.
        extra_compile_args=["-O2", "-ffp-contract=off", "-fvisibility=hidden"],
    )
    return ffi
