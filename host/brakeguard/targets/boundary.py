"""The hardware boundary: samples become ADC counts, pin levels and CAN frames, faults and all."""

import struct
from collections.abc import Iterator
from functools import cache
from operator import itemgetter

import numpy as np

from brakeguard.core.binding import Records, ffi
from brakeguard.core.fields import UNKNOWN
from brakeguard.spec import messages, wiring, words
from brakeguard.spec.faults import faults_named
from brakeguard.spec.messages import Message
from brakeguard.spec.protocol import Tag, Trouble
from brakeguard.spec.wiring import ADC_FULL, ADC_STEP, ADC_ZERO, Pin

# A CAN id or a Tag, and its data.
Signal = tuple[int, bytes]
Row = list[int]

# Live sensors are noisy. The noise here stays below a step, so that no value changes.
_NOISE_COUNTS = 3
_NOISE_MS = 100
STALL_MS = 15
_DISAGREEMENT = 3 * wiring.TRAVEL_TOLERANCE
# What the bench sends for each of these faults.
_IMPOSSIBLE = {
    "input_out_of_range": ("speed_mmps", 200_000),
    "accelerator_out_of_range": ("accelerator_pct", 101),
    "steering_out_of_range": ("steering_deg", 32_767),
    "yaw_rate_out_of_range": ("yaw_rate_mdps", 300_000),
    "decel_out_of_range": ("decel_mmps2", -80_000),
}
_DENIED = ("brake_pressure_kpa", "decel_mmps2", "abs_active")  # by brakes_unresponsive

_CHANNELS = {"force": (0,), "travel": (1, 2), "pressure": (3,)}
_TROUBLE = {
    "bus_off": int(Trouble.BUS_OFF),
    "calibration_corrupt": int(Trouble.CALIBRATION),
    "exception": int(Trouble.EXCEPTION),
}
_COUNTS = struct.Struct("<4H")


@cache
def column_of(name: str) -> int:
    """Where a value is in a sample, counted in words."""
    if name in words.INPUTS:
        return int(ffi.offsetof("ecu_sample_t", "input")) // 4 + words.INDEX[name]
    return int(ffi.offsetof("ecu_sample_t", name)) // 4


def _getter(message: Message) -> "itemgetter[tuple[int, ...]]":
    return itemgetter(*(column_of(field.word.replace("radar", "obj")) for field in message.fields))


_ANALOG = itemgetter(*map(column_of, ("pedal_force_n", "pedal_travel_um", "brake_pressure_kpa")))
_PINS = itemgetter(column_of("ignition"), column_of("aebs_button"))
_SENSOR_FRAME = column_of("sensor_frame")
_OBJECT_COUNT = column_of("object_count")
_GRIP = column_of("road_grip_pct")
_VALUES = {
    message.id: _getter(message)
    for message in (messages.MOTION, messages.CONTROLS, *messages.OBJECTS, *messages.DETAILS)
}


