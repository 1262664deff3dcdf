"""One tick of the ECU: read, supervise, step the core, write.

All parts share one array of signals. It starts with the core's input and output structs.
"""

import analog
import micropython
import ranges
from board import Board
from buffers import fill, words
from bus import Bus
from calibration import Calibration
from core import Core
from micropython import const
from native import call
from outputs import Outputs
from supervisor import Supervisor
from tables import (
    AEBS_ENABLED,
    BAS_ENABLED,
    BOOST_PRESSURE_KPA,
    BRAKE_DEMAND_MMPS2,
    CALL_RECEIVE,
    CALL_STEP,
    CLOCK_MASK,
    FAULT_EXCEPTION,
    FAULT_OVERRUN,
    FAULTS,
    LAMPS,
    MOTION_VALID,
    NOW_US,
    OUT_FAILURE_LAMP,
    OUTPUTS,
    OUTPUTS_END,
    OVERRUNS,
    OWN_TABLE,
    PIN_IGNITION,
    PINS,
    SIGNAL_WORDS,
    SUPERVISION_MS,
)
from viper import ptr32

# One stall, however long, must not run out the monitors' timers.
_LONGEST_STEP_MS = const(30)
# A tick that has read a long radar report leaves the supervision to the next.
_BUSY_FRAMES = const(6)

# What one tick leaves for the next, in words, since an attribute costs as much as fifty of them.
_TICK_MS = const(0)
_LAST_US = const(1)  # -1 before the first tick
_SYMPTOMS = const(2)  # since the last supervision
_BEYOND = const(3)  # the faults of the values that are out of range
_UNSUPERVISED_MS = const(4)
_HALTED = const(5)
_STATE_WORDS = const(6)


