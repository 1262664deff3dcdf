"""The vehicle model's parameters, checked and in the form that the C code takes."""

from typing import Any

from brakeguard.core.binding import ffi, lib
from brakeguard.errors import InputError
from brakeguard.model.outlines import Outline
from brakeguard.model.signals import SIGNALS
from brakeguard.model.vehicle import Vehicle

GRAVITY_MPS2 = 9.81

_LONGEST_MEMORY_S = 0.5

# What the model can integrate and remember, which is wider than what is plausible.
BOUNDS = {
    "length_m": (0.2, 30),
    "wheel_inertia_share": (0.01, 0.2),
    "rolling_resistance": (0, 0.05),
    "drag_area_m2": (0, 20),
    "steering_deg_m": (100, 20_000),
    "pedal_mm_per_n": (0.02, 2),
    "pedal_free_n": (1, 100),
    "booster_kpa_per_n": (0.1, 500),
    "booster_knee_kpa": (100, 30_000),
    "max_pressure_kpa": (100, 30_000),
    "pedal_dead_time_s": (0, _LONGEST_MEMORY_S),
    "auto_dead_time_s": (lib.SIM_EXCHANGE_MS / 1000, 2),
    "auto_build_kpa_per_s": (100, 10_000_000),
    "pressure_lag_s": (0, 2),
    "brake_n_per_kpa": (0.0005, 2000),
    "grip": (0.05, 1.5),
    "peak_slip": (0.05, 0.3),
    "road_grip": (0, 1.2),
    "abs_dump_s": (0.02, 0.5),
    "radar_period_s": (0.02, 0.2),
    "radar_latency_s": (0, _LONGEST_MEMORY_S),
    "radar_reach_m": (1, lib.BG_MAX_RANGE_MM / 1000),
    "radar_half_angle_deg": (1, 90),
    "radar_step_m": (0.01, 2),
    "radar_step_mps": (0.01, 2),
    "radar_noise_m": (0, 5),
    "radar_noise_mps": (0, 5),
    "radar_noise_deg": (0, 5),
    "radar_ghosts_per_s": (0, 5),
    "radar_dropouts_per_s": (0, 5),
    "radar_clutter_per_km": (0, 500),
}


def model_for(vehicle: Vehicle) -> Any:
    """A `sim_model_t *` for the vehicle at its load. A figure out of bounds is an InputError."""
    for key, value in vehicle.model.items():
        least, most = BOUNDS[key]
        if not least <= value <= most:
            raise InputError(
                f"{vehicle.origins[key]}: {key} = {value:g}: must be from {least:g} to {most:g}"
            )
    if 0 < (told := vehicle.model["road_grip"]) < (least := SIGNALS["road_grip"].least):
        raise InputError(
            f"{vehicle.origins['road_grip']}: road_grip = {told:g}: must be 0 or from {least:g}"
        )
    mass_kg = vehicle.max_mass_kg if vehicle.load == "max" else vehicle.running_mass_kg
    gain = vehicle.calibration["a_gain_kpa_per_n"] if vehicle.bas_category == "a" else 0
    derived = {"mass_kg": mass_kg, "assist_from_n": vehicle.f_t_n, "assist_kpa_per_n": gain}
    return ffi.new("sim_model_t *", {**vehicle.model, **derived})


def outline_of(vehicle: Vehicle) -> Outline:
    return Outline(vehicle.width_m, vehicle.model["length_m"])


def locking_force_n(vehicle: Vehicle) -> float:
    """The pedal force at which, unassisted, the tyres or else the brakes reach their limit."""
    model = model_for(vehicle)
    pressure_kpa = lib.sim_pressure_for(model, model.grip * GRAVITY_MPS2, 0.0)
    return float(lib.sim_pedal_force(model, min(pressure_kpa, model.max_pressure_kpa)))
