"""What a closed loop takes from a recording as it stands: the controls, faults and grip."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from brakeguard.model.run import Floats, Run
from brakeguard.model.vehicle import Vehicle
from brakeguard.simulation.scenario import Driver

PEDAL = ("pedal_force_n", "pedal_travel_mm")
_CONTROLS = (*PEDAL, "accelerator_pct", "steering_deg", "indicator", "ignition", "aebs_button")


def curve(run: Run, name: str, until_s: float = np.inf) -> Floats:
    """A channel as rows of time from the recording's start, and value."""
    channel = run.channel(name)
    pairs = np.column_stack((channel.time_s - run.time_s[0], channel.values))
    return pairs[: max(int(np.searchsorted(pairs[:, 0], until_s, "right")), 1)]


def driver_in(run: Run, vehicle: Vehicle) -> Driver:
    """The recorded controls, with no speed yet. What was not recorded is neutral."""
    driver = Driver(0.0, accelerator_pct=0.0, steering_deg=0.0)
    driver = with_controls(driver, run, _CONTROLS)
    if "pedal_travel_mm" in run and "pedal_force_n" not in run:
        forces = curve(run, "pedal_travel_mm") / (1, vehicle.model["pedal_mm_per_n"])
        driver = replace(driver, pedal_force_n=forces)
    return driver


def with_controls(
    driver: Driver, run: Run, names: Sequence[str], until_s: float = np.inf
) -> Driver:
    curves: dict[str, Any] = {name: curve(run, name, until_s) for name in names if name in run}
    return replace(driver, **curves)


def faults_in(run: Run) -> tuple[tuple[float, str], ...]:
    if "fault" not in run:
        return ()
    pairs, labels = curve(run, "fault"), run.channel("fault").labels
    changes = pairs[np.diff(pairs[:, 1], prepend=np.nan) != 0]
    return tuple((float(time_s), labels[int(code)]) for time_s, code in changes)


def road_grip_in(run: Run, vehicle: Vehicle) -> Floats | None:
    """The recorded estimate, which is 0 where it is unknown. --set replaces it."""
    if "road_grip" not in run or vehicle.origins["road_grip"] == "--set":
        return None
    return np.nan_to_num(curve(run, "road_grip"))
