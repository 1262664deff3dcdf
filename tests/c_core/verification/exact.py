"""The core's time to collision and needed deceleration against the same in rational numbers."""

import random
from fractions import Fraction
from typing import NamedTuple

from c_core.units.parts import assign, calibration, conflict, lib, new


class Scene(NamedTuple):
    range_mm: int
    rate_mmps: int
    own_mmps: int
    own_decel_mmps2: int
    lead_decel_mmps2: int
    latency_ms: int
    delay_ms: int
    keep_mm: int


WHOLE = Scene(300_000, 160_000, 112_000, 30_000, 12_000, 300, 1000, 5000)
ROAD = WHOLE._replace(rate_mmps=56_000, own_mmps=56_000, own_decel_mmps2=12_000)

# Beyond these a figure decides nothing: no calibration waits for more.
LONGEST_TTC_MS = 5500
MOST_NEEDED_MMPS2 = 10_000
# As the room to brake in shrinks to nothing, a millimetre changes the need without bound.
LEAST_ROOM_MM = 1000
# The same holds for the time to collision, as the closing speed does.
SLOWEST_MMPS = 1000


def drawn(rng, most):
    """Each value is an end of its range, or uniform in it, or uniform in its logarithm."""

    def value(top):
        return rng.choice([0, top, *[rng.randint(0, top), round(top ** rng.random())] * 3])

    scene = Scene(*map(value, most))
    fastest_lead_mmps = most.own_mmps + most.rate_mmps * (most is WHOLE)
    opening_mmps = min(scene.rate_mmps, fastest_lead_mmps - scene.own_mmps)
    return scene._replace(
        rate_mmps=rng.choice([-scene.rate_mmps, -scene.rate_mmps, opening_mmps]),
        own_decel_mmps2=scene.own_decel_mmps2 * rng.choice([-1, 1, 1]),
        lead_decel_mmps2=scene.lead_decel_mmps2 * rng.choice([-1, 1, 1]),
    )


def by_the_core(scene, cal):
    assign(cal, sensor_latency_ms=scene.latency_ms, brake_delay_ms=scene.delay_ms)
    cal.stop_gap_mm = scene.keep_mm
    aebs, view = new("aebs"), new("object_view")
    assign(aebs.motion, speed_mmps=scene.own_mmps, decel_mmps2=scene.own_decel_mmps2)
    track = new("track", range_mm=scene.range_mm, rate_mmps=scene.rate_mmps)
    track.decel_mmps2 = scene.lead_decel_mmps2
    lib.bg_decide(view, aebs, cal, track, conflict())
    return view.ttc_ms, view.needed_decel_mmps2


def braked(speed, decel, time_s):
    """The distance and the speed after that time."""
    time_s = min(time_s, Fraction(speed) / decel) if decel else time_s
    return speed * time_s - decel * time_s**2 / 2, speed - decel * time_s


def exactly(scene):
    """Either figure is None outside the limits above."""
    latency_s, delay_s = Fraction(scene.latency_ms, 1000), Fraction(scene.delay_ms, 1000)
    gap = scene.range_mm + scene.rate_mmps * latency_s
    rate = scene.rate_mmps + (scene.own_decel_mmps2 - scene.lead_decel_mmps2) * latency_s
    own, lead = max(scene.own_mmps, -rate), max(scene.own_mmps + rate, 0)
    ttc_ms = max(gap, 0) * 1000 / (own - lead) if own - lead >= SLOWEST_MMPS else None

    lead_decel = max(scene.lead_decel_mmps2, 0)
    own_way, own = braked(own, max(scene.own_decel_mmps2, 0), delay_s)
    lead_way, lead = braked(lead, lead_decel, delay_s)
    room = gap + lead_way - own_way - scene.keep_mm
    needed = steady_decel(room, own, lead, lead_decel) if room >= LEAST_ROOM_MM else None
    return (
        ttc_ms if ttc_ms is not None and ttc_ms <= LONGEST_TTC_MS else None,
        needed if needed is not None and needed <= MOST_NEEDED_MMPS2 else None,
    )


def steady_decel(room, own, lead, lead_decel):
    closing = max(own - lead, 0)
    to_match = lead_decel + closing**2 / (2 * room)
    if not lead_decel or 2 * room * lead_decel < lead * closing:
        return to_match
    return own**2 / (2 * room + lead**2 / lead_decel)


def largest_errors(most, scenes):
    """The core's less the exact figure, lowest and highest: in ms, then in mm/s2."""
    rng, cal = random.Random(1), calibration()
    errors = [0], [0]
    for _ in range(scenes):
        scene = drawn(rng, most)
        for found, fixed, exact in zip(
            errors, by_the_core(scene, cal), exactly(scene), strict=True
        ):
            if exact is not None:
                found.append(float(fixed - exact))
    assert min(map(len, errors)) > scenes / 10
    return [(min(found), max(found)) for found in errors]


if __name__ == "__main__":
    for name, limits in (("up to 200 km/h", ROAD), ("the whole range", WHOLE)):
        ttc, needed = largest_errors(limits, 500_000)
        print(f"{name}: time to collision {ttc[0]:+.1f} to {ttc[1]:+.1f} ms,", end=" ")
        print(f"needed deceleration {needed[0] / 1000:+.2f} to {needed[1] / 1000:+.2f} m/s2")
