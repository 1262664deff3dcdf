"""CAN through a Microchip MCP2515 on SPI. The names are those of its data sheet, DS20001801."""

import time

import installed
import micropython
from buffers import fill, words
from can import RING, Controller
from machine import Pin, disable_irq, enable_irq
from micropython import const
from rp2_spi import Spi, exchange
from tables import (
    EXTENDED,
    RING_COUNTS,
    RING_HEAD,
    RING_OVERFLOWED,
    RING_SLOTS,
    RING_SLOTS_AT,
    RING_TAIL,
    SLOT_BUS,
    SLOT_BYTES,
    SLOT_LENGTH,
)
from viper import ptr8, ptr32

_WRITE = const(0x02)
_READ = const(0x03)
_BIT_MODIFY = const(0x05)
_LOAD_TX = const(0x40)
_RTS = const(0x80)
_READ_RX = const(0x90)
_READ_STATUS = const(0xA0)
_RESET = const(0xC0)

_RXF0SIDH = const(0x00)
_CANCTRL = const(0x0F)
_RXF3SIDH = const(0x10)
_RXM0SIDH = const(0x20)
_CNF3 = const(0x28)
_CNF2 = const(0x29)
_CANINTF = const(0x2C)
_EFLG = const(0x2D)
_TXB0CTRL = const(0x30)
_RXB0CTRL = const(0x60)

_RX_BOTH = const(0x03)  # in CANINTE, CANINTF and the status
_MERRF = const(0x80)
_STATUS_TX0REQ = const(0x04)
_TXREQ = const(0x08)
_TXBO = const(0x20)
_RX_OVERFLOWS = const(0xC0)
_OPMOD = const(0xE0)  # 0 is the normal mode
_LISTEN_ONLY = const(0x60)
_BUKT = const(0x04)
_IDE = const(0x08)
_SRR = const(0x10)
_RTR = const(0x40)

# As in rp2_spi.py.
_SSPDR = const(2)
_SSPSR = const(3)
_RNE = const(0x04)
_SELECT = const(0)
_SET = const(1)
_CLEAR = const(2)
_GPIO_IN = const(1)

# On SPI a frame is an instruction, four bytes of id, the length and the data. No command is longer.
_LENGTH = const(5)
_DATA = const(6)
_FRAME_BYTES = const(14)
_FRAMES_PER_DRAIN = const(4)
_TX_BUFFERS = const(3)

_ASK_STATUS = bytearray((_READ_STATUS, 0))
_ASK_HEALTH = bytearray((_READ, _CNF2)) + bytes(6)  # CNF2, CNF1, CANINTE, CANINTF, EFLG and CANSTAT
_CLEAR_OVERFLOWS = bytearray((_BIT_MODIFY, _EFLG, _RX_OVERFLOWS, 0))
_CLEAR_ERROR = bytearray((_BIT_MODIFY, _CANINTF, _MERRF, 0))
_RESTART = bytearray((_RESET,))
_START_SENDING = [bytearray((_RTS | 1 << n,)) for n in range(_TX_BUFFERS)]
_ABORT = [bytearray((_BIT_MODIFY, _TXB0CTRL + 16 * n, _TXREQ, 0)) for n in range(_TX_BUFFERS)]


