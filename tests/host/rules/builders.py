"""Constructed runs whose right verdicts follow from their arguments."""

from dataclasses import replace
from functools import cache

import numpy as np

from brakeguard import rules
from brakeguard.model.run import Channel, from_columns
from brakeguard.model.signals import ALIASES
from brakeguard.model.vehicle import load_vehicle

KMH = 3.6


@cache
def vehicle(name="car", **settings):
    return load_vehicle(name, settings)


def judged(test, runs, name=None, *, edition=None, reference=(), plots=False, **settings):
    """The one result, for a truck in R131's tests and otherwise a car."""
    declared = vehicle(name or ("truck" if test.startswith("r131") else "car"), **settings)
    runs = runs if isinstance(runs, list) else [runs]
    [result] = rules.judge(test, runs, declared, edition=edition, reference=reference, plots=plots)
    return result


def clause(result, words):
    [found] = [each for each in result.clauses if words in f"{each.paragraph} {each.what}"]
    return found


def outcome(result):
    """ "pass", or the verdict followed by the clauses that gave it."""
    decided = [each for each in result.clauses if each.verdict == result.verdict != "pass"]
    return "; ".join([result.verdict, *(f"{each.paragraph} {each.what}" for each in decided)])


def assert_outcome(result, expected):
    """`expected` is "pass", or such as "fail 6.4.5": the verdict, and words of its only cause."""
    verdict, _, words = expected.partition(" ")
    found, *causes = outcome(result).split("; ")
    assert found == verdict, outcome(result)
    assert all(words in cause for cause in causes), outcome(result)


def signal(time_s, values):
    return Channel(np.array(time_s, float), np.array(values, float))


def columns_of(run):
    return {"time_s": run.time_s} | {name: run[name] for name in run.channels}


def changed(run, **changes):
    """A change is a value, None to drop the column, or a function of the times and old values."""
    channels = dict(run.channels)
    for column, change in changes.items():
        name = ALIASES.get(column, column)
        old = channels.pop(name, None)
        if change is not None:
            values = change(run.time_s, old and old.values) if callable(change) else change
            channels[name] = Channel(run.time_s, np.broadcast_to(values, run.time_s.shape) * 1.0)
    return replace(run, channels=channels)


def step(at_s, before, after, until_s=np.inf):
    return lambda t, _: np.where((t >= at_s - 1e-9) & (t < until_s - 1e-9), after, before)


def shifted(run, by_s):
    return from_columns(run.name, columns_of(run) | {"time_s": run.time_s + by_s})


def slowed(run, every, *columns):
    """The columns keep only every so many samples, from the second on."""
    times = run.time_s[1::every]
    slow = {ALIASES.get(name, name): Channel(times, run[name][1::every]) for name in columns}
    return replace(run, channels={**run.channels, **slow})


def noisy(run, seed, **spreads):
    rng = np.random.default_rng(seed)
    noise = {name: rng.normal(0, spread, len(run.time_s)) for name, spread in spreads.items()}
    return changed(run, **{name: run[name] + values for name, values in noise.items()})


def joined(runs):
    parts, start_s = [], 0.0
    for run in runs:
        parts.append(columns_of(shifted(run, start_s)))
        start_s = 2 * parts[-1]["time_s"][-1] - parts[-1]["time_s"][-2]
    return from_columns("day", {key: np.concatenate([p[key] for p in parts]) for key in parts[0]})


def _travel_m(time_s, kmh):
    return np.concatenate(([0], np.cumsum(np.diff(time_s) * (kmh[1:] + kmh[:-1]) / 2 / KMH)))


def _grid(length_s, rate_hz):
    return np.arange(round(length_s * rate_hz) + 1) / rate_hz


def approach(
    speed=80,
    target=0,
    *,
    ttc=2.5,
    decel=6.0,
    demand=None,
    impact=None,
    acoustic=1.6,
    haptic=None,
    optical=1.0,
    jolt=0.0,
    lateral=0.0,
    across=0.0,
    brake_s=None,
    rate_hz=100,
):
    """Brakes at `brake_s` with `ttc` left; the warnings lead by their arguments.

    `impact` picks the deceleration that hits at that relative speed. `jolt` is shed, in km/h, in
    the 0.75 s before the braking. A target that moves `across` would be hit at `lateral`.
    """
    closing = (speed - jolt - target) / KMH
    if impact is not None:
        decel = (closing**2 - (impact / KMH) ** 2) / (2 * closing * ttc)
    if brake_s is None:
        brake_s = float(np.ceil(max(120 / closing, 4) + 3))
    t = _grid(brake_s + min(closing / max(decel, 1e-9), 2 * ttc + 3) + 1, rate_hz)
    after = np.round(t - brake_s, 6)
    own = speed - jolt * np.clip(after / 0.75 + 1, 0, 1) - decel * KMH * np.maximum(after, 0)
    own = np.maximum(own, target)
    closed = _travel_m(t, own - target)
    columns = {
        "time_s": t,
        "speed_kmh": own,
        "decel_mps2": decel * ((after >= 0) & (own > target)),
        "range_m": ttc * closing + np.interp(brake_s, t, closed) - closed,
        "range_rate_mps": (target - own) / KMH,
        "lateral_m": lateral + across / KMH * (after - ttc),
        "brake_demand_mps2": (after >= 0) * (demand if demand is not None else max(decel, 6.0)),
    }
    for mode, lead in (("acoustic", acoustic), ("haptic", haptic), ("optical", optical)):
        columns[f"warning_{mode}"] = after >= (np.inf if lead is None else -lead)
    return from_columns("approach", columns)


