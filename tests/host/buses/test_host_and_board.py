"""A map means the same to the host's decoder and to the board's codec."""

import pytest

import brakeguard
from brakeguard.model.checksums import KINDS, checksum
from host.buses.logs import write_log

DBC = """VERSION ""
BU_: A
BO_ 291 Car: 5 A
 SG_ Speed : 7|16@0+ (0.01,0) [0|300] "km/h" A
 SG_ Count : 16|4@1+ (1,0) [0|15] "" A
 SG_ Byte : 31|8@0+ (1,0) [0|255] "" A
 SG_ Half : 20|4@1+ (1,0) [0|15] "" A
"""
EPOCH_S = 1_700_000_000


def frame(kind, kmh, count):
    data = bytearray((*round(kmh * 100).to_bytes(2), count % 16, 0, 7))
    if kind == "j1939":
        data[2] |= int(checksum(kind, 291, data, 2)) % 16 << 4
    else:
        data[3] = int(checksum(kind, 291, data, 3)) % 256
    return data


@pytest.fixture
def files(tmp_path):
    def written(frames, kind="sum8", start_s=0):
        (tmp_path / "car.dbc").write_text(DBC)
        signal = "Half" if kind == "j1939" else "Byte"
        (tmp_path / "car.toml").write_text(
            'speed_kmh = "Car.Speed"\n[messages.Car]\ncounter = "Count"\n'
            f'checksum = "{kind}"\nchecksum_signal = "{signal}"'
        )
        timed = [(start_s + n / 50, "can0", "123", data) for n, data in enumerate(frames)]
        return write_log(tmp_path / "a.log", timed), tmp_path / "car.toml", tmp_path / "car.dbc"

    return written


@pytest.mark.parametrize("kind", KINDS)
def test_neither_uses_a_corrupt_or_repeated_frame(files, kind):
    frames = [frame(kind, 50, count) for count in range(40)]
    frames[10][0] ^= 0x20
    frames[21] = frame(kind, 90, 20)
    log, map, dbc = files(frames, kind)
    host, board = (
        brakeguard.replay(log, map=map, dbc=dbc, frames=raw).results[0] for raw in (False, True)
    )
    assert board.values["bad_frames"] == 2
    for result in (host, board):
        assert result.outputs["speed_kmh"] == pytest.approx(50, abs=0.01)
    notes = " ".join(host.assumptions)
    assert "fail their checksum: 1" in notes and "repeat their counter: 1" in notes


def test_a_log_in_which_every_frame_is_corrupt_says_so(files):
    log, map, dbc = files([frame("xor8", 50.01 + count, count) for count in range(3)], "toyota")
    with pytest.raises(brakeguard.InputError, match="checksum"):
        brakeguard.replay(log, map=map, dbc=dbc)


@pytest.mark.parametrize("raw", [(), ("--frames",)], ids=["host", "board"])
def test_calendar_times_count_from_the_first_frame(files, cli, tmp_path, raw):
    log, map, dbc = files([frame("sum8", n, n) for n in range(150)], start_s=EPOCH_S)
    options = ("--map", map, "--dbc", dbc, "--from", 1, "--to", 2, "--out", tmp_path / "out")
    assert cli("replay", log, *options, *raw, "--jobs", 1).status == 0
    run = brakeguard.read_run(next((tmp_path / "out" / "runs").iterdir()))
    assert run.time_s[[0, -1]] == pytest.approx([1, 2], abs=0.03)
    assert run["speed_kmh"][[0, -1]] == pytest.approx([50, 100], abs=1.1)


def test_messages_without_a_database_ask_for_one(files):
    log, map, _ = files([frame("sum8", 50, 0)])
    with pytest.raises(brakeguard.InputError, match="give --dbc FILE"):
        brakeguard.replay(log, map=map, frames=True)
