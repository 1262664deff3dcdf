"""What the core did during a run, in order: each start, each change, and why each action ended."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from brakeguard.core import causes
from brakeguard.core.binding import lib
from brakeguard.core.views import View, objects_in
from brakeguard.model.account import Finding
from brakeguard.model.result import Cause, Event, ThreatCause
from brakeguard.model.trace import Trace

_WORKING = (lib.BG_STATUS_READY, lib.BG_STATUS_TOO_SLOW)
# The core that follows a firmware learns of an injected fault only once that is confirmed.
_CUT_OFF = "The run's inputs still call for it, but a fault has cut them off from the firmware."


def timeline(events: Sequence[Event], trace: Trace, edges: Mapping[int, View]) -> list[Finding]:
    starts, ends = defaultdict(list), defaultdict(set)
    for event in events:
        starts[trace.tick_of(event.start_s)].append(event)
        ends[trace.tick_of(event.end_s)].add(event.kind)
    ends.pop(trace.ticks - 1, None)  # what lasts to the end of the run has not ended

    findings = []
    action = _AebsAction()
    for tick, view in edges.items():
        told: list[tuple[str, Cause]] = []
        if "warning" in ends[tick]:
            told.append(action.end(view))
            action = _AebsAction()
        if "brake_assist" in ends[tick]:
            told.append(("brake assist ends", _assist_ending(view)))
        if "fault" in ends[tick]:
            told.append(("fault ends", _statuses(view)))
        before, demand = trace.column("brake_demand_mps2", np.array([tick - 1, tick]))
        names = [event.name for event in starts[tick] if isinstance(event.cause, ThreatCause)]
        told += action.step(view, names, demand if demand > before else None)
        told += [
            (event.name, event.cause or _statuses(view))
            for event in starts[tick]
            if event.name not in names
        ]
        findings += [Finding(trace.time_of(tick), what, cause) for what, cause in told]
    return findings


class _AebsAction:
    """One warning, with any braking in it."""

    def __init__(self) -> None:
        self._culprit: int | None = None
        self._told: set[int | None] = set()
        self._braked = False

    def step(
        self, view: View, starting: Sequence[str], risen_mps2: float | None
    ) -> Iterator[tuple[str, Cause]]:
        aebs = view.explanation.aebs
        braking = view.output.phase == lib.BG_PHASE_BRAKING
        self._braked |= braking
        if braking and risen_mps2:
            what = f"{' and '.join(starting) or 'harder braking'}, {risen_mps2:g} m/s2"
            cause = causes.threat_cause(view)
        elif starting:
            what, cause = " and ".join(starting), causes.threat_cause(view)
        elif aebs.threat >= 0 and (
            braking or aebs.objects[aebs.threat].reason >= lib.BG_REASON_WARN
        ):
            seen = aebs.objects[aebs.threat]
            self._culprit = seen.id
            if seen.id in self._told or not self._told:
                return
            what = f"the {'braking' if braking else 'warning'} goes on, for another object"
            cause = causes.object_cause(view, seen, with_reason=not braking)
        else:
            return
        self._culprit = cause.object
        self._told.add(cause.object)
        yield what, cause

    def end(self, view: View) -> tuple[str, Cause]:
        return "braking ends" if self._braked else "warning ends", _ending(view, self._culprit)


def _ending(view: View, culprit: int | None) -> Cause:
    """Why a warning ends, and with it any braking."""
    aebs = view.explanation.aebs
    if view.output.phase in (lib.BG_PHASE_WARNING, lib.BG_PHASE_BRAKING):
        return ThreatCause(_CUT_OFF)
    if view.output.phase == lib.BG_PHASE_HOLD:
        return ThreatCause("We have stopped, and the AEBS holds the vehicle.")
    if aebs.status != lib.BG_STATUS_READY:
        return ThreatCause(f"The AEBS {causes.status_text(aebs)}.")
    for seen in objects_in(view):
        if seen.id == culprit:
            return causes.object_cause(view, seen)
    return ThreatCause(f"Object {culprit} is no longer tracked.", culprit)


def _assist_ending(view: View) -> Cause:
    bas = view.explanation.bas
    cause = causes.pedal_cause(bas)
    if view.output.bas_active:
        return replace(cause, text=_CUT_OFF)
    if bas.reason != lib.BG_PEDAL_EMERGENCY and bas.status in _WORKING:
        return cause
    if bas.status == lib.BG_STATUS_TOO_SLOW:
        return replace(cause, text="We have stopped.")
    return replace(cause, text=f"Brake assist {causes.status_text(bas)}.")


def _statuses(view: View) -> Cause:
    aebs, bas = (causes.status_text(getattr(view.explanation, name)) for name in ("aebs", "bas"))
    return ThreatCause(f"The AEBS {aebs}. Brake assist {bas}.")
