"""Reading runs from the files that loggers and people write (docs/reading.md)."""

import argparse
import hashlib
import math
import os
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from brakeguard.errors import InputError
from brakeguard.run import Run

_SUFFIXES = (".csv", ".csv.gz")


@dataclass(frozen=True)
class Reading:
    """How to read runs: the options --map, --dbc, --from and --to."""

    map: Path | None = None
    dbc: tuple[str, ...] = ()
    from_s: float | None = None
    to_s: float | None = None

    @classmethod
    def from_args(cls, args: argparse.Namespace) -> "Reading":
        return cls(args.map, tuple(args.dbc), args.from_s, args.to_s)

    @property
    def files(self) -> tuple[Path, ...]:
        """The map and the CAN databases."""
        return (*filter(None, [self.map]), *(Path(each.rpartition("=")[2]) for each in self.dbc))

    def read(self, source: str | os.PathLike[str] | Run) -> Run:
        run = source if isinstance(source, Run) else read_run(source, map=self.map, dbc=self.dbc)
        if self.from_s is None and self.to_s is None:
            return run
        return run.between(
            -math.inf if self.from_s is None else self.from_s,
            math.inf if self.to_s is None else self.to_s,
        )


def read_run(
    path: str | os.PathLike[str],
    *,
    map: str | os.PathLike[str] | None = None,
    dbc: Iterable[str | os.PathLike[str]] = (),
) -> Run:
    """Reads one recording. Raises InputError, which names the file, the place and the cause."""
    from brakeguard.readers.delimited import read

    path = Path(path)
    try:
        run = read(path)
        with path.open("rb") as stream:
            sha256 = hashlib.file_digest(stream, "sha256").hexdigest()
    except (OSError, EOFError) as error:
        raise InputError(f"{path}: cannot read it: {error}") from error
    return replace(run, path=path, sha256=sha256)


def find_runs(paths: Iterable[str | os.PathLike[str]]) -> list[Path]:
    """The files among `paths`, and for each folder the runs in it, sorted."""
    found = []
    for path in map(Path, paths):
        if path.is_dir():
            runs = sorted(each for each in path.iterdir() if each.name.lower().endswith(_SUFFIXES))
            if not runs:
                raise InputError(f"{path}: no runs in this folder")
            found += runs
        elif path.exists():
            found.append(path)
        else:
            raise InputError(f"{path}: no such file or folder")
    return found
