import json

import numpy as np
import pytest

from brakeguard import Run, replay
from brakeguard.model.runfile import write_run
from host.replaying.runs import EXAMPLES, onsets, stab, wall


@pytest.fixture
def explain(cli, tmp_path):
    def run(source, *options):
        path = source
        if isinstance(source, Run):
            write_run(source, path := tmp_path / "run.csv")
        status, out, err = cli("explain", path, "--json", *options)
        assert (status, err) == (0, "")
        return json.loads(out)

    return run


def whats(findings):
    return [each["what"] for each in findings]


def test_tells_each_action_with_the_cause_that_its_event_has(explain):
    path = EXAMPLES / "simulated-stationary-car.csv.gz"
    actions = explain(path)["actions"]
    for event in replay(path).results[0].events:
        [told] = [each for each in actions if each["time_s"] == event.start_s]
        assert event.name in told["what"]
        assert told["cause"]["text"] == event.cause.text
        assert ", standing;" in event.cause.text
    assert actions[-1]["cause"]["text"].startswith("We have stopped")


def test_the_thresholds_told_are_those_of_the_calibration(explain):
    for mps2 in (5, 6):
        settings = "--set", f"brake_needed_mmps2={mps2}000", "--set", "partial_needed_mmps2=0"
        last = explain(wall(), *settings)["actions"][-1]["cause"]
        assert f"{round(last['needed_decel_mps2'], 2):g} m/s2" in last["text"]
        assert last["text"].endswith(f"Full braking starts at {mps2}.")
        assert mps2 <= last["needed_decel_mps2"] < mps2 + 1


def test_tells_the_stages_of_a_braking_apart(explain):
    _, partial, full = explain(wall())["actions"]
    assert "Partial braking starts at" in partial["cause"]["text"]
    assert "Full braking starts at" in full["cause"]["text"]
    assert full["what"] == "harder braking, 11 m/s2"


def test_says_when_only_the_time_to_contact_holds_it_back(explain):
    [seen] = explain(wall(), "--set", "brake_ttc_ms=1000", "--at", 2.9)["objects"]
    assert (seen["what"], seen["cause"]["needed_decel_mps2"] > 6.5) == ("warning", True)
    assert seen["cause"]["text"].endswith("but only with contact under 1 s away.")


def test_says_when_a_braking_passes_to_another_object(explain):
    time_s = np.arange(81) / 20
    first = {"range_m": np.where(time_s < 3, 90 - 20 * time_s, np.nan), "obj1_id": 1}
    second = {"obj2_range_m": 100 - 20 * time_s, "obj2_range_rate_mps": -20, "obj2_id": 2}
    last = explain(wall(**first, **second))["actions"][-1]
    assert last["what"].startswith("the braking goes on")
    assert (last["cause"]["object"], last["time_s"]) == (2, pytest.approx(3.3, abs=0.4))


def test_says_how_near_a_warning_came_to_a_braking(explain):
    warned_s = onsets(wall())["warning"]
    time_s = np.arange(81) / 20
    gone = np.where(time_s < warned_s + 0.3, 90 - 20 * time_s, np.nan)
    actions = explain(wall(range_m=gone))["actions"]
    assert whats(actions) == ["warning", "nearest to braking", "warning ends"]
    assert actions[0]["cause"]["needed_decel_mps2"] < actions[1]["cause"]["needed_decel_mps2"] < 6.5
    assert actions[2]["cause"]["text"] == "Object 1 is no longer tracked."


def test_a_real_queue_gets_warnings_and_its_road_furniture_none(explain, data):
    account = explain(data / "near-crashes/100car-8437.csv.gz")
    assert {each["cause"]["object"] for each in account["actions"]} == {241, 253}
    overrun = {
        each["cause"]["object"] for each in account["close_calls"] if each["what"] == "overrun"
    }
    assert overrun >= {247, 248}


def test_says_when_a_fault_ends_it(explain):
    time_s = np.arange(81) / 20
    columns = {"speed_kmh": 72, "range_m": 90 - 20 * time_s, "range_rate_mps": -20}
    fault = np.where(time_s < 3, "", "radar_blind")
    run = Run.from_columns("blind", time_s=time_s, fault=fault, **columns)
    *_, ended, confirmed = explain(run, "--target", "firmware")["actions"]
    assert whats([ended, confirmed]) == ["braking ends", "fault"]
    assert "a fault has cut them off" in ended["cause"]["text"]
    assert "The AEBS cannot act" in confirmed["cause"]["text"]