class Boundary:
    """The sensors and the other CAN nodes during one run."""

    def __init__(self, tick_ms: int) -> None:
        self.tick = 0
        self._tick_ms = tick_ms
        self._motion = _Node(messages.MOTION, tick_ms)
        self._controls = _Node(messages.CONTROLS, tick_ms)
        self._road = _Node(messages.ROAD, tick_ms)
        self._knows_grip = False
        self._radar = _Radar()
        self._counts = b""
        self._levels = b""
        self._fault = ""
        self._faults: frozenset[str] = frozenset()
        self._fault_tick = 0

    def signals(self, samples: Records, end_tick: int, fault: str) -> Iterator[list[Signal]]:
        """What changes at the ECU's connector, for each tick up to `end_tick`."""
        if fault != self._fault:
            self._faults = frozenset(each.name for each in faults_named(fault))
            self._fault = fault
            self._fault_tick = self.tick
        starts = samples["tick"].tolist()
        table = np.ascontiguousarray(samples).view(np.int32).reshape(len(samples), -1)
        current = 0
        row = table[0].tolist()
        while self.tick < end_tick:
            while current + 1 < len(starts) and starts[current + 1] <= self.tick:
                current += 1
                row = table[current].tolist()
            if fault:
                self._falsify(row)
            signals = self._wires(row)
            if "bus_off" not in self._faults:
                signals += self._vehicle_frames(row)
                signals += self._radar_frames(row)
            self.tick += 1
            yield signals

    def _falsify(self, row: Row) -> None:
        if "brakes_unresponsive" in self._faults:
            for word in _DENIED:
                row[column_of(word)] = 0
        for name in self._faults & _IMPOSSIBLE.keys():
            word, value = _IMPOSSIBLE[name]
            row[column_of(word)] = value

    def _wires(self, row: Row) -> list[Signal]:
        signals: list[Signal] = []
        counts = self._analog(row)
        if counts != self._counts:
            self._counts = counts
            signals.append((Tag.ANALOG, counts))
        ignition, button = _PINS(row)
        pressed = button or "button_stuck" in self._faults
        pins = (_IGNITION if ignition else 0) | (_BUTTON if pressed else 0)
        levels = bytes((pins, self._trouble() if self._fault else 0))
        if levels != self._levels:
            self._levels = levels
            signals.append((Tag.LEVELS, levels))
        return signals

    def _trouble(self) -> int:
        trouble = sum(_TROUBLE.get(name, 0) for name in self._faults)
        if "overrun" in self._faults:
            stalled_ticks = -(-STALL_MS // self._tick_ms)
            if (self.tick - self._fault_tick) % (stalled_ticks + 1) < stalled_ticks:
                trouble += Trouble.STALL
        return trouble

    def _analog(self, row: Row) -> bytes:
        force_n, travel_um, pressure_kpa = _ANALOG(row)
        noise = self.tick * self._tick_ms // _NOISE_MS % 2 * _NOISE_COUNTS
        travel = _count(travel_um // wiring.TRAVEL_STEP_UM) + noise
        counts = [
            _count(force_n) + noise,
            travel,
            ADC_FULL - travel,
            _count(pressure_kpa // wiring.PRESSURE_STEP_KPA) + noise,
        ]
        if self._fault:
            self._spoil(counts)
        return _COUNTS.pack(*counts)

    def _spoil(self, counts: list[int]) -> None:
        faults = self._faults
        if "travel_disagree" in faults:
            counts[1] += _DISAGREEMENT
        for sensor, channels in _CHANNELS.items():
            if f"{sensor}_stuck" in faults and self._counts:
                for channel in channels:
                    counts[channel] = _COUNTS.unpack(self._counts)[channel]
            if f"{sensor}_open" in faults:
                counts[channels[0]] = 0
            elif f"{sensor}_short" in faults:
                counts[channels[0]] = ADC_FULL

    def _vehicle_frames(self, row: Row) -> list[Signal]:
        frames = []
        if "motion_lost" not in self._faults:
            frames += self._motion.frames(_VALUES[messages.MOTION.id](row), self.tick)
        if "controls_lost" not in self._faults:
            frames += self._controls.frames(_VALUES[messages.CONTROLS.id](row), self.tick)
        # Only a vehicle that estimates the grip has this message.
        self._knows_grip = self._knows_grip or row[_GRIP] != 0
        if self._knows_grip:
            frames += self._road.frames((row[_GRIP],), self.tick)
        return frames

    def _radar_frames(self, row: Row) -> list[Signal]:
        return self._radar.frames(row, self._faults)


_IGNITION, _BUTTON = int(Pin.IGNITION), int(Pin.BUTTON)
_LOWEST = wiring.ADC_OPEN + ADC_STEP
_HIGHEST = wiring.ADC_SHORT - _DISAGREEMENT - ADC_STEP


def _count(steps: int) -> int:
    """A healthy sensor saturates short of the counts that would show a fault."""
    count = ADC_ZERO + steps * ADC_STEP
    return count if _LOWEST <= count <= _HIGHEST else max(_LOWEST, min(count, _HIGHEST))


class _Node:
    """Sends its message when a value changes, and when its period has passed."""

    def __init__(self, message: Message, tick_ms: int) -> None:
        self._message = message
        self._period = message.period_ms // tick_ms
        self._values: tuple[int, ...] = ()
        self._due = 0
        self._counter = 0

    def frames(self, values: tuple[int, ...], tick: int) -> list[Signal]:
        if tick < self._due and values == self._values:
            return []
        self._values = values
        self._due = tick + self._period
        self._counter += 1
        return [(self._message.id, self._message.pack(values, self._counter))]


class _Radar:
    """Sends a report whenever the sample's sensor_frame changes."""

    def __init__(self) -> None:
        self._sensor_frame: int | None = None
        self._counter = 0
        self._last: list[Signal] = []

    def frames(self, row: Row, faults: frozenset[str]) -> list[Signal]:
        if row[_SENSOR_FRAME] == self._sensor_frame:
            return []
        self._sensor_frame = row[_SENSOR_FRAME]
        if "radar_silent" in faults:
            return []
        if "radar_frozen" in faults and self._last:
            return self._last
        report = self._report(row, self._counter + 1, faults)
        if "radar_corrupt" in faults:
            return [(can_id, bytes((data[0] ^ 1,)) + data[1:]) for can_id, data in report]
        self._counter += 1
        self._last = report
        return report

    @staticmethod
    def _report(row: Row, counter: int, faults: frozenset[str]) -> list[Signal]:
        says = [name in faults for name in ("radar_blind", "radar_failed", "not_initialised")]
        count = 0 if any(says) else row[_OBJECT_COUNT]
        report = []
        for message in messages.OBJECTS[:count]:
            range_mm, *rest = _VALUES[message.id](row)
            # The core leaves out what is behind the bumper, as it does what is too far away.
            values = (range_mm if range_mm >= 0 else UNKNOWN, *rest)
            report.append((message.id, message.pack(values, counter)))
        for message in messages.DETAILS[: messages.detail_frames(count)]:
            report.append((message.id, message.pack(_VALUES[message.id](row), counter)))
        return [
            *report,
            (messages.REPORT.id, messages.REPORT.pack((count, *says), counter)),
        ]
