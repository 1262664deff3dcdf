"""What loggers and sensors do to a recording, and what contact does to a target."""

from dataclasses import replace

import numpy as np

from brakeguard.model.run import Channel
from brakeguard.model.signals import ALIASES, SIGNALS
from host.rules.builders import changed, noisy

FIELDS = ("range_m", "range_rate_mps", "lateral_m")
SPREADS = {
    "speed_kmh": 0.08,
    "decel_mps2": 0.15,
    "pedal_force_n": 0.8,
    "pedal_travel_mm": 0.05,
    "brake_pressure_kpa": 15,
    "brake_temp_c": 0.3,
    "range_m": 0.03,
    "range_rate_mps": 0.04,
    "lateral_m": 0.02,
}


def measured(run, seed=0):
    """With the noise of track instruments."""
    return noisy(run, seed, **{name: size for name, size in SPREADS.items() if name in run})


def _edited(run, column, edit):
    name = ALIASES.get(column, column)
    old = run.channel(name)
    return replace(run, channels={**run.channels, name: edit(old.time_s, old.values.copy())})


def _rows(time_s, at_s, length_s):
    """At least one."""
    first = min(time_s.searchsorted(at_s - 1e-9), len(time_s) - 1)
    return slice(first, max(time_s.searchsorted(at_s + length_s - 1e-9), first + 1))


def reading(run, column, value, at_s, length_s=0.0):
    """The channel reads `value` for a time; with None, it keeps the value that it had."""

    def edit(time_s, values):
        rows = _rows(time_s, at_s, length_s)
        values[rows] = values[rows.start] if value is None else value
        return Channel(time_s, values)

    return _edited(run, column, edit)


def missing(run, column, at_s, length_s=0.0):
    if SIGNALS[ALIASES.get(column, column)].group == "objects":
        return reading(run, column, np.nan, at_s, length_s)

    def edit(time_s, values):
        rows = _rows(time_s, at_s, length_s)
        return Channel(np.delete(time_s, rows), np.delete(values, rows))

    return _edited(run, column, edit)


def pushed(run, bias_m=0.0):
    """From contact on the target rides on the bumper. The range reads `bias_m` long."""
    ahead = run["range_m"] > 0
    return changed(
        run, range_m=run["range_m"] * ahead + bias_m, range_rate_mps=run["range_rate_mps"] * ahead
    )


def lost(run, within_m=0.0):
    seen = np.minimum.accumulate(run["range_m"]) > within_m
    return changed(run, **{field: np.where(seen, run[field], np.nan) for field in FIELDS})


def knocked_away(run):
    """Unseen for 0.6 s from just before contact, and then 2 m ahead."""
    t, contact_s = run.time_s, run.time_s[(run["range_m"] <= 0).argmax()]
    later = np.where(t > contact_s + 0.5, 1, np.nan)
    before = t < contact_s - 0.1
    return changed(
        run,
        range_m=np.where(before, run["range_m"], 2 * later),
        range_rate_mps=np.where(before, run["range_rate_mps"], 0 * later),
    )
