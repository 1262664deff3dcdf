"""A running firmware as the host sees it: identity, status stream, fault memory, and stopping."""

import json
import os
import struct
from contextlib import suppress
from dataclasses import dataclass, fields
from typing import NamedTuple

from brakeguard.errors import RigError
from brakeguard.spec import protocol1, tables
from brakeguard.spec.faults import FAULTS
from brakeguard.spec.identity import Identity
from brakeguard.spec.protocol import MEMORY_FORMAT, NONCE_BYTES, PROTOCOL, Ask, Saving
from brakeguard.targets.link import Link
from brakeguard.targets.status import StatusStream

_COUNTS = struct.Struct("<3H")


class BusCounts(NamedTuple):
    """What a bus's driver has counted. Each count wraps at 2^16."""

    frames: int
    errors: int
    overflows: int


class Traffic(NamedTuple):
    """`decoded` is what the codec has counted, in its own form."""

    buses: tuple[BusCounts, ...]
    decoded: bytes


@dataclass(frozen=True)
class FaultMemory:
    """In how many ignition cycles each fault was present, and whether that is yet in flash."""

    counts: dict[str, int]
    saved: bool
    failed: bool = False


class Device:
    """Greets the firmware, which ends whatever an earlier host left running."""

    def __init__(self, link: Link) -> None:
        self.link = link
        hello = os.urandom(NONCE_BYTES) + bytes((PROTOCOL,))
        self._greeting = link.ask(Ask.HELLO, hello)[NONCE_BYTES:]
        # Any other firmware can still be stopped, in protocol 1.
        with suppress(RigError):
            link.protocol = self.identity.protocol

    @property
    def identity(self) -> Identity:
        try:
            found = json.loads(self._greeting)
            if found["protocol"] not in (1, PROTOCOL):
                raise RigError(
                    f"{self.link.name}: the firmware speaks protocol {found['protocol']} and this "
                    f"host {PROTOCOL}; run `brakeguard flash`, or upgrade brakeguard"
                )
            return Identity(**{field.name: found[field.name] for field in fields(Identity)})
        except (ValueError, KeyError, TypeError) as error:
            raise RigError(f"{self.link.name}: the firmware's identity is unreadable") from error

    def require_match(self) -> None:
        """Everything but `identity` and `stop` needs the same tables on both sides."""
        known = {1: protocol1.INTERFACE, PROTOCOL: tables.constants()["INTERFACE"]}
        if self.identity.interface != known[self.identity.protocol]:
            raise RigError(
                f"{self.link.name}: its firmware ({self.identity.version}) was built for other "
                "signals or another calibration than this host's; run `brakeguard flash`"
            )

    def stop(self) -> None:
        """Makes the outputs safe and ends the loop, which leaves MicroPython's prompt."""
        self.link.ask(Ask.STOP)

    def watch(self) -> StatusStream:
        self.require_match()
        return StatusStream(self.link)

    def traffic(self) -> Traffic:
        """Firmware that speaks protocol 1 counts nothing."""
        if self.link.protocol == 1:
            return Traffic((), b"")
        reply = self.link.ask(Ask.TRAFFIC)
        size = 2 * _COUNTS.size
        return Traffic(tuple(map(BusCounts._make, _COUNTS.iter_unpack(reply[:size]))), reply[size:])

    def table(self) -> bytes:
        """The table of its CAN codec."""
        content = b""
        while piece := self.link.ask(Ask.READ_TABLE, struct.pack("<H", len(content))):
            content += piece
        return content

    def fault_memory(self) -> FaultMemory:
        self.require_match()
        saving, version, _serial, *counts = self.link.ask(Ask.READ_FAULTS)
        if version != MEMORY_FORMAT:
            raise RigError(
                f"{self.link.name}: the fault memory has format {version}, and this version reads "
                f"{MEMORY_FORMAT}; upgrade brakeguard, or clear the memory"
            )
        named = zip(FAULTS, counts, strict=False)
        present = {name: count for name, count in named if count}
        return FaultMemory(present, saving == Saving.DONE, saving == Saving.FAILED)

    def clear_faults(self) -> None:
        """The firmware saves the empty memory once the vehicle stands."""
        self.require_match()
        self.link.ask(Ask.CLEAR_FAULTS)
