"""`replay --frames` and `simulate --map`, on a J1939 truck with an ARS408."""

import json

import numpy as np
import pytest

import brakeguard
from brakeguard.spec.protocol import Tag
from brakeguard.targets.boundary import Boundary
from firmware.builders import approach
from host.buses.logs import ccvs1, general, header, quality, roadside_drive, vdc2, write_log

MAPS = ["j1939", "ars408"]
WAYS = {
    "host": {},
    "core": {"frames": True},
    "firmware": {"frames": True, "target": "firmware"},
    "emulator": {"frames": True, "target": "emulator"},
}


def replayed(tmp_path, frames, way="firmware", maps=MAPS):
    log = write_log(tmp_path / "drive.log", frames)
    return brakeguard.replay(log, vehicle="truck", map=maps, **WAYS[way]).results[0]


def onsets(result):
    return {event.kind: event.start_s for event in reversed(result.events)}


@pytest.mark.parametrize("parts", [True, False], ids=["all frames", "general frames only"])
def test_among_30_roadside_objects_it_brakes_for_a_car_in_the_lane(tmp_path, parts):
    ways = list(WAYS)[: 4 if parts else 3]
    found = {it: onsets(replayed(tmp_path, roadside_drive(0, parts=parts), it)) for it in ways}
    for each in found.values():
        assert "fault" not in each
        assert each["warning"] + 0.8 < each["emergency_braking"] < 4.2
        assert each["emergency_braking"] == pytest.approx(
            found["host"]["emergency_braking"], abs=0.08
        )
    assert found.get("emulator", found["core"]) == found["firmware"]


@pytest.mark.parametrize("way", ["host", "core", "firmware"])
def test_and_does_nothing_for_one_in_the_next_lane(tmp_path, way):
    assert replayed(tmp_path, roadside_drive(3.5), way).events == ()


def test_100_objects_at_the_buss_full_rate(tmp_path):
    result = replayed(tmp_path, roadside_drive(0, clutter=99))
    assert "emergency_braking" in onsets(result) and "fault" not in onsets(result)
    assert result.values["bad_frames"] == 0


def ghost(change):
    """From 1 s on, each report has a car close ahead, and `change` makes it one not to trust."""

    def spoil(at, report):
        frames = [header(1, round(at * 1000)), general(0, 50 - 20 * at, 0, -20), quality(0)]
        return change(frames) if at > 1 else report

    return roadside_drive(3.5, clutter=2, seconds=2.4, spoil=spoil)


@pytest.mark.parametrize("way", ["core", "firmware"])
@pytest.mark.parametrize(
    ("change", "fault", "counted"),
    [
        (lambda it: [it[0], ("60B", it[1][1][:7]), it[2]], "radar_corrupt", True),
        (lambda it: [it[0], it[1], ("60C", it[2][1][:6])], "radar_corrupt", True),
        (lambda it: [header(1, 1), *it[1:]], "radar_frozen", True),
        (lambda it: [("60A", b"\2" + it[0][1][1:]), *it[1:]], "radar_corrupt", False),
        (lambda it: it[1:], "radar_silent", False),
        (lambda it: [("201", bytes((0, 0, 0x10, 0, 0, 0, 0, 0))), *it], "radar_blind", False),
        (lambda it: [("201", bytes((0, 0, 0x20, 0, 0, 0, 0, 0))), *it], "radar_failed", False),
        (lambda it: [*it[:2], quality(0, existence=0)], "", False),
    ],
    ids=["short", "short quality", "stale", "one lost", "no header", "blind", "failed", "invalid"],
)
def test_bad_frames_never_cause_braking(tmp_path, way, change, fault, counted):
    result = replayed(tmp_path, ghost(change), way)
    assert set(onsets(result)) == ({"fault"} if fault else set())
    assert (f"faults: {fault}" in result.assumptions) == bool(fault)
    assert (result.values["bad_frames"] > 0) == counted


def test_the_same_frames_do_cause_braking_when_they_are_sound(tmp_path):
    assert "emergency_braking" in onsets(replayed(tmp_path, ghost(lambda it: it)))


@pytest.mark.parametrize("way", ["core", "firmware"])
@pytest.mark.parametrize(
    ("name", "data", "fault"),
    [
        ("18FEF100", b"\xff" * 8, "motion_lost"),
        ("18FEF100", ccvs1(72)[1][:3], "motion_lost"),
        ("18F0093E", vdc2(3.9)[1], "controls_lost"),
    ],
    ids=["not available", "short", "out of range"],
)
def test_a_signal_that_stays_bad_ends_the_aebs(tmp_path, way, name, data, fault):
    frames = [
        (*it[:3], data) if it[2] == name and it[0] > 0.3 else it for it in roadside_drive(0, 2)
    ]
    result = replayed(tmp_path, frames, way)
    assert f"faults: {fault}" in result.assumptions
    assert all(event.end_s < 0.8 for event in result.events if event.kind != "fault")


def test_a_signal_that_the_vehicle_lacks_is_absent_and_no_fault(tmp_path):
    result = replayed(tmp_path, [it for it in roadside_drive(0, 2) if it[2] != "18F0093E"])
    assert "emergency_braking" in onsets(result) and "fault" not in onsets(result)
    assert "no value for steering_deg, so override by steering is off" in result.assumptions


