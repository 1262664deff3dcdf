"""The fault memory's two slots, as a file each. That is safe in littlefs, and not in FAT."""

from buffers import copy
from tables import MEMORY_BYTES

_FILES = ("brakeguard.faults0", "brakeguard.faults1")


class Slots:
    """Keeps a copy of both, since opening a file allocates and the loop reads them at any time."""

    def __init__(self) -> None:
        self.records = [_stored(name) for name in _FILES]

    def read(self, slot: int, record: bytearray) -> None:
        copy(record, 0, self.records[slot], 0, MEMORY_BYTES)

    def write(self, slot: int, record: bytearray) -> None:
        with open(_FILES[slot], "wb") as file:
            file.write(record)
        copy(self.records[slot], 0, record, 0, MEMORY_BYTES)


def _stored(name: str) -> bytearray:
    record = bytearray(MEMORY_BYTES)
    try:
        with open(name, "rb") as file:
            file.readinto(record)
    except OSError:
        pass  # never written: zeros fail the record's CRC
    return record
