"""Writing files whole or not at all, and never over an input."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from brakeguard.errors import InputError


@contextmanager
def replacing(path: Path, *, inputs: Iterable[Path] = ()) -> Iterator[BinaryIO]:
    """Yields a stream whose content appears at `path` only if the block ends without an error."""
    partial = path.parent / f".{os.getpid()}.{path.name[:100]}.part"
    try:
        refuse_input(path, inputs)
        path.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("wb") as stream:
            yield stream
        partial.replace(path)
    except OSError as error:
        raise InputError(f"{path}: cannot write it: {error.strerror or error}") from error
    finally:
        with suppress(OSError):
            partial.unlink()


def write_text(path: Path, text: str, *, inputs: Iterable[Path] = ()) -> None:
    with replacing(path, inputs=inputs) as stream:
        stream.write(text.encode(errors="backslashreplace"))


def refuse_input(path: Path, inputs: Iterable[Path]) -> None:
    """Raises if `path` is one of `inputs`, under any name."""
    if path.exists() and any(other.exists() and path.samefile(other) for other in inputs):
        raise InputError(f"{path}: is an input and would be overwritten; choose another output")
