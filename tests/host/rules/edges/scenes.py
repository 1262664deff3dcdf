"""Scenes of a few samples, in figures that floats hold exactly, for the tests of an edge."""

import numpy as np

from brakeguard.model.run import from_columns
from brakeguard.rules.approach import Approach
from brakeguard.rules.case import Case
from brakeguard.rules.motion import Motion
from host.rules.builders import signal, vehicle

# Far less than any step in a limit's last digit.
TINY = 1e-6


def run_of(time_s, **columns):
    return from_columns("run", {"time_s": time_s, **columns})


def case_of(run, edition="02", **settings):
    return Case([run], vehicle(**settings), edition)


def moving(time_s, range_m, own_kmh=36, target_kmh=0, lateral_m=None, lost_s=None):
    def channel(values):
        return signal(time_s, np.broadcast_to(values, len(time_s)))

    lateral = None if lateral_m is None else channel(lateral_m)
    lost_s = time_s[-1] if lost_s is None else lost_s
    return Motion(channel(own_kmh), channel(range_m), channel(target_kmh), lateral, lost_s)


def approaching(motion=None, run=None, start_s=2.0, end_s=6.0, contact=False):
    motion = motion or moving([0, 8], [80, 1])
    return Approach(
        run or run_of(motion.time_s, speed_kmh=36), motion, start_s, end_s, True, contact
    )