@pytest.mark.parametrize(("line", "speed_kmh"), [("", 50), (", sender = 0x17", 53)])
def test_a_signal_comes_from_the_chosen_sender_or_the_first_that_has_it(tmp_path, line, speed_kmh):
    (tmp_path / "own.toml").write_text(f'speed_kmh = {{ source = "CCVS1.VehicleSpeed"{line} }}')
    senders = [("18FEF131", b"\xff" * 8), ccvs1(50), ccvs1(53, sender=0x17)]
    frames = [(n / 10 + at / 100, "can0", *it) for n in range(9) for at, it in enumerate(senders)]
    result = replayed(tmp_path, frames, maps=["j1939", tmp_path / "own.toml"])
    np.testing.assert_allclose(result.outputs["speed_kmh"], speed_kmh, atol=0.002)
    assert result.events == ()


def test_each_map_may_have_a_bus_of_its_own(tmp_path):
    frames = [
        (at, "can1" if len(name) == 3 else "can0", name, data)
        for at, _, name, data in roadside_drive(0, 2)
    ]
    assert "emergency_braking" in onsets(
        replayed(tmp_path, frames, maps=["can0=j1939", "can1=ars408"])
    )
    with pytest.raises(brakeguard.InputError, match="has no frame of 'ObjectHeader'"):
        replayed(tmp_path, frames, maps=["can1=j1939", "can0=ars408"])


def test_with_no_map_the_frames_are_those_of_brakeguard_dbc(tmp_path):
    samples = approach()
    ticks = Boundary(2).signals(samples, len(samples), "")
    frames = [
        (tick / 500, "can0", f"{can_id:03X}", data)
        for tick, signals in enumerate(ticks)
        for can_id, data in signals
        if can_id < Tag.ANALOG
    ]
    result = replayed(tmp_path, frames, maps=[])
    assert "emergency_braking" in onsets(result) and "fault" not in onsets(result)


def test_the_command_saves_what_the_target_decoded(tmp_path, cli):
    log = write_log(tmp_path / "drive.log", roadside_drive(0, 2))
    arguments = ("--map", "j1939", "--map", "ars408", "--frames", "--target", "firmware")
    outcome = cli("replay", log, *arguments, "--out", tmp_path / "out", "--json", "--jobs", 1)
    assert outcome.status == 0
    assert json.loads(outcome.out)["results"][0]["events"][0]["cause"]["range_m"] < 100
    run = brakeguard.read_run(tmp_path / "out/runs/drive.replayed.csv.gz")
    assert set(run["speed_kmh"]) == {72} and run["brake_demand_mps2"].max() > 4


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (
            ("--map", "ars408"),
            "no frame gave the firmware a speed; messages that never came: Motion",
        ),
        (("--map", "obd2"), "has no frame of 'ObdResponse'"),
        (("--map", "can7=j1939"), "has no bus 'can7', only 'can0'"),
        (("--map", "j1939", "--closed-loop"), "--frames is open loop"),
        (("--map", "j1938"), "unknown map 'j1938'; did you mean 'j1939'?"),
    ],
)
def test_what_cannot_be_replayed_is_named(tmp_path, cli, arguments, cause):
    log = write_log(tmp_path / "drive.log", roadside_drive(0, 2, seconds=0.5))
    outcome = cli("replay", log, "--frames", *arguments, "--jobs", 1)
    assert outcome.status == 2 and cause in outcome.err


def test_r131_passes_through_the_mapped_frames():
    report = brakeguard.simulate("r131", vehicle="truck", map=MAPS)
    assert {result.verdict for result in report.results} == {"pass"}
    assert all("through the frames of j1939 + ars408" in it.assumptions for it in report.results)


@pytest.mark.parametrize(("most_mps2", "verdict"), [(10, "pass"), (1, "fail")])
def test_the_model_brakes_by_the_mapped_frame_alone(tmp_path, most_mps2, verdict):
    (tmp_path / "brake.dbc").write_text(
        f'VERSION ""\nBO_ 19 Brake: 1 X\n SG_ Decel : 0|8@1+ (0.05,0) [0|{most_mps2}] "m/s2" X\n'
    )
    (tmp_path / "brake.toml").write_text(
        'dbc = "brake.dbc"\n[send.Brake]\nperiod_ms = 20\nsignals.Decel = "brake_demand_mps2"'
    )
    maps = ["obd2", "ars408", tmp_path / "brake.toml"]
    report = brakeguard.simulate("r131-moving", vehicle="truck", map=maps)
    assert report.results[0].verdict == verdict


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("r131", "--map", "j1939"), "no objects, so the AEBS is off"),
        (("r131", "--map", "ars408", "--target", "core"), "needs a target that has CAN"),
        (("faults", "--map", "ars408"), "leave out --map"),
    ],
)
def test_what_cannot_be_simulated_is_named(cli, arguments, cause):
    outcome = cli("simulate", "--vehicle", "truck", *arguments)
    assert outcome.status == 2 and cause in outcome.err
