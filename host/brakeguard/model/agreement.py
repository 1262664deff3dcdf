"""Where a vehicle's calibration tells the core something else than its model does."""

from collections.abc import Iterator
from dataclasses import dataclass

from brakeguard.model.vehicle import Vehicle

_GRAVITY_MPS2 = 9.81

# How far the core's idea of a delay may be from the model's. A late core is the worse fault.
BRAKE_DELAY_SLACK_MS = (-40, 160)
_LATENCY_SLACK_MS = 40
_BRAKE_DELAY_RESERVE_MS = 20
# Braking should start at about the first share of what the vehicle reaches, and below the second.
_NEEDED_SHARE = (0.7, 0.9)
# The model's rear axle is this share of its length behind the bumper.
_AXLE_SHARE = 0.8
_AXLE_SLACK = 0.3
_BRAKE_KEYS = ("brake_n_per_kpa", "auto_build_kpa_per_s", "max_pressure_kpa", "grip")


@dataclass(frozen=True)
class Disagreement:
    """A key of the calibration, the value that the model suggests for it, and the reason."""

    key: str
    suggested: int
    reason: str

    def text(self, vehicle: Vehicle) -> str:
        return (
            f"{vehicle.name}: {self.key} is {vehicle.calibration[self.key]}, but {self.reason}; "
            "`brakeguard calibrate` fits the calibration to the model"
        )


def disagreements(vehicle: Vehicle) -> Iterator[Disagreement]:
    """A model whose brakes do nothing has none: the simulator refuses it."""
    if vehicle.aebs == "off" or min(vehicle.model[key] for key in _BRAKE_KEYS) <= 0:
        return
    calibration = vehicle.calibration

    latency_ms = round(vehicle.model["radar_latency_s"] * 1000)
    if abs(calibration["sensor_latency_ms"] - latency_ms) > _LATENCY_SLACK_MS:
        reason = f"the model's radar is {latency_ms} ms late"
        yield Disagreement("sensor_latency_ms", latency_ms, reason)

    delay_ms = brake_delay_ms(vehicle)
    if (
        not BRAKE_DELAY_SLACK_MS[0]
        <= calibration["brake_delay_ms"] - delay_ms
        <= BRAKE_DELAY_SLACK_MS[1]
    ):
        reason = f"the model's brakes take {delay_ms} ms (dead time, lag and half the build-up)"
        yield Disagreement("brake_delay_ms", delay_ms + _BRAKE_DELAY_RESERVE_MS, reason)

    reach_mps2 = laden_reach_mps2(vehicle)
    if calibration["brake_needed_mmps2"] > highest_needed_mmps2(vehicle):
        reason = f"the laden model reaches only {reach_mps2:.1f} m/s2"
        yield Disagreement(
            "brake_needed_mmps2", round(_NEEDED_SHARE[0] * reach_mps2 * 1000), reason
        )

    axle_mm = round(rear_axle_m(vehicle) * 1000)
    if (
        calibration["rear_axle_mm"]
        and abs(calibration["rear_axle_mm"] - axle_mm) > _AXLE_SLACK * axle_mm
    ):
        reason = f"a model {vehicle.model['length_m']:g} m long has its rear axle at {axle_mm} mm"
        yield Disagreement("rear_axle_mm", axle_mm, reason)


def rear_axle_m(vehicle: Vehicle) -> float:
    return _AXLE_SHARE * vehicle.model["length_m"]


def highest_needed_mmps2(vehicle: Vehicle) -> float:
    return _NEEDED_SHARE[1] * laden_reach_mps2(vehicle) * 1000


def brake_delay_ms(vehicle: Vehicle) -> int:
    """What the laden model's brakes lose against full braking from the instant of the demand."""
    model = vehicle.model
    full_kpa = laden_reach_mps2(vehicle) * vehicle.max_mass_kg / model["brake_n_per_kpa"]
    build_up_s = full_kpa / model["auto_build_kpa_per_s"]
    return round(1000 * (model["auto_dead_time_s"] + model["pressure_lag_s"] + build_up_s / 2))


def laden_reach_mps2(vehicle: Vehicle) -> float:
    """The most that brakes and tyres give. A grip from --set is the day's road, and ignored."""
    model = vehicle.model
    grip = 1.0 if vehicle.origins["grip"] == "--set" else model["grip"]
    brakes_n = model["max_pressure_kpa"] * model["brake_n_per_kpa"]
    return min(grip * _GRAVITY_MPS2, brakes_n / vehicle.max_mass_kg)
