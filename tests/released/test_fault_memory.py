"""The fault memory's two files, as release 0.1.0 wrote them on a board."""

import shutil
from pathlib import Path

import pytest

from brakeguard.spec import tables
from brakeguard.spec.boards import board_names
from brakeguard.spec.protocol import Ask
from brakeguard.targets.device import Device
from brakeguard.targets.firmware import DirectLink
from firmware.boards.hardware import Hardware
from firmware.builders import CAR, Installed

STORED = Path(__file__).parent / "stored"
COUNTS = {"force_open": 3, "brakes_unresponsive": 1, "exception": 2}


def powered_up(hardware):
    link = DirectLink()
    commands = hardware.modules.load("commands").Commands
    link._commands = commands(
        hardware.create(), tables.calibration_block(CAR), Installed().IDENTITY, False
    )
    return Device(link), link._commands.ecu


@pytest.mark.parametrize("name", board_names())
def test_its_counts_are_kept_and_added_to(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for path in STORED.glob("brakeguard.faults?"):
        shutil.copy(path, tmp_path)
    hardware = Hardware(name)
    device, ecu = powered_up(hardware)
    assert device.fault_memory().counts == COUNTS

    ecu.supervisor.memory.note(1)
    device.link.ask(Ask.STOP)
    device, _ = powered_up(Hardware(name, hardware.flash))
    assert device.fault_memory().counts == COUNTS | {"force_open": 4}
