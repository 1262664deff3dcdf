"""What the recorded outputs did, and when."""

from brakeguard.result import Event, EventKind
from brakeguard.rules import series
from brakeguard.rules.limits import r131, reading
from brakeguard.rules.series import Span
from brakeguard.run import Run

MODES = ("acoustic", "haptic", "optical")

# Two channels of one recording may disagree by this much about when something happened.
SKEW_S = 0.2


def active(run: Run, column: str, bridging_s: float = 0.0) -> list[Span]:
    """When a flag was set. Its last sample holds to the end of the run."""
    flag = run.channel(column)
    found = series.spans(flag.time_s, flag.values > 0.5, bridging_s)
    if flag.values[-1] > 0.5:
        found[-1] = Span(found[-1].start_s, float(run.time_s[-1]))
    return found


def warnings(run: Run) -> dict[str, list[Span]]:
    """When each recorded mode of the collision warning was on."""
    return {mode: active(run, f"warning_{mode}") for mode in MODES if f"warning_{mode}" in run}


def ignitions(run: Run) -> list[Span]:
    """When the ignition was on: throughout, if it was not recorded."""
    if "ignition" in run:
        return active(run, "ignition")
    return [Span(float(run.time_s[0]), float(run.time_s[-1]))]


def lamp_check_end_s(ignition: Span) -> float:
    return ignition.start_s + reading.LAMP_CHECK_S + SKEW_S


def recorded_events(run: Run) -> tuple[Event, ...]:
    modes = [span for spans in warnings(run).values() for span in spans]
    found: dict[EventKind, list[Span]] = {"warning": series.bridged(modes, 1e-6)}
    if "brake_demand_mps2" in run:
        demand = run.channel("brake_demand_mps2")
        emergency = demand.values >= r131.EMERGENCY_DEMAND_MPS2
        found["emergency_braking"] = series.spans(demand.time_s, emergency)
    if "bas_active" in run:
        found["brake_assist"] = active(run, "bas_active")
    if "failure_lamp" in run:
        checks = [Span(on.start_s - SKEW_S, lamp_check_end_s(on)) for on in ignitions(run)]
        found["fault"] = [
            lit
            for lit in active(run, "failure_lamp")
            if not any(
                abs(lit.start_s - check.start_s) <= 2 * SKEW_S and lit.end_s <= check.end_s
                for check in checks
            )
        ]
    events = [Event(kind, *span) for kind, spans in found.items() for span in spans]
    return tuple(sorted(events, key=lambda event: event.start_s))
