"""`brakeguard monitor`, against the emulator and a model board."""

import io
import os
import signal
from contextlib import closing
from itertools import islice

import numpy as np
import pytest

from brakeguard import read_run, replay
from brakeguard.boards import feeds, session
from brakeguard.boards.view import View
from brakeguard.core.fields import UNKNOWN
from brakeguard.rules import events
from brakeguard.spec.boards import board_named
from brakeguard.spec.faults import BITS
from brakeguard.spec.wiring import CLOCK_MASK, Out
from brakeguard.spec.words import STATUS
from brakeguard.targets.device import Device
from brakeguard.toolchain.image import build_image, write_image
from firmware.builders import CAR, FakeBoard, Live, approach, between, cruise, stamped
from host.boards.stock import Plugged, Stock


def status(tick=0, **words):
    idle = {"tick": tick, "now_us": 2000 * tick, "pins": 1, "threat_range_mm": UNKNOWN}
    return dict.fromkeys(STATUS, 0) | idle | words


def follow(statuses, path):
    session.follow(feeds.timed(iter(statuses), 2), View(io.StringIO()), path, "recorded", np.inf)


def assert_replay_gives_own_events(path):
    run = read_run(path)
    optical = run["warning_optical"] * (1 - run["failure_lamp"] * run["off_lamp"])
    warning = run["warning_acoustic"] + run["warning_haptic"] + optical > 0
    states = {
        "warning": warning,
        "emergency_braking": run["brake_demand_mps2"] >= 4,
        "brake_assist": run["bas_active"] > 0,
    }
    (result,) = replay(path).results
    assert sorted(event.kind for event in result.events) == sorted(states)
    for event in result.events:
        edges = np.flatnonzero(np.diff(states[event.kind], prepend=False, append=False))
        own_s = np.append(run.time_s, run.time_s[-1])[edges]
        assert [event.start_s, event.end_s] == pytest.approx(own_s, abs=1e-6)


@pytest.fixture
def plugged(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def plug(desk=True):
        write_image(build_image(board_named("pyboard"), CAR, desk=desk), tmp_path)
        return closing(Plugged(Stock("pyboard")))

    return plug


def test_the_emulator_shows_a_drive_whose_recording_replays(cli, tmp_path):
    outcome = cli("monitor", "--target", "emulator", "--record", tmp_path / "drive.csv.gz")
    assert outcome.status == 0
    assert "simulated drive" in outcome.err and ", 0 lost" in outcome.err
    for seen in ("assist on", "phase warning", "phase braking", "s to collision"):
        assert seen in outcome.out
    assert "\x1b" not in outcome.out
    assert "speed 0.0 km/h" in outcome.out and "30.0 s to collision" not in outcome.out
    assert read_run(tmp_path / "drive.csv.gz").origin == "simulated"
    assert_replay_gives_own_events(tmp_path / "drive.csv.gz")


def test_a_recording_in_a_vehicle_replays_to_the_same_events(tmp_path):
    samples = stamped(approach(4.0), 3.2)
    between(samples, 0, 2.4)["input"]["object_count"] = 0
    board = FakeBoard(samples, start_us=CLOCK_MASK - 1_000_000)
    live = Live(board)
    live.run_for(0.2)
    path = tmp_path / "drive.csv"
    session.follow(
        feeds.from_board(Device(live.link), print), View(io.StringIO()), path, "recorded", 3.4
    )
    run = read_run(path)
    assert np.allclose(np.diff(run.time_s), 0.002)
    # It began within the lamp check, which is no warning.
    assert run["warning_optical"][0] == 1 and events.warned(run)[0].start_s > 2.2
    assert_replay_gives_own_events(path)


def test_a_long_recording_is_written_in_parts_to_the_same_file(tmp_path, monkeypatch):
    """The object comes, and the deceleration goes, only in later parts."""
    late = {"object_count": 1, "obj1_range_mm": 9000, "sensor_frame": 1, "decel_mmps2": UNKNOWN}
    statuses = [status(tick, **late if tick >= 25 else {}) for tick in range(50)]
    follow(statuses, tmp_path / "whole.csv")
    monkeypatch.setattr("brakeguard.boards.recorder._PART_TICKS", 7)
    follow(statuses, tmp_path / "parts.csv")
    assert (tmp_path / "parts.csv").read_bytes() == (tmp_path / "whole.csv").read_bytes()
    run = read_run(tmp_path / "parts.csv")
    assert len(run.channel("decel_mps2").values) == 25 and run["obj1_range_m"][-1] == 9


def test_a_desk_board_is_recorded_at_the_loops_rate(cli, plugged):
    with plugged() as board:
        outcome = cli("monitor", "--port", board.port, "--record", "desk.csv", "--duration", 0.3)
    assert outcome.status == 0
    assert "desk mode" in outcome.err and "151 samples recorded, 0 lost" in outcome.err
    assert read_run("desk.csv").origin == "simulated"
    assert cli("check", "bas-b", "desk.csv").status == 3


def test_a_pulled_cable_keeps_the_recording(cli, plugged, monkeypatch):
    with plugged() as board:
        monkeypatch.setattr(View, "show", lambda _, sample: sample.time_ms < 200 or board.unplug())
        outcome = cli("monitor", "--target", board.port, "--record", "cut.csv")
    assert outcome.status == 4 and "the link was lost" in outcome.err
    assert read_run("cut.csv").time_s[-1] >= 0.2


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGHUP])
def test_ctrl_c_or_a_closed_terminal_keeps_the_recording_even_twice(tmp_path, monkeypatch, number):
    def interrupted():
        yield from map(status, range(50))
        os.kill(os.getpid(), number)
        yield status(50)

    def write_parts(*args, write=session.write_parts):
        os.kill(os.getpid(), number)
        write(*args)

    monkeypatch.setattr(session, "write_parts", write_parts)
    previous = signal.signal(number, lambda *_: pytest.fail("the signal was not handled"))
    try:
        follow(interrupted(), tmp_path / "run.csv")
    finally:
        signal.signal(number, previous)
    assert len(read_run(tmp_path / "run.csv").time_s) == 50


