"""A campaign: which tests apply to which vehicles, and driving all their listed setups."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby
from os import PathLike
from pathlib import Path

from brakeguard import rules
from brakeguard.core.binding import calibration_for
from brakeguard.errors import InputError, unknown
from brakeguard.jobs import in_batches, with_progress
from brakeguard.model.result import Report, Result
from brakeguard.model.vehicle import BUILT_IN, Vehicle, load_vehicle
from brakeguard.rules.limits import r131, r152
from brakeguard.rules.repeats import forgiving, repeat_rule
from brakeguard.simulation import faults, scenario_files
from brakeguard.simulation.model import model_for
from brakeguard.simulation.procedures import PROCEDURES, require_firmware
from brakeguard.simulation.trials import Trial, carry_out
from brakeguard.targets import is_port, open_target

# Each suite, and the vehicle categories that it is for.
SUITES = {
    "bas": ("M1", "N1"),
    "r131": r131.CATEGORIES,
    "r152": r152.CATEGORIES,
    "fmvss127": ("M1", "N1"),
    "ncap": ("M1",),
}


@dataclass(frozen=True)
class CampaignEntry:
    """One test of one vehicle, or its brake-assist tests together."""

    vehicle: Vehicle
    tests: tuple[str, ...]
    edition: str

    def trials(self, seed: int, loads: Sequence[str] = ()) -> Iterator[Trial]:
        """A trial at the nominal figures of each setup, at `loads` or else the test's own."""
        test, suite = self.tests[0], rules.TESTS[self.tests[0]].suite
        procedure = PROCEDURES[test]
        if suite == "bas":
            loads = procedure.loads
        elif self.vehicle.origins["load"] == "--set":
            loads = (self.vehicle.load,)
        loads = loads or procedure.loads or (self.vehicle.load,)
        for load in loads:
            vehicle = replace(self.vehicle, load=load)
            for setup in procedure.setups(vehicle, self.edition):
                what = ("bas",) if suite == "bas" else (test, setup.label, load)
                yield Trial(
                    "-".join(filter(None, (vehicle.name, *what))),
                    self.tests,
                    self.edition,
                    vehicle,
                    setup,
                    {name: figure.nominal for name, figure in setup.figures.items()},
                    seed,
                    procedure.repeated,
                )


@dataclass(frozen=True)
class Campaign:
    """`left_out` has the tests of the chosen suites that the target cannot run."""

    vehicles: tuple[Vehicle, ...]
    entries: tuple[CampaignEntry, ...]
    fault_cases: tuple[faults.Case, ...]
    left_out: tuple[str, ...]
    target: str
    seed: int
    scenarios: tuple[scenario_files.ScenarioFile, ...] = ()
    on_buses: tuple[str, ...] = ()

    def noted(self, results: Iterable[Result]) -> tuple[Result, ...]:
        """The results, each saying what its suite lacks."""
        notes = defaultdict(list)
        for test in self.left_out:
            notes[rules.TESTS[test].suite].append(f"{test} is left out: it needs a firmware target")
        return tuple(
            replace(
                each,
                assumptions=(
                    *each.assumptions,
                    *self.on_buses,
                    *notes[each.test.partition("-")[0]],
                ),
            )
            for each in results
        )


def campaign_for(
    names: Sequence[str],
    vehicle: str | PathLike[str] | None,
    settings: Mapping[str, object] | None,
    edition: str | None,
    target: str,
    seed: int,
    maps: tuple[str, ...] = (),
    dbc: tuple[str, ...] = (),
) -> Campaign:
    """Checks all that can be checked before the first run. `names` are suites, tests or files."""
    choices = [
        *SUITES,
        *faults.SUITES,
        *PROCEDURES,
        *scenario_files.SUITES,
        *scenario_files.BUILT_IN,
    ]
    files = [name for name in names if scenario_files.is_scenario(name)]
    for name in names:
        if name not in (*choices, *files):
            raise InputError(unknown("suite or test", name, choices))
    tests = [name for name in names if name not in (*faults.SUITES, *files)]
    sources = [vehicle] if vehicle is not None else ["car"] if names else BUILT_IN
    vehicles = tuple(replace(load_vehicle(it, settings), maps=maps, dbc=dbc) for it in sources)
    entries: list[CampaignEntry] = []
    cases: list[faults.Case] = []
    for each in vehicles:
        calibration_for(each)
        model_for(each)
        applying = [suite for suite, categories in SUITES.items() if each.category in categories]
        entries += _entries(tests if names else applying, each, edition)
        for suite in (suite for suite in faults.SUITES if suite in names):
            faults.require_boundary(target)
            cases += faults.cases_for(each) if suite == faults.SUITE else faults.pairs_for(each)
    if edition is not None and not entries:
        raise InputError(f"{names[0]} has no editions; leave out --edition")
    if edition is not None and edition not in {entry.edition for entry in entries}:
        known = dict.fromkeys(e for entry in entries for e in rules.TESTS[entry.tests[0]].editions)
        raise InputError(f"no edition {edition!r} here; choose from {', '.join(known)}")

    for test in PROCEDURES.keys() & names:
        require_firmware(test, target)
    left_out = [test for test in PROCEDURES if target == "core" and PROCEDURES[test].needs_firmware]
    kept = tuple(entry for entry in entries if entry.tests[0] not in left_out)
    chosen = {entry.tests[0] for entry in entries}
    missed = tuple(test for test in left_out if test in chosen)
    scenarios = tuple(scenario_files.chosen(files, vehicles[0], target))
    campaign = Campaign(vehicles, kept, tuple(cases), missed, target, seed, scenarios)
    return replace(campaign, on_buses=_on_buses(campaign)) if maps or dbc else campaign


