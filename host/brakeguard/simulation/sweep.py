"""A sweep: tests driven at random figures, in vehicles whose brakes, tyres and radar vary."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from random import Random

from brakeguard.errors import InputError
from brakeguard.jobs import in_batches, with_progress
from brakeguard.model.result import Clause, Report, Result
from brakeguard.model.vehicle import Vehicle
from brakeguard.report.margins import rank
from brakeguard.rules.limit import Limit
from brakeguard.rules.ncap.scoring import failed_if_idle
from brakeguard.simulation.campaign import Campaign
from brakeguard.simulation.model import BOUNDS
from brakeguard.simulation.procedures import LOADS
from brakeguard.simulation.trials import Trial, carry_out
from brakeguard.targets import is_port, open_target

# Each delay is drawn up to this far from the vehicle's own, and at most half of it away.
_SPREADS_S = {
    "pedal_dead_time_s": 0.05,
    "auto_dead_time_s": 0.05,
    "pressure_lag_s": 0.08,
    "radar_latency_s": 0.05,
}
# These are drawn between two multiples of the vehicle's own. The lowest grip leaves the built-in
# car and van R152's 9 m/s2.
_TIMES = {
    "grip": (0.95, 1.05),
    "auto_build_kpa_per_s": (0.75, 1.25),
    "radar_period_s": (0.8, 1.25),
    "radar_noise_m": (0.5, 1.5),
    "radar_noise_mps": (0.5, 1.5),
    "radar_noise_deg": (0.5, 1.5),
}

_INVALID_DRAWS = Limit("sweep", "invalid draws", "%", most=5)

# The values of a result whose extreme over all runs is reported.
_EXTREMES = {"impact_speed_kmh": max, "least_range_m": min, "system_acted": max}


@dataclass(frozen=True)
class Draws:
    """Draw number n depends on the seed and n alone, so any one can be driven again."""

    choices: tuple[tuple[Trial, ...], ...]
    seed: int

    @classmethod
    def of(cls, campaign: Campaign) -> "Draws":
        choices = (tuple(entry.trials(campaign.seed, LOADS)) for entry in campaign.entries)
        return cls(tuple(choices), campaign.seed)

    def trial(self, number: int) -> Trial:
        """The tests take turns, so each gets its share even of a short sweep."""
        random = Random(f"{self.seed} {number}")
        listed = random.choice(self.choices[number % len(self.choices)])
        figures = {
            name: round(random.uniform(*(each.anywhere or (each.least, each.most))), 3)
            for name, each in listed.setup.figures.items()
        }
        what = "bas" if len(listed.tests) > 1 else listed.tests[0]
        return replace(
            listed,
            name=f"{listed.vehicle.name}-{what}-draw-{number}",
            vehicle=_varied(listed.vehicle, random),
            figures=figures,
            seed=random.getrandbits(32),
            repeated=False,
        )


def _varied(vehicle: Vehicle, random: Random) -> Vehicle:
    """What --set has fixed stays as it is."""
    model = vehicle.model
    spreads = {key: min(most_s, model[key] / 2) for key, most_s in _SPREADS_S.items()}
    spans = {key: (model[key] - spread, model[key] + spread) for key, spread in spreads.items()}
    spans |= {key: (least * model[key], most * model[key]) for key, (least, most) in _TIMES.items()}
    drawn = {
        key: round(random.uniform(max(least, BOUNDS[key][0]), min(most, BOUNDS[key][1])), 3)
        for key, (least, most) in spans.items()
    }
    free = {key: value for key, value in drawn.items() if vehicle.origins[key] != "--set"}
    return replace(vehicle, model={**model, **free})


@dataclass
class _Tally:
    """What is kept of one test's results, however many there are."""

    worst: Result
    worst_draw: int
    verdicts: Counter[str] = field(default_factory=Counter)
    closest: dict[tuple[str, str], Clause] = field(default_factory=dict)
    extremes: dict[str, float] = field(default_factory=dict)
    counts: Counter[tuple[str, str, str]] = field(default_factory=Counter)

    def add(self, result: Result, draw: int) -> None:
        """An invalid run proves nothing, so it is only counted."""
        self.verdicts[result.verdict] += 1
        if result.verdict == "invalid":
            return
        if self.worst.verdict == "invalid" or _safety(result) < _safety(self.worst):
            self.worst, self.worst_draw = result, draw
        for name, extreme in _EXTREMES.items():
            if (value := result.values.get(name)) is not None:
                self.extremes[name] = extreme(value, self.extremes.get(name, value))
        for clause in _requirements(result):
            key = clause.paragraph, clause.what
            self.counts[(*key, clause.verdict)] += 1
            self.closest[key] = min(self.closest.get(key, clause), clause, key=_by_margin)

    def result(self) -> Result:
        """A clause for each requirement, with its pass rate and its smallest margin."""
        clauses = []
        for key, clause in self.closest.items():
            passed, failed = self.counts[(*key, "pass")], self.counts[(*key, "fail")]
            clauses.append(replace(clause, what=f"{clause.what}: {passed} of {passed + failed}"))
        clauses = clauses or list(self.worst.clauses)
        invalid_pct = 100 * self.verdicts["invalid"] / self.verdicts.total()
        # A failure is a finding however many other draws were invalid, and must not be outranked.
        if invalid_pct and not self.verdicts["fail"]:
            clauses.append(_INVALID_DRAWS.condition(invalid_pct))
        return replace(
            self.worst,
            name=f"{self.worst.vehicle}-{self.worst.test}-sweep",
            values=_totals(self.verdicts) | self.extremes,
            clauses=tuple(clauses),
            events=(),
            digest="",
        )


