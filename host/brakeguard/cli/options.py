"""The options that several subcommands share."""

import argparse
import math
from pathlib import Path
from typing import TYPE_CHECKING

from brakeguard.model.vehicle import BUILT_IN, Vehicle, load_vehicle

if TYPE_CHECKING:
    from brakeguard.readers import Reading


def add_vehicle(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--vehicle",
        metavar="NAME|FILE.toml",
        help=f"{', '.join(BUILT_IN)} or a file (default: car)",
    )
    parser.add_argument(
        "--set",
        dest="settings",
        action="append",
        default=[],
        type=_setting,
        metavar="KEY=VALUE",
        help="override a vehicle key; repeatable",
    )


def add_maps(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--map",
        action="append",
        default=[],
        metavar="[BUS=]MAP",
        help="which channel is which: a file or a built-in name; repeatable",
    )
    parser.add_argument(
        "--dbc",
        action="append",
        default=[],
        metavar="[BUS=]FILE",
        help="the database of a CAN bus; repeatable",
    )


def add_reading(parser: argparse.ArgumentParser) -> None:
    add_maps(parser)
    parser.add_argument(
        "--from", dest="from_s", type=seconds, metavar="SECONDS", help="skip what is earlier"
    )
    parser.add_argument(
        "--to", dest="to_s", type=seconds, metavar="SECONDS", help="skip what is later"
    )


def add_test(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--edition", metavar="E", help="the regulation's edition")
    parser.add_argument(
        "--reference",
        nargs="+",
        action="extend",
        default=[],
        type=Path,
        metavar="RUN",
        help="five slow stops that give F_ABS and a_ABS (default: the declared values)",
    )


def add_target(parser: argparse.ArgumentParser, default: str, *, core: bool = True) -> None:
    names = "core, firmware, emulator" if core else "firmware, emulator"
    parser.add_argument(
        "--target",
        default=default,
        metavar="T",
        help=f"{names}, a serial port or a pyserial URL (default: {default})",
    )


def add_reporting(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, metavar="DIR", help="write the report and runs here")
    parser.add_argument("--json", action="store_true", help="print JSON instead of a table")
    parser.add_argument("--junit", type=Path, metavar="FILE", help="write JUnit XML")
    parser.add_argument("--verbose", action="store_true", help="show every clause of every result")
    add_jobs(parser)


def add_jobs(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--jobs", type=count, default=0, metavar="N", help="processes (default: one per processor)"
    )


def vehicle_from(args: argparse.Namespace, default: str = "car") -> Vehicle:
    """The chosen vehicle, with a calibration that the core accepts."""
    from brakeguard.core.binding import calibration_for

    vehicle = load_vehicle(args.vehicle or default, dict(args.settings))
    calibration_for(vehicle)
    return vehicle


def reading_from(args: argparse.Namespace) -> "Reading":
    from brakeguard.readers import Reading

    return Reading(tuple(args.map), tuple(args.dbc), args.from_s, args.to_s)


def count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number above 0")
    return int(text)


def _setting(text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} is not KEY=VALUE")
    return key.strip(), value.strip()


def seconds(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise argparse.ArgumentTypeError(f"{text!r} is not a number of seconds")
    return value
