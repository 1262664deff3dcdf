"""The C core, through the native module. It reads and writes the ECU's signals in place."""

from buffers import quarter_address, words
from native import call
from tables import CALL_INIT, CORE_WORDS, OUTPUTS, SETTINGS_BYTES
from viper import ptr32


class Core:
    def __init__(self, signals: ptr32, calibration: bytearray) -> None:
        self._memory = words(CORE_WORDS)
        core, inputs = quarter_address(self._memory), quarter_address(signals)
        self._calibration = quarter_address(calibration) + SETTINGS_BYTES // 4
        self.addresses = (core, inputs, inputs + OUTPUTS)  # the tick makes CALL_STEP itself

    def start(self) -> bool:
        """Starts afresh. Returns whether the core accepts the calibration."""
        return call(CALL_INIT, self.addresses[0], self._calibration, 0, 0) == 0
