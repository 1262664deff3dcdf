"""What the host may ask of the firmware. docs/link.md gives each request and its reply."""

import micropython
from board import Board
from buffers import copy, get16, get30, put16
from ecu import Ecu
from micropython import const
from status import StatusStream
from tables import (
    ASK_CLEAR_FAULTS,
    ASK_HELLO,
    ASK_LEAVE,
    ASK_LOAD,
    ASK_POLL,
    ASK_READ_FAULTS,
    ASK_READ_TABLE,
    ASK_RUN,
    ASK_START,
    ASK_STOP,
    ASK_TRAFFIC,
    ASK_WATCH,
    BATCH_TICKS,
    CALIBRATION_BYTES,
    INTERFACE,
    MEMORY_BYTES,
    MOTION_VALID,
    POLL_BYTES,
    REFUSED_MALFORMED,
    REFUSED_MOVING,
    REFUSED_NO_ROOM,
    REFUSED_NOT_IN_HIL,
    REFUSED_SPEED_UNKNOWN,
    REPLY_BYTES,
    REPLY_DONE,
    REPLY_REFUSED,
    SPEED_MMPS,
    TRAFFIC_BYTES,
    V1_CALIBRATION_CONTENT_BYTES,
    V1_IDENTITY,
    V1_INTERFACE,
)

_PAYLOAD = const(2)  # after the kind and the sequence number
_NONCE_END = const(_PAYLOAD + 4)
_CALIBRATION = const(_PAYLOAD + 9)  # in START
_ROOM_STEP = const(512)  # a table's buffer is kept for the next, so it grows in steps
_COUNTS_BYTES = const(12)


