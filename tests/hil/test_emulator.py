"""The files that get flashed, on MicroPython on an emulated Cortex-M, with the heap locked."""

import os
import signal
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import pytest

from brakeguard import replay
from brakeguard.errors import RigError
from brakeguard.model.vehicle import load_vehicle
from brakeguard.spec.faults import FAULTS
from brakeguard.spec.protocol import Ask
from brakeguard.targets import open_target
from brakeguard.targets.core import CoreTarget
from brakeguard.targets.device import Device
from brakeguard.targets.emulator import firmware_files, open_emulator, running
from brakeguard.targets.hil import HilTarget
from brakeguard.targets.link import open_link
from brakeguard.toolchain import mpy
from firmware.builders import CAR, Drive, approach, between, cruise, stamped

# Long ticks keep the runs short.
COARSE = load_vehicle("car", {"tick_ms": 10})


def printed(main, heap_kib=96):
    """What a program prints, with the firmware's modules at hand."""
    files = firmware_files(CAR) | {"main.mpy": mpy.compiled("main", f"{main}\nprint('end')")}
    with running(files, heap_kib) as (_, log):
        deadline = time.monotonic() + 20
        while not any(word in log.read_text() for word in ("end\n", "Error")):
            assert time.monotonic() < deadline
            time.sleep(0.02)
        time.sleep(0.05)
        return log.read_text()


@pytest.mark.parametrize("name", FAULTS)
def test_each_fault_gives_the_same_outputs_as_on_cpython(emulator, firmware, name):
    samples = stamped(approach(3.9, 10), 3.0, 10)
    if name == "button_stuck":
        samples = cruise(6, 60, 10)
    outcomes = []
    for target in (emulator, firmware):
        drive = Drive(target, samples, COARSE).until(0.5 if name == "button_stuck" else 1.8)
        digest = drive.until(fault=name).trace.digest()
        outcomes.append((digest, target.detected(), target.device.fault_memory()))
    assert outcomes[0] == outcomes[1]
    assert name in emulator.detected()
    assert ("exception" in emulator.detected()) == (name == "exception")


def test_braking_across_the_clocks_wrap_gives_the_cores_outputs(emulator, monkeypatch):
    monkeypatch.setattr(emulator, "clock_us", 2**30 - 3_200_001)
    samples = stamped(approach(), 3.15)
    expected = Drive(CoreTarget(), samples).until().trace
    assert Drive(emulator, samples).until().trace.digest() == expected.digest()


def test_switch_ignition_reset_and_power_cut_agree_with_cpython(emulator, firmware):
    samples = cruise(7, 0, 10)
    between(samples, 0.1, 0.4, 10)["aebs_button"] = 1
    between(samples, 0.6, 0.9, 10)["aebs_button"] = 1
    between(samples, 1.2, 1.4, 10)["ignition"] = 0
    outcomes = []
    for target in (emulator, firmware):
        drive = Drive(target, samples, COARSE).until(1, "force_open").until(1.3, "exception")
        target.cut_power(5)
        drive.until(4, "radar_blind").until(4.1)
        target.device.clear_faults()
        target.reset()
        outcomes.append((drive.until().trace.digest(), target.figures.resets))
    assert outcomes[0] == outcomes[1]
    assert outcomes[0][1] == 2


def test_lockstep_gives_what_batches_do(emulator):
    samples = stamped(cruise(0.4), 0.1)
    drive = Drive(emulator, samples)
    for tick in range(1, len(samples) + 1):
        drive.until(tick * 0.002)
    assert "brake_assist" in drive.kinds()
    assert drive.trace.digest() == Drive(emulator, samples).until().trace.digest()


def test_real_near_crashes_give_the_same_digest_on_all_three_targets(data):
    runs = sorted((data / "near-crashes").iterdir())[::46]
    digests = [
        [result.digest for result in replay(runs, target=target).results]
        for target in ("core", "firmware", "emulator")
    ]
    assert digests[0] == digests[1] == digests[2]


def test_the_live_loop_crosses_the_wrap_in_82_kib_and_stops_on_request():
    with running(firmware_files(CAR), heap_kib=82) as (port, log), open_link(port) as link:
        device = Device(link)
        stream = device.watch()
        samples = []
        while not samples or not 300_000 < samples[-1]["now_us"] < 2**29:
            samples += stream.poll()
        assert samples[-1]["motion_valid"]
        assert not any(status["faults"] or status["overruns"] for status in samples)
        device.stop()
        assert "Error" not in log.read_text()


def test_the_answer_to_stop_waits_for_a_host_that_is_slow_to_read_it():
    with running(firmware_files(CAR)) as (port, _), open_link(port) as link:
        device = Device(link)
        write = link._port.write
        link._port.write = lambda frame: (write(frame), time.sleep(0.5))
        device.stop()


