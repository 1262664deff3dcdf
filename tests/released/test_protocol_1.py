"""Both ends against the other end of release 0.1.0, whose bytes are stored in link.json.

It holds each request of that host with that firmware's reply: a greeting, the fault memory, a
status stream, and a stamp on the pedal in HIL mode.
"""

import json
from pathlib import Path

import pytest

from brakeguard.boards.session import show_faults
from brakeguard.errors import RigError
from brakeguard.spec import protocol1
from brakeguard.spec.protocol import RUN_HEADER, Ask, Deframer, Tag, framed, records_in
from brakeguard.targets.device import Device
from brakeguard.targets.hil import HilTarget
from brakeguard.targets.link import SerialLink
from firmware.builders import CAR, Drive, FakeBoard, Live, cruise

STORED = json.loads((Path(__file__).parent / "stored" / "link.json").read_text())
EXCHANGES = [(bytes.fromhex(request), bytes.fromhex(reply)) for request, reply in STORED["link"]]


def content(frame):
    (found,) = Deframer().feed(frame)
    return found


class OldBoard:
    """A port that gives the stored replies to each kind of request, in their order."""

    in_waiting = 4096

    def __init__(self):
        self.asked = []
        self._exchanges = [(content(request)[0], content(reply)) for request, reply in EXCHANGES]

    def write(self, frame):
        kind, sequence, *payload = request = content(frame)
        self.asked.append(request)
        replies = [reply for each, reply in self._exchanges if each == kind]
        reply = replies[min(sum(each[0] == kind for each in self.asked), len(replies)) - 1]
        rest = bytes(payload[:4]) + reply[6:] if kind == Ask.HELLO else reply[2:]
        self._reply = framed(bytes((reply[0], sequence)) + rest)

    def read(self, size):
        return self._reply


def test_this_host_reads_an_old_boards_identity_faults_and_status():
    device = Device(SerialLink(OldBoard(), "old"))
    assert (device.identity.version, device.identity.protocol) == ("0.1.0", 1)
    assert device.fault_memory().counts == {"pressure_open": 1}
    stream = device.watch()
    samples = [sample for _ in range(STORED["polls"]) for sample in stream.poll()]
    assert {name: samples[-1][name] for name in protocol1.STATUS} == STORED["last_sample"]
    assert device.traffic().buses == ()


def test_this_host_starts_an_old_boards_bench_in_its_own_form_but_gives_it_no_map():
    board = OldBoard()
    target = HilTarget(SerialLink(board, "old"))
    Drive(target, cruise(0.004)).until()
    (theirs,) = [content(request) for request, _ in EXCHANGES if content(request)[0] == Ask.START]
    (ours,) = [request for request in board.asked if request[0] == Ask.START]
    assert (len(ours), ours[2:6]) == (len(theirs), theirs[2:6])
    assert all(tag != Tag.FRAME for _, tag, _ in records_in(board.asked[-1], 3))
    target._loaded_table = b"differs from the one that the run needs"
    with pytest.raises(RigError, match="knows no maps"):
        Drive(target, cruise(0.004), CAR).until()


def test_an_old_board_would_stall_to_clear_its_faults_so_it_is_not_asked_in_mid_drive():
    board = OldBoard()
    with pytest.raises(RigError, match="moving"):
        show_faults(SerialLink(board, "old"), clear=True)
    assert Ask.CLEAR_FAULTS not in [request[0] for request in board.asked]


def test_this_firmware_serves_an_old_host_even_after_a_new_one():
    live = Live(FakeBoard(cruise(1)), desk=True)
    Device(live.link).fault_memory()
    wires = {"old": [], "new": []}
    for request, stored in EXCHANGES:
        live.write(request)
        deframer = Deframer()
        while not (frames := deframer.feed(live.read(64))):
            pass
        (reply,), kind = frames, content(request)[0]
        assert reply[:2] == content(stored)[:2]
        if kind == Ask.HELLO:
            identity = json.loads(reply[6:])
            assert (identity["protocol"], identity["interface"]) == (1, protocol1.INTERFACE)
            assert identity.keys() == json.loads(content(stored)[6:]).keys()
        for age, each in (("new", reply), ("old", content(stored))) if kind == Ask.RUN else ():
            records = records_in(each, 2 + RUN_HEADER.size)
            wires[age] += [(tick, data[:4]) for tick, tag, data in records if tag == Tag.OUTPUTS]
    assert wires["new"] == wires["old"] and len(wires["old"]) > 10


def test_once_a_host_has_used_crc_32_a_frame_with_crc_16_is_not_obeyed():
    live = Live(FakeBoard(cruise(1)), desk=True)
    Device(live.link).fault_memory()
    live.write(framed(bytes((Ask.STOP, 99))))
    live.run_for(0.02)
    assert not live.loop.commands.stopped and not live.board.from_board
