import numpy as np
import pytest

from brakeguard.core.binding import SAMPLE
from brakeguard.core.identity import core_hash
from brakeguard.errors import RigError
from brakeguard.spec import words
from brakeguard.spec.faults import names_in
from brakeguard.spec.protocol import HIL_TIMEOUT_MS, Ask, framed
from brakeguard.spec.wiring import WARNING_LAMP_CHECK, Out
from brakeguard.targets.core import CoreTarget
from brakeguard.targets.cpython import Modules
from brakeguard.targets.device import Device
from brakeguard.targets.hil import HilTarget
from brakeguard.version import VERSION
from firmware.builders import CAR, Drive, FakeBoard, Installed, Live, approach, cruise, stamped

SAFE = (Out.FAILURE_LAMP, 0, 0)


def outputs(board):
    return board.pins, board.boost_kpa, board.demand_mmps2


def run(board, installed=None):
    Modules({"installed": installed or Installed()}).load("loop").run(board)


def watched(live, stream, seconds):
    end_us = live.board.elapsed_us + seconds * 1e6
    samples = []
    while live.board.elapsed_us < end_us:
        samples += stream.poll()
    return samples


def test_the_loop_keeps_its_period_across_the_wrap():
    board = FakeBoard(cruise(1), start_us=2**30 - 101_000)
    Live(board).run_for(0.3)
    assert set(np.diff(board.tick_times_us)) == {2000}


@pytest.mark.parametrize(("tick_us", "services"), [(1400, 100), (1900, 25), (2500, 25)])
def test_the_link_gives_way_to_long_ticks_but_is_never_starved(tick_us, services):
    board = FakeBoard(cruise(1))
    reads = []
    board.feed_watchdog = lambda: board.wait(tick_us)
    board.read_serial = lambda chunk: reads.append(chunk) or 0
    live = Live(board)
    for _ in range(100):
        live.loop.turn()
    assert len(reads) == services


def test_ticks_lost_in_a_stall_are_not_made_up():
    board = FakeBoard(cruise(1))
    live = Live(board)
    live.run_for(0.1)
    board.wait(15_000)
    live.run_for(0.1)
    assert set(np.diff(board.tick_times_us)) == {2000, 17_000}
    assert live.loop.commands.ecu.signals[words.INDEX["overruns"]] == 1


@pytest.mark.parametrize(
    ("method", "error"),
    [("read_analog", KeyboardInterrupt), ("wait", KeyboardInterrupt), ("read_serial", MemoryError)],
)
def test_whatever_ends_the_loop_leaves_the_outputs_safe(method, error):
    board = FakeBoard(stamped(approach(), 3.2))
    original = getattr(board, method)

    def failing(argument):
        if board.boost_kpa and board.demand_mmps2:
            raise error
        assert board.elapsed_us < 4e6
        return original(argument)

    setattr(board, method, failing)
    with pytest.raises(error):
        run(board)
    assert outputs(board) == SAFE


def test_the_pins_go_safe_even_if_can_is_what_fails():
    board = FakeBoard(stamped(cruise(3), 2.2))
    send = board.send
    board.send = lambda *frame: send(*frame) if board.elapsed_us <= 2_500_000 else 1 / 0
    live = Live(board)
    live.run_for(2.5)
    assert board.boost_kpa
    live.run_for(0.6)
    assert outputs(board) == SAFE


@pytest.mark.parametrize("spoil", [lambda block: block[:-1], lambda block: b"\0" + block[1:]])
def test_a_board_that_starts_with_a_corrupt_calibration_only_lights_its_lamp(spoil):
    board = FakeBoard(stamped(approach(), 3))
    ecu = Modules().load("ecu").Ecu(board, spoil(Installed().CALIBRATION))
    for _ in range(350):
        ecu.tick(board.now_us())
        board.wait(ecu.period_us)
    lamp_check = Out.FAILURE_LAMP | Out.OFF_LAMP | WARNING_LAMP_CHECK
    assert set(board.written) == {(lamp_check, 0), (Out.FAILURE_LAMP, 0)}
    assert names_in(ecu.signals[words.INDEX["faults"]]) == ("calibration_corrupt",)


def test_stop_answers_makes_the_outputs_safe_and_leaves_the_loop():
    board = FakeBoard(cruise(1, speed_kmh=0))
    board.to_board += framed(bytes((Ask.STOP, 7)))
    run(board)
    assert board.from_board == framed(b"\x80\x07")
    assert board.released
    assert outputs(board) == SAFE


