"""Each event's cause, and a result's output columns."""

import json
import pickle
from dataclasses import asdict, replace

import numpy as np
import pytest

from brakeguard import InputError, Run, check, read_run, replay, simulate
from brakeguard.core import causes
from brakeguard.core.binding import CHANGE, lib
from brakeguard.model.runfile import write_run
from brakeguard.model.signals import OUTPUTS, THREAT
from brakeguard.model.trace import EMERGENCY_MMPS2, Trace
from host.replaying.runs import EXAMPLES, events, stab, wall

ACTIONS = ("warning", "partial_braking", "emergency_braking", "brake_assist")


def first(kind, found):
    return next(event for event in found if event.kind == kind)


@pytest.mark.parametrize(
    ("prefix", "worded"),
    [
        ("BG_REASON_", causes.REASONS),
        ("BG_STATUS_", causes.STATUSES),
        ("BG_PEDAL_", causes.PEDAL_REASONS),
        ("BG_INTERRUPTION_", causes.INTERRUPTIONS),
        ("BG_CONFLICT_", causes.CONFLICTS),
    ],
)
def test_every_code_of_the_core_has_its_words(prefix, worded):
    names = {name for name in dir(lib) if name.startswith(prefix)} - {"BG_PEDAL_MARKS"}
    assert {getattr(lib, name) for name in names} == set(worded)


def test_a_cause_names_the_object_in_the_path_and_not_the_nearer_one_beside_it():
    time_s = np.arange(81) / 20
    beside = {"obj1_range_m": 85 - 20 * time_s, "obj1_lateral_m": 4, "obj1_id": 5}
    ahead = {"obj2_range_m": 90 - 20 * time_s, "obj2_id": 4200, "obj2_class": "vehicle"}
    rates = {"obj1_range_rate_mps": -20, "obj2_range_rate_mps": -20}
    found = events(Run.from_columns("two", time_s=time_s, speed_kmh=72, **beside, **ahead, **rates))
    for event in first("warning", found), first("emergency_braking", found):
        cause = event.cause
        assert (cause.object, cause.closing_mps) == (4200, pytest.approx(20, abs=0.1))
        assert cause.range_m == pytest.approx(90 - 20 * event.start_s, abs=2.5)
        assert cause.ttc_s == pytest.approx(cause.range_m / 20, abs=0.01)
        assert cause.needed_decel_mps2 > 20**2 / (2 * cause.range_m)
        assert cause.text.startswith(f"Object 4200 (vehicle) is {cause.range_m:.1f} m ahead")


@pytest.mark.parametrize("category", ["a", "b", "c"])
def test_brake_assist_names_the_pedals_speed_and_force(category):
    [event] = events(stab(), settings={"bas_category": category})
    cause = event.cause
    assert cause.pedal_force_n == pytest.approx(1800 * (event.start_s - 0.3), abs=20)
    assert f"{cause.pedal_force_n:.0f} N" in cause.text
    assert cause.pedal_speed_mmps == (None if category == "a" else pytest.approx(600, rel=0.2))


@pytest.mark.parametrize("target", ["firmware", "emulator"])
def test_every_target_gives_the_same_causes(target):
    runs = [wall(seconds=3), stab()]
    ours, theirs = (replay(runs, target=name).results for name in ("core", target))
    assert [asdict(e) for r in theirs for e in r.events] == [
        asdict(e) for r in ours for e in r.events
    ]
    assert theirs[0].core == ours[0].core


def test_after_a_fault_the_cause_is_of_the_late_braking_and_not_of_the_one_that_was_due():
    time_s = np.arange(81) / 20
    columns = {"speed_kmh": 72, "range_m": 90 - 20 * time_s, "range_rate_mps": -20}
    fault = np.where(time_s < 2.8, "radar_blind", "")
    run = Run.from_columns("blind", time_s=time_s, fault=fault, **columns)
    [result] = replay(run, target="firmware").results
    braking = first("emergency_braking", result.events)
    assert braking.start_s > 3.3
    assert braking.cause.range_m == pytest.approx(90 - 20 * braking.start_s, abs=2.5)
    assert np.isnan(result.outputs["threat_range_m"][(time_s > 0.5) & (time_s < 3.2)]).all()


@pytest.mark.parametrize("target", ["core", "firmware"])
def test_a_simulation_has_causes_and_outputs(target):
    [result] = simulate("r131-moving", vehicle="truck", target=target, edition="01").results[:1]
    acted = [event for event in result.events if event.kind in ACTIONS]
    assert len(acted) >= 2
    assert all(event.cause.ttc_s > 0 for event in acted)
    outputs = pickle.loads(pickle.dumps(result)).outputs
    assert (
        check(result.test, outputs, vehicle="truck", edition="01").results[0].values
        == result.values
    )


def test_json_has_the_causes(cli):
    out = cli("replay", EXAMPLES, "--json", "--jobs", 1).out
    found = {e["kind"]: e for result in json.loads(out)["results"] for e in result["events"]}
    keys = {"object", "range_m", "closing_mps", "ttc_s", "needed_decel_mps2", "text"}
    assert set(found["warning"]["cause"]) == set(found["emergency_braking"]["cause"]) == keys
    assert set(found["brake_assist"]["cause"]) == {"pedal_speed_mmps", "pedal_force_n", "text"}


def test_a_partial_braking_is_an_event_and_a_hold_or_a_release_is_not():
    steps = [(1, 3000), (2, 9000), (3, 3000), (4, 1000), (5, 0), (6, 3999), (7, 500), (8, 0)]
    changes = np.zeros(len(steps), CHANGE)
    changes["tick"], changes["brake_demand_mmps2"] = np.transpose(steps)
    assert [(e.kind, e.start_s, e.end_s) for e in Trace(changes, 10, 1000).events()] == [
        ("partial_braking", 1, 2),
        ("emergency_braking", 2, 3),
        ("partial_braking", 6, 8),
    ]
    assert lib.BATCH_EMERGENCY_MMPS2 == EMERGENCY_MMPS2


@pytest.mark.parametrize("target", ["core", "firmware"])
def test_outputs_are_what_out_saves(cli, tmp_path, target):
    write_run(wall(), path := tmp_path / "wall.csv")
    cli("replay", path, "--target", target, "--out", tmp_path / "out")
    saved = read_run(tmp_path / "out/runs/wall.replayed.csv.gz")
    [result] = replay(path, target=target).results
    for name in (*OUTPUTS, *THREAT, "speed_kmh"):
        np.testing.assert_array_equal(result.outputs[name], saved[name])
    assert np.isnan(saved["threat_range_m"][0])
    assert saved["threat_range_m"][40] == pytest.approx(50, abs=2.5)
    assert result.digest == replay(saved, target=target).results[0].digest


def test_a_result_stays_plain_data():
    [result] = replay(wall()).results
    assert json.loads(json.dumps(asdict(result)))["name"] == "wall"
    assert replace(result, name="other").outputs.name == "wall"


def test_outputs_of_a_changed_file_or_of_a_check_are_refused(tmp_path):
    write_run(wall(), path := tmp_path / "wall.csv")
    [replayed] = replay(path).results
    write_run(wall(10), path)
    [checked] = check("r152-car-stationary", EXAMPLES / "simulated-stationary-car.csv.gz").results
    for result, words in ((replayed, "has changed"), (checked, "has no outputs")):
        with pytest.raises(InputError, match=words):
            _ = result.outputs
