"""When the system warned and braked during an approach."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from brakeguard.errors import InputError
from brakeguard.model.run import Channel, Run
from brakeguard.rules import events, series
from brakeguard.rules.approach import Approach
from brakeguard.rules.limits import reading
from brakeguard.rules.series import Span

# A warning may pulse, but one that has been silent for this long is over.
_WARNING_PAUSE_S = 1.5
# A demand that ends this soon, with more braking to come, is a warning jolt.
_JOLT_S = 0.5
# Less measured deceleration than this may be drag.
_NOTICEABLE_MPS2 = 1.0


@dataclass(frozen=True, eq=False)
class Braking:
    """The demand, or the measured deceleration where no demand was recorded."""

    mps2: Channel
    estimated: bool

    def spans(self, least_mps2: float = 0.0) -> list[Span]:
        """When it brakes by `least_mps2`; by default, when it brakes at all."""
        floor = _NOTICEABLE_MPS2 if self.estimated else 0.0
        values = self.mps2.values
        return series.spans(self.mps2.time_s, (values > floor) & (values >= least_mps2))

    def peak_mps2(self, span: Span) -> float:
        return float(series.within(self.mps2, *span).values.max())

    @property
    def assumptions(self) -> list[str]:
        if not self.estimated:
            return []
        return ["no brake_demand_mps2: braking is estimated from the deceleration, which lags it"]


@dataclass(frozen=True, eq=False)
class Phases:
    """`onsets_s` has the start of each mode that warned. `braking_s` is None if it never braked."""

    onsets_s: Mapping[str, float]
    braking: Braking
    braking_s: float | None
    peak_mps2: float

    @property
    def warning_s(self) -> float | None:
        return min(self.onsets_s.values(), default=None)

    def lead_s(self, count: int, modes: Iterable[str] = events.MODES) -> float | None:
        """How long before the braking `count` of `modes` had started."""
        onsets = sorted(self.onsets_s[mode] for mode in modes if mode in self.onsets_s)
        if self.braking_s is None or len(onsets) < count:
            return None
        return self.braking_s - onsets[count - 1]


def deceleration(run: Run) -> Channel:
    if "decel_mps2" in run:
        return run.channel("decel_mps2")
    change = series.slope(run.channel("speed_kmh"), 0.2)
    return Channel(change.time_s, -change.values / series.KMH_PER_MPS)


def braking_of(run: Run) -> Braking:
    if "brake_demand_mps2" in run:
        return Braking(run.channel("brake_demand_mps2"), estimated=False)
    return Braking(series.despiked(deceleration(run), 0.1), estimated=True)


def require_warnings(run: Run) -> list[str]:
    """The assumptions about modes that were not recorded. At least one must be."""
    missing = [f"warning_{mode}" for mode in events.MODES if f"warning_{mode}" not in run]
    if len(missing) == len(events.MODES):
        raise InputError(
            f"{run.path or run.name}: none of the columns {', '.join(missing)}; one is needed here"
        )
    return [f"no {column}: taken as off" for column in missing]


def from_threshold(approach: Approach, least_mps2: float) -> Phases:
    """R131 2.10: emergency braking starts once the demand is `least_mps2`."""
    braking = braking_of(approach.run)
    found = _during(approach, braking.spans(least_mps2))
    return _phases(approach, braking, found[0].start_s if found else None)


def from_onset(approach: Approach, least_mps2: float) -> Phases:
    """Braking starts with the demand that goes on to `least_mps2`, or else the strongest one."""
    braking = braking_of(approach.run)
    found = _during(approach, braking.spans())
    lasting = [span for span in found[:-1] if span.length_s >= _JOLT_S] + found[-1:]
    chosen = max(lasting, key=lambda span: min(braking.peak_mps2(span), least_mps2), default=None)
    return _phases(approach, braking, chosen.start_s if chosen else None)


def _during(approach: Approach, spans: list[Span]) -> list[Span]:
    return [
        Span(span.start_s, min(span.end_s, approach.end_s))
        for span in spans
        if span.end_s > approach.start_s - reading.RUN_UP_S and span.start_s <= approach.end_s
    ]


def _phases(approach: Approach, braking: Braking, braking_s: float | None) -> Phases:
    modes = {mode: _during(approach, on) for mode, on in events.warnings(approach.run).items()}
    warned = [span for spans in modes.values() for span in spans]
    since_s = -float("inf")
    if braking_s is not None:
        chains = series.bridged([*warned, Span(braking_s, braking_s)], _WARNING_PAUSE_S)
        since_s = max(chain.start_s for chain in chains if chain.start_s <= braking_s)
    starts = {
        mode: [span.start_s for span in spans if span.start_s >= since_s]
        for mode, spans in modes.items()
    }
    onsets_s = {mode: times[0] for mode, times in starts.items() if times}
    peak_from_s = approach.start_s if braking_s is None else braking_s
    return Phases(
        onsets_s, braking, braking_s, braking.peak_mps2(Span(peak_from_s, approach.end_s))
    )
