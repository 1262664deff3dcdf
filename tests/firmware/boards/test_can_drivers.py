"""Both CAN drivers against models of their devices."""

import random
import struct

import pytest

from brakeguard.errors import InputError
from brakeguard.spec.can import CanBus, widened
from brakeguard.spec.messages import DEMAND, MESSAGES, MOTION, STATUS
from brakeguard.spec.protocol import EXTENDED, SECOND_BUS
from brakeguard.spec.wiring import RING_HEAD, RING_OVERFLOWED, RING_SLOTS, RING_SLOTS_AT, RING_TAIL
from firmware.boards.hardware import Hardware

ANY = CanBus(filters=())
INCOMING = [message.id for message in MESSAGES if message.sender != "ECU"]


class Node:
    def __init__(self, name, absent=False, **settings):
        self.hardware = Hardware(name, **settings)
        self.bus = self.hardware.can
        self.bus.set_absent(absent)
        self.board = self.hardware.create()

    def send(self, can_id, data, bus=0):
        self.board.send(can_id, bytearray(data.ljust(8, b"?")), len(data), bus)

    def received(self):
        ring, frames = self.board.ring, []
        while ring[RING_TAIL] != ring[RING_HEAD]:
            at = RING_SLOTS_AT + 16 * ring[RING_TAIL]
            can_id, length, bus, data = struct.unpack_from("<IBB2x8s", ring, at)
            frames.append((can_id + bus * SECOND_BUS, data[:length]))
            ring[RING_TAIL] = (ring[RING_TAIL] + 1) % RING_SLOTS
        return frames

    def counts(self, bus=0):
        """Frames, errors and overflows."""
        counts = bytearray(12)
        self.board.count_traffic(counts, 0)
        return struct.unpack_from("<3H", counts, 6 * bus)

    def supervised(self, checks):
        return [self.board.bus_off() for _ in range(checks)]

    def works(self):
        self.bus.arrive(*frame(1))
        self.send(*frame(2, DEMAND.id))
        return (self.received(), self.bus.transmit()) == ([frame(1)], [frame(2, DEMAND.id)])


def frame(number, can_id=MOTION.id):
    return can_id, bytes(range(number, number + 8))


@pytest.fixture(params=["pico", "pico2", "pyboard"])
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
    assert node.counts() == (5 * len(frames), 0, 0)


def test_the_filters_keep_other_traffic_out(node):
    passed = []
    for can_id in range(0x800):
        node.bus.arrive(*frame(0, can_id))
        passed += [can_id for can_id, _ in node.received()]
    assert passed == [*range(0x100, 0x120), *range(0x200, 0x220)]


def test_frames_of_any_id_and_length_pass_both_ways_on_two_buses(name):
    node = Node(name, can=[ANY, ANY])
    rng = random.Random(1)
    for _ in range(300):
        can_id = rng.choice([rng.randrange(0x800), rng.randrange(EXTENDED) | EXTENDED])
        data, bus = rng.randbytes(rng.randrange(9)), rng.randrange(2)
        wires = node.hardware.can, node.hardware.can2
        wires[bus].arrive(can_id, data)
        wires[bus].arrive(can_id, b"", remote=True)
        assert node.received() == [(can_id + bus * SECOND_BUS, data)]
        node.send(can_id, data, bus)
        node.send(can_id, data, 2)
        assert (wires[bus].transmit(), wires[1 - bus].transmit()) == ([(can_id, data)], [])
    assert node.counts(0)[0] + node.counts(1)[0] == 300
    assert node.supervised(1) == [False]
    node.hardware.can2.set_bus_off(True)
    assert node.supervised(1) == [True]


@pytest.mark.parametrize("seed", range(8))
def test_any_number_of_filters_pass_all_that_they_ask_for(name, seed):
    rng = random.Random(seed)
    standard = [(rng.randrange(0x800), 0x7FF) for _ in range(rng.choice([0, 1, 12]))]
    groups = [(rng.randrange(EXTENDED) | EXTENDED, 0x3FFFF00) for _ in range(rng.choice([1, 9]))]
    node = Node(name, can=[CanBus(filters=(*standard, *groups))])
    for can_id, mask in (*standard, *groups):
        each = can_id ^ rng.randrange(EXTENDED) & ~mask if can_id & EXTENDED else can_id
        node.bus.arrive(*frame(seed + 1, each))
        assert node.received() == [frame(seed + 1, each)]


