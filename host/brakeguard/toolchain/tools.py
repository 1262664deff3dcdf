"""Running the cross tools, and keeping what they build in the user's cache."""

import hashlib
import importlib.util
import os
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from brakeguard.errors import RigError, complaint

ZIG_HINT = 'run `pip install "brakeguard[flash]"`'

_PACKAGES = {
    "arm-none-eabi-gcc": "gcc-arm-none-eabi libnewlib-arm-none-eabi",
    "make": "make",
    "qemu-system-arm": "qemu-system-arm",
}


def require(tool: str) -> str:
    path = shutil.which(tool)
    if path is None:
        raise RigError(f"{tool} is missing; {install_hint(tool)}")
    return path


def zig() -> Path | None:
    """The compiler of the `ziglang` package, which builds for any platform."""
    spec = importlib.util.find_spec("ziglang")
    found = spec and spec.origin and shutil.which("zig", path=Path(spec.origin).parent)
    return Path(found) if found else None


def install_hint(tool: str) -> str:
    return f"on Debian or Ubuntu: sudo apt-get install {_PACKAGES[tool]}"


def run(command: Sequence[str | Path], purpose: str, folder: Path | None = None) -> str:
    """Returns what the command printed. If it fails, the RigError quotes its complaint."""
    # What an outer make passes down is not meant for the one that builds the emulator.
    env = {name: value for name, value in os.environ.items() if name != "MAKEFLAGS"}
    try:
        done = subprocess.run(
            command, cwd=folder, env=env, capture_output=True, text=True, errors="replace"
        )
    except OSError as error:
        raise RigError(f"cannot {purpose}: {error}") from error
    if done.returncode:
        raise RigError(f"cannot {purpose}: {complaint(done.stderr or done.stdout)}")
    return done.stdout


def digest(parts: Iterable[bytes]) -> str:
    combined = hashlib.sha256()
    for part in parts:
        combined.update(len(part).to_bytes(8, "little") + part)
    return combined.hexdigest()


def cache_folder() -> Path:
    if chosen := os.environ.get("BRAKEGUARD_CACHE"):
        return Path(chosen).absolute()
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "brakeguard"


def cached(name: str, make: Callable[[Path], bytes]) -> Path:
    """The cache's file of this name. If it is missing, `make` gives it, from an empty folder.

    Several processes may ask at once. One makes the file, and it appears whole.
    """
    path = cache_folder() / name
    if path.is_file():
        return path
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with _locked(path.parent), tempfile.TemporaryDirectory(prefix="brakeguard-") as scratch:
            if not path.is_file():
                partial = path.with_name(f".{os.getpid()}.part")
                partial.write_bytes(make(Path(scratch)))
                partial.replace(path)
    except OSError as error:
        raise RigError(
            f"{path.parent}: cannot fill the cache: {error.strerror or error}; "
            "set BRAKEGUARD_CACHE to another folder"
        ) from error
    return path


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Only spares the others a build of their own, so it does no harm where there are no locks."""
    with ExitStack() as stack:
        with suppress(ImportError, OSError):
            import fcntl

            handle = os.open(folder, os.O_RDONLY)
            stack.callback(os.close, handle)
            fcntl.flock(handle, fcntl.LOCK_EX)
        yield
