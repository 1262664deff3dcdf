"""Models of what the drivers use: MicroPython's `machine` module, and the devices behind it."""

import runpy
from collections import defaultdict, deque
from functools import cache
from pathlib import Path
from types import SimpleNamespace

from brakeguard.model.vehicle import load_vehicle
from brakeguard.spec.boards import board_named
from brakeguard.spec.can import CanBus
from brakeguard.spec.protocol import EXTENDED
from brakeguard.spec.wiring import CLOCK_MASK
from brakeguard.targets.cpython import Modules
from brakeguard.toolchain.build import board_settings

# The bench wires the same model to an emulated Pico.
Chip = runpy.run_path(str(Path(__file__).parents[3] / "benchmarks" / "_mcp2515.py"))["Chip"]


@cache
def _facts_of(name, can, settings):
    """Read once: a model board resets in a thread, and Python 3.11's `ast` is not thread-safe."""
    board = board_named(name)
    on_spi = any(path.stem == "mcp2515" for path in board.modules())
    return board, on_spi, board_settings(board, load_vehicle("car", dict(settings)), can)


class PowerCut(BaseException):
    pass


class Reset(BaseException):
    pass


class Flash:
    """An STM32F4's flash interface, and the journal's bytes. The power fails after `bytes_left`."""

    KEYR, SR, CR = 0x40023C04, 0x40023C0C, 0x40023C10
    KEYS, LOCK = [0x45670123, 0xCDEF89AB], 1 << 31

    def __init__(self, journal):
        self.address, size = journal or (0, 0)
        self.content = bytearray(b"\xff" * size)
        self.bytes_left = None
        self.power_up()

    def power_up(self):
        self._control, self._keys = self.LOCK, []

    def erase(self):
        self.content[:] = b"\xff" * len(self.content)

    def __getitem__(self, address):
        return {self.CR: self._control, self.SR: 0}[address]

    def __setitem__(self, address, value):
        if address == self.KEYR:
            assert self._control & self.LOCK, "a key while unlocked is a bus error"
            self._keys.append(value)
            if self._keys == self.KEYS:
                self._control, self._keys = 0, []
        elif address == self.CR:
            assert not self._control & self.LOCK
            self._control = value
            if value & 1 << 16:
                assert (value & 3, value >> 3 & 15, self.address) == (2, 11, 0x080E0000)
                self.erase()
        elif address != self.SR:
            assert self._control == 1 and address >= self.address
            if self.bytes_left == 0:
                self.content[address - self.address] &= value | 0x55  # half programmed
                raise PowerCut
            self.bytes_left = self.bytes_left and self.bytes_left - 1
            self.content[address - self.address] &= value


class Hardware:
    """One board. Its clock moves only while the firmware sleeps."""

    def __init__(self, name, flash=None, can=(CanBus(),), **settings):  # noqa: B008
        board, on_spi, self.installed = _facts_of(name, tuple(can), tuple(settings.items()))
        self.pins = board.pins
        self.flash = flash or Flash(board.journal)
        self.flash.power_up()
        self.clock_hz = None
        self.levels = {}
        self.duties = {}
        self.counts = defaultdict(int)  # by the names in `pins`
        self.watchdog_ms = None
        self.fed_us = self.time_us = 0
        self.to_board, self.from_board = deque(), bytearray()
        self.heap_locks = 0
        self.can = Mcp2515Bus(self, "RP2350" in board.machine) if on_spi else BxCanBus(1)
        self.can2 = self.can.second
        self._module = board.module
        self.modules = Modules(self.stand_ins())

    def create(self, desk=False):
        return self.modules.load(self._module).create(desk)

    def level(self, name):
        return self.levels.get(self.pins[name])

    def drive(self, name, level):
        self.levels[self.pins[name]] = level

    def sleep_us(self, duration_us):
        self.time_us += duration_us

    def stand_ins(self):
        plain = Modules()
        locks = {"heap_lock": lambda: self._lock(1), "heap_unlock": lambda: self._lock(-1)}
        return {
            "machine": SimpleNamespace(**_machine(self), **self.can.machine()),
            "time": SimpleNamespace(
                ticks_us=lambda: self.time_us & CLOCK_MASK, sleep_us=lambda us: self.sleep_us(us)
            ),
            "micropython": SimpleNamespace(**vars(plain.load("micropython")) | locks),
            "uctypes": SimpleNamespace(
                addressof=plain.load("uctypes").addressof,
                bytearray_at=self._memory_at,
            ),
            "installed": SimpleNamespace(**self.installed),
            "console": SimpleNamespace(Console=_console(self)),
        }

    def _memory_at(self, address, size):
        if address == self.flash.address:
            assert size == len(self.flash.content)
            return self.flash.content
        if address == self.flash.address - 16:
            return bytearray(b"\xff" * size)
        return Registers(self.can2 if address == 0x40006800 else self.can, address)

    def _lock(self, step):
        self.heap_locks += step


