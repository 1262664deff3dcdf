"""Scenes for the firmware's tests, and a board on which its whole loop runs on CPython."""

import struct
from array import array

import numpy as np

from brakeguard.core.binding import CHANGE, SAMPLE
from brakeguard.core.fields import HEALTHY
from brakeguard.errors import RigError
from brakeguard.model.trace import Trace
from brakeguard.model.vehicle import load_vehicle
from brakeguard.spec import messages, tables
from brakeguard.spec.protocol import MEMORY_BYTES, Tag
from brakeguard.spec.wiring import CLOCK_MASK, scales
from brakeguard.targets.boundary import Boundary
from brakeguard.targets.cpython import Modules
from brakeguard.targets.link import SerialLink
from brakeguard.toolchain.build import identity_of

CAR = load_vehicle("car")
_RING = Modules().load("ring")


def cruise(seconds, speed_kmh=60, tick_ms=2):
    """A sample for each tick: a steady speed on an empty road, with a report every 50 ms."""
    samples = np.zeros(round(seconds * 1000 / tick_ms), SAMPLE)
    samples["tick"] = np.arange(len(samples))
    samples["ignition"] = 1
    for name in HEALTHY:
        samples["input"][name] = 1
    samples["input"]["speed_mmps"] = round(speed_kmh / 3.6 * 1000)
    samples["input"]["sensor_frame"] = samples["tick"] * tick_ms // 50
    return samples


def approach(seconds=3.6, tick_ms=2):
    """At 72 km/h towards a car that stands 80 m ahead. It never slows, but its brakes answer."""
    samples = cruise(seconds, 72, tick_ms)
    samples["brake_pressure_kpa"] = 500
    inputs = samples["input"]
    inputs["object_count"] = 1
    lead = inputs["objects"][:, 0]
    lead["range_mm"] = 80_000 - 1000 * inputs["sensor_frame"]
    lead["range_rate_mmps"] = -20_000
    lead["object_class"] = 1
    return samples


def stamped(samples, at_s, tick_ms=2):
    """The driver stamps on the pedal, and stays on it."""
    share = np.clip((samples["tick"] * tick_ms / 1000 - at_s) / 0.1, 0, 1)
    samples["input"]["pedal_travel_um"] = np.rint(share * 700) * 100
    samples["input"]["pedal_force_n"] = np.rint(share * 150)
    return samples


def between(samples, start_s, end_s, tick_ms=2):
    return samples[round(start_s * 1000 / tick_ms) : round(end_s * 1000 / tick_ms)]


class Drive:
    """One run on a target, a stretch at a time."""

    def __init__(self, target, samples, vehicle=CAR, open_loop=False):
        self.target = target
        self.samples = samples
        self.tick_ms = vehicle.tick_ms
        self.tick = 0
        self.changes = np.empty(0, CHANGE)
        self.assumptions = target.start(vehicle, open_loop=open_loop)

    def until(self, time_s=None, fault=""):
        end = len(self.samples) if time_s is None else round(time_s * 1000 / self.tick_ms)
        changes = self.target.run(self.samples[self.tick : end], end, fault)
        self.changes = np.concatenate((self.changes, changes))
        self.tick = end
        return self

    @property
    def trace(self):
        return Trace(self.changes, self.tick, self.tick_ms)

    def now(self, output):
        return self.changes[output][-1] if len(self.changes) else 0

    def edges(self, output):
        """The times at which an output turns on or off."""
        turns = np.flatnonzero(np.diff(self.changes[output] != 0, prepend=False))
        return [self.trace.time_of(tick) for tick in self.changes["tick"][turns]]

    def kinds(self):
        return {event.kind for event in self.trace.events()}


class FakeBoard:
    """A board in a vehicle that drives `samples`. Its clock moves only while the firmware waits."""

    scales = array("i", scales({}))

    def __init__(self, samples, start_us=0):
        self.samples = samples
        self.fault = ""
        self.elapsed_us = 0
        self.pins = self.boost_kpa = self.demand_mmps2 = None
        self.written = []
        self.tick_times_us = []
        self.slots = [bytes(MEMORY_BYTES)] * 2
        self.to_board = bytearray()
        self.from_board = bytearray()
        self.room = 1 << 20
        self.released = False
        self._start_us = start_us
        self._boundary = Boundary(2)
        self.ring = _RING.new_ring()
        self._counts = self._levels = None
        self.wait(0)

    def now_us(self):
        return (self._start_us + self.elapsed_us) & CLOCK_MASK

    def wait(self, duration_us):
        self.elapsed_us += duration_us
        end = self.elapsed_us // 2000 + 1
        samples = self.samples[min(self._boundary.tick, len(self.samples) - 1) :][:100]
        for signals in self._boundary.signals(samples, end, self.fault):
            for tag, data in signals:
                if tag == Tag.ANALOG:
                    self._counts = struct.unpack("<4H", data)
                elif tag == Tag.LEVELS:
                    self._levels = data[0]
                else:
                    _RING.put(self.ring, tag, len(data), 0, data.ljust(8), 0)

    def feed_watchdog(self):
        pass

    def read_analog(self, counts):
        self.tick_times_us.append(self.elapsed_us)
        for channel, count in enumerate(self._counts):
            counts[channel] = count

    def read_pins(self):
        return self._levels

    def write_outputs(self, pins, boost_kpa):
        self.pins, self.boost_kpa = pins, boost_kpa
        self.written.append((pins, boost_kpa))

    def send(self, can_id, data, length, bus):
        if can_id == messages.DEMAND.id:
            (self.demand_mmps2,) = messages.DEMAND.unpack(data)

    def count_traffic(self, counts, at):
        counts[at : at + 12] = bytes(12)

    def bus_off(self):
        return False

    def read_slot(self, slot, record):
        record[:] = self.slots[slot]

    def write_slot(self, slot, record):
        self.slots[slot] = bytes(record)

    def read_serial(self, chunk):
        count = min(len(chunk), len(self.to_board))
        chunk[:count] = self.to_board[:count]
        del self.to_board[:count]
        return count

    def write_serial(self, chunk, start, end):
        count = min(end - start, self.room - len(self.from_board))
        self.from_board += chunk[start : start + count]
        return count

    def release(self):
        self.released = True


class Installed:
    def __init__(self, desk=False, vehicle=CAR):
        self.CALIBRATION = tables.calibration_block(vehicle)
        self.IDENTITY = identity_of(vehicle, "fake", desk=desk).encoded()
        self.DESK = desk
        self.TABLE = b""


class Live:
    """The firmware's loop on a FakeBoard. It is a serial port too, and runs while it is read."""

    in_waiting = 64

    def __init__(self, board, desk=False, patience_s=2.0, table=b""):
        installed = Installed(desk)
        self.board = board
        self.loop = (
            Modules({"installed": installed})
            .load("loop")
            .Loop(board, installed.CALIBRATION, installed.IDENTITY, desk, table)
        )
        self.link = SerialLink(self, "fake", patience_s)

    def run_for(self, seconds):
        end_us = self.board.elapsed_us + seconds * 1e6
        while self.board.elapsed_us < end_us:
            self._turn()

    def write(self, data):
        self.board.to_board += data

    def read(self, size):
        if not self.board.from_board:
            self._turn()
        data = bytes(self.board.from_board[:size])
        del self.board.from_board[:size]
        return data

    def _turn(self):
        if self.loop.commands.stopped and not self.loop._link.sending:
            raise RigError("the loop has ended")
        if self.loop.commands.in_hil or self.loop.commands.stopped:
            self.loop._link.serve()  # `turn` would stay in HIL mode, with no host to end it
        else:
            self.loop.turn()
