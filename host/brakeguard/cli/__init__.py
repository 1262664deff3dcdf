"""The command line. Each module in commands/ is a subcommand."""

import argparse
import importlib
import os
import pkgutil
import signal
import sys
from collections.abc import Sequence
from contextlib import suppress
from types import FrameType
from typing import NoReturn, TextIO

from brakeguard.cli import commands
from brakeguard.cli.stale import withdraw_reports
from brakeguard.errors import InputError, RigError
from brakeguard.version import VERSION

_STATUSES = "exit status: 0 pass, 1 fail, 2 bad usage or input, 3 invalid, 4 rig or tool trouble"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message} (see {self.prog} --help)\n")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="brakeguard",
        description="Prototype brake assist and emergency braking. Not for public roads.",
        epilog=_STATUSES,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"brakeguard {VERSION}")
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND")
    for found in pkgutil.iter_modules(commands.__path__):
        module = importlib.import_module(f"{commands.__name__}.{found.name}")
        text = module.__doc__ or ""
        subparser = subparsers.add_parser(
            found.name,
            help=text.partition("\n")[0],
            description=text,
            epilog=_STATUSES,
            allow_abbrev=False,
        )
        module.add_arguments(subparser)
        subparser.add_argument("--debug", action="store_true", help="show tracebacks")
        subparser.set_defaults(execute=module.execute)
    return parser


def _terminate(number: int, _frame: FrameType | None) -> NoReturn:
    """Unwinds, so that emulators stop and partial files go."""
    raise SystemExit(128 + number)


def main(argv: Sequence[str] | None = None) -> int:
    words = sys.argv[1:] if argv is None else argv
    try:
        args = _parser().parse_args(words)
    except SystemExit as stop:
        if stop.code:
            with suppress(InputError):
                withdraw_reports(words)
        raise
    previous = signal.signal(signal.SIGTERM, _terminate)
    try:
        withdraw_reports(words)
        status: int = args.execute(args)
        sys.stdout.flush()
    except KeyboardInterrupt:
        _complain("interrupted")
        return 128 + signal.SIGINT
    except BrokenPipeError:
        # The reader left, as `head` does.
        _flush_or_drop(sys.stdout)
        return 141
    except Exception as error:
        # Python's own status for a traceback is 1, which would read as a failed test.
        if args.debug:
            raise
        _flush_or_drop(sys.stdout)
        _complain(_line_for(error))
        return 2 if isinstance(error, InputError) else 4
    finally:
        signal.signal(signal.SIGTERM, previous)
    return status


def _line_for(error: Exception) -> str:
    if isinstance(error, InputError | RigError):
        return str(error)
    if isinstance(error, MemoryError):
        return "out of memory"
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename or 'input or output failed'}: {error.strerror}"
    return f"internal error: {type(error).__name__}: {error} (--debug shows where)"


def _complain(text: str) -> None:
    with suppress(OSError):
        print("brakeguard:", *text.splitlines(), file=sys.stderr)
    _flush_or_drop(sys.stderr)


def _flush_or_drop(stream: TextIO) -> None:
    """Gives up a stream that takes nothing more, or Python's last flush would change the status."""
    try:
        stream.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
