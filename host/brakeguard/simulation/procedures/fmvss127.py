"""The setups of FMVSS 127. Its driver releases the accelerator once the system reacts."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from brakeguard.core.binding import lib
from brakeguard.model.outlines import OUTLINES
from brakeguard.model.vehicle import Vehicle
from brakeguard.rules.limit import Limit
from brakeguard.rules.limits import fmvss127, r152
from brakeguard.simulation import encounters, supervision
from brakeguard.simulation.model import model_for
from brakeguard.simulation.procedures.setups import Figure, Procedure, Setup, about, each_speed
from brakeguard.simulation.scenario import CRUISING_PCT, Driver, Scenario

Build = Callable[..., Scenario]

_RELEASE_S = 0.3
# S10.5 (b) allows the robot 0.25 s. At this rate a car's pedal moves at about S10.3's 254 mm/s.
_PEDAL_N_PER_S = 1000.0
_OFFSET = about(0, fmvss127.OFFSET.most)


def _responding(driver: Driver, reaction_s: float | None = None) -> Driver:
    """Releases the accelerator, and with `reaction_s` brakes that long after the warning."""
    driver = replace(driver, release_s=_RELEASE_S)
    if reaction_s is None:
        return driver
    return replace(driver, reaction_s=reaction_s, reaction_mps2=fmvss127.MANUAL_DECEL_MPS2)


def _answer(driver: Driver, with_pedal: bool) -> Driver:
    return _responding(driver, fmvss127.MANUAL_DELAY.nominal if with_pedal else None)


def _driven(build: Build, reaction_s: float | None = None, **figures: float) -> Scenario:
    scenario = build(**figures)
    return replace(scenario, driver=_responding(scenario.driver, reaction_s))


def _speeds(span: tuple[int, int]) -> Iterator[Figure]:
    for speed in (*range(span[0], span[1], 10), span[1]):
        yield replace(about(speed, fmvss127.SPEED_TOLERANCE_KMH), anywhere=span)


def _variants() -> Iterator[tuple[str, dict[str, Figure]]]:
    """Without and with manual braking. The pedal reaches its onset some 0.02 s after it moves."""
    delay = fmvss127.MANUAL_DELAY
    yield "", {}
    yield "driver-", {"reaction_s": Figure(delay.nominal, delay.least, delay.most - 0.03)}


def _lead(_vehicle: Vehicle, _edition: str, *, moving: bool) -> Iterator[Setup]:
    build = partial(_driven, partial(encounters.lead, start_ttc_s=fmvss127.START_TTC_S))
    target = about(fmvss127.SLOWER_LEAD_KMH, fmvss127.SPEED_TOLERANCE_KMH) if moving else about(0)
    alone = fmvss127.LEAD_SLOWER_KMH if moving else fmvss127.LEAD_STOPPED_KMH
    for label, manual in _variants():
        speeds = _speeds(fmvss127.MANUAL_BRAKING_KMH if manual else alone)
        yield from each_speed(speeds, build, label, target_kmh=target, offset_m=_OFFSET, **manual)


def _ends(limit: Limit) -> Iterator[Figure]:
    span = limit.least, limit.most
    return (Figure(end, end, end, span) for end in span)


def _lead_braking(_vehicle: Vehicle, _edition: str) -> Iterator[Setup]:
    build = partial(_driven, partial(encounters.braking_lead, following_s=fmvss127.FOLLOWING.least))
    for label, manual in _variants():
        for gap in _ends(fmvss127.HEADWAY):
            for decel in _ends(fmvss127.LEAD_DECEL):
                yield from each_speed(
                    (about(kmh, fmvss127.SPEED_TOLERANCE_KMH) for kmh in fmvss127.LEAD_BRAKING_KMH),
                    build,
                    f"{label}{gap.nominal:g}m-{decel.nominal / fmvss127.G_MPS2:.1f}g-",
                    gap_m=gap,
                    decel_mps2=decel,
                    offset_m=_OFFSET,
                    **manual,
                )


def _walking(speed_kmh: float, target_kmh: float, offset_m: float) -> Scenario:
    """S8.5.2 (e): the mannequin stands until the headway is L0."""
    standing = encounters.lead(speed_kmh, 0, offset_m, kind="pedestrian")
    range_m = float(standing.actors[0].path["x_m"][0]) - OUTLINES["pedestrian"].length_m / 2
    l0_m = fmvss127.PEDESTRIAN_START_TTC_S * (speed_kmh - target_kmh) / 3.6
    off_s = (range_m - l0_m) / (speed_kmh / 3.6)
    speeds = [(off_s, 0.0), (off_s + encounters.SETTING_OFF_S, target_kmh)]
    walker = encounters.ahead("pedestrian", range_m, offset_m, speeds)
    return replace(standing, actors=(walker,), duration_s=off_s + 3)


def _pedestrian(vehicle: Vehicle, _edition: str) -> Iterator[Setup]:
    crossing = partial(encounters.crossing, "pedestrian")
    builds: dict[str, tuple[str, Build]] = {
        "from the right": ("right-{}-", crossing),
        "from the left": ("left-{}-", crossing),
        "obstructed child": ("child-", partial(encounters.hidden_child, vehicle.width_m)),
        "standing": ("standing-", partial(encounters.lead, kind="pedestrian")),
        "walking ahead": ("ahead-", _walking),
    }
    tolerance_kmh = fmvss127.PEDESTRIAN_TOLERANCE_KMH
    for name, (label, encounter) in builds.items():
        listed = fmvss127.PEDESTRIANS[name]
        build = (
            partial(encounters.setting_off, encounter, listed.from_m)
            if listed.across_kmh
            else encounter
        )
        for overlap in listed.overlaps_pct:
            figures = {"offset_m": about(listed.lateral_m(overlap, vehicle.width_m), 0.1)}
            if listed.across_kmh:
                figures["across_kmh"] = about(listed.across_kmh, tolerance_kmh)
            elif listed.ahead_kmh:
                figures["target_kmh"] = about(listed.ahead_kmh, tolerance_kmh)
            speeds = _speeds(listed.own_kmh)
            yield from each_speed(speeds, partial(_driven, build), label.format(overlap), **figures)


def _passing(force_n: float, speed_kmh: float, offset_m: float) -> Scenario:
    """S9.3. With `force_n`, the accelerator is released at L2.1 and the pedal applied at L1.1."""
    listed_mps = fmvss127.PASSING_KMH / 3.6
    gap_m, l0_m = fmvss127.PARKED_GAP.nominal, fmvss127.START_TTC_S * listed_mps
    scenario = encounters.parked_cars(gap_m, l0_m, speed_kmh, offset_m)
    cars_m = float(scenario.actors[0].path["x_m"][0]) - OUTLINES["vehicle"].length_m / 2
    release_s, pedal_s = (
        (cars_m - ttc_s * listed_mps) / (speed_kmh / 3.6)
        for ttc_s in (fmvss127.RELEASE_TTC_S, fmvss127.PEDAL_TTC.nominal)
    )
    driver = _responding(scenario.driver)
    if force_n:
        driver = replace(
            driver,
            accelerator_pct=[(release_s, CRUISING_PCT), (release_s + _RELEASE_S, 0)],
            pedal_force_n=[(pedal_s, 0), (pedal_s + force_n / _PEDAL_N_PER_S, force_n)],
        )
    return replace(scenario, driver=driver, duration_s=pedal_s + 2, overtime_s=0)


def _over_the_plate(force_n: float, speed_kmh: float) -> Scenario:
    """S9.2. The simulated radar reports nothing that can be driven over."""
    return replace(_passing(force_n, speed_kmh, 0.0), actors=())


def _manual_force_n(vehicle: Vehicle) -> float:
    """S10.5: the force that gives 0.4 g, with what brake assist of category A adds to it."""
    model = model_for(vehicle)
    pressure_kpa = lib.sim_pressure_for(model, fmvss127.MANUAL_DECEL_MPS2, 0.0)
    unassisted_n = lib.sim_pedal_force(model, pressure_kpa)
    assist = model.assist_kpa_per_n / (model.assist_kpa_per_n + model.booster_kpa_per_n)
    return float(unassisted_n - assist * max(unassisted_n - model.assist_from_n, 0.0))


def _false_activation(vehicle: Vehicle, _edition: str, *, plate: bool) -> Iterator[Setup]:
    figures = {"speed_kmh": about(fmvss127.PASSING_KMH, fmvss127.SPEED_TOLERANCE_KMH)}
    figures |= {} if plate else {"offset_m": _OFFSET}
    for label, force_n in (("", 0.0), ("driver", _manual_force_n(vehicle))):
        yield Setup(label, partial(_over_the_plate if plate else _passing, force_n), figures)


def _failure(_vehicle: Vehicle, _edition: str) -> Iterator[Setup]:
    for fault in ("radar_silent", "radar_blind"):
        build = partial(supervision.failure, fault, r152.FAILURE_LAMP_DELAY_S)
        yield Setup(fault.replace("_", "-"), build, {"speed_kmh": about(22, 4)})


PROCEDURES = {
    "fmvss127-lead-stopped": Procedure(partial(_lead, moving=False), answer=_answer),
    "fmvss127-lead-slower": Procedure(partial(_lead, moving=True), answer=_answer),
    "fmvss127-lead-braking": Procedure(_lead_braking, answer=_answer),
    "fmvss127-pedestrian": Procedure(_pedestrian, answer=_answer),
    "fmvss127-trench-plate": Procedure(partial(_false_activation, plate=True)),
    "fmvss127-false-activation": Procedure(partial(_false_activation, plate=False)),
    "fmvss127-failure": Procedure(_failure, needs_firmware=True),
}
