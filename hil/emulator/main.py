"""What the emulated MicroPython runs."""

import gc

# Collecting often while the modules load keeps the heap from fragmenting.
gc.threshold(2048)

import loop  # noqa: E402
from emulator import Emulator  # noqa: E402

board = Emulator()
loop.run(board)
# A real board stays at its prompt. Were QEMU to end here, the port would close and take the answer
# to STOP with it, unless the host had been quick enough to read it.
while True:
    board.wait(1_000_000)
