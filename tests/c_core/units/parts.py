"""The core's structs for the tests of its files, with a calibration in round numbers."""

from c_core.library import internals

ffi, lib = internals().ffi, internals().lib

UNKNOWN = 1_000_000
HUGE = 999_999
LONG_AGO_MS = 30_000
CONFIRM_MS = 24
UNPLACED = -1

NONE = 0
UNCONFIRMED, OUT_OF_PATH, CLEARS, UNSETTLED, MAY_YIELD, OVERRUN, LOST = range(7)
NOT_URGENT, DRIVER_BRAKING, WARN, PARTIAL, FULL = range(7, 12)
ON_COURSE = NOT_URGENT
AHEAD, CROSSING, ONCOMING = range(3)
IDLE, WARNING, BRAKING, HOLD, RELEASE = range(5)
UNCLASSED, VEHICLE, PEDESTRIAN, BICYCLE = range(4)

CALIBRATION = {
    "bas_category": 2,
    "aebs_fitted": 1,
    "width_mm": 1800,
    "bas_min_speed_mmps": 2000,
    "bas_boost_kpa": 14_000,
    "bas_rise_kpa_per_ms": 100,
    "bas_fall_kpa_per_ms": 40,
    "bas_release_n": 40,
    "bas_interval_ms": 60,
    "a_threshold_n": 100,
    "a_gain_kpa_per_n": 50,
    "b_pedal_speed_mmps": 300,
    "c_min_speed_mmps": 5000,
    "c_force_n": 100,
    "c_cued_speed_mmps": 150,
    "c_cued_force_n": 70,
    "aebs_min_speed_mmps": 2000,
    "sensor_latency_ms": 0,
    "brake_delay_ms": 0,
    "path_margin_mm": 700,
    "stop_gap_mm": 0,
    "brake_needed_mmps2": 6000,
    "brake_ttc_ms": 3000,
    "warning_lead_ms": 1000,
    "warning_gap_mm": 0,
    "warning_gap_ms": 0,
    "acoustic_delay_ms": 0,
    "haptic_delay_ms": 400,
    "optical_delay_ms": 200,
    "brake_demand_mmps2": 10_000,
    "hold_demand_mmps2": 3000,
    "hold_ms": 2000,
    "release_mmps2_per_ms": 25,
    "kickdown_pct": 80,
    "firm_steering_deg": 25,
    "partial_needed_mmps2": 0,
    "partial_demand_mmps2": 0,
    "rear_axle_mm": 0,
}

# The core's second has 1024 parts, and these times are a quarter, a half and a whole one.
QUARTER_MS, HALF_MS, SECOND_MS = 250, 500, 1000


def assign(struct, **fields):
    for name, value in fields.items():
        setattr(struct, name, value)
    return struct


def new(name, **fields):
    return ffi.new(f"bg_{name}_t *", fields)


def dirty(name):
    """A struct full of rubbish, as a caller's stack may be."""
    struct = new(name)
    ffi.buffer(struct)[:] = b"\x15" * ffi.sizeof(struct[0])
    return struct


def read(struct, *names):
    return tuple(getattr(struct, name) for name in names)


def calibration(**changes):
    return new("calibration", **CALIBRATION | changes)


def taken(fields, names):
    """Removes from `fields` those that are among `names`, and returns them."""
    return {name: fields.pop(name) for name in [*fields] if name in names}


def conflict(**changes):
    """With an object that is ahead and on course."""
    usual = {"reason": ON_COURSE, "latest_ms": 3000, "way_mm": UNKNOWN, "clears_ms": LONG_AGO_MS}
    return new("conflict", **usual | changes)


def gains(period_ms, **changes):
    found = new("gains")
    lib.bg_gains_update(found, calibration(**changes), period_ms)
    return found


def signals(ms=1, **fields):
    """Valid signals, `ms` after the last."""
    valid = dict.fromkeys(("pedal_valid", "motion_valid", "controls_valid", "sensor_valid"), True)
    return new("signals", **{"elapsed_ms": ms, "sample_ms": min(ms, 10)} | valid | fields)


def ticks_until(happens, most=5000):
    """The number of the first call that gives true, from 1; None if none does."""
    return next((count for count in range(1, most + 1) if happens()), None)
