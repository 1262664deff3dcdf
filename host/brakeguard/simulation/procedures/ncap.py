"""The setups of Euro NCAP: one for each cell of a grid, and for a crossing one from each side."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from brakeguard.model.vehicle import Vehicle
from brakeguard.rules.limits import ncap
from brakeguard.rules.limits.ncap import Cell
from brakeguard.simulation import encounters, junctions
from brakeguard.simulation.procedures.setups import Figure, Procedure, Setup, about
from brakeguard.simulation.scenario import Driver, Scenario

# What keeps a braking target within 0.5 km/h of its profile, from the highest speed.
_DECEL_TOLERANCE_MPS2 = 0.02


def _answer(driver: Driver, with_robot: bool) -> Driver:
    if not with_robot:
        return driver
    return replace(
        driver,
        release_s=ncap.ROBOT_RELEASE_S,
        reaction_s=ncap.ROBOT_DELAY.nominal,
        reaction_mps2=ncap.ROBOT_DECEL_MPS2,
    )


def _speeds(test: str, cell: Cell) -> dict[str, Figure]:
    own = Figure(cell.speed_kmh, cell.speed_kmh, cell.speed_kmh + ncap.SPEED_TOLERANCE_KMH)
    target = about(cell.target_kmh, ncap.target_of(test).tolerance_kmh if cell.target_kmh else 0)
    return {"speed_kmh": own, "target_kmh": target}


def _in_line(target: ncap.Target, cell: Cell, **figures: float) -> Scenario:
    build: Callable[..., Scenario] = partial(encounters.lead, kind=target.kind)
    if cell.decel_mps2:
        build = encounters.braking_lead
    scenario = encounters.resized(build(**figures), target.outline)
    return replace(scenario, driver=_answer(scenario.driver, cell.fcw))


def _label(cell: Cell, edition: str) -> str:
    place, speed = round(cell.place_pct), f"{cell.speed_kmh:g}kmh"
    if edition != "2023":
        location = f"at-{place}" if place >= 0 else f"at-minus{-place}"
        return f"fcw-{location}-{speed}" if cell.by_warning else f"{location}-{speed}"
    if cell.decel_mps2:
        return f"{sum(cell.gap_m) / 2:g}m-{cell.decel_mps2:g}mps2"
    return f"{'right' if place < 0 else 'left' if place < 100 else 'full'}-{abs(place)}-{speed}"


def _straight(test: str, vehicle: Vehicle, edition: str) -> Iterator[Setup]:
    target = ncap.target_of(test)
    for cell in ncap.GRIDS[edition][test]:
        figures = _speeds(test, cell)
        side_m = ncap.lateral_m(cell.place_pct, vehicle.width_m, edition)
        figures["offset_m"] = about(side_m, 0.1)
        if cell.decel_mps2:
            del figures["target_kmh"]
            least_m, most_m = cell.gap_m
            listed_m = (least_m + most_m) / 2 if edition == "2023" else least_m
            figures["gap_m"] = Figure(listed_m, least_m, most_m)
            figures["decel_mps2"] = about(cell.decel_mps2, _DECEL_TOLERANCE_MPS2)
        yield Setup(_label(cell, edition), partial(_in_line, target, cell), figures)


def _turning(test: str, _vehicle: Vehicle, edition: str) -> Iterator[Setup]:
    for cell in ncap.GRIDS[edition][test]:
        build = partial(junctions.turn_across, ncap.target_of(test), cell.speed_kmh)
        figures = _speeds(test, cell) | {"early_m": about(0, 0.9 * ncap.PATH_ERROR.most)}
        yield Setup(f"target-{cell.target_kmh:g}-{cell.speed_kmh:g}kmh", build, figures)


def _crossing(test: str, vehicle: Vehicle, edition: str) -> Iterator[Setup]:
    scenario = partial(junctions.straight_across, ncap.target_of(test), vehicle.width_m)
    for cell in ncap.GRIDS[edition][test]:
        figures = _speeds(test, cell) | {"early_s": about(0, ncap.TIME_ERROR.most)}
        for side in ("left", "right"):
            label = f"{side}-target-{cell.target_kmh:g}-{cell.speed_kmh:g}kmh"
            yield Setup(label, partial(scenario, side, hidden=not cell.extended), figures)


def _walking(test: str, vehicle: Vehicle, edition: str) -> Iterator[Setup]:
    from_m = ncap.WALKS_FROM_M[test]
    build = partial(encounters.crossing, "pedestrian")
    if test == "ncap-cpnco":
        build = partial(encounters.hidden_child, vehicle.width_m)
    for cell in ncap.GRIDS[edition][test]:
        figures = {
            "speed_kmh": _speeds(test, cell)["speed_kmh"],
            "across_kmh": about(
                -math.copysign(cell.target_kmh, from_m), ncap.PEDESTRIAN.tolerance_kmh
            ),
            "offset_m": about(ncap.lateral_m(cell.place_pct, vehicle.width_m, edition), 0.1),
        }
        yield Setup(_label(cell, edition), partial(encounters.setting_off, build, from_m), figures)


_SETUPS = {
    **dict.fromkeys(("ncap-ccftap", "ncap-cmftap"), _turning),
    **dict.fromkeys(("ncap-cccscp", "ncap-cmcscp"), _crossing),
    **dict.fromkeys(ncap.WALKS_FROM_M, _walking),
}

PROCEDURES = {
    test: Procedure(partial(_SETUPS.get(test, _straight), test), answer=_answer)
    for test in ncap.GRIDS["2026"]
}
