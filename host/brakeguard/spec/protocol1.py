"""What release 0.1 fixed for protocol 1, which both ends still speak. None of it may change."""

INTERFACE = 615276222
# Five settings and the core's first 35 fields, before their CRC.
CALIBRATION_CONTENT_BYTES = 160

_OBJECT = ("range_mm", "range_rate_mmps", "lateral_mm", "lateral_rate_mmps", "id", "object_class")
STATUS = (
    *("bas_enabled", "aebs_enabled", "pedal_valid", "pedal_force_n", "pedal_travel_um"),
    *("motion_valid", "speed_mmps", "decel_mmps2", "yaw_rate_mdps"),
    *("controls_valid", "accelerator_pct", "steering_deg", "indicator"),
    *("sensor_valid", "sensor_frame", "object_count"),
    *(f"obj{number}_{field}" for number in range(1, 9) for field in _OBJECT),
    *("brake_demand_mmps2", "boost_pressure_kpa", "bas_active"),
    *("warning_acoustic", "warning_haptic", "warning_optical"),
    *("overridden", "bas_failed", "aebs_failed"),
    *("phase", "threat_range_mm", "threat_ttc_ms", "needed_decel_mmps2"),
    *("brake_pressure_kpa", "abs_active", "pins", "lamps", "aebs_off", "faults"),
    *("tick", "now_us", "loop_us", "overruns"),
)
