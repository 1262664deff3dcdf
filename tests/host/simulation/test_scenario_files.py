"""Scenario files: how they are read, driven and judged, and the ones that come built in."""

import json
from xml.etree import ElementTree

import numpy as np
import pytest

import brakeguard
from brakeguard.model.vehicle import load_vehicle
from brakeguard.simulation import scenario_files
from brakeguard.simulation.loop import close_loop
from host.simulation.stand_ins import Scripted

DRIVER = "duration_s = 10\n[driver]\nspeed_kmh = 36\n"
STOPPED_CAR = DRIVER + '[[road_users]]\nname = "car"\nrange_m = 50\n'
TOWN = [name for name in scenario_files.BUILT_IN if name.startswith("town-")]


@pytest.fixture
def written(tmp_path):
    def write(text, name="mine.toml"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


def simulated(path, target="core", **settings):
    [result] = brakeguard.simulate(path, target=target, settings=settings).results
    return result


def unaided(name):
    [file] = scenario_files.chosen([str(name)], load_vehicle(), "firmware")
    return close_loop(file.scenario, file.vehicle, Scripted())


def test_no_contact_is_expected_unless_the_file_says_otherwise(written):
    aided, hit = simulated(written(STOPPED_CAR)), simulated(written(STOPPED_CAR), aebs="off")
    assert (aided.verdict, aided.values["impact_speed_kmh"]) == ("pass", 0)
    assert aided.values["least_gap_m"] > 0
    assert hit.verdict == "fail"
    assert hit.values == pytest.approx(
        {"least_gap_m": 0, "impact_speed_kmh": 36, "contact_s": 5}, abs=0.011
    )


@pytest.mark.parametrize(
    ("expect", "aided", "unaided"),
    [
        ("contact = true", "fail", "pass"),
        ("min_gap_m = 0.1", "pass", "fail"),
        ("min_gap_m = 20", "fail", "fail"),
        ("max_impact_kmh = 30", "pass", "fail"),
        ("max_impact_kmh = 40\nwarning = true", "pass", "fail"),
        ("max_impact_kmh = 40\nbraking = false", "fail", "pass"),
        ("max_impact_kmh = 40\nbrake_assist = true", "fail", "fail"),
    ],
)
def test_each_expectation_can_pass_and_fail(written, expect, aided, unaided):
    path = written(f"{STOPPED_CAR}[expect]\n{expect}")
    assert [simulated(path, aebs=aebs).verdict for aebs in ("on", "off")] == [aided, unaided]


def test_what_the_ecu_does_after_contact_meets_no_expectation(written):
    path = written(f"{STOPPED_CAR}[expect]\ncontact = true\nwarning = true")
    [file] = scenario_files.chosen([str(path)], load_vehicle(), "firmware")
    verdicts = [
        scenario_files.carry_out(file, Scripted(from_s, warning_optical=1)).verdict
        for from_s in (4.9, 5.1)
    ]
    assert verdicts == ["pass", "fail"]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("duration_s = 10", "duration_s = 2", "duration_s"),
        ("range_m = 50", "range_m = 130", "duration_s"),
        ("range_m = 50", "range_m = -1", "starts clear"),
    ],
)
def test_a_scenario_that_proves_nothing_is_invalid(written, old, new, words):
    result = simulated(written(STOPPED_CAR.replace(old, new)))
    assert result.verdict == "invalid"
    assert words in result.clauses[-1].what


def test_a_road_user_is_where_the_file_says_at_its_time_though_both_turn(written):
    run = unaided(
        written(
            f"{DRIVER}turns = [{{ from_s = 1, radius_m = 30, angle_deg = -90 }}]\n"
            "[[road_users]]\nat_s = 4\nrange_m = 12\nlateral_m = 3\nheading_deg = 140\n"
            "speed_kmh = [[0, 40], [6, 10]]\n"
            "turns = [{ from_s = 2, radius_m = 9, angle_deg = 80 }]"
        )
    ).run
    assert (run["range_m"][400], run["lateral_m"][400]) == pytest.approx((12, 3), abs=0.02)
    assert np.sum(run["yaw_rate_dps"]) * 0.01 == pytest.approx(-90, abs=0.1)


def test_set_beats_the_files_road_and_a_skid_is_noted(written):
    path = written(f"{STOPPED_CAR}speed_kmh = [[1, 36], [3, 0]]\n[road]\ngrip = 0.3")
    assert simulated(path).assumptions == (
        "car brakes less hard than the file says, on a grip of 0.3",
    )
    assert simulated(path, grip=1).assumptions == ()


