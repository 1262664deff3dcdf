"""The last step of a command: write the files that it was asked for, print, give the status."""

import argparse
import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from brakeguard.cli.stale import REPORT_PAGE
from brakeguard.errors import InputError
from brakeguard.files import refuse_input, write_text
from brakeguard.model.result import Report
from brakeguard.model.vehicle import BUILT_IN, Vehicle
from brakeguard.report.document import as_html
from brakeguard.report.json_form import as_json
from brakeguard.report.junit import as_junit
from brakeguard.report.table import as_table
from brakeguard.report.terminal import Terminal

STATUSES = {"pass": 0, "fail": 1, "invalid": 3}


def finish(report: Report, args: argparse.Namespace, vehicles: Sequence[Vehicle]) -> int:
    """Gives `report` in the forms that `options.add_reporting` offers; returns the exit status."""
    # Files come first, since a reader such as `head` may end the printing.
    try:
        _write(report, args, vehicles)
    finally:
        _print(report, args)
    if args.out and report.results:
        announce("report", args.out / REPORT_PAGE)
    return 2 if report.errors else STATUSES[report.verdict]


def announce(what: str, path: Path) -> None:
    print(f"{what}:", Terminal(sys.stderr).safe(str(path)), file=sys.stderr)


def check_outputs(args: argparse.Namespace) -> None:
    """Refuses an unusable --out or --junit, and creates nothing. Call it before long work."""
    page = args.out and args.out / REPORT_PAGE
    if (
        page
        and args.junit
        and Path(os.path.realpath(page)).is_relative_to(os.path.realpath(args.junit))
    ):
        raise InputError(f"{args.junit}: --out needs this path; choose another for --junit")
    check_paths(filter(None, (page, args.junit)), args)


def check_paths(paths: Iterable[Path], args: argparse.Namespace) -> None:
    """Refuses a path that cannot be written, or that is one of the command's inputs."""
    inputs = list(_named_inputs(args))
    for path in paths:
        try:
            refuse_input(path, inputs)
            _refuse_run_in_folder(path, inputs)
            _refuse_unwritable(path)
        except OSError as error:
            raise InputError(f"{path}: cannot write it: {error.strerror}") from error


def _write(report: Report, args: argparse.Namespace, vehicles: Sequence[Vehicle]) -> None:
    check_outputs(args)
    inputs = {Path(path) for result in report.results for path in result.inputs}
    if args.junit:
        write_text(args.junit, as_junit(report), inputs=inputs)
    if args.out and report.results:
        write_text(args.out / REPORT_PAGE, as_html(report, vehicles), inputs=inputs)


def _print(report: Report, args: argparse.Namespace) -> None:
    if report.results or not report.errors:
        out = Terminal(sys.stdout)
        print(as_json(report) if args.json else as_table(report, out, args.verbose), flush=True)
    for error in report.errors:
        print("brakeguard:", Terminal(sys.stderr).safe(error), file=sys.stderr)


def _named_inputs(args: argparse.Namespace) -> Iterator[Path]:
    given = vars(args)
    for option in ("runs", "reference"):
        yield from map(Path, given.get(option) or ())
    for option in (*given.get("dbc", ()), *given.get("map", ())):
        yield Path(option)
        yield Path(option.split("=", 1)[-1])
    if given.get("baseline"):
        yield Path(given["baseline"])
    if given.get("vehicle") and given["vehicle"] not in BUILT_IN:
        yield Path(given["vehicle"])


def _refuse_run_in_folder(path: Path, inputs: Sequence[Path]) -> None:
    """In a folder of inputs, only an earlier report may be replaced."""
    if path.is_file() and path.suffix.lower() not in (".html", ".xml"):
        folders = path.resolve().parents
        if any(other.is_dir() and other.resolve() in folders for other in inputs):
            refuse_input(path, [path])


def _refuse_unwritable(path: Path) -> None:
    folder = next(parent for parent in path.absolute().parents if os.path.lexists(parent))
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: cannot write it: it is a folder or a device, not a file")
    if not folder.is_dir():
        raise InputError(f"{path}: cannot write it: {folder.name} is not a folder")
    if not os.access(folder, os.W_OK | os.X_OK):
        raise InputError(f"{path}: cannot write it: no permission to write in {folder}")
