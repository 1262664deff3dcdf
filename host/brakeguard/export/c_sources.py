"""The core's sources and a vehicle's calibration, as one flat folder of C."""

import json
from pathlib import Path

from brakeguard.core.binding import calibration_for, ffi
from brakeguard.core.build import core_files
from brakeguard.core.identity import core_hash
from brakeguard.errors import InputError
from brakeguard.files import replacing
from brakeguard.model.vehicle import Vehicle
from brakeguard.sources import C_CORE, LICENSE
from brakeguard.version import VERSION

CALIBRATION = "brakeguard_calibration.h"


def exported_files(vehicle: Vehicle) -> dict[str, bytes]:
    files = {path.name: path.read_bytes() for path in (*core_files(C_CORE), LICENSE)}
    return {CALIBRATION: _calibration_header(vehicle).encode(), **files}


def write_c(vehicle: Vehicle, folder: Path) -> None:
    """Takes an empty folder or an earlier export. In any other, a driver.c may be the user's."""
    files = exported_files(vehicle)
    taken = [name for name in files if (folder / name).exists()]
    if taken and CALIBRATION not in taken:
        raise InputError(f"{folder / taken[0]}: is not from an export; choose an empty folder")
    for name, content in files.items():
        with replacing(folder / name) as stream:
            stream.write(content)


def _calibration_header(vehicle: Vehicle) -> str:
    calibration = calibration_for(vehicle)
    names = [name for name, _ in ffi.typeof("bg_calibration_t").fields]
    fields = "".join(f"    .{name} = {getattr(calibration, name)},\n" for name in names)
    # Quoted, and with no star that could end the comment.
    name = json.dumps(vehicle.name).replace("*", "_")
    return f"""\
/*
 * The calibration of the vehicle {name}, written by `brakeguard export` {VERSION}.
 * A prototype, not for use on public roads.
 * The core's SHA-256: {core_hash()}
 *
 * Compile the .c files beside this one as C99. Pass &BG_CALIBRATION to bg_init, then call bg_step
 * every BG_TICK_MS. brakeguard.h explains both.
 */
#ifndef BRAKEGUARD_CALIBRATION_H
#define BRAKEGUARD_CALIBRATION_H

#include "brakeguard.h"

#define BG_TICK_MS {vehicle.tick_ms}

static const bg_calibration_t BG_CALIBRATION = {{
{fields}}};

#endif
"""
