"""Reading the TOML files that users edit, as any editor saves them."""

import codecs
import tomllib
from pathlib import Path
from typing import Any

from brakeguard.errors import InputError

MAX_BYTES = 1 << 20


def read_toml(path: Path, newest_format: int) -> dict[str, Any]:
    """Returns the file's tables without its `format` key, which is 1 when left out."""
    try:
        with path.open("rb") as stream:
            data = stream.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}") from error
    if len(data) > MAX_BYTES:
        raise InputError(f"{path}: over the limit of 1 MiB for a TOML file")
    try:
        tables = tomllib.loads(_tidied(_decode(data)))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}") from error
    version = tables.pop("format", 1)
    if type(version) is not int or not 1 <= version <= newest_format:
        raise InputError(
            f"{path}: format {version!r} is unknown; this release reads up to {newest_format}"
        )
    return tables


def _tidied(text: str) -> str:
    """Text pasted from a web page or a mail has no-break spaces, and any kind of line end."""
    return text.replace("\N{NO-BREAK SPACE}", " ").replace("\r\n", "\n").replace("\r", "\n")


def _decode(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252")
