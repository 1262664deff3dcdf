"""The `core` target: the C core in a C loop, switched on and healthy."""

from typing import Any

import numpy as np

from brakeguard.core.binding import CHANGE, Records, ffi, lib, new_batch
from brakeguard.core.identity import core_hash
from brakeguard.model.vehicle import Vehicle


class CoreTarget:
    name = "core"
    core = core_hash()
    batch: Any  # the batch_t *, for C loops that step the core themselves

    def start(self, vehicle: Vehicle, *, open_loop: bool) -> tuple[str, ...]:
        self.batch = new_batch(vehicle)
        return ()

    def run(self, samples: Records, end_tick: int, fault: str = "") -> Records:
        changes = np.empty(max(end_tick - self.batch.tick, 0), CHANGE)
        count = lib.batch_run(
            self.batch,
            ffi.from_buffer("ecu_sample_t[]", samples),
            len(samples),
            end_tick,
            ffi.from_buffer("ecu_change_t[]", changes),
        )
        return changes[:count].copy()
