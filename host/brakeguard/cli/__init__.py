"""The command line. Each module in commands/ is a subcommand."""

import argparse
import importlib
import os
import pkgutil
import signal
import sys
from collections.abc import Sequence
from types import FrameType
from typing import NoReturn

from brakeguard.cli import commands
from brakeguard.errors import InputError, RigError
from brakeguard.version import VERSION

_STATUSES = "exit status: 0 pass, 1 fail, 2 bad usage or input, 3 invalid run, 4 rig trouble"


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
    args = _parser().parse_args(argv)
    previous = signal.signal(signal.SIGTERM, _terminate)
    try:
        status: int = args.execute(args)
        sys.stdout.flush()
    except (InputError, RigError) as error:
        if args.debug:
            raise
        print("brakeguard:", *str(error).splitlines(), file=sys.stderr)
        return 2 if isinstance(error, InputError) else 4
    except KeyboardInterrupt:
        print("brakeguard: interrupted", file=sys.stderr)
        return 128 + signal.SIGINT
    except BrokenPipeError:
        # The reader left, as `head` does. Python's last flush must not complain about it.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    finally:
        signal.signal(signal.SIGTERM, previous)
    return status
