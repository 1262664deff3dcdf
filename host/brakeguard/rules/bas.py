"""R13-H Annex 9 Part B, sections 3 to 5: is a brake assist of category A, B or C present?"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from brakeguard.model.plot import Line, Mark, Plot, line
from brakeguard.model.result import Clause
from brakeguard.model.run import Channel, Floats
from brakeguard.rules import series
from brakeguard.rules.case import Case, Findings, NothingToJudge
from brakeguard.rules.limit import Limit, not_shown, provided, required
from brakeguard.rules.limits import bas
from brakeguard.rules.reference import Reference, SlowStop, corridor_plot, maf_plot, reference
from brakeguard.rules.series import Span
from brakeguard.rules.stops import (
    COLUMNS,
    Stop,
    abs_cycles_s,
    accelerometer_agrees,
    cited,
    general_conditions,
    stop_in,
)

PRESSURE_COLUMNS = (*COLUMNS, "brake_pressure_kpa")
# Full braking with less pedal force than this is a dead load cell, which could hide any force.
_PRESSED_N = 10.0


def reference_test(case: Case) -> Findings:
    """3.1 and 4.1."""
    found = reference(case.runs, case.edition, assisted=case.vehicle.bas_category == "a")
    return Findings(
        cited(found.clauses, case.edition),
        found.values,
        found.assumptions,
        lambda: [corridor_plot(found), maf_plot(found)],
    )


def category_a(case: Case) -> Findings:
    """3.2 and 3.3, by deceleration."""
    found = reference(case.runs, case.edition, assisted=True)
    f_t, a_t = case.vehicle.f_t_n, case.vehicle.a_t_mps2
    extrapolated_n = f_t * found.a_abs_mps2 / a_t  # 3.2.4
    force = _assisted_force(f_t, extrapolated_n)
    clauses = [
        *found.clauses,
        *_rise_at_threshold(found.force_n, found.decel_mps2, (f_t, a_t), found.a_abs_mps2),
        bas.THRESHOLD_DECEL.requirement(a_t),
        force.requirement(found.f_abs_n),
    ]

    def plots() -> list[Plot]:
        curve = line("maF", found.force_n, found.decel_mps2)
        points = (f_t, a_t), (extrapolated_n, found.a_abs_mps2)
        diagram = _force_diagram([curve], "deceleration (m/s2)", *points, force, found.f_abs_n)
        return [diagram, corridor_plot(found)]

    values = _force_values(found, f_t, extrapolated_n)
    return Findings(cited(clauses, case.edition), values, found.assumptions, plots)


def category_a_by_pressure(case: Case) -> Findings:
    """3.2.5 and 3.3."""
    found = reference(case.runs, case.edition, PRESSURE_COLUMNS, assisted=True)
    f_t, p_t = case.vehicle.f_t_n, case.vehicle.p_t_kpa
    pressures = [_abs_onset_kpa(slow.stop) for slow in found.stops]
    p_abs = float(np.mean(pressures))  # 3.2.5.1
    extrapolated_n = f_t * p_abs / p_t  # 3.2.5.3
    force = _assisted_force(f_t, extrapolated_n)
    decel_at_p_t = float(np.mean([_decel_at(slow, p_t) for slow in found.stops]))
    clauses = [
        *found.clauses,
        _may_use_pressure(case),
        *_rise_at_threshold(found.force_n, _mean_pressure_kpa(found), (f_t, p_t), p_abs),
        bas.DECEL_AT_P_T.requirement(decel_at_p_t),
        force.requirement(found.f_abs_n),
    ]

    def plots() -> list[Plot]:
        curves = [_pressure_curve(slow) for slow in found.stops]
        points = (f_t, p_t), (extrapolated_n, p_abs)
        diagram = _force_diagram(curves, "line pressure (kPa)", *points, force, found.f_abs_n)
        return [diagram, corridor_plot(found)]

    values = _force_values(found, f_t, extrapolated_n) | {"p_abs_kpa": p_abs}
    return Findings(cited(clauses, case.edition), values, found.assumptions, plots)


def category_b_or_c(case: Case) -> Findings:
    """4.2 and 4.3, to which section 5 refers for category C."""
    stop = stop_in(case.run)
    f_abs, a_abs, basis = _reference_values(case)
    held = Span(stop.t0_s + bas.SETTLING_S, stop.end_s)
    forces_n = series.means(series.within(case.run.channel("pedal_force_n"), *held), 0.1)
    lower_n, upper_n = (share * f_abs for share in bas.FORCE_CORRIDOR)
    a_bas = series.mean(case.run.channel("decel_mps2"), *held)
    mean_decel = bas.MEAN_DECEL.at_least(bas.MEAN_DECEL_SHARE * a_abs)
    lowest = bas.LOWEST_FORCE.at_least(lower_n).requirement(float(forces_n.min()))
    if lowest.verdict == "fail" and mean_decel.admits(a_bas) and forces_n.min() < _PRESSED_N:
        lowest = bas.LOWEST_FORCE.at_least(_PRESSED_N).condition(float(forces_n.min()))
    elif lowest.verdict == "fail" and mean_decel.admits(a_bas):
        lowest = replace(
            lowest, verdict="pass", limit="may be lower while a_BAS holds", margin=None
        )
    clauses = [
        *general_conditions(stop, case.edition),
        *basis.clauses,
        not_shown("4.2", "pedal applied as the maker specifies"),
        bas.HIGHEST_FORCE.at_most(upper_n).condition(float(forces_n.max())),
        replace(lowest, condition=True),
        accelerometer_agrees(stop, held),
        mean_decel.requirement(a_bas),
        *([_abs_cycles(stop, held)] if case.edition == "r13h-2008" else []),
    ]
    return Findings(
        cited(clauses, case.edition),
        {"a_bas_mps2": a_bas, "a_abs_mps2": a_abs, "f_abs_n": f_abs},
        basis.assumptions,
        lambda: [*_corridor_plots(stop, held, (lower_n, upper_n), mean_decel), *basis.plots()],
    )


def _rise_at_threshold(
    force_n: Floats, response: Floats, threshold: tuple[float, float], at_abs: float
) -> list[Clause]:
    """3.2.1: the measured curve passes through the declared threshold, and is steeper beyond it."""
    f_t, declared = threshold
    measured = float(np.interp(f_t, force_n, response))
    curve = Channel(force_n, response)

    def steepness(lowest: float, highest: float) -> float:
        first, last = (lowest + share * (highest - lowest) for share in bas.RATIO_SHARES)
        first_n, last_n = series.reaches(curve, first), series.reaches(curve, last)
        if first_n is None or last_n is None or last_n <= first_n:
            return np.nan
        return (last - first) / (last_n - first_n)

    return [
        bas.THRESHOLD_POINT.requirement(100 * measured / declared),
        bas.RATIO_RISE.requirement(steepness(measured, at_abs) / steepness(0, measured)),
    ]


def _mean_pressure_kpa(found: Reference) -> Floats:
    """The line pressure at each force of the maF curve, while the force rises."""
    curves = []
    for slow in found.stops:
        pressure = series.low_passed(
            slow.stop.signal("brake_pressure_kpa"), bas.FILTER_HZ, bas.FILTER_ORDER
        )
        curves.append(np.interp(found.force_n, *slow.rising(pressure)))
    return np.asarray(np.mean(curves, axis=0))


def _abs_cycles(stop: Stop, held: Span) -> Clause:
    """1.2 and 4.2 of the 2008 draft, in which the highest braking rate is no alternative."""
    what = "the ABS cycles"
    if "abs_active" not in stop.run:
        return not_shown("1.2", what, "no abs_active")
    return required("1.2", what, abs_cycles_s(stop.run.channel("abs_active"), held) is not None)


def _assisted_force(f_t: float, extrapolated_n: float) -> Limit:
    """3.3: from F_ABS,min to F_ABS,max."""
    least, most = (f_t + share * (extrapolated_n - f_t) for share in bas.EXTRA_FORCE_SHARES)
    return bas.ASSISTED_FORCE.between(least, most)


def _force_values(found: Reference, f_t: float, extrapolated_n: float) -> dict[str, float]:
    values = found.values | {"f_abs_extrapolated_n": extrapolated_n}
    if extrapolated_n > f_t:
        saved = (extrapolated_n - found.f_abs_n) / (extrapolated_n - f_t)
        values["force_reduction_pct"] = 100 * saved
    return values


def _may_use_pressure(case: Case) -> Clause:
    """3.2.5. The 2008 draft has this scope in brackets."""
    vehicle = case.vehicle
    what = "N1, or M1 derived from it, over 2,500 kg"
    derived = vehicle.category == "M1" and vehicle.derived_from_m1_n1 == "yes"
    heavy = vehicle.max_mass_kg > bas.PRESSURE_METHOD_ABOVE_KG
    eligible = heavy and (vehicle.category == "N1" or derived)
    if case.edition == "r13h-2008" and not eligible:
        return not_shown("3.2.5", what, "not met, but only advice in this draft")
    return provided("3.2.5", what, eligible)


def _abs_onset_kpa(stop: Stop) -> float:
    """The pressure just before the ABS first lets some off."""
    onset_s = abs_cycles_s(stop.run.channel("abs_active"), stop.span)
    if onset_s is None:
        raise NothingToJudge(f"{stop.run.name}: the ABS cycles")
    pressure = stop.run.channel("brake_pressure_kpa")
    return float(series.means(series.within(pressure, onset_s - 0.05, onset_s), 0.01).max())


def _decel_at(slow: SlowStop, pressure_kpa: float) -> float:
    pressure = series.within(slow.stop.run.channel("brake_pressure_kpa"), *slow.stop.span)
    reached_s = series.reaches(series.despiked(pressure, 0.05), pressure_kpa)
    return np.nan if reached_s is None else series.at(slow.decel_mps2, reached_s)


def _reference_values(case: Case) -> tuple[float, float, Findings]:
    """4.1: F_ABS, a_ABS, and what they rest on."""
    if not case.reference:
        f_abs, a_abs = case.vehicle.f_abs_n, case.vehicle.a_abs_mps2
        clause = not_shown("4.1", "reference test", "no reference stops; declared values used")
        note = f"no reference stops: the declared F_ABS {f_abs:g} N and a_ABS {a_abs:g} m/s2 apply"
        return f_abs, a_abs, Findings([clause], assumptions=[note])
    found = reference(case.reference, case.edition)
    missed = [clause for clause in found.clauses if clause.verdict == "invalid"]
    clauses = [provided("4.1", "five valid reference stops", not missed), *missed]
    basis = Findings(clauses, {}, found.assumptions, lambda: [maf_plot(found)])
    return found.f_abs_n, found.a_abs_mps2, basis


def _pressure_curve(slow: SlowStop) -> Line:
    pressure = slow.stop.run.channel("brake_pressure_kpa")
    force = slow.force_n
    return line(slow.stop.run.name, force.values, series.resampled(pressure, force.time_s))


def _force_diagram(
    curves: Sequence[Line],
    y_label: str,
    threshold: tuple[float, float],
    extrapolated: tuple[float, float],
    force: Limit,
    f_abs_n: float,
) -> Plot:
    """Figures 1a and 1b."""
    (f_t, y_t), (extrapolated_n, y_abs) = threshold, extrapolated
    lines = (
        *curves,
        line("without assist", (0, extrapolated_n), (0, y_abs), "limit"),
        line("F_ABS,min and max", (force.least, f_t, force.most), (y_abs, y_t, y_abs), "limit"),
    )
    marks = (Mark("F_T", f_t), Mark("F_ABS", f_abs_n))
    return Plot("Category A force diagram", "pedal force (N)", y_label, lines, marks)


def _corridor_plots(
    stop: Stop, held: Span, corridor_n: Sequence[float], mean_decel: Limit
) -> list[Plot]:
    """Figure 2."""
    window_s = [time_s - stop.t0_s for time_s in held]
    marks = (Mark("t0 + 0.8 s", window_s[0]), Mark("15 km/h", window_s[1]))

    def plot(title: str, column: str, unit: str, label: str, levels: Sequence[float]) -> Plot:
        signal = series.within(stop.signal(column), stop.t0_s - 0.5)
        lines = (
            line("measured", signal.time_s - stop.t0_s, signal.values),
            *(line(label, window_s, (level, level), "limit") for level in levels),
        )
        return Plot(title, "time after t0 (s)", unit, lines, marks)

    return [
        plot("Force corridor", "pedal_force_n", "pedal force (N)", "0.5 to 0.7 F_ABS", corridor_n),
        plot("Deceleration", "decel_mps2", "deceleration (m/s2)", "0.85 a_ABS", [mean_decel.least]),
    ]
