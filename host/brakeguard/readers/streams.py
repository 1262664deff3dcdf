"""A file's content, whether gzipped or not, and its text in whichever encoding."""

import codecs
import gzip
import hashlib
import re
import threading
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import chain, pairwise
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from brakeguard.readers.limits import MAX_LINE_BYTES, excess
from brakeguard.readers.recording import Request, Unreadable

CHUNK_BYTES = 1 << 20

_HASHED_BYTES = 4 << 20
_GZIP = b"\x1f\x8b"
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_ESCAPED = re.compile("[\udc80-\udcff]")


def chunks(
    path: Path, size: int = 0, progress: Callable[[str, float], None] | None = None
) -> Generator[bytes]:
    """The content, unpacked within the limits."""
    total = path.stat().st_size
    with path.open("rb") as file:
        packed = file.peek(2).startswith(_GZIP)
        with gzip.open(file) if packed else file as stream:
            while chunk := stream.read(size or CHUNK_BYTES):
                if packed and (cause := excess(file.tell(), stream.tell())):
                    raise Unreadable(cause)
                if progress:
                    progress("read", file.tell() / max(total, 1))
                yield chunk


@contextmanager
def hashing(path: Path) -> Iterator[Callable[[], str]]:
    """Yields a function that waits for the file's SHA-256, which a thread works out meanwhile."""
    unwanted = threading.Event()

    def sha256() -> str:
        digest = hashlib.sha256()
        with path.open("rb") as file:
            while not unwanted.is_set() and (chunk := file.read(_HASHED_BYTES)):
                digest.update(chunk)
        return digest.hexdigest()

    with ThreadPoolExecutor(1) as pool:
        try:
            yield pool.submit(sha256).result
        finally:
            unwanted.set()


@contextmanager
def unpacked(path: Path) -> Iterator[Path]:
    """A plain file with the content of `path`, for libraries that need to seek."""
    with path.open("rb") as file:
        packed = file.read(2) == _GZIP
    if not packed:
        yield path
        return
    with TemporaryDirectory(prefix="brakeguard-") as folder:
        plain = Path(folder, "unpacked")
        with plain.open("wb") as stream:
            stream.writelines(chunks(path))
        yield plain


def blocks(request: Request, size: int = 0) -> Iterator[bytes]:
    """Whole lines, ended by line feeds, for `decode`. A last line with no end comes on its own."""
    rest = b""
    for chunk in _narrowed(
        chunks(request.path, size, None if size else request.progress), request.encoding
    ):
        text = rest + chunk
        if b"\r" in text:
            waiting = b"\r" if text.endswith(b"\r") else b""  # it may be half of a pair
            text = (
                text.removesuffix(waiting).replace(b"\r\n", b"\n").replace(b"\r", b"\n") + waiting
            )
        end = _last_line_end(text)
        rest = text[end:]
        if len(rest) > MAX_LINE_BYTES:
            raise Unreadable(f"a line is over the limit of {MAX_LINE_BYTES >> 20} MiB")
        if end:
            yield text[:end]
    if rest := rest.rstrip(b"\0\x1a"):  # what loggers and DOS pad a file with
        yield rest.replace(b"\r", b"\n")


def lines(request: Request) -> Iterator[str]:
    """Each line, with its line feed if it has one."""
    for block in blocks(request):
        yield from map(decode, block.splitlines(keepends=True))


def count_lines(block: bytes) -> int:
    """The line feeds in a block. `bytes.count` takes several times as long."""
    return int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))


def without_early(
    blocks: Iterator[bytes], first_line: int, starts_early: Callable[[bytes], bool]
) -> Iterator[tuple[int, bytes]]:
    """Each block with the number of its first line, but for those before one that starts early."""
    line = first_line
    for block, following in pairwise(chain(blocks, [b""])):
        if line == first_line or not (
            following and starts_early(block) and starts_early(following)
        ):
            yield line, block
        line += count_lines(block)


def decode(data: bytes) -> str:
    """UTF-8, with any byte that is not taken from the Western Windows code page."""
    try:
        return data.decode()
    except UnicodeDecodeError:
        return _ESCAPED.sub(
            lambda found: bytes([ord(found[0]) & 0xFF]).decode("cp1252", "replace"),
            data.decode(errors="surrogateescape"),
        )


def _narrowed(content: Iterator[bytes], encoding: str) -> Iterator[bytes]:
    """Turns text in a marked, wide or named encoding into UTF-8."""
    first = next(content, b"")
    marked = next((name for mark, name in _MARKS.items() if first.startswith(mark)), "")
    encoding = marked or encoding or _unmarked_utf16(first[:200])
    content = chain([first], content)
    if not encoding:
        return content
    return (
        text.encode(errors="replace") for text in codecs.iterdecode(content, encoding, "replace")
    )


def _unmarked_utf16(start: bytes) -> str:
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) * 3 > len(start) and min(even, odd) == 0:
        return "utf-16-be" if even else "utf-16-le"
    return ""


def _last_line_end(text: bytes) -> int:
    """Where the whole lines end, but not within a short quoted cell."""
    end = text.rfind(b"\n") + 1
    quote = text.rfind(b'"', max(end - MAX_LINE_BYTES // 16, 0), end)
    if quote >= 0 and text.count(b'"', 0, end) % 2:
        return text.rfind(b"\n", 0, quote) + 1 or end
    return end
