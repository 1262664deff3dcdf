"""A trial is one setup of a test with its figures chosen. This drives it and has it judged."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from random import Random

from brakeguard import rules
from brakeguard.model.episodes import with_episodes
from brakeguard.model.result import Result
from brakeguard.model.run import Run
from brakeguard.model.runfile import write_run
from brakeguard.model.trace import Trace, with_traces
from brakeguard.model.vehicle import Vehicle
from brakeguard.rules.limits import bas, r152
from brakeguard.rules.repeats import needs_repeat
from brakeguard.simulation import stops
from brakeguard.simulation.loop import drive
from brakeguard.simulation.procedures import Setup
from brakeguard.simulation.scenario import Scenario
from brakeguard.targets import Target

# How far a test driver's five slow stops differ from the plan.
_SCATTER = {"speed_kmh": 0.1, "ramp_s": 0.03}


@dataclass(frozen=True)
class Trial:
    """`tests` has one name, or the brake-assist tests that share five slow stops.

    A `repeated` trial is driven as often as R152's repeat rule says.
    """

    name: str
    tests: tuple[str, ...]
    edition: str
    vehicle: Vehicle
    setup: Setup
    figures: Mapping[str, float]
    seed: int = 0
    repeated: bool = False


def carry_out(trial: Trial, target: Target, out: Path | None = None) -> list[Result]:
    """The trial's results. With `out`, its runs are saved there and the results have plots."""
    track = _Track(trial, target, out)
    if rules.TESTS[trial.tests[0]].suite == "bas":
        return list(_brake_assist(trial, track))
    [test] = trial.tests
    scenario = trial.setup.build(**trial.figures)
    if not trial.repeated:
        return [track.judge(test, [track.drive(scenario, trial.name)])]
    results: list[Result] = []
    while len(results) < r152.RUNS_PER_SCENARIO or needs_repeat(results):
        run = track.drive(scenario, f"{trial.name}-{len(results) + 1}")
        results.append(track.judge(test, [run]))
    return results


class _Track:
    """Drives and judges the runs of one trial."""

    def __init__(self, trial: Trial, target: Target, out: Path | None) -> None:
        self._trial, self._target, self._out = trial, target, out
        self._traces: dict[Run, Trace] = {}

    def drive(self, scenario: Scenario, name: str) -> Run:
        # By name, so that a run's noise doesn't depend on which other runs are driven.
        seed = Random(f"{self._trial.seed} {name}").getrandbits(64)
        run, trace = drive(replace(scenario, name=name), self._trial.vehicle, self._target, seed)
        self._traces[run] = trace
        if self._out:
            write_run(run, self._out / "runs" / f"{name}.csv.gz")
        return run

    def judge(self, test: str, runs: Sequence[Run], reference: Sequence[Run] = ()) -> Result:
        [result] = rules.judge(
            test,
            runs,
            self._trial.vehicle,
            edition=self._trial.edition,
            reference=reference,
            plots=self._out is not None,
        )
        traces = [self._traces[run] for run in runs]
        result = replace(with_traces(result, traces), mode="closed loop")
        if self._out and len(runs) == 1:
            result = with_episodes(result, runs[0], self._trial.vehicle, traces[0])
        return result


def _brake_assist(trial: Trial, track: _Track) -> Iterator[Result]:
    """Five slow stops. Categories B and C then stab the pedal, and hold a share of their F_ABS."""
    scatter = Random(trial.seed)
    slow = []
    for number in range(1, bas.STOPS + 1):
        figures = {
            name: trial.figures[name] + scatter.uniform(-most, most)
            for name, most in _SCATTER.items()
        }
        slow.append(track.drive(trial.setup.build(**figures), f"{trial.name}-slow-{number}"))
    reference = track.judge("bas-reference", slow)
    f_abs_n = reference.values.get("f_abs_n", trial.vehicle.f_abs_n)

    for test in trial.tests:
        name = trial.name + test.removeprefix("bas")
        if rules.TESTS[test].takes_reference:
            held_n = trial.figures["held_share"] * f_abs_n
            stab = stops.stab(trial.vehicle, trial.figures["speed_kmh"], held_n)
            yield track.judge(test, [track.drive(stab, name)], slow)
        else:
            result = reference if test == "bas-reference" else track.judge(test, slow)
            yield replace(result, name=name)
