"""The C core, through the native module. It reads and writes the ECU's signals in place."""

from buffers import quarter_address, words
from native import call
from tables import CALL_INIT, CALL_STEP, CORE_WORDS, OUTPUTS, SETTINGS_BYTES
from viper import ptr32


class Core:
    def __init__(self, signals: ptr32, calibration: bytearray) -> None:
        self._memory = words(CORE_WORDS)
        self._core = quarter_address(self._memory)
        self._inputs = quarter_address(signals)
        self._outputs = self._inputs + OUTPUTS
        self._calibration = quarter_address(calibration) + SETTINGS_BYTES // 4

    def start(self) -> bool:
        """Starts afresh. Returns whether the core accepts the calibration."""
        return call(CALL_INIT, self._core, self._calibration, 0, 0) == 0

    def step(self, now_us: int) -> None:
        call(CALL_STEP, self._core, now_us, self._inputs, self._outputs)
