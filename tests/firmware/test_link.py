import random
from types import SimpleNamespace

import pytest

from brakeguard.spec.protocol import REQUEST_BYTES, Deframer, framed
from brakeguard.targets import link
from brakeguard.targets.core import CoreTarget
from brakeguard.targets.cpython import Modules
from brakeguard.targets.hil import HilTarget
from firmware.builders import Drive, FakeBoard, Live, approach, cruise

MODULES = Modules()


class Echo:
    """The firmware's end of the link, with commands that send each request back."""

    def __init__(self):
        self.board = FakeBoard(cruise(0.01))
        self.reply = bytearray(REQUEST_BYTES)
        self.carried_out = 0
        self._link = MODULES.load("link").Link(self.board, self)

    def answer(self, request, end):
        self.carried_out += 1
        self.reply[:end] = request[:end]
        return end

    def exchange(self, *pieces):
        self.board.from_board.clear()
        for piece in pieces:
            self.board.to_board += piece
            while self._link.serve():
                pass
        return bytes(self.board.from_board)


@pytest.mark.parametrize("size", [63, 64, 65, 128])
def test_frames_arrive_wherever_they_are_split(size):
    echo = Echo()
    for content in (b"A" * (size - 4), b"A" * size, bytes(range(size)), b"\x7e" * size):
        frame = framed(content)
        for cut in range(len(frame)):
            assert echo.exchange(frame[:cut], frame[cut:]) == frame
            host = Deframer()
            assert host.feed(frame[:cut]) + host.feed(frame[cut:]) == [content]


def test_a_long_replys_crc_32_is_right_and_is_spread_over_many_calls(monkeypatch):
    module, counts = MODULES.load("link"), []
    crc32 = module._crc32

    def counting(data, start, end, *rest):
        counts.append(end - start)
        crc32(data, start, end, *rest)

    monkeypatch.setattr(module, "_crc32", counting)
    frame = framed(bytes(range(250)) * 2, 2)
    assert Echo().exchange(frame) == frame
    assert counts == [500, *[64] * 7, 52]  # the request, then the reply


def test_every_byte_value_travels_and_none_that_a_console_obeys():
    frame = framed(bytes(range(256)))
    assert Echo().exchange(frame) == frame
    assert Deframer().feed(frame) == [bytes(range(256))]
    assert not set(frame) & set(b"\x01\x02\x03\x04\x05\r\n\x11\x13")


def test_a_damaged_frame_is_never_used():
    frame = framed(b"\x20\x01 some \x03 content")
    echo = Echo()
    for bit in range(8, 8 * len(frame) - 8):
        damaged = (int.from_bytes(frame) ^ 1 << bit).to_bytes(len(frame))
        assert echo.exchange(damaged) == b""
        assert Deframer().feed(damaged) == []


@pytest.mark.parametrize("noise", [b"\x03\x03>>> ", b"\x7d", b"\x7e" * 5, b"x" * 3 * REQUEST_BYTES])
def test_a_frame_gets_through_after_noise(noise):
    assert Echo().exchange(noise, framed(b"ab")) == framed(b"ab")


def test_the_longest_frame_fits_and_a_longer_one_is_dropped():
    longest = framed(b"a" * (REQUEST_BYTES - 2))
    assert Echo().exchange(longest) == longest
    assert Echo().exchange(longest[:-1] + b"a\x7e") == b""


def test_a_request_that_comes_twice_is_carried_out_once():
    echo = Echo()
    assert echo.exchange(framed(b"a1") * 2) == framed(b"a1") * 2
    assert echo.carried_out == 1


def test_a_noisy_line_changes_no_output(monkeypatch):
    monkeypatch.setattr(link, "_RETRY_S", 0.01)
    rng = random.Random(1)

    def noisy(data):
        return bytes(byte ^ 4 * (rng.random() < 0.0007) for byte in data)

    live = Live(FakeBoard(cruise(1)), desk=True)
    port = SimpleNamespace(
        in_waiting=64,
        write=lambda data: live.write(noisy(data)),
        read=lambda size: noisy(live.read(size)),
    )
    line = link.SerialLink(port, "noisy")
    digest = Drive(HilTarget(line), approach()).until().trace.digest()
    assert line.retries > 3
    assert digest == Drive(CoreTarget(), approach()).until().trace.digest()


def test_no_request_ends_the_loop():
    rng = random.Random(2)
    live = Live(FakeBoard(cruise(1)), desk=True)
    commands = live.loop.commands
    for _ in range(500):
        if not commands.in_hil:
            Drive(HilTarget(live.link), cruise(0.01)).until()
        kind = rng.choice([0x20, 0x22, 0x23, 0x23, 0x23, 0x25, 0x26, 0x27, 0x28, 0x29, 0x2A, 0x55])
        tags = [rng.choice([0x100, 0x200, *range(0x800, 0x80C)]) for _ in range(rng.randrange(46))]
        records = b"".join(b"\0" + tag.to_bytes(2, "little") + rng.randbytes(8) for tag in tags)
        request = bytes((kind, 0, rng.randrange(40))) + records
        length = commands.answer(bytearray(request).ljust(REQUEST_BYTES), len(request))
        assert 2 <= length <= len(commands.reply) - 4


def test_the_console_neither_blocks_nor_lets_ctrl_c_through():
    arrived, sent, interrupts, room = bytearray(b"\x03abc"), bytearray(), [], [False]

    def readinto(byte):
        byte[0] = arrived.pop(0)

    def write(data, start, count):
        assert room[0]
        sent.extend(data[start : start + count])

    class Poll:
        def register(self, stream, event):
            self.ready = (lambda: arrived) if event == "in" else (lambda: room[0])

        def ipoll(self, timeout):
            return [None] * bool(self.ready())

    stream = SimpleNamespace(buffer=SimpleNamespace(readinto=readinto, write=write))
    stand_ins = {
        "sys": SimpleNamespace(stdin=stream, stdout=stream),
        "select": SimpleNamespace(poll=Poll, POLLIN="in", POLLOUT="out"),
        "micropython": SimpleNamespace(kbd_intr=interrupts.append, const=int),
    }
    console = Modules(stand_ins).load("console").Console()
    chunk = bytearray(64)
    assert chunk[: console.read(chunk)] == b"\x03abc"
    assert console.write(chunk, 1, 3) == 0
    room[0] = True
    assert (console.write(chunk, 1, 3), sent) == (2, b"ab")
    console.release()
    assert interrupts == [-1, 3]
