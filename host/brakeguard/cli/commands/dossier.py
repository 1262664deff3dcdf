"""Write the safety dossier of UN R131, Annex 4, as one HTML page.

It runs the fault campaign for its failure analysis, and the exit status is that campaign's.
"""

import argparse
from pathlib import Path

from brakeguard.cli import options
from brakeguard.cli.stale import DOSSIER_PAGE


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", type=Path, required=True, metavar="DIR", help=f"write {DOSSIER_PAGE} here"
    )
    options.add_target(parser, "firmware", core=False)
    options.add_vehicle(parser)
    options.add_jobs(parser)


def execute(args: argparse.Namespace) -> int:
    from brakeguard.cli import outputs
    from brakeguard.dossier import as_html
    from brakeguard.files import write_text
    from brakeguard.model.result import Report
    from brakeguard.report import words
    from brakeguard.simulation.faults import cases_for, run_cases
    from brakeguard.simulation.model import model_for

    vehicle = options.vehicle_from(args)
    model_for(vehicle)
    path = args.out / DOSSIER_PAGE
    outputs.check_paths([path], args)
    cases = cases_for(vehicle)
    report = Report(tuple(run_cases(cases, args.target, args.jobs)))
    write_text(path, as_html(vehicle, list(zip(cases, report.results, strict=True))))
    print(f"{report.verdict.upper()}  fault campaign, {words.tally(report.results, ())}")
    outputs.announce("dossier", path)
    return outputs.STATUSES[report.verdict]
