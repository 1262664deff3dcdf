"""Decoding the firmware's status stream."""

import struct

from brakeguard.errors import RigError
from brakeguard.spec import protocol1, words
from brakeguard.spec.protocol import RESTLESS, STATUS_END, STATUS_LAST, STATUS_MORE, Ask
from brakeguard.spec.wiring import CLOCK_MASK
from brakeguard.targets.link import Link

# One tick's signals, by the names in `words.STATUS`. Those that an old firmware lacks are 0.
Status = dict[str, int]


class StatusStream:
    """The firmware can keep some tenths of a second; a gap in `tick` shows what it dropped."""

    def __init__(self, link: Link) -> None:
        self._link = link
        self._period_us = int.from_bytes(link.ask(Ask.WATCH), "little")
        self._decode = self._sample_1 if link.protocol == 1 else self._sample
        self._known = dict.fromkeys(words.STATUS, 0)
        self._rest = b""

    def poll(self) -> list[Status]:
        """The next samples. Call it again at once if there were any, or else within 0.1 s."""
        data = self._rest + self._link.ask(Ask.POLL)
        samples = []
        at = 0
        while at < len(data):
            sample = dict(self._known)
            try:
                at = self._decode(data, at, sample)
            except (IndexError, struct.error):
                break  # the next reply has the rest
            self._known = sample
            samples.append(dict(sample))
        self._rest = data[at:]
        if len(self._rest) > 8 * len(words.STATUS):
            raise RigError(f"{self._link.name}: the status stream is garbled")
        return samples

    def _sample(self, data: bytes, at: int, sample: Status) -> int:
        sample["tick"] = (sample["tick"] + 1) & CLOCK_MASK
        sample["now_us"] = (sample["now_us"] + self._period_us) & CLOCK_MASK
        for name in RESTLESS:
            at = _add_change(data, at, sample, name)
        while data[at] != STATUS_END:
            at = _add_change(data, at + 1, sample, words.STATUS[data[at] ^ STATUS_LAST])
        return at + 1

    @staticmethod
    def _sample_1(data: bytes, at: int, sample: Status) -> int:
        while (code := data[at]) != STATUS_END:
            name = protocol1.STATUS[code & ~STATUS_LAST]
            if code & STATUS_LAST:
                sample[name] = struct.unpack_from("<i", data, at + 1)[0]
                at += 5
            else:
                sample[name] += struct.unpack_from("<h", data, at + 1)[0]
                at += 3
        return at + 1


def _add_change(data: bytes, at: int, sample: Status, name: str) -> int:
    """Groups of 6 bits, the lowest first, then 7 signed bits. The sum wraps as an int32_t does."""
    change = shift = 0
    while not data[at] & STATUS_LAST:
        change |= (data[at] - STATUS_MORE) << shift
        shift += 6
        at += 1
    change += ((data[at] & 127 ^ 64) - 64) << shift
    sample[name] = (sample[name] + change + 2**31) % 2**32 - 2**31
    return at + 1
