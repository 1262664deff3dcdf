"""Each bound in brakeguard.h, from both sides."""

import pytest

from c_core.units.parts import CALIBRATION, calibration, dirty, ffi, lib, new

# A name stands for that field's value.
BOUNDS = {
    "bas_category": (0, 3),
    "aebs_fitted": (0, 1),
    "width_mm": (300, 3000),
    "bas_min_speed_mmps": (500, 20_000),
    "bas_boost_kpa": (1000, 20_000),
    "bas_rise_kpa_per_ms": (10, 1000),
    "bas_fall_kpa_per_ms": (10, 200),
    "bas_release_n": (5, 200),
    "bas_interval_ms": (30, 100),
    "a_threshold_n": (20, 1000),
    "a_gain_kpa_per_n": (1, 1000),
    "b_pedal_speed_mmps": (100, 2000),
    "c_min_speed_mmps": ("bas_min_speed_mmps", 30_000),
    "c_force_n": ("bas_release_n", 500),
    "c_cued_speed_mmps": (50, "b_pedal_speed_mmps"),
    "c_cued_force_n": ("bas_release_n", "c_force_n"),
    "aebs_min_speed_mmps": (1000, 10_000),
    "sensor_latency_ms": (0, 300),
    "brake_delay_ms": (0, 1000),
    "path_margin_mm": (0, 1000),
    "stop_gap_mm": (0, 5000),
    "brake_needed_mmps2": (2000, 10_000),
    "brake_ttc_ms": (500, 3000),
    "warning_lead_ms": (0, 2500),
    "warning_gap_mm": (0, 10_000),
    "warning_gap_ms": (0, 1000),
    "acoustic_delay_ms": (0, "warning_lead_ms"),
    "haptic_delay_ms": (0, "warning_lead_ms"),
    "optical_delay_ms": (0, "warning_lead_ms"),
    "brake_demand_mmps2": ("brake_needed_mmps2", 15_000),
    "hold_demand_mmps2": (500, "brake_demand_mmps2"),
    "hold_ms": (0, 10_000),
    "release_mmps2_per_ms": (10, 200),
    "kickdown_pct": (30, 100),
    "firm_steering_deg": (10, 360),
    "partial_needed_mmps2": (0, 10_000),
    "partial_demand_mmps2": (0, 15_000),
    "rear_axle_mm": (0, 10_000),
}
FIELDS = [name for name, _ in ffi.typeof("bg_calibration_t").fields]


def refusal(**changes):
    bounds = dirty("bounds")
    position = lib.bg_init(new("core"), calibration(**changes), bounds)
    return (FIELDS[position - 1], bounds.least, bounds.most) if position else (None,)


@pytest.mark.parametrize("name", FIELDS)
def test_a_field_is_accepted_up_to_its_bounds(name):
    least, most = (CALIBRATION.get(bound, bound) for bound in BOUNDS[name])
    assert refusal(**{name: least - 1}) == refusal(**{name: most + 1}) == (name, least, most)
    assert name not in refusal(**{name: least}) + refusal(**{name: most})


def test_the_demand_is_an_emergency_braking_however_little_is_needed():
    changes = {"brake_needed_mmps2": 2000, "brake_demand_mmps2": 3999}
    assert refusal(**changes) == ("brake_demand_mmps2", 4000, 15_000)


def test_the_first_bad_field_is_named():
    assert refusal(width_mm=0, hold_ms=-1) == ("width_mm", 300, 3000)


def test_a_good_calibration_is_copied_whole():
    core, given = dirty("core"), calibration()
    assert lib.bg_init(core, given, new("bounds")) == 0
    assert ffi.buffer(ffi.addressof(core, "calibration"))[:] == ffi.buffer(given)[:]
