"""The drives in which a fault strikes. They are timed by rehearsing them with the healthy core.

Each reaches a phase, and the fault strikes. Once it should have been detected comes a challenge
that calls for both functions: an obstacle appears close ahead, and the driver stabs the pedal.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from brakeguard.model.outlines import OUTLINES
from brakeguard.model.result import EventKind
from brakeguard.model.run import Run
from brakeguard.model.trace import Trace
from brakeguard.model.vehicle import Vehicle
from brakeguard.simulation import stops
from brakeguard.simulation.loop import drive, exchange_ms
from brakeguard.simulation.scenario import Actor, Driver, Scenario, actor, integral, path_from
from brakeguard.spec.faults import AEBS, BAS, fitted
from brakeguard.targets.core import CoreTarget

# Each phase, with the function that it needs and the event that marks it.
PHASES: dict[str, tuple[str, EventKind] | None] = {
    "cruising": None,
    "warning": (AEBS, "warning"),
    "emergency_braking": (AEBS, "emergency_braking"),
    "assisted_braking": (BAS, "brake_assist"),
}
ANSWERS: dict[str, EventKind] = {AEBS: "emergency_braking", BAS: "brake_assist"}

_SPEED_KMH = 100.0
_SPEED_MPS = _SPEED_KMH / 3.6
_FOLLOWING_S = 1.5
_SURVEY_S = 7.0
_RUN_UP_S = 0.2
_INTO_PHASE_MS = 50
# No phase lasts long. A fault that takes longer than this to detect begins before its phase.
_LONGEST_WAIT_MS = 650
_CHALLENGE_TTC_S = 0.7
_REHEARSAL_S = 1.5
_AFTERMATH_MS = 200


@dataclass(frozen=True)
class Situation:
    """The vehicle is in `phase` at `phase_ms`, and the fault begins then or before, at `cause_ms`.

    `healthy` is what the core puts out with no fault, and `unaided` the drive with no ECU at all.
    """

    phase: str
    scenario: Scenario
    phase_ms: int
    cause_ms: int
    challenge_ms: int
    healthy: Trace
    unaided: Run


def phases_of(vehicle: Vehicle) -> list[str]:
    return [phase for phase, needs in PHASES.items() if not needs or needs[0] in fitted(vehicle)]


def situation(
    vehicle: Vehicle, phase: str, allowed_ms: int, seed: int, *, latent_ms: int = 0
) -> Situation:
    """The ECU may take `allowed_ms` to react, and `latent_ms` for a fault that needs a demand."""

    def rehearse(scenario: Scenario, fitted_out: Vehicle = vehicle) -> tuple[Run, Trace]:
        return drive(scenario, fitted_out, CoreTarget(), seed)

    early_ms = max(allowed_ms - _LONGEST_WAIT_MS, 0)
    start_s = _RUN_UP_S + early_ms / 1000
    approach = _approach(vehicle, phase, start_s)
    run, trace = rehearse(approach)
    marker = PHASES[phase]
    began_s = _start_s(trace, [marker[1]] if marker else [], start_s)
    phase_ms = _on_exchange(vehicle, began_s * 1000 + _INTO_PHASE_MS)
    cause_ms = _on_exchange(vehicle, phase_ms - early_ms)
    challenge_ms = cause_ms + allowed_ms

    scenario = _challenged(approach, run, vehicle, challenge_ms / 1000)
    answered_s = _start_s(rehearse(scenario)[1], ANSWERS.values(), challenge_ms / 1000)
    reacted_ms = answered_s * 1000 + latent_ms if latent_ms else challenge_ms
    end_ms = max(answered_s * 1000, reacted_ms + _longest_ramp_ms(vehicle)) + _AFTERMATH_MS
    scenario = replace(scenario, duration_s=end_ms / 1000)
    unaided = rehearse(scenario, replace(vehicle, bas_category="none", aebs="off"))[0]
    return Situation(
        phase, scenario, phase_ms, cause_ms, challenge_ms, rehearse(scenario)[1], unaided
    )


def _approach(vehicle: Vehicle, phase: str, start_s: float) -> Scenario:
    """A drive that enters `phase` at about `start_s`."""
    driver = Driver(_SPEED_KMH)
    ahead = actor("vehicle", path_from(_FOLLOWING_S * _SPEED_MPS, 0, _SPEED_KMH))
    marker = PHASES[phase]
    if marker and marker[0] == BAS:
        driver = _stabbing(driver, vehicle, start_s)
    elif marker:
        survey = Scenario(driver, _SURVEY_S, actors=(_obstacle(_SURVEY_S * _SPEED_MPS, 1),))
        takes_s = _start_s(drive(survey, vehicle, CoreTarget())[1], [marker[1]], 0.0)
        ahead = _obstacle((start_s + _SURVEY_S - takes_s) * _SPEED_MPS, 1)
    return Scenario(driver, start_s + _REHEARSAL_S, actors=(ahead,))


def _challenged(approach: Scenario, run: Run, vehicle: Vehicle, time_s: float) -> Scenario:
    speed_mps = run.channel("speed_kmh").values / 3.6
    ahead_m = integral(run.time_s, speed_mps) + _CHALLENGE_TTC_S * speed_mps
    obstacle = _obstacle(float(np.interp(time_s, run.time_s, ahead_m)), 2)
    path = np.repeat(obstacle.path, 2)
    path["x_m"][0], path["time_s"][1] = math.nan, time_s
    driver = approach.driver
    return Scenario(
        driver if driver.pedal_force_n else _stabbing(driver, vehicle, time_s),
        time_s + _REHEARSAL_S,
        actors=(*approach.actors, replace(obstacle, path=path)),
    )


def _stabbing(driver: Driver, vehicle: Vehicle, time_s: float) -> Driver:
    force_n = max(stops.STAB_MM / vehicle.model["pedal_mm_per_n"], 1.5 * vehicle.f_t_n)
    return replace(driver, pedal_force_n=[(time_s, 0), (time_s + stops.STAB_S, force_n)])


def _obstacle(range_m: float, number: int) -> Actor:
    return actor("vehicle", path_from(range_m + OUTLINES["vehicle"].length_m / 2, 0), number)


def _start_s(trace: Trace, kinds: Iterable[EventKind], least_s: float) -> float:
    """When the last of `kinds` first began, or `least_s` if that is later."""
    starts = {event.kind: event.start_s for event in reversed(trace.events())}
    return max([least_s, *(starts[kind] for kind in kinds if kind in starts)])


def _on_exchange(vehicle: Vehicle, time_ms: float) -> int:
    return math.ceil(time_ms / exchange_ms(vehicle)) * exchange_ms(vehicle)


def _longest_ramp_ms(vehicle: Vehicle) -> float:
    cal = vehicle.calibration
    demand_ms = cal["brake_demand_mmps2"] / cal["release_mmps2_per_ms"]
    return max(demand_ms, cal["bas_boost_kpa"] / cal["bas_fall_kpa_per_ms"])
