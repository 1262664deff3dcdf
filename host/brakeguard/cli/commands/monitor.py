"""Watch a running board, record a run, or read its fault memory.

It lists the CAN messages that the board expects, and how often each arrives.
Ctrl-C ends it, and keeps what was recorded. With no board, --target emulator shows a short
simulated drive.
"""

import argparse
import math
from dataclasses import replace
from pathlib import Path

from brakeguard.boards.usb import find_port
from brakeguard.cli import options
from brakeguard.errors import InputError
from brakeguard.spec.boards import board_named, board_names


def add_arguments(parser: argparse.ArgumentParser) -> None:
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--port", metavar="P", help="the board's port (default: found on USB)")
    where.add_argument("--target", metavar="T", help="emulator, or a port")
    what = parser.add_mutually_exclusive_group()
    what.add_argument("--record", type=Path, metavar="FILE", help="save a run, as .csv or .csv.gz")
    what.add_argument("--list-faults", action="store_true", help="show the fault memory, and end")
    what.add_argument("--clear-faults", action="store_true", help="clear the fault memory, and end")
    parser.add_argument(
        "--duration",
        type=_duration,
        default=math.inf,
        metavar="SECONDS",
        help="end after this long on the board's clock",
    )
    options.add_vehicle(parser)
    options.add_maps(parser)


def execute(args: argparse.Namespace) -> int:
    from brakeguard.boards import session
    from brakeguard.targets.emulator import open_emulator
    from brakeguard.targets.link import open_link

    _check(args)
    emulated = args.target == "emulator"
    vehicle = replace(options.vehicle_from(args), maps=tuple(args.map), dbc=tuple(args.dbc))
    with open_emulator(vehicle) if emulated else open_link(_port(args)) as link:
        if args.list_faults or args.clear_faults:
            session.show_faults(link, clear=args.clear_faults)
        elif emulated:
            session.watch_drive(link, vehicle, args.record, args.duration)
        else:
            session.watch_board(link, args.record, args.duration)
    return 0


def _check(args: argparse.Namespace) -> None:
    from brakeguard.boards.recorder import check_path
    from brakeguard.buses import simulated_network
    from brakeguard.targets import is_port

    if args.target != "emulator":
        if args.target and not is_port(args.target):
            raise InputError(f"cannot monitor {args.target!r}; choose emulator or a port")
        if args.vehicle or args.settings:
            raise InputError("--vehicle and --set are for the emulator; a board has its own")
        if args.map or args.dbc:
            raise InputError("--map and --dbc are for the emulator; `flash` gives a board its own")
    elif args.map or args.dbc:
        simulated_network(tuple(args.map), tuple(args.dbc))
    if args.record:
        check_path(args.record)


def _port(args: argparse.Namespace) -> str:
    chosen: str | None = args.port or args.target
    return chosen or find_port([board_named(name) for name in board_names()])


def _duration(text: str) -> float:
    try:
        if float(text) > 0:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number of seconds above 0")
