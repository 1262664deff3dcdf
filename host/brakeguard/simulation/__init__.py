"""The closed loop: a vehicle model that obeys the ECU, driven through the regulations' tests."""

import warnings
from collections.abc import Iterable, Mapping
from os import PathLike, fspath

from brakeguard.buses import BusOptions
from brakeguard.model.agreement import disagreements
from brakeguard.model.result import Report
from brakeguard.readers import Files, Reading
from brakeguard.simulation.campaign import campaign_for, run_campaign
from brakeguard.simulation.resimulation import rerun

__all__ = ["rerun", "simulate"]


def simulate(
    suites: str | PathLike[str] | Iterable[str | PathLike[str]] = (),
    *,
    vehicle: str | PathLike[str] | None = None,
    settings: Mapping[str, object] | None = None,
    edition: str | None = None,
    target: str = "firmware",
    seed: int = 0,
    map: Files | None = None,
    dbc: Files = (),
) -> Report:
    """Does what `brakeguard simulate` does, for one suite, test or scenario file, or several.

    With none it runs every suite that applies to the vehicle, and with no vehicle either it does
    so for each built-in one. The suites "faults" and "town" run only when named. Raises InputError
    for bad input and RigError for trouble with the target.
    """
    names = [fspath(each) for each in ([suites] if isinstance(suites, str | PathLike) else suites)]
    buses = BusOptions.of(Reading.of(map, dbc))
    campaign = campaign_for(names, vehicle, settings, edition, target, seed, buses.maps, buses.dbc)
    for each in campaign.vehicles:
        for disagreement in disagreements(each):
            warnings.warn(disagreement.text(each), stacklevel=2)
    return run_campaign(campaign, jobs=1)
