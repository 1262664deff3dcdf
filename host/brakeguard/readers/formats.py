"""Choosing a file's format by what it starts with, so that a wrong suffix does no harm."""

import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from types import ModuleType

from brakeguard.errors import InputError
from brakeguard.readers import delimited, dialects, names, streams
from brakeguard.readers.frames import Frames
from brakeguard.readers.limits import MAX_BYTES
from brakeguard.readers.recording import Notes, Recording, Request, Unreadable

_SUFFIXES = (
    *(".csv", ".tsv", ".xlsx", ".xlsm", ".parquet", ".pq", ".vbo"),
    *(".mdf", ".mf4", ".asc", ".blf", ".trc"),
)
# Files with these suffixes may be anything, so in a folder they count only if they look like runs.
_VAGUE_SUFFIXES = (".txt", ".dat", ".log")

# The module that reads each binary format. It is imported only when it is needed.
_BINARY = {
    (b"MDF     ", b"UnFinMF "): "mdf",
    (b"PK\x03\x04",): "xlsx",
    (b"PAR1",): "parquet",
    (b"LOGG\x90",): "canlog",
}
_VBO = re.compile(rb"^\[(header|column names)\] *$", re.MULTILINE | re.IGNORECASE)
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_START_BYTES = 1 << 14


@contextmanager
def opened(request: Request) -> Iterator[Recording]:
    """Within the block, any trouble with the file becomes an InputError that names it."""
    with _naming(request), _reader(request.path).open_recording(request) as recording:
        yield recording


def read_frames(request: Request, notes: Notes) -> Iterator[Frames]:
    with _naming(request):
        if not hasattr(reader := _reader(request.path), "read_frames"):
            raise Unreadable("not a CAN log, so it has no frames")
        yield from reader.read_frames(request, notes)


@contextmanager
def _naming(request: Request) -> Iterator[None]:
    path = request.path
    try:
        yield
    except Unreadable as error:
        raise InputError(f"{path}: {error}") from error
    except (EOFError, zlib.error) as error:
        raise InputError(f"{path}: the gzip data is cut short or damaged") from error
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror or error}") from error
    except UnicodeError as error:
        raise InputError(f"{path}: not text in the encoding {request.encoding}") from error
    except MemoryError as error:
        raise InputError(f"{path}: too large for this computer's memory") from error


def looks_like_run(path: Path) -> bool:
    name = path.name.lower().removesuffix(".gz")
    if name.startswith((".", "~$")) or path.is_dir():  # hidden files, and Excel's locks
        return False
    if name.endswith(_VAGUE_SUFFIXES):
        with suppress(Unreadable, OSError, EOFError, zlib.error):
            if _reader(path) is not delimited:
                return True
            with delimited.open_recording(Request(path)) as table:
                return names.suggest_a_run(source.name for source in table.sources)
    return name.endswith(_SUFFIXES)


def run_name(path: Path) -> str:
    return (path.with_suffix("") if path.suffix.lower() == ".gz" else path).stem


def _reader(path: Path) -> ModuleType:
    """The module whose `open_recording` reads the file."""
    return import_module(f"brakeguard.readers.{_format(path)}")


def _format(path: Path) -> str:
    size = path.stat().st_size
    if not path.is_file():
        raise Unreadable("not a regular file")
    if size > MAX_BYTES:
        raise Unreadable(f"over the limit of {MAX_BYTES >> 30} GiB for a file")
    start = next(streams.chunks(path, _START_BYTES), b"")
    if start.startswith(_OLD_EXCEL):
        raise Unreadable("an old or encrypted Excel workbook; save it as xlsx or CSV")
    for marks, name in _BINARY.items():
        if start.startswith(marks):
            return name
    text = next(streams.blocks(Request(path), _START_BYTES), b"")[:_START_BYTES]
    if _VBO.search(text):
        return "vbo"
    return "canlog" if dialects.recognised(text) else "delimited"