def car_approach(speed=40, target=0, **others):
    """As `approach`, with the later and harder braking of a car, at 8 s."""
    return approach(speed, target, **{"ttc": 1.2, "decel": 8.0, "brake_s": 8.0} | others)


def braking_lead(speed=50, lead=None, *, gap=12.0, lead_decel=4.0, decel=8.0, delay=0.8):
    """The lead brakes at 3 s, and the own vehicle `delay` later."""
    t = _grid(17, 100)
    own = np.maximum(speed - decel * KMH * np.maximum(t - 3 - delay, 0), 0)
    ahead = np.maximum((lead or speed) - lead_decel * KMH * np.maximum(t - 3, 0), 0)
    opened = _travel_m(t, ahead - own)
    braking = t >= 3 + delay
    columns = {
        "time_s": t,
        "speed_kmh": own,
        "decel_mps2": decel * (braking & (own > 0)),
        "range_m": gap + opened - opened[300],
        "range_rate_mps": (ahead - own) / KMH,
        "lateral_m": 0,
        "brake_demand_mps2": decel * braking,
        "warning_acoustic": t >= 3.5,
    }
    return from_columns("braking lead", columns)


def passing(speed=50, *, gap=4.5, start_m=80.0, beyond_m=5.0, off_centre=0.0, stagger=0.0):
    """Between two parked cars, with no reaction."""
    t = np.linspace(0, (start_m + beyond_m) * KMH / speed, 601)
    columns = {"time_s": t, "speed_kmh": speed, "brake_demand_mps2": 0, "warning_acoustic": 0}
    for slot, side in ((1, 1), (2, -1)):
        columns |= {
            f"obj{slot}_range_m": start_m + (side > 0) * stagger - speed / KMH * t,
            f"obj{slot}_range_rate_mps": -speed / KMH,
            f"obj{slot}_lateral_m": side * (gap + 1.712) / 2 + off_centre,
        }
    return from_columns("passing", columns)


def _stop(name, t, force, decel, speed, **more):
    """Has `speed` at 1 s, which is t0, and ends at standstill."""
    lost = np.concatenate(([0], np.cumsum(np.diff(t) * decel[1:] * KMH)))
    kmh = speed + np.interp(1.0, t, lost) - lost
    columns = {"time_s": t, "speed_kmh": kmh, "decel_mps2": decel, "pedal_force_n": force}
    columns |= {"pedal_travel_mm": force / 4, **more}
    run = from_columns(name, columns | {"brake_temp_c": 80})
    return run.between(0, t[kmh > 0][-1])


def slow_stop(name="stop", *, full_s=2.0, knee_n=200.0, speed=100, rate_hz=500, stall_s=0.0):
    """The deceleration rises evenly to 10 m/s2 at `full_s` after t0, where the force is `knee_n`.

    Up to 80 N it is a twentieth of the force, and the pressure is 1000 kPa for each m/s2.
    With `stall_s` the rise first waits that long, and then catches up.
    """
    t = _grid(7, rate_hz)
    knots = [0.6, 1, 1 + stall_s, 1 + full_s, 2 + full_s]
    asked = np.interp(t, knots, [0, 1, 1, 10, 13])
    force = np.interp(asked, [0, 4, 10, 13], [0, 80, knee_n, 1.5 * knee_n - 40]) + 1e-6 * t
    decel = np.minimum(asked, 10)
    return _stop(
        name, t, force, decel, speed, brake_pressure_kpa=1000 * decel, abs_active=asked >= 10
    )


def slow_stops(last=None, **all_five):
    """Five stops, of which the `last` may be given."""
    stops = [slow_stop(f"stop-{number}", **all_five) for number in range(1, 6)]
    return stops if last is None else [*stops[:4], last]


def fast_stop(*, force=120.0, decel=9.5, speed=100, rate_hz=500):
    """A stab that has settled at `force` and `decel` by t0 + 0.7 s."""
    t = _grid(7, rate_hz)
    forces = np.interp(t, [0.99, 1, 1.1, 1.6, 1.7], [0, 20, 250, 250, force])
    return _stop("stab", t, forces, np.interp(t, [1, 1.2, 1.6, 1.7], [0, 11, 11, decel]), speed)


def flags(length_s, speed=0.0, rate_hz=20, **spans):
    """Each column is set during its (start, end) pairs. `speed` may be (time, km/h) pairs."""
    t = _grid(length_s, rate_hz)
    columns = {
        name: sum(((t >= start - 1e-9) & (t < end - 1e-9) for start, end in pairs), 0 * t) > 0
        for name, pairs in spans.items()
    }
    kmh = speed if np.isscalar(speed) else np.interp(t, *zip(*speed, strict=True))
    return from_columns("flags", {"time_s": t, "speed_kmh": kmh, **columns})
