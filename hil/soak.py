"""The soak: one ECU, never restarted, is driven in closed loop from one trip to the next.

The trips follow from their numbers alone, so the emulator drives the first of those that
`firmware` drives, and must give the same outputs. docs/dossier.md says what is checked.
"""

import argparse
import gc
import sys
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count
from random import Random

import numpy as np

from brakeguard.core.binding import Records
from brakeguard.model.vehicle import Vehicle, load_vehicle
from brakeguard.simulation import supervision
from brakeguard.simulation.loop import drive
from brakeguard.simulation.scenario import Actor, Driver, Scenario, actor, knots, path_from
from brakeguard.spec.wiring import CLOCK_MASK
from brakeguard.targets.hil import HilTarget, open_hil

HOUR_S = 3600
# Caches fill during the first hour. A leak of one block a trip passes this within the next few.
SPARE_BLOCKS = 200

_LANE_M = 3.5
_PACE_KMH_PER_S = 6.0
_STANDING_S = 6.0

Speeds = list[tuple[float, float]]


class SoakError(Exception):
    """What went wrong, and on which trip."""


@dataclass(frozen=True)
class Trip:
    """From standstill to standstill. It has these kinds of event, and no other."""

    scenario: Scenario
    events: frozenset[str] = frozenset()


def in_traffic(dice: Random) -> Trip:
    """Behind a car, with others oncoming and parked."""
    speeds = _speeds(dice, 130)
    lead = actor("vehicle", path_from(dice.uniform(25, 60), dice.uniform(-0.5, 0.5), speeds))
    length_m = float(path_from(0, 0, speeds)["x_m"][-1])
    oncoming = [
        actor("vehicle", path_from(dice.uniform(0, 2 * length_m), _LANE_M, 70, 180), number)
        for number in (2, 3, 4)
    ]
    return Trip(_scenario(Driver(speeds), lead, *oncoming, *_roadside(dice, speeds)))


def through_bends(dice: Random) -> Trip:
    speeds = _speeds(dice, 70)
    times_s = range(0, int(speeds[-1][0]), 6)
    curvature = [(time_s, dice.uniform(-1, 1) / 150) for time_s in times_s]
    indicator = [(time_s, dice.random() < 0.2) for time_s in times_s]
    return Trip(_scenario(Driver(speeds, curvature, indicator=indicator)))


def with_a_stab(dice: Random) -> Trip:
    speeds = _speeds(dice, 130)
    stab_s, stopped_s = speeds[-2][0], speeds[-1][0]
    pedal = [(stab_s, 0), (stab_s + 0.08, 200), (stopped_s, 130), (stopped_s + 1, 0)]
    scenario = _scenario(Driver(speeds, pedal_force_n=pedal), *_roadside(dice, speeds))
    return Trip(scenario, frozenset({"brake_assist"}))


def up_to_an_obstacle(dice: Random) -> Trip:
    """The driver would not begin to slow before hitting it."""
    speeds = _speeds(dice, 60)
    path = path_from(float(path_from(0, 0, speeds)["x_m"][-2]), 0)
    obstacle = actor(dice.choice(("vehicle", "pedestrian", "bicycle")), path)
    return Trip(_scenario(Driver(speeds), obstacle), frozenset({"warning", "emergency_braking"}))


def parked(dice: Random) -> Trip:
    """Some presses of the off button, then an ignition cycle."""
    return Trip(supervision.deactivation([dice.randint(1, 2)]))


KINDS: Sequence[Callable[[Random], Trip]] = (
    with_a_stab,
    up_to_an_obstacle,
    parked,
    in_traffic,
    through_bends,
)


def _speeds(dice: Random, top_kmh: float) -> Speeds:
    speeds: Speeds = [(1.0, 0.0)]
    for speed_kmh in (*(dice.uniform(30, top_kmh) for _ in range(dice.randint(1, 4))), 0.0):
        time_s, last_kmh = speeds[-1]
        speeds.append((time_s + 1 + abs(speed_kmh - last_kmh) / _PACE_KMH_PER_S, speed_kmh))
        if speed_kmh:
            speeds.append((speeds[-1][0] + dice.uniform(6, 30), speed_kmh))
    return speeds


def _roadside(dice: Random, speeds: Speeds) -> Iterator[Actor]:
    length_m = float(path_from(0, 0, speeds)["x_m"][-1])
    for number, kind in enumerate(("vehicle", "vehicle", "pedestrian", "bicycle"), 5):
        yield actor(kind, path_from(dice.uniform(0, length_m), -_LANE_M), number)


