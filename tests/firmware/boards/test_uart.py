"""Recording over the Nucleo's UART, whose writes block, on a model of its timing."""

import random
from collections import deque

import pytest

from brakeguard.spec.protocol import Ask
from brakeguard.targets.device import Device
from brakeguard.targets.status import StatusStream
from firmware.builders import FakeBoard, Live, cruise

BYTE_US = 87  # at 115,200 baud
CALL_US = 80  # assumed: the Python around each read or write
TICK_US = 300  # assumed: the tick, with its sample
LATENCY_US = 4000  # assumed: from a reply to the next request, through the ST-LINK and USB


class Nucleo(FakeBoard):
    """Every sensor is noisy, the clock jitters, and the radar reports eight moving objects."""

    def __init__(self, seconds):
        samples = cruise(seconds, 72)
        inputs = samples["input"]
        inputs["speed_mmps"] += samples["tick"] // 5 % 7 * 10
        inputs["decel_mmps2"] = inputs["yaw_rate_mdps"] = samples["tick"] // 5 % 5 * 30
        inputs["object_count"] = 8
        report = inputs["sensor_frame"][:, None]
        inputs["objects"]["range_mm"] = 250_000 - 1000 * report
        inputs["objects"]["range_rate_mmps"] = -20_000 + report % 3 * 200
        inputs["objects"]["lateral_mm"] = 9000 + report % 4 * 100
        self.requests = deque()
        self._random = random.Random(1)
        super().__init__(samples)

    def read_analog(self, counts):
        super().read_analog(counts)
        for channel in range(4):
            counts[channel] += 16 * self._random.randint(-2, 2)
        self.wait(TICK_US + self._random.randint(-30, 30))

    def read_serial(self, chunk):
        self.wait(CALL_US + self._random.randint(0, 20))
        while self.requests and self.requests[0][0] <= self.elapsed_us:
            self.to_board += self.requests.popleft()[1]
        return super().read_serial(chunk)

    def write_serial(self, chunk, start, end):
        count = super().write_serial(chunk, start, min(end, start + 4))
        self.wait(CALL_US + count * BYTE_US)
        return count


@pytest.mark.parametrize("protocol", [1, 2])
def test_protocol_2_keeps_up_where_protocol_1_lost_samples(protocol):
    board = Nucleo(3.5)
    live = Live(board, patience_s=60)
    live.write = lambda data: board.requests.append((board.elapsed_us + LATENCY_US, data))
    Device(live.link) if protocol == 2 else live.link.ask(Ask.HELLO, b"once")
    stream, samples = StatusStream(live.link), []
    while board.elapsed_us < 3e6:
        samples += stream.poll()
    lost = samples[-1]["tick"] - len(samples)
    behind = len(board.tick_times_us) - samples[-1]["tick"]
    assert (lost == 0 and behind < 100) if protocol == 2 else lost > len(samples) / 10
    assert samples[-1]["overruns"] == 0 and samples[-1]["object_count"] == 8
