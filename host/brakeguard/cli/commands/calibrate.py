"""Search for a calibration that passes a vehicle's tests and stays quiet on your drives.

It fits on every other drive and checks on the rest. The result is a vehicle file. If there is
none, it says which demands conflict, writes nothing and ends with status 1.
"""

import argparse
import sys
from pathlib import Path

from brakeguard.cli import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_vehicle(parser)
    parser.add_argument(
        "--drives",
        dest="runs",
        nargs="+",
        action="extend",
        default=[],
        type=Path,
        metavar="RUN",
        help="files or folders of ordinary driving, in which the AEBS must not brake",
    )
    parser.add_argument(
        "--out", type=Path, required=True, metavar="FILE.toml", help="the vehicle file to write"
    )
    parser.add_argument("--edition", metavar="E", help="the regulation's edition")
    options.add_reading(parser)
    options.add_jobs(parser)


def execute(args: argparse.Namespace) -> int:
    from brakeguard.calibration import calibrate
    from brakeguard.calibration.account import account
    from brakeguard.checking import sources
    from brakeguard.cli import outputs
    from brakeguard.errors import InputError
    from brakeguard.files import write_text
    from brakeguard.model.vehicle import as_toml
    from brakeguard.report.terminal import Terminal
    from brakeguard.simulation.campaign import campaign_for

    if args.out.suffix.lower() != ".toml":
        raise InputError(f"{args.out}: --out is a vehicle file, so end its name in .toml")
    source = args.vehicle or "car"
    campaign = campaign_for((), source, dict(args.settings), args.edition, "core", 0)
    reading, drives = options.reading_from(args), sources(args.runs)
    outputs.check_paths([args.out], args)

    outcome = calibrate(campaign, drives, reading, args.out.stem, args.jobs)
    if outcome.after.fits:
        write_text(args.out, as_toml(outcome.vehicle, source), inputs=reading.files)
    print(*account(outcome, campaign.vehicles[0], Terminal(sys.stdout)), sep="\n", flush=True)
    if outcome.after.fits:
        outputs.announce("vehicle", args.out)
    return 0 if outcome.after.fits and outcome.after.holds else 1
