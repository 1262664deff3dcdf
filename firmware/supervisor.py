"""Decides which functions may act, and what the lamps show (R131 5.2.1.2, 5.4, 5.5.4 to 5.5.7)."""

from board import Board
from bus import Bus
from calibration import Calibration
from memory import FaultMemory
from micropython import const
from monitors import BrakeWatch, Debouncer
from switch import OffSwitch
from tables import (
    AEBS_ENABLED,
    AEBS_FAULTS,
    AEBS_OFF,
    BAS_ENABLED,
    BAS_FAULTS,
    BOOST_PRESSURE_KPA,
    BRAKE_DEMAND_MMPS2,
    CALIBRATION_CHECK_MS,
    FAULT_BRAKES_UNRESPONSIVE,
    FAULT_BUS_OFF,
    FAULT_BUTTON_STUCK,
    FAULT_CALIBRATION_CORRUPT,
    FAULT_INPUT_OUT_OF_RANGE,
    FAULT_NOT_INITIALISED,
    FAULTS,
    FUNCTION_AEBS,
    HELD_FAULTS,
    INITIALISING_ABOVE_MMPS,
    INITIALISING_MS,
    LAMP_CHECK_MS,
    LAMPS,
    MAX_SPEED_MMPS,
    MOTION_VALID,
    OBSERVING,
    OUT_FAILURE_LAMP,
    OUT_OFF_LAMP,
    PEDAL_FAULTS,
    PEDAL_VALID,
    PHASE,
    PIN_BUTTON,
    PIN_IGNITION,
    PINS,
    PRESSURE_FAULTS,
    RELEVANT_FAULTS,
    SENSOR_VALID,
    SPEED_MMPS,
    STANDSTILL_MS,
    WARNING_LAMP_CHECK,
)
from viper import ptr32

_IGNITION_DEBOUNCE_MS = const(30)
_ALL_LAMPS = const(OUT_FAILURE_LAMP | OUT_OFF_LAMP | WARNING_LAMP_CHECK)