def test_the_emulators_flash_stalls_and_clearing_the_faults_in_mid_drive_leaves_it_alone():
    main = (
        "import emulator\n"
        "board = emulator.Emulator()\n"
        "began_us = board.now_us()\n"
        "board.write_slot(0, bytearray(34))\n"
        "print((board.now_us() - began_us & 0x3FFFFFFF) // 100_000)"
    )
    assert printed(main).split() == ["10", "end"]
    with open_emulator(CAR) as link:
        device = Device(link)
        stream, samples = device.watch(), []
        device.clear_faults()
        while len(samples) < 300:
            samples += stream.poll()
        assert samples[-1]["speed_mmps"] > 0 == samples[-1]["overruns"]
        assert not device.fault_memory().saved


def test_the_bench_is_loaded_only_for_hil_mode():
    main = (
        "import emulator, installed, loop, sys\n"
        "running = loop.Loop(emulator.Emulator(), installed.CALIBRATION, b'', True)\n"
        "running.turn()\n"
        "print('hil' in sys.modules, 'virtual' in sys.modules, 'ecu' in sys.modules)"
    )
    assert printed(main).split() == ["False", "False", "True", "end"]


def test_thumb2_code_as_on_an_stm32_gives_the_same_outputs(firmware):
    samples = stamped(approach(3.9, 10), 3.0, 10)
    vehicle = replace(CAR, tick_ms=10)
    files = firmware_files(CAR, thumb2=True)
    assert len(files["native.mpy"]) < len(firmware_files(CAR)["native.mpy"])
    with running(files) as (port, _), open_link(port) as link:
        traces = [
            Drive(target, samples, vehicle).until(3.5).until(None, "radar_silent").trace
            for target in (HilTarget(link), firmware)
        ]
    assert traces[0].digest() == traces[1].digest() and len(traces[0].events()) >= 3


def test_the_heap_really_is_locked_in_the_loop():
    main = (
        "import loop, emulator\n"
        "class Wasteful(emulator.Emulator):\n"
        "    def wait(self, duration_us):\n"
        "        duration_us << 30\n"
        "loop.run(Wasteful())"
    )
    assert "MemoryError" in printed(main)


def test_clocks_and_checksums_stay_small_integers():
    main = (
        "import buffers, clock, micropython\n"
        "ones = bytearray(b'\\xff' * 64)\n"
        "def work():\n"
        "    top = buffers.get30(ones, 0)\n"
        "    buffers.seal(ones, 62)\n"
        "    print(top, clock.later(top, top), clock.until(0, top), buffers.crc16(ones, 64))\n"
        "micropython.heap_lock()\n"
        "work()"
    )
    assert printed(main).split() == [str(2**30 - 1), str(2**30 - 2), "1", "0", "end"]


def test_the_native_module_refuses_a_wrong_call():
    main = "from native import call\nprint(call(), call(9, 0, 0, 0, 0), call(1, 'x', 0, 0, 0))"
    assert printed(main).split() == ["-1", "-1", "-1", "end"]


def test_a_port_serves_as_a_target_and_an_aborted_replay_leaves_nothing_behind():
    samples = stamped(cruise(0.6), 0.1)
    with running(firmware_files(CAR)) as (port, _):
        with open_link(port) as link:
            Drive(HilTarget(link), samples).until(0.3, "bus_off")
            link._port.write(b"\x7e\x23\x09half a frame")
        with open_target(port) as target:
            digest = Drive(target, samples).until().trace.digest()
    assert digest == Drive(CoreTarget(), samples).until().trace.digest()


def test_a_board_that_restarts_in_mid_run_is_rig_trouble(emulator):
    drive = Drive(emulator, cruise(0.2)).until(0.1)
    emulator.device.link.ask(Ask.LEAVE)
    with pytest.raises(RigError, match="left HIL mode in mid-run"):
        drive.until()


def qemus_of(pid):
    children = " ".join(path.read_text() for path in Path(f"/proc/{pid}/task").glob("*/children"))
    return {
        int(each) for each in children.split() if "qemu" in Path(f"/proc/{each}/comm").read_text()
    }


def alive(pid):
    try:
        return "zombie" not in Path(f"/proc/{pid}/status").read_text()
    except OSError:
        return False


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_a_dead_emulator_is_rig_trouble():
    others = qemus_of(os.getpid())
    with pytest.raises(RigError, match="emulator: the link was lost"), open_emulator(CAR) as link:
        drive = Drive(HilTarget(link), cruise(0.2)).until(0.1)
        (qemu,) = qemus_of(os.getpid()) - others
        os.kill(qemu, signal.SIGKILL)
        drive.until()
    assert qemus_of(os.getpid()) == others


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_qemu_ends_even_if_its_host_is_killed(tmp_path):
    program = (
        "from brakeguard.targets import open_target\n"
        "with open_target('emulator'):\n"
        "    print(flush=True)\n"
        "    input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    env = os.environ | {"TMPDIR": str(tmp_path)}
    with subprocess.Popen([sys.executable, "-c", program], env=env, **pipes) as host:
        host.stdout.readline()
        (qemu,) = qemus_of(host.pid)
        host.kill()
    deadline = time.monotonic() + 10
    while alive(qemu):
        assert time.monotonic() < deadline
        time.sleep(0.02)
