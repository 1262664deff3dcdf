"""R13-H Annex 9, Appendix 4: F_ABS and a_ABS from five slow stops."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from brakeguard.model.plot import Mark, Plot, line
from brakeguard.model.result import Clause
from brakeguard.model.run import Channel, Floats, Run
from brakeguard.rules import conditions, series
from brakeguard.rules.case import NothingToJudge
from brakeguard.rules.limit import Limit
from brakeguard.rules.limits import bas, reading
from brakeguard.rules.stops import (
    COLUMNS,
    Stop,
    abs_cycles_s,
    accelerometer_agrees,
    general_conditions,
    stop_in,
)

_COUNT = Limit("Appendix 4, 1.4", "number of stops", least=bas.STOPS)
_FULL_FORCE = Limit("Appendix 4, 1.3", "F_ABS is reached", "N")
_ABS_CYCLES = Limit("Appendix 4, 1.2", "ABS cycles (1 for yes)", least=1)


@dataclass(frozen=True, eq=False)
class SlowStop:
    """1.4 and 1.5: the filtered force and deceleration above 15 km/h, at the same times."""

    stop: Stop
    force_n: Channel
    decel_mps2: Channel

    def rising(self, response: Channel) -> tuple[Floats, Floats]:
        """The force and the response to it, wherever the force is higher than ever before."""
        force_n = self.force_n.values
        highest = np.diff(np.maximum.accumulate(force_n), prepend=-np.inf) > 0
        return force_n[highest], series.resampled(response, self.force_n.time_s[highest])


@dataclass(frozen=True, eq=False)
class Reference:
    """`force_n` and `decel_mps2` are the maF curve. `clauses` say whether the stops are valid."""

    stops: Sequence[SlowStop]
    force_n: Floats
    decel_mps2: Floats
    a_abs_mps2: float
    f_abs_n: float
    clauses: Sequence[Clause] = ()
    assumptions: Sequence[str] = ()

    @property
    def values(self) -> dict[str, float]:
        a_max = float(self.decel_mps2.max())
        return {"a_abs_mps2": self.a_abs_mps2, "f_abs_n": self.f_abs_n, "a_max_mps2": a_max}


def reference(
    runs: Sequence[Run], edition: str, columns: Sequence[str] = COLUMNS, *, assisted: bool = False
) -> Reference:
    """Of more than five stops, the first five that are valid count.

    Only a category A system, which is `assisted`, may act during them.
    """
    stops = _slow_stops(runs, edition)
    curve = _maf_curve(_hardest(stops))
    checked = [_validity(stop, curve, edition, columns, assisted=assisted) for stop in stops]
    driven = [slow.stop.run for slow in stops]
    valid = [
        run
        for run, clauses in zip(driven, checked, strict=True)
        if all(clause.verdict != "invalid" for clause in clauses)
    ]
    if len(runs) > bas.STOPS <= len(valid):
        kept = valid[: bas.STOPS]
        others = ", ".join(run.name for run in runs if run not in kept)
        note = f"the first five valid stops count, which leaves out {others}"
        return replace(reference(kept, edition, columns, assisted=assisted), assumptions=[note])
    distinct = {_identity(run) for run in driven}
    clauses = [_COUNT.condition(len(distinct))]
    for same in zip(*checked, strict=True):
        clauses += _worst_of(same, driven)
    return replace(curve, clauses=clauses)


def _identity(run: Run) -> object:
    """Copies of one file are one stop."""
    return (run.sha256 or run.path, run.time_s[0]) if run.path else id(run)


def _slow_stops(runs: Sequence[Run], edition: str) -> list[SlowStop]:
    """A run with no application of the pedal is left out, if five others remain."""
    stops, missed = [], None
    for run in runs:
        try:
            stops.append(_slow_stop(stop_in(run), edition))
        except NothingToJudge as error:
            missed = missed or error
    if missed and len(stops) < bas.STOPS:
        raise missed
    return stops


def _hardest(stops: Sequence[SlowStop]) -> list[SlowStop]:
    """Leaves out a spare stop that ends short of full braking, which would cut the curve off."""
    peaks = [float(slow.decel_mps2.values.max()) for slow in stops]
    full = bas.PLATEAU_SHARE * sorted(peaks)[-bas.STOPS :][0]
    return [slow for slow, peak in zip(stops, peaks, strict=True) if peak >= full] or list(stops)


def _slow_stop(stop: Stop, edition: str) -> SlowStop:
    """1.5. The 2008 draft has no filter."""
    force, decel = stop.signal("pedal_force_n"), stop.signal("decel_mps2")
    if edition != "r13h-2008":
        force, decel = (
            series.low_passed(signal, bas.FILTER_HZ, bas.FILTER_ORDER) for signal in (force, decel)
        )
    # An earlier touch of the pedal is no part of the rise.
    before = series.within(force, force.time_s[0], stop.t0_s)
    force = series.within(force, before.time_s[before.values.argmin()], stop.end_s)
    return SlowStop(stop, force, Channel(force.time_s, series.resampled(decel, force.time_s)))


def _maf_curve(stops: Sequence[SlowStop]) -> Reference:
    """1.6 to 1.9."""
    curves = [stop.rising(stop.decel_mps2) for stop in stops]
    lowest_n = max(math.ceil(force_n[0]) for force_n, _ in curves)
    highest_n = min(math.floor(force_n[-1]) for force_n, _ in curves)
    steps_n = np.arange(max(lowest_n, 0), highest_n + 1, dtype=float)
    maf = np.mean([np.interp(steps_n, *curve) for curve in curves], axis=0)
    a_max = maf.max(initial=0)
    if a_max <= 0:
        raise NothingToJudge("the stops decelerate over a common range of force")
    a_abs = min(float(maf[maf > bas.PLATEAU_SHARE * a_max].mean()), a_max)
    row = int((maf >= a_abs).argmax())
    rise = slice(max(row - 1, 0), row + 1)
    return Reference(stops, steps_n, maf, a_abs, float(np.interp(a_abs, maf[rise], steps_n[rise])))


def _validity(
    slow: SlowStop,
    curve: Reference,
    edition: str,
    columns: Sequence[str],
    *,
    assisted: bool = False,
) -> list[Clause]:
    """1.2 and 1.3."""
    stop = slow.stop
    full = (slow.force_n.values >= min(curve.f_abs_n, slow.force_n.values.max())).argmax()
    full_s = max(float(slow.force_n.time_s[full]), stop.t0_s)
    rise = series.within(slow.decel_mps2, stop.t0_s, full_s)
    shares = np.clip(rise.values / curve.a_abs_mps2, 0, 1)
    off_centre_s = rise.time_s - stop.t0_s - shares * bas.FULL_DECEL_TIME.nominal

    def cycles(abs_active: Channel) -> float:
        return float(abs_cycles_s(abs_active, stop.span) is not None)

    def assisted_s(bas_active: Channel) -> float:
        flag = series.within(bas_active, *stop.span)
        active = series.lasting(flag.time_s, flag.values > 0.5, reading.PULSE_S)
        return sum(span.length_s for span in active)

    def given_back_mm(travel: Channel) -> float:
        held = series.means(series.within(travel, full_s, full_s + bas.HOLD_S), 0.1)
        return float((np.maximum.accumulate(held) - held).max())

    return [
        *general_conditions(stop, edition, columns),
        conditions.if_recorded(stop.run, "abs_active", _ABS_CYCLES, cycles),
        *(
            []
            if assisted
            else [conditions.if_recorded(stop.run, "bas_active", bas.UNASSISTED, assisted_s)]
        ),
        _FULL_FORCE.at_least(curve.f_abs_n).condition(float(slow.force_n.values.max())),
        accelerometer_agrees(stop, stop.span),
        bas.FULL_DECEL_TIME.condition(full_s - stop.t0_s),
        bas.CORRIDOR.condition(float(np.abs(off_centre_s).max())),
        conditions.if_recorded(stop.run, "pedal_travel_mm", bas.TRAVEL_HELD, given_back_mm),
    ]


def _worst_of(clauses: Sequence[Clause], runs: Sequence[Run]) -> list[Clause]:
    """One condition across the stops: each stop that misses it, or else the nearest miss."""
    missed = [
        replace(clause, what=f"{clause.what}, {run.name}")
        for clause, run in zip(clauses, runs, strict=True)
        if clause.verdict == "invalid"
    ]
    return missed or [min(clauses, key=lambda each: (each.verdict == "pass", each.margin or 0))]


def corridor_plot(found: Reference) -> Plot:
    """Figure 3."""
    lines = []
    for slow in found.stops:
        shown = series.within(slow.decel_mps2, slow.stop.t0_s - bas.CORRIDOR.most)
        lines.append(line(slow.stop.run.name, shown.time_s - slow.stop.t0_s, shown.values))
    for shift_s in (-bas.CORRIDOR.most, bas.CORRIDOR.most):
        times_s = (shift_s, shift_s + bas.FULL_DECEL_TIME.nominal)
        lines.append(line("corridor", times_s, (0, found.a_abs_mps2), "limit"))
    return Plot("Deceleration corridor", "time after t0 (s)", "deceleration (m/s2)", tuple(lines))


def maf_plot(found: Reference) -> Plot:
    lines = (
        line("maF", found.force_n, found.decel_mps2),
        line("a_ABS", found.force_n[[0, -1]], [found.a_abs_mps2] * 2, "limit"),
    )
    marks = (Mark("F_ABS", found.f_abs_n),)
    return Plot("The maF curve", "pedal force (N)", "deceleration (m/s2)", lines, marks)
