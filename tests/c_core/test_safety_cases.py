"""Inputs on which the core once went wrong."""

import pytest

from brakeguard import Ecu


@pytest.mark.parametrize("target_slot", [1, 2])
def test_a_target_is_not_taken_for_a_frozen_report_of_the_parked_car_before_it(target_slot):
    """At each report the target has just the range and rate that the parked car had at the last."""
    ecu, braked = Ecu("car"), False
    for frame in range(50):
        columns = {"speed_kmh": 72, "sensor_frame": frame}
        for slot, range_m, lateral_m in ((target_slot, 61, 0), (3 - target_slot, 60, 3.5)):
            columns[f"obj{slot}_range_m"] = range_m - frame
            columns[f"obj{slot}_range_rate_mps"] = -20
            columns[f"obj{slot}_lateral_m"] = lateral_m
        if frame < 3:
            columns[f"obj{target_slot}_range_m"] = None
        braked |= ecu.step(frame / 20, **columns).brake_demand_mps2 > 0
    assert braked
