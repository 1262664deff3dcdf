"""A power cut after every byte of each kind of write to the fault memory."""

import math
from collections.abc import Sequence
from functools import partial

from brakeguard.model.result import Result
from brakeguard.model.trace import Trace, digest_of
from brakeguard.model.vehicle import Vehicle
from brakeguard.rules.limit import Limit, provided
from brakeguard.simulation.faults.probe import Order, Probe
from brakeguard.simulation.loop import drive, exchange_ms
from brakeguard.simulation.scenario import Driver, Scenario
from brakeguard.spec.protocol import MEMORY_BYTES
from brakeguard.targets.hil import HilTarget

# In the order of one drive, with what the memory holds after each. The first two fill a blank slot
# each. The third comes from the halted loop and the last from the host, and both overwrite one.
WRITES: dict[str, dict[str, int]] = {
    "first_record": {"pressure_open": 1},
    "second_record": {"pressure_open": 1, "pressure_short": 1},
    "halted": {"pressure_open": 1, "pressure_short": 1, "exception": 1},
    "clearing": {},
}

_WRITE_MS = 80  # to confirm a fault and, one supervision later, to save it
_PARAGRAPH = "Annex 4, 4.1.2"


def cut_at_each_byte(write: str, vehicle: Vehicle, target: HilTarget) -> Result:
    """After the restart, the memory must hold the record before the write, or the one after."""
    earlier = list(WRITES).index(write)
    before, after = [{}, *WRITES.values()][earlier : earlier + 2]
    traces = [_drive(vehicle, target, earlier + 1)]
    written, uncut_resets = target.device.fault_memory(), target.figures.resets
    cuts = damaged = 0
    for count in range(MEMORY_BYTES):
        cut = partial(target.cut_power, earlier * MEMORY_BYTES + count)
        traces.append(_drive(vehicle, target, earlier + 1, [(0, cut)]))
        cuts += target.figures.resets == uncut_resets + 1
        damaged += target.device.fault_memory().counts not in (before, after)
    outputs = ("brake_demand_mmps2", "boost_pressure_kpa")
    braked = sum(any(trace.changes[name].any() for name in outputs) for trace in traces)
    clauses = (
        provided(
            _PARAGRAPH, "with no cut it is written", written.saved and written.counts == after
        ),
        Limit(_PARAGRAPH, "power cuts", "", MEMORY_BYTES, MEMORY_BYTES).condition(cuts),
        Limit(_PARAGRAPH, "cuts that damage the fault memory", most=0).requirement(damaged),
        Limit(_PARAGRAPH, "cuts with unwarranted braking", most=0).requirement(braked),
    )
    return Result("", clauses=clauses, values={"cuts": cuts}, digest=digest_of(traces))


def _drive(vehicle: Vehicle, target: HilTarget, writes: int, orders: Sequence[Order] = ()) -> Trace:
    """Stands until the first so many of WRITES are made."""
    step_ms = math.ceil(_WRITE_MS / exchange_ms(vehicle)) * exchange_ms(vehicle)
    # The exception is thrown once, so that the restarted ECU does not write it again.
    faults = (
        (0, "pressure_open"),
        (step_ms, "pressure_short"),
        (2 * step_ms, "exception"),
        (2 * step_ms + vehicle.tick_ms, ""),
    )
    clearing = (3 * step_ms, target.reset), (3 * step_ms + step_ms // 2, target.device.clear_faults)
    scenario = Scenario(
        Driver(0),
        (writes * step_ms - vehicle.tick_ms) / 1000,
        faults=tuple((time_ms / 1000, name) for time_ms, name in faults),
    )
    return drive(scenario, vehicle, Probe(target, [*orders, *clearing]))[1]
