"""The fault campaign (R131 Annex 4, 4.1.2): each fault in each phase, resets and power cuts."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from brakeguard.errors import InputError
from brakeguard.jobs import in_batches, with_progress
from brakeguard.model.result import Result
from brakeguard.model.runfile import write_run
from brakeguard.model.trace import with_traces
from brakeguard.model.vehicle import Vehicle
from brakeguard.simulation.faults import judging, power
from brakeguard.simulation.faults.probe import Probe
from brakeguard.simulation.faults.situations import phases_of, situation
from brakeguard.simulation.loop import drive
from brakeguard.spec.faults import FAULTS
from brakeguard.targets import is_port, open_target
from brakeguard.targets.hil import HilTarget

SUITE = "faults"
RESET = "reset"
POWER_CUT = "power_cut"


@dataclass(frozen=True)
class Case:
    """A fault or RESET in a phase, or POWER_CUT in one of the fault memory's writes."""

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
        test=SUITE,
        mode="closed loop",
        origin="simulated",
        vehicle=case.vehicle.name,
        target=target.name,
        core=target.core,
    )


def _strike(case: Case, target: HilTarget, seed: int, out: Path | None) -> Result:
    vehicle, fault = case.vehicle, FAULTS.get(case.what)
    if fault:
        staged = situation(vehicle, case.when, fault.detection_ms, seed, latent=fault.needs_demand)
        probe = Probe(target)
        scenario = replace(staged.scenario, faults=((staged.cause_ms / 1000, fault.name),))
    else:
        staged = situation(vehicle, case.when, judging.RECOVERY_MS, seed)
        probe = Probe(target, [(staged.cause_ms, target.reset)])
        scenario = staged.scenario
    run, trace = drive(replace(scenario, name=case.name), vehicle, probe, seed)
    seen = judging.Observation(vehicle, staged, run, trace, probe.named, target.figures.resets)
    result = judging.after_fault(seen, fault) if fault else judging.after_reset(seen)
    if out:
        write_run(run, out / "runs" / f"{case.name}.csv.gz")
        result = replace(result, plots=judging.plots(seen))
    notes = (*probe.assumptions, *result.assumptions)
    return replace(with_traces(result, [trace]), assumptions=notes)
