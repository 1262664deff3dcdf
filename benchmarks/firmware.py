"""The firmware's budgets, on the emulator: instructions per tick, heap, and replay speed."""

import time
from collections.abc import Callable

import numpy as np
from _goals import show
from _nucleo import free_heap_kib

from brakeguard.core.binding import SAMPLE, Records, lib
from brakeguard.core.fields import HEALTHY
from brakeguard.model.vehicle import load_vehicle
from brakeguard.targets.emulator import INSTRUCTIONS_PER_US
from brakeguard.targets.hil import Figures, open_hil

CAR = load_vehicle("car")
TICKS = 3000
TICK_S = CAR.tick_ms / 1000


def traffic() -> Records:
    """8 objects every 50 ms and a motion message every tick, with a warning, braking and a stamp.

    The nearest object is a car that stands in the lane. The other seven are new in every report.
    """
    samples = np.zeros(TICKS, SAMPLE)
    tick = samples["tick"] = np.arange(TICKS)
    samples["ignition"] = 1
    samples["brake_pressure_kpa"] = 500 + tick % 3 * 10
    inputs = samples["input"]
    for name in HEALTHY:
        inputs[name] = 1
    inputs["speed_mmps"] = 20_000 + tick % 5
    inputs["steering_deg"] = tick // 10 % 3
    stamp = np.clip(tick * TICK_S - 5.2, 0, 0.1) * 10
    inputs["pedal_travel_um"] = np.rint(stamp * 700) * 100
    inputs["pedal_force_n"] = np.rint(stamp * 150) + tick % 2

    report = inputs["sensor_frame"] = tick * CAR.tick_ms // 50
    inputs["object_count"] = lib.BG_MAX_OBJECTS
    objects = inputs["objects"]
    slot = np.arange(lib.BG_MAX_OBJECTS)
    objects["range_mm"] = 30_000 + (report[:, None] * 37_000 + slot * 19_000) % 200_000
    objects["range_mm"][:, 0] = 125_000 - 1000 * report
    objects["range_rate_mmps"] = np.where(slot == 0, -20_000, -3000)
    objects["lateral_mm"] = (slot + 1) // 2 * 3500 * (-1) ** slot
    objects["id"] = np.where(slot == 0, 0, (report[:, None] * 8 + slot) % 256)
    objects["object_class"] = lib.BG_CLASS_VEHICLE
    return samples


def replayed(name: str, clock: Callable[[], float]) -> tuple[Figures, float]:
    """The target's own figures, and the time that a tick took here."""
    with open_hil(name) as target:
        target.start(CAR, open_loop=False)
        samples = traffic()
        began = clock()
        changes = target.run(samples, TICKS)
        took_s = clock() - began
        acted = changes["brake_demand_mmps2"].any() and changes["bas_active"].any()
        if changes["faulty"].any() or not acted:
            raise SystemExit("the scene should brake and assist, with no fault")
        return target.figures, took_s / TICKS


def main() -> None:
    figures, emulated_s = replayed("emulator", time.perf_counter)
    cpython_us = replayed("firmware", time.process_time)[1] * 1e6

    print(f"Firmware on an emulated Cortex-M (armv6m code), {TICKS} ticks with 8 objects")
    met = [
        show("mean tick, instructions", figures.busy_us * INSTRUCTIONS_PER_US / TICKS, most=15_000),
        show("worst tick, instructions", figures.worst_tick_us * INSTRUCTIONS_PER_US, most=45_000),
        show("heap free on a Nucleo, with its drivers, KiB", free_heap_kib(CAR), least=10),
    ]
    # These two are timed, so they depend on the machine and decide nothing.
    show("replay on `emulator`, times real time", TICK_S / emulated_s, least=1)
    show("replay on `firmware`, CPU us a tick", cpython_us, most=100)
    if not all(met):
        raise SystemExit(1)


if __name__ == "__main__":
    main()
