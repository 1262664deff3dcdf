"""HIL mode: an ECU on a virtual board, whose inputs and clock the host supplies.

A board loads this module only when a host asks for that mode.
"""

from board import Board
from buffers import copy, crc16, get16, get30, put16, put30, seal
from clock import later
from ecu import Ecu
from ring import put
from status import StatusStream
from tables import (
    CALIBRATION_BYTES,
    CLOCK_MASK,
    FRAME_RECORD_BYTES,
    OVERRUNS,
    RECORD_BYTES,
    RUN_HEADER_BYTES,
    SETTINGS_BYTES,
    START_OPEN_LOOP,
    START_RUNNING,
    TAG_ANALOG,
    TAG_CUT_POWER,
    TAG_FRAME,
    TAG_LEVELS,
    TAG_RESET,
    TAG_SLOW_FLASH,
    TROUBLE_BUS_OFF,
    TROUBLE_CALIBRATION,
    TROUBLE_EXCEPTION,
    TROUBLE_STALL,
)
from virtual import VirtualBoard


class Bench:
    """docs/link.md gives the requests. `real` only times the ticks and has its watchdog fed."""

    def __init__(self, real: Board, ecu: Ecu, status: StatusStream) -> None:
        self._real = real
        self._status = status
        self.board = VirtualBoard()
        self.ecu = ecu
        # Set here, because a new attribute would allocate.
        self._open_loop = False
        self._now_us = self._period_us = self._trouble = self._resets = 0

    def start(self, request: bytearray, at: int, end: int) -> None:
        flags = request[at]
        self._open_loop = flags & START_OPEN_LOOP != 0
        self._now_us = get30(request, at + 1)
        self._trouble = self._resets = 0
        self.board.start()
        self._calibrate(request, at + 5, end - at - 5)
        self.ecu.start(flags & START_RUNNING != 0, self._open_loop)
        self._period_us = self.ecu.period_us

    def run(self, request: bytearray, at: int, end: int) -> int:
        """Runs a batch of ticks. The reply is the board's log, from `at` to what this returns."""
        board = self.board
        real = self._real
        ecu = self.ecu
        header = at
        ticks = request[header]
        board.log_end = header + RUN_HEADER_BYTES
        busy_us = worst_us = 0
        at += 1
        # Records after the last tick wait for the next batch's first.
        for tick in range(ticks + 1):
            board.tick = tick
            while at <= end - RECORD_BYTES and request[at] == tick:
                at += self._apply(request, at + 1, end)
            if tick == ticks:
                break
            if board.stalled_ms > 0:
                board.stalled_ms -= self._period_us // 1000
            elif not self._trouble & TROUBLE_STALL:
                began_us = real.now_us()
                ecu.tick(self._now_us)
                took_us = (real.now_us() - began_us) & CLOCK_MASK
                self._status.add(ecu.signals, took_us)
                busy_us += took_us
                if took_us > worst_us:
                    worst_us = took_us
                if board.power_lost:
                    self._reset()
            real.feed_watchdog()
            self._now_us = later(self._now_us, self._period_us)
        put30(board.log, header, busy_us)
        put30(board.log, header + 4, worst_us)
        put30(board.log, header + 8, ecu.signals[OVERRUNS])
        put16(board.log, header + 12, self._resets)
        return board.log_end

    def _calibrate(self, request: bytearray, at: int, count: int) -> None:
        """An older host's block is shorter. The fields that it lacks are valid at zero."""
        block = self.ecu.calibration.block
        copy(block, 0, request, at, count)
        if crc16(block, count) == 0:
            for index in range(count - 2, CALIBRATION_BYTES):
                block[index] = 0
            seal(block, CALIBRATION_BYTES - 2)

    def _apply(self, request: bytearray, at: int, end: int) -> int:
        """Returns the record's length."""
        board = self.board
        tag = request[at] | request[at + 1] << 8
        data = at + 2
        if tag < TAG_ANALOG:
            put(board.ring, tag, 8, 0, request, data)
        elif tag == TAG_FRAME:
            if data + 12 < end:
                shape = request[data + 12]
                length = min(shape & 15, 8)
                put(board.ring, get30(request, data + 8), length, shape >> 4, request, data)
            return FRAME_RECORD_BYTES
        elif tag == TAG_ANALOG:
            copy(board.counts, 0, request, data, 8)
        elif tag == TAG_LEVELS:
            board.pins = request[data]
            self._cause(request[data + 1])
        elif tag == TAG_RESET:
            self._reset()
        elif tag == TAG_CUT_POWER:
            board.bytes_until_cut = get16(request, data)
        elif tag == TAG_SLOW_FLASH:
            board.write_ms = get16(request, data)
        return RECORD_BYTES

    def _cause(self, trouble: int) -> None:
        if (trouble ^ self._trouble) & TROUBLE_CALIBRATION:
            self.ecu.calibration.block[SETTINGS_BYTES] ^= 1
        self.board.off_bus = trouble & TROUBLE_BUS_OFF != 0
        self.board.failing = trouble & TROUBLE_EXCEPTION != 0
        self._trouble = trouble

    def _reset(self) -> None:
        self.board.power_lost = False
        self.board.stalled_ms = 0
        self._resets += 1
        self.ecu.start(False, self._open_loop)
