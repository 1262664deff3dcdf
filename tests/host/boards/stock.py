"""A model of a board with stock MicroPython: its files, its prompt and its boot.

It runs the real boot file and installer. For each module that the boot file unpacks, it runs that
module's source.
"""

import builtins
import json
import os
import pty
import re
import select
import threading
import tty
import zlib
from contextlib import suppress
from io import BytesIO
from types import SimpleNamespace

from brakeguard.model.vehicle import load_vehicle
from brakeguard.spec import tables
from brakeguard.spec.boards import board_named
from brakeguard.targets.cpython import Modules
from firmware.boards.hardware import Hardware, Reset

RAW_BANNER = b"raw REPL; CTRL-B to exit\r\n>"
BANNER = b"\r\nMicroPython v1.28.0\r\n>>> "


class Unplugged(BaseException):
    pass


class Stock:
    """Its files are those of the working directory. It serves as an mpremote transport."""

    def __init__(self, name="pico"):
        self.name = name
        machine = board_named(name).machine
        self.about = SimpleNamespace(_machine=machine, version=(1, 28, 0, ""), _mpy=0x1306)
        self.free_blocks = 300
        self.flash = None
        self.commands_left = None
        self.running = None  # the identity of the firmware, once it has started
        self.reset()

    def reset(self):
        self.hardware = Hardware(self.name, self.flash)
        self.flash = self.hardware.flash
        self.printed = ""
        self._unpacked = {}
        self.running = self._mounted = None
        stand_ins = {
            **self.hardware.stand_ins(),
            "sys": SimpleNamespace(implementation=self.about, path=[]),
            "os": SimpleNamespace(**vars(os) | {"statvfs": self._statvfs}),
            "vfs": SimpleNamespace(mount=lambda folder, _: setattr(self, "_mounted", folder)),
            "deflate": SimpleNamespace(ZLIB=2, DeflateIO=_inflated),
            "pyb": SimpleNamespace(Flash=self._block_device),
            "gc": SimpleNamespace(collect=lambda: None, threshold=lambda _: None),
        }
        self._given = set(stand_ins) | {"binascii", "hashlib", "io"}
        self._modules = Modules(stand_ins)
        own = {"__import__": self._import, "print": self._print}
        self._globals = {"__builtins__": vars(builtins) | own}

    def exec_raw(self, statement, timeout=None):
        if self.commands_left is not None:
            self.commands_left -= 1
            if self.commands_left < 0:
                raise OSError("unplugged")
        return self._execute(statement)

    def boot(self):
        """Resets, and runs main.py up to the loop."""
        self.reset()
        self.run_loop = self._modules.load("loop").run
        self._modules.load("loop").run = lambda board: setattr(self, "board", board)
        self.board = None
        with suppress(FileNotFoundError), open("main.py") as file:
            return b"".join(self._execute(file.read()))
        return b""

    def _execute(self, source):
        self.printed = ""
        try:
            exec(source, self._globals)
        except Exception as error:
            return self.printed.encode(), f"Traceback\r\n{type(error).__name__}: {error}".encode()
        return self.printed.encode(), b""

    def _print(self, *parts):
        self.printed += " ".join(map(str, parts)) + "\r\n"

    def _block_device(self):
        """The Nucleo's 128 blocks, after 256 that are made up. The last 32 are in sector 4."""

        def write(block, content):
            assert content == b"x" * 512
            if block >= 256 + 96:
                self.flash.erase()

        def read(block, buffer):
            buffer[:] = b"x" * 512

        return SimpleNamespace(ioctl=lambda *_: 256 + 128, readblocks=read, writeblocks=write)

    def _statvfs(self, _):
        return 0, 512, 0, self.free_blocks

    def _import(self, name, *_):
        if name not in self._given or name == "installed":
            self._mounted.stat(f"/{name}.mpy")
            if name not in self._unpacked:
                self._unpacked[name] = self._mounted.open(f"/{name}.mpy", "rb").read()
            content = self._unpacked[name]
            assert content.startswith(b"M\x06")
        module = self._modules.load(name)
        if name == "installed":
            module.IDENTITY = re.search(rb'{"protocol".*?}', content)[0]
            self.running = json.loads(module.IDENTITY)
            module.TABLE = b""
            module.DESK = self.running["desk"]
            module.CALIBRATION = tables.calibration_block(load_vehicle(self.running["vehicle"]))
        return module


def _inflated(stream, _format):
    return BytesIO(zlib.decompressobj().decompress(stream.read()))


class Plugged:
    """A Stock board behind a pseudo-terminal. `on_idle` is called whenever its firmware waits."""

    def __init__(self, stock):
        self.stock = stock
        self.on_idle = lambda hardware: None
        self.losing = lambda byte: False
        self.hard_resets = 0
        self._master, self._slave = pty.openpty()
        tty.setraw(self._slave)
        self.port = os.ttyname(self._slave)
        self._plugged = True
        self._input = bytearray()
        self._thread = threading.Thread(target=self._serve)
        self._thread.start()

    def unplug(self):
        self._plugged = False

    def close(self):
        self.unplug()
        self._thread.join()
        os.close(self._slave)

    def _serve(self):
        with suppress(Unplugged):
            self._boot()
            while True:
                byte = self._next()
                if byte == 1:
                    try:
                        self._raw_prompt()
                    except Reset:
                        self._send(b"\x04")
                        self.hard_resets += 1
                        self._boot()
                    except KeyboardInterrupt:
                        self._send(BANNER)
                elif byte == 2:
                    self._send(BANNER)
                elif byte == 4:
                    self._send(b"MPY: soft reboot\r\n")
                    self._boot()
        os.close(self._master)

    def _boot(self):
        self._send(self.stock.boot())
        if self.stock.board:
            self.stock.hardware.sleep_us = self._idle
            self.stock.run_loop(self.stock.board)
            self._send(self.stock.hardware.from_board)
        self._send(BANNER)

    def _raw_prompt(self):
        self._send(RAW_BANNER)
        while (byte := self._next()) != 2:
            if byte == 4:
                self.stock.reset()
                self._send(b"OK\r\nMPY: soft reboot\r\n" + RAW_BANNER)
            elif byte == 5:
                self._next(), self._next()
                self._send(b"R\x01\xff\xff")  # it takes raw paste, in one large window
                statement = bytes(iter(self._pasted, 4)).decode()
                try:
                    printed, error = self.stock.exec_raw(statement)
                except OSError:
                    raise Unplugged from None
                self._send(b"\x04" + printed + b"\x04" + error + b"\x04>")
        self._send(BANNER)

    def _idle(self, duration_us):
        hardware = self.stock.hardware
        hardware.time_us += duration_us
        self.on_idle(hardware)
        self._send(hardware.from_board)
        hardware.from_board.clear()
        hardware.to_board += self._read(duration_us / 2e6)

    def _pasted(self):
        while self.losing(byte := self._next()):
            pass
        if byte == 3:
            raise KeyboardInterrupt
        return byte

    def _next(self):
        while not self._input:
            self._input += self._read(0.01)
        return self._input.pop(0)

    def _read(self, wait_s):
        if not self._plugged:
            raise Unplugged
        ready, _, _ = select.select([self._master], [], [], wait_s)
        return os.read(self._master, 4096) if ready else b""

    def _send(self, data):
        os.write(self._master, data)
