"""Switching the AEBS off and on (R131 5.4, with the stricter forms of R152 and edition 02)."""

from calibration import Calibration
from micropython import const
from tables import BUTTON_STUCK_MS, MOTION_VALID, SPEED_MMPS
from viper import ptr32

_DEBOUNCE_MS = const(40)
_WINDOW_MS = const(3000)


class OffSwitch:
    """A press counts when it ends, so a button that sticks never switches anything off."""

    def __init__(self, calibration: Calibration, signals: ptr32) -> None:
        self._calibration = calibration
        self._signals = signals
        self.start()

    def start(self) -> None:
        self.off = False
        self.stuck = False
        self._pressed = False
        self._bouncing_ms = 0
        self._held_ms = 0
        self._presses = 0
        self._window_ms = 0
        self._off_ms = 0

    def update(self, level: bool, elapsed_ms: int) -> bool:
        """Returns False once nothing can change until the button is pressed."""
        if not (level or self._pressed or self._presses or self.off):
            self._bouncing_ms = 0
            return False
        if self._presses:
            self._window_ms += elapsed_ms
            if self._window_ms > _WINDOW_MS:
                self._presses = 0
        if self.off and self._calibration.off_timeout_ms:
            self._off_ms += elapsed_ms
            self.off = self._off_ms < self._calibration.off_timeout_ms
        if self._pressed and not self.stuck:
            self._held_ms += elapsed_ms
            if self._held_ms >= BUTTON_STUCK_MS:
                self.stuck = True
                self.off = False
        self._debounce(level, elapsed_ms)
        return True

    def _debounce(self, level: bool, elapsed_ms: int) -> None:
        if level == self._pressed:
            self._bouncing_ms = 0
            return
        self._bouncing_ms += elapsed_ms
        if self._bouncing_ms < _DEBOUNCE_MS:
            return
        if self._pressed and not self.stuck:
            self._count_press()
        self._pressed = level
        self._bouncing_ms = self._held_ms = 0
        self.stuck = False

    def _count_press(self) -> None:
        if self.off or not self._slow_enough():
            self.off = False
            self._presses = 0
            return
        if not self._presses:
            self._window_ms = 0
        self._presses += 1
        if self._presses >= self._calibration.off_presses:
            self.off = True
            self._presses = self._off_ms = 0

    def _slow_enough(self) -> bool:
        limit = self._calibration.off_max_speed_mmps
        signals = self._signals
        return not limit or (signals[MOTION_VALID] == 1 and abs(signals[SPEED_MMPS]) <= limit)
