"""A model of the MCP2515 at its SPI pins and its interrupt line, for the bench and the tests.

It knows the chip's instructions and register map, and nothing of the driver.
"""

from collections.abc import Generator

CANSTAT, CANCTRL, CNF3, CNF2, CNF1, CANINTE, CANINTF, EFLG = 0x0E, 0x0F, *range(0x28, 0x2E)
FILTERS = ((0x00, 0x04), (0x08, 0x10, 0x14, 0x18))  # of each receive buffer
MASKS = (0x20, 0x24)
TX_BUFFERS = (0x30, 0x40, 0x50)
RX_BUFFERS = (0x60, 0x70)

EXTENDED = 1 << 29  # marks an id of 29 bits

_NORMAL, _LISTEN_ONLY, _CONFIGURATION = 0, 3, 4
_TXREQ, _TXBO, _BUKT, _IDE, _SRR = 0x08, 0x20, 0x04, 0x08, 0x10
_CONFIGURATION_ONLY = {*range(0x0C), *range(0x10, 0x1C), *range(0x20, CANINTE)}

# Yields the chip's next byte, and is sent the controller's.
_Exchange = Generator[int, int, None]


class Chip:
    """`floating` is what MISO reads while the chip is absent, and None while it is there."""

    def __init__(self) -> None:
        self.floating: int | None = None
        self.lost = 0
        self._exchange: _Exchange | None = None
        self._next = self._flag_to_clear = 0
        self.reset()

    def reset(self) -> None:
        # Filters and masks are undefined after a reset.
        self.registers = bytearray(b"\x5a" * CNF3).ljust(128, b"\0")
        self.registers[CANSTAT] = 0x80
        self.registers[CANCTRL] = 0x87

    @property
    def interrupting(self) -> bool:
        return self.floating is None and bool(self.registers[CANINTE] & self.registers[CANINTF])

    @property
    def on_bus(self) -> bool:
        listening = self._mode in (_NORMAL, _LISTEN_ONLY)
        return self.floating is None and listening and not self.registers[EFLG] & _TXBO

    def bit_timing(self, crystal_hz: int) -> tuple[float, float]:
        """The bit rate and the sample point."""
        cnf1, cnf2, cnf3 = (self.registers[address] for address in (CNF1, CNF2, CNF3))
        phase1 = (cnf2 >> 3 & 7) + 1
        phase2 = (cnf3 & 7) + 1 if cnf2 & 0x80 else max(phase1, 2)
        quanta = 1 + (cnf2 & 7) + 1 + phase1 + phase2
        return crystal_hz / (2 * ((cnf1 & 0x3F) + 1)) / quanta, 1 - phase2 / quanta

    def set_bus_off(self, off: bool) -> None:
        self.registers[EFLG] = self.registers[EFLG] & ~_TXBO | _TXBO * off

    def mishear(self) -> None:
        """A frame at another bit rate sets MERRF."""
        self.registers[CANINTF] |= 0x80

    def arrive(self, can_id: int, data: bytes, *, remote: bool = False) -> None:
        extended = bool(can_id & EXTENDED)
        bits = can_id ^ EXTENDED if extended else can_id << 18
        # In a standard frame, a filter's last two bytes are held against the data.
        compared = bits if extended else bits | int.from_bytes(data[:2].ljust(2, b"\0"), "big")
        accepting = [n for n in (0, 1) if self.on_bus and self._accepts(n, compared, extended)]
        if not accepting:
            return
        registers = self.registers
        buffer = accepting[0]
        if buffer == 0 and registers[CANINTF] & 1 and registers[RX_BUFFERS[0]] & _BUKT:
            buffer = 1
        if registers[CANINTF] & 1 << buffer:
            registers[EFLG] |= 0x40 << buffer
            self.lost += 1
            return
        low = bits >> 13 & 0xE0 | bits >> 16 & 3 | (_IDE if extended else _SRR * remote)
        length = len(data) | 0x40 * (remote and extended)
        frame = bytes((bits >> 21, low, bits >> 8 & 0xFF, bits & 0xFF, length)) + data
        start = RX_BUFFERS[buffer] + 1
        registers[start : start + len(frame)] = frame
        registers[CANINTF] |= 1 << buffer

    def transmit(self) -> list[tuple[int, bytes]]:
        """The bus takes the waiting frames, the highest buffer first."""
        frames = []
        for start in reversed(TX_BUFFERS):
            control, _, low, _, _, length, *data = self.registers[start : start + 14]
            if self.on_bus and self._mode == _NORMAL and control & _TXREQ:
                self.registers[start] &= ~_TXREQ
                bits = self._id_at(start + 1)
                can_id = bits | EXTENDED if low & _IDE else bits >> 18
                frames.append((can_id, bytes(data[: length & 0x0F])))
        return frames

    def select(self, selected: bool) -> None:
        self.registers[CANINTF] &= ~self._flag_to_clear
        self._flag_to_clear = 0
        self._exchange = self._instruction() if selected else None
        self._next = next(self._exchange) if self._exchange else 0

    def shift(self, byte: int) -> int:
        if self.floating is not None or self._exchange is None:
            return self.floating or 0
        reply, self._next = self._next, self._exchange.send(byte)
        return reply

    @property
    def _mode(self) -> int:
        return self.registers[CANSTAT] >> 5

    def _id_at(self, address: int) -> int:
        high, low, third, fourth = self.registers[address : address + 4]
        return high << 21 | (low & 0xE0) << 13 | (low & 3) << 16 | third << 8 | fourth

    def _accepts(self, buffer: int, bits: int, extended: bool) -> bool:
        return any(
            not (self._id_at(start) ^ bits) & self._id_at(MASKS[buffer])
            and bool(self.registers[start + 1] & _IDE) == extended
            for start in FILTERS[buffer]
        )

    def _instruction(self) -> _Exchange:
        code = yield 0
        if code == 0xC0:
            self.reset()
        elif code == 0x03:
            yield from self._read((yield 0))
        elif code == 0x02:
            yield from self._write((yield 0))
        elif code == 0x05:
            address, mask, value = (yield 0), (yield 0), (yield 0)
            self._store(address, self.registers[address] & ~mask | value & mask)
        elif code == 0xA0:
            waiting = [bool(self.registers[start] & _TXREQ) for start in TX_BUFFERS]
            yield self.registers[CANINTF] & 3 | waiting[0] << 2 | waiting[1] << 4 | waiting[2] << 6
        elif code & 0xF9 == 0x90:
            self._flag_to_clear = 1 << (code >> 2 & 1)
            yield from self._read(RX_BUFFERS[code >> 2 & 1] + (6 if code & 2 else 1))
        elif 0x40 <= code <= 0x45:
            yield from self._write(TX_BUFFERS[code >> 1 & 3] + (6 if code & 1 else 1))
        elif code & 0xF8 == 0x80:
            for number, start in enumerate(TX_BUFFERS):
                self.registers[start] |= _TXREQ * (code >> number & 1)
        else:
            raise ValueError(f"no instruction {code:#04x}")
        yield 0
        raise ValueError(f"too many bytes for instruction {code:#04x}")

    def _read(self, start: int) -> _Exchange:
        for address in range(start, 128):
            # CANSTAT and CANCTRL end every row of the map.
            yield self.registers[address & 0x0F if address & 0x0F >= CANSTAT else address]

    def _write(self, start: int) -> _Exchange:
        for address in range(start, 128):
            self._store(address, (yield 0))

    def _store(self, address: int, value: int) -> None:
        row = address & 0xF0
        if row in TX_BUFFERS and address != row and self.registers[row] & _TXREQ:
            raise ValueError("a transmit buffer was written while its frame waited")
        if address in _CONFIGURATION_ONLY and self._mode != _CONFIGURATION:
            return
        if address == EFLG:
            value = value & 0xC0 | self.registers[EFLG] & 0x3F
        elif address == CANCTRL:
            self.registers[CANSTAT] = value & 0xE0
        self.registers[address] = value
