"""Decides which functions may act, and what the lamps show (R131 5.2.1.2, 5.4, 5.5.4 to 5.5.7)."""

import micropython
from board import Board
from buffers import fill, words
from bus import Bus
from calibration import Calibration
from memory import FaultMemory
from micropython import const
from monitors import brakes_idle, debounce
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
    FAULT_COUNT,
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

# Its state is words, since an attribute costs as much as fifty of them.
_IGNITION = const(0)  # debounced
_IGNITION_LOW_MS = const(1)
_LAMP_CHECK_MS = const(2)  # left of it
_INITIALISING_MS = const(3)  # left for the radar to get ready in
_ROLLING_MS = const(4)  # left until the vehicle counts as standing
_UNCHECKED_MS = const(5)  # since the calibration was checked
_SLOW_SYMPTOMS = const(6)  # as the calibration's check and the off switch last left them
_SWITCHING = const(7)  # the off switch has a press or a time to follow
_OFF = const(8)
_DEMANDING = const(9)
_FAULTS = const(10)  # all of them, relevant or not
_RELEVANT = const(11)
_UNSETTLED = const(12)  # a fault's timer runs
_NOTED = const(13)  # the faults that the memory was last told of
_OPEN_LOOP = const(14)
_HALTED = const(15)
_STATE_WORDS = const(16)