def _scenario(driver: Driver, *actors: Actor) -> Scenario:
    return Scenario(driver, knots(driver.speed_kmh)[-1, 0] + _STANDING_S, actors=actors)


class Unbroken:
    """A Target for which a new run goes on where the last one ended."""

    def __init__(self, target: HilTarget, vehicle: Vehicle) -> None:
        target.start(vehicle, open_loop=False)
        self.name, self.core = target.name, target.core
        self.ticks = self._first_tick = 0
        self.target = target

    def start(self, vehicle: Vehicle, *, open_loop: bool) -> tuple[str, ...]:
        self._first_tick = self.ticks
        return ()

    def run(self, samples: Records, end_tick: int, fault: str = "") -> Records:
        samples["tick"] += self._first_tick
        self.ticks = self._first_tick + end_tick
        changes = self.target.run(samples, self.ticks, fault)
        if len(changes):
            changes["tick"] -= self._first_tick
        return changes


def drive_trip(number: int, vehicle: Vehicle, ecu: Unbroken) -> tuple[str, Counter[str]]:
    """The digest of the trip's outputs, and a count of what it held, once all is found right."""
    dice = Random(number)
    kind = KINDS[number] if number < len(KINDS) else dice.choice(KINDS)
    trip = kind(dice)
    run, trace = drive(replace(trip.scenario, row_ms=100), vehicle, ecu, seed=number)
    held: Counter[str] = Counter(event.kind for event in trace.events())
    figures, stored = ecu.target.figures, ecu.target.device.fault_memory().counts
    if held.keys() != trip.events or stored or figures.overruns or figures.resets:
        raise SoakError(
            f"{ecu.name}, trip {number} ({kind.__name__}): events {sorted(held)} where "
            f"{sorted(trip.events)} belong; faults {sorted(stored)}; "
            f"{figures.overruns} overruns; {figures.resets} resets"
        )
    cycles = np.count_nonzero(np.diff(run.channel("ignition").values) > 0)
    return trace.digest(), held + Counter({"trip": 1, "ignition_cycle": int(cycles)})


def soak(name: str, hours: float, digests: Sequence[str] = ()) -> list[str]:
    """Holds the first trips against `digests`. With none given, it returns those of its trips."""
    vehicle = load_vehicle()
    own: list[str] = []
    totals: Counter[str] = Counter()
    driven_s, settled = 0.0, sys.maxsize
    with open_hil(name) as target:
        ecu = Unbroken(target, vehicle)
        for number in count():
            digest, held = drive_trip(number, vehicle, ecu)
            if not digests:
                own.append(digest)
            elif number < len(digests) and digest != digests[number]:
                raise SoakError(f"{name}, trip {number}: the outputs differ between the targets")
            totals += held
            hour = driven_s // HOUR_S
            driven_s = ecu.ticks * vehicle.tick_ms / 1000
            if driven_s // HOUR_S > hour or driven_s >= hours * HOUR_S:
                blocks = _blocks() - len(own)
                print(f"{name}: {_covered(target, driven_s, totals)}; {blocks} blocks", flush=True)
                settled = min(settled, blocks)
                if blocks > settled + SPARE_BLOCKS:
                    raise SoakError(f"{name}: memory has grown by {blocks - settled} blocks")
            if driven_s >= hours * HOUR_S:
                break
    return own


def _blocks() -> int:
    """The live blocks of this process, without the names that CPython's method cache gathers."""
    sys._clear_type_cache()
    gc.collect()
    return sys.getallocatedblocks()


def _covered(target: HilTarget, driven_s: float, totals: Counter[str]) -> str:
    wraps = int(target.clock_us + driven_s * 1e6) // (CLOCK_MASK + 1)
    counts = {**dict(sorted(totals.items())), "clock_wrap": wraps}
    listed = ", ".join(f"{number} {kind.replace('_', ' ')}s" for kind, number in counts.items())
    return f"{driven_s / HOUR_S:.2f} h, {listed}"


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=24, help="on firmware (default: 24)")
    parser.add_argument("--emulator-hours", type=float, default=1, help="0 for none (default: 1)")
    args = parser.parse_args(argv)
    try:
        digests = soak("emulator", args.emulator_hours) if args.emulator_hours else []
        soak("firmware", args.hours, digests)
    except SoakError as error:
        print("FAIL", error)
        return 1
    print("PASS")
    return 0


if __name__ == "__main__":
    sys.exit(main())
