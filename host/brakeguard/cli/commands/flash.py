"""Build the firmware, and install it on a board that has stock MicroPython.

A main.py that is not ours is kept as main.py.bak, and the fault memory is kept. If flashing is cut
off, the board keeps its old firmware or lights the failure lamp; flash again.
"""

import argparse
import sys
from pathlib import Path

from brakeguard.boards.usb import find_port
from brakeguard.cli import cautions, options
from brakeguard.errors import InputError
from brakeguard.spec.boards import board_named, board_names


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--board", required=True, help=f"{', '.join(board_names())}, or your own FILE.py"
    )
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--port", metavar="P", help="the board's port (default: found on USB)")
    where.add_argument("--out", type=Path, metavar="DIR", help="only write the files, here")
    parser.add_argument(
        "--desk",
        action="store_true",
        help="for a bare board: a potentiometer is the pedal, and there is no CAN and no boost",
    )
    parser.add_argument(
        "--remove", action="store_true", help="uninstall instead, and restore the board's main.py"
    )
    options.add_vehicle(parser)


def execute(args: argparse.Namespace) -> int:
    from brakeguard.boards.install import flash, remove
    from brakeguard.toolchain.image import ARCHIVE, BOOT_FILE, build_image, write_image

    board = board_named(args.board)
    if args.remove:
        if args.out:
            raise InputError("--remove is for a board, and cannot go with --out")
        remove(board, args.port or find_port([board]), _say)
        print("brakeguard is no longer on the board")
        return 0
    vehicle = options.vehicle_from(args)
    cautions.warn_of_disagreements([vehicle])
    if args.out:
        image = build_image(board, vehicle, desk=args.desk)
        write_image(image, args.out)
        print(image.identity.summary())
        print(f"written to {args.out}; a board needs {BOOT_FILE} and {ARCHIVE}")
        return 0
    port = args.port or find_port([board])
    image = build_image(board, vehicle, desk=args.desk)
    flash(image, port, _say)
    print(image.identity.summary())
    print(f"verified and running on {port}; `brakeguard monitor` shows it")
    return 0


def _say(text: str) -> None:
    print(text, file=sys.stderr)