class Commands:
    """It owns the one ECU, which is on the real board or, in HIL mode, on the bench's."""

    def __init__(
        self, board: Board, calibration: bytes, identity: bytes, desk: bool, table: bytes = b""
    ) -> None:
        self._board = board
        self._identity = bytearray(identity)
        self._after_interface = identity.find(b',"version"')
        self._desk = desk
        self.reply = self._short_reply = bytearray(REPLY_BYTES)
        self.status = StatusStream()
        self._table = self._room = self._no_table = bytearray(0)
        self._protocol = 1
        self.in_hil = self.stopped = self._has_bench = False
        if desk:
            from desk import Desk

            board = Desk(board)
        self._installed = board, table
        self.ecu = Ecu(board, calibration, table)

    def answer(self, request: bytearray, end: int) -> int:
        """Carries out request[:end], and returns the length of the reply."""
        running = request[0] == ASK_RUN and self.in_hil
        self.reply = self._bench.board.log if running else self._short_reply
        self.reply[0] = REPLY_DONE
        self.reply[1] = request[1]
        kind = request[0]
        if kind == ASK_RUN:
            return self._run(request, end)
        if kind == ASK_POLL:
            return _PAYLOAD + self.status.take(self.reply, _PAYLOAD, POLL_BYTES)
        if kind == ASK_HELLO:
            return self._hello(request, end)
        if kind == ASK_START:
            return self._start(request, end)
        if kind == ASK_LOAD:
            return self._load(request, end)
        if kind == ASK_READ_FAULTS:
            return self._read_faults()
        if kind == ASK_TRAFFIC:
            return self._traffic()
        if kind == ASK_READ_TABLE:
            return self._read_table(request)
        if kind == ASK_STOP:
            return self._stop()
        if kind == ASK_WATCH:
            self.status.restart(self._protocol, self.ecu.period_us)
            put16(self.reply, _PAYLOAD, self.ecu.period_us)
            return _PAYLOAD + 2
        if kind == ASK_LEAVE:
            self.leave_hil()
        elif kind == ASK_CLEAR_FAULTS:
            self.ecu.supervisor.clear_faults()
        else:
            return self._refuse(REFUSED_MALFORMED)
        return _PAYLOAD

    def leave_hil(self) -> None:
        self._table = self._no_table
        if self.in_hil:
            self._return_to_vehicle()

    def _return_to_vehicle(self) -> None:
        self.in_hil = False
        board, table = self._installed
        micropython.heap_unlock()
        try:
            self.ecu.connect(board, table)
        finally:
            micropython.heap_lock()
        self.ecu.calibration.restore()
        self.ecu.start(False, False)

    def _enter_hil(self) -> bool:
        """Returns whether the heap had room.

        The bench is made once and kept. MicroPython's collector takes any stale word on the stack
        for a reference, so one that was dropped would often stay in the heap all the same.
        """
        if not self.in_hil:
            self.ecu.shut_down()
        micropython.heap_unlock()
        try:
            if not self._has_bench:
                from hil import Bench

                self._board.feed_watchdog()
                self._bench = Bench(self._board, self.ecu, self.status)
                self._has_bench = True
            self.ecu.connect(self._bench.board, self._table)
            self.in_hil = True
        except MemoryError:
            self.in_hil = False
        finally:
            micropython.heap_lock()
        if not self.in_hil:
            self._return_to_vehicle()
        return self.in_hil

    def _hello(self, request: bytearray, end: int) -> int:
        """A new host has come, so whatever the last one left running ends.

        One that knows more than protocol 1 says so after its nonce.
        """
        self.leave_hil()
        self.status.restart(0, 0)
        self._protocol = 2 if end > _NONCE_END else 1
        copy(self.reply, _PAYLOAD, request, _PAYLOAD, _NONCE_END - _PAYLOAD)
        at = _NONCE_END
        start = 0
        if self._protocol == 1:
            copy(self.reply, at, V1_IDENTITY, 0, len(V1_IDENTITY))
            at += len(V1_IDENTITY)
            start = self._after_interface
        count = min(len(self._identity) - start, REPLY_BYTES - 4 - at)
        copy(self.reply, at, self._identity, start, count)
        return at + count

    def _start(self, request: bytearray, end: int) -> int:
        old = self._protocol == 1
        calibration_bytes = V1_CALIBRATION_CONTENT_BYTES + 2 if old else CALIBRATION_BYTES
        interface = V1_INTERFACE if old else INTERFACE
        if end != _CALIBRATION + calibration_bytes or get30(request, _PAYLOAD) != interface:
            return self._refuse(REFUSED_MALFORMED)
        if bar := self._bar_to_hil():
            return self._refuse(bar)
        if not self._enter_hil():
            return self._refuse(REFUSED_NO_ROOM)
        self._bench.start(request, _PAYLOAD + 4, end)
        return _PAYLOAD

    def _load(self, request: bytearray, end: int) -> int:
        """A piece of the next START's table, after the table's size and the piece's place."""
        if bar := self._bar_to_hil():
            return self._refuse(bar)
        size = get16(request, _PAYLOAD)
        place = get16(request, _PAYLOAD + 2)
        count = end - _PAYLOAD - 4
        if count < 0 or place + count > (len(self._table) if place else size):
            return self._refuse(REFUSED_MALFORMED)
        if not place:
            if size > len(self._room):
                micropython.heap_unlock()
                try:
                    self._room = bytearray((size | _ROOM_STEP - 1) + 1)
                except MemoryError:
                    return self._refuse(REFUSED_NO_ROOM)
                finally:
                    micropython.heap_lock()
            self._table = self._room if size else self._no_table
        copy(self._table, place, request, _PAYLOAD + 4, count)
        return _PAYLOAD

    def _run(self, request: bytearray, end: int) -> int:
        if not self.in_hil:
            return self._refuse(REFUSED_NOT_IN_HIL)
        if end <= _PAYLOAD or request[_PAYLOAD] > BATCH_TICKS:
            return self._refuse(REFUSED_MALFORMED)
        return self._bench.run(request, _PAYLOAD, end)

    def _read_faults(self) -> int:
        memory = self.ecu.supervisor.memory
        self.reply[_PAYLOAD] = memory.saving
        copy(self.reply, _PAYLOAD + 1, memory.record, 0, MEMORY_BYTES)
        return _PAYLOAD + 1 + MEMORY_BYTES

    def _traffic(self) -> int:
        self._board.count_traffic(self.reply, _PAYLOAD)
        self.ecu.bus.copy_traffic(self.reply, _PAYLOAD + _COUNTS_BYTES)
        return _PAYLOAD + _COUNTS_BYTES + TRAFFIC_BYTES

    def _read_table(self, request: bytearray) -> int:
        """A piece of the codec's table, from the place that is asked for; none after its end."""
        table = self.ecu.table
        place = get16(request, _PAYLOAD)
        count = max(min(len(table) - place, POLL_BYTES), 0)
        copy(self.reply, _PAYLOAD, table, place, count)  # type: ignore[arg-type]
        return _PAYLOAD + count

    def _stop(self) -> int:
        # An unknown speed is no bar here, or a board with no vehicle could never be flashed again.
        if self._moving():
            return self._refuse(REFUSED_MOVING)
        self.leave_hil()
        self.ecu.shut_down()
        self.stopped = True
        return _PAYLOAD

    def _bar_to_hil(self) -> int:
        """The reason to refuse HIL mode, or 0."""
        if self.in_hil or self._desk:
            return 0
        if not self.ecu.signals[MOTION_VALID]:
            return REFUSED_SPEED_UNKNOWN
        return REFUSED_MOVING if self._moving() else 0

    def _moving(self) -> bool:
        signals = self.ecu.signals
        simulated = self._desk or self.in_hil
        return not simulated and signals[MOTION_VALID] != 0 and signals[SPEED_MMPS] != 0

    def _refuse(self, reason: int) -> int:
        self.reply[0] = REPLY_REFUSED
        self.reply[_PAYLOAD] = reason
        return _PAYLOAD + 1
