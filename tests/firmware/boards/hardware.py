"""Models of what the drivers use: MicroPython's `machine` module, and the devices behind it."""

import runpy
from collections import defaultdict, deque
from functools import cache
from pathlib import Path
from types import SimpleNamespace

from brakeguard.spec.boards import board_named
from brakeguard.spec.wiring import CLOCK_MASK
from brakeguard.targets.cpython import Modules

# The bench wires the same model to an emulated Pico.
Chip = runpy.run_path(str(Path(__file__).parents[3] / "benchmarks" / "_mcp2515.py"))["Chip"]


@cache
def _pins_of(name):
    """Read once: a model board resets in a thread, and Python 3.11's `ast` is not thread-safe."""
    return board_named(name).pins


class Hardware:
    """One board. Its clock moves only while the firmware sleeps."""

    def __init__(self, name):
        self.pins = _pins_of(name)
        self.levels = {}
        self.duties = {}
        self.counts = defaultdict(int)  # by the names in `pins`
        self.watchdog_ms = None
        self.fed_us = self.time_us = 0
        self.to_board, self.from_board = deque(), bytearray()
        self.heap_locks = 0
        self.can = Mcp2515Bus(self) if name == "pico" else BxCanBus()
        self._module = name.replace("-", "_")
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
                bytearray_at=lambda address, _: Registers(self.can, address),
            ),
            "installed": SimpleNamespace(),
            "console": SimpleNamespace(Console=_console(self)),
        }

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
            assert (self.id, trigger, hard) == (hardware.pins["can_interrupt"], 5, True)
            hardware.can.handler = handler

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

    return {"Pin": Pin, "ADC": ADC, "PWM": PWM, "WDT": WDT}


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
    """A block of the RP2040's registers, as viper indexes it."""

    def __init__(self, bus, address):
        self._bus = bus
        self._address = address

    def __getitem__(self, word):
        return self._bus.read(self._address + 4 * word)

    def __setitem__(self, word, value):
        self._bus.write(self._address + 4 * word, value)


class Mcp2515Bus:
    """The chip on SPI0. While `masked`, its interrupt waits."""

    def __init__(self, hardware):
        self.chip = Chip()
        self.handler = None
        self.masked = False
        self.after_transfer = []  # things to happen, one after each transfer
        self._hardware = hardware
        self._received = deque()
        self._edge = self._low = False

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

    def set_bus_off(self, off):
        self.chip.set_bus_off(off)

    def set_absent(self, absent):
        self.chip.floating = 0xFF if absent else None
        self.chip.reset()

    def mask(self, masked):
        self.masked = masked
        self._follow_line()

    def read(self, address):
        if address == 0x4003C00C:
            return 0x04 if self._received else 0
        assert address == 0x4003C008
        return self._received.popleft()

    def write(self, address, value):
        assert self.masked, "the interrupt could break into this transfer"
        if address == 0x4003C008:
            self._received.append(self.chip.shift(value))
            return
        assert value == 1 << self._hardware.pins["can_select"]
        self.chip.select({0xD0000014: False, 0xD0000018: True}[address])
        self._follow_line()
        if address == 0xD0000014 and self.after_transfer:
            self.after_transfer.pop(0)()

    def _disable(self):
        before, self.masked = self.masked, True
        return before

    def _follow_line(self):
        self._edge |= self.chip.interrupting and not self._low
        self._low = self.chip.interrupting
        self._hardware.drive("can_interrupt", int(not self._low))
        if self._edge and not self.masked:
            self._edge, self.masked = False, True
            self.handler(None)
            self.mask(False)


class BxCanBus:
    """`machine.CAN` as the STM32 port has it: two FIFOs of three frames, and three mailboxes."""

    STATE_STOPPED, STATE_ACTIVE, STATE_WARNING, STATE_PASSIVE, STATE_BUS_OFF = range(5)
    FLAG_RTR, FLAG_EXT_ID, RECV_ERR_OVERRUN, IRQ_RX = 1, 2, 2, 2

    def __init__(self):
        self.status = self.STATE_STOPPED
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

    def arrive(self, can_id, data, *, extended=False, remote=False):
        matches = [
            index
            for index, (wanted, mask, flags) in enumerate(self._filters)
            if not (can_id ^ wanted) & mask and bool(flags & self.FLAG_EXT_ID) == extended
        ]
        if not matches or self.status == self.STATE_BUS_OFF:
            return
        fifo = self._fifos[matches[0] % 2]
        if len(fifo) == 3:
            fifo.pop()  # the newest gives way
            self._errors |= self.RECV_ERR_OVERRUN
        fifo.append((can_id, data, self.FLAG_RTR * remote | self.FLAG_EXT_ID * extended))
        self.mask(self.masked)

    def transmit(self):
        if self.status == self.STATE_BUS_OFF:
            return []
        frames, self._mailboxes = sorted(filter(None, self._mailboxes)), [None] * 3
        return frames

    def set_bus_off(self, off):
        self._shorted = off
        if off:
            self.status = self.STATE_BUS_OFF

    def set_absent(self, absent):
        self._absent = absent

    def mask(self, masked):
        self.masked = masked
        if not masked and any(self._fifos):
            self._handler(self)

    def __call__(self, number, bitrate):
        assert (number, bitrate) == (1, 500_000)
        if self._absent:
            raise OSError("CAN init failed")
        self.status = self.STATE_ACTIVE
        return self

    def set_filters(self, filters):
        self._filters = list(filters)

    def irq(self, handler, trigger, hard):
        assert (trigger, hard) == (self.IRQ_RX, True)
        self._handler = handler

    def state(self):
        return self.status

    def restart(self):
        self._mailboxes = [None] * 3
        self.status = self.STATE_BUS_OFF if self._shorted else self.STATE_ACTIVE

    def get_counters(self, counters):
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

    def send(self, can_id, data):
        if self.status == self.STATE_BUS_OFF:
            raise OSError("bus off")
        if can_id in [frame[0] for frame in self._mailboxes if frame]:
            return None
        index = self._mailboxes.index(None)
        self._mailboxes[index] = can_id, bytes(data)
        return index

    def cancel_send(self, index):
        self._mailboxes[index] = None
