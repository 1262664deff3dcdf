"""The Pico's tick on stock MicroPython in rp2040py, with its real drivers and MCP2515 traffic.

The figures are rp2040py's Cortex-M0+ cycles at 125 MHz, with the SPI's bit times and the ADC's
conversions. It has no model of the flash cache, so a real Pico is slower. The heap is cut to less
than a Nucleo has, since no emulator here runs that board.
"""

import os
import random
import sys
from collections import deque
from pathlib import Path
from statistics import fmean

import numpy as np
from _rp2040 import Pico

from brakeguard.boards.install import install
from brakeguard.boards.prompt import Prompt
from brakeguard.model.run import Run, from_columns
from brakeguard.model.signals import MAX_OBJECTS, object_column
from brakeguard.model.vehicle import Vehicle, load_vehicle
from brakeguard.replaying.stimulus import Stimulus
from brakeguard.spec.boards import board_named
from brakeguard.spec.faults import names_in
from brakeguard.spec.protocol import Tag
from brakeguard.spec.wiring import ADC_FULL, ADC_STEP, ADC_ZERO
from brakeguard.targets.boundary import Boundary
from brakeguard.targets.device import Device
from brakeguard.targets.status import Status
from brakeguard.toolchain.image import build_image

CYCLES_PER_US = 125
DURATION_S = 0.6
FRAME_S = 111 / 500_000  # the shortest that a frame of 8 bytes and its gap can be
POLL_S = 0.02
HEAP_KIB = 88

_BALLAST = f"import gc; gc.collect(); ballast = bytearray(gc.mem_free() - {HEAP_KIB} * 1024)"


def crowded_road() -> Run:
    """Eight objects at 20 Hz, the nearest so close that the AEBS brakes; motion at 100 Hz."""
    time_s = np.arange(0, 2 * DURATION_S, 0.01)
    columns = {"time_s": time_s, "speed_kmh": 72 - time_s, "sensor_frame": time_s // 0.05}
    for number in range(1, MAX_OBJECTS + 1):
        columns[object_column(number, "range_m")] = 24 + 8 * number - 20 * time_s
        columns[object_column(number, "range_rate_mps")] = np.full_like(time_s, -20)
    return from_columns("crowded road", columns, "simulated")


class Surroundings:
    """The vehicle's sensors, and its other CAN nodes, whose frames come back to back."""

    def __init__(self, pico: Pico, vehicle: Vehicle) -> None:
        self.arrived = self.sent = 0
        self._pico = pico
        # Their clock slips by one tick in all, so that reports meet the ECU's tick at every phase.
        tick_s = vehicle.tick_ms / 1000
        self._tick_s = tick_s * (1 + tick_s / DURATION_S)
        batch = next(Stimulus(crowded_road(), vehicle.tick_ms).batches())
        self._signals = Boundary(vehicle.tick_ms).signals(*batch)
        self._waiting: deque[tuple[int, bytes]] = deque()
        self._noise = random.Random(0)
        pico.pins["ignition"].set_input_value(True)
        pico.mcu.adc.on_adc_read = self._convert
        self._tick()
        self._frame()

    def _tick(self) -> None:
        self._waiting += [signal for signal in next(self._signals) if signal[0] < Tag.ANALOG]
        self._pico.after(self._tick_s, self._tick)

    def _frame(self) -> None:
        self.sent += len(self._pico.chip.transmit())
        if self._waiting:
            self._pico.arrive(*self._waiting.popleft())
            self.arrived += 1
        self._pico.after(FRAME_S, self._frame)

    def _convert(self, channel: int) -> None:
        """The pedal is released. Travel B, behind the analog switch, is the one that reads high."""
        falling = channel == 2 and not self._pico.pins["analog_select"].output_value
        count = (ADC_FULL - ADC_ZERO if falling else ADC_ZERO) // ADC_STEP
        count += self._noise.randint(0, 1)
        self._pico.after(2e-6, lambda: self._pico.mcu.adc.complete_adc_read(count, False))


def started(uf2: Path, vehicle: Vehicle) -> Pico:
    board = board_named("pico")
    pico = Pico(uf2, board.pins)
    prompt = Prompt(pico, pico.name)
    prompt.load_installer()
    install(build_image(board, vehicle, desk=False), prompt, lambda _: None)
    prompt.run(f"with open('boot.py', 'w') as file: file.write({_BALLAST!r})")
    pico.write(b"\x02\x04")  # leave the raw prompt, and reset
    pico.run_until(lambda: b"starting" in pico.output)
    return pico


def watched(pico: Pico, device: Device) -> list[Status]:
    """The samples, as `monitor` would take them."""
    stream = device.watch()
    samples: list[Status] = []
    end_s = pico.time_s + DURATION_S
    while pico.time_s < end_s:
        samples += stream.poll()
        pico.run_for(POLL_S)
    return samples


def main() -> None:
    print("Pico, stock MicroPython in rp2040py, MCP2515 traffic with 8 objects, monitored")
    if not (uf2 := os.environ.get("PICO_UF2")):
        print("  skipped: set PICO_UF2 to a Pico image from micropython.org/download/RPI_PICO")
        return
    vehicle = load_vehicle()
    pico = started(Path(uf2), vehicle)
    device = Device(pico)
    world = Surroundings(pico, vehicle)
    samples = watched(pico, device)

    cycles = [CYCLES_PER_US * sample["loop_us"] for sample in samples]
    budget = CYCLES_PER_US * 1000 * vehicle.tick_ms
    faults = names_in(int(np.bitwise_or.reduce([sample["faults"] for sample in samples])))
    overruns = samples[-1]["overruns"] - samples[0]["overruns"]
    lost = samples[-1]["tick"] - len(samples)
    over = sum(count > budget for count in cycles)
    print(f"  runs in a heap of {HEAP_KIB} KiB, with its drivers")
    print(f"  cycles in a tick, with its interrupts: mean {fmean(cycles):,.0f}", end="")
    print(f", worst {max(cycles):,} (budget {budget:,}), over {len(cycles)} ticks")
    print(f"  ticks longer than their period: {over}{'  MISSED' if over else ''}")
    print(f"  overruns {overruns}, samples lost {lost}, faults: {', '.join(faults) or 'none'}")
    print(f"  CAN frames: {world.arrived} in, {pico.chip.lost} lost (budget 0), {world.sent} out")
    if faults or not any(sample["brake_demand_mmps2"] for sample in samples):
        sys.exit("the ECU did not brake, or had a fault, so these figures are not of its full work")


if __name__ == "__main__":
    main()
