"""The plots of a replay: what the target did, over what was recorded or stored."""

import numpy as np

from brakeguard.model.plot import TIME, Line, Mark, Plot, Style, line
from brakeguard.model.run import Run
from brakeguard.model.trace import Trace
from brakeguard.replaying.comparison import Difference

_LEVELS = {
    "brake_demand_mps2": ("Brake demand", "m/s2"),
    "boost_pressure_kpa": ("Brake assist", "boost (kPa)"),
    "warning_acoustic": ("Acoustic warning", "on"),
    "warning_haptic": ("Haptic warning", "on"),
    "warning_optical": ("Optical warning", "on"),
    "failure_lamp": ("Failure lamp", "on"),
    "off_lamp": ("Off lamp", "on"),
}


def speed(run: Run) -> Plot:
    own = run.channel("speed_kmh")
    return Plot("Speed", TIME, "km/h", (line("own", own.time_s, own.values),))


def overlays(
    run: Run, trace: Trace, stored: Trace | None, difference: Difference | None
) -> tuple[Plot, ...]:
    """A plot for each output that anyone used, with the first difference from a baseline marked."""
    marks = (Mark(f"{difference.signal} differs", difference.time_s),) if difference else ()
    plots: list[Plot] = []
    for column, (title, unit) in _LEVELS.items():
        lines = []
        if stored is not None:
            lines.append(_steps("baseline", stored, column, "recorded"))
        elif (recorded := run.channels.get(column)) is not None:
            lines.append(line("recorded", recorded.time_s, recorded.values, "recorded"))
        lines.append(_steps("replayed", trace, column, "data"))
        if any(any(each.y) for each in lines) or (marks and not plots):
            plots.append(Plot(title, TIME, unit, tuple(lines), marks))
    return tuple(plots)


def _steps(label: str, trace: Trace, column: str, style: Style) -> Line:
    changes = trace.changes["tick"]
    ticks = np.unique(np.concatenate([[0, trace.ticks - 1], np.maximum(changes - 1, 0), changes]))
    return line(
        label, trace.start_s + ticks * trace.tick_ms / 1000, trace.column(column, ticks), style
    )