def test_a_recording_goes_on_after_the_board_has_crashed_and_restarted(
    tmp_path, monkeypatch, capsys
):
    monkeypatch.setattr(feeds, "SILENCE_S", 0)
    live = Live(FakeBoard(cruise(1)))

    def crash_once(_, sample):
        if sample.time_ms == 200:
            live.loop = Live(live.board).loop

    monkeypatch.setattr(View, "show", crash_once)
    samples = feeds.from_board(Device(live.link), print)
    session.follow(islice(samples, 300), View(io.StringIO()), tmp_path / "run.csv", "recorded", 99)
    assert "the board restarted after 0.2" in capsys.readouterr().out
    steps_s = np.diff(read_run(tmp_path / "run.csv").time_s)
    assert (len(steps_s), (steps_s > 0.003).sum()) == (299, 1)


def test_a_recording_is_on_disk_as_it_grows_and_an_earlier_rescue_is_kept(tmp_path):
    (tmp_path / "run.partial.csv").write_text("from an earlier crash")

    def statuses():
        late = {"object_count": 2, "obj2_range_mm": 9000, "sensor_frame": 1}
        yield from (status(tick, **late if tick > 700 else {}) for tick in range(1200))
        rescued = read_run(tmp_path / "run.partial1.csv")
        assert (rescued.time_s[-1], rescued["obj2_range_m"][-1]) == (2.0, 9)

    follow(statuses(), tmp_path / "run.csv.gz")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["run.csv.gz", "run.partial.csv"]


@pytest.mark.parametrize("frames", [0, 1])
def test_errors_with_no_frames_suggest_the_bit_rate_and_the_crystal(cli, plugged, frames):
    def traffic(hardware):
        hardware.can.mishear()
        for _ in range(frames):
            hardware.can.arrive(0x11F, bytes(8))

    with plugged(desk=False) as board:
        board.on_idle = traffic
        outcome = cli("monitor", "--port", board.port, "--duration", 1.1)
    assert outcome.err.count("can_crystal_mhz=8, 16 or 20") == 1 - frames