def _requirements(result: Result) -> list[Clause]:
    return [each for each in result.clauses if each.verdict != "unchecked" and not each.condition]


def _safety(result: Result) -> tuple[bool, float, float, float]:
    """Sorts failures first, then the hardest impact, the tightest margin and the smallest gap."""
    share = min((rank(clause)[-1] for clause in _requirements(result)), default=math.inf)
    impact_kmh, gap_m = (
        result.values.get(name, 0.0) for name in ("impact_speed_kmh", "least_range_m")
    )
    return result.verdict == "pass", -impact_kmh, share, gap_m


def _by_margin(clause: Clause) -> tuple[bool, float]:
    return clause.verdict == "pass", -math.inf if clause.margin is None else clause.margin


def _totals(verdicts: Counter[str]) -> dict[str, float]:
    valid = verdicts["pass"] + verdicts["fail"]
    rate = {"pass_rate_pct": round(100 * verdicts["pass"] / valid, 3)} if valid else {}
    counts = {"runs": verdicts.total(), "failed": verdicts["fail"], "invalid": verdicts["invalid"]}
    return {**counts, **rate}


def run_sweep(campaign: Campaign, count: int, jobs: int, out: Path | None = None) -> Report:
    """A result for each test over all its draws; with `out`, also its worst run, saved there."""
    if campaign.fault_cases:
        raise InputError("faults has no figures to draw; leave out --sweep")
    if campaign.scenarios:
        raise InputError(
            "a scenario file has no figures to draw; leave out --sweep, and vary --seed"
        )
    draws = Draws.of(campaign)
    work = partial(_work, campaign.target, draws)
    outcomes = in_batches(work, range(count), 1 if is_port(campaign.target) else jobs)
    tallies: dict[tuple[str, str], _Tally] = {}
    verdicts: Counter[str] = Counter()
    for draw, results in enumerate(with_progress(outcomes, count, "simulated")):
        verdicts[Report(tuple(results)).verdict] += 1
        for result in results:
            tallies.setdefault((result.vehicle, result.test), _Tally(result, draw)).add(
                result, draw
            )

    results = [tally.result() for tally in tallies.values()]
    if out:
        results += _worst_again(campaign.target, draws, list(tallies.values()), out)
    return Report(campaign.noted(failed_if_idle(results)), summary=_totals(verdicts))


def _work(target_name: str, draws: Draws, numbers: Sequence[int]) -> Iterator[list[Result]]:
    with open_target(target_name) as target:
        for number in numbers:
            yield carry_out(draws.trial(number), target)


def _worst_again(
    target_name: str, draws: Draws, tallies: Sequence[_Tally], out: Path
) -> Iterator[Result]:
    """Saves each test's worst run, and says what was drawn for it."""
    with open_target(target_name) as target:
        for tally in tallies:
            trial = draws.trial(tally.worst_draw)
            [result] = [r for r in carry_out(trial, target, out) if r.test == tally.worst.test]
            drawn = (*_SPREADS_S, *_TIMES)
            settings = "".join(f" --set {key}={trial.vehicle.model[key]}" for key in drawn)
            figures = "".join(f"{name} {value:g}, " for name, value in trial.figures.items())
            note = f"{trial.name} has {figures}--set load={trial.vehicle.load}{settings}"
            yield replace(result, assumptions=(*result.assumptions, note))
