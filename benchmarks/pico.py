"""The Pico's tick on stock MicroPython in rp2040py, with its real drivers and MCP2515 traffic.

The figures are rp2040py's Cortex-M0+ cycles at 125 MHz, with the SPI's bit times and the ADC's
conversions. It has no model of the flash cache, so a real Pico is slower.
"""

import os
import random
import sys
from collections import deque
from collections.abc import Iterator
from itertools import count
from pathlib import Path
from statistics import fmean

import numpy as np
from _goals import show
from _rp2040 import Pico

from brakeguard.buses import BusOptions, Network, compile_network
from brakeguard.buses.codec import Frame
from brakeguard.buses.nodes import Nodes
from brakeguard.buses.scalars import FIELDS
from brakeguard.buses.traffic import labelled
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
from brakeguard.toolchain.image import ARCHIVE, BOOT_FILE, Image, build_image

CAR = load_vehicle()
CYCLES_PER_US = 125
DURATION_S = 0.6
FRAME_S = 111 / 500_000  # the shortest that a frame of 8 bytes and its gap can be
POLL_S = 0.02
RADAR_PERIOD_MS = 72
OBJECTS = 64

_SPARE_PIN = 4
# It tells how much of the heap is free when the pin rises.
_BOOT_PY = f"""import gc, machine
pin = machine.Pin({_SPARE_PIN}, machine.Pin.IN)
pin.irq(lambda _: print(gc.mem_free(), "free"), pin.IRQ_RISING)
"""


def crowded_road() -> Run:
    """Eight objects at 20 Hz, the nearest so close that the AEBS brakes; motion at 100 Hz."""
    time_s = np.arange(0, 2 * DURATION_S, 0.01)
    columns = {"time_s": time_s, "speed_kmh": 72 - time_s, "sensor_frame": time_s // 0.05}
    for number in range(1, MAX_OBJECTS + 1):
        columns[object_column(number, "range_m")] = 24 + 8 * number - 20 * time_s
        columns[object_column(number, "range_rate_mps")] = np.full_like(time_s, -20)
    return from_columns("crowded road", columns, "simulated")


def own_frames(vehicle: Vehicle) -> Iterator[list[Frame]]:
    batch = next(Stimulus(crowded_road(), vehicle.tick_ms).batches())
    for signals in Boundary(vehicle.tick_ms).signals(*batch):
        yield [signal for signal in signals if signal[0] < Tag.ANALOG]


def mapped_frames(vehicle: Vehicle, network: Network) -> Iterator[list[Frame]]:
    """An ARS408 with all three frames for each object. The nearest are last, which costs most."""
    nodes = Nodes(network)
    words = dict.fromkeys((field.name for field in FIELDS.values()), 0) | {"speed_mmps": 20_000}
    for now_ms in count(0, vehicle.tick_ms):
        frames = nodes.vehicle_frames(words, now_ms)
        if now_ms % RADAR_PERIOD_MS == 0:
            objects = [
                {
                    "range_mm": 32_000 + 3000 * number - 20 * now_ms,
                    "range_rate_mmps": -20_000,
                    "lateral_mm": number * 100,
                    "lateral_rate_mmps": 0,
                    "id": number,
                    "object_class": 1,
                }
                for number in reversed(range(OBJECTS))
            ]
            frames += nodes.report(objects)
        yield frames


class Surroundings:
    """The vehicle's sensors, and its other CAN nodes, whose frames come back to back."""

    def __init__(self, pico: Pico, vehicle: Vehicle, frames: Iterator[list[Frame]]) -> None:
        self.arrived = self.sent = 0
        self._pico = pico
        # Their clock slips by one tick in all, so that reports meet the ECU's tick at every phase.
        tick_s = vehicle.tick_ms / 1000
        self._tick_s = tick_s * (1 + tick_s / DURATION_S)
        self._frames = frames
        self._waiting: deque[Frame] = deque()
        self._noise = random.Random(0)
        pico.pins["ignition"].set_input_value(True)
        pico.mcu.adc.on_adc_read = self._convert
        self._tick()
        self._frame()

    def _tick(self) -> None:
        self._waiting += next(self._frames)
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


def started(uf2: Path, image: Image) -> Pico:
    files = {"boot.py": _BOOT_PY.encode(), BOOT_FILE: image.boot_file, ARCHIVE: image.archive}
    pico = Pico(uf2, image.board.pins, files)
    pico.run_until(lambda: b"starting" in pico.output or b"Error" in pico.output)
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


def free_heap_bytes(pico: Pico) -> int:
    pico.output.clear()
    pico.mcu.gpio[_SPARE_PIN].set_input_value(True)
    pico.run_until(lambda: b"free" in pico.output)
    return int(pico.output.split()[0])


def measure(uf2: Path, image: Image, frames: Iterator[list[Frame]], *, is_mapped: bool) -> bool:
    """Returns whether every count is within its budget."""
    pico = started(uf2, image)
    device = Device(pico)
    free_kib = free_heap_bytes(pico) / 1024
    world = Surroundings(pico, CAR, frames)
    samples = watched(pico, device)

    cycles = [CYCLES_PER_US * sample["loop_us"] for sample in samples]
    period = CYCLES_PER_US * 1000 * CAR.tick_ms
    faults = names_in(int(np.bitwise_or.reduce([sample["faults"] for sample in samples])))
    met = [
        show("mean tick with its interrupts, cycles", fmean(cycles)),
        show("worst tick, cycles", max(cycles), most=period if is_mapped else period // 2),
        show("overruns", samples[-1]["overruns"] - samples[0]["overruns"], most=0),
        show(f"samples lost, of {samples[-1]['tick']}", samples[-1]["tick"] - len(samples)),
        show(f"frames lost, of {world.arrived} in and {world.sent} out", pico.chip.lost, most=0),
        show("heap free, KiB", free_kib, least=10),
    ]
    if faults or not any(sample["brake_demand_mmps2"] for sample in samples):
        sys.exit(f"the ECU did not brake, or had faults {faults}, so this was not its full work")
    return all(met)


def main() -> None:
    print("Pico, stock MicroPython in rp2040py, MCP2515 traffic with 8 objects, monitored")
    if not (uf2 := os.environ.get("PICO_UF2")):
        print("  skipped: set PICO_UF2 to a Pico image from micropython.org/download/RPI_PICO")
        return
    board = board_named("pico")
    image = build_image(board, CAR, desk=False)
    met = measure(Path(uf2), image, own_frames(CAR), is_mapped=False)

    print(f"The same with the maps j1939 and ars408 on one bus, and {OBJECTS} objects")
    network = compile_network(BusOptions(("j1939", "ars408"), send_demand=True))
    buses = list(network.buses.values())
    image = build_image(board, CAR, desk=False, can=buses, table=labelled(network.table))
    met &= measure(Path(uf2), image, mapped_frames(CAR, network), is_mapped=True)
    if not met:
        raise SystemExit(1)


if __name__ == "__main__":
    main()
