"""The firmware's settings and the core's calibration, in one block that ends with its CRC."""

from buffers import copy, crc16, get30
from tables import (
    CALIBRATION_BYTES,
    FUNCTION_AEBS,
    FUNCTION_BAS,
    SETTING_BAS_FALL_KPA_PER_MS,
    SETTING_FUNCTIONS,
    SETTING_OFF_MAX_SPEED_MMPS,
    SETTING_OFF_PRESSES,
    SETTING_OFF_TIMEOUT_MS,
    SETTING_RELEASE_MMPS2_PER_MS,
    SETTING_TICK_MS,
)


class Calibration:
    def __init__(self, content: bytes) -> None:
        self.block = bytearray(CALIBRATION_BYTES)
        self._checked = bytearray(CALIBRATION_BYTES)
        self._installed = bytearray(content if len(content) == CALIBRATION_BYTES else self.block)
        self.restore()
        self.load()

    def restore(self) -> None:
        """Brings back the block that was installed, after a bench has used its own."""
        copy(self.block, 0, self._installed, 0, CALIBRATION_BYTES)

    def intact(self) -> bool:
        """Whether the block is still the one that passed its CRC. Comparing is the quicker."""
        return self._valid and self.block == self._checked

    def load(self) -> None:
        """Takes the settings from the block. A corrupt one leaves just enough to run the lamp."""
        block = self.block
        self._valid = intact = crc16(block, CALIBRATION_BYTES) == 0
        copy(self._checked, 0, block, 0, CALIBRATION_BYTES)
        self.tick_ms = get30(block, SETTING_TICK_MS) if intact else 10
        self.functions = get30(block, SETTING_FUNCTIONS) if intact else FUNCTION_BAS | FUNCTION_AEBS
        self.off_presses = get30(block, SETTING_OFF_PRESSES)
        self.off_max_speed_mmps = get30(block, SETTING_OFF_MAX_SPEED_MMPS)
        self.off_timeout_ms = get30(block, SETTING_OFF_TIMEOUT_MS)
        self.release_mmps2_per_ms = get30(block, SETTING_RELEASE_MMPS2_PER_MS) if intact else 0
        self.fall_kpa_per_ms = get30(block, SETTING_BAS_FALL_KPA_PER_MS) if intact else 0
