"""Removing the last run's reports first, so that they cannot stand for a run that broke off."""

import argparse
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from brakeguard.errors import InputError

REPORT_PAGE = "report.html"
DOSSIER_PAGE = "dossier.html"

_PAGES = {
    "check": REPORT_PAGE,
    "replay": REPORT_PAGE,
    "simulate": REPORT_PAGE,
    "dossier": DOSSIER_PAGE,
}


def withdraw_reports(words: Sequence[str]) -> None:
    """Takes the words of a command line, which need not be a valid one.

    A file that is no report stays: it may be an input that was named by mistake.
    """
    if not words or words[0] not in _PAGES:
        return
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False, exit_on_error=False)
    parser.add_argument("--junit", type=Path, nargs="?")
    parser.add_argument("--out", type=Path, nargs="?")
    with suppress(argparse.ArgumentError):
        args, _ = parser.parse_known_args(words[1:])
        if args.junit:
            _remove(args.junit, b"<testsuite")
        if args.out:
            _remove(args.out / _PAGES[words[0]], b"<html")


def _remove(path: Path, mark: bytes) -> None:
    try:
        if not path.is_file():
            return
        with path.open("rb") as stream:
            start = stream.read(200)
    except OSError:
        return
    if start.startswith(b"<") and mark in start:
        try:
            path.unlink()
        except OSError as error:
            raise InputError(f"{path}: cannot replace it: {error.strerror}") from error
