"""Judge runs as they were recorded, paragraph by paragraph.

A run that misses the test's conditions is invalid: it neither passes nor fails. A long recording
is split into its stops or approaches.
"""

import argparse
from pathlib import Path

from brakeguard.cli import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "test", metavar="TEST", help="such as bas-b, r131-stationary or r152-pedestrian"
    )
    parser.add_argument("runs", nargs="+", type=Path, metavar="RUN", help="a file or a folder")
    options.add_test(parser)
    options.add_vehicle(parser)
    options.add_reading(parser)
    options.add_reporting(parser)


def execute(args: argparse.Namespace) -> int:
    from brakeguard import rules
    from brakeguard.checking import CheckPlan, check_all, sources
    from brakeguard.cli import outputs

    plan = CheckPlan(
        args.test,
        rules.edition_for(args.test, args.edition),
        options.vehicle_from(args),
        options.reading_from(args),
        tuple(sources(args.reference)),
        plots=args.out is not None,
    )
    outputs.check_outputs(args)
    return outputs.finish(check_all(plan, sources(args.runs), args.jobs), args, [plan.vehicle])
