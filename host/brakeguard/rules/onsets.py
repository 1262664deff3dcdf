"""Onsets that FMVSS 127 and Euro NCAP measure on the vehicle, rather than take from its demand."""

from brakeguard.model.run import Channel, Run
from brakeguard.rules import conditions, series
from brakeguard.rules.approach import Approach
from brakeguard.rules.limits import reading
from brakeguard.rules.phases import Phases, deceleration
from brakeguard.rules.series import KMH_PER_MPS, Span

# No drag, slope or engine brake slows a vehicle this much.
_PLAINLY_BRAKING_MPS2 = 1.5
_LARGEST_OFFSET_MPS2 = 0.5
_PEDAL_S = 0.1


def zeroed_deceleration(run: Run, steady_s: float) -> Channel:
    """Less the offset that the accelerometer has against the speed, around `steady_s`."""
    decel, around = deceleration(run), Span(steady_s - 1, steady_s + 0.5)
    _, kmh_per_s = series.trend(run.channel("speed_kmh"), *around)
    offset = series.mean(decel, *around) + kmh_per_s / KMH_PER_MPS
    return Channel(decel.time_s, decel.values - offset * (abs(offset) < _LARGEST_OFFSET_MPS2))


def pedal_s(run: Run, span: Span, force_n: float) -> float | None:
    """When the driver starts to brake, by at least that force."""
    if "pedal_force_n" not in run:
        return None
    force = series.within(run.channel("pedal_force_n"), *span)
    return series.onset(force.time_s, force.values >= force_n, _PEDAL_S, reading.PULSE_S)


def before_intervention(approach: Approach, phases: Phases) -> Span:
    """From the start until the system warns or brakes in any way, a warning jerk included."""
    least_mps2 = _PLAINLY_BRAKING_MPS2 if phases.braking.estimated else 0.0
    jerks = [span for span in phases.braking.spans(least_mps2) if span.end_s > approach.start_s]
    end_s = min([conditions.until_reaction(approach, phases).end_s, *(s.start_s for s in jerks)])
    return Span(min(approach.start_s, end_s - 1), end_s)
