"""The stage before every rule: it sets aside the samples that no vehicle could produce."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from brakeguard.model.objects import slots
from brakeguard.model.run import Channel, Floats, Run
from brakeguard.model.signals import SIGNALS, object_column
from brakeguard.rules import glitches, series, stuck
from brakeguard.rules.events import SKEW_S
from brakeguard.rules.glitches import Physics, Rows
from brakeguard.rules.limits import reading
from brakeguard.rules.series import Flags

_LEVELS = {
    "speed_kmh": Physics(-100, 250, step=0.5, per_s=54, longest_s=2),
    "decel_mps2": Physics(-15, 15, step=3, per_s=200, longest_s=0.025),
    "yaw_rate_dps": Physics(-120, 120, step=3, per_s=200, longest_s=0.05),
    "pedal_force_n": Physics(-50, 2000, step=25, per_s=5000, longest_s=0.05),
    "pedal_travel_mm": Physics(-10, 250, step=3, per_s=1500, longest_s=0.05),
    "accelerator_pct": Physics(-5, 105, step=5, per_s=500, longest_s=0.05),
    "steering_deg": Physics(-1440, 1440, step=10, per_s=1500, longest_s=0.1),
    "brake_pressure_kpa": Physics(-1000, 25_000, step=500, per_s=300_000, longest_s=0.01),
    "brake_temp_c": Physics(-60, 1200, step=5, per_s=200, longest_s=2),
}
_OBJECT_LEVELS = {
    "range_m": Physics(-2000, 2000, step=0.3, per_s=35, longest_s=0.5),
    "range_rate_mps": Physics(-100, 100, step=0.5, per_s=25, longest_s=0.5),
    "lateral_m": Physics(-2000, 2000, step=0.3, per_s=15, longest_s=0.5),
}
# The highest value of each state.
_STATES = {
    "brake_demand_mps2": 20.0,
    "indicator": 3.0,
    **{name: 1.0 for name, signal in SIGNALS.items() if (signal.kind, signal.most) == ("state", 1)},
}

_BRAKING_MPS2 = 1.0

_OUT_OF_RANGE = "out of range"
_GLITCH = "spike or dropout"


def screened(run: Run) -> Run:
    """The run without those samples, and with a note for each channel and cause.

    They leave a gap, or NaN in an object's channel. Nothing is made up in their place.
    """
    for find in (_out_of_range, _glitches, _stuck):
        for name, cause, rows in list(find(run)):
            if rows.any():
                run = _without(run, name, cause, rows)
    return run


_Found = Iterator[tuple[str, str, Flags]]


def _without(run: Run, name: str, cause: str, rows: Flags) -> Run:
    channels, old = dict(run.channels), run.channels[name]
    if SIGNALS[name].group == "objects":
        channels[name] = Channel(old.time_s, np.where(rows, np.nan, old.values))
    elif rows.all():
        del channels[name]
    else:
        channels[name] = Channel(old.time_s[~rows], old.values[~rows])
    count = np.count_nonzero(rows)
    samples = "1 sample" if count == 1 else f"{count} samples"
    note = f"{name}: {samples} set aside, from {old.time_s[rows.argmax()]:.2f} s ({cause})"
    return replace(run, channels=channels, notes=(*run.notes, note))


def _object_levels(run: Run) -> Iterator[tuple[int, str, Physics]]:
    for slot in slots(run):
        for field, physics in _OBJECT_LEVELS.items():
            if (name := object_column(slot, field)) in run:
                yield slot, name, physics


def _out_of_range(run: Run) -> _Found:
    bounds = {name: (physics.least, physics.most) for name, physics in _LEVELS.items()}
    bounds |= {name: (SIGNALS[name].least, most) for name, most in _STATES.items()}
    for name, (least, most) in bounds.items():
        if name in run:
            values = run.channel(name).values
            possible = (values >= least) & (values <= most)
            yield name, _OUT_OF_RANGE, _but_impacts(run, name, ~possible)
    for _, name, physics in _object_levels(run):
        values = run.channel(name).values
        yield name, _OUT_OF_RANGE, (values < physics.least) | (values > physics.most)


def _glitches(run: Run) -> _Found:
    for name, channel in run.channels.items():
        if name == "abs_active":
            yield name, _GLITCH, glitches.strays(channel) & ~_braking(run, channel.time_s)
        elif name in _STATES:
            yield name, _GLITCH, glitches.strays(channel)
        elif name == "speed_kmh":
            yield name, _GLITCH, glitches.speed_glitches(channel, _LEVELS[name])
        elif physics := _LEVELS.get(name):
            rows = glitches.excursions(channel, physics, glitches.jumps(channel, physics))
            yield name, _GLITCH, _but_impacts(run, name, rows)
    for slot, name, physics in _object_levels(run):
        channel = run.channel(name)
        jumped = _but_handovers(run, slot, channel, glitches.jumps(channel, physics))
        yield name, _GLITCH, glitches.excursions(channel, physics, jumped)


def _braking(run: Run, time_s: Floats) -> Flags:
    """While the vehicle brakes, the ABS may act for a single sample."""
    if "decel_mps2" not in run:
        return np.zeros(len(time_s), bool)
    return series.resampled(run.channel("decel_mps2"), time_s) > _BRAKING_MPS2


def _but_impacts(run: Run, name: str, rows: Flags) -> Flags:
    """A jolt in the deceleration is real where the range to an object is, or just was, used up."""
    if name != "decel_mps2" or not rows.any():
        return rows
    decel, glitched = run.channel(name), rows.copy()
    for slot in slots(run):
        gap = run.channel(object_column(slot, "range_m"))
        for span in series.spans(gap.time_s, np.abs(gap.values) <= reading.NEAR_M):
            during = (decel.time_s >= span.start_s) & (decel.time_s <= span.end_s + SKEW_S)
            glitched &= ~(during & (np.abs(decel.values) <= SIGNALS[name].most))
    return glitched


def _but_handovers(run: Run, slot: int, channel: Channel, jumped: Rows) -> Rows:
    """A slot's values may jump when it takes another object: by its id, or from another slot."""
    if not len(jumped):
        return jumped
    before_s, after_s = channel.time_s[jumped], channel.time_s[jumped + 1]
    handed = np.zeros(len(jumped), bool)
    if ids := run.channels.get(object_column(slot, "id")):
        handed |= np.abs(ids.held(after_s) - ids.held(before_s)) > 0
    own = run.channel(object_column(slot, "range_m"))
    for other in set(slots(run)) - {slot}:
        gap = run.channel(object_column(other, "range_m"))
        was_m, is_m = gap.held(before_s), gap.held(after_s)
        stays = np.abs(is_m - was_m) <= reading.NEAR_M
        taken = np.abs(own.held(after_s) - was_m) <= reading.NEAR_M
        given = np.abs(own.held(before_s) - is_m) <= reading.NEAR_M
        handed |= (taken | given) & ~stays
    return jumped[~handed]


def _stuck(run: Run) -> _Found:
    if "speed_kmh" in run and "decel_mps2" in run:
        in_speed, in_decel = stuck.speed_or_decel(*map(run.channel, ("speed_kmh", "decel_mps2")))
        yield "speed_kmh", "stuck, by the deceleration", in_speed
        yield "decel_mps2", "stuck, by the speed", in_decel
    for slot in slots(run):
        gap, rate = object_column(slot, "range_m"), object_column(slot, "range_rate_mps")
        if rate in run:
            in_gap, in_rate = stuck.range_or_rate(run.channel(gap), run.channel(rate))
            yield gap, "stuck, by the range rate", in_gap
            yield rate, "stuck, by the range", in_rate
