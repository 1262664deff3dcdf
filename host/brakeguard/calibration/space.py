"""The calibrations among which the search looks."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from brakeguard.calibration.demands import Calibration
from brakeguard.core.binding import calibration_fields, ffi, lib
from brakeguard.model import agreement
from brakeguard.model.run import Floats
from brakeguard.model.vehicle import Vehicle


@dataclass(frozen=True)
class Key:
    """A key's step, and how far it may go from its first value: to act later, and to act sooner."""

    name: str
    step: int
    later: float
    sooner: float


@dataclass(frozen=True)
class Space:
    """A point has a figure from -1 to 1 for each key. At 0 it has its first value."""

    vehicle: Vehicle
    keys: tuple[Key, ...]

    @classmethod
    def around(cls, vehicle: Vehicle, *, brake_assist: bool) -> "Space":
        """Starts from what the model says. A calibration key that --set has given stays fixed."""

        def free(name: str) -> bool:
            return vehicle.origins[name] != "--set"

        found = agreement.disagreements(vehicle)
        agreeing = {each.key: each.suggested for each in found if free(each.key)}
        vehicle = replace(vehicle, calibration=_accepted(vehicle, agreeing))
        keys = [
            *(_aebs_keys(vehicle) if vehicle.aebs == "on" else ()),
            *(_assist_keys(vehicle) if brake_assist else ()),
        ]
        return cls(vehicle, tuple(key for key in keys if free(key.name)))

    def calibration(self, point: Sequence[float] | Floats) -> Calibration:
        moved = {
            key.name: self.vehicle.calibration[key.name]
            + key.step * round(abs(share) * (key.sooner if share > 0 else key.later) / key.step)
            for key, share in zip(self.keys, point, strict=True)
        }
        return _accepted(self.vehicle, moved)

    def along_all(self, share: float) -> Floats:
        return np.full(len(self.keys), share)


def _aebs_keys(vehicle: Vehicle) -> list[Key]:
    first = vehicle.calibration
    needed = first["brake_needed_mmps2"]
    spare = max(agreement.highest_needed_mmps2(vehicle) - needed, 0)
    model_ms = agreement.brake_delay_ms(vehicle) - first["brake_delay_ms"]
    shorter_ms, longer_ms = (0.9 * slack + model_ms for slack in agreement.BRAKE_DELAY_SLACK_MS)
    # A demand just under the tyres' peak stops shorter than one that makes the ABS cycle.
    to_peak = min(980 * agreement.laden_reach_mps2(vehicle) - first["brake_demand_mmps2"], 0)
    return [
        Key("brake_demand_mmps2", 50, 0, to_peak),
        Key("brake_delay_ms", 5, min(shorter_ms, 0), max(longer_ms, 0)),
        Key("brake_needed_mmps2", 50, min(0.25 * needed, 0.9 * spare), -0.35 * needed),
        Key("stop_gap_mm", 50, -0.7 * first["stop_gap_mm"], 1200),
        Key("brake_ttc_ms", 50, -800, 400),
        Key("warning_lead_ms", 25, -300, 600),
        Key("warning_gap_mm", 50, -0.5 * first["warning_gap_mm"], 1000),
        Key("warning_gap_ms", 10, -0.5 * first["warning_gap_ms"], 100),
    ]


def _assist_keys(vehicle: Vehicle) -> list[Key]:
    first = vehicle.calibration
    if vehicle.bas_category == "a":
        gain = first["a_gain_kpa_per_n"]
        return [Key("a_gain_kpa_per_n", 1, -0.7 * gain, 2 * gain)]
    return [
        Key("bas_boost_kpa", 100, -4000, 10_000),
        Key("bas_release_n", 1, 20, -0.7 * first["bas_release_n"]),
        Key("b_pedal_speed_mmps", 10, 150, -0.3 * first["b_pedal_speed_mmps"]),
    ]


def _accepted(vehicle: Vehicle, changes: Calibration) -> Calibration:
    """The changed calibration, with each key moved into the bounds that the core gives for it."""
    calibration = {**vehicle.calibration, **changes}
    core, bounds = ffi.new("bg_core_t *"), ffi.new("bg_bounds_t *")
    names = [name for name, _ in ffi.typeof("bg_calibration_t").fields]
    for _ in names:
        fields = calibration_fields(replace(vehicle, calibration=calibration))
        if refused := lib.bg_init(core, ffi.new("bg_calibration_t *", fields), bounds):
            name = names[refused - 1]
            calibration[name] = min(max(calibration[name], bounds.least), bounds.most)
    return calibration