def _on_buses(campaign: Campaign) -> tuple[str, ...]:
    """What each result says of --map. Raises InputError for what cannot be run through it."""
    from brakeguard.buses import simulated_network

    maps = campaign.vehicles[0].maps
    network = simulated_network(maps, campaign.vehicles[0].dbc)
    suites = {rules.TESTS[entry.tests[0]].suite for entry in campaign.entries}
    if campaign.target == "core":
        raise InputError("--map needs a target that has CAN: firmware, emulator or a port")
    if campaign.fault_cases:
        raise InputError("the faults' times are those of brakeguard.dbc; leave out --map")
    if not network.has_objects and (campaign.scenarios or suites - {"bas"}):
        raise InputError(f"{' + '.join(maps)}: no objects, so the AEBS is off; add --map ars408")
    notes = [f"through the frames of {' + '.join(maps)}", *network.absences()]
    if network.has_objects and not (network.demand or network.has_own_vehicle):
        notes.append("no map carries the brake demand, so the model takes it from the ECU directly")
    return tuple(notes)


def _entries(
    names: Sequence[str], vehicle: Vehicle, edition: str | None
) -> Iterator[CampaignEntry]:
    """A suite that lacks `edition` runs in its default one, since another suite may have it."""
    tests: dict[str, str] = {}
    for name in names:
        suite = name.partition("-")[0]
        if vehicle.category not in SUITES[suite]:
            example = "truck" if suite == "r131" else "car"
            raise InputError(
                f"{name} is for category {', '.join(SUITES[suite])}, and {vehicle.name} is "
                f"{vehicle.category}; try --vehicle {example}"
            )
        members = [test for test in PROCEDURES if rules.TESTS[test].suite == suite]
        editions = rules.TESTS[members[0]].editions
        wanted = edition if edition in editions else None
        if name != suite:
            tests[name] = rules.edition_for(name, wanted)
            continue
        wanted = wanted or editions[0]
        members = _brake_assist_tests(vehicle, wanted) if suite == "bas" else members
        tests |= {test: wanted for test in members if wanted in rules.TESTS[test].editions}

    if shared := tuple(test for test in tests if rules.TESTS[test].suite == "bas"):
        yield CampaignEntry(vehicle, shared, tests[shared[0]])
    yield from (
        CampaignEntry(vehicle, (test,), tests[test]) for test in tests if test not in shared
    )


def _brake_assist_tests(vehicle: Vehicle, edition: str) -> list[str]:
    """The tests of the declared category; with none declared, those of every category."""
    tests = {
        "a": "bas-a-pressure" if vehicle.bas_by == "pressure" else "bas-a",
        "b": "bas-b",
        "c": "bas-c" if edition in rules.TESTS["bas-c"].editions else "bas-b",
    }
    category = vehicle.bas_category
    return ["bas-reference", *(tests.values() if category == "none" else [tests[category]])]


def run_campaign(campaign: Campaign, jobs: int, out: Path | None = None) -> Report:
    trials = [trial for entry in campaign.entries for trial in entry.trials(campaign.seed)]
    work = partial(_work, campaign.target, out)
    outcomes = in_batches(work, trials, 1 if is_port(campaign.target) else jobs) if trials else ()
    driven = zip(trials, with_progress(outcomes, len(trials), "simulated"), strict=True)
    by_vehicle = groupby(driven, key=lambda pair: pair[0].vehicle.name)
    results = [result for _, each in by_vehicle for result in _with_repeat_rule(list(each))]
    if campaign.fault_cases:
        results += faults.run_cases(campaign.fault_cases, campaign.target, jobs, campaign.seed, out)
    if campaign.scenarios:
        results += scenario_files.run_scenarios(
            campaign.scenarios, campaign.target, jobs, campaign.seed, out
        )
    return rules.concluded(Report(campaign.noted(results)))


def _work(target_name: str, out: Path | None, trials: Sequence[Trial]) -> Iterator[list[Result]]:
    with open_target(target_name) as target:
        for trial in trials:
            yield carry_out(trial, target, out)


def _with_repeat_rule(driven: Sequence[tuple[Trial, list[Result]]]) -> list[Result]:
    """One vehicle's results, and then R152's repeat rule over them."""
    results = [result for _, results in driven for result in results]
    scenarios = {trial.name: results for trial, results in driven if trial.repeated}
    return forgiving(results, repeat_rule(scenarios)) if scenarios else results
