"""One brake assist stop, and the conditions that R13-H Annex 9 Part B, section 2, sets for it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from brakeguard.model.result import Clause
from brakeguard.model.run import Channel, Run
from brakeguard.rules import conditions, series
from brakeguard.rules.case import NothingToJudge
from brakeguard.rules.limit import not_shown, provided
from brakeguard.rules.limits import bas, reading
from brakeguard.rules.series import Span

COLUMNS = ("speed_kmh", "decel_mps2", "pedal_force_n")

_FEW_GAPS = 0.02


@dataclass(frozen=True, eq=False)
class Stop:
    """From `t0_s` (2.4.3) until 15 km/h, or until the recording ends if not `finished`."""

    run: Run
    t0_s: float
    end_s: float
    finished: bool

    @property
    def span(self) -> Span:
        return Span(self.t0_s, self.end_s)

    def signal(self, column: str) -> Channel:
        """A channel from shortly before t0 until shortly after the end, for a filter to settle."""
        return series.within(self.run.channel(column), self.t0_s - 2, self.end_s + 1)


def stop_in(run: Run) -> Stop:
    """The application of the pedal that sheds the most speed."""
    speed, _, force = (run.channel(column) for column in COLUMNS)
    pressed = series.lasting(force.time_s, force.values >= bas.T0_FORCE_N, reading.PULSE_S, 0.02)
    presses = series.bridged(pressed, 0.5)
    press = max(
        presses,
        key=lambda span: series.at(speed, span.start_s) - series.within(speed, *span).values.min(),
        default=None,
    )
    if press is None or press.start_s == force.time_s[0]:
        raise NothingToJudge(f"{run.name}: the pedal force rises through 20 N")
    row = int(force.time_s.searchsorted(press.start_s))
    rise = slice(row - 1, row + 1)
    t0_s = float(np.interp(bas.T0_FORCE_N, force.values[rise], force.time_s[rise]))
    end_s = series.falls_to(series.despiked(series.within(speed, t0_s), 0.05), bas.END_SPEED_KMH)
    last_s = min(float(run.channel(column).time_s[-1]) for column in COLUMNS)
    if end_s is None or end_s > last_s:
        return Stop(run, t0_s, last_s, finished=False)
    return Stop(run, t0_s, end_s, finished=True)


def general_conditions(stop: Stop, edition: str, columns: Sequence[str] = COLUMNS) -> list[Clause]:
    """Section 2, and Appendix 5 as far as a recording shows it. `columns` must have 500 Hz."""
    run = stop.run
    rate_hz = min(_sampling_hz(series.within(run.channel(name), *stop.span)) for name in columns)
    if bas.SAMPLING.least * (1 - bas.SAMPLING_ROUNDING) <= rate_hz < bas.SAMPLING.least:
        rate_hz = bas.SAMPLING.least
    draft = edition == "r13h-2008"
    steps_n = np.diff(np.unique(stop.signal("pedal_force_n").values))
    return [
        bas.SAMPLING.advice(rate_hz) if draft else bas.SAMPLING.condition(rate_hz),
        not_shown("2.3.1", "vehicle unladen"),
        *([] if draft else [not_shown("2.3.2", "dry surface with good adhesion")]),
        bas.TEST_SPEED.condition(series.latest(run.channel("speed_kmh"), stop.t0_s, 0.05)),
        conditions.straight(run, Span(stop.t0_s - 1, stop.t0_s), "2.4.1"),
        conditions.brake_temperature(run, stop.t0_s, bas.BRAKE_TEMPERATURE),
        conditions.unbroken(run, columns, stop.span, reading.LONGEST_GAP.under("2.2.3")),
        provided("2.4.1", "recorded down to 15 km/h", stop.finished),
        bas.ADVISED_SAMPLING.advice(rate_hz),
        bas.ADVISED_FORCE_STEP.advice(float(steps_n.min(initial=np.inf))),
        not_shown("Appendix 5, 2.2", "anti-aliasing filters"),
    ]


def _sampling_hz(signal: Channel) -> float:
    """The mean rate, leaving out a few gaps, which have a condition of their own."""
    steps_s = np.diff(signal.time_s)
    gaps = steps_s > 1.75 * series.interval_s(signal)
    if not gaps.any() or gaps.mean() > _FEW_GAPS:
        return series.rate_hz(signal)
    return float(1 / steps_s[~gaps].mean())


def accelerometer_agrees(stop: Stop, span: Span) -> Clause:
    """The mean deceleration is that at which the speed falls."""
    speed = stop.run.channel("speed_kmh")
    if span.length_s < 0.2:
        return bas.ACCELEROMETER_ERROR.unchecked("too short a stop")
    first_kmh, last_kmh = (series.mean(speed, at_s - 0.05, at_s + 0.05) for at_s in span)
    by_speed = (first_kmh - last_kmh) / series.KMH_PER_MPS / span.length_s
    measured = series.mean(stop.run.channel("decel_mps2"), *span)
    return bas.ACCELEROMETER_ERROR.condition(measured - by_speed)


def abs_cycles_s(abs_active: Channel, span: Span) -> float | None:
    """When the ABS starts to cycle during `span`."""
    flag = series.within(abs_active, *span)
    return series.onset(flag.time_s, flag.values > 0.5, reading.PULSE_S, bridging_s=0.05)


def cited(clauses: Iterable[Clause], edition: str) -> list[Clause]:
    """The clauses under the paragraph numbers of `edition`."""
    return [replace(clause, paragraph=bas.cite(clause.paragraph, edition)) for clause in clauses]
