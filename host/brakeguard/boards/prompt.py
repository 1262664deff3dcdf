"""MicroPython's raw prompt, through mpremote, with firmware/boot/installer.py loaded into it."""

import ast
import io
import struct
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, redirect_stdout, suppress
from typing import Any

from mpremote.transport import TransportError
from mpremote.transport_serial import SerialTransport

from brakeguard.errors import RigError
from brakeguard.sources import FIRMWARE
from brakeguard.targets.link import BAUD

PATIENCE_S = 5.0
# An emulated board on a busy computer is a hundred times slower than a real one.
_COMMAND_S = 30.0
_BOOT_S = 120.0

_FRIENDLY_PROMPT = b">>> "
_STARTING = b"brakeguard: starting"
# mpremote unpacks a reply without checking that it came.
_LINK_ERRORS = (TransportError, OSError, struct.error)


class NoPromptError(RigError):
    """The port is open, but MicroPython's prompt does not answer on it."""


class TransferError(RigError):
    """Bytes were lost on the way, so another attempt may succeed."""


class Prompt:
    def __init__(self, transport: Any, port: str) -> None:
        self.port = port
        self._transport = transport

    def load_installer(self) -> None:
        self.run((FIRMWARE / "boot" / "installer.py").read_text(encoding="utf-8"))

    def run(self, statement: str) -> str:
        """Returns what the statement printed. One that lacks a byte on arrival is not run."""
        with self._talking():
            printed, error = self._transport.exec_raw(_guarded(statement), timeout=_COMMAND_S)
        if error:
            reason = _last_line(error)
            kind = RigError if reason.startswith(("OSError", "MemoryError")) else TransferError
            raise kind(f"{self.port}: the board reports {reason!r}")
        return str(printed.decode(errors="replace"))

    def call(self, function: str, *arguments: object) -> Any:
        printed = self.run(f"r=repr({function}(*{arguments!r}));print(len(r),r)")
        length, _, answer = printed.strip().partition(" ")
        with suppress(ValueError, SyntaxError):
            if int(length) == len(answer):
                return ast.literal_eval(answer)
        raise TransferError(
            f"{self.port}: garbled answer {printed[:40]!r}; check the cable, and flash again"
        )

    def reset(self) -> None:
        """A hard reset. A board on its own USB drops the port."""
        with self._talking():
            self._transport.exec_raw_no_follow("reset()")

    def restart(self) -> None:
        """A soft reset, which unlike a hard one keeps the USB port and its name."""
        with self._talking():
            self._transport.serial.write(b"\x03")  # ends a command that was cut short
            self._transport.exit_raw_repl()
            self._transport.read_until(1, _FRIENDLY_PROMPT, timeout_overall=PATIENCE_S)
            self._transport.serial.write(b"\x04")

    def await_start(self) -> None:
        """Follows a restart until the boot file starts the firmware."""
        printed = b""
        deadline = time.monotonic() + _BOOT_S
        while _STARTING not in printed:
            if printed.endswith(_FRIENDLY_PROMPT) or time.monotonic() > deadline:
                reason = _last_line(printed.partition(b"\nMicroPython v")[0])
                raise RigError(f"{self.port}: the firmware did not start; it printed {reason!r}")
            with self._talking():
                printed += self._transport.serial.read(1)

    @contextmanager
    def _talking(self) -> Iterator[None]:
        try:
            with redirect_stdout(io.StringIO()):  # where mpremote dumps what surprised it
                yield
        except _LINK_ERRORS as error:
            raise TransferError(
                f"{self.port}: the link was lost ({error}); check the cable, and flash again"
            ) from error


@contextmanager
def open_prompt(port: str) -> Iterator[Prompt]:
    """Interrupts what the board runs. If the block fails, the board is restarted."""
    try:
        transport = SerialTransport(port, BAUD)
    except TransportError as error:
        raise RigError(f"{port}: cannot open it; check the cable, and flash again") from error
    with closing(transport.serial):
        _enter(transport, port)
        prompt = Prompt(transport, port)
        try:
            prompt.load_installer()
            yield prompt
        except BaseException:
            with suppress(RigError):
                prompt.restart()
            raise


def _enter(transport: Any, port: str) -> None:
    try:
        transport.serial.timeout = transport.serial.write_timeout = PATIENCE_S
        with redirect_stdout(io.StringIO()):
            transport.enter_raw_repl(timeout_overall=PATIENCE_S)
    except _LINK_ERRORS as error:
        raise NoPromptError(
            f"{port}: MicroPython does not answer; reset the board, or install MicroPython on it "
            "from micropython.org/download"
        ) from error


def _guarded(statement: str) -> str:
    return f"s={statement!r}\nassert len(s)=={len(statement)},'a byte was lost'\nexec(s)"


def _last_line(printed: bytes) -> str:
    return printed.decode(errors="replace").strip().rpartition("\n")[2]
