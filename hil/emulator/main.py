"""What the emulated MicroPython runs."""

import gc

# Collecting often while the modules load keeps the heap from fragmenting.
gc.threshold(2048)

import loop  # noqa: E402
from emulator import Emulator  # noqa: E402

loop.run(Emulator(bytearray(0)))
