"""Loads the C extension, and never a stale one: after an edit to the C it is built anew."""

import importlib
import importlib.util
import subprocess
import sys
import tempfile
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path
from typing import Any

from brakeguard.core import build
from brakeguard.errors import RigError, complaint
from brakeguard.files import replacing
from brakeguard.sources import C_CORE, PACKAGE

_NAME = "brakeguard._native"


def load() -> Any:
    """The module with `ffi` and `lib`."""
    if _NAME not in sys.modules:
        # A loaded library cannot be replaced, so its hash is looked for in the file.
        spec = importlib.util.find_spec(_NAME)
        found = spec and spec.origin
        path = Path(found) if found else PACKAGE / f"_native{EXTENSION_SUFFIXES[-1]}"
        wanted = build.hash_of(build.c_files(C_CORE, PACKAGE))
        if not found or wanted.encode() not in path.read_bytes():
            _rebuild(path)
            importlib.invalidate_caches()
    return importlib.import_module(_NAME)


def _rebuild(path: Path) -> None:
    print("The C sources have changed; compiling them.", file=sys.stderr)
    with tempfile.TemporaryDirectory(prefix="brakeguard-") as folder:
        # In a process of its own, since cffi changes the working directory.
        command = [sys.executable, "-m", __name__, folder]
        done = subprocess.run(command, capture_output=True, text=True, errors="replace")
        if done.returncode:
            raise RigError(
                f"the C sources in {C_CORE.parent} are newer than what was built, and cannot be "
                f"compiled: {complaint(done.stderr + done.stdout)}; "
                "mend that, or run `pip install -e .` there"
            )
        with replacing(path) as stream:
            stream.write(Path(folder, "built").read_bytes())


if __name__ == "__main__":
    Path(build.builder(C_CORE, PACKAGE).compile(sys.argv[1])).rename(Path(sys.argv[1], "built"))
