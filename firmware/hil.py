"""HIL mode: a second ECU on a virtual board, whose inputs and clock the host supplies."""

from board import Board
from buffers import copy, get16, get30, put16, put30
from clock import later
from ecu import Ecu
from status import StatusStream
from tables import (
    CALIBRATION_BYTES,
    CLOCK_MASK,
    OVERRUNS,
    RECORD_BYTES,
    RUN_HEADER_BYTES,
    SETTINGS_BYTES,
    START_OPEN_LOOP,
    START_RUNNING,
    TAG_ANALOG,
    TAG_CUT_POWER,
    TAG_LEVELS,
    TAG_RESET,
    TROUBLE_BUS_OFF,
    TROUBLE_CALIBRATION,
    TROUBLE_EXCEPTION,
    TROUBLE_STALL,
)
from virtual import VirtualBoard


class Bench:
    """docs/link.md gives the requests. `real` only times the ticks and has its watchdog fed."""

    def __init__(self, real: Board, reply: bytearray, status: StatusStream) -> None:
        self._real = real
        self._reply = reply
        self._status = status
        self._board = VirtualBoard(reply)
        self.ecu = Ecu(self._board, b"")
        # Set here, because a new attribute would allocate.
        self._open_loop = False
        self._now_us = self._period_us = self._trouble = self._resets = 0

    def start(self, request: bytearray, at: int) -> None:
        flags = request[at]
        self._open_loop = flags & START_OPEN_LOOP != 0
        self._now_us = get30(request, at + 1)
        self._trouble = self._resets = 0
        self._board.start()
        copy(self.ecu.calibration.block, 0, request, at + 5, CALIBRATION_BYTES)
        self.ecu.start(flags & START_RUNNING != 0, self._open_loop)
        self._period_us = self.ecu.period_us

    def run(self, request: bytearray, at: int, end: int) -> int:
        """Runs a batch of ticks. The reply's payload starts at `at` too; returns where it ends."""
        board = self._board
        real = self._real
        header = at
        board.log_end = header + RUN_HEADER_BYTES
        busy_us = worst_us = 0
        at += 1
        for tick in range(request[header]):
            board.tick = tick
            while at < end and request[at] == tick:
                self._apply(request, at + 1)
                at += RECORD_BYTES
            if not self._trouble & TROUBLE_STALL:
                began_us = real.now_us()
                self.ecu.tick(self._now_us)
                took_us = (real.now_us() - began_us) & CLOCK_MASK
                self._status.add(self.ecu.signals, took_us)
                busy_us += took_us
                if took_us > worst_us:
                    worst_us = took_us
                if board.power_lost:
                    self._reset()
            real.feed_watchdog()
            self._now_us = later(self._now_us, self._period_us)
        put30(self._reply, header, busy_us)
        put30(self._reply, header + 4, worst_us)
        put30(self._reply, header + 8, self.ecu.signals[OVERRUNS])
        put16(self._reply, header + 12, self._resets)
        return board.log_end

    def _apply(self, request: bytearray, at: int) -> None:
        board = self._board
        tag = get16(request, at)
        if tag < TAG_ANALOG:
            board.queue(request, at)
        elif tag == TAG_ANALOG:
            copy(board.counts, 0, request, at + 2, 8)
        elif tag == TAG_LEVELS:
            board.pins = request[at + 2]
            self._cause(request[at + 3])
        elif tag == TAG_RESET:
            self._reset()
        elif tag == TAG_CUT_POWER:
            board.bytes_until_cut = get16(request, at + 2)

    def _cause(self, trouble: int) -> None:
        if (trouble ^ self._trouble) & TROUBLE_CALIBRATION:
            self.ecu.calibration.block[SETTINGS_BYTES] ^= 1
        self._board.off_bus = trouble & TROUBLE_BUS_OFF != 0
        self._board.failing = trouble & TROUBLE_EXCEPTION != 0
        self._trouble = trouble

    def _reset(self) -> None:
        self._board.power_lost = False
        self._resets += 1
        self.ecu.start(False, self._open_loop)