def test_a_board_that_sends_no_samples_ends_the_watch(cli, plugged, monkeypatch):
    monkeypatch.setattr(feeds, "SILENCE_S", 0.1)
    monkeypatch.setattr("brakeguard.targets.device.StatusStream.poll", lambda _: [])
    with plugged() as board:
        outcome = cli("monitor", "--port", board.port, "--record", "none.csv")
    assert outcome.status == 4 and "sends no samples" in outcome.err
    assert not os.path.exists("none.csv")


def test_lost_samples_are_counted_and_leave_a_gap(tmp_path, capsys):
    follow(map(status, [0, 1, 2, 10, 11]), tmp_path / "run.csv")
    assert "5 samples recorded, 7 lost" in capsys.readouterr().err
    assert read_run(tmp_path / "run.csv").time_s.tolist() == [0, 0.002, 0.004, 0.02, 0.022]


def test_time_shows_a_stall_but_no_jitter():
    clock_us = [0, 2300, 3900, 6000, 22_050, 24_000]
    statuses = [status(tick, now_us=now_us) for tick, now_us in enumerate(clock_us)]
    times_ms = [sample.time_ms for sample in feeds.timed(iter(statuses), 2)]
    assert times_ms == [0, 2, 4, 6, 22, 24]


def test_what_nobody_measured_is_not_recorded(tmp_path):
    objects = {"obj1_range_mm": 9000, "obj1_lateral_rate_mmps": UNKNOWN, "decel_mmps2": UNKNOWN}
    reports = [status(n, sensor_frame=n, object_count=1 - n // 2, **objects) for n in range(3)]
    follow(reports, tmp_path / "run.csv")
    run = read_run(tmp_path / "run.csv")
    assert "decel_mps2" not in run and "obj2_range_m" not in run
    assert np.array_equal(run["range_m"], [9, 9, np.nan], equal_nan=True)
    assert "1000" not in (tmp_path / "run.csv").read_text()


def test_the_fault_memory_is_listed_and_cleared(cli, plugged):
    with plugged(desk=False) as board:
        board.on_idle = lambda hardware: hardware.drive("ignition", 1)
        watched = cli("monitor", "--port", board.port, "--duration", 2.2, "--record", "bare.csv")
        assert "speed unknown" in watched.out and "lamps failure | faults force_open" in watched.out
        assert "had a fault" in watched.err
        listed = cli("monitor", "--port", board.port, "--list-faults")
        assert "force_open: in 1 ignition cycle (" in listed.out
        board.on_idle = lambda hardware: hardware.drive("ignition", 0)
        assert "ignition off" in cli("monitor", "--port", board.port, "--duration", 0.1).out
        assert cli("monitor", "--port", board.port, "--clear-faults").status == 0
        assert "is empty" in cli("monitor", "--port", board.port, "--list-faults").out


def test_on_a_terminal_one_panel_is_redrawn(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "50")
    screen = io.StringIO()
    screen.isatty = lambda: True
    view = View(screen)
    view.show(feeds.Sample(0, 0, status()))
    words = {"pedal_valid": 1, "pedal_travel_um": 60_000, "lamps": Out.FAILURE_LAMP}
    view.show(feeds.Sample(2, 0, status(1, faults=sum(BITS.values()), **words)))
    first, second = screen.getvalue().replace("\x1b[K", "").split("\x1b[11A")
    assert first.count("\n") == second.count("\n") == 11
    assert "[##########..........] 0 N, 60 mm" in second and "lamps    failure" in second
    assert max(map(len, second.splitlines())) == 49


@pytest.mark.parametrize(
    ("args", "complaint"),
    [
        (("--target", "core"), "choose emulator or a port"),
        (("--vehicle", "van"), "for the emulator"),
        (("--duration", "nan"), "above 0"),
        (("--record", "run.mf4"), "must end in .csv"),
        (("--record", "file/run.csv"), "cannot write it"),
        (("--record", "folder.csv"), "not a file"),
        (("--record", "run.csv", "--clear-faults"), "not allowed with"),
    ],
)
def test_bad_usage_is_refused_before_the_drive(cli, tmp_path, monkeypatch, args, complaint):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "file").touch()
    (tmp_path / "folder.csv").mkdir()
    outcome = cli("monitor", "--target", tmp_path / "tty", *args)
    assert outcome.status == 2 and complaint in outcome.err
