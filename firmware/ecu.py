"""One tick of the ECU: read, supervise, step the core, write.

All parts share one array of signals. It starts with the core's input and output structs.
"""

from analog import Analog
from board import Board
from buffers import fill, words
from bus import Bus
from calibration import Calibration
from core import Core
from micropython import const
from outputs import Outputs
from supervisor import Supervisor
from tables import (
    AEBS_ENABLED,
    BAS_ENABLED,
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
    PIN_IGNITION,
    PINS,
    SAVING_WAITING,
    SIGNAL_WORDS,
    SUPERVISION_MS,
)

# One stall, however long, must not run out the monitors' timers.
_LONGEST_STEP_MS = const(30)
# A tick that has read a long radar report leaves the supervision to the next.
_BUSY_FRAMES = const(6)


class Ecu:
    def __init__(self, board: Board, calibration: bytes) -> None:
        self.signals = signals = words(SIGNAL_WORDS)
        self.calibration = Calibration(calibration)
        self._analog = Analog(board, signals)
        self._bus = Bus(board, signals)
        self._core = Core(signals, self.calibration.block)
        self._outputs = Outputs(board, signals)
        self.supervisor = Supervisor(board, signals, self.calibration, self._bus)
        # MicroPython finds a bound method here sooner than one that it must seek in a class.
        self._read_analog = self._analog.read
        self._read_bus = self._bus.read
        self._read_pins = board.read_pins
        self._step_core = self._core.step
        self._write = self._outputs.write
        self._feed_watchdog = board.feed_watchdog
        self.start(False, False)

    def start(self, running: bool, open_loop: bool) -> None:
        """Starts as at power-up. Only a bench sets either flag.

        `running` says that the ignition has long been on, and `open_loop` that the vehicle is a
        recording, whose brakes cannot answer a demand.
        """
        fill(self.signals, 0, SIGNAL_WORDS, 0)
        self.calibration.load()
        calibrated = self._core.start() and self.calibration.intact()
        self._analog.start()
        self._bus.start()
        self._outputs.start()
        self.supervisor.start(calibrated, running, open_loop)
        self._open_loop = open_loop
        self._tick_ms = self.calibration.tick_ms
        self.period_us = 1000 * self._tick_ms
        self._late_us = self.period_us * 3 // 2
        self._last_us = -1
        self._symptoms = 0
        self._unsupervised_ms = 0
        self.halted = False

    def tick(self, now_us: int) -> None:
        try:
            if self.halted:
                self._stay_halted()
            else:
                self._step(now_us)
        except Exception:
            self.halt()
        self._feed_watchdog()

    def halt(self) -> None:
        """Ends all braking and warning at once, since the core's ramps can no longer be trusted."""
        self.halted = True
        self.signals[FAULTS] |= FAULT_EXCEPTION
        self.make_safe()

    def shut_down(self) -> None:
        """The vehicle stands, and the host takes over."""
        self.make_safe()
        self.supervisor.memory.save()

    def make_safe(self) -> None:
        signals = self.signals
        fill(signals, OUTPUTS, OUTPUTS_END, 0)
        signals[BAS_ENABLED] = signals[AEBS_ENABLED] = signals[MOTION_VALID] = 0
        signals[LAMPS] = OUT_FAILURE_LAMP
        self._outputs.start()
        try:  # noqa: SIM105 - MicroPython has no contextlib
            self._write(0)
        except Exception:
            pass  # the pins go first; if CAN is what fails, the brakes see the demand time out

    def _step(self, now_us: int) -> None:
        signals = self.signals
        signals[NOW_US] = now_us
        elapsed_ms = self._tick_ms
        elapsed_us = (now_us - self._last_us) & CLOCK_MASK if self._last_us >= 0 else 0
        self._last_us = now_us
        if elapsed_us > self._late_us:
            signals[OVERRUNS] = (signals[OVERRUNS] + 1) & CLOCK_MASK
            elapsed_ms = min(elapsed_us // 1000, _LONGEST_STEP_MS)
            self._symptoms |= FAULT_OVERRUN

        self._symptoms |= self._read_analog(elapsed_ms)
        frames = self._read_bus()
        pins = self._read_pins()

        waited_ms = self._unsupervised_ms + elapsed_ms
        due_ms = SUPERVISION_MS if frames < _BUSY_FRAMES else SUPERVISION_MS + 1
        if waited_ms < due_ms and pins == signals[PINS]:
            self._unsupervised_ms = waited_ms
            self._step_core(now_us)
            self._write(0)
        else:
            signals[PINS] = pins
            self._supervised_step(now_us, waited_ms)

    def _supervised_step(self, now_us: int, elapsed_ms: int) -> None:
        """Every few ticks come the self-checks, the periodic messages and the fault memory too."""
        supervisor = self.supervisor
        supervisor.update(self._symptoms, elapsed_ms)
        self._symptoms = self._unsupervised_ms = 0
        self._step_core(now_us)
        self._write(elapsed_ms)
        if supervisor.memory.saving == SAVING_WAITING:
            supervisor.save_if_idle()

    def _stay_halted(self) -> None:
        """Keeps the lamp lit and the demand at zero, and tries afresh at the next ignition."""
        memory = self.supervisor.memory
        memory.note(FAULT_EXCEPTION)
        memory.save()
        self._write(self._tick_ms)
        pins = self._read_pins()
        if pins & ~self.signals[PINS] & PIN_IGNITION:
            self.start(False, self._open_loop)
        else:
            self.signals[PINS] = pins
