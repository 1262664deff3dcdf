"""CAN through `machine.CAN`, which the STM32 port has from MicroPython 1.28.

Its constructor and its `restart` wait for an idle bus, so the loop rejoins through the bxCAN's own
registers instead. Their names are those of ST's RM0090 and RM0390.
"""

import time

import micropython
from can import RING, Controller
from machine import CAN
from micropython import const
from ring import put
from tables import EXTENDED
from uctypes import bytearray_at
from viper import ptr32

_BASES = (0x40006400, 0x40006800)
# Registers, counted in words.
_MCR = const(0)
_MSR = const(1)
_BTR = const(7)
_INRQ = const(1)
_INAK = const(1)
_TIMING = const(0x3FFFFFFF)  # all of BTR but its two modes
_SILM_BIT = const(31)

_FIFO_FRAMES = const(3)
_MAILBOXES = const(3)
# Among the counters.
_REC = const(1)
_RX_PENDING = const(6)
_ERROR_PASSIVE = const(128)


class MachineCan(Controller):
    def __init__(self, number: int, bus: int = 0) -> None:
        super().__init__(bus)
        self._registers: ptr32 = bytearray_at(_BASES[number - 1], 32)  # type: ignore[assignment]
        self._data = bytearray(8)
        self._frame: list = [0, memoryview(self._data), 0, 0]  # type: ignore[type-arg]
        self._outgoing = bytearray(8)
        self._of_length = [memoryview(self._outgoing)[:length] for length in range(8)]
        # The interrupt has a list of its own.
        self._pending: list[int | None] = [0] * 8
        self._counters: list[int | None] = [0] * 8
        self._receive_errors = 0
        self._waiting = [-1] * _MAILBOXES  # the last id in each
        self._can = self._started(number)

    def send(self, can_id: int, data: bytearray, length: int, bus: int) -> None:
        can = self._can
        if can is None or bus != self.bus or self.listen_only or self.rejoin_ms > 0:
            return
        if can.state() == CAN.STATE_BUS_OFF:
            return
        for index in range(length & 7):
            self._outgoing[index] = data[index]
        payload = data if length == 8 else self._of_length[length]
        flags = CAN.FLAG_EXT_ID if can_id & EXTENDED else 0
        mailbox = can.send(can_id & ~EXTENDED, payload, flags)
        if mailbox is not None:
            self._waiting[mailbox] = can_id
            return
        for mailbox in range(_MAILBOXES):
            if self._waiting[mailbox] == can_id:
                can.cancel_send(mailbox)

    def healthy(self) -> bool:
        can = self._can
        if can is None:
            return False
        errors = can.get_counters(self._counters)[_REC] or 0
        if errors > self._receive_errors or errors >= _ERROR_PASSIVE:
            self.count_error()
        self._receive_errors = errors
        if _on_bus(self._registers) and can.state() != CAN.STATE_BUS_OFF:
            return True
        for mailbox in range(_MAILBOXES):
            can.cancel_send(mailbox)
        return False

    def leave(self) -> None:
        _stop(self._registers)

    def rejoin(self) -> None:
        _start(self._registers, int(self.listen_only))

    def _started(self, number: int) -> CAN | None:
        mode = CAN.MODE_SILENT if self.listen_only else CAN.MODE_NORMAL
        try:
            can = CAN(number, self.bitrate, mode=mode)
        except OSError:
            # It saw no idle bus, as when the transceiver has no power. Looped back, it needs none.
            try:
                can = CAN(number, self.bitrate, mode=CAN.MODE_SILENT_LOOPBACK)
            except OSError:
                return None
            self.leave()
            time.sleep_us(1000)
            self.rejoin()
        # Filters go to the two FIFOs in turn, and the first match wins. With each given twice all
        # frames take the first FIFO, which keeps them in order.
        can.set_filters(
            [
                (can_id & ~EXTENDED, mask, CAN.FLAG_EXT_ID if can_id & EXTENDED else 0)
                for can_id, mask in self.filters
                for _ in range(2)
            ]
        )
        can.irq(self._drain, CAN.IRQ_RX, True)
        return can

    def _drain(self, can: CAN) -> None:
        frame = self._frame
        for _ in range(_FIFO_FRAMES):
            # Asked first, because `recv` sleeps for up to 1 ms on each FIFO that it finds empty.
            if not can.get_counters(self._pending)[_RX_PENDING] or can.recv(frame) is None:
                return
            if frame[3] & CAN.RECV_ERR_OVERRUN:
                self.count_overflow()
            if not frame[2] & CAN.FLAG_RTR:
                can_id = frame[0] | EXTENDED if frame[2] & CAN.FLAG_EXT_ID else frame[0]
                put(RING, can_id, min(len(frame[1]), 8), self.bus, self._data, 0)


@micropython.viper
def _on_bus(registers: ptr32) -> bool:
    return registers[_MSR] & _INAK == 0


@micropython.viper
def _stop(registers: ptr32) -> None:
    registers[_MCR] = registers[_MCR] | _INRQ


@micropython.viper
def _start(registers: ptr32, silent: int) -> None:
    """The controller joins by itself, once the bus has been idle."""
    if registers[_MSR] & _INAK:
        registers[_BTR] = (registers[_BTR] & _TIMING) | (silent << _SILM_BIT)
        registers[_MCR] = registers[_MCR] & ~_INRQ
