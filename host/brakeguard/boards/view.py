"""Showing samples: as a panel that is redrawn on a terminal, and otherwise as lines."""

import os
import shutil
from typing import TextIO

from brakeguard.boards.feeds import Sample
from brakeguard.core.binding import lib
from brakeguard.core.fields import UNKNOWN
from brakeguard.spec.faults import names_in
from brakeguard.spec.wiring import WARNING_LAMP_CHECK, Out, Pin
from brakeguard.targets.status import Status

_PANEL_MS = 100
_LINE_MS = 500
_BAR_CELLS = 20
_BAR_FULL_MM = 120
_LONGEST_TTC_MS = 30_000  # the core gives this for any longer time too

_PHASES = {
    getattr(lib, f"BG_PHASE_{name.upper()}"): name
    for name in ("idle", "warning", "braking", "hold", "release")
}
# A change in one of these is shown at once.
_STATES = ("phase", "bas_active", "overridden", "lamps", "faults", "pins")


class View:
    def __init__(self, stream: TextIO) -> None:
        self.live = stream.isatty() and os.environ.get("TERM") != "dumb"
        self.wiring: list[str] = []  # lines for the foot of the panel
        self._stream = stream
        self._due_ms = self._worst_us = self._height = 0
        self._states: list[int] = []

    def show(self, sample: Sample) -> None:
        self._worst_us = max(self._worst_us, sample.status["loop_us"])
        states = [sample.status[name] for name in _STATES]
        if sample.time_ms < self._due_ms and states == self._states:
            return
        self._states = states
        period_ms = _PANEL_MS if self.live else _LINE_MS
        self._due_ms = (sample.time_ms // period_ms + 1) * period_ms
        readings = _readings(sample, self._worst_us)
        self._stream.write(self._panel(readings, sample.status) if self.live else _line(readings))
        self._stream.flush()

    def _panel(self, readings: dict[str, str], status: Status) -> str:
        cells = round(min(max(status["pedal_travel_um"] / 1000 / _BAR_FULL_MM, 0), 1) * _BAR_CELLS)
        readings["pedal"] = f"[{'#' * cells:.<{_BAR_CELLS}}] {readings['pedal']}"
        # A row that wrapped would spoil the count of rows to go back up.
        width = shutil.get_terminal_size().columns - 1
        named = [*readings.items(), *(("CAN", line) for line in self.wiring)]
        # Rows that are no longer needed are left blank.
        named += [("", "")] * (self._height - len(named))
        rows = [f"{name:<9}{text}"[:width] + "\x1b[K\n" for name, text in named]
        back = f"\x1b[{self._height}A" if self._height else ""
        self._height = len(rows)
        return back + "".join(rows)


def _line(readings: dict[str, str]) -> str:
    return " | ".join(f"{name} {text}" for name, text in readings.items()) + "\n"


def _readings(sample: Sample, worst_us: int) -> dict[str, str]:
    status = sample.status
    pedal = f"{status['pedal_force_n']} N, {status['pedal_travel_um'] / 1000:.0f} mm"
    speed = f"{status['speed_mmps'] * 3.6 / 1000:.1f} km/h"
    lamps = [lamp for lamp in (Out.FAILURE_LAMP, Out.OFF_LAMP) if status["lamps"] & lamp]
    lit = [str(lamp.name).lower().removesuffix("_lamp") for lamp in lamps]
    if status["warning_optical"] or status["lamps"] & WARNING_LAMP_CHECK:
        lit.append("warning")
    return {
        "time": f"{sample.time_ms / 1000:.3f} s",
        "pedal": pedal if status["pedal_valid"] else "unknown",
        "speed": speed if status["motion_valid"] else "unknown",
        "threat": _threat(status),
        "phase": _phase(status),
        "assist": f"on, {status['boost_pressure_kpa']} kPa" if status["bas_active"] else "off",
        "lamps": ", ".join(lit) or "none",
        "faults": ", ".join(names_in(status["faults"])) or "none",
        "loop": f"{status['loop_us']} us, worst {worst_us} us",
        "overruns": str(status["overruns"]),
        "lost": str(sample.lost),
    }


def _threat(status: Status) -> str:
    if not status["sensor_valid"]:
        return "unknown"
    if status["threat_range_mm"] == UNKNOWN:
        return "none"
    ttc_ms = status["threat_ttc_ms"]
    known = ttc_ms != UNKNOWN and ttc_ms < _LONGEST_TTC_MS
    closing = f", {ttc_ms / 1000:.1f} s to collision" if known else ""
    return f"{status['threat_range_mm'] / 1000:.1f} m{closing}"


def _phase(status: Status) -> str:
    if not status["pins"] & Pin.IGNITION:
        return "ignition off"
    demand = status["brake_demand_mmps2"]
    text = _PHASES[status["phase"]] + (f", {demand / 1000:.1f} m/s2" if demand else "")
    return text + (", overridden" if status["overridden"] else "")
