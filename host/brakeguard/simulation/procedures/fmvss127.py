"""The setups of FMVSS 127."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from brakeguard.model.vehicle import Vehicle
from brakeguard.rules.limit import Limit
from brakeguard.rules.limits import fmvss127, r131
from brakeguard.simulation import encounters
from brakeguard.simulation.procedures.setups import Figure, Procedure, Setup, about, each_speed
from brakeguard.simulation.scenario import Scenario


def _fmvss_speeds(span: tuple[int, int]) -> Iterator[Figure]:
    for speed in (*range(span[0], span[1], 10), span[1]):
        yield replace(about(speed, fmvss127.SPEED_TOLERANCE_KMH), anywhere=span)


def _fmvss_lead(_vehicle: Vehicle, _edition: str, *, moving: bool) -> Iterator[Setup]:
    slower = about(fmvss127.SLOWER_LEAD_KMH, fmvss127.SPEED_TOLERANCE_KMH)
    figures = {
        "target_kmh": slower if moving else about(0),
        "offset_m": about(0, fmvss127.OFFSET.most),
    }
    span = fmvss127.LEAD_SLOWER_KMH if moving else fmvss127.LEAD_STOPPED_KMH
    yield from each_speed(_fmvss_speeds(span), encounters.lead, "", **figures)
    yield from each_speed(
        _fmvss_speeds(fmvss127.DRIVER_BRAKING_KMH),
        encounters.lead_with_driver_braking,
        "driver-",
        reaction_s=about(fmvss127.DRIVER_DELAY.nominal, 0.1),
        **figures,
    )


def _ends(limit: Limit) -> Iterator[Figure]:
    span = limit.least, limit.most
    return (Figure(end, end, end, span) for end in span)


def _fmvss_lead_braking(_vehicle: Vehicle, _edition: str) -> Iterator[Setup]:
    for gap in _ends(fmvss127.HEADWAY):
        for decel in _ends(fmvss127.LEAD_DECEL):
            yield from each_speed(
                (about(kmh, fmvss127.SPEED_TOLERANCE_KMH) for kmh in fmvss127.LEAD_BRAKING_KMH),
                encounters.braking_lead,
                f"{gap.nominal:g}m-{decel.nominal / fmvss127.G_MPS2:.1f}g-",
                gap_m=gap,
                decel_mps2=decel,
                offset_m=about(0, fmvss127.OFFSET.most),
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
        figures = {"offset_m": about(offset_m, 0.1)}
        if listed.across_kmh:
            figures["across_kmh"] = about(listed.across_kmh, 0.4)
        elif listed.ahead_kmh:
            figures["target_kmh"] = about(listed.ahead_kmh, 0.4)
        yield from each_speed(_fmvss_speeds(listed.own_kmh), build, label, **figures)


def _fmvss_false_activation(_vehicle: Vehicle, _edition: str) -> Iterator[Setup]:
    build = partial(encounters.parked_cars, fmvss127.PARKED_GAP_M, r131.PASSING_DISTANCE_M)
    speed = about(fmvss127.PASSING_KMH, fmvss127.SPEED_TOLERANCE_KMH)
    yield Setup("", build, {"speed_kmh": speed, "offset_m": about(0, fmvss127.OFFSET.most)})


PROCEDURES = {
    "fmvss127-lead-stopped": Procedure(partial(_fmvss_lead, moving=False)),
    "fmvss127-lead-slower": Procedure(partial(_fmvss_lead, moving=True)),
    "fmvss127-lead-braking": Procedure(_fmvss_lead_braking),
    "fmvss127-pedestrian": Procedure(_fmvss_pedestrian),
    "fmvss127-false-activation": Procedure(_fmvss_false_activation),
}