def test_says_when_the_driver_ends_it(explain):
    time_s = np.arange(81) / 20
    actions = explain(wall(indicator=time_s >= 3))["actions"]
    assert whats(actions)[-2:] == ["braking ends", "override"]
    assert "overridden by the driver's use of the indicator" in actions[-1]["cause"]["text"]


def test_names_an_object_that_it_passed_over(explain):
    account = explain(wall(lateral_m=3, obj1_id=7007))
    assert account["actions"] == account["close_calls"] == []
    [passed] = account["passed_over"]
    assert passed["cause"]["object"] == 7007
    assert "3.0 m left" in passed["cause"]["text"]
    assert "no object on a collision course" in account["summary"]


def test_names_the_moment_that_came_nearest(explain):
    [call] = explain(wall(seconds=0.5))["close_calls"]
    assert call["what"] == "not urgent"
    assert call["time_s"] == pytest.approx(0.5, abs=0.06)


def test_says_that_it_was_too_slow_to_start(explain):
    time_s = np.arange(60) / 20
    creeping = {"speed_kmh": 3.6, "range_m": 3 - time_s, "range_rate_mps": -1}
    [call] = explain(Run.from_columns("slow", time_s=time_s, **creeping))["close_calls"]
    assert call["what"] == "too slow"
    assert "does not start under" in call["cause"]["text"]


def test_says_why_a_pedal_got_no_assist(explain):
    [call] = explain(stab(mmps=200))["close_calls"]
    assert call["what"] == "pedal too slow"
    assert call["cause"]["pedal_speed_mmps"] == pytest.approx(200, abs=5)
    assert whats(explain(stab())["actions"]) == ["brake assist"]


def test_a_moment_is_the_very_tick(explain):
    warned_s = onsets(wall(start_s=100))["warning"]
    before, at = (explain(wall(start_s=100), "--at", warned_s + by) for by in (-0.01, 0))
    assert (whats(before["objects"]), before["under_way"]) == (["not urgent"], [])
    assert whats(at["objects"]) == whats(at["under_way"]) == ["warning"]
    assert at["objects"][0]["cause"] == at["under_way"][0]["cause"]


@pytest.mark.parametrize(
    ("more", "options", "words"),
    [
        ({}, ["--set", "aebs=off"], "is not fitted"),
        ({"sensor_frame": 1}, [], "cannot act"),
        ({"ignition": 0}, ["--target", "firmware"], "is switched off"),
    ],
)
def test_a_moment_says_what_holds_the_aebs_back(explain, more, options, words):
    assert f"The AEBS {words}" in explain(wall(**more), "--at", 3.5, *options)["summary"]


def test_batches_leave_no_seam(explain, monkeypatch):
    run = wall(lateral_m=3)
    whole = explain(run), explain(run, "--at", 0.074)
    monkeypatch.setattr("brakeguard.replaying.stimulus._BATCH_TICKS", 37)
    monkeypatch.setattr("brakeguard.targets.watch._MOST_LOGGED", 3)
    assert (explain(run), explain(run, "--at", 0.074)) == whole


@pytest.mark.parametrize("at_s", [-1, 4.1, 1e300])
def test_a_time_outside_the_run_gets_one_line(cli, tmp_path, at_s):
    write_run(wall(), path := tmp_path / "wall.csv")
    status, out, err = cli("explain", path, f"--at={at_s}")
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert "from 0 to 4 s" in err


def test_the_text_has_times_causes_and_its_basis(cli):
    status, out, _ = cli("explain", EXAMPLES / "simulated-crossing-child.csv.gz")
    assert status == 0
    for words in ("What it did:", " s  warning", "(pedestrian)", "crossing", "TTC", "Open loop"):
        assert words in out


def test_a_real_cut_in_that_pulls_away(explain, data):
    account = explain(data / "near-crashes/100car-8317.csv.gz")
    assert not any("braking" in what for what in whats(account["actions"]))
    assert any(12 < each["time_s"] < 13 for each in account["driver"])
    [cut_in] = [each["cause"] for each in account["close_calls"] if each["cause"]["object"] == 227]
    assert cut_in["range_m"] < 7
    assert cut_in["closing_mps"] < 0
