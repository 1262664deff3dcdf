"""Pack the core and a vehicle's calibration, as an FMU or as C sources.

fmu writes an FMI 2.0 co-simulation FMU, whose variables are named as a run's columns. c writes a
folder of C99 for another firmware.
"""

import argparse
from pathlib import Path

from brakeguard.cli import cautions, options
from brakeguard.errors import InputError
from brakeguard.toolchain.desktop import PLATFORMS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("form", choices=("fmu", "c"))
    parser.add_argument(
        "--out", type=Path, required=True, metavar="PATH", help="the .fmu file, or a folder for c"
    )
    parser.add_argument(
        "--platform",
        dest="platforms",
        action="append",
        default=[],
        choices=PLATFORMS,
        help="put this platform's binary into the FMU; repeatable (default: this machine's)",
    )
    options.add_vehicle(parser)


def execute(args: argparse.Namespace) -> int:
    from brakeguard.cli import outputs
    from brakeguard.export.c_sources import write_c
    from brakeguard.export.fmu import write_fmu

    vehicle = options.vehicle_from(args)
    cautions.warn_of_disagreements([vehicle])
    if args.form == "fmu":
        path = args.out / "brakeguard.fmu" if args.out.is_dir() else args.out
        outputs.check_paths([path], args)
        write_fmu(vehicle, path, args.platforms)
    elif args.platforms:
        raise InputError("--platform is for an FMU; C sources serve every platform")
    else:
        path = args.out
        write_c(vehicle, path)
    outputs.announce("written", path)
    return 0
