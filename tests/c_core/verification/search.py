"""Builds and runs search.c. As a command, it fuzzes that many drives under the sanitizers."""

import subprocess
import sys
import tempfile
from pathlib import Path

from c_core.library import COMPILER, ROOT
from c_core.verification.sanitized import SANITIZERS

_HERE = Path(__file__).parent


def search(core, folder, drives, flags):
    program = folder / "search"
    sources = [*core.glob("src/*.c"), *_HERE.glob("*.c")]
    subprocess.run([COMPILER, *flags, f"-I{core}/include", *sources, "-o", program], check=True)
    return subprocess.run([program, "1", str(drives)], capture_output=True, text=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        done = search(ROOT / "c_core", Path(name), int(sys.argv[1]), SANITIZERS)
    print(done.stdout + done.stderr, end="")
    sys.exit(done.returncode)