class Supervisor:
    def __init__(self, board: Board, signals: ptr32, calibration: Calibration, bus: Bus) -> None:
        self._bus_off = board.bus_off
        self._signals = signals
        self._calibration = calibration
        self._bus = bus
        self._debouncer = Debouncer()
        self._brakes = BrakeWatch(signals)
        self._switch = OffSwitch(calibration, signals)
        self.memory = FaultMemory(board)

    def start(self, calibrated: bool, running: bool, open_loop: bool) -> None:
        self._calibrated = calibrated
        self._open_loop = open_loop
        self._relevant = RELEVANT_FAULTS[self._calibration.functions]
        self._corrupt = 0 if calibrated else FAULT_CALIBRATION_CORRUPT
        self._debouncer.start(self.memory.stored() & HELD_FAULTS | self._corrupt)
        self._switch.start()
        self._ignition = running
        self._ignition_low_ms = self._lamp_check_ms = self._unchecked_ms = 0
        self._rolling_ms = self._initialising_ms = self._brakes.lasted_ms = 0
        if running:
            self._signals[PINS] = PIN_IGNITION
            self._permit(self._debouncer.faults)

    def clear_faults(self) -> None:
        self.memory.clear()
        self._debouncer.faults &= ~HELD_FAULTS

    def update(self, symptoms: int, elapsed_ms: int) -> None:
        signals = self._signals
        symptoms |= self.follow_vehicle(elapsed_ms)
        if self._ignition:
            self._switch.update(signals[PINS] & PIN_BUTTON != 0, elapsed_ms)
            self._debouncer.update(self._self_check(symptoms, elapsed_ms), elapsed_ms)
            self._permit(self._debouncer.faults)
        else:
            # The other nodes are asleep, so faults neither begin nor end.
            self._bus_off()
            signals[BAS_ENABLED] = signals[AEBS_ENABLED] = 0
            signals[FAULTS] = signals[AEBS_OFF] = signals[LAMPS] = 0

    def follow_vehicle(self, elapsed_ms: int) -> int:
        """Keeps track of the ignition and of standstill. Returns the symptoms of the bus."""
        signals = self._signals
        if self._lamp_check_ms > 0:
            self._lamp_check_ms -= elapsed_ms
        if signals[PINS] & PIN_IGNITION:
            self._ignition_low_ms = 0
            if not self._ignition:
                self._begin_cycle()
        elif self._ignition:
            self._ignition_low_ms += elapsed_ms
            self._ignition = self._ignition_low_ms < _IGNITION_DEBOUNCE_MS
        symptoms = self._bus.symptoms(elapsed_ms)
        if signals[MOTION_VALID] and signals[SPEED_MMPS]:
            self._rolling_ms = STANDSTILL_MS
        elif self._rolling_ms > 0:
            self._rolling_ms -= elapsed_ms
        return symptoms

    def save_if_standing(self) -> None:
        """A write to flash stalls the loop, so it waits until the vehicle stands unaided.

        An unknown speed counts as standstill only with the ignition off.
        """
        signals = self._signals
        standing = self._rolling_ms <= 0 and (signals[MOTION_VALID] or not self._ignition)
        acting = signals[PHASE] or signals[BRAKE_DEMAND_MMPS2] or signals[BOOST_PRESSURE_KPA]
        if standing and not acting:
            self.memory.save()

    def _begin_cycle(self) -> None:
        self._ignition = True
        self._lamp_check_ms = LAMP_CHECK_MS
        self._initialising_ms = INITIALISING_MS
        self._switch.start()
        self._bus.wake()
        self.memory.begin_cycle()

    def _self_check(self, symptoms: int, elapsed_ms: int) -> int:
        signals = self._signals
        self._unchecked_ms += elapsed_ms
        if self._unchecked_ms >= CALIBRATION_CHECK_MS:
            self._unchecked_ms = 0
            intact = self._calibrated and self._calibration.intact()
            self._corrupt = 0 if intact else FAULT_CALIBRATION_CORRUPT
        symptoms |= self._corrupt
        if self._bus_off():
            symptoms |= FAULT_BUS_OFF
        if self._switch.stuck:
            symptoms |= FAULT_BUTTON_STUCK
        if signals[MOTION_VALID] and abs(signals[SPEED_MMPS]) > MAX_SPEED_MMPS:
            symptoms |= FAULT_INPUT_OUT_OF_RANGE
        if (signals[BRAKE_DEMAND_MMPS2] or self._brakes.lasted_ms) and self._brakes.idle(
            elapsed_ms
        ):
            # A lost sensor is no proof that the brakes have failed.
            unsure = (symptoms | self._debouncer.faults) & PRESSURE_FAULTS
            if not (unsure or self._open_loop or signals[OBSERVING]):
                symptoms |= FAULT_BRAKES_UNRESPONSIVE
        if self._initialising_ms > 0:
            symptoms &= ~self._excused(symptoms, elapsed_ms)
        return symptoms

    def _excused(self, symptoms: int, elapsed_ms: int) -> int:
        """After ignition a radar may need some driving to get ready, but only once."""
        signals = self._signals
        if not symptoms & FAULT_NOT_INITIALISED and signals[SENSOR_VALID]:
            self._initialising_ms = 0
        elif signals[MOTION_VALID] and signals[SPEED_MMPS] > INITIALISING_ABOVE_MMPS:
            self._initialising_ms -= elapsed_ms
        return FAULT_NOT_INITIALISED & ~self._debouncer.faults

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
            signals[LAMPS] = _ALL_LAMPS
        elif faults:
            signals[LAMPS] = OUT_FAILURE_LAMP | OUT_OFF_LAMP * off
            self.memory.note(faults)
        else:
            signals[LAMPS] = OUT_OFF_LAMP * off
