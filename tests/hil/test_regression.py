"""The regression runs against their baselines: on the emulator, which is never skipped."""

import json
import shutil
from pathlib import Path

import pytest

from brakeguard import replay
from brakeguard.spec.faults import FAULTS

REGRESSION = Path(__file__).parents[2] / "hil/regression"
VEHICLES = sorted(REGRESSION.glob("*/*.toml"))


def replayed(vehicle, target, runs="*", **more):
    folder = vehicle.parent
    paths = sorted((folder / "runs").glob(runs))
    return replay(paths, vehicle=vehicle, target=target, baseline=folder / "baselines", **more)


@pytest.mark.parametrize("vehicle", VEHICLES, ids=lambda path: path.stem)
def test_emulator_and_firmware_give_the_baselines(vehicle):
    emulator, firmware = replayed(vehicle, "emulator"), replayed(vehicle, "firmware")
    assert not emulator.errors
    assert [(r.name, r.clauses[0].what) for r in emulator.results if r.verdict != "pass"] == []
    assert [r.digest for r in emulator.results] == [r.digest for r in firmware.results]


def test_the_runs_cover_every_kind_of_event_and_every_fault_that_shows_in_open_loop():
    results = {r.name: r for r in replayed(REGRESSION / "car/car.toml", "firmware").results}
    kinds = {event.kind for result in results.values() for event in result.events}
    assert kinds >= {"warning", "emergency_braking", "brake_assist", "override", "fault"}
    for name, fault in FAULTS.items():
        if not fault.needs_demand:
            assert "fault" in {event.kind for event in results[f"fault-{name}"].events}


@pytest.mark.parametrize(
    ("run", "settings", "signal"),
    [
        ("moving-lead", {"partial_needed_mmps2": 4500}, "warning_acoustic"),
        ("assist-b", {"b_pedal_speed_mmps": 400}, "boost_pressure_kpa"),
    ],
)
def test_a_changed_threshold_turns_the_replay_red(run, settings, signal):
    report = replayed(REGRESSION / "car/car.toml", "emulator", f"{run}.*", settings=settings)
    assert report.verdict == "fail"
    assert report.results[0].clauses[0].what.startswith(f"{signal} differs at ")


def test_the_stored_baselines_are_what_an_update_writes(cli, tmp_path):
    folder = shutil.copytree(REGRESSION / "van", tmp_path / "van")
    [baseline] = (folder / "baselines").iterdir()
    stored = json.loads(baseline.read_bytes())
    baseline.unlink()
    options = "--vehicle", "van", "--target", "firmware", "--baseline", baseline.parent
    assert cli("replay", folder / "runs", *options, "--update-baseline").status == 0
    updated = json.loads(baseline.read_bytes())
    for key in ("tick_ms", "ticks", "fields", "changes"):
        assert updated[key] == stored[key]
