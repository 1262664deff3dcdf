"""The heap that a Nucleo has left: its own modules and drivers, loaded on the emulator."""

import time

from brakeguard.model.vehicle import Vehicle
from brakeguard.spec.boards import board_named
from brakeguard.targets.emulator import running
from brakeguard.toolchain import mpy
from brakeguard.toolchain.image import build_image

_HEAP_KIB = 92
# For the boot file and its open archive, which the emulator lacks. They take about this on a Pico.
_BOOT_KIB = 4.5
_PATIENCE_S = 60

# One object stands in for all that the drivers ask of the hardware, and takes no heap to do so.
_MAIN = """
import gc, sys, micropython, uctypes
gc.threshold(2048)
class Anything:
    def __getattr__(self, name): return 0 if name.isupper() and name not in CLASSES else self
    def __call__(self, *arguments, **named): return self
CLASSES = ("CAN", "ADC", "PWM", "WDT")
anything = Anything()
class Uctypes:
    addressof = uctypes.addressof
    def bytearray_at(address, size): return b""
def missing(*arguments): raise OSError(2)
sys.modules.update(machine=anything, time=anything, select=anything, uctypes=Uctypes)
gc.collect()
before = gc.mem_alloc()
import native, installed, loop, console, journal, machine_can, slots
slots.open, machine_can.memoryview = missing, bytes
console.sys = console.micropython = anything
journal.Journal._entry = lambda self: journal._BLANK
import nucleo_f446re
running = loop.Loop(
    nucleo_f446re.create(False), installed.CALIBRATION, installed.IDENTITY, False, installed.TABLE
)
gc.collect()
print(gc.mem_alloc() - before, "end")
"""


def free_heap_kib(vehicle: Vehicle) -> float:
    files = build_image(board_named("nucleo-f446re"), vehicle, desk=False).modules
    with running(files | {"main.mpy": mpy.compiled("main", _MAIN)}, 2 * _HEAP_KIB) as (_, log):
        deadline = time.monotonic() + _PATIENCE_S
        while not log.read_text().rstrip().endswith("end"):
            if "Error" in log.read_text() or time.monotonic() > deadline:
                raise SystemExit(f"the Nucleo's firmware does not start: {log.read_text()}")
            time.sleep(0.05)
        return _HEAP_KIB - _BOOT_KIB - int(log.read_text().split()[0]) / 1024