class Mcp2515(Controller):
    """The interrupt uses `spi` too, so all else turns interrupts off."""

    def __init__(self, spi: Spi, interrupt: int, bus: int = 0) -> None:
        super().__init__(bus)
        self._spi = spi.registers
        self._gpio = spi.gpio
        self._wiring = spi.wiring
        self._interrupt = 1 << interrupt
        self._mode = _LISTEN_ONLY if self.listen_only else 0
        timing = installed.MCP2515_TIMING[bus]
        self._cnf2 = timing[1]
        self._setup = _setup(self.filters, timing, self._mode)
        self._reply = bytearray(_FRAME_BYTES)
        self._outgoing = bytearray(_FRAME_BYTES)
        self._waiting = words(_TX_BUFFERS)  # the last id in each
        fill(self._waiting, 0, _TX_BUFFERS, -1)
        Pin(interrupt, Pin.IN, Pin.PULL_UP).irq(self._drain, Pin.IRQ_FALLING, hard=True)
        self.leave()
        time.sleep_us(200)  # it is deaf for 128 cycles of its crystal
        self.rejoin()

    @micropython.native
    def send(self, can_id: int, data: bytearray, length: int, bus: int) -> None:
        if self.rejoin_ms > 0 or self._mode or bus != self.bus:
            return
        spi, gpio, wiring = self._spi, self._gpio, self._wiring
        reply = self._reply
        frame = self._outgoing
        state = disable_irq()
        exchange(spi, gpio, wiring, _ASK_STATUS, reply, 2)
        buffer = _fill(frame, reply[1], self._waiting, can_id, data, length)
        if buffer < 0:
            exchange(spi, gpio, wiring, _ABORT[~buffer], reply, 4)
        elif buffer < _TX_BUFFERS:
            exchange(spi, gpio, wiring, frame, reply, _DATA + length)
            exchange(spi, gpio, wiring, _START_SENDING[buffer], reply, 1)
        enable_irq(state)

    @micropython.native
    def healthy(self) -> bool:
        """A chip that is absent, or that a dip in its supply has reset, lacks our bit timing."""
        reply = self._reply
        state = disable_irq()
        exchange(self._spi, self._gpio, self._wiring, _ASK_HEALTH, reply, 8)
        enable_irq(state)
        flags = reply[5]
        errors = reply[6]
        if reply[2] != self._cnf2 or reply[7] & _OPMOD != self._mode or errors & _TXBO:
            if errors & _TXBO and reply[2] == self._cnf2:
                self.count_error()
            for command in _ABORT:
                self._command(command)
            return False
        if flags & (_MERRF | _RX_BOTH) or errors & _RX_OVERFLOWS:
            self._attend(flags, errors)
        return True

    def leave(self) -> None:
        self._command(_RESTART)

    def rejoin(self) -> None:
        for command in self._setup:
            self._command(command)

    def _attend(self, flags: int, errors: int) -> None:
        if errors & _RX_OVERFLOWS:
            self.count_overflow()
            self._command(_CLEAR_OVERFLOWS)
        if flags & _MERRF:
            self.count_error()
            self._command(_CLEAR_ERROR)
        if flags & _RX_BOTH:
            # If a drain has left a frame behind, the line stays low and no edge will come.
            state = disable_irq()
            self._drain(None)
            enable_irq(state)

    @micropython.viper
    def _drain(self, _pin: object) -> None:
        """Fills the ring as `put` does, with no call: each would cost more than a frame does.

        A frame rolls over to buffer 1 only while 0 is full, so with both full they alternate.
        """
        spi = ptr32(self._spi)
        gpio = ptr32(self._gpio)
        wiring = ptr32(self._wiring)
        ring = ptr8(RING)
        bus = int(self.bus)
        buffer = 1
        for _ in range(_FRAMES_PER_DRAIN):
            gpio[wiring[_CLEAR]] = wiring[_SELECT]
            spi[_SSPDR] = _READ_STATUS
            spi[_SSPDR] = 0
            full = 0
            for _byte in range(2):
                while not spi[_SSPSR] & _RNE:
                    pass
                full = spi[_SSPDR] & _RX_BOTH
            gpio[wiring[_SET]] = wiring[_SELECT]
            if full == 0:
                return
            buffer = 1 - buffer if full == _RX_BOTH else full >> 1

            # The slot at the head is free. The frame goes in so that its data needs no moving.
            slot = RING_SLOTS_AT + ring[RING_HEAD] * SLOT_BYTES
            gpio[wiring[_CLEAR]] = wiring[_SELECT]
            spi[_SSPDR] = _READ_RX | (buffer << 2)
            for at in range(slot + SLOT_BYTES - _FRAME_BYTES, slot + SLOT_BYTES):
                if at < slot + SLOT_BYTES - 1:
                    spi[_SSPDR] = 0
                while not spi[_SSPSR] & _RNE:
                    pass
                ring[at] = spi[_SSPDR]
            gpio[wiring[_SET]] = wiring[_SELECT]

            low = ring[slot + 4]
            length = ring[slot + 7]
            can_id = (ring[slot + 3] << 3) | (low >> 5)
            remote = low & _SRR
            if low & _IDE:
                can_id = (can_id << 18) | ((low & 3) << 16) | (ring[slot + 5] << 8) | ring[slot + 6]
                can_id |= EXTENDED
                remote = length & _RTR
            if remote == 0:
                for at in range(4):
                    ring[slot + at] = (can_id >> (8 * at)) & 0xFF
                ring[slot + SLOT_LENGTH] = 8 if length & 8 else length & 7
                ring[slot + SLOT_BUS] = bus
                ring[slot + SLOT_BUS + 1] = ring[slot + SLOT_BUS + 2] = 0
                at = RING_COUNTS + 2 * bus
                ring[at] = (ring[at] + 1) & 0xFF
                if ring[at] == 0:
                    ring[at + 1] = (ring[at + 1] + 1) & 0xFF
                following = (ring[RING_HEAD] + 1) & (RING_SLOTS - 1)
                if following == ring[RING_TAIL]:
                    ring[RING_OVERFLOWED] = 1
                else:
                    ring[RING_HEAD] = following
            if gpio[_GPIO_IN] & int(self._interrupt):
                return

    def _command(self, command: bytearray) -> None:
        state = disable_irq()
        exchange(self._spi, self._gpio, self._wiring, command, self._reply, len(command))
        enable_irq(state)


