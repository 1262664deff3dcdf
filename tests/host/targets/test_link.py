import json
import time
from itertools import cycle

import pytest

from brakeguard.errors import RigError
from brakeguard.spec.protocol import FLAG, Ask, Reply, framed
from brakeguard.targets.device import Device
from brakeguard.targets.hil import HilTarget
from brakeguard.targets.link import PATIENCE_S, NoAnswerError, SerialLink, open_link
from firmware.builders import CAR, FakeBoard, Installed, Live, cruise


class Rebooting:
    """A port whose board resets when it is opened: it prints noise and is deaf for a while."""

    in_waiting = 64

    def __init__(self, deaf_s):
        self._awake = time.monotonic() + deaf_s
        self._live = Live(FakeBoard(cruise(1)))

    def write(self, data):
        if time.monotonic() >= self._awake:
            self._live.write(data)

    def read(self, size):
        if time.monotonic() >= self._awake:
            return self._live.read(size)
        time.sleep(0.01)
        return b"MPY: soft ~ reboot}\r\n\xff"


class Slow:
    """A port with a clock of its own. Each read takes 0.2 s, and gives the next of `pieces`."""

    in_waiting = 1

    def __init__(self, monkeypatch, pieces):
        monkeypatch.setattr("brakeguard.targets.link.time", self)
        self.now_s = 0.0
        self._pieces = iter(pieces)

    def monotonic(self):
        return self.now_s

    def write(self, data):
        pass

    def read(self, size):
        self.now_s += 0.2
        return next(self._pieces, b"")


class Answering:
    """A link whose firmware has this identity, and carries out any request."""

    name = "board"
    protocol = 1

    def __init__(self, identity):
        self._identity = identity

    def ask(self, kind, payload=b""):
        return payload[:4] + self._identity


def identity_with(**changes):
    return json.dumps(json.loads(Installed().IDENTITY) | changes).encode()


def test_the_handshake_outlasts_a_board_that_resets_when_its_port_is_opened():
    assert Device(SerialLink(Rebooting(2), "port")).identity.board == "fake"


def test_a_silent_port_times_out_clearly(silent_port):
    timed_out = pytest.raises(NoAnswerError, match=r"no valid answer within 0\.2 s")
    with open_link(silent_port, patience_s=0.2) as link, timed_out:
        Device(link)


def done(sequence, payload=b"ok"):
    return framed(bytes((Reply.DONE, sequence)) + payload)


def test_a_reply_that_trickles_in_is_awaited(monkeypatch):
    port = Slow(monkeypatch, (bytes((byte,)) for byte in done(1, b"x" * 60)))
    link = SerialLink(port, "port")
    assert link.ask(Ask.POLL) == b"x" * 60
    assert port.now_s > 2 * PATIENCE_S and link.retries == 0


def test_an_endless_reply_is_not_awaited(monkeypatch):
    port = Slow(monkeypatch, cycle([bytes((FLAG, Reply.DONE))]))
    with pytest.raises(NoAnswerError):
        SerialLink(port, "port").ask(Ask.POLL)
    assert port.now_s == pytest.approx(30, abs=0.3)


def test_a_board_that_was_slow_gets_longer_for_its_next_answer(monkeypatch):
    port = Slow(monkeypatch, [*[b""] * 5, done(1), *[b""] * 40, done(2)])
    link = SerialLink(port, "port")
    assert link.ask(Ask.POLL) == link.ask(Ask.POLL) == b"ok"
    assert port.now_s > 1.2 + PATIENCE_S


def test_a_board_gets_longer_to_load_its_bench(monkeypatch):
    port = Slow(monkeypatch, [*[b""] * 100, done(1)])
    assert SerialLink(port, "port").ask(Ask.START) == b"ok"
    assert port.now_s > 3 * PATIENCE_S


def test_a_board_that_was_quick_is_given_up_on_in_time(monkeypatch):
    port = Slow(monkeypatch, [done(1)])
    link = SerialLink(port, "port")
    link.ask(Ask.POLL)
    with pytest.raises(NoAnswerError):
        link.ask(Ask.POLL)
    assert port.now_s == pytest.approx(0.2 + PATIENCE_S, abs=0.3)


def test_an_echo_is_no_answer():
    with open_link("loop://", patience_s=0.2) as link, pytest.raises(NoAnswerError):
        Device(link)


def test_an_answer_to_an_earlier_host_is_ignored():
    live = Live(FakeBoard(cruise(1)))
    live.board.from_board += framed(bytes((Reply.DONE, 1)) + b"old!{}")
    assert Device(live.link).identity.board == "fake"


def test_a_busy_port_says_so(silent_port):
    with open_link(silent_port), pytest.raises(RigError, match="busy"), open_link(silent_port):
        pass


@pytest.mark.parametrize(
    ("identity", "complaint"),
    [
        (identity_with(protocol=3), "speaks protocol 3"),
        (identity_with(interface=1), "run `brakeguard flash`"),
        (b"[]", "unreadable"),
        (b"\xff", "unreadable"),
    ],
)
def test_other_firmware_is_refused_but_can_be_stopped(identity, complaint):
    Device(Answering(identity)).stop()
    with pytest.raises(RigError, match=complaint):
        HilTarget(Answering(identity))


def test_a_board_with_another_core_is_used_and_named():
    assumptions = HilTarget(Answering(identity_with(core="c0ffee"))).start(CAR, open_loop=False)
    assert assumptions == ("the board runs its own core (c0ffee), not this host's",)


@pytest.mark.parametrize(
    ("target", "status", "complaint"),
    [
        ("{folder}/no-port", 4, "no such port"),
        ("{folder}/run.csv", 4, "cannot open it"),
        ("nonsense://", 4, "cannot open it"),
        ("emulater", 2, "did you mean 'emulator'"),
    ],
)
def test_a_wrong_target_gets_one_line(cli, tmp_path, target, status, complaint):
    run = tmp_path / "run.csv"
    run.write_text("time_s,speed_kmh\n0,50\n1,50\n")
    outcome = cli("replay", run, "--target", target.format(folder=tmp_path))
    assert (outcome.status, outcome.err.count("\n")) == (status, 1)
    assert complaint in outcome.err
