"""Build the firmware, and install it on a board that has stock MicroPython.

A main.py that is not ours is kept as main.py.bak, and the fault memory is kept. If flashing is cut
off, the board keeps its old firmware or lights the failure lamp; flash again. With --map the
board speaks that bus in place of brakeguard.dbc.
"""

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from brakeguard.boards.usb import find_port
from brakeguard.cli import cautions, options
from brakeguard.errors import InputError
from brakeguard.model.text import printable
from brakeguard.model.vehicle import Vehicle
from brakeguard.spec.boards import Board, board_named, board_names

if TYPE_CHECKING:
    from brakeguard.toolchain.image import Image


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
    options.add_maps(parser)
    sending = parser.add_mutually_exclusive_group()
    sending.add_argument(
        "--listen-only",
        action="store_true",
        help="ride along and warn, with no frame on the vehicle's bus and no boost",
    )
    sending.add_argument(
        "--send-brake-demand",
        action="store_true",
        help="with --map, let the brake demand onto that bus; only on a closed track",
    )


def execute(args: argparse.Namespace) -> int:
    from brakeguard.boards.install import flash, remove
    from brakeguard.toolchain.image import ARCHIVE, BOOT_FILE, write_image

    board = board_named(args.board)
    if args.remove:
        if args.out:
            raise InputError("--remove is for a board, and cannot go with --out")
        remove(board, args.port or find_port([board]), _say)
        print("brakeguard is no longer on the board")
        return 0
    vehicle = options.vehicle_from(args)
    cautions.warn_of_disagreements([vehicle])
    image = _image(args, board, vehicle)
    if args.out:
        write_image(image, args.out)
        print(image.identity.summary())
        print(f"written to {args.out}; a board needs {BOOT_FILE} and {ARCHIVE}")
        return 0
    port = args.port or find_port([board])
    flash(image, port, _say)
    print(image.identity.summary())
    print(f"verified and running on {port}; `brakeguard monitor` shows it")
    return 0


def _image(args: argparse.Namespace, board: Board, vehicle: Vehicle) -> "Image":
    from brakeguard.buses import BusOptions, compile_network
    from brakeguard.buses.traffic import labelled
    from brakeguard.toolchain.build import bitrates
    from brakeguard.toolchain.image import build_image

    if not (args.map or args.dbc or args.listen_only):
        return build_image(board, vehicle, desk=args.desk)
    if args.desk:
        raise InputError("--desk has no CAN, so it cannot go with --map or --listen-only")
    chosen = BusOptions(tuple(args.map), tuple(args.dbc), args.listen_only, args.send_brake_demand)
    network = compile_network(chosen)
    buses = list(network.buses.values())
    image = build_image(
        board, network.fitted(vehicle), desk=False, can=buses, table=labelled(network.table)
    )
    for line in (*network.summary(bitrates(vehicle, buses)), *network.absences(), *network.notes):
        print(printable(line))
    return image


def _say(text: str) -> None:
    print(text, file=sys.stderr)
