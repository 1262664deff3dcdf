"""Where the samples come from: a board on its own inputs, or the emulator on a simulated drive."""

import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

from brakeguard.errors import RigError
from brakeguard.model.run import Run
from brakeguard.model.vehicle import Vehicle
from brakeguard.replaying.stimulus import Stimulus
from brakeguard.spec.wiring import CLOCK_MASK
from brakeguard.targets.core import CoreTarget
from brakeguard.targets.device import Device
from brakeguard.targets.hil import HilTarget
from brakeguard.targets.status import Status, StatusStream

SILENCE_S = 1.0
_SILENT_POLLS = 5
_POLL_S = 0.02
_STEP_TICKS = 20  # so few that the firmware has room for their samples


class Sample(NamedTuple):
    """One tick: its time from the first, and how many ticks the stream has lost before it."""

    time_ms: int
    lost: int
    status: Status


def from_board(device: Device, say: Callable[[str], None]) -> Iterator[Sample]:
    """If the board restarts, the samples go on after a gap as long as the host has waited."""
    tick_ms = device.identity.tick_ms
    start_ms = lost = 0
    while True:
        last = None
        for sample in timed(_polled(device.watch()), tick_ms):
            heard = time.monotonic()
            yield (last := Sample(start_ms + sample.time_ms, lost + sample.lost, sample.status))
        if last is None:
            raise RigError(f"{device.link.name}: the board answers, but sends no samples")
        device = Device(device.link)
        missed = round((time.monotonic() - heard) * 1000 / tick_ms)
        start_ms, lost = last.time_ms + (missed + 1) * tick_ms, last.lost + missed
        say(f"{device.link.name}: the board restarted after {last.time_ms / 1000:.3f} s")


def from_drive(target: HilTarget, vehicle: Vehicle, *, real_time: bool) -> Iterator[Sample]:
    began = time.monotonic()
    for sample in timed(_driven(target, vehicle), vehicle.tick_ms):
        if real_time:
            time.sleep(max(began + sample.time_ms / 1000 - time.monotonic(), 0))
        yield sample


def timed(statuses: Iterator[Status], tick_ms: int) -> Iterator[Sample]:
    """Follows the board's clock in whole ticks, so that a stall shows but jitter does not."""
    period_us = 1000 * tick_ms
    last = None
    clock_us = ticks = lost = 0
    for status in statuses:
        if last is not None:
            clock_us += (status["now_us"] - last["now_us"]) & CLOCK_MASK
            lost += (status["tick"] - last["tick"] - 1) & CLOCK_MASK
            ticks = max(ticks + 1, (clock_us + period_us // 4) // period_us)
        last = status
        yield Sample(ticks * tick_ms, lost, status)


def simulated_drive(vehicle: Vehicle) -> Run:
    """The driver stamps on the pedal and lets go, then fails to see a standing car."""
    from brakeguard.simulation.loop import drive
    from brakeguard.simulation.scenario import Driver, Scenario, actor, path_from

    pedal_n = [(1.0, 0), (1.08, 150), (1.6, 150), (1.8, 0)]
    accelerator_pct = [(0.7, 20), (0.9, 0), (2.0, 0), (2.3, 20)]
    driver = Driver([(1.0, 80), (1.8, 55)], pedal_force_n=pedal_n, accelerator_pct=accelerator_pct)
    standing_car = actor("vehicle", path_from(120, 0))
    scenario = Scenario(driver, 10, 10, (standing_car,), name="simulated drive")
    return drive(scenario, vehicle, CoreTarget())[0]


def _polled(stream: StatusStream) -> Iterator[Status]:
    """Ends when the samples do: a board that has restarted sends none until it is asked."""
    heard, empty = time.monotonic(), 0
    while empty < _SILENT_POLLS or time.monotonic() - heard < SILENCE_S:
        if statuses := stream.poll():
            yield from statuses
            heard, empty = time.monotonic(), 0
        else:
            empty += 1
            time.sleep(_POLL_S)


def _driven(target: HilTarget, vehicle: Vehicle) -> Iterator[Status]:
    stimulus = Stimulus(simulated_drive(vehicle), vehicle.tick_ms)
    target.start(vehicle, open_loop=True)
    stream = None
    tick = 0
    for samples, end_tick, _ in stimulus.batches():
        while tick < end_tick:
            # The first tick starts HIL mode; a stream begun sooner would show the idle board.
            tick = min(tick + _STEP_TICKS, end_tick) if stream else 1
            target.run(samples, tick)
            stream = stream or target.device.watch()
            while statuses := stream.poll():
                yield from statuses
