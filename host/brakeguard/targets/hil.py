"""The targets that run the firmware, in HIL mode, wherever the link leads."""

import struct
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass

import numpy as np

from brakeguard.buses import Network, simulated_network
from brakeguard.core.binding import CHANGE, Records
from brakeguard.core.identity import core_hash
from brakeguard.errors import RigError
from brakeguard.model.vehicle import Vehicle, load_vehicle
from brakeguard.spec import messages, protocol1, tables
from brakeguard.spec.faults import VEHICLE_TIMEOUT_MS, names_in
from brakeguard.spec.own_codec import own_table
from brakeguard.spec.protocol import (
    BATCH_TICKS,
    REQUEST_BYTES,
    RUN_HEADER,
    Ask,
    Start,
    Tag,
    record,
    records_in,
    sealed,
)
from brakeguard.spec.wiring import CLOCK_MASK, WARNING_LAMP_CHECK, Out
from brakeguard.targets.boundary import Boundary, Signal
from brakeguard.targets.device import Device
from brakeguard.targets.emulator import open_emulator
from brakeguard.targets.firmware import DirectLink
from brakeguard.targets.link import Link, SpeedUnknownError, open_link
from brakeguard.targets.mapped import MappedBoundary

OPEN_LOOP = "the monitor of the brakes' response is off, since a recording cannot obey a demand"

_ROOM = REQUEST_BYTES - 7  # less the kind, the sequence number, the count of ticks and the CRC
_PIECE_BYTES = 480
_QUICK_REPLY_S = 0.25
_FAILURE, _OFF, _OPTICAL, _ACOUSTIC, _HAPTIC, _ASSIST = map(int, Out)


@dataclass
class Figures:
    """Of the run so far. Times are on the board's own clock; a reset clears `overruns`."""

    busy_us: int = 0
    worst_tick_us: int = 0
    overruns: int = 0
    resets: int = 0


class HilTarget:
    """A Target that can also reset the ECU, cut its power and tell what it has detected.

    During a run, `device` reads and clears the fault memory of the ECU under test.
    """

    # The ECU's clock at tick 0. Every run of over a second crosses the wrap.
    clock_us = CLOCK_MASK - 999_999

    def __init__(self, link: Link) -> None:
        self.name = link.name
        self.device = Device(link)
        self.device.require_match()
        self._link = link
        self._batch_ticks = 2
        self._loaded_table = b""  # of the codec; empty for its own
        self.core = self.device.identity.core
        self._same_core = self.core == core_hash()

    def start(self, vehicle: Vehicle, *, open_loop: bool) -> tuple[str, ...]:
        if not vehicle.maps:
            return self.start_on(vehicle, None, Boundary(vehicle.tick_ms), open_loop=open_loop)
        network = simulated_network(vehicle.maps, vehicle.dbc)
        boundary = MappedBoundary(vehicle.tick_ms, network)
        return self.start_on(vehicle, network, boundary, open_loop=open_loop)

    def start_on(
        self, vehicle: Vehicle, network: Network | None, boundary: Boundary, *, open_loop: bool
    ) -> tuple[str, ...]:
        """As `start`, with the ECU built for `network`, and `boundary` around it."""
        self.figures = Figures()
        self._table = network.bench_table().encoded() if network else b""
        self._calibration = tables.calibration_block(
            network.fitted(vehicle) if network else vehicle
        )
        if self._link.protocol == 1:
            self._calibration = sealed(self._calibration[: protocol1.CALIBRATION_CONTENT_BYTES])
        self._open_loop = open_loop
        self._boundary = boundary
        self._outputs = _Outputs(network)
        self._orders: list[Signal] = []
        assumptions = [OPEN_LOOP] if open_loop else []
        if not self._same_core:
            assumptions.append(f"the board runs its own core ({self.core[:12]}), not this host's")
        return tuple(assumptions)

    def run(self, samples: Records, end_tick: int, fault: str = "") -> Records:
        first = self._boundary.tick
        if first == 0 < end_tick:
            self._power_up(running=bool(samples["ignition"][0]))
        batch = bytearray()
        ticks = 0
        for signals in self._boundary.signals(samples, end_tick, fault):
            if self._orders:
                signals += self._orders
                self._orders = []
            records = [record(ticks, tag, data) for tag, data in signals]
            if ticks >= self._batch_ticks or len(batch) + sum(map(len, records)) > _ROOM:
                self._exchange(first, ticks, batch)
                first, ticks, batch = first + ticks, 0, bytearray()
                records = [record(0, tag, data) for tag, data in signals]
            for each in records:
                if len(batch) + len(each) > _ROOM:
                    self._exchange(first, 0, batch)
                    batch = bytearray()
                batch += each
            ticks += 1
        if ticks:
            self._exchange(first, ticks, batch)
        return self._outputs.take_changes()

    def detected(self) -> tuple[str, ...]:
        """The faults that the ECU now reports on CAN."""
        return names_in(self._outputs.faults)

    def reset(self) -> None:
        """Restarts the ECU before the next tick. Only its fault memory lasts."""
        self._orders.append((Tag.RESET, b""))

    def cut_power(self, after_bytes: int) -> None:
        """Lets the ECU write so many more bytes of fault memory, then cuts and restores power."""
        self._orders.append((Tag.CUT_POWER, struct.pack("<H", after_bytes)))

    def slow_flash(self, write_ms: int) -> None:
        """Lets each write to the fault memory stall the ECU for so long, until the run ends."""
        self._orders.append((Tag.SLOW_FLASH, struct.pack("<H", write_ms)))

    def _power_up(self, *, running: bool) -> None:
        try:
            self._begin(running=running)
        except SpeedUnknownError:
            # An ECU that has only just started may not yet have heard the vehicle.
            time.sleep(VEHICLE_TIMEOUT_MS / 1000)
            self._begin(running=running)

    def _begin(self, *, running: bool) -> None:
        if self._table != self._loaded_table:
            if self._link.protocol == 1:
                raise RigError(f"{self.name}: its firmware knows no maps; run `brakeguard flash`")
            for place in range(0, len(self._table) or 1, _PIECE_BYTES):
                piece = self._table[place : place + _PIECE_BYTES]
                self._link.ask(Ask.LOAD, struct.pack("<HH", len(self._table), place) + piece)
            self._loaded_table = self._table
        flags = Start.RUNNING * running | Start.OPEN_LOOP * self._open_loop
        key = self.device.identity.interface
        header = struct.pack("<IBI", key, flags, self.clock_us & CLOCK_MASK)
        self._link.ask(Ask.START, header + self._calibration)

    def _exchange(self, first: int, ticks: int, batch: bytearray) -> None:
        began = time.monotonic()
        reply = self._link.ask(Ask.RUN, bytes((ticks,)) + batch)
        # Batches stay short enough that a slow board can be told from a dead one.
        quick = time.monotonic() - began < _QUICK_REPLY_S
        self._batch_ticks = min(self._batch_ticks + 4, BATCH_TICKS) if quick else ticks // 2 + 1

        figures = self.figures
        busy_us, worst_us, figures.overruns, figures.resets = RUN_HEADER.unpack_from(reply)
        figures.busy_us += busy_us
        figures.worst_tick_us = max(figures.worst_tick_us, worst_us)
        for tick, tag, data in records_in(reply, RUN_HEADER.size):
            self._outputs.note(first + tick, tag, data)


