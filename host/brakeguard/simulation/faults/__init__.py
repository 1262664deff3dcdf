"""The fault campaign (R131 Annex 4, 4.1.2): each fault in each phase, resets and power cuts."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations
from pathlib import Path

from brakeguard.errors import InputError
from brakeguard.jobs import in_batches, with_progress
from brakeguard.model.result import Result
from brakeguard.model.runfile import write_run
from brakeguard.model.trace import with_traces
from brakeguard.model.vehicle import Vehicle
from brakeguard.simulation.faults import judging, pairs, power
from brakeguard.simulation.faults.probe import Probe
from brakeguard.simulation.faults.situations import phases_of, situation
from brakeguard.simulation.loop import drive
from brakeguard.spec.faults import FAULTS, faults_named
from brakeguard.targets import is_port, open_target
from brakeguard.targets.hil import HilTarget

SUITE = "faults"
PAIRS_SUITE = "fault-pairs"
SUITES = (SUITE, PAIRS_SUITE)
RESET = "reset"
POWER_CUT = "power_cut"


@dataclass(frozen=True)
class Case:
    """A fault, two joined by a plus, or RESET in a phase; or POWER_CUT in one of the writes."""

    vehicle: Vehicle
    what: str
    when: str

    @property
    def name(self) -> str:
        return f"{self.vehicle.name}-{self.what}-{self.when}"


def cases_for(vehicle: Vehicle) -> list[Case]:
    phases = phases_of(vehicle)
    faults = [name for name, fault in FAULTS.items() if fault.applies_to(vehicle)]
    return [
        *(Case(vehicle, fault, phase) for fault in faults for phase in phases),
        *(Case(vehicle, RESET, phase) for phase in phases if phase.endswith("braking")),
        *(Case(vehicle, POWER_CUT, write) for write in power.WRITES),
    ]


def pairs_for(vehicle: Vehicle) -> list[Case]:
    faults = [name for name, fault in FAULTS.items() if fault.applies_to(vehicle)]
    pairings = map("+".join, combinations(faults, 2))
    return [Case(vehicle, pair, phase) for pair in pairings for phase in phases_of(vehicle)]


def require_boundary(target: str) -> None:
    if target == "core":
        raise InputError(
            "faults are injected at the hardware boundary, which `core` lacks; "
            "use --target firmware or emulator"
        )


def run_cases(
    cases: Sequence[Case], target: str, jobs: int, seed: int = 0, out: Path | None = None
) -> list[Result]:
    """A result for each case. With `out`, the runs are saved there and the results have plots."""
    require_boundary(target)
    outcomes = in_batches(partial(_work, target, seed, out), cases, 1 if is_port(target) else jobs)
    return list(with_progress(outcomes, len(cases), "injected"))


def _work(target_name: str, seed: int, out: Path | None, cases: Sequence[Case]) -> Iterator[Result]:
    with open_target(target_name) as target:
        assert isinstance(target, HilTarget)
        for case in cases:
            yield carry_out(case, target, seed, out)


def carry_out(case: Case, target: HilTarget, seed: int = 0, out: Path | None = None) -> Result:
    if case.what == POWER_CUT:
        result = power.cut_at_each_byte(case.when, case.vehicle, target)
    else:
        result = _strike(case, target, seed, out)
    return replace(
        result,
        name=case.name,
        test=PAIRS_SUITE if "+" in case.what else SUITE,
        mode="closed loop",
        origin="simulated",
        vehicle=case.vehicle.name,
        target=target.name,
        core=target.core,
    )


def _strike(case: Case, target: HilTarget, seed: int, out: Path | None) -> Result:
    vehicle, faults = case.vehicle, () if case.what == RESET else faults_named(case.what)
    if faults:
        allowed_ms = max(fault.detection_ms for fault in faults)
        latent_ms = max(fault.detection_ms if fault.needs_demand else 0 for fault in faults)
        staged = situation(vehicle, case.when, allowed_ms, seed, latent_ms=latent_ms)
        probe = Probe(target)
        starts_ms = pairs.starts_ms(faults, staged)
        timeline = tuple(
            (time_ms / 1000, "+".join(name for name, ms in starts_ms.items() if ms <= time_ms))
            for time_ms in sorted(set(starts_ms.values()))
        )
        scenario = replace(staged.scenario, faults=timeline)
    else:
        staged = situation(vehicle, case.when, judging.RECOVERY_MS, seed)
        probe = Probe(target, [(staged.cause_ms, target.reset)])
        scenario = staged.scenario
    run, trace = drive(replace(scenario, name=case.name), vehicle, probe, seed)
    memory = target.device.fault_memory()
    seen = judging.Observation(
        *(vehicle, staged, run, trace, probe.named, target.figures.resets),
        ever_named=frozenset(probe.ever_named),
        written=memory.saved and bool(memory.counts),
    )
    if len(faults) > 1:
        result = pairs.after_pair(seen, faults)
    else:
        result = judging.after_fault(seen, *faults) if faults else judging.after_reset(seen)
    if out:
        write_run(run, out / "runs" / f"{case.name}.csv.gz")
        result = replace(result, plots=judging.plots(seen))
    notes = (*probe.assumptions, *result.assumptions)
    return replace(with_traces(result, [trace]), assumptions=notes)
