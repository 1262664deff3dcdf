"""The C core, through the native module. It reads and writes the ECU's signals in place."""

from buffers import words
from micropython import const
from native import call
from tables import CORE_WORDS, OUTPUTS, SETTINGS_BYTES
from uctypes import addressof
from viper import ptr32

_INIT = const(0)
_STEP = const(1)


class Core:
    def __init__(self, signals: ptr32, calibration: bytearray) -> None:
        self._memory = words(CORE_WORDS)
        # Addresses travel in words, so that they fit a small integer. Buffers never move.
        self._core = addressof(self._memory) >> 2
        self._inputs = addressof(signals) >> 2
        self._outputs = self._inputs + OUTPUTS
        self._calibration = (addressof(calibration) + SETTINGS_BYTES) >> 2

    def start(self) -> bool:
        """Starts afresh. Returns whether the core accepts the calibration."""
        return call(_INIT, self._core, self._calibration, 0, 0) == 0

    def step(self, now_us: int) -> None:
        call(_STEP, self._core, now_us, self._inputs, self._outputs)
