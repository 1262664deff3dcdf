"""The fixed-rate loop. A board's main.py calls `run`."""

import gc

import installed
import micropython
from board import Board
from clock import later, until
from commands import Commands
from link import Link
from micropython import const
from tables import CLOCK_MASK, HIL_TIMEOUT_MS, OUT_FAILURE_LAMP

# No work for the link begins this close to a tick.
_GUARD_US = const(600)
_TICKS_PER_SERVICE = const(4)
_IDLE_US = const(250)
_FAREWELL_US = const(200_000)


def run(board: Board) -> None:
    """Returns only when the host stops it for flashing. However it ends, the outputs are safe."""
    board.write_outputs(OUT_FAILURE_LAMP, 0)
    loop = Loop(board, installed.CALIBRATION, installed.IDENTITY, installed.DESK, installed.TABLE)
    gc.collect()
    micropython.heap_lock()
    try:
        while not loop.commands.stopped:
            loop.turn()
        loop.finish_reply()
    finally:
        micropython.heap_unlock()
        board.write_outputs(OUT_FAILURE_LAMP, 0)
        loop.commands.ecu.make_safe()
    board.release()


class Loop:
    def __init__(
        self, board: Board, calibration: bytes, identity: bytes, desk: bool, table: bytes = b""
    ) -> None:
        self._board = board
        self.commands = Commands(board, calibration, identity, desk, table)
        self._link = Link(board, self.commands)
        self._due_us = board.now_us()
        self._unserved = 0

    def turn(self) -> None:
        """One tick, then the link for the rest of the period; or a whole stay in HIL mode."""
        if self.commands.in_hil:
            self._serve_bench()
            self._due_us = self._board.now_us()
        else:
            self._tick()
            self._pass_time()

    def finish_reply(self) -> None:
        deadline_us = later(self._board.now_us(), _FAREWELL_US)
        while self._link.sending and until(deadline_us, self._board.now_us()) > 0:
            self._link.serve()
            self._board.feed_watchdog()

    def _tick(self) -> None:
        ecu = self.commands.ecu
        began_us = self._board.now_us()
        ecu.tick(began_us)
        self.commands.status.add(ecu.signals, (self._board.now_us() - began_us) & CLOCK_MASK)
        # Ticks that a stall has swallowed are not made up for.
        missed = until(self._due_us, began_us) < -ecu.period_us // 2
        self._due_us = later(began_us if missed else self._due_us, ecu.period_us)

    def _pass_time(self) -> None:
        """The link sits out a long tick, but not many: an overloaded board must be flashable."""
        board = self._board
        long_tick = until(self._due_us, board.now_us()) < self.commands.ecu.period_us // 4
        self._unserved = (self._unserved + 1) % _TICKS_PER_SERVICE if long_tick else 0
        busy = not self._unserved and self._link.serve()
        while not (self.commands.in_hil or self.commands.stopped):
            left_us = until(self._due_us, board.now_us())
            if left_us <= 0:
                return
            if busy and left_us > _GUARD_US:
                busy = self._link.serve()
            else:
                board.wait(left_us)

    def _serve_bench(self) -> None:
        """The real outputs stay safe meanwhile. If the host vanishes, the ECU starts again."""
        board = self._board
        commands = self.commands
        requests = -1
        deadline_us = 0
        while commands.in_hil and not commands.stopped:
            board.feed_watchdog()
            if not self._link.serve():
                board.wait(_IDLE_US)
            if requests != self._link.requests:
                requests = self._link.requests
                deadline_us = later(board.now_us(), 1000 * HIL_TIMEOUT_MS)
            elif until(deadline_us, board.now_us()) < 0:
                commands.leave_hil()
