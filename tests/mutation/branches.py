"""Fails unless quick tests take every branch and line of the core and the codec, by gcov."""

import json
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

import pytest

from c_core import library

_TESTS = ("tests/c_core/units", "tests/c_core/test_contract.py", "tests/codec")


def counts(data_files: Iterable[Path], sources: Path) -> tuple[Counter[str], Counter[str]]:
    """How often each line ran and each branch was taken. A header's copies count together."""
    command = ["gcov", "--branch-probabilities", "--json-format", "--stdout", *map(str, data_files)]
    reports = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    lines: Counter[str] = Counter()
    branches: Counter[str] = Counter()
    for report in reports.splitlines():
        for file in json.loads(report)["files"]:
            path = Path(file["file"])
            for line in file["lines"] if path.parent == sources else ():
                place = f"{path.name}:{line['line_number']}"
                lines[place] += line["count"]
                for number, branch in enumerate(line["branches"]):
                    branches[f"{place}, branch {number}"] += branch["count"]
    return lines, branches


def main() -> int:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        native = library.build(library.SOURCES, folder, ["--coverage", "-O0"], with_codec=True)
        library.install(native)
        status = pytest.main(["-q", "--assert=plain", *_TESTS])
        native.ffi.dlclose(native.lib)  # which writes the counts
        measured = {
            (part, what): found
            for part, sources in (("core", library.SOURCES), ("codec", library.CODEC))
            for what, found in zip(
                ("lines", "branches"), counts(folder.glob("*.gcno"), sources), strict=True
            )
        }

    for (part, what), found in measured.items():
        missed = [place for place, count in found.items() if not count]
        for place in missed:
            print(f"not covered: {place}")
        print(f"{part}: {len(found) - len(missed)} of {len(found)} {what} covered")
        status = status or bool(missed) or not found
    return int(status)


if __name__ == "__main__":
    sys.exit(main())
