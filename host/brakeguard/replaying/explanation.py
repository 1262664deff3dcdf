"""An account of why the core acted, or did not: of a whole run, or of one moment in it."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from brakeguard.core import causes
from brakeguard.core.binding import Records, lib
from brakeguard.core.fields import UNKNOWN
from brakeguard.core.views import View, kmh, objects_in, restore_ids
from brakeguard.errors import InputError
from brakeguard.model.account import Account, Finding, Part
from brakeguard.model.result import Event, Result, ThreatCause
from brakeguard.model.run import Run
from brakeguard.model.trace import Trace
from brakeguard.model.vehicle import Vehicle
from brakeguard.replaying import open_loop
from brakeguard.replaying.close_calls import CloseCall, CloseCalls, Kind, Occasion
from brakeguard.replaying.timeline import timeline
from brakeguard.report.words import counted
from brakeguard.targets import Target
from brakeguard.targets.watch import Watch

_PHASES = {
    lib.BG_PHASE_IDLE: "neither warns nor brakes",
    lib.BG_PHASE_WARNING: "warns",
    lib.BG_PHASE_BRAKING: "brakes, and asks for {demand:g} m/s2",
    lib.BG_PHASE_HOLD: "holds the vehicle at standstill",
    lib.BG_PHASE_RELEASE: "lets go of the brakes, and still asks for {demand:g} m/s2",
}


class _WholeRun(Watch):
    def __init__(self, target: Target, vehicle: Vehicle) -> None:
        super().__init__(target, vehicle, open_loop=True, log="all")
        self.close_calls = CloseCalls(vehicle.tick_ms)

    def is_edge(self, views: Records) -> NDArray[np.bool_]:
        """Also where a warning or a braking may pass to another object."""
        aebs, phase = views["explanation"]["aebs"], views["output"]["phase"]
        threats = aebs["objects"][np.arange(len(views)), aebs["threat"]]
        calls = (threats["reason"] >= lib.BG_REASON_WARN) | (phase == lib.BG_PHASE_BRAKING)
        ids = np.where(calls & (aebs["threat"] >= 0), threats["id"], -1)
        passes = (ids >= 0) & (np.diff(ids, prepend=-1) != 0) & (phase != lib.BG_PHASE_IDLE)
        return np.asarray(super().is_edge(views) | passes)

    def take_views(self) -> Records:
        views = super().take_views()
        self.close_calls.add(views)
        return views


class _OneTick(Watch):
    """Keeps the view of a tick, or of the next at which the core has judged a whole report."""

    def __init__(self, target: Target, vehicle: Vehicle, tick: int) -> None:
        super().__init__(target, vehicle, open_loop=True)
        self._tick = tick
        self.wanted: View | None = None

    def run(self, samples: Records, end_tick: int, fault: str = "") -> Records:
        changes = []
        while self.batch.tick <= self._tick < end_tick:
            changes.append(super().run(samples, self._tick + 1, fault))
            self.wanted = self.view()
            self._tick += self.wanted.explanation.aebs.judging
        return np.concatenate([*changes, super().run(samples, end_tick, fault)])


def explain_run(run: Run, vehicle: Vehicle, target: Target) -> Account:
    watch = _WholeRun(target, vehicle)
    result, trace = open_loop.feed(run, watch)
    actions = timeline(result.events, trace, watch.edges)
    actions += _nearest_to_braking(run, result.events, trace, watch.close_calls)
    parts: dict[Part, tuple[Finding, ...]] = {
        "actions": tuple(sorted(actions, key=lambda each: each.time_s)),
        **_inactions(run, result.events, trace, watch.close_calls),
    }
    kinds = Counter(event.kind for event in result.events)
    counts = (
        counted(kinds["warning"], "warning"),
        counted(_brakings(result.events), "braking"),
        counted(kinds["brake_assist"], "brake assist"),
    )
    summary = f"In {result.values['duration_s']:g} s: {', '.join(counts)}."
    if vehicle.aebs != "on":
        summary += " The AEBS is not fitted to this vehicle."
    elif np.isnan(trace.threat["object"]).all():
        summary += " The AEBS saw no object on a collision course."
    return Account(_noting_grip(result, run, watch.edges.values()), summary, parts)


def _nearest_to_braking(
    run: Run, events: Sequence[Event], trace: Trace, close_calls: CloseCalls
) -> Iterator[Finding]:
    """For each warning that no braking followed."""
    brakings = [event.start_s for event in events if event.kind.endswith("braking")]
    for event in events:
        if event.kind == "warning" and not any(event.start_s <= s < event.end_s for s in brakings):
            first, last = trace.tick_of(event.start_s), trace.tick_of(event.end_s)
            if call := close_calls.closest_between("warned", first + 1, last):
                restore_ids(call.view, run, trace.time_of(call.tick))
                yield replace(_held_back(call, trace), what="nearest to braking")


def _inactions(
    run: Run, events: Sequence[Event], trace: Trace, close_calls: CloseCalls
) -> dict[Part, tuple[Finding, ...]]:
    """No object is told twice for one occasion."""
    threats, assists = [], []
    for event in events:
        ticks = trace.tick_of(event.start_s), trace.tick_of(event.end_s)
        if isinstance(event.cause, ThreatCause):
            threats.append(Occasion(*ticks, event.cause.object))
        elif event.cause:
            assists.append(Occasion(*ticks, None))

    def closest(kind: Kind, known: Sequence[Occasion]) -> list[CloseCall]:
        calls = close_calls.closest(kind, known)
        for call in calls:
            restore_ids(call.view, run, trace.time_of(call.tick))
        return calls

    def objects(kind: Kind) -> list[Finding]:
        calls = closest(kind, threats)
        threats.extend(Occasion(call.tick, call.tick, call.seen.id) for call in calls)
        return [_held_back(call, trace) for call in calls]

    held_back = objects("on course")
    told = {each.object for each in threats}
    nearest = (call for call in closest("nearest", ()) if call.seen.id not in told)
    held_back += [_held_back(call, trace) for call in nearest]
    held_back += [_pedal(call.view, trace.time_of(call.tick)) for call in closest("pedal", assists)]
    return {
        "close_calls": tuple(sorted(held_back, key=lambda each: each.time_s)),
        "driver": tuple(_driver(call, trace) for call in closest("driver", ())),
        "passed_over": tuple(objects("off course")),
    }


def _noting_grip(result: Result, run: Run, views: Iterable[View]) -> Result:
    if "road_grip" in run or all(view.explanation.aebs.grip_pct == UNKNOWN for view in views):
        return result
    note = "the core infers the road's grip from its own braking, which a recording does not obey"
    return replace(result, assumptions=(*result.assumptions, note))


def explain_moment(run: Run, vehicle: Vehicle, target: Target, at_s: float) -> Account:
    start_s = float(run.channel("speed_kmh").time_s[0])
    watch = _OneTick(target, vehicle, round((at_s - start_s) * 1000 / vehicle.tick_ms))
    result, trace = open_loop.feed(run, watch)
    end_s = trace.time_of(trace.ticks - 1)
    if (view := watch.wanted) is None:
        raise InputError(
            f"{run.path or run.name}: --at {at_s:.15g} is outside the run, "
            f"whose time goes from {start_s:.15g} to {end_s:.15g} s"
        )
    time_s = trace.time_of(view.tick)
    restore_ids(view, run, time_s)
    under_way = [
        Finding(event.start_s, event.name, event.cause)
        for event in result.events
        if event.cause
        and event.start_s <= time_s
        and (time_s < event.end_s or event.end_s == end_s)
    ]
    objects = sorted(objects_in(view), key=lambda seen: (-seen.reason, seen.range_mm))
    parts: dict[Part, tuple[Finding, ...]] = {
        "under_way": tuple(under_way),
        "objects": tuple(
            Finding(time_s, causes.REASONS[seen.reason][0], causes.object_cause(view, seen))
            for seen in objects
        ),
        "brake_assist": (_pedal(view, time_s),),
    }
    return Account(_noting_grip(result, run, [view]), _state(view), parts, time_s)


def _brakings(events: Sequence[Event]) -> int:
    """A braking that moves on to another stage is still one."""
    brakings = [event for event in events if event.kind.endswith("braking")]
    return len({event.start_s for event in brakings} - {event.end_s for event in brakings})


def _state(view: View) -> str:
    aebs, output = view.explanation.aebs, view.output
    text = f"We drive at {kmh(view.speed_mmps):.1f} km/h"
    if aebs.object_count and aebs.own_decel_mmps2 >= causes.SLOWING_MMPS2:
        text += f", slowing at {aebs.own_decel_mmps2 / 1000:.1f} m/s2"
    if aebs.status != lib.BG_STATUS_READY and output.phase == lib.BG_PHASE_IDLE:
        return f"{text}. The AEBS {causes.status_text(aebs)}."
    doing = _PHASES[output.phase].format(demand=output.brake_demand_mmps2 / 1000)
    return f"{text}. The AEBS tracks {counted(aebs.object_count, 'object')}. It {doing}."


def _held_back(call: CloseCall, trace: Trace) -> Finding:
    aebs = call.view.explanation.aebs
    cause, what = causes.object_cause(call.view, call.seen), causes.REASONS[call.seen.reason][0]
    if aebs.status != lib.BG_STATUS_READY:
        cause = replace(cause, text=f"{cause.text} The AEBS {causes.status_text(aebs)}.")
        what = causes.STATUSES[aebs.status][0]
    return Finding(trace.time_of(call.tick), what, cause)


def _driver(call: CloseCall, trace: Trace) -> Finding:
    aebs = call.view.explanation.aebs
    cause = ThreatCause("The AEBS sees no object on a collision course.")
    if aebs.threat >= 0:
        cause = causes.threat_cause(call.view)
    slowing = f"{aebs.own_decel_mmps2 / 1000:.1f} m/s2 at {kmh(call.view.speed_mmps):.0f} km/h"
    return Finding(trace.time_of(call.tick), slowing, cause)


def _pedal(view: View, time_s: float) -> Finding:
    bas = view.explanation.bas
    cause, what = causes.pedal_cause(bas), f"pedal {causes.PEDAL_REASONS[bas.reason][0]}"
    if bas.status != lib.BG_STATUS_READY:
        cause = replace(cause, text=f"{cause.text} Brake assist {causes.status_text(bas)}.")
        what = causes.STATUSES[bas.status][0]
    elif view.output.bas_active:
        what = "brake assist"
    return Finding(time_s, what, cause)