def _machine(hardware):
    class Pin:
        IN, OUT, PULL_UP, PULL_DOWN, IRQ_FALLING = range(1, 6)

        def __init__(self, id, mode=None, pull=None, *, value=None):
            self.id = id
            if mode == Pin.OUT:
                self.value(value)
            elif pull:
                hardware.levels.setdefault(id, int(pull == Pin.PULL_UP))

        def value(self, level=None):
            if level is not None:
                hardware.levels[self.id] = int(bool(level))
            return hardware.levels[self.id]

        def on(self):
            self.value(1)

        def off(self):
            self.value(0)

        def irq(self, handler, trigger, hard):
            assert (trigger, hard) == (5, True)
            buses = {hardware.pins[f"{bus.name}_interrupt"]: bus for bus in hardware.can.both}
            buses[self.id].handler = handler

    class ADC:
        def __init__(self, pin):
            self._names = [name for name, id in hardware.pins.items() if id == pin.id]

        def read_u16(self):
            switched = len(self._names) > 1 and hardware.level("analog_select")
            return hardware.counts[self._names[switched]]

    class PWM:
        def __init__(self, pin, *, freq, duty_u16):
            self._id = pin.id
            self.duty_u16(duty_u16)

        def duty_u16(self, duty):
            hardware.duties[self._id] = duty

    class WDT:
        def __init__(self, *, timeout):
            assert timeout <= 8388
            hardware.watchdog_ms = timeout

        def feed(self):
            hardware.fed_us = hardware.time_us

    def freq(hz):
        hardware.clock_hz = hz

    def reset():
        raise Reset

    memory = dict.fromkeys(("mem8", "mem32"), hardware.flash)
    return {"Pin": Pin, "ADC": ADC, "PWM": PWM, "WDT": WDT, "freq": freq, "reset": reset, **memory}


def _console(hardware):
    class Console:
        def read(self, chunk):
            count = min(len(chunk), len(hardware.to_board))
            chunk[:count] = bytes(hardware.to_board.popleft() for _ in range(count))
            return count

        def write(self, chunk, start, end):
            hardware.from_board += chunk[start:end]
            return end - start

        def release(self):
            pass

    return Console


class Registers:
    """A block of a chip's registers, as viper indexes it."""

    def __init__(self, bus, address):
        self._bus = bus
        self._address = address

    def __getitem__(self, word):
        return self._bus.read(self._address + 4 * word)

    def __setitem__(self, word, value):
        self._bus.write(self._address + 4 * word, value)


class Mcp2515Bus:
    """The chip on SPI0, and through it the `second`. While `masked`, their interrupts wait."""

    def __init__(self, hardware, rp2350, first=None):
        self.name = "can2" if first else "can"
        self.chip = Chip()
        self.handler = None
        self.masked = False
        self.after_transfer = []  # things to happen, one after each transfer
        self._hardware = hardware
        self._spi = 0x40080000 if rp2350 else 0x4003C000
        self._selecting = {0x18: False, 0x20: True} if rp2350 else {0x14: False, 0x18: True}
        self._received = deque()
        self._edge = self._low = False
        self._first = first or self
        self._selected = None
        if not first:
            self.second = Mcp2515Bus(hardware, rp2350, self)
            self.both = self, self.second

    def machine(self):
        def spi(number, bitrate, *, sck, mosi, miso):
            assert (number, sck.id, mosi.id, miso.id) == (0, 18, 19, 16)
            assert bitrate <= 10_000_000

        return {"SPI": spi, "disable_irq": self._disable, "enable_irq": self.mask}

    def arrive(self, *frame, **kind):
        self.chip.arrive(*frame, **kind)
        self._follow_line()

    def transmit(self):
        return self.chip.transmit()

    def mishear(self):
        self.chip.mishear()

    def set_bus_off(self, off):
        self.chip.set_bus_off(off)

    def set_absent(self, absent):
        self.chip.floating = 0xFF if absent else None
        self.chip.reset()

    def mask(self, masked):
        self._first.masked = masked
        for bus in self._first.both:
            bus._follow_line()

    def read(self, address):
        if address == 0xD0000004:
            pins = [self._hardware.pins[f"{bus.name}_interrupt"] for bus in self.both]
            return sum(self._hardware.levels.get(pin, 0) << pin for pin in pins)
        if address == self._spi + 12:
            return 0x04 if self._received else 0
        assert address == self._spi + 8
        return self._received.popleft()

    def write(self, address, value):
        assert self.masked, "the interrupt could break into this transfer"
        if address == self._spi + 8:
            self._received.append(self._selected.chip.shift(value))
            assert len(self._received) <= 8
            return
        (bus,) = [b for b in self.both if value == 1 << self._hardware.pins[f"{b.name}_select"]]
        selecting = self._selecting[address - 0xD0000000]
        assert selecting or not self._received, "deselected before the last byte"
        self._selected = bus if selecting else None
        bus.chip.select(selecting)
        bus._follow_line()
        if not selecting and self.after_transfer:
            self.after_transfer.pop(0)()

    def _disable(self):
        before, self.masked = self.masked, True
        return before

    def _follow_line(self):
        self._edge |= self.chip.interrupting and not self._low
        self._low = self.chip.interrupting
        self._hardware.drive(f"{self.name}_interrupt", int(not self._low))
        if self._edge and not self._first.masked:
            self._edge, self._first.masked = False, True
            self.handler(None)
            self.mask(False)


