"""What the host may ask of the firmware. docs/link.md gives each request and its reply."""

from board import Board
from buffers import copy, get30
from ecu import Ecu
from micropython import const
from status import StatusStream
from tables import (
    ASK_CLEAR_FAULTS,
    ASK_HELLO,
    ASK_LEAVE,
    ASK_POLL,
    ASK_READ_FAULTS,
    ASK_RUN,
    ASK_START,
    ASK_STOP,
    ASK_WATCH,
    BATCH_TICKS,
    CALIBRATION_BYTES,
    INTERFACE,
    MEMORY_BYTES,
    MOTION_VALID,
    POLL_BYTES,
    RECORD_BYTES,
    REFUSED_MALFORMED,
    REFUSED_MOVING,
    REFUSED_NOT_IN_HIL,
    REFUSED_SPEED_UNKNOWN,
    REPLY_BYTES,
    REPLY_DONE,
    REPLY_REFUSED,
    SPEED_MMPS,
)

from hil import Bench

_PAYLOAD = const(2)  # after the kind and the sequence number
_NONCE_BYTES = const(4)
_START_BYTES = const(9 + CALIBRATION_BYTES)


class Commands:
    def __init__(self, board: Board, ecu: Ecu, identity: bytes, desk: bool) -> None:
        self._ecu = ecu
        self._identity = bytearray(identity)
        self._desk = desk
        self.reply = bytearray(REPLY_BYTES)
        self.status = StatusStream()
        self._bench = Bench(board, self.reply, self.status)
        self.in_hil = False
        self.stopped = False

    def answer(self, request: bytearray, end: int) -> int:
        """Carries out request[:end], and returns the length of the reply."""
        kind = request[0]
        self.reply[0] = REPLY_DONE
        self.reply[1] = request[1]
        if kind == ASK_RUN:
            return self._run(request, end)
        if kind == ASK_POLL:
            return _PAYLOAD + self.status.take(self.reply, _PAYLOAD, POLL_BYTES)
        if kind == ASK_HELLO:
            return self._hello(request)
        if kind == ASK_START:
            return self._start(request, end)
        if kind == ASK_READ_FAULTS:
            return self._read_faults()
        if kind == ASK_STOP:
            return self._stop()
        if kind == ASK_WATCH:
            self.status.restart(True)
        elif kind == ASK_LEAVE:
            self.leave_hil()
        elif kind == ASK_CLEAR_FAULTS:
            self._addressed().supervisor.clear_faults()
        else:
            return self._refuse(REFUSED_MALFORMED)
        return _PAYLOAD

    def leave_hil(self) -> None:
        if self.in_hil:
            self.in_hil = False
            self._ecu.start(False, False)

    def _hello(self, request: bytearray) -> int:
        """A new host has come, so whatever the last one left running ends."""
        self.leave_hil()
        self.status.restart(False)
        copy(self.reply, _PAYLOAD, request, _PAYLOAD, _NONCE_BYTES)
        copy(self.reply, _PAYLOAD + _NONCE_BYTES, self._identity, 0, len(self._identity))
        return _PAYLOAD + _NONCE_BYTES + len(self._identity)

    def _start(self, request: bytearray, end: int) -> int:
        if end != _PAYLOAD + _START_BYTES or get30(request, _PAYLOAD) != INTERFACE:
            return self._refuse(REFUSED_MALFORMED)
        if not self.in_hil:
            if self._moving():
                return self._refuse(REFUSED_MOVING)
            if not (self._desk or self._ecu.signals[MOTION_VALID]):
                return self._refuse(REFUSED_SPEED_UNKNOWN)
            self._ecu.make_safe()
            self.in_hil = True
        self._bench.start(request, _PAYLOAD + 4)
        return _PAYLOAD

    def _run(self, request: bytearray, end: int) -> int:
        if not self.in_hil:
            return self._refuse(REFUSED_NOT_IN_HIL)
        if (end - _PAYLOAD) % RECORD_BYTES != 1 or request[_PAYLOAD] > BATCH_TICKS:
            return self._refuse(REFUSED_MALFORMED)
        return self._bench.run(request, _PAYLOAD, end)

    def _read_faults(self) -> int:
        memory = self._addressed().supervisor.memory
        self.reply[_PAYLOAD] = memory.unsaved
        copy(self.reply, _PAYLOAD + 1, memory.record, 0, MEMORY_BYTES)
        return _PAYLOAD + 1 + MEMORY_BYTES

    def _stop(self) -> int:
        # An unknown speed is no bar here, or a board with no vehicle could never be flashed again.
        if self._moving():
            return self._refuse(REFUSED_MOVING)
        self._ecu.make_safe()
        self.stopped = True
        return _PAYLOAD

    def _moving(self) -> bool:
        signals = self._ecu.signals
        return not self._desk and signals[MOTION_VALID] != 0 and signals[SPEED_MMPS] != 0

    def _addressed(self) -> Ecu:
        return self._bench.ecu if self.in_hil else self._ecu

    def _refuse(self, reason: int) -> int:
        self.reply[0] = REPLY_REFUSED
        self.reply[_PAYLOAD] = reason
        return _PAYLOAD + 1
