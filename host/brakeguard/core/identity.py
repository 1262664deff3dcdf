"""Telling one version of the core from another."""

from functools import cache

from brakeguard.core.build import core_files, hash_of
from brakeguard.sources import C_CORE


@cache
def core_hash() -> str:
    """The SHA-256 of the core's sources. `extension` sees to it that these are what runs."""
    return hash_of(core_files(C_CORE))