class BxCanBus:
    """`machine.CAN` as the STM32 port has it: two FIFOs of three frames, and three mailboxes."""

    STATE_STOPPED, STATE_ACTIVE, STATE_WARNING, STATE_PASSIVE, STATE_BUS_OFF = range(5)
    FLAG_RTR, FLAG_EXT_ID, RECV_ERR_OVERRUN, IRQ_RX = 1, 2, 2, 2

    MODE_NORMAL, MODE_SILENT, MODE_SILENT_LOOPBACK = 0, 2 << 30, 3 << 30  # as they are in BTR

    def __init__(self, number):
        self.second = BxCanBus(2) if number == 1 else None
        self.status = self.STATE_STOPPED
        self.bitrate = None
        self.blocked_ms = self._receive_errors = self._timing = 0
        self._stopping = self._stopped = False
        self.masked = False
        self.sleeps = 0
        self._absent = self._shorted = False
        self._handler = None
        self._filters = []
        self._fifos = (deque(), deque())
        self._mailboxes = [None] * 3
        self._errors = 0

    def machine(self):
        return {"CAN": self}

    def arrive(self, can_id, data, *, remote=False):
        extended, can_id = bool(can_id & EXTENDED), can_id & ~EXTENDED
        matches = [
            index
            for index, (wanted, mask, flags) in enumerate(self._filters)
            if not (can_id ^ wanted) & mask and bool(flags & self.FLAG_EXT_ID) == extended
        ]
        if not matches or not self._on_bus():
            return
        fifo = self._fifos[matches[0] % 2]
        if len(fifo) == 3:
            fifo.pop()  # the newest gives way
            self._errors |= self.RECV_ERR_OVERRUN
        fifo.append((can_id, data, self.FLAG_RTR * remote | self.FLAG_EXT_ID * extended))
        self.mask(self.masked)

    def transmit(self):
        if not self._on_bus() or self._timing & self.MODE_SILENT:
            return []
        frames, self._mailboxes = sorted(filter(None, self._mailboxes)), [None] * 3
        return frames

    def set_bus_off(self, off):
        self._shorted = off
        if off:
            self.status = self.STATE_BUS_OFF

    def set_absent(self, absent):
        self._absent = absent

    def mishear(self):
        self._receive_errors += 1

    def read(self, address):
        self._on_bus()
        return {0: int(self._stopping), 4: int(self._stopped), 28: self._timing}[address & 0xFF]

    def write(self, address, value):
        if address & 0xFF == 28:
            assert self._stopped
            self._timing = value
            return
        assert address & 0xFF == 0
        self._stopping = bool(value & 1)
        self._stopped |= self._stopping
        if not self._stopping and not self._shorted:
            self.status = self.STATE_ACTIVE

    def _on_bus(self):
        """It leaves its initialisation mode once it sees an idle bus."""
        looped = self._timing == self.MODE_SILENT_LOOPBACK
        self._stopped &= self._stopping or (self._absent and not looped)
        return not (self._stopped or looped or self.status == self.STATE_BUS_OFF)

    def mask(self, masked):
        self.masked = masked
        if not masked and any(self._fifos):
            self._handler(self)

    def __call__(self, number, bitrate, mode):
        if number == 2 and self.second:
            return self.second(number, bitrate, mode)
        if self._absent and mode != self.MODE_SILENT_LOOPBACK:
            self.blocked_ms += 11
            raise OSError("CAN init failed")
        self.status, self.bitrate, self._timing = self.STATE_ACTIVE, bitrate, mode
        return self

    def set_filters(self, filters):
        self._filters = list(filters)
        assert len(filters) <= 14

    def irq(self, handler, trigger, hard):
        assert (trigger, hard) == (self.IRQ_RX, True)
        self._handler = handler

    def state(self):
        return self.status

    def get_counters(self, counters):
        counters[1] = self._receive_errors
        counters[6] = sum(map(len, self._fifos))
        return counters

    def recv(self, result):
        for fifo in self._fifos:
            if fifo:
                can_id, data, flags = fifo.popleft()
                buffer = result[1].obj
                buffer[: len(data)] = data
                result[:] = can_id, memoryview(buffer)[: len(data)], flags, self._errors
                self._errors = 0
                return result
            self.sleeps += 1
        return None

    def send(self, can_id, data, flags):
        can_id |= EXTENDED if flags & self.FLAG_EXT_ID else 0
        if self.status == self.STATE_BUS_OFF:
            raise OSError("bus off")
        if all(self._mailboxes) or can_id in [frame[0] for frame in self._mailboxes if frame]:
            return None
        index = self._mailboxes.index(None)
        self._mailboxes[index] = can_id, bytes(data)
        return index

    def cancel_send(self, index):
        self._mailboxes[index] = None
