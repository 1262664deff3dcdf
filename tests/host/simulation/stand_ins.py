"""Targets that let a test see the world's samples, and choose the ECU's answer."""

import numpy as np

from brakeguard.core.binding import CHANGE
from brakeguard.targets.core import CoreTarget


class Scripted:
    """Puts out `outputs` from `from_s` on, or until `to_s`, whatever it senses."""

    name = "scripted"
    core = ""

    def __init__(self, from_s=0.0, to_s=None, **outputs):
        self.from_s, self.to_s, self.outputs = from_s, to_s, outputs

    def start(self, vehicle, *, open_loop):
        self.tick = round(self.from_s * 1000 / vehicle.tick_ms)
        self.last_tick = self.to_s and round(self.to_s * 1000 / vehicle.tick_ms)
        self.exchanges, self.faults = [], []
        return ()

    def run(self, samples, end_tick, fault=""):
        self.exchanges.append(samples.copy())
        self.faults += [fault] * len(samples)
        changes = np.zeros(int(bool(self.outputs) and self.tick in samples["tick"]), CHANGE)
        for name, value in {"tick": self.tick, **self.outputs}.items():
            changes[name] = value
        if self.last_tick in samples["tick"]:
            changes = np.zeros(1, CHANGE)
            changes["tick"] = self.last_tick
        return changes

    @property
    def samples(self):
        return np.concatenate(self.exchanges)

    @property
    def reports(self):
        """The sample with which each radar report arrived."""
        samples = self.samples
        return samples[np.diff(samples["input"]["sensor_frame"], prepend=0) != 0]


class CoreByExchange:
    """The core, reached through `Target.run` like any other target."""

    name = "core by exchange"
    core = CoreTarget.core

    def __init__(self):
        core = CoreTarget()
        self.start, self.run = core.start, core.run
