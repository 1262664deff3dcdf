"""What arrives by CAN: the vehicle's motion, the driver's controls and the radar's reports.

A sender's values are valid only while its counter keeps moving.
"""

import micropython
from board import Board
from buffers import fill, words
from frames import REPEATED, unpack
from micropython import const
from tables import (
    CONTROLS_VALID,
    CRC8,
    FAULT_CONTROLS_LOST,
    FAULT_MOTION_LOST,
    FAULT_NOT_INITIALISED,
    FAULT_RADAR_BLIND,
    FAULT_RADAR_CORRUPT,
    FAULT_RADAR_FAILED,
    FAULT_RADAR_FROZEN,
    FAULT_RADAR_SILENT,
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
    RADAR_INITIALISING,
    RADAR_OBJECTS,
    RADAR_PARTS,
    RADAR_PLACE,
    RADAR_TIMEOUT_MS,
    RECEIVED,
    RECEIVED_COUNT,
    SENSOR_FRAME,
    SENSOR_VALID,
    VEHICLE_TIMEOUT_MS,
)
from viper import ptr32

# A babbling node must not hold up the tick.
_FRAMES_PER_TICK = const(24)

# What is known of the senders.
_MOTION_AGE_MS = const(0)
_CONTROLS_AGE_MS = const(1)
_RADAR_AGE_MS = const(2)
_RADAR_SAYS = const(3)  # the faults that the radar reports of itself
_RADAR_TROUBLE = const(4)  # the fault that would explain why no report has come since the last


class Bus:
    def __init__(self, board: Board, signals: ptr32) -> None:
        self._signals = signals
        self._counters = counters = words(RECEIVED_COUNT)
        self._senders = words(5)
        # Looking a name up is dear, so `read` gets all that it needs at once.
        self._reading = (board.receive, RECEIVED.get, unpack, bytearray(8), signals, counters, CRC8)

    def start(self) -> None:
        fill(self._counters, 0, RECEIVED_COUNT, -1)
        fill(self._senders, 0, _RADAR_TROUBLE, 0)
        self._senders[_RADAR_TROUBLE] = FAULT_RADAR_SILENT

    def wake(self) -> None:
        """At ignition each sender gets its full time to speak. That makes no value valid."""
        fill(self._senders, _MOTION_AGE_MS, _RADAR_AGE_MS + 1, 0)

    @micropython.native
    def read(self) -> int:
        """Returns how many frames there were."""
        receive, layout_of, unpack, data, signals, counters, crc8 = self._reading
        for count in range(_FRAMES_PER_TICK):
            can_id = receive(data)
            if can_id < 0:
                return count
            layout = layout_of(can_id)
            if layout is not None:
                verdict = unpack(data, layout, signals, counters, can_id, crc8)
                if verdict or can_id <= RADAR_ID:
                    _note(self._senders, signals, counters, can_id, verdict, RADAR_PARTS)
        return _FRAMES_PER_TICK

    def symptoms(self, elapsed_ms: int) -> int:
        return _age(self._senders, self._signals, elapsed_ms)


@micropython.viper
def _note(
    senders: ptr32, signals: ptr32, counters: ptr32, can_id: int, verdict: int, parts: ptr32
) -> None:
    """Acts on a frame that was refused, or that ends a message."""
    if verdict:
        if can_id >= RADAR_ID:
            frozen = verdict == int(REPEATED)
            senders[_RADAR_TROUBLE] = FAULT_RADAR_FROZEN if frozen else FAULT_RADAR_CORRUPT
        return
    if can_id != RADAR_ID:
        senders[_MOTION_AGE_MS if can_id == MOTION_ID else _CONTROLS_AGE_MS] = 0
        signals[MOTION_VALID if can_id == MOTION_ID else CONTROLS_VALID] = 1
        return

    # The core gets a report only if all of its frames have come, with its counter.
    count = signals[RADAR_COUNT]
    missing = parts[count] if count <= MAX_OBJECTS else 1
    for place in range(RADAR_PLACE + 1, RECEIVED_COUNT):
        if counters[place] == counters[RADAR_PLACE]:
            missing &= ~(1 << place)
        counters[place] = -1
    if missing:
        senders[_RADAR_TROUBLE] = FAULT_RADAR_CORRUPT
        return
    says = FAULT_RADAR_BLIND * signals[RADAR_BLIND] | FAULT_RADAR_FAILED * signals[RADAR_FAILED]
    says |= FAULT_NOT_INITIALISED * signals[RADAR_INITIALISING]
    senders[_RADAR_AGE_MS] = 0
    senders[_RADAR_SAYS] = says
    senders[_RADAR_TROUBLE] = FAULT_RADAR_SILENT
    for index in range(count * OBJECT_WORDS):
        signals[OBJECTS + index] = signals[RADAR_OBJECTS + index]
    signals[OBJECT_COUNT] = count
    signals[SENSOR_VALID] = 0 if says else 1
    signals[SENSOR_FRAME] = (signals[SENSOR_FRAME] + 1) & 0x3FFFFFFF


@micropython.viper
def _age(senders: ptr32, signals: ptr32, elapsed_ms: int) -> int:
    found = senders[_RADAR_SAYS]
    if senders[_RADAR_AGE_MS] > RADAR_TIMEOUT_MS:
        found = senders[_RADAR_TROUBLE]
        signals[SENSOR_VALID] = 0
    if senders[_MOTION_AGE_MS] > VEHICLE_TIMEOUT_MS:
        found |= FAULT_MOTION_LOST
        signals[MOTION_VALID] = 0
    if senders[_CONTROLS_AGE_MS] > VEHICLE_TIMEOUT_MS:
        found |= FAULT_CONTROLS_LOST
        signals[CONTROLS_VALID] = 0
    for sender in range(_RADAR_AGE_MS + 1):
        if senders[sender] <= RADAR_TIMEOUT_MS:
            senders[sender] = senders[sender] + elapsed_ms
    return found
