"""A Pico in rp2040py, run step by step in this process, with an MCP2515 on its SPI bus."""

import tempfile
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path

from _mcp2515 import Chip
from rp2040py.boards import BOARDS, resolve_layout
from rp2040py.cli.mklittlefs import build_littlefs_image
from rp2040py.device.base_device import BaseDevice
from rp2040py.device.load_flash import load_micropython_flash_image
from rp2040py.execute_batch import execute_batch
from rp2040py.gpio_pin import GPIOPinState
from rp2040py.memory_map import FLASH_START_ADDRESS

from brakeguard.spec.protocol import FLAG, Ask, Deframer, framed
from brakeguard.targets.link import payload_of

_PATIENCE_S = 5.0  # of its own clock


class Pico:
    """It boots with `files` in its flash, as installing them is slow. It is a Link."""

    name = "rp2040py"
    protocol = 1

    def __init__(
        self, uf2: Path, pins: Mapping[str, int | str], files: Mapping[str, bytes]
    ) -> None:
        self._device = BaseDevice(board=replace(BOARDS["pico"], image=uf2))
        self.mcu = self._device.mcu
        self.chip = Chip()
        self.pins = {name: self.mcu.gpio[int(number)] for name, number in pins.items()}
        self.output = bytearray()
        self._input = bytearray()
        self._sequence = 0
        self._interrupting: bool | None = None
        # rp2040py would interrupt every 10 us with an empty USB packet, which no real host sends.
        self.mcu.usb_ctrl.read_delay_microseconds = 250
        self._wire_chip()
        self._store(files)
        self._device.cdc.on_serial_data = self.output.extend
        self.mcu.core.pc = FLASH_START_ADDRESS
        self._device.simulator.stopped = False

    @property
    def time_s(self) -> float:
        return self.mcu.clock.nanos / 1e9

    def write(self, data: bytes) -> None:
        self._input += data

    def run_until(self, done: Callable[[], bool]) -> None:
        deadline_s = self.time_s + _PATIENCE_S
        cdc = self._device.cdc
        while not done():
            if self.time_s > deadline_s:
                raise TimeoutError(f"the Pico hangs; it printed {bytes(self.output[-300:])!r}")
            while self._input and not cdc.tx_fifo.full:
                cdc.send_serial_byte(self._input.pop(0))
            execute_batch(self._device.simulator, 1)

    def run_for(self, duration_s: float) -> None:
        end_s = self.time_s + duration_s
        self.run_until(lambda: self.time_s >= end_s)

    def ask(self, kind: Ask, payload: bytes = b"") -> bytes:
        self._sequence = (self._sequence + 1) % 256
        self.output.clear()
        self.write(framed(bytes((kind, self._sequence)) + payload, self.protocol))
        self.run_until(lambda: self.output.count(FLAG) == 2)
        if not (replies := Deframer().feed(bytes(self.output), self.protocol)):
            raise SystemExit(f"the firmware has ended: {bytes(self.output[-600:])!r}")
        return payload_of(replies[0], self.name)

    def after(self, delay_s: float, action: Callable[[], None]) -> None:
        self.mcu.clock.create_alarm(action).schedule(delay_s * 1e9)

    def arrive(self, can_id: int, data: bytes) -> None:
        self.chip.arrive(can_id, data)
        self._drive_interrupt()

    def _store(self, files: Mapping[str, bytes]) -> None:
        layout = resolve_layout(BOARDS["pico"], "micropython")
        assert layout is not None
        with tempfile.TemporaryDirectory() as folder:
            for name, content in files.items():
                Path(folder, name).write_bytes(content)
            build_littlefs_image(Path(folder, "image"), [Path(folder, name) for name in files])
            load_micropython_flash_image(Path(folder, "image"), self.mcu, layout)

    def _wire_chip(self) -> None:
        spi = self.mcu.spi[0]

        def shift(byte: int) -> None:
            reply = self.chip.shift(byte)
            self.after(8 / spi.clock_frequency, lambda: spi.complete_transmit(reply))

        def select(state: GPIOPinState, _before: GPIOPinState) -> None:
            self.chip.select(state == GPIOPinState.LOW)
            self._drive_interrupt()

        spi.on_transmit = shift
        self.pins["can_select"].add_listener(select)
        self._drive_interrupt()

    def _drive_interrupt(self) -> None:
        # rp2040py latches an edge whenever it is given a level, even the same one.
        if self._interrupting != self.chip.interrupting:
            self._interrupting = self.chip.interrupting
            self.pins["can_interrupt"].set_input_value(not self._interrupting)
