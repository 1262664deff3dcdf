"""The test conditions that several regulations set in the same words."""

from collections.abc import Callable

import numpy as np

from brakeguard.model.result import Clause
from brakeguard.model.run import Channel, Run
from brakeguard.rules import series
from brakeguard.rules.approach import Approach
from brakeguard.rules.limit import Limit, provided
from brakeguard.rules.limits import reading
from brakeguard.rules.phases import Phases
from brakeguard.rules.series import Span


def if_recorded(run: Run, column: str, limit: Limit, measure: Callable[[Channel], float]) -> Clause:
    if column not in run:
        return limit.unchecked(f"no {column}")
    return limit.condition(measure(run.channel(column)))


def straight(run: Run, span: Span, paragraph: str) -> Clause:
    limit = reading.YAW_RATE.under(paragraph)
    return if_recorded(run, "yaw_rate_dps", limit, lambda yaw: series.largest(yaw, span, 1.0))


def foot_off_the_brake(run: Run, span: Span, paragraph: str) -> Clause:
    def highest(force: Channel) -> float:
        return float(series.means(series.within(force, *span), 0.1).max())

    return if_recorded(run, "pedal_force_n", reading.PEDAL_FORCE.under(paragraph), highest)


def controls_left_alone(run: Run, span: Span, paragraph: str) -> list[Clause]:
    def movement(control: Channel) -> float:
        positions = series.means(series.within(control, *span), 0.1)
        return float(np.abs(positions - positions[0]).max())

    def changes(indicator: Channel) -> float:
        times = indicator.time_s[1:][np.diff(indicator.values) != 0]
        return int(np.count_nonzero((times > span.start_s) & (times <= span.end_s)))

    return [
        foot_off_the_brake(run, span, paragraph),
        if_recorded(run, "accelerator_pct", reading.ACCELERATOR.under(paragraph), movement),
        if_recorded(run, "steering_deg", reading.STEERING.under(paragraph), movement),
        if_recorded(run, "indicator", reading.INDICATOR.under(paragraph), changes),
    ]


def furthest(limit: Limit, signal: Channel, span: Span) -> float:
    """Of the signal's one-second means, the one with the least margin to `limit`."""
    means = series.means(series.within(signal, *span), 1.0)
    return min(round(float(means.min()), 1), round(float(means.max()), 1), key=limit.margin)


def unbraked(approach: Approach, phases: Phases) -> Span:
    """From the run-up until the system brakes, after which the driver has no say in the motion."""
    end_s = approach.end_s if phases.braking_s is None else phases.braking_s
    return Span(approach.start_s - reading.RUN_UP_S, max(end_s, approach.start_s))


def whole_approach(approach: Approach, phases: Phases, paragraph: str) -> list[Clause]:
    """The recording has the straight run-up, and goes on until the outcome is known."""
    return [
        reading.RUN_UP.under(paragraph).condition(approach.run_up_s),
        straight(approach.run, unbraked(approach, phases), paragraph),
        provided(paragraph, "recorded until contact or clear", approach.finished),
    ]


def in_line(approach: Approach, phases: Phases, offset: Limit) -> Clause:
    lateral = approach.motion.lateral_m
    if lateral is None:
        return offset.unchecked("no lateral_m")
    return offset.condition(series.largest(lateral, unbraked(approach, phases), 0.5))


def target_speed(approach: Approach, phases: Phases, speed: Limit) -> Clause:
    """The target keeps to `speed` from the start until the system brakes."""
    span = Span(approach.start_s, max(unbraked(approach, phases).end_s, approach.start_s + 1))
    return speed.condition(furthest(speed, approach.motion.target_kmh, span))


def crossing(approach: Approach) -> tuple[float, float] | None:
    """The target's lateral position at the end, and its speed to the left in m/s."""
    lateral = approach.motion.lateral_m
    if lateral is None:
        return None
    return series.trend(lateral, approach.end_s - 1.5, approach.end_s)


def crossing_speed(approach: Approach, speed: Limit) -> Clause:
    walk = crossing(approach)
    if walk is None:
        return speed.unchecked("no lateral_m")
    return speed.condition(abs(walk[1]) * series.KMH_PER_MPS)


def aimed(approach: Approach, phases: Phases, off_centre: Limit) -> Clause:
    """Where the target would meet the vehicle's front if nothing braked."""
    walk = crossing(approach)
    if walk is None:
        return off_centre.unchecked("no lateral_m")
    side_m, across_mps = walk
    # A warning may slow the vehicle too, so the collision is foreseen from before it.
    reactions = (phases.warning_s, phases.braking_s, approach.end_s)
    from_s = min(time_s for time_s in reactions if time_s is not None)
    collision_s = from_s + approach.motion.ttc_at(from_s)
    return off_centre.condition(abs(side_m + across_mps * (collision_s - approach.end_s)))
