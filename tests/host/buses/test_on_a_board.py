"""`flash --map` and `monitor`, and the whole loop with a map's table."""

import io
import itertools

import pytest

from brakeguard.boards import feeds
from brakeguard.boards.view import View
from brakeguard.boards.wiring import with_wiring
from brakeguard.buses import BusOptions, compile_network
from brakeguard.buses.traffic import expected_in, labelled
from brakeguard.spec.protocol import EXTENDED
from brakeguard.spec.wiring import Out
from brakeguard.targets.device import Device
from brakeguard.targets.mapped import MappedBoundary
from firmware.builders import FakeBoard, Live, approach, cruise, stamped

MAPS = ("j1939", "ars408")


class Truck(FakeBoard):
    """`change` may alter or drop each of the other nodes' frames."""

    def __init__(self, samples, network, change=lambda key, data: data):
        super().__init__(samples)
        self.sent = set()
        self.ring[:] = bytes(len(self.ring))
        self._boundary = boundary = MappedBoundary(2, network)
        signals = boundary.signals

        def changed(*arguments):
            for each in signals(*arguments):
                pairs = ((key, change(key, data)) for key, data in each)
                yield [(key, data) for key, data in pairs if data is not None]

        boundary.signals = changed

    def send(self, can_id, data, length, bus):
        self.sent.add(can_id)


def running(samples, maps=MAPS, change=lambda key, data: data, **options):
    network = compile_network(BusOptions(maps, **options))
    board = Truck(samples, network, change) if maps else FakeBoard(samples)
    return board, Live(board, table=labelled(network.table))


@pytest.mark.parametrize("maps", [MAPS, ()])
def test_a_board_that_only_listens_warns_but_neither_sends_nor_boosts(maps):
    samples = stamped(approach(4.0), 3.4)
    samples["brake_pressure_kpa"] = 0
    board, live = running(samples, maps, listen_only=True)
    live.run_for(3.9)
    assert board.pins & Out.BUZZER and not board.pins & Out.FAILURE_LAMP
    assert not any(boost_kpa for _, boost_kpa in board.written)
    assert board.demand_mmps2 is None and not getattr(board, "sent", ())


@pytest.mark.parametrize("send_demand", [False, True])
def test_brakes_that_get_no_demand_are_not_blamed_for_ignoring_it(send_demand):
    samples = approach(4.0)
    samples["brake_pressure_kpa"] = 0
    board, live = running(samples, send_demand=send_demand)
    live.run_for(3.9)
    assert (EXTENDED | 0x0C040B2A in board.sent) == send_demand
    assert bool(board.pins & Out.FAILURE_LAMP) == send_demand


def wiring_of(live, seconds):
    device, said = Device(live.link), []
    view = View(io.StringIO())
    expected = expected_in(device.table())
    samples = with_wiring(
        feeds.from_board(device, said.append), device, expected, view, said.append
    )
    list(itertools.islice(samples, round(seconds * 500)))
    return said


def test_monitor_says_what_arrives_and_what_does_not():
    def change(key, data):
        if key in (EXTENDED | 0x18FEF100, EXTENDED | 0x18F0090B):
            return None
        return data[:7] if key == 0x60D else data

    said = wiring_of(running(approach(2.5), change=change)[1], 2.1)
    for line in (
        "CAN ObjectHeader (0x60A): 20.0/s",
        "CAN CCVS1 (PGN 0xFEF1): MISSING",
        "CAN VDC2 (PGN 0xF009): not heard (optional)",
        "CAN EEC2 (PGN 0xF003): 20.0/s",
        "CAN ObjectExtended (0x60D): 20.0/s, 20 of 20 BAD",
        "CAN no value for steering_deg, so override by steering is off",
    ):
        assert sum(each.startswith(line) for each in said) == 1, said


def test_monitor_knows_the_firmwares_own_messages_too():
    board = FakeBoard(cruise(1.5))
    board.fault = "controls_lost"
    said = wiring_of(Live(board), 1.1)
    assert {"CAN Motion (0x100): 100.0/s", "CAN Controls (0x110): MISSING"} <= set(said)


def test_flash_says_what_the_board_will_and_will_not_do(cli, tmp_path):
    maps = ("--map", "can0=obd2", "--map", "can1=ars408")
    outcome = cli("flash", "--board", "pico", *maps, "--listen-only", "--out", tmp_path)
    assert outcome.status == 0
    for line in (
        "CAN bus 1 (can0), 500 kbit/s: receives ObdResponse; sends nothing",
        "sends RadarSpeed, RadarYawRate",
        "no brake pedal sensors, so brake assist is off",
        "no accelerator_pct in the map, so override by kick-down is off",
    ):
        assert line in outcome.out
    assert b"ObdResponse (0x7E8 on bus 1)" in (tmp_path / "modules/installed.mpy").read_bytes()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("--map", "j1939", "--desk"), "--desk has no CAN"),
        (("--dbc", "x.dbc"), "--dbc needs --map"),
        (("--listen-only", "--send-brake-demand"), "not allowed with"),
        (("--map", "a=j1939", "--map", "b=ars408"), "has 1 CAN bus, and 2 are needed"),
    ],
)
def test_flash_refuses_what_cannot_work(cli, tmp_path, arguments, cause):
    outcome = cli("flash", "--board", "nucleo-f446re", *arguments, "--out", tmp_path / "out")
    assert outcome.status == 2 and cause in outcome.err and not (tmp_path / "out").exists()
