"""The serial link over stock MicroPython's console, for boards to delegate to."""

import select
import sys

import micropython
from micropython import const

# Each byte takes a poll and a read, and a flood of them must not make a tick late.
_BYTES_PER_READ = const(8)


class Console:
    def __init__(self) -> None:
        self._input = sys.stdin.buffer
        self._output = sys.stdout.buffer
        self._readable = _poller(sys.stdin, select.POLLIN)
        self._writable = _poller(sys.stdout, select.POLLOUT)
        self._byte = bytearray(1)
        # Frames never hold 0x03, but a stray one from another program must not end the loop.
        micropython.kbd_intr(-1)

    def read(self, chunk: bytearray) -> int:
        # A read blocks until its buffer is full, and the poller vouches for one byte only.
        count = 0
        while count < _BYTES_PER_READ and _ready(self._readable):
            self._input.readinto(self._byte)
            chunk[count] = self._byte[0]
            count += 1
        return count

    def write(self, chunk: bytearray, start: int, end: int) -> int:
        if not _ready(self._writable):
            return 0
        # MicroPython's streams take an offset and a length, which spares a slice.
        self._output.write(chunk, start, end - start)
        return end - start

    def release(self) -> None:
        micropython.kbd_intr(3)


def _poller(stream: object, event: int) -> select.poll:
    poller = select.poll()
    poller.register(stream, event)
    _ready(poller)  # the first call allocates
    return poller


def _ready(poller: select.poll) -> bool:
    for _ in poller.ipoll(0):
        return True
    return False
