"""CAN through `machine.CAN`, which the STM32 port has from MicroPython 1.28."""

import micropython
from can import ACCEPTED_IDS, BITRATE, ID_MASK, Controller, put
from machine import CAN
from micropython import const
from tables import DEMAND_ID, STATUS_ID

_FIFO_FRAMES = const(3)
_RX_PENDING = const(6)  # among the counters


class MachineCan(Controller):
    def __init__(self, number: int) -> None:
        super().__init__()
        self._number = number
        self._data = bytearray(8)
        self._frame: list = [0, memoryview(self._data), 0, 0]  # type: ignore[type-arg]
        self._counters: list[int | None] = [0] * 8
        self._mailboxes = {DEMAND_ID: 0, STATUS_ID: 0}
        self._can: CAN | None = None
        self._start()

    def send(self, can_id: int, data: bytearray) -> None:
        if self._can is None or self._can.state() == CAN.STATE_BUS_OFF:
            return
        mailbox = self._can.send(can_id, data)
        if mailbox is None:
            self._can.cancel_send(self._mailboxes[can_id])
        else:
            self._mailboxes[can_id] = mailbox

    def healthy(self) -> bool:
        state = CAN.STATE_STOPPED if self._can is None else self._can.state()
        return state != CAN.STATE_STOPPED and state != CAN.STATE_BUS_OFF

    def rejoin(self) -> None:
        if self._can is not None:
            self._can.restart()
            return
        micropython.heap_unlock()
        try:
            self._start()
        finally:
            micropython.heap_lock()

    def _start(self) -> None:
        try:
            can = CAN(self._number, BITRATE)
        except OSError:
            return  # it never saw an idle bus, as when the transceiver has no power
        # Filters go to the two FIFOs in turn, and the first match wins. With each given twice all
        # frames take the first FIFO, which keeps them in order.
        can.set_filters([(can_id, ID_MASK, 0) for can_id in ACCEPTED_IDS for _ in range(2)])
        can.irq(self._drain, CAN.IRQ_RX, True)
        self._can = can

    def _drain(self, can: CAN) -> None:
        frame = self._frame
        for _ in range(_FIFO_FRAMES):
            # Asked first, because `recv` sleeps for up to 1 ms on each FIFO that it finds empty.
            if not can.get_counters(self._counters)[_RX_PENDING] or can.recv(frame) is None:
                return
            if frame[3] & CAN.RECV_ERR_OVERRUN:
                self.count_overflow()
            if len(frame[1]) == 8 and not frame[2]:
                put(self.queue, frame[0], self._data, 0)
