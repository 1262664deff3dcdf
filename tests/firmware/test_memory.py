import pytest

from brakeguard.errors import RigError
from brakeguard.spec.protocol import MEMORY_BYTES, MEMORY_FORMAT, sealed
from brakeguard.targets.device import Device
from firmware.builders import Drive, FakeBoard, Live, approach, between, cruise, stamped


@pytest.mark.parametrize("written", range(3 * MEMORY_BYTES))
def test_a_power_cut_at_any_byte_leaves_the_record_before(target, written):
    names = ["force_open", "travel_open", "pressure_open"]
    drive = Drive(target, cruise(0.4))
    target.cut_power(written)
    for number, name in enumerate(names, 1):
        drive.until(0.1 * number, name)
        if target.figures.resets:
            break
    assert target.figures.resets == 1
    assert list(target.device.fault_memory().counts) == names[: written // MEMORY_BYTES]


@pytest.mark.parametrize("samples", [approach(), stamped(cruise(3.6), 2.5)])
def test_nothing_is_written_during_braking(target, samples):
    drive = Drive(target, samples).until(3.2)
    target.cut_power(0)
    drive.until(fault="pressure_open")
    memory = target.device.fault_memory()
    assert (memory.counts, memory.saved) == ({"pressure_open": 1}, False)
    assert target.figures.resets == 0


def test_a_fault_counts_once_per_ignition_cycle_and_outlasts_a_reset(target):
    samples = cruise(5, 0)
    between(samples, 2, 2.2)["ignition"] = 0
    drive = Drive(target, samples).until(0.1, "force_open").until(1).until(4.5, "force_open")
    target.reset()
    drive.until()
    assert target.device.fault_memory().counts == {"force_open": 2}


def test_clearing_outlasts_a_reset_however_many_writes_came_before(target):
    drive = Drive(target, cruise(4))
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
    board = FakeBoard(cruise(1))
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

    board = FakeBoard(stamped(cruise(3), 2.5))
    board.write_slot, board.fault = full, "pressure_open"
    Live(board).run_for(3)
    assert board.boost_kpa > 0
