"""The setups of Euro NCAP."""

from collections.abc import Iterator
from functools import partial

from brakeguard.model.vehicle import Vehicle
from brakeguard.rules.limits import ncap
from brakeguard.simulation import encounters
from brakeguard.simulation.procedures.setups import Procedure, Setup, about, each_speed


def _ncap_rear(vehicle: Vehicle, _edition: str, *, moving: bool) -> Iterator[Setup]:
    tolerance = ncap.SPEED_TOLERANCE_KMH
    for overlap in ncap.OVERLAPS_PCT:
        yield from each_speed(
            (about(kmh, tolerance) for kmh in (ncap.CCRM_KMH if moving else ncap.CCRS_KMH)),
            encounters.lead,
            f"{'right' if overlap < 0 else 'left' if overlap < 100 else 'full'}-{abs(overlap)}-",
            target_kmh=about(ncap.CCRM_TARGET_KMH, tolerance) if moving else about(0),
            offset_m=about(ncap.lateral_m(overlap, vehicle.width_m), ncap.OFFSET_TOLERANCE_M),
        )


def _ncap_braking(_vehicle: Vehicle, _edition: str) -> Iterator[Setup]:
    for gap_m in ncap.CCRB_HEADWAYS_M:
        for decel in ncap.CCRB_DECELS_MPS2:
            figures = {
                "speed_kmh": about(ncap.CCRB_KMH, ncap.SPEED_TOLERANCE_KMH),
                "gap_m": about(gap_m, ncap.HEADWAY_TOLERANCE_M),
                "decel_mps2": about(decel, ncap.DECEL_TOLERANCE_MPS2),
                "offset_m": about(0, ncap.OFFSET_TOLERANCE_M),
            }
            yield Setup(f"{gap_m:g}m-{decel:g}mps2", encounters.braking_lead, figures)


PROCEDURES = {
    "ncap-ccrs": Procedure(partial(_ncap_rear, moving=False)),
    "ncap-ccrm": Procedure(partial(_ncap_rear, moving=True)),
    "ncap-ccrb": Procedure(_ncap_braking),
}