@micropython.viper
def _fill(frame: ptr8, status: int, waiting: ptr32, can_id: int, data: ptr8, length: int) -> int:
    """Makes the frame for the highest free buffer, which the chip sends first, and returns that.

    With none free it returns _TX_BUFFERS. If this id still waits in buffer n, it returns ~n.
    """
    buffer = _TX_BUFFERS
    for each in range(_TX_BUFFERS):
        if status & (_STATUS_TX0REQ << (2 * each)) == 0:
            buffer = each
        elif waiting[each] == can_id:
            return -1 - each
    if buffer == _TX_BUFFERS:
        return buffer
    waiting[buffer] = can_id
    frame[0] = _LOAD_TX | (buffer << 1)
    bits = can_id if can_id & EXTENDED else can_id << 18
    frame[1] = (bits >> 21) & 0xFF
    frame[2] = ((bits >> 13) & 0xE0) | (_IDE if can_id & EXTENDED else 0) | ((bits >> 16) & 3)
    frame[3] = (bits >> 8) & 0xFF
    frame[4] = bits & 0xFF
    frame[_LENGTH] = length
    for index in range(8):
        frame[_DATA + index] = data[index]
    return buffer


def _setup(filters: tuple[tuple[int, int], ...], timing: bytes, mode: int) -> list[bytearray]:
    """The commands from a reset to `mode`. There are two filters at most, with one mask.

    Only buffer 0 may accept a frame, or the order would be lost; so buffer 1 repeats a filter.
    """
    first = _id_registers(filters[0][0])
    second = _id_registers(filters[-1][0])
    mask = _id_registers(filters[0][1] | filters[0][0] & EXTENDED)
    return [
        bytearray((_WRITE, _RXF0SIDH)) + first + second + first,
        bytearray((_WRITE, _RXF3SIDH)) + first + first + first,
        bytearray((_WRITE, _RXM0SIDH)) + mask + mask,
        bytearray((_WRITE, _CNF3)) + timing + bytes((_RX_BOTH,)),
        bytearray((_WRITE, _RXB0CTRL, _BUKT)),
        bytearray((_WRITE, _CANCTRL, mode)),
    ]


def _id_registers(can_id: int) -> bytearray:
    frame = bytearray(_FRAME_BYTES)
    _fill(frame, 0, words(_TX_BUFFERS), can_id, frame, 0)
    return frame[1:_LENGTH]
