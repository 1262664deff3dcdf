"""Running a target while keeping its core's account of why it acts."""

from dataclasses import replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from brakeguard.core.binding import VIEW, Records, ffi, lib, new_batch
from brakeguard.core.causes import cause_of
from brakeguard.core.views import View, restore_ids, threat_records, view_in
from brakeguard.model.run import Run
from brakeguard.model.trace import THREAT_RECORD, Trace
from brakeguard.model.vehicle import Vehicle
from brakeguard.spec.faults import AEBS, BAS, FAULTS
from brakeguard.targets import Target
from brakeguard.targets.core import CoreTarget

# `edges` costs nothing between events, and gives their causes. `all` gives the threat throughout.
Log = Literal["nothing", "edges", "all"]

_LOGS = {"nothing": lib.BATCH_LOG_NOTHING, "edges": lib.BATCH_LOG_EDGES, "all": lib.BATCH_LOG_ALL}
_FUNCTIONS = {BAS: lib.BATCH_BAS, AEBS: lib.BATCH_AEBS}
_MOST_LOGGED = 4096


class Watch:
    """Starts a run on a target. `batch` holds the core whose state is read.

    `edges` has the view of each tick at which an event starts or ends, or the demand rises.

    The link to a firmware carries only its outputs. So there a core on the host follows it: it
    gets the same samples, and is read at the ticks at which the firmware acts.
    """

    def __init__(
        self, target: Target, vehicle: Vehicle, *, open_loop: bool, log: Log = "edges"
    ) -> None:
        self.assumptions = target.start(vehicle, open_loop=open_loop)
        self.batch = target.batch if isinstance(target, CoreTarget) else new_batch(vehicle)
        self.batch.log.detail = _LOGS[log]
        self.target = target
        self.vehicle = vehicle
        self._lost = 0
        self.edges: dict[int, View] = {}
        self._unnamed: list[View] = []
        self._threat = [np.zeros(0, THREAT_RECORD)]

    def run(self, samples: Records, end_tick: int, fault: str = "") -> Records:
        """As `Target.run`."""
        if self.batch.log.count > _MOST_LOGGED:
            self.take_views()
        changes = self.target.run(samples, end_tick, fault)
        if not isinstance(self.target, CoreTarget):
            self._follow(samples, end_tick, fault, changes)
        return changes

    def view(self) -> View:
        """Of the latest tick."""
        view = ffi.new("batch_view_t *")
        lib.batch_view(self.batch, view)
        return view

    def take_views(self) -> Records:
        """The views logged since the last call. `trace` keeps what it needs of them."""
        log = self.batch.log
        if log.out_of_memory:
            raise MemoryError
        if not log.count:
            return np.zeros(0, VIEW)
        views = np.frombuffer(ffi.buffer(log.views, log.count * VIEW.itemsize)[:], VIEW)
        log.count = 0
        for row in np.flatnonzero(self.is_edge(views)).tolist():
            view = view_in(views, row)
            self.edges[view.tick] = view
            self._unnamed.append(view)
        if log.detail == lib.BATCH_LOG_ALL:
            self._threat.append(threat_records(views))
        return views

    def is_edge(self, views: Records) -> NDArray[np.bool_]:
        return np.asarray(views["is_edge"] != 0)

    def restore_ids(self, run: Run, start_s: float) -> None:
        """Names the objects of the edges since the last call by their ids in this part of a run."""
        self.take_views()
        for view in self._unnamed:
            restore_ids(view, run, start_s + view.tick * self.vehicle.tick_ms / 1000)
        self._unnamed.clear()

    def trace(self, changes: Records, ticks: int, start_s: float) -> Trace:
        """The whole run's changes, with their causes."""
        self.take_views()
        trace = Trace(
            changes, ticks, self.vehicle.tick_ms, start_s, threat=np.concatenate(self._threat)
        )
        causes = {
            (event.kind, event.start_s): cause
            for event in trace.events()
            if (view := self.edges.get(trace.tick_of(event.start_s)))
            and (cause := cause_of(event.kind, view))
        }
        return replace(trace, causes=causes, target=self.target.name, core=self.target.core)

    def _follow(self, samples: Records, end_tick: int, fault: str, changes: Records) -> None:
        # A fault outlasts its injection until it has healed.
        if fault in FAULTS:
            self._lost = sum(_FUNCTIONS[function] for function in FAULTS[fault].lost)
        elif not self.batch.latest.faulty:
            self._lost = 0
        lib.batch_follow(
            self.batch,
            ffi.from_buffer("ecu_sample_t[]", np.ascontiguousarray(samples)),
            len(samples),
            end_tick,
            ffi.from_buffer("ecu_change_t[]", changes),
            len(changes),
            self._lost,
        )
