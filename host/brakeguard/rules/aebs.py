"""What every test with a target reports, and the clauses that R131 edition 02 shares with R152."""

from collections.abc import Iterable, Sequence

import numpy as np

from brakeguard.model.plot import Mark, Plot, line
from brakeguard.model.result import Clause
from brakeguard.model.run import Channel
from brakeguard.rules import events, series
from brakeguard.rules.approach import Approach
from brakeguard.rules.case import Findings
from brakeguard.rules.limit import Limit, settled
from brakeguard.rules.limits import reading
from brakeguard.rules.limits.impact import ImpactTable, highest_impact_kmh
from brakeguard.rules.phases import Phases, deceleration
from brakeguard.rules.series import Span

_PLOTTED_TTC_S = 8.0


def findings(
    approach: Approach, phases: Phases, clauses: Sequence[Clause], assumptions: Sequence[str] = ()
) -> Findings:
    values = {
        "test_speed_kmh": approach.speed_kmh,
        "warning_lead_s": phases.lead_s(1),
        "second_warning_lead_s": phases.lead_s(2),
        "braking_ttc_s": braking_ttc_s(approach, phases),
    }
    if approach.decided:
        values |= {
            "speed_reduction_kmh": approach.speed_reduction_kmh,
            "impact_speed_kmh": approach.impact_speed_kmh,
            "least_range_m": approach.least_range_m,
        }
    assumed = [*assumptions, *approach.assumptions, *phases.braking.assumptions]
    return Findings(settled(clauses), values, assumed, lambda: _timeline(approach, phases))


def braking_ttc_s(approach: Approach, phases: Phases) -> float | None:
    return None if phases.braking_s is None else approach.motion.ttc_at(phases.braking_s)


def lead(least: Limit, phases: Phases, count: int, modes: Iterable[str] = events.MODES) -> Clause:
    """`count` of `modes` lead the braking, however much sooner than it shows it was demanded."""
    lead_s = phases.lead_s(count, modes)
    if lead_s is not None and least.admits(lead_s) and not least.admits(lead_s - phases.lag_s):
        return least.undecided(lead_s, unknown_lag(phases))
    return least.requirement(lead_s)


def unknown_lag(phases: Phases) -> str:
    cause = "no brake_demand_mps2" if phases.braking.estimated else "a gap in brake_demand_mps2"
    if phases.slowed_first:
        cause = "hard braking before brake_demand_mps2 rises"
    return f"with {cause}, the demand may have come {phases.lag_s:.2f} s sooner"


def two_modes_lead(phases: Phases, least_s: float, paragraph: str = "warning") -> Clause:
    return lead(Limit(paragraph, "two modes lead the braking", "s", least=least_s), phases, 2)


def demand(phases: Phases, least: Limit) -> Clause:
    """A deceleration that reaches the limit stands for the demand; a lower one proves nothing."""
    braked = phases.braking_s is not None
    if phases.braking.estimated and braked and not least.admits(phases.peak_mps2):
        return least.undecided(phases.peak_mps2, "no brake_demand_mps2, and less deceleration")
    return least.requirement(phases.peak_mps2)


def emergency_demand(phases: Phases, least_mps2: float) -> Clause:
    return demand(phases, Limit("emergency braking", "braking demand", "m/s2", least=least_mps2))


def impact_within_table(
    approach: Approach, table: ImpactTable, lowest_kmh: float, paragraph: str, *, moving: bool
) -> list[Clause]:
    """The measured speed picks the row, and any speed that the table covers is valid.

    Noise never earns the next row.
    """
    speed_kmh = round(approach.speed_kmh - (approach.target_kmh if moving else 0), 1)
    what = "relative speed at the start" if moving else "speed at the start"
    most_kmh = highest_impact_kmh(table, round(speed_kmh - approach.speed_error_kmh, 1))
    impact = Limit(paragraph, "impact speed", "km/h", most=most_kmh)
    return [
        Limit(paragraph, what, "km/h", lowest_kmh, max(table)).condition(speed_kmh),
        impact.requirement(approach.impact_speed_kmh),
    ]


def no_contact(approach: Approach, paragraph: str) -> Clause:
    impact = Limit(paragraph, "no contact: impact speed", "km/h", most=0)
    return impact.requirement(approach.impact_speed_kmh)


def _timeline(approach: Approach, phases: Phases) -> list[Plot]:
    moving, braking_s = approach.motion, phases.braking_s
    marks = [Mark("start", approach.start_s)]
    for mode, onset_s in phases.onsets_s.items():
        lead = "" if braking_s is None else f", {braking_s - onset_s:.2f} s ahead"
        marks.append(Mark(f"{mode}{lead}", onset_s))
    if braking_s is not None:
        marks.append(Mark("braking", braking_s))
    if approach.contact:
        marks.append(Mark("contact", approach.end_s))

    def plot(title: str, unit: str, signals: dict[str, Channel]) -> Plot:
        shown = Span(approach.start_s - reading.RUN_UP_S, approach.end_s)
        parts = {label: series.within(signal, *shown) for label, signal in signals.items()}
        lines = tuple(line(label, part.time_s, part.values) for label, part in parts.items())
        return Plot(title, "time (s)", unit, lines, tuple(marks))

    ttc_s = Channel(moving.time_s, np.where(moving.ttc_s <= _PLOTTED_TTC_S, moving.ttc_s, np.nan))
    braking = {"deceleration": deceleration(approach.run)}
    if not phases.braking.estimated:
        braking["demand"] = phases.braking.mps2
    return [
        plot("Warnings and time to collision", "time to collision (s)", {"TTC": ttc_s}),
        plot("Speed", "speed (km/h)", {"own": moving.speed_kmh, "target": moving.target_kmh}),
        plot("Braking", "deceleration (m/s2)", braking),
    ]
