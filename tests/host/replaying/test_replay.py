import json
from dataclasses import replace

import numpy as np
import pytest

from brakeguard import Ecu, InputError, Run, check, read_run, replay
from brakeguard.model.result import Event
from brakeguard.model.run import Channel, from_columns
from brakeguard.model.runfile import write_run
from brakeguard.model.signals import OUTPUTS, THREAT
from brakeguard.replaying.open_loop import occasions
from host.replaying.runs import EXAMPLES, events, onsets, wall


@pytest.fixture
def saved(tmp_path):
    write_run(wall(), tmp_path / "wall.csv")
    return tmp_path / "wall.csv"


def test_braking_starts_where_the_calibration_says():
    # The partial stage: 20^2 / (2 * 5) m to stop, 0.38 s of latency and delay, and a gap of 0.7 m.
    due_s = (90 - 400 / 10 - 0.38 * 20 - 0.7) / 20
    assert due_s <= onsets(wall())["emergency_braking"] <= due_s + 0.05


@pytest.mark.parametrize("rate_hz", [10, 100, 500, 1000, 3000])
@pytest.mark.parametrize("start_s", [-5.0, 1.7e9])
def test_the_events_depend_on_neither_the_rate_nor_the_start_time(rate_hz, start_s):
    found = {kind: time_s - start_s for kind, time_s in onsets(wall(rate_hz, start_s)).items()}
    assert found == pytest.approx(onsets(wall()), abs=0.1)


def test_a_replay_and_ecu_agree_at_every_row(cli, tmp_path):
    cli("replay", EXAMPLES / "simulated-braking-lead.csv.gz", "--out", tmp_path)
    run, ecu = read_run(tmp_path / "runs/simulated-braking-lead.replayed.csv.gz"), Ecu()
    assert run["brake_demand_mps2"].max() == 11
    for row, time_s in enumerate(run.time_s):
        out = ecu.step(time_s, **{name: run[name][row] for name in run.channels})
        assert [getattr(out, name) for name in OUTPUTS] == [run[name][row] for name in OUTPUTS]
        figures = np.array([getattr(out, name) for name in THREAT], float)
        np.testing.assert_array_equal(figures, [run[name][row] for name in THREAT])


def test_batches_leave_no_seam(monkeypatch):
    whole = replay(EXAMPLES).results
    monkeypatch.setattr("brakeguard.replaying.stimulus._BATCH_TICKS", 37)
    assert [r.digest for r in replay(EXAMPLES).results] == [r.digest for r in whole]


@pytest.mark.parametrize("slot", [2, 8])
def test_any_slot_serves_and_objects_out_of_view_are_left_out(slot):
    channels = {name.replace("obj1", f"obj{slot}"): each for name, each in wall().channels.items()}
    behind = wall(range_m=-5).channels
    assert events(replace(wall(), channels=behind | channels)) == events(wall())


def test_channels_keep_their_own_rates():
    speed = Channel(np.array([-1.0, 0.5, 4.0]), np.full(3, 72.0))
    run = replace(wall(), channels={**wall().channels, "speed_kmh": speed})
    assert onsets(run) == onsets(wall())


def test_without_a_counter_the_sensor_is_alive_and_with_a_still_one_it_is_not():
    rows = {"time_s": [0, 30], "speed_kmh": 50}
    assert events(from_columns("empty road", rows)) == ()
    assert events(from_columns("silent", rows | {"sensor_frame": 7})) == (Event("fault", 0.4, 30),)


@pytest.mark.parametrize(("mmps", "assisted"), [(250, False), (500, True)])
def test_a_pedal_recorded_at_10_hz_keeps_its_true_speed(mmps, assisted):
    time_s = np.arange(20) / 10
    travel_mm = np.clip((time_s - 0.5) * mmps, 0, 100)
    pedal = {"pedal_travel_mm": travel_mm, "pedal_force_n": 4 * travel_mm}
    run = from_columns("slow", {"time_s": time_s, "speed_kmh": 80, **pedal})
    assert ("brake_assist" in onsets(run)) == assisted


def test_names_its_assumptions_and_its_loop():
    [result] = replay(wall(ignition=0)).results
    assert result.mode == "open loop"
    for assumed in ("straight road", "object centred", "deceleration from speed", "ignition use"):
        assert assumed in " ".join(result.assumptions)


