"""Judge runs as they were recorded, paragraph by paragraph.

A run that misses the test's conditions is invalid: it neither passes nor fails. A long recording
is split into its stops or approaches. Repeated runs of R152 are judged by its repeat rule. With a
suite in place of a test, the runs are a whole campaign, and their names say their tests and loads.
"""

import argparse
from pathlib import Path

from brakeguard.cli import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "test",
        metavar="TEST",
        help="such as bas-b or r152-pedestrian; or the suite r131, r152, fmvss127 or ncap",
    )
    parser.add_argument("runs", nargs="+", type=Path, metavar="RUN", help="a file or a folder")
    options.add_test(parser)
    options.add_vehicle(parser)
    options.add_reading(parser)
    options.add_reporting(parser)


def execute(args: argparse.Namespace) -> int:
    from brakeguard.checking import CheckPlan, check_all, edition_for, sources
    from brakeguard.cli import outputs
    from brakeguard.readers.folders import noting_subfolders

    plan = CheckPlan(
        args.test,
        edition_for(args.test, args.edition),
        options.vehicle_from(args),
        options.reading_from(args),
        tuple(sources(args.reference)),
        plots=args.out is not None,
    )
    outputs.check_outputs(args)
    report = check_all(plan, sources(args.runs), args.jobs)
    report = noting_subfolders(report, [*args.runs, *args.reference], args.out)
    return outputs.finish(report, args, [plan.vehicle])