def test_filters_are_widened_no_more_than_they_must_be():
    near = [(0x600 + n, 0x7FF) for n in range(4)]
    assert widened(near, 2, one_mask=True) == ((0x600, 0x7FE), (0x602, 0x7FE))
    assert widened(near, 7, one_mask=False) == tuple(near)


@pytest.mark.parametrize("absent", [False, True])
def test_a_listener_never_sends_even_after_it_has_rejoined(name, absent):
    node = Node(name, absent, can=[CanBus(listen_only=True)])
    node.supervised(5)
    if absent:
        node.bus.set_absent(False)
    assert node.supervised(21)[-1] is False
    node.bus.arrive(*frame(1))
    node.send(*frame(2, DEMAND.id))
    assert (node.received(), node.bus.transmit()) == ([frame(1)], [])
    # It must not acknowledge either, so the controller itself has to be silent.
    chip = getattr(node.bus, "chip", None)
    assert chip._mode == 3 if chip else node.bus._timing == node.bus.MODE_SILENT


def test_errors_on_the_bus_are_counted(node):
    for _ in range(3):
        node.bus.mishear()
        assert node.supervised(2) == [False, False]
    assert node.counts() == (0, 3, 0)


def test_a_full_receive_buffer_is_counted_and_reception_goes_on(node):
    node.bus.mask(True)
    for number in range(6):
        node.bus.arrive(*frame(number))
    node.bus.mask(False)
    assert node.received()[:2] == [frame(0), frame(1)]
    assert node.supervised(2) == [False, False]
    assert node.counts()[2] == 1
    assert node.works()


def test_a_backlog_that_overflows_the_ring_is_marked(node):
    for number in range(RING_SLOTS):
        assert not node.board.ring[RING_OVERFLOWED]
        node.bus.arrive(*frame(number))
    assert node.board.ring[RING_OVERFLOWED]


def test_three_frames_go_out_in_the_order_given_and_a_fourth_is_dropped(node):
    frames = [frame(number, 0x80 + number) for number in range(4)]
    for each in frames:
        node.send(*each)
    assert node.bus.transmit() == frames[:3]


def test_a_demand_that_nobody_acknowledges_does_not_go_out_late(node):
    node.send(*frame(0, STATUS.id))
    for number in range(1, 4):
        node.send(*frame(number, DEMAND.id))
    assert sorted(node.bus.transmit()) == [frame(3, DEMAND.id), frame(0, STATUS.id)]


def test_bus_off_is_reported_and_ends_with_no_old_demand(node):
    node.send(*frame(9, DEMAND.id))
    node.bus.set_bus_off(True)
    assert node.supervised(9) == [True] * 9
    node.send(*frame(9, DEMAND.id))
    node.bus.set_bus_off(False)
    assert node.bus.transmit() == []
    assert node.supervised(2) == [True, False]
    assert node.bus.transmit() == []
    assert node.works()


def test_an_absent_controller_is_off_the_bus_until_it_appears(name):
    node = Node(name, absent=True)
    node.send(*frame(0, DEMAND.id))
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


@pytest.mark.parametrize("bitrate", [125_000, 250_000, 500_000])
@pytest.mark.parametrize("crystal_mhz", [8, 16, 20])
def test_mcp2515_bit_timing(crystal_mhz, bitrate):
    node = Node("pico", can_crystal_mhz=crystal_mhz, can_bitrate=bitrate)
    assert node.bus.chip.bit_timing(crystal_mhz * 1_000_000) == (bitrate, 0.75)
    assert node.supervised(1) == [False]


def test_mcp2515_refuses_a_crystal_that_misses_the_bitrate():
    with pytest.raises(InputError, match="can_crystal_mhz = 8 cannot make 1,000,000"):
        Hardware("pico", can_bitrate=1_000_000)


def test_a_bit_rate_that_is_set_goes_before_the_buses_own():
    assert Node("pyboard", can=[CanBus(250_000)]).bus.bitrate == 250_000
    assert Node("pyboard", can=[CanBus(250_000)], can_bitrate=125_000).bus.bitrate == 125_000


def test_machine_can_never_holds_up_a_tick_to_rejoin():
    node = Node("nucleo-f446re", absent=True)
    booted = node.bus.blocked_ms, node.hardware.time_us
    assert all(node.supervised(50))
    assert (node.bus.blocked_ms, node.hardware.time_us) == booted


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
