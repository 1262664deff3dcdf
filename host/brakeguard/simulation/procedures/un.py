"""The setups of the UN regulations: brake assist, R131 and R152."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

from brakeguard.model.vehicle import Vehicle
from brakeguard.rules.campaign import LOADS
from brakeguard.rules.limits import bas, r131, r152
from brakeguard.simulation import encounters, manoeuvres, stops, supervision
from brakeguard.simulation.procedures.setups import (
    Figure,
    Procedure,
    Setup,
    about,
    each_speed,
    within,
)
from brakeguard.simulation.scenario import Scenario


def _rows(listed: Sequence[float]) -> Iterator[Figure]:
    """Test speeds as R152 tolerates them: the lowest +2/-0, and the others +0/-2."""
    span = listed[0], listed[-1]
    yield Figure(listed[0], listed[0], listed[0] + 2, span)
    yield from (Figure(speed, speed - 2, speed, span) for speed in listed[1:])


def _brake_assist(vehicle: Vehicle, _edition: str) -> Iterator[Setup]:
    # Each is inside its limit by what the five stops scatter, and by what happens until t0.
    figures = {
        "speed_kmh": Figure(bas.TEST_SPEED.nominal, 98.6, 101.9),
        "ramp_s": about(bas.FULL_DECEL_TIME.nominal, 0.3),
        "held_share": about(sum(bas.FORCE_CORRIDOR) / 2, 0.095),
    }
    yield Setup("", partial(stops.slow_stop, vehicle), figures)


def _r131_target(vehicle: Vehicle, edition: str, *, moving: bool) -> Iterator[Setup]:
    build = partial(encounters.lead, start_m=r131.START_RANGE_M)
    offset = about(0, (r131.OFFSET_02 if edition == "02" else r131.OFFSET).most)
    if edition == "02":
        target = Figure(20, 18, 20) if moving else about(0)
        top = max(r131.vehicle_table(vehicle))
        relative = [r131.LOWEST_SPEED_KMH, 20, *r131.vehicle_table(vehicle)]
        speeds = [each + target.nominal for each in relative if each + target.nominal <= top]
        yield from each_speed(_rows(speeds), build, target_kmh=target, offset_m=offset)
        return
    # Edition 00 has no row for light vehicles, so they meet the target of 01.
    row = r131.row_for(vehicle, edition) or r131.row_for(vehicle, "01")
    target = within(row.target_speed) if moving and row else about(0)
    figures = {"speed_kmh": within(r131.TEST_SPEED), "target_kmh": target, "offset_m": offset}
    yield Setup("", build, figures)


def _crossing(kind: r152.Target, speeds: Iterator[Figure]) -> Iterator[Setup]:
    walk = r152.CROSSING_SPEED[kind]
    across, aim = Figure(walk.most, walk.least, walk.most), about(0, r152.AIM_M)
    return each_speed(speeds, partial(encounters.crossing, kind), across_kmh=across, offset_m=aim)


def _r131_pedestrian(vehicle: Vehicle, _edition: str) -> Iterator[Setup]:
    return _crossing("pedestrian", _rows(list(r131.pedestrian_table(vehicle))))


def _r131_false_reaction(_vehicle: Vehicle, _edition: str) -> Iterator[Setup]:
    build = partial(encounters.parked_cars, r131.PARKED_GAP_M, r131.PASSING_DISTANCE_M)
    yield Setup("", build, {"speed_kmh": within(r131.PASSING_SPEED), "offset_m": about(0, 0.3)})


def _failure(faults: Sequence[str], lamp_delay_s: float) -> Iterator[Setup]:
    for fault in faults:
        build = partial(supervision.failure, fault, lamp_delay_s)
        yield Setup(fault.replace("_", "-"), build, {"speed_kmh": about(22, 4)})


def _r131_failure(_vehicle: Vehicle, _edition: str) -> Iterator[Setup]:
    return _failure(["radar_silent"], r131.FAILURE_LAMP_DELAY_S)


def _r131_deactivation(vehicle: Vehicle, edition: str) -> Iterator[Setup]:
    attempts = (1, 2) if edition == "02" else (vehicle.off_presses,)
    yield Setup("", partial(supervision.deactivation, attempts), {})


def _r152_adhesion(_vehicle: Vehicle, _edition: str) -> Iterator[Setup]:
    yield Setup("", stops.full_stop, {"speed_kmh": about(60, 2)})


def _r152_speeds(test: str, vehicle: Vehicle) -> Iterator[Figure]:
    lowest, *others = r152.listed_speeds(test, vehicle)
    return _rows([lowest.least, *(listed.most for listed in others)])


def _r152_car(vehicle: Vehicle, _edition: str, *, moving: bool) -> Iterator[Setup]:
    speeds = _r152_speeds("r152-car-moving" if moving else "r152-car-stationary", vehicle)
    if not moving:
        span = r152.LOWEST_SPEED_KMH["car"], max(r152.impact_table("car", vehicle))
        speeds = (replace(speed, anywhere=span) for speed in speeds)
    kmh = r152.MOVING_CAR_KMH
    target, offset = Figure(kmh, kmh - 2, kmh) if moving else about(0), about(0, r152.OFFSET.most)
    return each_speed(speeds, encounters.lead, target_kmh=target, offset_m=offset)


def _r152_crossing(kind: r152.Target, vehicle: Vehicle, _edition: str) -> Iterator[Setup]:
    return _crossing(kind, _r152_speeds(f"r152-{kind}", vehicle))


def _r152_false_reaction(_vehicle: Vehicle, _edition: str) -> Iterator[Setup]:
    scenarios: dict[str, tuple[Callable[..., Scenario], float]] = {
        "turn-across": (manoeuvres.turn_across, 30.0),
        "turning-lead": (manoeuvres.turning_lead, r152.TURNING_LEAD_KMH[0]),
        **{
            f"bend-{kind}": (partial(manoeuvres.bend, kind), r152.CURVE_SPEED_KMH)
            for kind in ("vehicle", "pedestrian", "bicycle")
        },
        "lane-change": (manoeuvres.lane_change, r152.LANE_CHANGE_KMH),
    }
    for label, (build, kmh) in scenarios.items():
        figures = {"speed_kmh": Figure(kmh, kmh - 2, kmh), "offset_m": about(0, 0.2)}
        yield Setup(label, build, figures)


def _r152_failure(_vehicle: Vehicle, _edition: str) -> Iterator[Setup]:
    return _failure(["radar_silent", "radar_blind"], r152.FAILURE_LAMP_DELAY_S)


def _r152_deactivation(_vehicle: Vehicle, _edition: str) -> Iterator[Setup]:
    """Two presses while moving, and one at standstill, must both fail to switch it off."""
    yield Setup("", partial(supervision.deactivation, (2, 1, 2)), {"moving_kmh": about(16, 4)})


PROCEDURES = {
    **dict.fromkeys(
        ("bas-reference", "bas-a", "bas-a-pressure", "bas-b", "bas-c"),
        Procedure(_brake_assist, loads=("running",)),
    ),
    "r131-stationary": Procedure(partial(_r131_target, moving=False)),
    "r131-moving": Procedure(partial(_r131_target, moving=True)),
    "r131-pedestrian": Procedure(_r131_pedestrian),
    "r131-false-reaction": Procedure(_r131_false_reaction),
    "r131-failure": Procedure(_r131_failure, needs_firmware=True),
    "r131-deactivation": Procedure(_r131_deactivation, needs_firmware=True),
    "r152-adhesion": Procedure(_r152_adhesion),
    "r152-car-stationary": Procedure(partial(_r152_car, moving=False), LOADS, repeated=True),
    "r152-car-moving": Procedure(partial(_r152_car, moving=True), LOADS, repeated=True),
    "r152-pedestrian": Procedure(partial(_r152_crossing, "pedestrian"), LOADS, repeated=True),
    "r152-bicycle": Procedure(partial(_r152_crossing, "bicycle"), LOADS, repeated=True),
    "r152-false-reaction": Procedure(_r152_false_reaction),
    "r152-failure": Procedure(_r152_failure, needs_firmware=True),
    "r152-deactivation": Procedure(_r152_deactivation, needs_firmware=True),
}
