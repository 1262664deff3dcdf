"""Requests and replies over a serial port: framed, numbered, checked and retried."""

import errno
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Protocol

from brakeguard.errors import RigError
from brakeguard.spec.protocol import NONCE_BYTES, Ask, Deframer, Refused, Reply, framed

if TYPE_CHECKING:
    from serial import Serial

BAUD = 115_200
# Long enough for a board that resets when its port is opened.
PATIENCE_S = 5.0
# A board that has shown itself to be slow, as an emulated Pico is, gets up to six times as long.
_MOST_PATIENCES = 6
_ROUND_TRIPS = 10  # a long request to a busy board takes several times as long as a greeting
_RETRY_S = 0.5
_READ_S = 0.05

_REFUSALS: dict[int, str] = {
    Refused.MALFORMED: "the firmware does not understand this host; run `brakeguard flash`",
    Refused.MOVING: "refused, since the vehicle is moving",
    Refused.SPEED_UNKNOWN: (
        "HIL needs a fresh speed of zero on CAN; for a bare board, run `brakeguard flash --desk`"
    ),
    Refused.NOT_IN_HIL: "the board left HIL mode in mid-run: it was reset, or was kept waiting",
    Refused.NO_ROOM: "the board's heap has no room for the HIL bench and its map",
}


class Link(Protocol):
    name: str
    protocol: int  # which the greeting settles

    def ask(self, kind: Ask, payload: bytes = b"") -> bytes:
        """The reply's payload. A refusal, or no reply, is a RigError."""
        ...


class NoAnswerError(RigError):
    """The port is open, but no firmware of ours answers on it."""


class SpeedUnknownError(RigError):
    """The firmware refuses HIL mode until it has heard the vehicle's speed."""


def payload_of(reply: bytes, name: str) -> bytes:
    if reply[0] == Reply.REFUSED:
        reason = reply[2] if len(reply) > 2 else 0
        error = SpeedUnknownError if reason == Refused.SPEED_UNKNOWN else RigError
        raise error(f"{name}: {_REFUSALS.get(reason, _REFUSALS[Refused.MALFORMED])}")
    return reply[2:]


class SerialLink:
    def __init__(self, port: "Serial", name: str, patience_s: float = PATIENCE_S) -> None:
        self.name = name
        self.protocol = 1
        self.retries = 0
        self._port = port
        self._patience_s = self._least_silence_s = patience_s
        self._deframer = Deframer()
        self._sequence = 0
        self._round_trip_s = 0.0  # of the last request, with its repeats
        self._heard = 0.0  # when a piece of a reply last came

    def ask(self, kind: Ask, payload: bytes = b"") -> bytes:
        from serial import SerialTimeoutException

        self._sequence = (self._sequence + 1) % 256
        if kind == Ask.HELLO:
            self.protocol = 1
        frame = framed(bytes((kind, self._sequence)) + payload, self.protocol)
        # An answer to an earlier host may still be on its way, but lacks this host's nonce.
        echo = payload[:NONCE_BYTES] if kind == Ask.HELLO else b""
        began = self._heard = time.monotonic()
        # The first START has the board load its bench, which takes as long as many answers.
        self._least_silence_s = self._patience_s * (_MOST_PATIENCES if kind == Ask.START else 1)
        # A slow board answers each repeat in full, and would fall ever further behind.
        wait_s = max(_RETRY_S, min(2 * self._round_trip_s, self._patience_s / 2))
        try:
            while self._patient(began):
                with suppress(SerialTimeoutException):
                    self._port.write(frame)
                sent = time.monotonic()
                while self._patient(began) and time.monotonic() < max(sent, self._heard) + wait_s:
                    if reply := self._reply(echo):
                        self._round_trip_s = time.monotonic() - began
                        return payload_of(reply, self.name)
                self.retries += 1
                wait_s *= 1.5
        except OSError as error:
            raise RigError(f"{self.name}: the link was lost: {error}") from error
        raise NoAnswerError(
            f"{self.name}: no valid answer within {self._least_silence_s:g} s; "
            "check the cable, and that `brakeguard flash` has been run"
        )

    def _patient(self, began: float) -> bool:
        """A board that is sending a reply, or was slow with the last, is not taken for dead."""
        silence_s = max(self._least_silence_s, _ROUND_TRIPS * self._round_trip_s)
        deadline = min(self._heard + silence_s, began + _MOST_PATIENCES * self._patience_s)
        return time.monotonic() < deadline

    def _reply(self, echo: bytes) -> bytes | None:
        chunk = self._port.read(self._port.in_waiting or 1)
        for frame in self._deframer.feed(chunk, self.protocol):
            ours = frame[1] == self._sequence and frame[2:].startswith(echo)
            if ours and frame[0] in (Reply.DONE, Reply.REFUSED):
                return frame
        if chunk and self._deframer.in_reply:
            self._heard = time.monotonic()
        return None


@contextmanager
def open_link(url: str, name: str = "", patience_s: float = PATIENCE_S) -> Iterator[SerialLink]:
    """Opens a serial port or a pyserial URL, for this process alone."""
    import serial

    name = name or url
    try:
        port = serial.serial_for_url(url, BAUD, timeout=_READ_S, write_timeout=1, exclusive=True)
    except (OSError, ValueError) as error:
        raise RigError(f"{name}: {_why_not_open(error)}") from error
    try:
        yield SerialLink(port, name, patience_s)
    finally:
        with suppress(OSError):
            port.close()


def _why_not_open(error: Exception) -> str:
    number = getattr(error, "errno", None)
    # On Windows pyserial gives no number, only the system's error within its own text.
    if number == errno.ENOENT or "FileNotFoundError" in str(error):
        return "no such port; check the cable and the port's name"
    if number == errno.EACCES:
        return "no permission to open it; on Linux, join the port's group (often dialout)"
    if number in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in str(error):
        return "the port is busy; close the program that has it open"
    return f"cannot open it: {error}"
