"""Carrying out a replay of many runs: one target for a batch, and one bad file stops no other."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from brakeguard import rules
from brakeguard.buses import BusOptions, Network, compile_network
from brakeguard.core.binding import calibration_for
from brakeguard.errors import InputError
from brakeguard.jobs import in_batches, with_progress
from brakeguard.model.episodes import with_episodes
from brakeguard.model.result import Report, Result
from brakeguard.model.run import Run
from brakeguard.model.runfile import write_run
from brakeguard.model.trace import Trace, with_traces
from brakeguard.model.vehicle import Vehicle
from brakeguard.readers import Reading
from brakeguard.readers.formats import run_name
from brakeguard.replaying import baseline, open_loop, plots
from brakeguard.replaying.comparison import Comparison
from brakeguard.targets import Target, is_port, open_target
from brakeguard.targets.playback import Playback, playback
from brakeguard.targets.watch import Watch


@dataclass(frozen=True)
class ReplayPlan:
    """What to do with each run. `inputs` are the files that no output may replace."""

    vehicle: Vehicle
    target: str
    reading: Reading
    test: str | None = None
    edition: str | None = None
    reference: tuple[Path | Run, ...] = ()
    baseline: Path | None = None
    update_baseline: bool = False
    tolerance_s: float = 0.0
    closed_loop: bool = False
    frames: bool = False
    out: Path | None = None
    inputs: tuple[Path, ...] = ()


class _Replayed(NamedTuple):
    """A result, and the names under which its runs have baselines."""

    result: Result
    names: tuple[str, ...]


def replay_all(plan: ReplayPlan, runs: Sequence[Path | Run], jobs: int) -> Report:
    _validate(plan, runs)
    files = [each for each in (*runs, *plan.reference) if isinstance(each, Path)]
    plan = replace(plan, inputs=(*files, *plan.reading.files))
    together = plan.test is not None and rules.TESTS[plan.test].five_stops
    groups = [runs] if together else [[run] for run in runs]
    outcomes = in_batches(partial(_work, plan), groups, 1 if is_port(plan.target) else jobs)

    results: list[Result] = []
    errors: list[str] = []
    names: list[str] = []
    for outcome in with_progress(outcomes, len(groups), "replayed"):
        if isinstance(outcome, str):
            errors.append(outcome)
        else:
            results += [each.result for each in outcome]
            names += [name for each in outcome for name in each.names]
    if errors and len(groups) == 1:
        raise InputError(errors[0])
    is_open = plan.test is None and not plan.closed_loop
    summary = open_loop.totals(results) if results and is_open else {}
    unused = baseline.unused(plan.baseline, names) if plan.baseline else []
    skipped = tuple(f"{path}: no run used this baseline" for path in unused)
    return rules.concluded(Report(tuple(results), tuple(errors), summary, skipped))


def _validate(plan: ReplayPlan, runs: Sequence[Path | Run]) -> None:
    calibration_for(plan.vehicle)
    if not runs:
        raise InputError("no runs to replay")
    if plan.test is not None:
        rules.edition_for(plan.test, plan.edition)
    elif plan.edition or plan.reference:
        raise InputError("--edition and --reference need --test")
    if plan.frames:
        if plan.test or plan.closed_loop:
            raise InputError(
                "--frames is open loop; `simulate --map` closes the loop through frames"
            )
        if any(isinstance(run, Run) for run in runs):
            raise InputError("--frames needs CAN logs, since a Run has no frames")
        _network(plan)
    if plan.update_baseline and not plan.baseline:
        raise InputError("--update-baseline needs --baseline DIR")
    if not 0 <= plan.tolerance_s < math.inf:
        raise InputError(f"--tolerance {plan.tolerance_s:g}: must be 0 s or more")
    if plan.tolerance_s and (plan.update_baseline or not plan.baseline):
        raise InputError("--tolerance is for a comparison: --baseline without --update-baseline")
    if plan.baseline or plan.out:
        name, count = Counter(_name(run).casefold() for run in runs).most_common(1)[0]
        if count > 1:
            raise InputError(f"{count} runs are named {name}, so their outputs would collide")


def _name(run: Path | Run) -> str:
    return run.name if isinstance(run, Run) else run_name(run)


def _work(
    plan: ReplayPlan, groups: Sequence[Sequence[Path | Run]]
) -> Iterator[list[_Replayed] | str]:
    """For each group its results, or the line that says why there are none."""
    whole = replace(plan.reading, from_s=None, to_s=None)
    reference = [whole.read(run) for run in plan.reference]
    with open_target(plan.target) as target:
        for group in groups:
            try:
                if plan.frames:
                    yield [
                        _from_frames(plan, log, target) for log in group if isinstance(log, Path)
                    ]
                elif plan.test is None and plan.closed_loop:
                    yield [_among_traffic(plan, plan.reading.read(run), target) for run in group]
                elif plan.test is None:
                    yield [_open_loop(plan, source, target) for source in group]
                else:
                    runs = [plan.reading.read(run) for run in group]
                    yield list(_closed_loop(plan, plan.test, runs, reference, target))
            except InputError as error:
                yield str(error)


def _open_loop(plan: ReplayPlan, source: Path | Run, target: Target) -> _Replayed:
    """Only the plots and the saved run of `out` need the whole run in memory."""
    if plan.out:
        run = plan.reading.read(source)
        result, trace = open_loop.feed(run, Watch(target, plan.vehicle, open_loop=True, log="all"))
        result = with_episodes(replace(result, plots=(plots.speed(run),)), run, plan.vehicle, trace)
        _save(plan, plan.out, open_loop.with_outputs(run, trace))
    else:
        with closing(plan.reading.parts(source)) as parts:
            result, trace = open_loop.feed(parts, Watch(target, plan.vehicle, open_loop=True))
        run = Run(result.name, {})
    again = partial(_outputs, plan.reading, source, result.inputs, plan.vehicle, trace.bare())
    result = replace(result, make_outputs=again)
    if plan.frames and isinstance(source, Run):
        # The target had frames, so nothing that is assumed of samples holds.
        result = replace(result, assumptions=source.notes)
    return _Replayed(_compared(plan, target, result, run, trace), (run.name,))


def _outputs(
    reading: Reading, source: Path | Run, hashes: Mapping[str, str], vehicle: Vehicle, trace: Trace
) -> Run:
    """Reads the run again, so that a report need not hold every run that it covers."""
    run = reading.read(source)
    if run.path and run.sha256 != hashes[str(run.path)]:
        raise InputError(f"{run.path}: has changed since it was replayed")
    return _with_outputs(run, vehicle, playback(trace))


def _with_outputs(run: Run, vehicle: Vehicle, target: Target) -> Run:
    watch = Watch(target, vehicle, open_loop=True, log="all")
    return open_loop.with_outputs(run, open_loop.feed(run, watch)[1])


def _network(plan: ReplayPlan) -> Network:
    return compile_network(BusOptions.of(plan.reading))


def _from_frames(plan: ReplayPlan, log: Path, target: Target) -> _Replayed:
    """The run is what the target has decoded. A core on the host follows it, for the causes."""
    from brakeguard.replaying.frames import hear

    heard = hear(log, plan.reading, _network(plan), plan.vehicle, target)
    whole = replace(plan, reading=Reading())
    result, names = _open_loop(whole, heard.run, Playback(heard.trace))
    result = replace(result, values={**result.values, "bad_frames": heard.bad_frames})
    again = partial(_with_outputs, heard.run, plan.vehicle, Playback(heard.trace))
    return _Replayed(replace(result, make_outputs=again), names)


def _among_traffic(plan: ReplayPlan, run: Run, target: Target) -> _Replayed:
    from brakeguard.simulation.recorded_drive import drive_again

    result, driven = drive_again(run, plan.vehicle, target)
    name = f"{run.name}.closed-loop"
    if plan.out:
        result = replace(result, plots=(plots.speed(driven.run),))
        result = with_episodes(result, driven.run, plan.vehicle, driven.trace)
        _save(plan, plan.out, replace(driven.run, name=name))
    result = _compared(plan, target, result, replace(run, name=name), driven.trace)
    return _Replayed(result, (name,))


def _closed_loop(
    plan: ReplayPlan, test: str, runs: Sequence[Run], reference: Sequence[Run], target: Target
) -> Iterator[_Replayed]:
    from brakeguard.simulation import rerun

    parts = [part for run in runs for part in rules.split(test, run)]
    for group in [parts] if rules.TESTS[test].five_stops else [[part] for part in parts]:
        driven = [rerun(part, test, plan.vehicle, target) for part in group]
        [result] = rules.judge(
            test,
            [replace(run, name=part.name) for part, (run, _) in zip(group, driven, strict=True)],
            plan.vehicle,
            edition=plan.edition,
            reference=reference,
            plots=plan.out is not None,
        )
        result = replace(
            with_traces(result, [trace for _, trace in driven]),
            mode="closed loop",
            inputs={**{str(p.path): p.sha256 for p in group if p.path}, **result.inputs},
        )
        if plan.out and len(driven) == 1:
            result = with_episodes(result, driven[0][0], plan.vehicle, driven[0][1])
        names = tuple(f"{part.name}.{test}" for part in group)
        for name, part, (run, trace) in zip(names, group, driven, strict=True):
            if plan.out:
                _save(plan, plan.out, replace(run, name=name))
            result = _compared(plan, target, result, replace(part, name=name), trace)
        yield _Replayed(result, names)


def _save(plan: ReplayPlan, out: Path, run: Run) -> None:
    write_run(run, out / "runs" / f"{run.name}.replayed.csv.gz", inputs=plan.inputs)


def _compared(plan: ReplayPlan, target: Target, result: Result, run: Run, trace: Trace) -> Result:
    """Adds the comparison with the baseline, and the plots of what was recorded or stored."""
    stored = difference = None
    if plan.baseline:
        path = baseline.baseline_path(plan.baseline, run.name)
        provenance = baseline.Provenance.of(target, plan.vehicle)
        if plan.update_baseline:
            baseline.write_baseline(path, trace, provenance, inputs=plan.inputs)
            result = replace(result, assumptions=(*result.assumptions, "stored as the baseline"))
        else:
            stored, made_with = baseline.read_baseline(path, trace.start_s)
            comparison = Comparison(stored, trace, plan.tolerance_s)
            difference = comparison.first_difference()
            notes = provenance.notes(made_with, differs=difference is not None)
            result = replace(
                result,
                clauses=(*result.clauses, *comparison.clauses()),
                assumptions=(*result.assumptions, *notes),
            )
    if plan.out:
        overlays = plots.overlays(run, trace, stored, difference)
        result = replace(result, plots=(*result.plots, *overlays))
    return result
