"""The test conditions that several regulations set in the same words."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from brakeguard.model.result import Clause
from brakeguard.model.run import Channel, Run
from brakeguard.rules import events, series
from brakeguard.rules.approach import Approach
from brakeguard.rules.limit import Limit, provided
from brakeguard.rules.limits import reading
from brakeguard.rules.phases import Phases
from brakeguard.rules.series import Span

# A gap in one of these could hide what the system, or the driver, did.
OUTPUT_COLUMNS = ("speed_kmh", "brake_demand_mps2", *(f"warning_{mode}" for mode in events.MODES))
OUTCOME_COLUMNS = (*OUTPUT_COLUMNS, "pedal_force_n", "accelerator_pct", "steering_deg")
_WALK_S = 1.5


def if_recorded(run: Run, column: str, limit: Limit, measure: Callable[[Channel], float]) -> Clause:
    if column not in run:
        return limit.unchecked(f"no {column}")
    return limit.condition(measure(series.despiked(run.channel(column), 0)))


def straight(run: Run, span: Span, paragraph: str) -> Clause:
    limit = reading.YAW_RATE.under(paragraph)
    return if_recorded(run, "yaw_rate_dps", limit, lambda yaw: series.largest(yaw, span, 1.0))


def brake_temperature(run: Run, time_s: float, limit: Limit) -> Clause:
    def before(temperature: Channel) -> float:
        return series.mean(temperature, time_s - 0.1, time_s)

    return if_recorded(run, "brake_temp_c", limit, before)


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


def held(limit: Limit, signal: Channel, span: Span, window_s: float = 1.0) -> Clause:
    """The signal keeps to `limit` throughout `span`, by its means over `window_s`, to 0.1."""
    means = series.means(series.despiked(series.within(signal, *span), 0), window_s)
    extremes = round(float(means.min()), 1), round(float(means.max()), 1)
    return limit.condition(min(extremes, key=limit.margin))


def unbroken(run: Run, columns: Iterable[str], span: Span, limit: Limit) -> Clause:
    """The recorded ones of `columns` have no long gap, unless they are always that slow."""
    gaps_s = {
        column: series.longest_gap_s(run.channel(column), span)
        for column in columns
        if column in run and _sampled_steadily(run.channel(column), limit.most)
    }
    worst = max(gaps_s, key=gaps_s.__getitem__, default="")
    clause = limit.condition(gaps_s.get(worst, 0.0))
    return clause if clause.verdict == "pass" else replace(clause, what=f"{limit.what} of {worst}")


def lamp_recorded(
    run: Run, lamp: str, ignitions: Iterable[Span], from_s: float, paragraph: str
) -> Clause:
    """A lamp is not known to stay as it was through a gap. Its ECU may be silent as it starts."""
    gap = reading.LONGEST_GAP.under(paragraph)
    spans = [Span(max(on.start_s + reading.RELIGHT_S, from_s), on.end_s) for on in ignitions]
    clauses = [unbroken(run, [lamp], span, gap) for span in spans if span.length_s > 0]
    return max(clauses, key=lambda clause: clause.measured or 0, default=gap.condition(0))


def _sampled_steadily(signal: Channel, within_s: float) -> bool:
    """A state that is logged only when it changes has no gaps, however far apart its samples."""
    on_change = np.count_nonzero(np.diff(signal.values) == 0) < 2 and np.ptp(signal.values) == 1
    return series.interval_s(signal) <= within_s / 2 and not on_change


def until_reaction(approach: Approach, phases: Phases) -> Span:
    """From the start until the system warns or brakes; the second before, if it already has."""
    end_s = approach.end_s if phases.reaction_s is None else phases.reaction_s
    return Span(min(approach.start_s, end_s - 1), end_s)


def steady_speed(
    approach: Approach, phases: Phases, paragraph: str, listed: Limit | None = None
) -> Clause:
    """Speed that is lost before the system acts is none of its merit, and picks another row.

    A test with one `listed` speed allows any drift within its tolerance.
    """
    drift = reading.SPEED_DRIFT.under(paragraph)
    if listed:
        least, most = listed.least - approach.speed_kmh, listed.most - approach.speed_kmh
        drift = drift.between(min(drift.least, least), max(drift.most, most))
    speed = approach.motion.speed_kmh
    change = Channel(speed.time_s, speed.values - approach.speed_kmh)
    end_s = until_reaction(approach, phases).end_s
    if not phases.braking.estimated:
        demands_s = [
            span.start_s for span in phases.braking.spans() if span.end_s > approach.start_s
        ]
        end_s = min([end_s, *demands_s])
    return held(
        drift,
        change,
        Span(min(approach.start_s, end_s - 1), end_s),
        0.2,
    )


def unbraked(approach: Approach, phases: Phases) -> Span:
    """From the run-up until the system brakes, after which the driver has no say in the motion."""
    end_s = approach.end_s if phases.braking_s is None else phases.braking_s
    return Span(approach.start_s - reading.RUN_UP_S, max(end_s, approach.start_s))


def whole_approach(approach: Approach, phases: Phases, paragraph: str) -> list[Clause]:
    """The recording has the straight run-up, and the whole test."""
    return [
        reading.RUN_UP.under(paragraph).condition(approach.run_up_s),
        straight(approach.run, unbraked(approach, phases), paragraph),
        *to_the_end(approach, paragraph),
    ]


def to_the_end(approach: Approach, paragraph: str) -> list[Clause]:
    """The recording goes on unbroken until the outcome is known."""
    gap = reading.LONGEST_GAP.under(paragraph)
    return [
        provided(paragraph, "recorded until contact or clear", approach.finished),
        provided(paragraph, "target seen until then", approach.seen or not approach.finished),
        provided(
            paragraph, "contact, or a gap beyond the range's error", not approach.too_close_to_tell
        ),
        unbroken(approach.run, OUTCOME_COLUMNS, approach.span, gap),
    ]


def in_line(approach: Approach, phases: Phases, offset: Limit) -> Clause:
    lateral = approach.motion.lateral_m
    if lateral is None:
        return offset.unchecked("no lateral_m")
    return offset.condition(series.largest(lateral, unbraked(approach, phases), 0.5))


def target_speed(approach: Approach, phases: Phases, speed: Limit) -> Clause:
    """The target keeps to `speed` from the start until the system brakes."""
    span = Span(approach.start_s, max(unbraked(approach, phases).end_s, approach.start_s + 1))
    return held(speed, approach.motion.target_kmh, span)


def crossing(approach: Approach) -> tuple[float, float] | None:
    """The target's lateral position at the end, and its speed to the left in m/s."""
    lateral = approach.motion.lateral_m
    if lateral is None:
        return None
    return series.trend(lateral, approach.end_s - _WALK_S, approach.end_s)