def test_stop_is_refused_while_moving_but_not_with_no_vehicle():
    live = Live(FakeBoard(cruise(1)))
    device = Device(live.link)
    with pytest.raises(RigError, match="moving"):
        device.stop()
    live.board.fault = "bus_off"
    live.run_for(0.2)
    device.stop()
    assert live.loop.commands.stopped


@pytest.mark.parametrize(
    ("speed_kmh", "fault", "complaint"),
    [(0.1, "", "moving"), (-3, "", "moving"), (0, "motion_lost", "fresh speed of zero")],
)
def test_hil_needs_a_fresh_speed_of_zero(speed_kmh, fault, complaint):
    live = Live(FakeBoard(cruise(1, speed_kmh)))
    live.run_for(0.1)
    live.board.fault = fault
    live.run_for(0.2)
    with pytest.raises(RigError, match=complaint):
        Drive(HilTarget(live.link), cruise(0.1)).until()
    assert not live.loop.commands.in_hil


def test_hil_needs_its_handshake():
    live = Live(FakeBoard(cruise(1, speed_kmh=0)))
    with pytest.raises(RigError, match="left HIL mode"):
        live.link.ask(Ask.RUN, b"\1")
    with pytest.raises(RigError, match="does not understand"):
        live.link.ask(Ask.START, bytes(9) + Installed().CALIBRATION)


@pytest.mark.parametrize("desk", [False, True])
def test_the_real_outputs_stay_off_in_hil_mode(desk):
    live = Live(FakeBoard(cruise(1, speed_kmh=60 * desk)), desk)
    drive = Drive(HilTarget(live.link), stamped(approach(), 3.3)).until(0.1)
    live.board.written.clear()
    assert {"emergency_braking", "brake_assist"} <= drive.until().kinds()
    assert not live.board.written
    assert outputs(live.board)[:2] == SAFE[:2]
    assert not live.board.demand_mmps2


def test_the_ecu_starts_again_if_the_host_vanishes_in_hil_mode():
    live = Live(FakeBoard(cruise(1, speed_kmh=0)))
    Drive(HilTarget(live.link), cruise(0.1)).until()
    began_us = live.board.elapsed_us
    wait = live.board.wait
    live.board.wait = lambda _: wait(100_000)
    live.loop.turn()
    assert not live.loop.commands.in_hil
    assert (live.board.elapsed_us - began_us) / 1000 == pytest.approx(HIL_TIMEOUT_MS, rel=0.02)


def test_desk_mode_lights_the_led_and_drives_no_boost():
    samples = cruise(3)
    samples["input"]["pedal_travel_um"] = np.clip(samples["tick"] - 1200, 0, 50) * 5000
    board = FakeBoard(samples)
    board.send = board.bus_off = None
    Live(board, desk=True).run_for(2.8)
    assert board.pins == Out.ASSIST_LED
    assert not any(boost_kpa for _, boost_kpa in board.written)


def test_the_identity_tells_version_core_and_calibration():
    identity = Device(Live(FakeBoard(cruise(1))).link).identity
    assert (identity.version, identity.core, identity.desk) == (VERSION, core_hash(), False)
    assert len(identity.calibration) == 64


def test_a_status_recording_gives_the_boards_own_outputs_through_the_core():
    live = Live(FakeBoard(stamped(approach(), 3.2)))
    stream = Device(live.link).watch()
    recorded = watched(live, stream, 3.5)
    samples = np.zeros(len(recorded), SAMPLE)
    samples["tick"] = np.arange(len(recorded))
    inputs = np.array([[status[word] for word in words.INPUTS] for status in recorded], np.int32)
    samples["input"] = inputs.view(SAMPLE["input"])[:, 0]

    trace = Drive(CoreTarget(), samples, CAR).until().trace
    boosts = [status["boost_pressure_kpa"] for status in recorded]
    demands = [status["brake_demand_mmps2"] / 1000 for status in recorded]
    assert recorded[-1]["tick"] == len(recorded) and min(max(boosts), max(demands)) > 0
    assert trace.column("boost_pressure_kpa", samples["tick"]).tolist() == boosts
    assert trace.column("brake_demand_mps2", samples["tick"]).tolist() == demands


def test_a_host_that_stops_reading_costs_samples_but_no_time():
    board = FakeBoard(approach())
    live = Live(board)
    stream = Device(live.link).watch()
    before = watched(live, stream, 0.1)
    board.room = 10
    live.write(framed(bytes((Ask.READ_FAULTS, 200))))
    live.run_for(2)
    board.room = 4096
    samples = before + watched(live, stream, 0.5)

    assert set(np.diff(board.tick_times_us)) == {2000}
    assert samples[-1]["tick"] > len(samples)
    assert samples[-1]["obj1_range_mm"] == 80_000 - samples[-1]["now_us"] // 50_000 * 1000