def test_sums_up_ordinary_driving():
    summary = replay([wall(), from_columns("calm", {"time_s": [0, 96], "speed_kmh": 72})]).summary
    assert summary == {
        "distance_km": 2,
        "warnings": 1,
        "brakings": 1,
        "warnings_per_100_km": 50,
        "brakings_per_100_km": 50,
    }


def test_onsets_within_five_seconds_count_once():
    spans = [(0, 1), (5.9, 7), (12, 13)]
    assert occasions([Event("warning", *span) for span in spans], "warning") == 2


def test_a_closed_loop_judges_our_core_and_not_the_recorded_outputs():
    run = read_run(EXAMPLES / "simulated-stationary-car.csv.gz")
    mute = Channel(run.time_s, np.zeros(len(run.time_s)))
    run = replace(run, channels={**run.channels, "warning_acoustic": mute, "warning_haptic": mute})
    assert check("r152-car-stationary", run).verdict == "fail"
    [result] = replay(run, test="r152-car-stationary").results
    assert (result.verdict, result.mode, result.origin) == ("pass", "closed loop", "simulated")
    assert replay(run, test="r152-car-stationary", settings={"aebs": "off"}).verdict == "fail"


def test_one_bad_file_does_not_stop_the_others(cli, saved):
    (saved.parent / "bad.csv").write_text("time_s,speed_kmh\n0,1\n1,fast\n")
    status, out, err = cli("replay", saved.parent, "--json")
    assert status == 2
    assert [result["name"] for result in json.loads(out)["results"]] == ["wall"]
    assert "bad.csv" in err


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"time_s": [0, 1], "decel_mps2": 0}, "no column speed_kmh"),
        ({"time_s": [0, 1], "speed_kmh": 9, "range_m": 9}, "no column obj1_range_rate_mps"),
        ({"time_s": [0, 3.2e7], "speed_kmh": 9}, "over the limit"),
    ],
)
def test_refuses_a_run_that_cannot_be_replayed(columns, words):
    with pytest.raises(InputError, match=words):
        replay(from_columns("run", columns))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--update-baseline"], "needs --baseline"),
        (["--edition", "00"], "need --test"),
        (["--test", "r131-stationery"], "did you mean 'r131-stationary'"),
        (["--target", "emulatr"], "did you mean 'emulator'"),
    ],
)
def test_refuses_bad_options_in_one_line(cli, saved, options, words):
    status, out, err = cli("replay", saved, *options)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert words in err


def test_refuses_outputs_that_would_collide_or_replace_an_input(cli, saved, tmp_path):
    write_run(wall(), tmp_path / "wall.csv.gz")
    assert "would collide" in cli("replay", tmp_path, "--out", tmp_path / "out").err

    earlier = tmp_path / "runs/wall.replayed.csv.gz"
    write_run(wall(10), earlier)
    before = earlier.read_bytes()
    assert "is an input" in cli("replay", saved, earlier, "--out", tmp_path).err
    assert earlier.read_bytes() == before


def test_our_core_warns_in_time_where_the_recorded_one_did_not(data):
    run, how = data / "known-runs/r131-late-warning.csv.gz", {"vehicle": "truck"}
    assert check("r131-stationary", run, **how).verdict == "fail"
    assert replay(run, test="r131-stationary", **how).verdict == "pass"


@pytest.mark.parametrize(("vehicle", "most_warnings"), [("car", 5), ("truck", 40)])
def test_real_traffic_gets_no_braking_and_few_warnings(data, vehicle, most_warnings):
    summary = replay(data / "following", vehicle=vehicle).summary
    assert summary["distance_km"] == pytest.approx(715, abs=1)
    assert summary["brakings"] == 0
    assert summary["warnings"] <= most_warnings


@pytest.mark.parametrize(
    ("lost_s", "back_s", "notes"),
    [(1, 2, []), (1, 4, ["3.1 s from 0.90"]), (3, 9, ["3.0 s from 2.90"])],
)
def test_a_speed_that_goes_missing_is_not_held_in_silence(lost_s, back_s, notes):
    time_s = np.arange(60) / 10
    speed_kmh = np.where((time_s >= lost_s) & (time_s < back_s), np.nan, 50)
    run = Run.from_columns("gap", time_s=time_s, speed_kmh=speed_kmh, decel_mps2=0)
    found = [it for it in replay(run).results[0].assumptions if "is held" in it]
    assert len(found) == len(notes) and all(note in found[0] for note in notes)
