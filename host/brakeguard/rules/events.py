"""What the recorded outputs did, and when."""

import math
from collections.abc import Iterable

import numpy as np

from brakeguard.model.plot import Plot, line
from brakeguard.model.result import Event, EventKind
from brakeguard.model.run import Channel, Floats, Run
from brakeguard.rules import series
from brakeguard.rules.limits import r131, reading
from brakeguard.rules.series import Flags, Span

MODES = ("acoustic", "haptic", "optical")

# Two channels of one recording may disagree by this much about when something happened.
SKEW_S = 0.2
_IGNITION_PAUSE_S = 0.25
_PULSE_PAUSE_S = 0.5


def _flag(run: Run, column: str) -> tuple[Floats, Flags]:
    """A text channel counts as set while its text is not empty."""
    flag = run.channel(column)
    if flag.labels:
        named = [index for index, label in enumerate(flag.labels) if label]
        return flag.time_s, np.isin(flag.values, named)
    return flag.time_s, flag.values > 0.5


def active(run: Run, column: str, bridging_s: float = 0.0) -> list[Span]:
    """When a flag was set. Its last sample holds to the end of the run."""
    time_s, on = _flag(run, column)
    return _to_the_end(run, time_s, on, series.spans(time_s, on, bridging_s))


def lasting(run: Run, column: str, least_s: float, bridging_s: float = 0.0) -> list[Span]:
    """The same, but only where it was set for `least_s`, and for more than one sample."""
    time_s, on = _flag(run, column)
    return _to_the_end(run, time_s, on, series.lasting(time_s, on, least_s, bridging_s))


def _to_the_end(run: Run, time_s: Floats, on: Flags, found: list[Span]) -> list[Span]:
    if found and on[-1] and found[-1].end_s == time_s[-1]:
        found[-1] = Span(found[-1].start_s, float(run.time_s[-1]))
    return found


def warnings(run: Run) -> dict[str, list[Span]]:
    """When each recorded mode of the collision warning was on. Its lamp's check is none."""
    found = {mode: active(run, f"warning_{mode}") for mode in MODES if f"warning_{mode}" in run}
    if "optical" in found and "ignition" in run:
        first_s = run.channel("ignition").time_s[0]
        # A recording may begin within the check, which the other two lamps then show.
        others = ("failure_lamp", "off_lamp")
        checking = all(lamp in run and run.channel(lamp).values[0] > 0 for lamp in others)
        starts = [each for each in ignitions(run) if each.start_s > first_s or checking]
        found["optical"] = [lit for lit in found["optical"] if not _is_lamp_check(lit, starts)]
    return found


def warned(run: Run) -> list[Span]:
    """When any mode was on."""
    return series.bridged([span for spans in warnings(run).values() for span in spans], 0)


def ignitions(run: Run) -> list[Span]:
    """When the ignition was on: throughout, if it was not recorded."""
    if "ignition" in run:
        return switched_on(run)
    return [Span(float(run.time_s[0]), float(run.time_s[-1]))]


def switched_on(run: Run) -> list[Span]:
    """When the recorded ignition was on. No driver turns it off and on again in an instant."""
    return active(run, "ignition", _IGNITION_PAUSE_S)


def lamp_check_end_s(ignition: Span) -> float:
    return ignition.start_s + reading.LAMP_CHECK_S + SKEW_S


def lit_since_s(lit: Iterable[Span], end_s: float) -> float:
    """Since when a lamp has been lit without a break at `end_s`; infinite if it is dark."""
    return next((on.start_s for on in lit if on.start_s < end_s <= on.end_s + SKEW_S), math.inf)


def shows_more_than_the_check(lit: Iterable[Span], ignition: Span) -> bool:
    """Whether the ignition lasts beyond the lamp check, or until the lamp is plainly dark."""
    dark = math.isinf(lit_since_s(lit, ignition.end_s)) and ignition.length_s > reading.RELIGHT_S
    return dark or ignition.end_s > lamp_check_end_s(ignition)


def recorded_events(run: Run) -> tuple[Event, ...]:
    found: dict[EventKind, list[Span]] = {"warning": _warning_events(run)}
    if "brake_demand_mps2" in run:
        demand = run.channel("brake_demand_mps2")
        emergency = demand.values >= r131.EMERGENCY_DEMAND_MPS2
        found["emergency_braking"] = series.spans(demand.time_s, emergency)
        found["partial_braking"] = _partial(demand)
    if "bas_active" in run:
        found["brake_assist"] = active(run, "bas_active")
    if "failure_lamp" in run:
        lit = active(run, "failure_lamp")
        found["fault"] = [span for span in lit if not _is_lamp_check(span, ignitions(run))]
    events = [Event(kind, *span) for kind, spans in found.items() for span in spans]
    return tuple(sorted(events, key=lambda event: event.start_s))


def _warning_events(run: Run) -> list[Span]:
    """A pulsed warning is one event, and the lamp check of a vehicle at rest is none."""
    found = series.bridged(warned(run), _PULSE_PAUSE_S)
    if "speed_kmh" not in run:
        return found
    speed = run.channel("speed_kmh")
    return [
        span
        for span in found
        if not _is_lamp_check(span, ignitions(run))
        or series.largest(speed, span, reading.SETTLED_S) > reading.STANDSTILL_KMH
    ]


def _partial(demand: Channel) -> list[Span]:
    """The demands that rose to less than emergency braking; not the release after one."""
    below = (demand.values > reading.IDLE_MPS2) & (demand.values < r131.EMERGENCY_DEMAND_MPS2)
    found = series.spans(demand.time_s, below)
    before = demand.time_s.searchsorted([span.start_s for span in found]) - 1
    rose = (before < 0) | (demand.values[before] <= reading.IDLE_MPS2)
    return [span for span, rising in zip(found, rose, strict=True) if rising]


def _is_lamp_check(lit: Span, ignitions: Iterable[Span]) -> bool:
    return any(
        abs(lit.start_s - ignition.start_s) <= SKEW_S and lit.end_s <= lamp_check_end_s(ignition)
        for ignition in ignitions
    )


def flag_plots(run: Run, columns: Iterable[str]) -> list[Plot]:
    """The recorded ones of these flags, one above the other, and the speed."""
    lines = []
    for row, column in enumerate(name for name in columns if name in run):
        time_s, on = _flag(run, column)
        lines.append(line(column, time_s, on - 1.5 * row))
    plots = [Plot("Controls and lamp", "time (s)", "high is on", tuple(lines))]
    if "speed_kmh" in run:
        speed = run.channel("speed_kmh")
        own = line("own", speed.time_s, speed.values)
        plots.append(Plot("Speed", "time (s)", "speed (km/h)", (own,)))
    return plots
