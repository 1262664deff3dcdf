"""What a folder of runs holds that is not read."""

from collections.abc import Iterable
from dataclasses import replace
from os import PathLike
from pathlib import Path

from brakeguard.model.result import Report


def noting_subfolders(report: Report, given: Iterable[object], *others: Path | None) -> Report:
    """The report with a line in `skipped` for each subfolder of the folders among `given`.

    Hidden ones go unmentioned, as do those that are given themselves or have a use in `others`.
    """
    paths = [Path(each) for each in given if isinstance(each, str | PathLike)]
    folders = [path for path in paths if path.is_dir()]
    used = {path.resolve() for path in (*folders, *filter(None, others))}
    used |= {path.parent.resolve() for path in paths if path not in folders}
    skipped = (
        f"{inner}: this subfolder was skipped; name it to have its runs read"
        for folder in dict.fromkeys(folders)
        for inner in sorted(folder.iterdir())
        if inner.is_dir() and not inner.name.startswith(".") and inner.resolve() not in used
    )
    return replace(report, skipped=(*skipped, *report.skipped))
