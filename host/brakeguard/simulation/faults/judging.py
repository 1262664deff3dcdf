"""Holds what the ECU did against the fault table, and against the healthy core in the same drive.

Paragraphs are those of R131's Annex 4. The figures are the fault table's and the calibration's.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from brakeguard.model.plot import Mark, Plot, line
from brakeguard.model.result import Clause, Result
from brakeguard.model.run import Floats, Run
from brakeguard.model.trace import Trace
from brakeguard.model.vehicle import Vehicle
from brakeguard.rules.limit import Limit, provided, required
from brakeguard.simulation.faults.situations import ANSWERS, PHASES, Situation
from brakeguard.spec.faults import AEBS, BAS, Fault, fitted

# After a reset, both functions must serve again within this time.
RECOVERY_MS = 500
# The core and the firmware agree within this, and a stalled loop is no later.
_AGREEMENT_MS = 20

_TEST = "Annex 4, 4.1.2"
_WARNED = "Annex 4, 3.4.3"
_PARTIAL = "Annex 4, 3.4.3.1"
_CUT_OFF = "Annex 4, 3.4.3.3"
NAMED = "Annex 4, 3.4.4.1"

_MODES = ("warning_acoustic", "warning_haptic", "warning_optical")
BENCH = {
    "bus_off": "with bus_off, the bench still carries the ECU's own messages",
    "brakes_unresponsive": "with brakes_unresponsive, the model brakes and its sensors deny it",
}


@dataclass(frozen=True)
class Output:
    """A function's brake output. Its ramp is `ramp_key` of the calibration, times `scale`."""

    function: str
    name: str
    column: str
    unit: str
    ramp_key: str
    scale: float


_OUTPUTS = {
    AEBS: Output("AEBS", "demand", "brake_demand_mps2", "m/s2", "release_mmps2_per_ms", 0.001),
    BAS: Output("brake assist", "boost", "boost_pressure_kpa", "kPa", "bas_fall_kpa_per_ms", 1),
}


@dataclass(frozen=True)
class Observation:
    """One run. `named` has the first faults that the ECU reported, and `ever_named` all of them.

    `written` says that the fault memory went to flash during the run.
    """

    vehicle: Vehicle
    staged: Situation
    run: Run
    trace: Trace
    named: tuple[str, ...]
    resets: int
    ever_named: frozenset[str] = frozenset()
    written: bool = False

    def output(self, column: str) -> Floats:
        """Its value in each millisecond."""
        return _by_ms(self.trace, column)

    def healthy(self, column: str) -> Floats:
        return _by_ms(self.staged.healthy, column)

    def shows_ms(self, fault: Fault, cause_ms: int) -> int:
        """From when the ECU can notice a fault. Some show only during a demand."""
        demand_ms = _first(self.output("brake_demand_mps2")) if fault.needs_demand else 0
        return max(cause_ms, demand_ms or 0)

    @property
    def slack_ms(self) -> int:
        return _AGREEMENT_MS + self.vehicle.tick_ms


def after_fault(seen: Observation, fault: Fault) -> Result:
    cause_ms = seen.shows_ms(fault, seen.staged.cause_ms)
    lamp_ms = _first(seen.output("failure_lamp")[cause_ms:])
    named = required(NAMED, "the right fault is named first", seen.named == (fault.name,))
    clauses = [*conditions(seen), *lamp(seen, fault, cause_ms), named]
    values = {} if lamp_ms is None else {"detection_ms": float(lamp_ms)}
    for function in fitted(seen.vehicle):
        if function in fault.lost:
            clauses += shut_down(seen, fault, function, cause_ms)
        else:
            clauses.append(serves(seen, function, cause_ms, "goes on"))
    notes = (BENCH[fault.name],) if fault.name in BENCH else ()
    return Result("", clauses=(*clauses, *harmless(seen)), values=values, assumptions=notes)


def after_reset(seen: Observation) -> Result:
    """A category B or C assist needs a new stab, so it is not awaited under a foot that stays."""
    staged = seen.staged
    at_reset = [seen.output(each.column)[staged.cause_ms] for each in _OUTPUTS.values()]
    lamps = seen.output("failure_lamp") * seen.output("off_lamp")
    clauses = [
        *conditions(seen),
        provided(_TEST, "the ECU restarted once", seen.resets == 1),
        required(_CUT_OFF, "it restarts with demand and boost at zero", not any(at_reset)),
        required(_WARNED, "the lamp check shows the restart", all(lamps[staged.cause_ms :])),
        required(NAMED, "no fault is named", not seen.named),
    ]
    needs_stab = staged.phase == "assisted_braking" and seen.vehicle.bas_category != "a"
    for function in fitted(seen.vehicle):
        if function == AEBS or not needs_stab:
            clauses.append(serves(seen, function, staged.challenge_ms, "is back"))
    demand = seen.output("brake_demand_mps2")[staged.cause_ms :]
    resumed_ms = _first(demand) if staged.phase == "emergency_braking" else None
    values = {} if resumed_ms is None else {"demand_back_ms": float(resumed_ms)}
    note = "a reset takes no time on the bench, and a board adds its start-up time"
    return Result("", clauses=(*clauses, *harmless(seen)), values=values, assumptions=(note,))


