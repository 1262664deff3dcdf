"""Telling one version of the core from another."""

import hashlib
from functools import cache

from brakeguard.sources import C_CORE


@cache
def core_hash() -> str:
    """The SHA-256 of the core's headers and sources, whichever line ends the checkout has."""
    paths = [*C_CORE.glob("include/*.h"), *C_CORE.glob("src/*.[ch]")]
    digest = hashlib.sha256()
    for name in sorted(path.relative_to(C_CORE).as_posix() for path in paths):
        content = (C_CORE / name).read_bytes().replace(b"\r\n", b"\n")
        digest.update(f"{name} {len(content)}\n".encode() + content)
    return digest.hexdigest()
