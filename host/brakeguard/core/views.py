"""The core's own account of a tick (`batch_view_t`), in the units of a run."""

from typing import Any

import numpy as np

from brakeguard.core.binding import Records, ffi
from brakeguard.core.fields import IDS, UNKNOWN
from brakeguard.model.objects import slots
from brakeguard.model.run import Floats, Run
from brakeguard.model.signals import SIGNALS, object_column
from brakeguard.model.trace import THREAT_RECORD

# A `batch_view_t`, or a struct in it, as cffi gives it.
View = Any

# When no braking could keep the gap, the core has a far larger figure. It is shown as this.
MOST_NEEDED_MPS2 = SIGNALS["needed_decel_mps2"].most

# No track outlives its last report by this much, and no row applies this long before its time.
_TRACKED_S, _TICK_S = 2.0, 0.006


def view_in(views: Records, row: int) -> View:
    """A copy, which outlives the array."""
    return ffi.new("batch_view_t *", ffi.from_buffer("batch_view_t[]", views)[row])


def objects_in(view: View) -> list[View]:
    aebs = view.explanation.aebs
    return [aebs.objects[index] for index in range(aebs.object_count)]


def restore_ids(view: View, run: Run, time_s: float) -> None:
    """Gives the objects the ids that they have in the run. The core knows only the low byte."""
    lately: list[tuple[float, float]] = []
    for slot in slots(run):
        if channel := run.channels.get(object_column(slot, "id")):
            first, end = np.searchsorted(channel.time_s, [time_s - _TRACKED_S, time_s + _TICK_S])
            rows = slice(max(first - 1, 0), end)
            lately += zip(channel.time_s[rows].tolist(), channel.values[rows].tolist(), strict=True)
    ids = {int(each) % IDS: int(each) for _, each in sorted(lately) if abs(each) < 2**31}
    for seen in objects_in(view):
        seen.id = ids.get(seen.id, seen.id)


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
        "threat_lateral_m": of_threat("lateral_mm"),
        "brake_within_s": of_threat("brake_ttc_ms"),
        "warning_within_s": of_threat("warning_ttc_ms"),
        "full_from_mps2": of_threat("full_threshold_mmps2"),
        "warning_from_mps2": of_threat("warning_threshold_mmps2"),
    }.items():
        most = MOST_NEEDED_MPS2 if name.endswith("_mps2") else np.inf
        records[name] = np.where(
            thousandths == UNKNOWN, np.nan, np.minimum(thousandths / 1000, most)
        )
    return records
