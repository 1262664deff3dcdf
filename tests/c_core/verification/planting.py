"""Copies of the core with one fault, to show that a check can fail."""

import shutil

from c_core.library import ROOT

# Each is a file, the text to replace, and its replacement.
OVERFLOW = "fixed.c", "speed_mmps <= EXACT_MMPS", "speed_mmps <= FASTEST_MMPS"
BAD_INDEX = "tracking.c", "search->track >= BG_MAX_TRACKS", "search->track > (2 * BG_MAX_TRACKS)"
DIVISION_BY_ZERO = "motion.c", "bg_max(now->speed_mmps, SLOWEST_MMPS)", "now->speed_mmps"
UNINITIALISED = "signals.c", "    now->sensor_valid = false;\n", ""

OUT_OF_RANGE = "arbitration.c", "= core->assist.active;", "= 2 * core->assist.active;"
REDUCES_BRAKING = "brakeguard.c", "int32_t boost_kpa = 0;", "int32_t boost_kpa = -1;"
IGNORES_OFF = "aebs.c", "else if (input->aebs_enabled == 0)", "else if (false)"
IGNORES_FAILURE = "aebs.c", "healthy = false;\n        forget(aebs);", "healthy = false;"
IGNORES_OVERRIDE = "phases.c", "if ((phases->overridden != 0) || (action", "if (false || (action"
BRAKES_SILENTLY = "arbitration.c", "(output, true, true, true)", "(output, false, false, false)"


def planted(folder, fault):
    """Returns the copy of c_core."""
    name, old, new = fault
    core = shutil.copytree(ROOT / "c_core", folder / "c_core")
    path = core / "src" / name
    source = path.read_text()
    assert source.count(old) == 1
    path.write_text(source.replace(old, new))
    return core
