"""Decides which functions may act, and what the lamps show (R131 5.2.1.2, 5.4, 5.5.4 to 5.5.7)."""

from board import Board
from bus import Bus
from calibration import Calibration
from memory import FaultMemory
from micropython import const
from monitors import Debouncer, brakes_idle, input_refused
from switch import OffSwitch
from tables import (
    AEBS_ENABLED,
    AEBS_FAULTS,
    AEBS_OFF,
    BAS_ENABLED,
    BAS_FAULTS,
    BOOST_PRESSURE_KPA,
    CALIBRATION_CHECK_MS,
    FAULT_BRAKES_UNRESPONSIVE,
    FAULT_BUS_OFF,
    FAULT_BUTTON_STUCK,
    FAULT_CALIBRATION_CORRUPT,
    FAULT_INPUT_OUT_OF_RANGE,
    FAULTS,
    FUNCTION_AEBS,
    HELD_FAULTS,
    LAMP_CHECK_MS,
    LAMPS,
    OUT_FAILURE_LAMP,
    OUT_OFF_LAMP,
    PEDAL_FAULTS,
    PEDAL_FORCE_N,
    PEDAL_VALID,
    PHASE,
    PIN_BUTTON,
    PIN_IGNITION,
    PINS,
    RELEVANT_FAULTS,
)
from viper import ptr32

_IGNITION_DEBOUNCE_MS = const(30)
_FOOT_ON_PEDAL_N = const(20)


class Supervisor:
    def __init__(self, board: Board, signals: ptr32, calibration: Calibration, bus: Bus) -> None:
        self._board = board
        self._signals = signals
        self._calibration = calibration
        self._bus = bus
        self._debouncer = Debouncer()
        self._switch = OffSwitch(calibration, signals)
        self.memory = FaultMemory(board)

    def start(self, calibrated: bool, running: bool, open_loop: bool) -> None:
        self.memory.load()
        self._calibrated = calibrated
        self._open_loop = open_loop
        self._relevant = RELEVANT_FAULTS[self._calibration.functions]
        self._corrupt = 0 if calibrated else FAULT_CALIBRATION_CORRUPT
        self._debouncer.start(self.memory.stored() & HELD_FAULTS | self._corrupt)
        self._switch.start()
        self._ignition = running
        self._ignition_low_ms = self._lamp_check_ms = self._unchecked_ms = 0
        if running:
            self._signals[PINS] = PIN_IGNITION
            self._permit(self._debouncer.faults)

    def clear_faults(self) -> None:
        self.memory.clear()
        self._debouncer.faults &= ~HELD_FAULTS

    def update(self, symptoms: int, elapsed_ms: int) -> None:
        signals = self._signals
        pins = signals[PINS]
        self._follow_ignition(pins & PIN_IGNITION, elapsed_ms)
        symptoms |= self._bus.symptoms(elapsed_ms)
        if self._ignition:
            self._switch.update(pins & PIN_BUTTON != 0, elapsed_ms)
            self._debouncer.update(symptoms | self._self_check(elapsed_ms), elapsed_ms)
            self._permit(self._debouncer.faults)
        else:
            # The other nodes are asleep, so faults neither begin nor end.
            signals[BAS_ENABLED] = signals[AEBS_ENABLED] = 0
            signals[FAULTS] = signals[AEBS_OFF] = signals[LAMPS] = 0

    def save_if_idle(self) -> None:
        """A write to flash stalls the loop, so it waits until nobody warns or brakes."""
        signals = self._signals
        foot = signals[PEDAL_VALID] and signals[PEDAL_FORCE_N] >= _FOOT_ON_PEDAL_N
        if not (foot or signals[PHASE] or signals[BOOST_PRESSURE_KPA]):
            self.memory.save()

    def _follow_ignition(self, level: int, elapsed_ms: int) -> None:
        if self._lamp_check_ms > 0:
            self._lamp_check_ms -= elapsed_ms
        if level:
            self._ignition_low_ms = 0
            if not self._ignition:
                self._ignition = True
                self._lamp_check_ms = LAMP_CHECK_MS
                self._switch.start()
                self._bus.wake()
                self.memory.begin_cycle()
        elif self._ignition:
            self._ignition_low_ms += elapsed_ms
            self._ignition = self._ignition_low_ms < _IGNITION_DEBOUNCE_MS

    def _self_check(self, elapsed_ms: int) -> int:
        self._unchecked_ms += elapsed_ms
        if self._unchecked_ms >= CALIBRATION_CHECK_MS:
            self._unchecked_ms = 0
            intact = self._calibrated and self._calibration.intact()
            self._corrupt = 0 if intact else FAULT_CALIBRATION_CORRUPT
        found = self._corrupt
        if self._board.bus_off():
            found |= FAULT_BUS_OFF
        if self._switch.stuck:
            found |= FAULT_BUTTON_STUCK
        if brakes_idle(self._signals) and not self._open_loop:
            found |= FAULT_BRAKES_UNRESPONSIVE
        if input_refused(self._signals) and self._calibrated:
            found |= FAULT_INPUT_OUT_OF_RANGE
        return found

    def _permit(self, faults: int) -> None:
        signals = self._signals
        off = self._switch.off and self._calibration.functions & FUNCTION_AEBS != 0
        signals[PEDAL_VALID] = not faults & PEDAL_FAULTS
        signals[BAS_ENABLED] = not faults & BAS_FAULTS
        signals[AEBS_ENABLED] = not (faults & AEBS_FAULTS or off)
        signals[AEBS_OFF] = off
        signals[FAULTS] = faults = faults & self._relevant
        if self._lamp_check_ms > 0:
            # A node that is slow to wake leaves no entry in the fault memory.
            signals[LAMPS] = OUT_FAILURE_LAMP | OUT_OFF_LAMP
        elif faults:
            signals[LAMPS] = OUT_FAILURE_LAMP | OUT_OFF_LAMP * off
            self.memory.note(faults)
        else:
            signals[LAMPS] = OUT_OFF_LAMP * off
