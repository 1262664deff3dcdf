"""The firmware's C codec, run on the host."""

import struct

import numpy as np

from brakeguard.core.binding import ffi, lib
from brakeguard.spec.codec import Table
from brakeguard.spec.protocol import SECOND_BUS

# A key, as in spec/codec.py, and the data.
Frame = tuple[int, bytes]

_FRAME = struct.Struct("<IBB2x8s")


class Codec:
    """`words` are the firmware's signals, by `spec.words.INDEX`."""

    def __init__(self, table: Table) -> None:
        self.words = np.zeros(lib.BG_WORDS, np.int32)
        self._bytes = ffi.from_buffer(table.encoded())
        rows = ffi.cast("bg_row_t *", self._bytes + ffi.sizeof("bg_table_t"))
        words = ffi.cast("int32_t *", self.words.ctypes.data)
        self._sightings = ffi.new("bg_sighting_t[]", table.listing.slots)
        parts = ffi.cast("bg_table_t *", self._bytes), rows, words, self._sightings
        self._codec = ffi.new("bg_codec_t *", parts)
        self._receiver = ffi.new("bg_receiver_t *")
        self._sender = ffi.new("bg_sender_t *")
        self._ring = ffi.new("bg_ring_t *")
        self.age(0)

    def receive(self, *frames: Frame) -> int:
        """The frames must fit the ring. Returns how many were taken from it."""
        ring = self._ring
        for key, data in frames:
            bus, can_id = divmod(key, SECOND_BUS)
            frame = _FRAME.pack(can_id, len(data), bus, data)
            ffi.memmove(ring.frames + ring.head, frame, len(frame))
            ring.head = (ring.head + 1) % lib.BG_RING_FRAMES
        return int(lib.bg_codec_receive(self._codec, self._receiver, ring))

    def age(self, elapsed_ms: int) -> int:
        """Returns the symptoms, as the bits of their faults."""
        return int(lib.bg_codec_age(self._codec, self._receiver, elapsed_ms))

    def send(self, elapsed_ms: int) -> list[Frame]:
        count = lib.bg_codec_send(self._codec, self._sender, elapsed_ms)
        outbox = ffi.buffer(self._sender.outbox, count * _FRAME.size)[:]
        return [
            (can_id + bus * SECOND_BUS, data[:length])
            for can_id, length, bus, data in _FRAME.iter_unpack(outbox)
        ]

    def traffic(self) -> bytes:
        """A bg_traffic_t, as a board gives it."""
        return bytes(ffi.buffer(ffi.addressof(self._receiver, "traffic")))