def conditions(seen: Observation) -> Iterator[Clause]:
    staged = seen.staged
    before_s = (staged.phase_ms - seen.vehicle.tick_ms) / 1000
    under_way = {each.kind for each in seen.trace.events() if each.start_s <= before_s < each.end_s}
    if "emergency_braking" in under_way:
        under_way.discard("warning")
    marker = PHASES[staged.phase]
    reached = under_way == ({marker[1]} if marker else set())
    dark = not seen.output("failure_lamp")[: staged.cause_ms].any()
    answers = {event.kind for event in staged.healthy.events()}
    challenged = all(ANSWERS[function] in answers for function in fitted(seen.vehicle))
    yield provided(_TEST, f"{staged.phase.replace('_', ' ')} is reached", reached)
    yield provided(_TEST, "the lamp is dark before the cause", dark)
    yield provided(_TEST, "a healthy ECU answers the challenge", challenged)


def lamp(seen: Observation, fault: Fault, cause_ms: int) -> Iterator[Clause]:
    lamp_ms = _first(seen.output("failure_lamp")[cause_ms:])
    steady = lamp_ms is not None and seen.output("failure_lamp")[cause_ms + lamp_ms :].all()
    yield Limit(_WARNED, "time to the lamp", "ms", most=fault.detection_ms).requirement(lamp_ms)
    yield required(_WARNED, "the lamp stays lit", bool(steady))


def shut_down(seen: Observation, fault: Fault, function: str, cause_ms: int) -> Iterator[Clause]:
    """The output leaves on its ramp, and the challenge does not bring it back."""
    output = _OUTPUTS[function]
    values = seen.output(output.column)[cause_ms:]
    per_ms = seen.vehicle.calibration[output.ramp_key] * output.scale
    ramp_ms = values.max() / per_ms
    if function == AEBS:
        ended = Limit(_CUT_OFF, "the warnings end", "ms", most=fault.detection_ms)
        yield ended.requirement(max(_end(seen.output(mode)[cause_ms:]) for mode in _MODES))
    ended = Limit(_CUT_OFF, f"the {output.name} ends", "ms", most=fault.detection_ms + ramp_ms)
    yield ended.requirement(_end(values))
    if values.any():
        ramp = Limit(_CUT_OFF, f"the {output.name}'s ramp", "ms")
        fall_ms = _end(values) - _end(values == values.max())
        yield ramp.between(ramp_ms - seen.slack_ms, ramp_ms + seen.slack_ms).requirement(fall_ms)


def serves(seen: Observation, function: str, from_ms: int, how: str) -> Clause:
    """The longest that any of its outputs is missing, while the healthy core has it on."""
    output = _OUTPUTS[function]
    columns = (output.column, *(_MODES if function == AEBS else ()))
    missing = ((seen.healthy(each) > 0) & (seen.output(each) <= 0) for each in columns)
    limit = Limit(_PARTIAL, f"{output.function} {how}: time missing", "ms", most=seen.slack_ms)
    return limit.requirement(max(int(each[from_ms:].sum()) for each in missing))


def harmless(seen: Observation) -> Iterator[Clause]:
    unwarranted_ms = 0
    for output in _OUTPUTS.values():
        window = np.ones(2 * seen.slack_ms + 1)
        warranted = np.convolve(seen.healthy(output.column), window, "same") > 0
        unwarranted_ms += int(((seen.output(output.column) > 0) & ~warranted).sum())
    yield Limit(_TEST, "unwarranted braking", "ms", most=0).requirement(unwarranted_ms)
    yield required(_TEST, "nothing is written to flash while moving", not seen.written)

    own_kpa = seen.staged.unaided.channel("brake_pressure_kpa").values
    taken_kpa = (own_kpa - seen.run.channel("brake_pressure_kpa").values).max()
    taken = Limit(_TEST, "pressure taken from the driver", "kPa", most=0)
    yield taken.requirement(max(taken_kpa, -seen.output("boost_pressure_kpa").min()))


def plots(seen: Observation) -> tuple[Plot, ...]:
    staged = seen.staged
    moments = {
        "cause": staged.cause_ms,
        "lamp": _first(seen.output("failure_lamp")),
        "challenge": staged.challenge_ms,
    }
    marks = tuple(Mark(label, ms / 1000) for label, ms in moments.items() if ms is not None)

    def plot(output: Output) -> Plot:
        values = seen.output(output.column)
        time_s = np.arange(len(values)) / 1000
        healthy = line("healthy", time_s, seen.healthy(output.column), "recorded")
        lines = healthy, line("with the fault", time_s, values)
        return Plot(output.name.capitalize(), "time (s)", output.unit, lines, marks)

    return tuple(plot(_OUTPUTS[function]) for function in fitted(seen.vehicle))


def _by_ms(trace: Trace, column: str) -> Floats:
    return trace.column(column, np.arange(trace.ticks * trace.tick_ms) // trace.tick_ms)


def _first(values: Floats) -> int | None:
    return next(map(int, np.flatnonzero(values)), None)


def _end(values: Floats | NDArray[np.bool_]) -> int:
    """From where on all values are zero."""
    return int(np.flatnonzero(values).max(initial=-1)) + 1
