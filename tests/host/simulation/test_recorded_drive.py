"""`replay --closed-loop`: the recorded traffic keeps its course, and a pass means no contact."""

import json
from pathlib import Path

import numpy as np
import pytest

import brakeguard
from brakeguard.model.run import from_columns
from brakeguard.model.vehicle import load_vehicle
from brakeguard.simulation.recorded_drive import drive_again
from brakeguard.simulation.scenario import integral
from brakeguard.targets.core import CoreTarget
from host.simulation.stand_ins import Scripted

EXAMPLE = Path(brakeguard.__file__).parent / "examples/simulated-stationary-car.csv.gz"


def approach(own_kmh, lead_kmh=((0, 0),), gap_m=70, length_s=8):
    """Columns at 10 Hz, from the two speeds as pairs of time and value."""
    time_s = np.arange(length_s * 10 + 1) / 10
    own, lead = (np.interp(time_s, *np.transpose(each)) for each in (own_kmh, lead_kmh))
    rate_mps = (lead - own) / 3.6
    range_m = gap_m + integral(time_s, rate_mps)
    return {"time_s": time_s, "speed_kmh": own, "range_m": range_m, "range_rate_mps": rate_mps}


def lost_within(columns, range_m):
    lost = np.logical_or.accumulate(columns["range_m"] < range_m)
    return columns | {"range_m": np.where(lost, np.nan, columns["range_m"])}


def again(columns, target=None, **settings):
    vehicle = load_vehicle("car", settings)
    return drive_again(from_columns("drive", columns), vehicle, target or CoreTarget())


def verdicts(columns):
    """With the AEBS, and without."""
    return tuple(again(columns, aebs=aebs)[0].verdict for aebs in ("on", "off"))


def test_a_recorded_crash_is_avoided_only_with_the_aebs_and_stays_avoided():
    columns = approach([(0, 50)], length_s=30)
    columns["time_s"] = columns["time_s"] + 100
    assert verdicts(columns) == ("pass", "fail")
    assert again(columns, aebs="off")[0].values == pytest.approx(
        {"least_gap_m": 0, "impact_speed_kmh": 50, "contact_s": 105.04}, abs=0.02
    )


def test_a_recording_that_ends_at_the_impact_is_driven_on():
    assert verdicts(approach([(0, 50)], length_s=5)) == ("pass", "fail")


def test_neither_the_impact_nor_the_pushed_target_helps_a_vehicle_that_brakes_too_little():
    columns = approach([(5, 50), (5.2, 20), (6, 0)], [(4.9, 0), (5, 50), (5.2, 20), (6, 0)], 69)
    assert columns["range_m"].min() > 0
    result, _ = again(columns, Scripted(3.2, brake_demand_mmps2=3000))
    assert result.verdict == "fail"
    assert result.values["impact_speed_kmh"] == pytest.approx(26, abs=3)


def test_the_drivers_braking_stays_and_a_recorded_systems_goes():
    stop = approach([(3.5, 50), (6, 0)])
    result, _ = again(stop, aebs="off")
    assert result.verdict == "pass"
    assert result.values["least_gap_m"] == pytest.approx(stop["range_m"][-1], abs=0.05)
    assert verdicts(stop | {"brake_demand_mps2": 6.0 * (stop["time_s"] > 3.2)}) == ("pass", "fail")


@pytest.mark.parametrize("idle_mps2", [0.01, 3.0])
def test_a_demand_that_is_recorded_before_the_run_up_does_not_keep_the_vehicle_standing(idle_mps2):
    columns = approach([(0, 0), (4, 50)], length_s=9)
    assert verdicts(columns | {"brake_demand_mps2": idle_mps2}) == ("pass", "fail")


def test_a_target_that_is_lost_at_close_range_is_never_avoided_by_that():
    result, _ = again(lost_within(approach([(0, 50)]), 3), aebs="off")
    assert result.verdict == "invalid"
    assert "last seen at 4.80 s" in result.clauses[0].what
    assert verdicts(lost_within(approach([(3.5, 50), (6, 0)]), 4.5)) == ("pass", "pass")


def test_an_oncoming_object_is_hit_only_if_the_recording_shows_it():
    head_on = approach([(0, 30)], [(0, -20)])
    assert again(head_on, aebs="off")[0].verdict == "fail"
    assert again(lost_within(head_on, 0), aebs="off")[0].verdict == "invalid"