class Ecu:
    def __init__(self, board: Board, calibration: bytes, table: bytes = b"") -> None:
        self.signals = signals = words(SIGNAL_WORDS)
        self._state = words(_STATE_WORDS)
        self.calibration = Calibration(calibration)
        self._ranges = ranges.new_rows()
        self.bus = Bus(signals)
        self._core = Core(signals, self.calibration.block)
        self._outputs = Outputs(signals)
        self._write = self._outputs.write
        self.supervisor = Supervisor(signals, self.calibration, self.bus)
        self.connect(board, table)
        self.start(False, False)

    def connect(self, board: Board, table: bytes | bytearray) -> None:
        """Moves the ECU onto a board, before a `start`. With no table it speaks brakeguard.dbc.

        This allocates a little. A heap as small as a Nucleo's has no room for a second ECU.
        """
        self.table = table or OWN_TABLE
        self.bus.connect(board, self.table)
        self._outputs.connect(board, self.table)
        self.supervisor.connect(board)
        self._sensors = analog.new_state(board.scales)
        self._read_pins = board.read_pins
        self._feed_watchdog = board.feed_watchdog
        # Looking a name up is dear, so a tick gets all that it needs at once.
        self._parts = (
            (self._state, self.signals, self._sensors, self._ranges),
            (board.read_analog, board.read_pins, analog.convert, ranges.screen),
            (call, self.supervisor.update, self._write, board.feed_watchdog),
            self.bus.addresses,
            self._core.addresses,
        )

    def start(self, running: bool, open_loop: bool) -> None:
        """Starts as at power-up. Only a bench sets either flag.

        `running` says that the ignition has long been on, and `open_loop` that the vehicle is a
        recording, whose brakes cannot answer a demand.
        """
        self.supervisor.memory.load()
        self._restart(running, open_loop)

    def _restart(self, running: bool, open_loop: bool) -> None:
        """All but the fault memory, which may not be saved yet."""
        fill(self.signals, 0, SIGNAL_WORDS, 0)
        self.calibration.load()
        calibrated = self._core.start() and self.calibration.intact()
        analog.forget(self._sensors)
        ranges.forget(self._ranges)
        self.bus.start()
        self._outputs.start()
        self.supervisor.start(calibrated, running, open_loop)
        self._open_loop = open_loop
        fill(self._state, 0, _STATE_WORDS, 0)
        self._state[_TICK_MS] = self.calibration.tick_ms
        self._state[_LAST_US] = -1
        self.period_us = 1000 * self.calibration.tick_ms

    @micropython.native
    def tick(self, now_us: int) -> None:
        try:
            self._step(now_us)
        except Exception:
            self._halt()
            self._feed_watchdog()

    def shut_down(self) -> None:
        """The vehicle stands, and the host takes over."""
        self.make_safe()
        self.supervisor.memory.save()

    def make_safe(self) -> None:
        """Ends all braking and warning at once."""
        self.signals[MOTION_VALID] = 0
        self._fail(0, 0)

    @micropython.viper
    def _step(self, now_us: int) -> None:
        arrays, reading, acting, bus_addresses, core_addresses = self._parts
        words_of_state, array, sensors, rows = arrays
        read_analog, read_pins, convert, screen = reading
        native, supervise, write, feed_watchdog = acting
        table_at, signals_at, receiver_at, ring_at = bus_addresses
        core_at, inputs_at, outputs_at = core_addresses
        state = ptr32(words_of_state)
        signals = ptr32(array)

        signals[NOW_US] = now_us
        elapsed_ms = state[_TICK_MS]
        symptoms = state[_SYMPTOMS]
        elapsed_us = (now_us - state[_LAST_US]) & CLOCK_MASK
        if elapsed_us > 1500 * elapsed_ms and state[_LAST_US] >= 0:
            signals[OVERRUNS] = (signals[OVERRUNS] + 1) & CLOCK_MASK
            elapsed_ms = elapsed_us // 1000
            if elapsed_ms > _LONGEST_STEP_MS:
                elapsed_ms = _LONGEST_STEP_MS
            symptoms |= FAULT_OVERRUN
        state[_LAST_US] = now_us
        if state[_HALTED]:
            self._stay_halted(elapsed_ms)
            feed_watchdog()
            return

        read_analog(sensors)
        frames = int(native(CALL_RECEIVE, table_at, signals_at, receiver_at, ring_at))
        if frames | state[_BEYOND]:
            state[_BEYOND] = int(screen(rows, array))
        beyond = state[_BEYOND]
        symptoms |= int(convert(sensors, array, elapsed_ms)) | beyond
        pins = int(read_pins())

        # Every few ticks come the self-checks, the periodic messages and the fault memory too.
        waited_ms = state[_UNSUPERVISED_MS] + elapsed_ms
        due_ms = SUPERVISION_MS if frames < _BUSY_FRAMES else SUPERVISION_MS + 1
        if waited_ms < due_ms and pins == signals[PINS]:
            state[_UNSUPERVISED_MS] = waited_ms
            state[_SYMPTOMS] = symptoms
            waited_ms = 0
        else:
            signals[PINS] = pins
            supervise(symptoms, waited_ms)
            state[_SYMPTOMS] = state[_UNSUPERVISED_MS] = 0

        if beyond:
            ranges.swap(rows, array, beyond)
        native(CALL_STEP, core_at, now_us, inputs_at, outputs_at)
        if beyond:
            ranges.swap(rows, array, beyond)
        write(waited_ms)
        feed_watchdog()

    def _halt(self) -> None:
        """The core is not stepped again. The warnings end, and `_stay_halted` does the ramps."""
        self._state[_HALTED] = 1
        self.supervisor.halt()
        signals = self.signals
        signals[FAULTS] |= FAULT_EXCEPTION
        self._fail(signals[BRAKE_DEMAND_MMPS2], signals[BOOST_PRESSURE_KPA])

    def _fail(self, demand_mmps2: int, boost_kpa: int) -> None:
        signals = self.signals
        fill(signals, OUTPUTS, OUTPUTS_END, 0)
        signals[BRAKE_DEMAND_MMPS2] = demand_mmps2
        signals[BOOST_PRESSURE_KPA] = boost_kpa
        signals[BAS_ENABLED] = signals[AEBS_ENABLED] = 0
        signals[LAMPS] = OUT_FAILURE_LAMP
        self._outputs.start()
        try:  # noqa: SIM105 - MicroPython has no contextlib
            self._write(0)
        except Exception:
            pass  # the pins go first; if CAN is what fails, the brakes see the demand time out

    def _stay_halted(self, elapsed_ms: int) -> None:
        """Keeps the lamp lit, and tries afresh at the next ignition. The ramps cannot fail."""
        signals = self.signals
        demand_mmps2 = (
            signals[BRAKE_DEMAND_MMPS2] - self.calibration.release_mmps2_per_ms * elapsed_ms
        )
        boost_kpa = signals[BOOST_PRESSURE_KPA] - self.calibration.fall_kpa_per_ms * elapsed_ms
        signals[BRAKE_DEMAND_MMPS2] = max(demand_mmps2, 0)
        signals[BOOST_PRESSURE_KPA] = max(boost_kpa, 0)
        self.supervisor.memory.note(FAULT_EXCEPTION)
        self._write(elapsed_ms)
        pins = self._read_pins()
        if pins & ~signals[PINS] & PIN_IGNITION:
            self._restart(False, self._open_loop)
            return
        signals[PINS] = pins
        try:
            self.bus.read()
        except Exception:
            signals[MOTION_VALID] = 0
        self.supervisor.update(0, elapsed_ms)
