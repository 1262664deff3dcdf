"""Fitting a calibration to a vehicle's model: it must pass the tests, and stay quiet on drives."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from brakeguard.calibration import drives
from brakeguard.calibration.demands import Demand, PassScenario, PassTest
from brakeguard.calibration.search import Search
from brakeguard.calibration.space import Space
from brakeguard.model.result import Report
from brakeguard.model.run import Run
from brakeguard.model.vehicle import Vehicle
from brakeguard.readers import Reading
from brakeguard.simulation import scenario_files
from brakeguard.simulation.campaign import Campaign, run_campaign
from brakeguard.simulation.model import BOUNDS

# The radar's noise. The first seed is that of a plain `simulate`.
FITTED_SEEDS = (0, 1, 2)
HELD_OUT_SEED = 3
# With the other fitted seeds the brakes are this much slower, which leaves the result a reserve.
_RESERVE_S = 0.02

# A rating sets no limit to meet, so it is run only in the check.
_RATINGS = ("ncap",)
# The town scenarios are laid out for vehicles of a car's size.
_TOWN_CATEGORIES = ("M1", "N1")


@dataclass(frozen=True)
class Standing:
    """How one calibration does on what was fitted, and on what was held out."""

    tests: Report
    held_out_tests: Report
    drives: Mapping[str, float]
    held_out_drives: Mapping[str, float]

    @property
    def fits(self) -> bool:
        return self.tests.verdict == "pass" and not self.drives["brakings"]

    @property
    def holds(self) -> bool:
        return self.held_out_tests.verdict == "pass" and not self.held_out_drives["brakings"]


@dataclass(frozen=True)
class Outcome:
    """`vehicle` has the best calibration found. Unless that fits, `conflicts` say why."""

    vehicle: Vehicle
    before: Standing
    after: Standing
    conflicts: tuple[str, ...]
    has_drives: bool


def calibrate(
    campaign: Campaign, sources: Sequence[Path | Run], reading: Reading, name: str, jobs: int
) -> Outcome:
    """Calibrates the campaign's vehicle. It gets `name`, on which the noise of its runs depends."""
    vehicle = replace(campaign.vehicles[0], name=name)
    fitted, held_out = drives.halves(sources, reading)

    def standing(vehicle: Vehicle) -> Standing:
        # The drives come first, so that one that can't be read is refused before the long work.
        counts = [drives.survey(each, vehicle, jobs).counts for each in (fitted, held_out)]
        reports = [
            run_campaign(_for(vehicle, campaign, seed), jobs)
            for seed in (FITTED_SEEDS[0], HELD_OUT_SEED)
        ]
        return Standing(reports[0], reports[1], counts[0], counts[1])

    before = standing(vehicle)
    assist_fails = any(
        each.test.startswith("bas") and each.verdict != "pass" for each in before.tests.results
    )
    space = Space.around(vehicle, brake_assist=assist_fails)
    calibration, conflicts = Search(space, list(_demands(vehicle, campaign)), fitted, jobs).run()
    calibrated = replace(vehicle, calibration=calibration)
    after = before if calibrated == vehicle else standing(calibrated)
    return Outcome(calibrated, before, after, () if after.fits else tuple(conflicts), bool(sources))


def _for(vehicle: Vehicle, campaign: Campaign, seed: int) -> Campaign:
    entries = tuple(replace(entry, vehicle=vehicle) for entry in campaign.entries)
    return replace(campaign, vehicles=(vehicle,), entries=entries, seed=seed)


def _demands(vehicle: Vehicle, campaign: Campaign) -> Iterator[Demand]:
    dead_time_s = min(vehicle.model["auto_dead_time_s"] + _RESERVE_S, BOUNDS["auto_dead_time_s"][1])
    slower = replace(vehicle, model={**vehicle.model, "auto_dead_time_s": dead_time_s})
    for seed in FITTED_SEEDS:
        binding = seed == FITTED_SEEDS[0]
        for entry in _for(vehicle if binding else slower, campaign, seed).entries:
            if not entry.tests[0].startswith(_RATINGS):
                yield from (PassTest(trial, binding) for trial in entry.trials(seed))
    if vehicle.category in _TOWN_CATEGORIES and vehicle.aebs == "on":
        yield from map(PassScenario, scenario_files.chosen(["town"], vehicle, "core"))
