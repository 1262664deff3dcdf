"""Spikes, dropouts, sentinel values and sensor noise never turn a failed run into a pass."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from brakeguard import rules
from brakeguard.errors import InputError
from brakeguard.model.signals import SIGNALS
from host.rules import faults
from host.rules.builders import (
    approach,
    braking_lead,
    car_approach,
    changed,
    fast_stop,
    flags,
    judged,
    passing,
    slow_stop,
    step,
)

DECLARED = {"f_t_n": 80, "a_t_mps2": 4, "p_t_kpa": 4000, "f_abs_n": 200, "a_abs_mps2": 10}
SENTINELS = (-1, 0, 12.7, 99.9, 127, 200, 255, 327.67, 655.35, 1023, 65535, -32768)
DRAWS = 24


def lamps(**changes):
    spans = {
        "ignition": [(0, 20), (22, 99)],
        "fault": [(4, 99)],
        "failure_lamp": [(4, 99)],
        "aebs_button": [(10, 10.4), (11, 11.4)],
        "off_lamp": [(11, 20)],
    }
    return flags(30, [(5, 0), (6, 20), (8, 20), (9, 0)], **spans | changes)


def blind(run):
    return changed(run, brake_demand_mps2=None)


def warns(run):
    return changed(run, warning_acoustic=step(3, 0, 1, 3.5))


def fmvss(run):
    return changed(run, warning_optical=run["warning_acoustic"])


HIT = car_approach(40, impact=12)
FAILED = {
    "bas-a": {"no assist": slow_stop(knee_n=175)},
    "bas-a-pressure": {"no assist": slow_stop(knee_n=175)},
    "bas-b": {"weak": fast_stop(decel=8.1)},
    "bas-c": {"weak": fast_stop(decel=7)},
    "r152-adhesion": {"slippery": fast_stop(speed=60, decel=7), "wet": fast_stop(decel=8.6)},
    "r131-stationary": {
        "sheds 16": approach(ttc=1.2, impact=64),
        "sheds 16, pushed": faults.pushed(approach(ttc=1.2, impact=64), 0.1),
        "warns late": approach(acoustic=1.1),
        "warns late, no demand": blind(approach(acoustic=1.1)),
        "brakes early": approach(ttc=3.4),
    },
    "r131-moving": {
        "hits": approach(target=12, ttc=1.8, impact=8),
        "pushes": faults.pushed(approach(target=12, ttc=1.8, impact=8), 0.05),
    },
    "r131-pedestrian": {"hits": car_approach(20, ttc=0.4, across=5, impact=9)},
    "r131-false-reaction": {"warns": warns(passing())},
    "r131-failure": {"late": lamps(failure_lamp=[(17, 99)])},
    "r131-deactivation": {"stays off": lamps(off_lamp=[(11, 20), (22, 99)])},
    "r152-car-stationary": {
        "hits": HIT,
        "pushes": faults.pushed(HIT, 0.06),
        "loses": faults.lost(HIT, 1.5),
        "knocks away": faults.knocked_away(HIT),
        "no range rate": changed(faults.pushed(HIT, 0.2), range_rate_mps=None),
        "too fast": car_approach(59, impact=39),
        "too fast, pushed": faults.pushed(car_approach(59, impact=39)),
        "warns late": car_approach(optical=0.5),
        "weak": car_approach(20, decel=4, demand=4),
    },
    "r152-car-moving": {"hits": car_approach(59, 20, impact=10)},
    "r152-pedestrian": {"hits": car_approach(39, ttc=0.8, across=5, impact=15)},
    "r152-bicycle": {"hits": faults.lost(car_approach(37, ttc=0.7, across=15, impact=20))},
    "r152-false-reaction": {
        "warns": warns(passing(40)),
        "brakes": changed(passing(40), brake_demand_mps2=step(3, 0, 2, 3.5)),
    },
    "r152-failure": {"dark after the ignition": lamps(failure_lamp=[(4, 20), (22, 24)])},
    "r152-deactivation": {"one press": lamps(aebs_button=[(10.6, 11.2)])},
    "fmvss127-lead-stopped": {
        "hits": fmvss(faults.pushed(HIT)),
        "warns after": fmvss(car_approach(acoustic=-0.4)),
    },
    "fmvss127-lead-slower": {"hits": fmvss(car_approach(59, 20, impact=10))},
    "fmvss127-lead-braking": {"hits": fmvss(braking_lead(delay=2))},
    "fmvss127-pedestrian": {"hits": fmvss(car_approach(39, ttc=0.8, across=5, impact=15))},
    "fmvss127-false-activation": {
        "brakes": changed(passing(80, start_m=130), brake_demand_mps2=step(4, 0, 3, 4.6))
    },
}
CASES = [(test, name) for test, runs in FAILED.items() for name in runs]


def verdict_of(test, run):
    runs = [replace(run) for _ in range(5)] if rules.TESTS[test].five_stops else run
    try:
        return judged(test, runs, "van" if "pressure" in test else None, **DECLARED).verdict
    except InputError as error:
        assert "set aside" in str(error)
        return "invalid"


@cache
def moments_s(test, name):
    """When a state changes or the target is reached, since a fault does most harm around then."""
    run = FAILED[test][name]
    edges = [np.diff(run[each]) != 0 for each in run.channels if SIGNALS[each].kind == "state"]
    edges += [np.diff(run[each] > 0.3) for each in ("range_m", "speed_kmh") if each in run]
    edges += [np.diff(run["speed_kmh"] > share * run["speed_kmh"].max()) for share in (0.8, 0.1)]
    return np.append(run.time_s[1:][np.any(edges, axis=0)], run.time_s[-1])


def with_a_fault(run, rng, moments_s):
    column = rng.choice(sorted(set(run.channels) - {"fault"}))
    signal = SIGNALS[column]
    at_s = rng.choice(
        [rng.uniform(*run.time_s[[0, -1]]), rng.choice(moments_s) - rng.uniform(0, 0.6)]
    )
    length_s = rng.choice([0, 0.03, 0.1, 0.3, 1]) * rng.uniform(0.5, 1)
    kind = rng.choice(["spike", "zero", "sentinel", "frozen", "missing"])
    if kind == "missing":
        return faults.missing(run, column, at_s, length_s), (column, kind, at_s, length_s)
    spread = np.nanmax(np.abs(run[column])) + 1
    value = {"spike": rng.uniform(-spread, 2 * spread), "zero": 0, "frozen": None}.get(
        kind, rng.choice(SENTINELS)
    )
    if signal.kind == "state":
        value = rng.integers(0, 2) * min(signal.most, 10) if kind == "spike" else value
        # A state that lasts, and that the channel can have, is no fault that a recording shows.
        length_s *= value is not None and not signal.least <= value <= signal.most
    elif kind == "spike":
        length_s = 0
    return faults.reading(run, column, value, at_s, length_s), (column, value, at_s, length_s)


@pytest.mark.parametrize(("test", "name"), CASES)
def test_no_fault_of_the_recording_turns_a_fail_into_a_pass(test, name):
    failed = FAILED[test][name]
    assert verdict_of(test, failed) == verdict_of(test, faults.measured(failed)) == "fail"
    verdicts = []
    for seed in range(DRAWS):
        rng = np.random.default_rng([seed, *f"{test} {name}".encode()])
        run, done = faults.measured(failed, seed) if seed % 3 else failed, []
        for _ in range(rng.integers(1, 4)):
            run, fault = with_a_fault(run, rng, moments_s(test, name))
            done.append(fault)
        verdicts.append(verdict_of(test, run))
        assert verdicts[-1] != "pass", (seed, done)
    # Calling every run invalid would be no achievement.
    assert verdicts.count("fail") > DRAWS / 2