class Supervisor:
    def __init__(self, signals: ptr32, calibration: Calibration, bus: Bus) -> None:
        self._signals = signals
        self._calibration = calibration
        self._bus = bus
        self._state = words(_STATE_WORDS)
        self._timers = words(FAULT_COUNT + 1)
        self._demand = words(2)
        self._switch = OffSwitch(calibration, signals)
        self.memory = FaultMemory()

    def connect(self, board: Board) -> None:
        self.memory.board = board
        self._parts = (self._state, self._signals, self._bus.symptoms, board.bus_off)

    def start(self, calibrated: bool, running: bool, open_loop: bool) -> None:
        state = self._state
        fill(state, 0, _STATE_WORDS, 0)
        fill(self._timers, 0, FAULT_COUNT + 1, 0)
        fill(self._demand, 0, 2, 0)
        self._switch.start()
        self._calibrated = calibrated
        state[_OPEN_LOOP] = open_loop
        state[_RELEVANT] = RELEVANT_FAULTS[self._calibration.functions]
        state[_SLOW_SYMPTOMS] = 0 if calibrated else FAULT_CALIBRATION_CORRUPT
        state[_FAULTS] = self.memory.stored() & HELD_FAULTS | state[_SLOW_SYMPTOMS]
        if running:
            state[_IGNITION] = 1
            self._signals[PINS] = PIN_IGNITION
            _permit(state, self._signals)

    def clear_faults(self) -> None:
        self.memory.clear()
        self._state[_FAULTS] &= ~HELD_FAULTS
        self._state[_NOTED] = 0

    def halt(self) -> None:
        """Until the next start, `update` only saves the fault memory when it may."""
        self._state[_HALTED] = 1

    @micropython.viper
    def update(self, symptoms: int, elapsed_ms: int) -> None:
        words_of_state, array, bus_symptoms, bus_off = self._parts
        state = ptr32(words_of_state)
        signals = ptr32(array)

        if state[_LAMP_CHECK_MS] > 0:
            state[_LAMP_CHECK_MS] = state[_LAMP_CHECK_MS] - elapsed_ms
        if signals[PINS] & PIN_IGNITION:
            state[_IGNITION_LOW_MS] = 0
            if state[_IGNITION] == 0:
                self._begin_cycle()
        elif state[_IGNITION]:
            state[_IGNITION_LOW_MS] = state[_IGNITION_LOW_MS] + elapsed_ms
            state[_IGNITION] = state[_IGNITION_LOW_MS] < _IGNITION_DEBOUNCE_MS
        symptoms |= int(bus_symptoms(elapsed_ms))

        # A write to flash stalls the loop, so it waits until the vehicle stands, unaided. An
        # unknown speed counts as standstill only with the ignition off.
        speed_mmps = signals[SPEED_MMPS] if signals[MOTION_VALID] else 0
        if speed_mmps:
            state[_ROLLING_MS] = STANDSTILL_MS
        elif state[_ROLLING_MS] > 0:
            state[_ROLLING_MS] = state[_ROLLING_MS] - elapsed_ms
        elif signals[MOTION_VALID] or state[_IGNITION] == 0:
            acting = signals[PHASE] | signals[BRAKE_DEMAND_MMPS2] | signals[BOOST_PRESSURE_KPA]
            if acting == 0:
                self.memory.save()
        if state[_HALTED]:
            return
        if bus_off():
            symptoms |= FAULT_BUS_OFF
        if state[_IGNITION] == 0:
            # The other nodes are asleep, so faults neither begin nor end.
            signals[BAS_ENABLED] = signals[AEBS_ENABLED] = 0
            signals[FAULTS] = signals[AEBS_OFF] = signals[LAMPS] = 0
            return

        if signals[PINS] & PIN_BUTTON or state[_SWITCHING]:
            self._follow_switch(elapsed_ms)
        state[_UNCHECKED_MS] = state[_UNCHECKED_MS] + elapsed_ms
        if state[_UNCHECKED_MS] >= CALIBRATION_CHECK_MS:
            state[_UNCHECKED_MS] = 0
            state[_SLOW_SYMPTOMS] = state[_SLOW_SYMPTOMS] & ~FAULT_CALIBRATION_CORRUPT
            if not (self._calibrated and self._calibration.intact()):
                state[_SLOW_SYMPTOMS] = state[_SLOW_SYMPTOMS] | FAULT_CALIBRATION_CORRUPT
        symptoms |= state[_SLOW_SYMPTOMS]
        if speed_mmps > MAX_SPEED_MMPS or speed_mmps < -MAX_SPEED_MMPS:
            symptoms |= FAULT_INPUT_OUT_OF_RANGE

        faults = state[_FAULTS]
        if signals[BRAKE_DEMAND_MMPS2] | state[_DEMANDING]:
            state[_DEMANDING] = signals[BRAKE_DEMAND_MMPS2]
            # A lost sensor is no proof that the brakes have failed.
            unsure = (symptoms | faults) & PRESSURE_FAULTS | state[_OPEN_LOOP] | signals[OBSERVING]
            if brakes_idle(self._demand, array, elapsed_ms) and unsure == 0:
                symptoms |= FAULT_BRAKES_UNRESPONSIVE

        if state[_INITIALISING_MS] > 0:
            # After ignition a radar may need some driving to get ready, but only once.
            if signals[SENSOR_VALID] and symptoms & FAULT_NOT_INITIALISED == 0:
                state[_INITIALISING_MS] = 0
            elif speed_mmps > INITIALISING_ABOVE_MMPS:
                state[_INITIALISING_MS] = state[_INITIALISING_MS] - elapsed_ms
            symptoms &= faults | ~FAULT_NOT_INITIALISED

        unsettled = (symptoms | faults & HELD_FAULTS) ^ faults
        if unsettled | state[_UNSETTLED]:
            timers = self._timers
            state[_FAULTS] = int(debounce(timers, faults, unsettled, elapsed_ms))
            state[_UNSETTLED] = ptr32(timers)[FAULT_COUNT]
        _permit(words_of_state, array)
        # A node that is slow to wake leaves no entry in the fault memory.
        if signals[FAULTS] != state[_NOTED] and state[_LAMP_CHECK_MS] <= 0:
            state[_NOTED] = signals[FAULTS]
            self.memory.note(signals[FAULTS])

    def _begin_cycle(self) -> None:
        state = self._state
        state[_IGNITION] = 1
        state[_LAMP_CHECK_MS] = LAMP_CHECK_MS
        state[_INITIALISING_MS] = INITIALISING_MS
        state[_NOTED] = 0
        state[_SWITCHING] = 1  # so that the switch's new state is taken over
        self._switch.start()
        self._bus.wake()
        self.memory.begin_cycle()

    def _follow_switch(self, elapsed_ms: int) -> None:
        state = self._state
        switch = self._switch
        state[_SWITCHING] = switch.update(self._signals[PINS] & PIN_BUTTON != 0, elapsed_ms)
        state[_OFF] = switch.off and self._calibration.functions & FUNCTION_AEBS != 0
        stuck = FAULT_BUTTON_STUCK if switch.stuck else 0
        state[_SLOW_SYMPTOMS] = state[_SLOW_SYMPTOMS] & ~FAULT_BUTTON_STUCK | stuck


@micropython.viper
def _permit(state: ptr32, signals: ptr32) -> None:
    faults = state[_FAULTS]
    signals[PEDAL_VALID] = faults & PEDAL_FAULTS == 0
    signals[BAS_ENABLED] = faults & BAS_FAULTS == 0
    signals[AEBS_ENABLED] = faults & AEBS_FAULTS | state[_OFF] == 0
    signals[AEBS_OFF] = state[_OFF]
    signals[FAULTS] = faults & state[_RELEVANT]
    lamps = OUT_FAILURE_LAMP if signals[FAULTS] else 0
    if state[_OFF]:
        lamps |= OUT_OFF_LAMP
    signals[LAMPS] = _ALL_LAMPS if state[_LAMP_CHECK_MS] > 0 else lamps
