"""A board made of memory: the host sets its inputs, and its outputs go into a log."""

import micropython
from board import Board
from buffers import copy, differ, put16
from micropython import const
from tables import DEMAND_ID, MEMORY_BYTES, RECORD_BYTES, TAG_OUTPUTS
from viper import ptr8, ptr32

# The receive queue is a ring of frames, after the place of the oldest and their count.
_OLDEST = const(0)
_QUEUED = const(1)
_FRAMES = const(2)
_QUEUE_FRAMES = const(32)
_FRAME_BYTES = const(10)  # the id and the data
_SIGNAL_BYTES = const(6)  # the rest of a frame is its counter and checksum


class VirtualBoard(Board):
    def __init__(self, log: bytearray) -> None:
        self._log = log
        self._queue = bytearray(_FRAMES + _QUEUE_FRAMES * _FRAME_BYTES)
        self._slots = bytearray(2 * MEMORY_BYTES)
        self._last_demand = bytearray(_SIGNAL_BYTES)
        self._last_status = bytearray(_SIGNAL_BYTES)
        self._failure = RuntimeError("injected")
        self.counts = bytearray(8)
        self.start()

    def start(self) -> None:
        for index in range(2 * MEMORY_BYTES):
            self._slots[index] = 0xFF
        for index in range(_SIGNAL_BYTES):
            self._last_demand[index] = self._last_status[index] = 0
        self._queue[_QUEUED] = 0
        self.pins = self.tick = self.log_end = 0
        self.off_bus = self.failing = self.power_lost = False
        self.bytes_until_cut = -1

    def queue(self, source: bytearray, at: int) -> None:
        """Takes in a frame's id and data, unless the receive buffer is full."""
        queue = self._queue
        if queue[_QUEUED] < _QUEUE_FRAMES:
            place = (queue[_OLDEST] + queue[_QUEUED]) % _QUEUE_FRAMES
            copy(queue, _FRAMES + place * _FRAME_BYTES, source, at, _FRAME_BYTES)
            queue[_QUEUED] += 1

    def feed_watchdog(self) -> None:
        pass

    @micropython.viper
    def read_analog(self, counts: ptr32) -> None:
        if self.failing:
            raise self._failure
        packed = ptr8(self.counts)
        for channel in range(4):
            counts[channel] = packed[2 * channel] | (packed[2 * channel + 1] << 8)

    def read_pins(self) -> int:
        return self.pins

    def write_outputs(self, pins: int, boost_kpa: int) -> None:
        at = self._append(TAG_OUTPUTS)
        put16(self._log, at, pins)
        put16(self._log, at + 2, boost_kpa)

    @micropython.viper
    def receive(self, data: ptr8) -> int:
        queue = ptr8(self._queue)
        if queue[_QUEUED] == 0:
            return -1
        at = _FRAMES + queue[_OLDEST] * _FRAME_BYTES
        queue[_OLDEST] = (queue[_OLDEST] + 1) & (_QUEUE_FRAMES - 1)
        queue[_QUEUED] = queue[_QUEUED] - 1
        for index in range(8):
            data[index] = queue[at + 2 + index]
        return queue[at] | (queue[at + 1] << 8)

    def send(self, can_id: int, data: bytearray) -> None:
        last = self._last_demand if can_id == DEMAND_ID else self._last_status
        if differ(data, last, _SIGNAL_BYTES):
            copy(last, 0, data, 0, _SIGNAL_BYTES)
            copy(self._log, self._append(can_id), data, 0, 8)

    def bus_off(self) -> bool:
        return self.off_bus

    def read_slot(self, slot: int, record: bytearray) -> None:
        copy(record, 0, self._slots, slot * MEMORY_BYTES, MEMORY_BYTES)

    def write_slot(self, slot: int, record: bytearray) -> None:
        """As in flash, what a power cut leaves unwritten is erased."""
        written = MEMORY_BYTES
        if self.bytes_until_cut >= 0:
            written = min(written, self.bytes_until_cut)
            self.bytes_until_cut -= MEMORY_BYTES
            self.power_lost = self.bytes_until_cut < 0
        for index in range(MEMORY_BYTES):
            self._slots[slot * MEMORY_BYTES + index] = record[index] if index < written else 0xFF

    def _append(self, tag: int) -> int:
        """Begins a record in the log, and returns where its data goes."""
        at = self.log_end
        self.log_end = at + RECORD_BYTES
        log = self._log
        log[at + RECORD_BYTES - 1] = 0  # raises if the log is full; `put16` and `copy` would not
        log[at] = self.tick
        log[at + 1] = tag & 0xFF
        log[at + 2] = tag >> 8
        return at + 3
