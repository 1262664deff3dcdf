"""Say why the core warned or braked in a run, or why it did not.

The run is replayed in open loop. Every reason and figure is read from the core's own state.
"""

import argparse
import sys
from pathlib import Path

from brakeguard.cli import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("run", type=Path, metavar="RUN", help="a file")
    parser.add_argument(
        "--at",
        dest="at_s",
        type=options.seconds,
        metavar="SECONDS",
        help="show every object and the pedal at this time of the run",
    )
    options.add_target(parser, "core")
    options.add_vehicle(parser)
    options.add_reading(parser)
    parser.add_argument("--json", action="store_true", help="print JSON instead of text")


def execute(args: argparse.Namespace) -> int:
    from brakeguard.replaying.explanation import explain_moment, explain_run
    from brakeguard.report.explanation import as_json, as_text
    from brakeguard.report.terminal import Terminal
    from brakeguard.targets import open_target

    vehicle, run = options.vehicle_from(args), options.reading_from(args).read(args.run)
    with open_target(args.target) as target:
        if args.at_s is None:
            account = explain_run(run, vehicle, target)
        else:
            account = explain_moment(run, vehicle, target, args.at_s)
    print(as_json(account) if args.json else as_text(account, Terminal(sys.stdout)))
    return 0
