"""Judging a closed-loop run that belongs to no test: by contact, and by what the ECU did."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from brakeguard.model.result import Clause, Event, EventKind
from brakeguard.rules.limit import Limit, required, rounded
from brakeguard.simulation.contact import Pass

# What the ECU can be expected to do or to leave, and the events that show it.
ACTS: dict[str, tuple[EventKind, ...]] = {
    "warning": ("warning",),
    "braking": ("partial_braking", "emergency_braking"),
    "brake_assist": ("brake_assist",),
    "failure_warning": ("fault",),
}
_PARAGRAPH = "expected"


@dataclass(frozen=True)
class Expectations:
    """None, or an act that is left out, is not judged."""

    contact: bool | None = False
    min_gap_m: float | None = None
    max_impact_kmh: float | None = None
    acts: Mapping[str, bool] = field(default_factory=dict)

    def clauses(
        self, passes: Sequence[tuple[str, Pass]], events: Sequence[Event]
    ) -> Iterator[Clause]:
        """`passes` has each object's name with its passage."""
        name, worst = min(passes, key=lambda pair: _severity(pair[1]), default=("", Pass(np.inf)))
        if np.isfinite(worst.least_gap_m):
            yield from self._contact_clauses(name, worst)
        else:
            yield required(_PARAGRAPH, "no contact (nothing is in the way)", True)
        contact_s = min(
            (each.contact_s for _, each in passes if each.contact_s is not None), default=np.inf
        )
        for act, wanted in self.acts.items():
            onset_s = min(
                (each.start_s for each in events if each.kind in ACTS[act]), default=np.inf
            )
            # The vehicle passes through what it hits, so nothing after that counts.
            acted = onset_s < contact_s
            what = act.replace("_", " ") if wanted else f"no {act.replace('_', ' ')}"
            when = f" (it starts at {onset_s:.2f} s)" if acted else ""
            yield required(_PARAGRAPH, what + when, acted == wanted)

    def _contact_clauses(self, name: str, worst: Pass) -> Iterator[Clause]:
        hit = worst.contact_s is not None
        impact = f" ({name} is hit at {worst.contact_s:.2f} s)" if hit else ""
        if self.contact:
            yield required(_PARAGRAPH, f"contact{impact}", hit)
        elif self.contact is not None and hit:
            limit = Limit(_PARAGRAPH, f"no contact{impact}", "km/h", most=0)
            yield replace(limit.requirement(worst.impact_kmh), verdict="fail")
        elif self.contact is not None:
            limit = Limit(_PARAGRAPH, f"no contact (nearest is {name})", "m", least=0)
            yield limit.requirement(worst.least_gap_m)
        if self.min_gap_m is not None:
            limit = Limit(_PARAGRAPH, f"gap to {name}", "m", least=self.min_gap_m)
            yield limit.requirement(worst.least_gap_m)
        if self.max_impact_kmh is not None:
            limit = Limit(_PARAGRAPH, f"impact speed{impact}", "km/h", most=self.max_impact_kmh)
            yield limit.requirement(worst.impact_kmh)


def values_of(passes: Sequence[Pass]) -> dict[str, float]:
    worst = min(passes, key=_severity, default=Pass(np.inf))
    values = {"least_gap_m": worst.least_gap_m, "impact_speed_kmh": worst.impact_kmh}
    if worst.contact_s is not None:
        values["contact_s"] = worst.contact_s
    return {name: rounded(value) for name, value in values.items() if np.isfinite(value)}


def _severity(passage: Pass) -> tuple[float, float]:
    """Sorts the hardest impact first, and then the smallest gap."""
    return -passage.impact_kmh, passage.least_gap_m
