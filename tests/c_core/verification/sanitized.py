"""Runs the tests of the core and the codec under the address and undefined-behaviour sanitizers."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from c_core import library

SANITIZERS = ("-O1", "-g", "-fsanitize=address,undefined", "-fno-sanitize-recover=all")

_TESTS = ("tests/c_core", "tests/codec", "--ignore=tests/c_core/verification")


def run(sources, tests, **options):
    """In a new process, since the address sanitizer must be loaded before all else."""
    runtime = subprocess.check_output([library.COMPILER, "-print-file-name=libasan.so"], text=True)
    environment = os.environ | {
        "LD_PRELOAD": runtime.strip(),
        "ASAN_OPTIONS": "detect_leaks=0",
        "PYTHONMALLOC": "malloc",
        "PYTHONPATH": str(library.ROOT / "tests"),
    }
    command = [sys.executable, "-m", "c_core.verification.sanitized", sources, *tests]
    return subprocess.run(command, cwd=library.ROOT, env=environment, **options)


def _test(sources, *tests):
    del os.environ["LD_PRELOAD"]
    with tempfile.TemporaryDirectory() as folder:
        library.install(library.build(Path(sources), Path(folder), SANITIZERS, with_codec=True))
    return pytest.main(["-q", "--assert=plain", "--capture=sys", "-p", "no:cacheprovider", *tests])


if __name__ == "__main__":
    sys.exit(_test(*sys.argv[1:]) if sys.argv[1:] else run(library.SOURCES, _TESTS).returncode)