def test_a_track_that_the_radar_extrapolates_through_our_braking_is_no_contact():
    columns = approach([(3.5, 50), (6, 0)])
    guessed = columns["time_s"] >= 3.3
    columns["range_m"] = np.where(guessed, 70 - 50 / 3.6 * columns["time_s"], columns["range_m"])
    columns["range_rate_mps"] = np.where(guessed, -50 / 3.6, columns["range_rate_mps"])
    result, _ = again(lost_within(columns, 0), aebs="off")
    assert result.verdict == "pass"
    assert any("radar's guess" in note for note in result.assumptions)


def test_an_object_is_followed_from_slot_to_slot_by_its_id():
    columns = approach([(0, 50)])
    range_m, rate_mps = columns.pop("range_m"), columns.pop("range_rate_mps")
    for slot in (1, 2):
        here = np.where(np.arange(len(range_m)) % 2 == slot - 1, 1, np.nan)
        fields = {"range_m": range_m, "range_rate_mps": rate_mps, "id": 77}
        columns |= {f"obj{slot}_{name}": here * values for name, values in fields.items()}
    assert verdicts(columns) == ("pass", "fail")
    assert "id 77" in again(columns, aebs="off")[0].clauses[0].what


@pytest.mark.parametrize(("lateral_m", "verdict"), [(1.7, "fail"), (1.85, "pass")])
def test_what_stands_beside_the_path_is_not_hit(lateral_m, verdict):
    result, _ = again(approach([(0, 50)]) | {"lateral_m": lateral_m}, aebs="off")
    assert result.verdict == verdict


def test_a_long_winding_drive_keeps_to_its_recording():
    time_s = np.arange(3000) / 10
    columns = {
        "time_s": time_s,
        "speed_kmh": np.maximum(40 + 45 * np.sin(time_s / 9), 0),
        "yaw_rate_dps": 10 * np.sin(time_s / 2),
        "range_m": 20 + np.sin(time_s),
    }
    run = again(columns, aebs="off")[1].run
    assert run["range_m"][:-1:10] == pytest.approx(columns["range_m"][:-1], abs=0.05)
    assert run["lateral_m"][:-1:10] == pytest.approx(0, abs=0.05)


def test_the_vehicle_returns_to_the_recorded_motion_after_a_needless_braking():
    columns = approach([(0, 60)], [(0, 60)], 30, length_s=80)
    result, driven = again(columns, Scripted(5, 6, brake_demand_mmps2=6000))
    assert result.verdict == "pass"
    assert driven.run["range_m"].max() > 35
    assert driven.run["range_m"][-2] == pytest.approx(30, abs=0.3)
    assert not any("behind" in note for note in result.assumptions)
    assert "behind" in again(columns, Scripted(70, brake_demand_mmps2=6000))[0].assumptions[-1]


def test_the_recorded_grip_reaches_the_ecu_unless_set_replaces_it():
    columns = approach([(0, 5)], length_s=1)
    columns["road_grip"] = np.where(columns["time_s"] < 0.5, np.nan, 0.4)
    for settings, told in (({}, {0, 40}), ({"road_grip": 0.7}, {70})):
        target = Scripted()
        again(columns, target, **settings)
        assert set(target.samples["input"]["road_grip_pct"]) == told


def test_a_recording_with_no_object_columns_is_invalid_and_a_clear_road_passes():
    clear = {"time_s": [0, 1, 2], "speed_kmh": 50}
    assert again(clear)[0].verdict == "invalid"
    assert again(clear | {"range_m": np.nan})[0].verdict == "pass"


def test_the_command(cli, tmp_path):
    outcome = cli("replay", EXAMPLE, "--closed-loop", "--json", "--out", tmp_path)
    [result] = json.loads(outcome.out)["results"]
    assert (outcome.status, result["mode"]) == (0, "closed loop")
    assert (tmp_path / "runs/simulated-stationary-car.closed-loop.replayed.csv.gz").exists()
    assert cli("replay", EXAMPLE, "--closed-loop", "--set", "aebs=off").status == 1


def test_the_firmware_drives_it_too():
    run = from_columns("drive", approach([(0, 30)], gap_m=25, length_s=4))
    assert brakeguard.replay(run, closed_loop=True, target="firmware").verdict == "pass"


def test_real_near_crashes_seldom_end_in_contact(data):
    results = brakeguard.replay(
        sorted((data / "near-crashes").iterdir())[::3], closed_loop=True
    ).results
    assert sum(result.verdict == "pass" for result in results) >= 0.9 * len(results)
