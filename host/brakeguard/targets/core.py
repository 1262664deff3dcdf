"""The `core` target: the C core in a C loop, switched on and healthy."""

from typing import Any

import numpy as np

from brakeguard.core.binding import CHANGE, Records, ffi, lib, new_bench
from brakeguard.vehicle import Vehicle


class CoreTarget:
    name = "core"
    bench: Any  # the bench_t *, for C loops that step the core themselves

    def start(self, vehicle: Vehicle, *, open_loop: bool) -> tuple[str, ...]:
        self.bench = new_bench(vehicle)
        return ()

    def run(self, samples: Records, end_tick: int, fault: str = "") -> Records:
        changes = np.empty(max(end_tick - self.bench.tick, 0), CHANGE)
        count = lib.bench_run(
            self.bench,
            ffi.from_buffer("bench_sample_t[]", samples),
            len(samples),
            end_tick,
            ffi.from_buffer("bench_change_t[]", changes),
        )
        return changes[:count].copy()