def test_a_fault_strikes_in_its_time_and_needs_the_firmware(written):
    fault = '[[faults]]\nname = "radar_blind"\nfrom_s = 1'
    path = written(STOPPED_CAR.replace("duration_s = 10", "duration_s = 6") + fault)
    result = simulated(path, "firmware")
    [event] = result.events
    assert (result.verdict, event.kind) == ("fail", "fault")
    assert 1 < event.start_s < 1.3
    with pytest.raises(brakeguard.InputError, match=r"mine\.toml: faults: these need the firmware"):
        simulated(path)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[driver", "not valid TOML"),
        ("format = 2", "format 2"),
        ("", "duration_s: is missing"),
        ("duration_s = 5", "driver.speed_kmh: is missing"),
        ("duration_s = nan", "duration_s = nan: must be from"),
        ("duration_s = 5\ndriver = 3", "driver = 3: must be a table"),
        ("[declared]\nwidth_m = 2", "unknown key 'declared'"),
        (DRIVER, "road_users: none is given"),
        (DRIVER + "sped_kmh = 3", "driver: unknown key 'sped_kmh'; did you mean 'speed_kmh'?"),
        (DRIVER + "reaction_s = 1", "driver.reaction_s = 1: needs reaction_mps2"),
        (DRIVER + "turns = [{ from_s = 1 }]", "driver.turns[1].radius_m: is missing"),
        (DRIVER + "[road_users]\nrange_m = 9", "road_users = {'range_m': 9}: must be a list"),
        (DRIVER + "[[road_users]]\nrange_m = 9\n" * 9, "at most 8"),
        (STOPPED_CAR + 'speed_kmh = "fast"', "road_users[1].speed_kmh = 'fast': must be a number"),
        (STOPPED_CAR + "speed_kmh = true", "must be a number"),
        (STOPPED_CAR + "speed_kmh = [1, 2]", "or pairs such as"),
        (STOPPED_CAR + "speed_kmh = [[2, 9], [2, 0]]", "the times must rise"),
        (STOPPED_CAR + "speed_kmh = [[2, -9]]", "each value must be from 0 to 300"),
        (STOPPED_CAR + "at_s = 11", "at_s = 11: must be from 0 to 10"),
        (STOPPED_CAR + 'class = "pedestrain"', "class: unknown value 'pedestrain'; did you mean"),
        (STOPPED_CAR + "[road]\ngrip = 7", "road.grip = 7: must be from 0.05 to 1.5"),
        (STOPPED_CAR + '[[faults]]\nname = "radar_silnt"', "faults[1].name: unknown value"),
        (STOPPED_CAR + '[[faults]]\nname = "bus_off"\n' * 2, "faults[2].from_s: one fault at a"),
        (STOPPED_CAR + '[expect]\nwarning = "no"', "expect.warning = 'no': must be true or false"),
        (STOPPED_CAR + "[expect]\ncontact = true\nmin_gap_m = 1", "expect.min_gap_m = 1: cannot"),
    ],
)
def test_a_bad_file_gets_one_line_with_the_file_the_key_and_the_cause(cli, written, text, words):
    status, out, err = cli("simulate", written(text))
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert "mine.toml: " in err
    assert words in err


def test_users_names_stay_text_and_name_no_file(cli, written, tmp_path):
    name = "../<b>x</b> & \x1b[31m"
    quoted = json.dumps(name)
    path = written(f"name = {quoted}\n" + STOPPED_CAR.replace('"car"', quoted))
    out, junit = tmp_path / "out", tmp_path / "junit.xml"
    outcome = cli("simulate", path, "--target", "core", "--out", out, "--junit", junit)

    assert outcome.status == 0
    assert "\x1b" not in outcome.out
    assert [each.name for each in (out / "runs").iterdir()] == ["car-mine.csv.gz"]
    assert "<b>x" not in (out / "report.html").read_text(encoding="utf-8")
    assert "<b>x</b>" in ElementTree.parse(junit).find(".//testcase").get("name")


def test_an_output_never_replaces_the_scenario(cli, written):
    path = written(STOPPED_CAR)
    assert cli("simulate", path, "--target", "core", "--junit", path).status == 2
    assert path.read_text() == STOPPED_CAR


@pytest.mark.parametrize("name", TOWN)
def test_a_quiet_town_scenario_is_a_safe_one_without_the_aebs(name):
    least_gap_m = min(each.least_gap_m for each in unaided(name).passes)
    assert least_gap_m == 0 if name == "town-stopped-car" else least_gap_m > 0.75


@pytest.mark.parametrize(("suite", "target"), [("town", "core"), ("example", "firmware")])
def test_the_built_in_scenarios_pass(suite, target):
    results = brakeguard.simulate(suite, target=target).results
    assert len(results) == {"town": 16, "example": 5}[suite]
    assert [result.name for result in results if result.verdict != "pass"] == []


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_with_other_ghosts_and_clutter_the_town_gets_no_braking_and_few_warnings(seed):
    """A post that stands dead ahead as a bend tightens looks like any other standing object."""
    results = brakeguard.simulate("town", target="core", seed=seed).results
    missed = [c.what for result in results for c in result.clauses if c.verdict != "pass"]
    assert all(what.startswith("no warning") for what in missed)
    assert len(missed) <= 3
