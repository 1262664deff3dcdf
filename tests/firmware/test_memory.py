import numpy as np
import pytest

from brakeguard.errors import RigError
from brakeguard.spec.protocol import MEMORY_BYTES, MEMORY_FORMAT, sealed
from brakeguard.targets.device import Device
from firmware.builders import Drive, FakeBoard, Live, approach, between, cruise, stamped


@pytest.mark.parametrize("written", range(3 * MEMORY_BYTES))
def test_a_power_cut_at_any_byte_leaves_the_record_before(target, written):
    names = ["force_open", "travel_open", "pressure_open"]
    drive = Drive(target, cruise(0.4, 0))
    target.cut_power(written)
    for number, name in enumerate(names, 1):
        drive.until(0.1 * number, name)
        if target.figures.resets:
            break
    assert target.figures.resets == 1
    assert list(target.device.fault_memory().counts) == names[: written // MEMORY_BYTES]


@pytest.mark.parametrize("fault", ["pressure_open", "motion_lost", "exception", ""])
def test_nothing_is_written_until_the_vehicle_has_stood_for_a_while(target, fault):
    """Without a fault the memory is cleared. A locked wheel reads zero for a moment."""
    samples = cruise(3)
    between(samples, 1, 1.4)["input"]["speed_mmps"] = 0
    between(samples, 2, 3)["input"]["speed_mmps"] = 0
    drive = Drive(target, samples).until(0.1).until(0.9, fault)
    if not fault:
        target.device.clear_faults()
    drive.until(2.45)
    assert not target.device.fault_memory().saved
    drive.until(2.55)
    assert target.device.fault_memory().saved


def test_an_unknown_speed_is_standstill_only_with_the_ignition_off(target):
    samples = cruise(2, 0)
    between(samples, 1.5, 2)["ignition"] = 0
    drive = Drive(target, samples).until(1.5, "motion_lost")
    assert not target.device.fault_memory().saved
    drive.until(fault="motion_lost")
    assert target.device.fault_memory().saved


def test_nothing_is_written_while_the_vehicle_is_held_after_a_braking(target):
    samples = np.concatenate((approach(3.3), cruise(8, 0)[1650:]))
    drive = Drive(target, samples).until(3.2).until(4.0, "pressure_open")
    assert drive.now("brake_demand_mmps2") and not target.device.fault_memory().saved
    drive.until()
    assert target.device.fault_memory().saved


@pytest.mark.parametrize(("speed_kmh", "overruns"), [(60, 0), (0, 1)])
def test_a_slow_flash_stalls_the_loop_only_at_standstill_and_is_no_fault(
    target, speed_kmh, overruns
):
    drive = Drive(target, cruise(2, speed_kmh))
    target.slow_flash(1000)
    drive.until(fault="pressure_open")
    assert (target.figures.overruns, target.detected()) == (overruns, ("pressure_open",))


def test_an_unsaved_fault_outlasts_the_restart_after_an_exception(target):
    samples = cruise(1)
    between(samples, 0.5, 0.6)["ignition"] = 0
    Drive(target, samples).until(0.2, "force_open").until(0.3, "exception").until()
    assert target.device.fault_memory().counts == {"force_open": 1, "exception": 1}


def test_a_fault_counts_once_per_ignition_cycle_and_outlasts_a_reset(target):
    samples = cruise(5, 0)
    between(samples, 2, 2.2)["ignition"] = 0
    drive = Drive(target, samples).until(0.1, "force_open").until(1).until(4.5, "force_open")
    target.reset()
    drive.until()
    assert target.device.fault_memory().counts == {"force_open": 2}


def test_clearing_outlasts_a_reset_however_many_writes_came_before(target):
    drive = Drive(target, cruise(4, 0))
    for write in range(1, 300):
        target.device.clear_faults()
        drive.until(0.01 * write, "force_open")
    drive.until(3.6)
    target.device.clear_faults()
    drive.until(3.7)
    target.reset()
    drive.until()
    assert target.device.fault_memory().counts == {}


def test_a_new_run_starts_with_an_empty_memory(target):
    Drive(target, cruise(0.2)).until(fault="force_open")
    Drive(target, cruise(0.2)).until()
    assert target.device.fault_memory().counts == {}


def test_a_newer_format_is_refused_and_kept_until_it_is_cleared():
    board = FakeBoard(cruise(1, 0))
    newer = sealed(bytes((MEMORY_FORMAT + 1, 9)).ljust(MEMORY_BYTES - 2, b"\1"))
    board.slots, board.fault = [newer, newer], "force_open"
    live = Live(board)
    live.run_for(2.2)
    device = Device(live.link)
    with pytest.raises(RigError, match="has format 2"):
        device.fault_memory()
    assert board.slots == [newer, newer]
    device.clear_faults()
    live.run_for(0.1)
    assert "force_open" in device.fault_memory().counts


def test_a_flash_that_cannot_be_written_does_not_stop_the_ecu():
    def full(slot, record):
        raise OSError(28)

    samples = stamped(cruise(3), 2.5)
    between(samples, 0, 2.2)["input"]["speed_mmps"] = 0
    board = FakeBoard(samples)
    board.write_slot, board.fault = full, "pressure_open"
    live = Live(board)
    live.run_for(3)
    assert board.boost_kpa > 0
    assert Device(live.link).fault_memory().failed
