"""The fault memory: in how many ignition cycles each fault was present.

A record is a format number, a serial number, a count for each fault and a CRC. Records go to two
slots in turn, so a power cut during a write leaves the one before.
"""

from board import Board
from buffers import copy, crc16, seal
from micropython import const
from tables import MEMORY_BYTES, MEMORY_FORMAT, SAVING_DONE, SAVING_FAILED, SAVING_WAITING

_FORMAT = const(0)
_SERIAL = const(1)
_COUNTS = const(2)
_CRC = const(MEMORY_BYTES - 2)


class FaultMemory:
    board: Board

    def __init__(self) -> None:
        self._scratch = bytearray(MEMORY_BYTES)
        self.record = bytearray(MEMORY_BYTES)
        self.saving = SAVING_DONE
        self._slot = -1  # the one that holds the newest record
        self._counted = 0

    def load(self) -> None:
        self._slot = -1
        self.record[_SERIAL] = 0
        self.clear()
        self.saving = SAVING_DONE
        for slot in range(2):
            found = self._scratch
            self.board.read_slot(slot, found)
            newer = self._slot < 0 or (found[_SERIAL] - self.record[_SERIAL]) & 0xFF < 0x80
            if newer and crc16(found, MEMORY_BYTES) == 0:
                copy(self.record, 0, found, 0, MEMORY_BYTES)
                self._slot = slot

    def clear(self) -> None:
        self.record[_FORMAT] = MEMORY_FORMAT
        for index in range(_COUNTS, _CRC):
            self.record[index] = 0
        self._counted = 0
        self.saving = SAVING_WAITING

    def stored(self) -> int:
        """The faults that have a count."""
        faults = 0
        if self.record[_FORMAT] == MEMORY_FORMAT:
            for bit in range(_CRC - _COUNTS):
                if self.record[_COUNTS + bit]:
                    faults |= 1 << bit
        return faults

    def begin_cycle(self) -> None:
        self._counted = 0

    def note(self, faults: int) -> None:
        """Counts each fault once in a cycle, so that a loose wire cannot wear out the flash.

        A record that newer firmware wrote is left as it is, until it is cleared.
        """
        new = faults & ~self._counted
        if not new or self.record[_FORMAT] != MEMORY_FORMAT:
            return
        self._counted |= new
        index = _COUNTS
        while new:
            if new & 1 and self.record[index] < 255:
                self.record[index] += 1
                self.saving = SAVING_WAITING
            new >>= 1
            index += 1

    def save(self) -> None:
        """Writes the record, if it has changed. That may stall the loop."""
        if self.saving != SAVING_WAITING:
            return
        record = self.record
        record[_SERIAL] = (record[_SERIAL] + 1) & 0xFF
        seal(record, _CRC)
        slot = 0 if self._slot else 1
        try:
            self.board.write_slot(slot, record)
        except OSError:
            self.saving = SAVING_FAILED  # which is no reason to stop assisting the driver
            return
        self.saving = SAVING_DONE
        self._slot = slot