@contextmanager
def open_hil(name: str) -> Iterator[HilTarget]:
    """Opens `firmware`, `emulator` or a port, and hands a board back to its own inputs after."""
    with _link_to(name) as link:
        target = HilTarget(link)
        yield target
        link.ask(Ask.LEAVE)


def _link_to(name: str) -> AbstractContextManager[Link]:
    if name == "firmware":
        return nullcontext(DirectLink())
    return open_emulator(load_vehicle()) if name == "emulator" else open_link(name)


class _Outputs:
    """Turns what the ECU drives and sends into ecu_change_t records."""

    def __init__(self, network: Network | None) -> None:
        """With a map, the demand may be in a frame of the map's."""
        self._demand = network.demand if network else None
        table = network.bench_table() if network else own_table()
        self._keys = {message.name: message.key for message in table.sent}
        self.faults = self._pins = self._boost_kpa = self._demand_mmps2 = self._overridden = 0
        self._by_tick: dict[int, tuple[int, ...]] = {}
        self._latest = self._values()

    def note(self, tick: int, tag: int, data: bytes) -> None:
        if tag == Tag.OUTPUTS:
            self._pins, self._boost_kpa = struct.unpack_from("<HH", data)
        elif self._demand and tag == self._keys[self._demand.signal.message.name]:
            self._demand_mmps2 = self._demand.in_frame(data)
        elif tag == self._keys.get(messages.DEMAND.name):
            (self._demand_mmps2,) = messages.DEMAND.unpack(data)
        elif tag == self._keys[messages.STATUS.name]:
            self.faults, _, self._overridden, _ = messages.STATUS.unpack(data)
        self._by_tick[tick] = self._values()

    def take_changes(self) -> Records:
        rows = []
        for tick, values in self._by_tick.items():
            if values != self._latest:
                self._latest = values
                rows.append((tick, *values))
        self._by_tick.clear()
        return np.array(rows, CHANGE)

    def _values(self) -> tuple[int, ...]:
        pins = (_ASSIST, _ACOUSTIC, _HAPTIC, _OPTICAL | WARNING_LAMP_CHECK, _FAILURE, _OFF)
        levels = (self._pins & pin != 0 for pin in pins)
        return (self._demand_mmps2, self._boost_kpa, *levels, self._overridden, self.faults != 0)
