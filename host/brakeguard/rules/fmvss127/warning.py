"""FMVSS 127 S5.1.1: the forward collision warning, which is both auditory and visual."""

from typing import NamedTuple

import numpy as np

from brakeguard.model.result import Clause
from brakeguard.rules import events, series
from brakeguard.rules.approach import Approach
from brakeguard.rules.limit import not_shown, required
from brakeguard.rules.limits import fmvss127
from brakeguard.rules.phases import Phases

_MODES = ("acoustic", "optical")
# A slower recording could show 12 pulses a second as any other tempo.
_SLOWEST_SAMPLING_S = 1 / 30
_LEAST_PERIODS = 3


class _Pulses(NamedTuple):
    per_s: float
    duty_cycle: float


def onsets_s(phases: Phases) -> list[float]:
    """When the auditory and the visual signal came, earliest first; empty unless both did."""
    if not all(mode in phases.onsets_s for mode in _MODES):
        return []
    return sorted(phases.onsets_s[mode] for mode in _MODES)


def requirements(approach: Approach, phases: Phases, paragraph: str) -> list[Clause]:
    clauses = [
        required(paragraph, "a collision warning, auditory and visual", bool(onsets_s(phases)))
    ]
    if not onsets_s(phases):
        return clauses
    if tone := _pulses(approach, phases, "acoustic"):
        clauses += [
            fmvss127.TEMPO.requirement(round(tone.per_s, 1)),
            fmvss127.DUTY_CYCLE.requirement(round(tone.duty_cycle, 2)),
        ]
    else:
        clauses.append(
            not_shown(fmvss127.TEMPO.paragraph, "tempo and duty cycle", "no pulses recorded")
        )
    flashing = _pulses(approach, phases, "optical")
    return [
        *clauses,
        required("S5.1.1 (b)(3)", "the symbol is steady", flashing is None),
        not_shown("S5.1.1", "pitch and loudness; the symbol's place, shape and colour"),
    ]


def _pulses(approach: Approach, phases: Phases, mode: str) -> _Pulses | None:
    """None for a steady flag, which may only be the request for a tone, and for stray dropouts."""
    column = f"warning_{mode}"
    interval_s = series.interval_s(approach.run.channel(column))
    if mode == "acoustic" and interval_s > _SLOWEST_SAMPLING_S:
        return None
    signals = events.active(approach.run, column, min(1.5 * interval_s, _SLOWEST_SAMPLING_S))
    pulses = [on for on in signals if phases.onsets_s[mode] <= on.start_s <= approach.end_s]
    if len(pulses) <= _LEAST_PERIODS:
        return None
    periods_s = np.diff([on.start_s for on in pulses])
    regular = np.abs(periods_s / np.median(periods_s) - 1) <= 0.35
    if regular.sum() < max(_LEAST_PERIODS, len(periods_s) / 2):
        return None
    lengths_s = np.array([on.length_s for on in pulses[:-1]])
    period_s = float(periods_s[regular].mean())
    return _Pulses(1 / period_s, float(lengths_s[regular].mean()) / period_s)
