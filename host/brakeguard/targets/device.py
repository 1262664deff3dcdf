"""A running firmware as the host sees it: identity, status stream, fault memory, and stopping."""

import json
import os
import struct
from dataclasses import dataclass, fields

from brakeguard.errors import RigError
from brakeguard.spec import tables, words
from brakeguard.spec.faults import FAULTS
from brakeguard.spec.identity import Identity
from brakeguard.spec.protocol import MEMORY_FORMAT, PROTOCOL, STATUS_END, STATUS_WHOLE, Ask
from brakeguard.targets.link import Link

# One tick's signals, by the names in `words.STATUS`.
Status = dict[str, int]


@dataclass(frozen=True)
class FaultMemory:
    """In how many ignition cycles each fault was present, and whether that is yet in flash."""

    counts: dict[str, int]
    saved: bool


class Device:
    """Greets the firmware, which ends whatever an earlier host left running."""

    def __init__(self, link: Link) -> None:
        self.link = link
        nonce = os.urandom(4)
        self._greeting = link.ask(Ask.HELLO, nonce)[len(nonce) :]

    @property
    def identity(self) -> Identity:
        try:
            found = json.loads(self._greeting)
            if found["protocol"] != PROTOCOL:
                raise RigError(
                    f"{self.link.name}: the firmware speaks protocol {found['protocol']} and this "
                    f"host {PROTOCOL}; run `brakeguard flash`, or upgrade brakeguard"
                )
            return Identity(**{field.name: found[field.name] for field in fields(Identity)})
        except (ValueError, KeyError, TypeError) as error:
            raise RigError(f"{self.link.name}: the firmware's identity is unreadable") from error

    def require_match(self) -> None:
        """Everything but `identity` and `stop` needs the same tables on both sides."""
        if self.identity.interface != tables.constants()["INTERFACE"]:
            raise RigError(
                f"{self.link.name}: its firmware ({self.identity.version}) was built for other "
                "signals or another calibration than this host's; run `brakeguard flash`"
            )

    def stop(self) -> None:
        """Makes the outputs safe and ends the loop, which leaves MicroPython's prompt."""
        self.link.ask(Ask.STOP)

    def watch(self) -> "StatusStream":
        self.require_match()
        self.link.ask(Ask.WATCH)
        return StatusStream(self.link)

    def fault_memory(self) -> FaultMemory:
        self.require_match()
        unsaved, version, _serial, *counts = self.link.ask(Ask.READ_FAULTS)
        if version != MEMORY_FORMAT:
            raise RigError(
                f"{self.link.name}: the fault memory has format {version}, and this version reads "
                f"{MEMORY_FORMAT}; upgrade brakeguard, or clear the memory"
            )
        named = zip(FAULTS, counts, strict=False)
        return FaultMemory({name: count for name, count in named if count}, saved=not unsaved)

    def clear_faults(self) -> None:
        """The firmware saves the empty memory at its next idle moment."""
        self.require_match()
        self.link.ask(Ask.CLEAR_FAULTS)


class StatusStream:
    """The firmware can keep some tenths of a second; a gap in `tick` shows what it dropped."""

    def __init__(self, link: Link) -> None:
        self._link = link
        self._values = [0] * len(words.STATUS)
        self._rest = b""

    def poll(self) -> list[Status]:
        """The next samples. Call it again at once if there were any, or else within 0.1 s."""
        data = self._rest + self._link.ask(Ask.POLL)
        samples = []
        at = 0
        while at < len(data):
            code = data[at]
            size = 1 if code == STATUS_END else 5 if code & STATUS_WHOLE else 3
            if at + size > len(data):
                break
            if code == STATUS_END:
                samples.append(dict(zip(words.STATUS, self._values, strict=True)))
            elif code & STATUS_WHOLE:
                self._values[code ^ STATUS_WHOLE] = struct.unpack_from("<i", data, at + 1)[0]
            else:
                self._values[code] += struct.unpack_from("<h", data, at + 1)[0]
            at += size
        self._rest = data[at:]
        return samples