def crossing_speed(approach: Approach, phases: Phases, speed: Limit) -> Clause:
    """The target has this speed at the end, and is no faster from the system's reaction on."""
    lateral, walk = approach.motion.lateral_m, crossing(approach)
    if lateral is None or walk is None:
        return speed.unchecked("no lateral_m")
    from_s = until_reaction(approach, phases).end_s
    _, early_mps = series.trend(
        lateral, from_s - _WALK_S / 2, min(from_s + _WALK_S / 2, approach.end_s)
    )
    early_kmh, last_kmh = (round(abs(mps) * series.KMH_PER_MPS, 1) for mps in (early_mps, walk[1]))
    # A slope is known less well than a mean, by the square root of 12 over the window's length.
    error_m = series.mean_error(lateral, Span(approach.end_s - _WALK_S, approach.end_s))
    error_kmh = 3 * error_m * math.sqrt(12) / _WALK_S * series.KMH_PER_MPS
    speed = speed.widened(round(min(error_kmh, reading.STANDSTILL_KMH), 1))
    return speed.condition(early_kmh if early_kmh > speed.most else last_kmh)


def aimed(approach: Approach, phases: Phases, off_centre: Limit) -> Clause:
    """Where the target would meet the vehicle's front if nothing braked."""
    walk = crossing(approach)
    if walk is None:
        return off_centre.unchecked("no lateral_m")
    side_m, across_mps = walk
    # A warning may slow the vehicle too, so the collision is foreseen from before it.
    from_s = until_reaction(approach, phases).end_s
    collision_s = from_s + approach.motion.ttc_at(from_s)
    return off_centre.condition(abs(side_m + across_mps * (collision_s - approach.end_s)))
