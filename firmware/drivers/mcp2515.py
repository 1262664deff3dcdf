"""CAN through a Microchip MCP2515 on SPI. The names are those of its data sheet, DS20001801."""

import time

import micropython
from can import ACCEPTED_IDS, BITRATE, ID_MASK, Controller, put
from machine import Pin, disable_irq, enable_irq
from micropython import const
from rp2040_spi import exchange
from tables import DEMAND_ID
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
_EFLG = const(0x2D)
_TXB0CTRL = const(0x30)
_RXB0CTRL = const(0x60)

_RX_BOTH = const(0x03)  # in CANINTE, CANINTF and the status
_STATUS_TX0REQ = const(0x04)
_TXREQ = const(0x08)
_TXBO = const(0x20)
_RX_OVERFLOWS = const(0xC0)
_OPMOD = const(0xE0)  # 0 is the normal mode
_BUKT = const(0x04)
_SRR_OR_IDE = const(0x18)

# A bit is 8 quanta, sampled at 75 %: 1 to synchronise, 2 for propagation, then phases of 3 and 2.
_QUANTA = const(8)
_TIMING_CNF2 = const(0x80 | (3 - 1) << 3 | (2 - 1))
_TIMING_CNF3 = const(2 - 1)

# On SPI a frame is an instruction, four bytes of id, the length and the data. No command is longer.
_LENGTH = const(5)
_DATA = const(6)
_FRAME_BYTES = const(14)
_FRAMES_PER_DRAIN = const(4)

_ASK_STATUS = bytearray((_READ_STATUS, 0))
_ASK_HEALTH = bytearray((_READ, _CNF2)) + bytes(6)  # CNF2, CNF1, CANINTE, CANINTF, EFLG and CANSTAT
_CLEAR_OVERFLOWS = bytearray((_BIT_MODIFY, _EFLG, _RX_OVERFLOWS, 0))
# For buffers 0 and 1.
_ASK_FRAME = [bytearray((_READ_RX | n << 2,)) + bytes(_FRAME_BYTES - 1) for n in (0, 1)]
_START_SENDING = [bytearray((_RTS | 1 << n,)) for n in (0, 1)]
_ABORT = [bytearray((_BIT_MODIFY, _TXB0CTRL + 16 * n, _TXREQ, 0)) for n in (0, 1)]


class Mcp2515(Controller):
    """`spi` comes from `open_spi`. The interrupt uses it too, so all else turns interrupts off."""

    def __init__(self, spi: tuple[ptr32, ptr32, int], interrupt: Pin, crystal_hz: int) -> None:
        super().__init__()
        self._spi = spi
        self._idle = interrupt.value
        self._setup = _setup(crystal_hz)
        self._reply = bytearray(_FRAME_BYTES)
        self._incoming = bytearray(_FRAME_BYTES)
        self._outgoing = bytearray(_FRAME_BYTES)
        self._outgoing[_LENGTH] = 8
        interrupt.irq(self._drain, Pin.IRQ_FALLING, hard=True)
        self.rejoin()

    @micropython.native
    def send(self, can_id: int, data: bytearray) -> None:
        if self.rejoin_ms > 0:
            return
        buffer = 1 if can_id == DEMAND_ID else 0  # the higher buffer goes first
        spi, gpio, select = self._spi
        reply = self._reply
        frame = self._outgoing
        _fill(frame, buffer, can_id, data)
        state = disable_irq()
        exchange(spi, gpio, select, _ASK_STATUS, reply, 2)
        if reply[1] & _STATUS_TX0REQ << 2 * buffer:
            exchange(spi, gpio, select, _ABORT[buffer], reply, 4)
        else:
            exchange(spi, gpio, select, frame, reply, _FRAME_BYTES)
            exchange(spi, gpio, select, _START_SENDING[buffer], reply, 1)
        enable_irq(state)

    def healthy(self) -> bool:
        """A chip that is absent, or that a dip in its supply has reset, lacks our bit timing."""
        self._command(_ASK_HEALTH)
        reply = self._reply
        flags = reply[5]
        errors = reply[6]
        if reply[2] != _TIMING_CNF2 or reply[7] & _OPMOD or errors & _TXBO:
            for command in _ABORT:
                self._command(command)
            return False
        if errors & _RX_OVERFLOWS:
            self.count_overflow()
            self._command(_CLEAR_OVERFLOWS)
        if flags & _RX_BOTH:
            # If a drain has left a frame behind, the line stays low and no edge will come.
            state = disable_irq()
            self._drain(None)
            enable_irq(state)
        return True

    def rejoin(self) -> None:
        for command in self._setup:
            self._command(command)
            if command[0] == _RESET:
                time.sleep_us(50)  # it is deaf for 128 cycles of its crystal

    @micropython.native
    def _drain(self, _pin: object) -> None:
        """A frame rolls over to buffer 1 only while 0 is full, so with both full they alternate."""
        spi, gpio, select = self._spi
        frame = self._incoming
        buffer = 1
        for _ in range(_FRAMES_PER_DRAIN):
            exchange(spi, gpio, select, _ASK_STATUS, frame, 2)
            full = frame[1] & _RX_BOTH
            if not full:
                return
            buffer = 1 - buffer if full == _RX_BOTH else full >> 1
            exchange(spi, gpio, select, _ASK_FRAME[buffer], frame, _FRAME_BYTES)
            can_id = _id_of(frame)
            if can_id >= 0:
                put(self.queue, can_id, frame, _DATA)
            if self._idle():
                return

    @micropython.native
    def _command(self, command: bytearray) -> None:
        spi, gpio, select = self._spi
        state = disable_irq()
        exchange(spi, gpio, select, command, self._reply, len(command))
        enable_irq(state)


@micropython.viper
def _id_of(frame: ptr8) -> int:
    """-1 for a frame that is remote, extended or short."""
    if frame[_LENGTH] & 0x0F != 8 or frame[2] & _SRR_OR_IDE:
        return -1
    return frame[1] << 3 | frame[2] >> 5


@micropython.viper
def _fill(frame: ptr8, buffer: int, can_id: int, data: ptr8) -> None:
    frame[0] = _LOAD_TX | buffer << 1
    frame[1] = can_id >> 3
    frame[2] = (can_id & 7) << 5
    for index in range(8):
        frame[_DATA + index] = data[index]


def _setup(crystal_hz: int) -> list[bytearray]:
    """The commands from any state to the normal mode."""
    prescaler, rest = divmod(crystal_hz, 2 * _QUANTA * BITRATE)
    if rest:
        raise ValueError("the MCP2515's crystal must be a multiple of 8 MHz")
    first, second = (_id_registers(can_id) for can_id in ACCEPTED_IDS)
    mask = _id_registers(ID_MASK)
    return [
        bytearray((_RESET,)),
        bytearray((_WRITE, _RXF0SIDH)) + first + second + first,
        bytearray((_WRITE, _RXF3SIDH)) + first + first + first,
        bytearray((_WRITE, _RXM0SIDH)) + mask + mask,
        bytearray((_WRITE, _CNF3, _TIMING_CNF3, _TIMING_CNF2, prescaler - 1, _RX_BOTH)),
        bytearray((_WRITE, _RXB0CTRL, _BUKT)),
        bytearray((_WRITE, _CANCTRL, 0)),
    ]


def _id_registers(can_id: int) -> bytearray:
    return bytearray((can_id >> 3, (can_id & 7) << 5, 0, 0))
