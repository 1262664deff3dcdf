"""For each test, the setups that its regulation lists, and what each figure may be."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

from brakeguard.errors import InputError
from brakeguard.model.vehicle import Vehicle
from brakeguard.rules.limit import Limit
from brakeguard.rules.limits import bas, fmvss127, ncap, r131, r152
from brakeguard.simulation import encounters, manoeuvres, stops, supervision
from brakeguard.simulation.scenario import Scenario

LOADS = ("max", "running")


@dataclass(frozen=True)
class Figure:
    """A campaign drives `nominal`, and the test allows `least` to `most`.

    Where the regulation lets any value in a wider range be tested, a sweep draws from `anywhere`.
    """

    nominal: float
    least: float
    most: float
    anywhere: tuple[float, float] | None = None


@dataclass(frozen=True)
class Setup:
    """`build` makes the scenario from a value for each of `figures`."""

    label: str
    build: Callable[..., Scenario]
    figures: Mapping[str, Figure]


@dataclass(frozen=True)
class Procedure:
    """`setups` takes the vehicle as loaded, and the edition. With no `loads`, its own applies."""

    setups: Callable[[Vehicle, str], Iterator[Setup]]
    loads: tuple[str, ...] = ()
    repeated: bool = False
    needs_firmware: bool = False


def require_firmware(test: str, target: str) -> None:
    if PROCEDURES[test].needs_firmware and target == "core":
        raise InputError(f"{test} tests the firmware, which --target core leaves out")


def _about(nominal: float, tolerance: float = 0.0) -> Figure:
    return Figure(nominal, nominal - tolerance, nominal + tolerance)


def _within(limit: Limit) -> Figure:
    return Figure(limit.nominal, limit.least, limit.most)


def _rows(listed: Sequence[float]) -> Iterator[Figure]:
    """Test speeds as R152 tolerates them: the lowest +2/-0, and the others +0/-2."""
    span = listed[0], listed[-1]
    yield Figure(listed[0], listed[0], listed[0] + 2, span)
    yield from (Figure(speed, speed - 2, speed, span) for speed in listed[1:])


def _each_speed(
    speeds: Iterator[Figure], build: Callable[..., Scenario], label: str = "", **figures: Figure
) -> Iterator[Setup]:
    for speed in speeds:
        yield Setup(f"{label}{speed.nominal:g}kmh", build, {"speed_kmh": speed, **figures})


def _brake_assist(vehicle: Vehicle, _edition: str) -> Iterator[Setup]:
    # Each is inside its limit by what the five stops scatter, and by what happens until t0.
    figures = {
        "speed_kmh": Figure(bas.TEST_SPEED.nominal, 98.6, 101.9),
        "ramp_s": _about(bas.FULL_DECEL_TIME.nominal, 0.3),
        "held_share": _about(sum(bas.FORCE_CORRIDOR) / 2, 0.095),
    }
    yield Setup("", partial(stops.slow_stop, vehicle), figures)


def _r131_target(vehicle: Vehicle, edition: str, *, moving: bool) -> Iterator[Setup]:
    build = partial(encounters.lead, start_m=r131.START_RANGE_M)
    offset = _about(0, r131.OFFSET.most)
    if edition == "02":
        target = Figure(20, 18, 20) if moving else _about(0)
        top = max(r131.vehicle_table(vehicle))
        relative = [r131.LOWEST_SPEED_KMH, 20, *r131.vehicle_table(vehicle)]
        speeds = [each + target.nominal for each in relative if each + target.nominal <= top]
        yield from _each_speed(_rows(speeds), build, target_kmh=target, offset_m=offset)
        return
    # Edition 00 has no row for light vehicles, so they meet the target of 01.
    row = r131.row_for(vehicle, edition) or r131.row_for(vehicle, "01")
    target = _within(row.target_speed) if moving and row else _about(0)
    figures = {"speed_kmh": _within(r131.TEST_SPEED), "target_kmh": target, "offset_m": offset}
    yield Setup("", build, figures)


def _crossing(kind: r152.Target, speeds: Iterator[Figure]) -> Iterator[Setup]:
    across, aim = _within(r152.CROSSING_SPEED[kind]), _about(0, r152.AIM_M)
    return _each_speed(speeds, partial(encounters.crossing, kind), across_kmh=across, offset_m=aim)


def _r131_pedestrian(vehicle: Vehicle, _edition: str) -> Iterator[Setup]:
    return _crossing("pedestrian", _rows(list(r131.pedestrian_table(vehicle))))


def _r131_false_reaction(_vehicle: Vehicle, _edition: str) -> Iterator[Setup]:
    build = partial(encounters.parked_cars, r131.PARKED_GAP_M, r131.PASSING_DISTANCE_M)
    yield Setup("", build, {"speed_kmh": _within(r131.PASSING_SPEED), "offset_m": _about(0, 0.3)})


def _failure(faults: Sequence[str], lamp_delay_s: float) -> Iterator[Setup]:
    for fault in faults:
        build = partial(supervision.failure, fault, lamp_delay_s)
        yield Setup(fault.replace("_", "-"), build, {"speed_kmh": _about(22, 4)})


def _r131_failure(_vehicle: Vehicle, _edition: str) -> Iterator[Setup]:
    return _failure(["radar_silent"], r131.FAILURE_LAMP_DELAY_S)


def _r131_deactivation(vehicle: Vehicle, edition: str) -> Iterator[Setup]:
    attempts = (1, 2) if edition == "02" else (vehicle.off_presses,)
    yield Setup("", partial(supervision.deactivation, attempts), {})


def _r152_adhesion(_vehicle: Vehicle, _edition: str) -> Iterator[Setup]:
    yield Setup("", stops.full_stop, {"speed_kmh": _about(60, 2)})


def _r152_speeds(test: str, vehicle: Vehicle) -> Iterator[Figure]:
    lowest, *others = r152.listed_speeds(test, vehicle)
    return _rows([lowest.least, *(listed.most for listed in others)])


def _r152_car(vehicle: Vehicle, _edition: str, *, moving: bool) -> Iterator[Setup]:
    speeds = _r152_speeds("r152-car-moving" if moving else "r152-car-stationary", vehicle)
    if not moving:
        span = r152.LOWEST_SPEED_KMH["car"], max(r152.impact_table("car", vehicle))
        speeds = (replace(speed, anywhere=span) for speed in speeds)
    kmh = r152.MOVING_CAR_KMH
    target, offset = Figure(kmh, kmh - 2, kmh) if moving else _about(0), _about(0, r152.OFFSET.most)
    return _each_speed(speeds, encounters.lead, target_kmh=target, offset_m=offset)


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
        figures = {"speed_kmh": Figure(kmh, kmh - 2, kmh), "offset_m": _about(0, 0.2)}
        yield Setup(label, build, figures)


def _r152_failure(_vehicle: Vehicle, _edition: str) -> Iterator[Setup]:
    return _failure(["radar_silent", "radar_blind"], r152.FAILURE_LAMP_DELAY_S)


def _r152_deactivation(_vehicle: Vehicle, _edition: str) -> Iterator[Setup]:
    """Two presses while moving, and one at standstill, must both fail to switch it off."""
    yield Setup("", partial(supervision.deactivation, (2, 1, 2)), {"moving_kmh": _about(16, 4)})


def _fmvss_speeds(span: tuple[int, int]) -> Iterator[Figure]:
    for speed in (*range(span[0], span[1], 10), span[1]):
        yield replace(_about(speed, fmvss127.SPEED_TOLERANCE_KMH), anywhere=span)


def _fmvss_lead(_vehicle: Vehicle, _edition: str, *, moving: bool) -> Iterator[Setup]:
    slower = _about(fmvss127.SLOWER_LEAD_KMH, fmvss127.SPEED_TOLERANCE_KMH)
    figures = {
        "target_kmh": slower if moving else _about(0),
        "offset_m": _about(0, fmvss127.OFFSET.most),
    }
    span = fmvss127.LEAD_SLOWER_KMH if moving else fmvss127.LEAD_STOPPED_KMH
    yield from _each_speed(_fmvss_speeds(span), encounters.lead, "", **figures)
    yield from _each_speed(
        _fmvss_speeds(fmvss127.DRIVER_BRAKING_KMH),
        encounters.lead_with_driver_braking,
        "driver-",
        reaction_s=_about(fmvss127.DRIVER_DELAY.nominal, 0.1),
        **figures,
    )


def _ends(limit: Limit) -> Iterator[Figure]:
    span = limit.least, limit.most
    return (Figure(end, end, end, span) for end in span)


def _fmvss_lead_braking(_vehicle: Vehicle, _edition: str) -> Iterator[Setup]:
    for gap in _ends(fmvss127.HEADWAY):
        for decel in _ends(fmvss127.LEAD_DECEL):
            yield from _each_speed(
                (_about(kmh, fmvss127.SPEED_TOLERANCE_KMH) for kmh in fmvss127.LEAD_BRAKING_KMH),
                encounters.braking_lead,
                f"{gap.nominal:g}m-{decel.nominal / fmvss127.G_MPS2:.1f}g-",
                gap_m=gap,
                decel_mps2=decel,
                offset_m=_about(0, fmvss127.OFFSET.most),
            )


def _fmvss_pedestrian(vehicle: Vehicle, _edition: str) -> Iterator[Setup]:
    quarter_m = -vehicle.width_m / 4
    crossing = partial(encounters.crossing, "pedestrian")
    along = partial(encounters.lead, kind="pedestrian")
    scenarios: tuple[tuple[str, str, Callable[..., Scenario], float], ...] = (
        ("from the right", "right-25-", crossing, quarter_m),
        ("from the right", "right-50-", crossing, 0.0),
        ("from the left", "left-50-", crossing, 0.0),
        ("obstructed child", "child-", partial(encounters.hidden_child, vehicle.width_m), 0.0),
        ("standing", "standing-", along, quarter_m),
        ("walking ahead", "ahead-", along, quarter_m),
    )
    for name, label, build, offset_m in scenarios:
        listed = fmvss127.PEDESTRIANS[name]
        figures = {"offset_m": _about(offset_m, 0.1)}
        if listed.across_kmh:
            figures["across_kmh"] = _about(listed.across_kmh, 0.4)
        elif listed.ahead_kmh:
            figures["target_kmh"] = _about(listed.ahead_kmh, 0.4)
        yield from _each_speed(_fmvss_speeds(listed.own_kmh), build, label, **figures)


def _fmvss_false_activation(_vehicle: Vehicle, _edition: str) -> Iterator[Setup]:
    build = partial(encounters.parked_cars, fmvss127.PARKED_GAP_M, r131.PASSING_DISTANCE_M)
    speed = _about(fmvss127.PASSING_KMH, fmvss127.SPEED_TOLERANCE_KMH)
    yield Setup("", build, {"speed_kmh": speed, "offset_m": _about(0, fmvss127.OFFSET.most)})


def _ncap_rear(vehicle: Vehicle, _edition: str, *, moving: bool) -> Iterator[Setup]:
    tolerance = ncap.SPEED_TOLERANCE_KMH
    for overlap in ncap.OVERLAPS_PCT:
        yield from _each_speed(
            (_about(kmh, tolerance) for kmh in (ncap.CCRM_KMH if moving else ncap.CCRS_KMH)),
            encounters.lead,
            f"{'right' if overlap < 0 else 'left' if overlap < 100 else 'full'}-{abs(overlap)}-",
            target_kmh=_about(ncap.CCRM_TARGET_KMH, tolerance) if moving else _about(0),
            offset_m=_about(ncap.lateral_m(overlap, vehicle.width_m), ncap.OFFSET_TOLERANCE_M),
        )


def _ncap_braking(_vehicle: Vehicle, _edition: str) -> Iterator[Setup]:
    for gap_m in ncap.CCRB_HEADWAYS_M:
        for decel in ncap.CCRB_DECELS_MPS2:
            figures = {
                "speed_kmh": _about(ncap.CCRB_KMH, ncap.SPEED_TOLERANCE_KMH),
                "gap_m": _about(gap_m, ncap.HEADWAY_TOLERANCE_M),
                "decel_mps2": _about(decel, ncap.DECEL_TOLERANCE_MPS2),
                "offset_m": _about(0, ncap.OFFSET_TOLERANCE_M),
            }
            yield Setup(f"{gap_m:g}m-{decel:g}mps2", encounters.braking_lead, figures)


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
    "fmvss127-lead-stopped": Procedure(partial(_fmvss_lead, moving=False)),
    "fmvss127-lead-slower": Procedure(partial(_fmvss_lead, moving=True)),
    "fmvss127-lead-braking": Procedure(_fmvss_lead_braking),
    "fmvss127-pedestrian": Procedure(_fmvss_pedestrian),
    "fmvss127-false-activation": Procedure(_fmvss_false_activation),
    "ncap-ccrs": Procedure(partial(_ncap_rear, moving=False)),
    "ncap-ccrm": Procedure(partial(_ncap_rear, moving=True)),
    "ncap-ccrb": Procedure(_ncap_braking),
}
