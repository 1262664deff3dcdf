"""Drive test campaigns, or your own scenarios, in closed loop, against a model of the vehicle.

With no suite it runs every suite that applies to the vehicle, and with no --vehicle either it does
so for each built-in vehicle. The suites town, example, faults and fault-pairs run only when named.
With --map the loop runs through the frames of that bus.
"""

import argparse

from brakeguard.cli import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "suites",
        nargs="*",
        metavar="SUITE|FILE.toml",
        help="bas, r131, r152, fmvss127, ncap, town, faults, fault-pairs, one test such as "
        "r152-pedestrian, or a scenario file",
    )
    options.add_target(parser, "firmware")
    parser.add_argument("--edition", metavar="E", help="the regulation's edition")
    parser.add_argument(
        "--seed", type=int, default=0, metavar="S", help="of the noise and the draws (default: 0)"
    )
    parser.add_argument(
        "--sweep",
        type=options.count,
        metavar="N",
        help="drive N runs at random figures; --out saves the worst of each test",
    )
    options.add_vehicle(parser)
    options.add_maps(parser)
    options.add_reporting(parser)


def execute(args: argparse.Namespace) -> int:
    from brakeguard.cli import cautions, outputs
    from brakeguard.simulation.campaign import campaign_for, run_campaign
    from brakeguard.simulation.sweep import run_sweep

    campaign = campaign_for(
        args.suites,
        args.vehicle,
        dict(args.settings),
        args.edition,
        args.target,
        args.seed,
        tuple(args.map),
        tuple(args.dbc),
    )
    outputs.check_outputs(args)
    cautions.warn_of_disagreements(campaign.vehicles)
    if args.sweep:
        # The figures for each paragraph are what a sweep is for.
        args.verbose = True
        outcome = run_sweep(campaign, args.sweep, args.jobs, args.out)
    else:
        outcome = run_campaign(campaign, args.jobs, args.out)
    return outputs.finish(outcome, args, campaign.vehicles)
