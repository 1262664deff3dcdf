"""List a recording's channels, how they are read, and the tests that it could serve.

With --out, write the converted run and, if no --map is given, a map to start from.
"""

import argparse
import json
import re
import sys
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from brakeguard.cli import options
from brakeguard.errors import InputError

if TYPE_CHECKING:
    from brakeguard.model.run import Run
    from brakeguard.readers.survey import Survey

_JSON_FORMAT = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="a recording in any known format")
    options.add_reading(parser)
    parser.add_argument("--out", type=Path, metavar="DIR", help="write a map and the run here")
    parser.add_argument("--json", action="store_true", help="print JSON instead of a table")


def execute(args: argparse.Namespace) -> int:
    from brakeguard.readers.survey import survey

    reading = options.reading_from(args)
    found = survey(args.file, reading)
    run = reading.read(found.run) if found.run else None
    facts = {
        "format": _JSON_FORMAT,
        "file": str(args.file),
        "kind": found.kind,
        "channels": [asdict(channel) for channel in found.channels],
        "run": _outline(run) if run else None,
        "questions": found.questions,
        "notes": found.notes,
    }
    if args.out:
        for path in _write(found, run, args, [args.file, *reading.files]):
            print(f"wrote {path}", file=sys.stderr)
    print(json.dumps(facts, indent=2) if args.json else "\n".join(map(_printable, _lines(facts))))
    if found.fault:
        raise InputError(found.fault)
    return 0


def _outline(run: "Run") -> dict[str, Any]:
    from brakeguard.rules import TESTS

    # To the rules, any object's range will do, and any mode of warning.
    has = {re.sub(r"^obj\d_", "", name) for name in run.channels}
    has |= {"warning_acoustic" for name in has if name.startswith("warning_")}
    return {
        "origin": run.origin,
        "start_s": float(run.time_s[0]),
        "end_s": float(run.time_s[-1]),
        "columns": list(run.channels),
        "tests": [name for name, test in TESTS.items() if has.issuperset(test.columns)],
    }


def _write(
    found: "Survey", run: "Run | None", args: argparse.Namespace, inputs: list[Path]
) -> Iterator[Path]:
    from brakeguard.files import write_text
    from brakeguard.model.runfile import write_run
    from brakeguard.readers.formats import run_name

    name = run_name(args.file)
    map_path = args.out / f"{name}.map.toml"
    if not args.map:
        if not map_path.exists():
            write_text(map_path, found.starting_map, inputs=inputs)
            yield map_path
        else:  # it is meant to be edited, and by now it may have been
            print(f"kept {map_path}; to use it, give it with --map", file=sys.stderr)
    if run:
        write_run(run, run_path := args.out / f"{name}.csv.gz", inputs=inputs)
        yield run_path


def _lines(facts: dict[str, Any]) -> Iterator[str]:
    yield from (f"{facts['file']}: {facts['kind']}", "")
    if facts["channels"]:
        titles = ["channel", "bus", "unit", "samples", "rate", "gaps", "values", "read as"]
        columns = zip(titles, *map(_row, facts["channels"]), strict=True)
        padded = [
            [it.ljust(max(map(len, column))) for it in column]
            for column in columns
            if any(column[1:])
        ]
        yield from ("  ".join(row).rstrip() for row in zip(*padded, strict=True))
        yield ""
    if run := facts["run"]:
        yield f"run: {run['origin']}, from {run['start_s']:.10g} to {run['end_s']:.10g} s"
        uses = ["replay"] * ("speed_kmh" in run["columns"]) + run["tests"]
        yield f"has the columns for: {', '.join(uses) or 'nothing'}"
    yield from (f"not yet a run: {question}" for question in facts["questions"])
    yield from (f"note: {note}" for note in facts["notes"])


def _row(channel: dict[str, Any]) -> list[str]:
    gaps = channel["gaps"]
    no_gaps = "" if gaps is None else "none"
    return [
        _printable(channel["name"]),
        channel["bus"],
        channel["unit"],
        str(channel["samples"]),
        f"{channel['rate_hz']:g} Hz" if channel["rate_hz"] else "",
        f"{gaps}, up to {channel['longest_gap_s']:.3g} s" if gaps else no_gaps,
        "" if channel["least"] is None else f"{channel['least']:.6g} to {channel['most']:.6g}",
        f"{', '.join(channel['columns'])} ({channel['how']})" if channel["columns"] else "",
    ]


def _printable(text: str) -> str:
    """Keeps a file's names from steering the terminal, or from failing in its encoding."""
    shown = "".join(each if each.isprintable() else repr(each)[1:-1] for each in text)
    encoding = sys.stdout.encoding or "ascii"
    return shown.encode(encoding, "backslashreplace").decode(encoding)
