"""A board made of memory: the host sets its inputs, and its outputs go into a log."""

import micropython
from board import Board
from buffers import copy
from ring import new_ring
from tables import (
    FRAME_RECORD_BYTES,
    MEMORY_BYTES,
    RECORD_BYTES,
    RING_HEAD,
    RING_OVERFLOWED,
    RING_TAIL,
    RUN_REPLY_BYTES,
    TAG_ANALOG,
    TAG_FRAME,
    TAG_OUTPUTS,
)
from viper import ptr8, ptr32


class VirtualBoard(Board):
    def __init__(self) -> None:
        self.log = bytearray(RUN_REPLY_BYTES)
        self.ring = new_ring()
        self._slots = bytearray(2 * MEMORY_BYTES)
        self._failure = RuntimeError("injected")
        self.counts = bytearray(8)
        self.start()

    def start(self) -> None:
        for index in range(2 * MEMORY_BYTES):
            self._slots[index] = 0xFF
        self.ring[RING_HEAD] = self.ring[RING_TAIL] = self.ring[RING_OVERFLOWED] = 0
        self.pins = self.tick = self.log_end = self.write_ms = self.stalled_ms = 0
        self.off_bus = self.failing = self.power_lost = False
        self.bytes_until_cut = -1

    @micropython.viper
    def feed_watchdog(self) -> None:
        pass

    @micropython.viper
    def read_analog(self, counts: ptr32) -> None:
        if self.failing:
            raise self._failure
        packed = ptr8(self.counts)
        for channel in range(4):
            counts[channel] = packed[2 * channel] | (packed[2 * channel + 1] << 8)

    @micropython.viper
    def read_pins(self) -> int:
        return int(self.pins)

    @micropython.viper
    def write_outputs(self, pins: int, boost_kpa: int) -> None:
        log = ptr8(self.log)
        at = int(self.log_end)
        if at > RUN_REPLY_BYTES - 2 * RECORD_BYTES:
            raise self._failure
        self.log_end = at + RECORD_BYTES
        log[at] = int(self.tick)
        log[at + 1] = TAG_OUTPUTS & 0xFF
        log[at + 2] = TAG_OUTPUTS >> 8
        log[at + 3] = pins
        log[at + 4] = 0
        log[at + 5] = boost_kpa & 0xFF
        log[at + 6] = boost_kpa >> 8

    @micropython.viper
    def send(self, can_id: int, data: ptr8, length: int, bus: int) -> None:
        log = ptr8(self.log)
        at = int(self.log_end)
        if at > RUN_REPLY_BYTES - 2 * FRAME_RECORD_BYTES:
            raise self._failure
        tag = can_id
        size = RECORD_BYTES
        if can_id >= TAG_ANALOG or length != 8 or bus != 0:
            tag = TAG_FRAME
            size = FRAME_RECORD_BYTES
            for index in range(4):
                log[at + RECORD_BYTES + index] = (can_id >> (8 * index)) & 0xFF
            log[at + RECORD_BYTES + 4] = length | (bus << 4)
        self.log_end = at + size
        log[at] = int(self.tick)
        log[at + 1] = tag & 0xFF
        log[at + 2] = tag >> 8
        for index in range(8):
            log[at + 3 + index] = data[index]

    def bus_off(self) -> bool:
        return self.off_bus

    def read_slot(self, slot: int, record: bytearray) -> None:
        copy(record, 0, self._slots, slot * MEMORY_BYTES, MEMORY_BYTES)

    def write_slot(self, slot: int, record: bytearray) -> None:
        """As in flash, what a power cut leaves unwritten is erased."""
        self.stalled_ms = self.write_ms
        written = MEMORY_BYTES
        if self.bytes_until_cut >= 0:
            written = min(written, self.bytes_until_cut)
            self.bytes_until_cut -= MEMORY_BYTES
            self.power_lost = self.bytes_until_cut < 0
        for index in range(MEMORY_BYTES):
            self._slots[slot * MEMORY_BYTES + index] = record[index] if index < written else 0xFF
