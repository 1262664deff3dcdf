"""Both CAN drivers against models of their devices."""

import pytest

from brakeguard.spec.messages import DEMAND, MESSAGES, MOTION, STATUS
from firmware.boards.hardware import Hardware

INCOMING = [message.id for message in MESSAGES if message.sender != "ECU"]


class Node:
    def __init__(self, name, absent=False):
        self.hardware = Hardware(name)
        self.bus = self.hardware.can
        self.bus.set_absent(absent)
        self.board = self.hardware.create()
        self.driver = self.board.send.__self__

    def received(self):
        frames = []
        data = bytearray(8)
        while (can_id := self.board.receive(data)) >= 0:
            frames.append((can_id, bytes(data)))
        return frames

    def supervised(self, checks):
        return [self.board.bus_off() for _ in range(checks)]

    def works(self):
        self.bus.arrive(*frame(1))
        self.board.send(*frame(2, DEMAND.id))
        return (self.received(), self.bus.transmit()) == ([frame(1)], [frame(2, DEMAND.id)])


def frame(number, can_id=MOTION.id):
    return can_id, bytes(range(number, number + 8))


@pytest.fixture(params=["pico", "pyboard"])
def name(request):
    return request.param


@pytest.fixture
def node(name):
    return Node(name)


def test_every_message_arrives_in_order_however_long_the_burst(node):
    frames = [frame(number, can_id) for number, can_id in enumerate(reversed(INCOMING))]
    for _ in range(5):
        for each in frames:
            node.bus.arrive(*each)
        assert node.received() == frames
    assert node.supervised(3) == [False] * 3
    assert node.driver.overflows == 0


def test_the_filters_keep_other_traffic_out(node):
    passed = []
    for can_id in range(0x800):
        node.bus.arrive(*frame(0, can_id))
        passed += [can_id for can_id, _ in node.received()]
    assert passed == [*range(0x100, 0x120), *range(0x200, 0x220)]


def test_short_remote_and_extended_frames_are_dropped(node):
    node.bus.arrive(MOTION.id, bytes(7))
    node.bus.arrive(*frame(0), remote=True)
    node.bus.arrive(*frame(0), extended=True)
    assert node.received() == []
    assert node.works()


def test_a_full_receive_buffer_is_counted_and_reception_goes_on(node):
    node.bus.mask(True)
    for number in range(6):
        node.bus.arrive(*frame(number))
    node.bus.mask(False)
    assert node.received()[:2] == [frame(0), frame(1)]
    assert node.supervised(2) == [False, False]
    assert node.driver.overflows == 1
    assert node.works()


def test_a_backlog_that_overflows_the_queue_is_not_taken_for_fresh(node):
    for number in range(40):
        node.bus.arrive(*frame(number))
    assert node.received() == []
    assert node.works()


def test_the_demand_goes_out_before_the_status(node):
    node.board.send(*frame(1, STATUS.id))
    node.board.send(*frame(2, DEMAND.id))
    assert node.bus.transmit() == [frame(2, DEMAND.id), frame(1, STATUS.id)]


def test_a_demand_that_nobody_acknowledges_does_not_go_out_late(node):
    node.board.send(*frame(0, STATUS.id))
    for number in range(1, 4):
        node.board.send(*frame(number, DEMAND.id))
    assert node.bus.transmit() == [frame(3, DEMAND.id), frame(0, STATUS.id)]


def test_bus_off_is_reported_and_ends_with_no_old_demand(node):
    node.board.send(*frame(9, DEMAND.id))
    node.bus.set_bus_off(True)
    assert node.supervised(9) == [True] * 9
    node.board.send(*frame(9, DEMAND.id))
    node.bus.set_bus_off(False)
    assert node.bus.transmit() == []
    assert node.supervised(2) == [True, False]
    assert node.bus.transmit() == []
    assert node.works()


def test_an_absent_controller_is_off_the_bus_until_it_appears(name):
    node = Node(name, absent=True)
    node.board.send(*frame(0, DEMAND.id))
    assert all(node.supervised(35))
    assert node.received() == []
    node.bus.set_absent(False)
    assert node.supervised(11)[-1] is False
    assert node.works()
    assert node.hardware.heap_locks == 0


@pytest.mark.parametrize("miso", [0x00, 0xFF])
def test_mcp2515_pulled_off_gives_no_frames_even_if_its_line_falls(miso):
    node = Node("pico")
    node.bus.chip.floating = miso
    node.hardware.drive("can_interrupt", 0)
    node.bus.masked = True
    node.bus.handler(None)
    assert node.received() == []
    assert all(node.supervised(25))


def test_mcp2515_is_set_up_again_after_a_dip_in_its_supply():
    node = Node("pico")
    node.bus.chip.reset()
    assert node.supervised(11) == [True] * 10 + [False]
    assert node.works()


@pytest.mark.parametrize("crystal_hz", [8_000_000, 16_000_000])
def test_mcp2515_bit_timing(crystal_hz):
    hardware = Hardware("pico")
    hardware.modules.load("pico").CAN_CRYSTAL_HZ = crystal_hz
    hardware.create()
    assert hardware.can.chip.bit_timing(crystal_hz) == (500_000, 0.75)


def test_mcp2515_refuses_a_crystal_that_misses_the_bitrate():
    hardware = Hardware("pico")
    hardware.modules.load("pico").CAN_CRYSTAL_HZ = 20_000_000
    with pytest.raises(ValueError, match="multiple of 8 MHz"):
        hardware.create()


def test_mcp2515_keeps_the_order_when_frames_arrive_while_it_is_read():
    """One comes with each frame read, for longer than one interrupt may last."""
    node = Node("pico")
    for number in range(2, 6):
        node.bus.after_transfer += [lambda: None, lambda n=number: node.bus.arrive(*frame(n))]
    node.bus.masked = True
    node.bus.arrive(*frame(0))
    node.bus.arrive(*frame(1))
    node.bus.mask(False)
    node.supervised(1)
    assert node.received() == [frame(number) for number in range(6)]
    assert not node.bus.chip.interrupting


def test_machine_can_never_sleeps_on_an_empty_fifo():
    node = Node("nucleo-f446re")
    for can_id in INCOMING:
        node.bus.arrive(*frame(0, can_id))
    assert len(node.received()) == len(INCOMING)
    assert node.bus.sleeps == 0


def test_machine_can_is_on_the_bus_while_error_passive():
    node = Node("pyboard")
    node.bus.status = node.bus.STATE_PASSIVE
    assert node.supervised(1) == [False]
