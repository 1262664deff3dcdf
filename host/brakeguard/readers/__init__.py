"""Reading runs from the files that loggers and people write (docs/reading.md)."""

import hashlib
import math
import os
import stat
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from brakeguard.errors import InputError
from brakeguard.model.run import Run
from brakeguard.readers import formats
from brakeguard.readers.canbus import split_dbc
from brakeguard.readers.convert import require_settled, to_run
from brakeguard.readers.mapfile import ChannelMap, load_map
from brakeguard.readers.matching import make_plan
from brakeguard.readers.recording import Request
from brakeguard.readers.timing import with_times

Databases = Iterable[str | os.PathLike[str]] | str | os.PathLike[str]


@dataclass(frozen=True)
class Reading:
    """How to read runs: the options --map, --dbc, --from and --to."""

    map: Path | None = None
    dbc: tuple[str, ...] = ()
    from_s: float | None = None
    to_s: float | None = None

    @classmethod
    def of(cls, map: str | os.PathLike[str] | None, dbc: Databases) -> "Reading":
        """From the arguments of a public function."""
        databases = [dbc] if isinstance(dbc, str | os.PathLike) else dbc
        return cls(Path(map) if map else None, tuple(os.fspath(each) for each in databases))

    @property
    def files(self) -> tuple[Path, ...]:
        """The map and the CAN databases."""
        return (*filter(None, [self.map]), *(split_dbc(each)[1] for each in self.dbc))

    def read(self, source: str | os.PathLike[str] | Run) -> Run:
        run = source if isinstance(source, Run) else read_run(source, map=self.map, dbc=self.dbc)
        if self.from_s is None and self.to_s is None:
            return run
        start_s = -math.inf if self.from_s is None else self.from_s
        end_s = math.inf if self.to_s is None else self.to_s
        try:
            return run.between(start_s, end_s)
        except InputError as error:
            span = f"{run.time_s[0]:.10g} to {run.time_s[-1]:.10g} s"
            raise InputError(f"{error}; its time runs from {span}") from None


def read_run(
    path: str | os.PathLike[str],
    *,
    map: str | os.PathLike[str] | None = None,
    dbc: Databases = (),
) -> Run:
    """Reads one recording: CSV, xlsx, VBO, MDF or a CAN log, gzipped or not.

    `map` is a map file. `dbc` holds the databases of a CAN log, each as FILE or BUS=FILE.
    Raises InputError, which names the file, the place and the cause.
    """
    path = Path(path)
    channel_map = ChannelMap() if map is None else load_map(Path(map))
    databases = [dbc] if isinstance(dbc, str | os.PathLike) else dbc
    request = Request(
        path, tuple(os.fspath(each) for each in databases), channel_map.encoding, channel_map.sheet
    )
    with formats.opened(request) as recording:
        plan = make_plan(recording, channel_map)
        require_settled(recording, plan)
        loaded = with_times(recording.load(list(plan.uses())), plan, recording.notes)
        run = to_run(formats.run_name(path), recording, plan, loaded)
        with path.open("rb") as stream:
            sha256 = hashlib.file_digest(stream, "sha256").hexdigest()
    return replace(run, path=path, sha256=sha256)


def find_runs(paths: Iterable[str | os.PathLike[str]]) -> list[Path]:
    """The files among `paths`, and for each folder the runs directly in it, sorted by name."""
    found = []
    for path in map(Path, paths):
        try:
            is_folder = stat.S_ISDIR(path.stat().st_mode)
            runs = sorted(filter(formats.looks_like_run, path.iterdir())) if is_folder else [path]
        except FileNotFoundError:
            raise InputError(f"{path}: no such file or folder") from None
        except OSError as error:
            raise InputError(f"{path}: cannot read it: {error.strerror}") from error
        if not runs:
            raise InputError(f"{path}: no runs in this folder")
        found += runs
    return found
