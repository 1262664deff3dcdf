"""Feed recorded runs through the core, the firmware or a board.

A plain replay is open loop: it shows what the ECU decides, and cannot show a collision avoided.
With --closed-loop the vehicle obeys the ECU, and a pass means no contact. With --test it does so
too, and the rules judge the result.
"""

import argparse
from pathlib import Path

from brakeguard.cli import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("runs", nargs="+", type=Path, metavar="RUN", help="a file or a folder")
    options.add_target(parser, "core")
    parser.add_argument("--test", metavar="TEST", help="close the loop, and judge it by this test")
    parser.add_argument(
        "--closed-loop",
        action="store_true",
        help="brake as the ECU says, while the recorded traffic keeps its course",
    )
    parser.add_argument(
        "--frames",
        action="store_true",
        help="give a CAN log's raw frames to the firmware, which decodes them as --map says",
    )
    options.add_test(parser)
    parser.add_argument("--baseline", type=Path, metavar="DIR", help="compare with stored outputs")
    parser.add_argument("--update-baseline", action="store_true", help="store the outputs instead")
    parser.add_argument(
        "--tolerance",
        type=float,
        default=0.0,
        metavar="SECONDS",
        help="how much earlier or later than in the baseline an output may come (default: 0)",
    )
    options.add_vehicle(parser)
    options.add_reading(parser)
    options.add_reporting(parser)


def execute(args: argparse.Namespace) -> int:
    from brakeguard.checking import sources
    from brakeguard.cli import cautions, outputs
    from brakeguard.readers.folders import noting_subfolders
    from brakeguard.replaying.plan import ReplayPlan, replay_all

    plan = ReplayPlan(
        options.vehicle_from(args),
        args.target,
        options.reading_from(args),
        test=args.test,
        closed_loop=args.closed_loop,
        frames=args.frames,
        edition=args.edition,
        reference=tuple(sources(args.reference)),
        baseline=args.baseline,
        update_baseline=args.update_baseline,
        tolerance_s=args.tolerance,
        out=args.out,
    )
    outputs.check_outputs(args)
    cautions.warn_of_disagreements([plan.vehicle])
    report = replay_all(plan, sources(args.runs), args.jobs)
    report = noting_subfolders(report, [*args.runs, *args.reference], args.baseline, args.out)
    return outputs.finish(report, args, [plan.vehicle])
