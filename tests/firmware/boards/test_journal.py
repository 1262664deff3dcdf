"""The STM32 boards' fault memory, on a model of their flash."""

from itertools import count

import pytest

from brakeguard.spec.protocol import MEMORY_BYTES, Saving
from firmware.boards.hardware import Hardware, PowerCut


@pytest.fixture(params=["nucleo-f446re", "pyboard"])
def name(request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return request.param


def powered_up(name, flash=None):
    hardware = Hardware(name, flash)
    memory = hardware.modules.load("memory").FaultMemory()
    memory.board = hardware.create()
    memory.load()
    return hardware.flash, memory


def store(memory, faults):
    memory.note(faults)
    memory.save()


def test_a_cut_at_any_byte_loses_only_the_newest_record_and_touches_no_file(name, tmp_path):
    flash, memory = powered_up(name)
    store(memory, 1)
    for written in count():
        flash.bytes_left = written
        try:
            store(memory, 2)
            break
        except PowerCut:
            flash, memory = powered_up(name, flash)
            assert memory.stored() == 1
    assert written == MEMORY_BYTES + 1
    assert powered_up(name, flash)[1].stored() == 3
    assert not list(tmp_path.iterdir())


def test_a_full_journal_keeps_its_last_record_and_says_so(name):
    flash, memory = powered_up(name)
    store(memory, 1)
    entries = len(flash.content) // (MEMORY_BYTES + 1)
    flash.content[: (entries - 1) * (MEMORY_BYTES + 1)] = flash.content[:35] * (entries - 1)
    flash, memory = powered_up(name, flash)
    store(memory, 2)
    assert memory.saving == Saving.DONE
    store(memory, 4)
    assert memory.saving == Saving.FAILED
    assert powered_up(name, flash)[1].stored() == 3
