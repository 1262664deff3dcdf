"""The firmware's budgets, on the emulator: instructions per tick, heap, and replay speed."""

import time

import numpy as np

from brakeguard.core.binding import SAMPLE, Records, lib
from brakeguard.core.fields import HEALTHY
from brakeguard.errors import RigError
from brakeguard.model.vehicle import load_vehicle
from brakeguard.targets.emulator import INSTRUCTIONS_PER_US, firmware_files, running
from brakeguard.targets.hil import Figures, HilTarget, open_hil
from brakeguard.targets.link import open_link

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


def replayed(name: str) -> tuple[Figures, float]:
    """The target's own figures, and the time that a tick took here."""
    with open_hil(name) as target:
        target.start(CAR, open_loop=False)
        samples = traffic()
        began = time.perf_counter()
        changes = target.run(samples, TICKS)
        took_s = time.perf_counter() - began
        acted = changes["brake_demand_mmps2"].any() and changes["bas_active"].any()
        if changes["faulty"].any() or not acted:
            raise SystemExit("the scene should brake and assist, with no fault")
        return target.figures, took_s / TICKS


def runs_in(files: dict[str, bytes], heap_kib: int) -> bool:
    try:
        with running(files, heap_kib) as (port, _), open_link(port) as link:
            target = HilTarget(link)
            target.start(CAR, open_loop=False)
            return not target.run(traffic(), 50)["faulty"].any()
    except RigError:
        return False


def least_heap_kib() -> int:
    files = firmware_files(CAR)
    heap_kib = 72
    while runs_in(files, heap_kib - 1):
        heap_kib -= 1
    while not runs_in(files, heap_kib) and heap_kib < 128:
        heap_kib += 1
    return heap_kib


def show(what: str, value: float, unit: str, budget: str, met: bool) -> None:
    figure = f"{value:,.0f}" if value >= 10 else f"{value:.1f}"
    print(f"  {what:<28}{figure:>10} {unit:<13}{budget}{'' if met else '  MISSED'}")


def main() -> None:
    figures, emulated_s = replayed("emulator")
    mean = figures.busy_us * INSTRUCTIONS_PER_US / TICKS
    worst = figures.worst_tick_us * INSTRUCTIONS_PER_US
    heap_kib = least_heap_kib()
    cpython_us = replayed("firmware")[1] * 1e6
    speed = TICK_S / emulated_s

    print(f"Firmware on an emulated Cortex-M (armv6m code), {TICKS} ticks with 8 objects")
    show("tick, on average", mean, "instructions", "at most 40,000", mean <= 40_000)
    show("tick, at worst", worst, "instructions", "at most 100,000", worst <= 100_000)
    show("least heap that it runs in", heap_kib, "KiB", "at most 64", heap_kib <= 64)
    show("replay on `emulator`", speed, "x real time", "at least 1", speed >= 1)
    show("replay on `firmware`", cpython_us, "us a tick", "at most 100", cpython_us <= 100)


if __name__ == "__main__":
    main()
