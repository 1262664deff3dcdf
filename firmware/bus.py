"""What arrives by CAN: the vehicle's motion, the driver's controls and the radar's reports."""

import micropython
from board import Board
from frames import counter_of, unpack
from micropython import const
from tables import (
    CONTROLS_ID,
    CONTROLS_VALID,
    FAULT_CONTROLS_LOST,
    FAULT_MOTION_LOST,
    FAULT_RADAR_BLIND,
    FAULT_RADAR_CORRUPT,
    FAULT_RADAR_FAILED,
    FAULT_RADAR_FROZEN,
    FAULT_RADAR_SILENT,
    LAYOUTS,
    MAX_OBJECTS,
    MOTION_ID,
    MOTION_VALID,
    OBJECT_COUNT,
    OBJECT_WORDS,
    OBJECTS,
    RADAR_BLIND,
    RADAR_COUNT,
    RADAR_FAILED,
    RADAR_ID,
    RADAR_OBJECTS,
    RADAR_PARTS,
    RADAR_TIMEOUT_MS,
    SENSOR_FRAME,
    SENSOR_VALID,
    VEHICLE_TIMEOUT_MS,
)
from viper import ptr32

# A babbling node must not hold up the tick.
_FRAMES_PER_TICK = const(24)


class Sender:
    """One source of messages, whose values count only while its counter keeps moving."""

    def __init__(self, signals: ptr32, valid: int, timeout_ms: int) -> None:
        self._signals = signals
        self._valid = valid
        self._timeout_ms = timeout_ms
        self.start()

    def start(self) -> None:
        self.counter = -1
        self.age_ms = 0
        self._signals[self._valid] = 0

    def accept(self, counter: int) -> None:
        self.counter = counter
        self.age_ms = 0
        self._signals[self._valid] = 1

    def overdue(self, elapsed_ms: int) -> bool:
        if self.age_ms <= self._timeout_ms:
            self.age_ms += elapsed_ms
            return False
        self._signals[self._valid] = 0
        return True


class Bus:
    def __init__(self, board: Board, signals: ptr32) -> None:
        self._board = board
        self._signals = signals
        self._data = bytearray(8)
        self._motion = Sender(signals, MOTION_VALID, VEHICLE_TIMEOUT_MS)
        self._controls = Sender(signals, CONTROLS_VALID, VEHICLE_TIMEOUT_MS)
        self._radar = Sender(signals, SENSOR_VALID, RADAR_TIMEOUT_MS)
        self.start()

    def start(self) -> None:
        self._motion.start()
        self._controls.start()
        self._radar.start()
        self._parts = 0  # a bit for each frame of the coming report that has arrived
        self._parts_counter = -1
        self._radar_says = 0  # the faults that the radar reports of itself
        self._radar_trouble = FAULT_RADAR_SILENT  # why there has been no report since the last

    def forgive(self) -> None:
        """At ignition each sender gets its full time again. Its values stay invalid meanwhile."""
        self._motion.age_ms = self._controls.age_ms = self._radar.age_ms = 0

    @micropython.native
    def read(self) -> None:
        board = self._board
        data = self._data
        for _ in range(_FRAMES_PER_TICK):
            can_id = board.receive(data)
            if can_id < 0:
                return
            if can_id not in LAYOUTS:
                continue
            counter = counter_of(can_id, data)
            if can_id >= RADAR_ID:
                self._read_radar(can_id, counter)
            elif can_id == MOTION_ID or can_id == CONTROLS_ID:  # noqa: SIM109 - quicker than `in`
                sender = self._motion if can_id == MOTION_ID else self._controls
                if counter >= 0 and counter != sender.counter:
                    unpack(data, LAYOUTS[can_id], self._signals)
                    sender.accept(counter)

    def symptoms(self, elapsed_ms: int) -> int:
        found = self._radar_trouble if self._radar.overdue(elapsed_ms) else self._radar_says
        if self._motion.overdue(elapsed_ms):
            found |= FAULT_MOTION_LOST
        if self._controls.overdue(elapsed_ms):
            found |= FAULT_CONTROLS_LOST
        return found

    @micropython.native
    def _read_radar(self, can_id: int, counter: int) -> None:
        if counter < 0:
            self._radar_trouble = FAULT_RADAR_CORRUPT
        elif counter == self._radar.counter:
            self._radar_trouble = FAULT_RADAR_FROZEN
        else:
            if counter != self._parts_counter:
                self._parts_counter = counter
                self._parts = 0
            self._parts |= 1 << (can_id - RADAR_ID)
            unpack(self._data, LAYOUTS[can_id], self._signals)
            if can_id == RADAR_ID:
                self._end_report(counter)

    def _end_report(self, counter: int) -> None:
        """Hands the core a report, but only a whole one."""
        signals = self._signals
        count = signals[RADAR_COUNT]
        self._parts_counter = -1
        if count > MAX_OBJECTS or RADAR_PARTS[count] & ~self._parts:
            self._radar_trouble = FAULT_RADAR_CORRUPT
            return
        self._radar.accept(counter)
        self._radar_trouble = FAULT_RADAR_SILENT
        self._radar_says = (
            FAULT_RADAR_BLIND * signals[RADAR_BLIND] | FAULT_RADAR_FAILED * signals[RADAR_FAILED]
        )
        if self._radar_says:
            signals[SENSOR_VALID] = 0
        _publish(signals, count)


@micropython.viper
def _publish(signals: ptr32, count: int) -> None:
    for index in range(count * OBJECT_WORDS):
        signals[OBJECTS + index] = signals[RADAR_OBJECTS + index]
    signals[OBJECT_COUNT] = count
    signals[SENSOR_FRAME] = (signals[SENSOR_FRAME] + 1) & 0x3FFFFFFF
