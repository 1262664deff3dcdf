"""The core's own account of a tick (`batch_view_t`), in the units of a run."""

from typing import Any

import numpy as np

from brakeguard.core.binding import Records, ffi
from brakeguard.core.fields import UNKNOWN
from brakeguard.model.run import Floats
from brakeguard.model.signals import SIGNALS
from brakeguard.model.trace import THREAT_RECORD

# A `batch_view_t`, or a struct in it, as cffi gives it.
View = Any

# When no braking could keep the gap, the core has a far larger figure. It is shown as this.
MOST_NEEDED_MPS2 = SIGNALS["needed_decel_mps2"].most


def view_in(views: Records, row: int) -> View:
    """A copy, which outlives the array."""
    return ffi.new("batch_view_t *", ffi.from_buffer("batch_view_t[]", views)[row])


def known(thousandths: int) -> float | None:
    """A figure in mm, ms and so on, in the whole unit."""
    return None if thousandths == UNKNOWN else thousandths / 1000


def kmh(mmps: int) -> float:
    return mmps * 3.6 / 1000


def needed(mmps2: int) -> float | None:
    return None if mmps2 == UNKNOWN else min(mmps2 / 1000, MOST_NEEDED_MPS2)


def threat_figures(output: View) -> tuple[float | None, float | None, float | None]:
    """The columns `signals.THREAT` of a `bg_output_t`."""
    return (
        known(output.threat_range_mm),
        known(output.threat_ttc_ms),
        needed(output.needed_decel_mmps2),
    )


def threat_records(views: Records) -> Records:
    """What `Trace.threat` keeps of the views."""
    output, aebs = views["output"], views["explanation"]["aebs"]
    rows, index = np.arange(len(views)), aebs["threat"]

    def of_threat(field: str) -> Floats:
        return np.where(index < 0, UNKNOWN, aebs["objects"][field][rows, index])

    records = np.empty(len(views), THREAT_RECORD)
    records["tick"] = views["tick"]
    records["object"] = np.where(index < 0, np.nan, of_threat("id"))
    for name, thousandths in {
        "threat_range_m": output["threat_range_mm"],
        "threat_ttc_s": output["threat_ttc_ms"],
        "needed_decel_mps2": output["needed_decel_mmps2"],
        "brake_from_mps2": of_threat("brake_threshold_mmps2"),
        "warning_needed_mps2": of_threat("warning_needed_mmps2"),
        "warning_from_mps2": of_threat("warning_threshold_mmps2"),
    }.items():
        most = MOST_NEEDED_MPS2 if name.endswith("_mps2") else np.inf
        records[name] = np.where(
            thousandths == UNKNOWN, np.nan, np.minimum(thousandths / 1000, most)
        )
    return records
