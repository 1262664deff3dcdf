"""Reading runs from the files that loggers and people write (docs/reading.md)."""

import math
import os
import stat
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

from brakeguard.errors import InputError
from brakeguard.jobs import progress
from brakeguard.model.run import Run, joined
from brakeguard.readers import formats, streams
from brakeguard.readers.convert import require_settled, to_parts
from brakeguard.readers.frames import Frames
from brakeguard.readers.limits import MAX_VALUES
from brakeguard.readers.mapfile import ChannelMap, all_numbered, load_maps, split_map
from brakeguard.readers.matching import make_plan
from brakeguard.readers.recording import Notes, Request, split_dbc

_LONG_BYTES = 2 << 20  # a shorter file shows no progress, however busy the machine

# One file, or several.
Files = Iterable[str | os.PathLike[str]] | str | os.PathLike[str]


@dataclass(frozen=True)
class Reading:
    """How to read runs: the options --map, --dbc, --from and --to."""

    map: tuple[str, ...] = ()
    dbc: tuple[str, ...] = ()
    from_s: float | None = None
    to_s: float | None = None

    @classmethod
    def of(cls, map: Files | None, dbc: Files | None) -> "Reading":
        """From the arguments of a public function."""
        return cls(_options(map), _options(dbc))

    @property
    def files(self) -> tuple[Path, ...]:
        """The maps and the CAN databases."""
        databases = (*self.dbc, *self.channel_map().dbc)
        return (
            *(split_map(it)[1] for it in self.map),
            *(split_dbc(it)[1] for it in databases),
        )

    @property
    def span_s(self) -> tuple[float, float]:
        start_s = -math.inf if self.from_s is None else self.from_s
        return start_s, math.inf if self.to_s is None else self.to_s

    def channel_map(self) -> ChannelMap:
        return load_maps(self.map)

    def request(self, path: Path, channel_map: ChannelMap) -> Request:
        dbc = (*self.dbc, *channel_map.dbc)
        messages = {
            name: rules
            for pattern, rules in channel_map.messages.items()
            for name in all_numbered(pattern)
        }
        request = Request(path, dbc, channel_map.encoding, channel_map.sheet, *self.span_s)
        return replace(request, messages=messages)

    def read(self, source: str | os.PathLike[str] | Run) -> Run:
        """The whole run, in memory."""
        if not isinstance(source, Run):
            return _whole(self.parts(source))
        if self.from_s is None and self.to_s is None:
            return source
        try:
            return source.between(*self.span_s)
        except InputError as error:
            span = f"{source.time_s[0]:.10g} to {source.time_s[-1]:.10g} s"
            raise InputError(f"{error}; its time runs from {span}") from None

    def parts(self, source: str | os.PathLike[str] | Run) -> Generator[Run]:
        """The run in consecutive parts of a bounded size. The last has the notes and the hash.

        Long work shows its progress on standard error.
        """
        if isinstance(source, Run):
            yield self.read(source)
            return
        path = Path(source)
        with progress() as show:

            def tell(stage: str, share: float) -> None:
                if path.stat().st_size >= _LONG_BYTES:
                    show(f"{path}: {share:.0%} {stage}")

            yield from _ahead(_parts(self, path, tell))


def read_run(
    path: str | os.PathLike[str],
    *,
    map: Files | None = None,
    dbc: Files = (),
) -> Run:
    """Reads one recording: CSV, xlsx, Parquet, VBO, MDF or a CAN log, gzipped or not.

    `map` is a map file or a built-in map's name, or several. `dbc` holds
    the databases of a CAN log, each as FILE or BUS=FILE.
    Raises InputError, which names the file, the place and the cause.
    """
    return _whole(_parts(Reading.of(map, dbc), Path(path), lambda stage, share: None))


def read_frames(
    path: Path, dbc: Iterable[str] = (), notes: Notes | None = None
) -> Iterator[Frames]:
    """The data frames of a CAN log, a block at a time, with the times that the log gives them.

    `dbc` is needed where a log has names for identifiers. `notes` counts what was left out.
    """
    return formats.read_frames(Request(path, tuple(dbc)), notes or Notes())


def _options(files: Files | None) -> tuple[str, ...]:
    several = [files] if isinstance(files, str | os.PathLike) else files or ()
    return tuple(os.fspath(each) for each in several if each)


def _parts(reading: Reading, path: Path, show: Callable[[str, float], None]) -> Generator[Run]:
    channel_map = reading.channel_map()
    request = replace(reading.request(path, channel_map), progress=show)
    with formats.opened(request) as recording, streams.hashing(path) as sha256:
        plan = make_plan(recording, channel_map)
        require_settled(recording, plan)
        name = formats.run_name(path)
        with closing(to_parts(name, recording, plan, request, sha256)) as parts:
            yield from parts


def _ahead(parts: Generator[Run]) -> Generator[Run]:
    """A thread reads the next part while the caller works on this one."""
    with closing(parts), ThreadPoolExecutor(1) as pool:
        part = next(parts, None)
        while part:
            following = pool.submit(next, parts, None)
            yield part
            part = following.result()


def _whole(parts: Generator[Run]) -> Run:
    def counted() -> Iterator[Run]:
        values = 0
        for part in parts:
            values += sum(len(channel.values) for channel in part.channels.values())
            if values > MAX_VALUES:
                raise InputError(
                    f"{part.path}: over the limit of {MAX_VALUES:,} values in memory; "
                    "choose a part of it with --from and --to"
                )
            yield part

    with closing(parts):
        return joined(counted())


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
