"""The text and binary forms of CAN logs, and their decoding, beside python-can and cantools."""

import random
import struct

import can
import cantools
import numpy as np
import pytest

from brakeguard import read_run
from brakeguard.readers import read_frames, streams
from brakeguard.readers.decoding import holding, raw_values
from brakeguard.readers.recording import Notes
from host.readers.samples import as_dbc, assert_holds, read, refusal, save

MOTION = as_dbc({0x1A0: ("Motion", [("Speed", "km/h", 1)])})

# A header, and a line with the time in seconds or milliseconds and a speed of one byte.
DIALECTS = {
    "candump on the screen": ("", " ({s:.6f})  can0  1A0   [4]  {v:02X} 00 00 00   '....'"),
    "candump with flags": ("", " ({s:010.6f})  can0  RX - -  1A0  [04]  {v:02X} 00 00 00"),
    "candump with dates": ("", " (2024-01-31 10:15:{s:09.6f})  can0  1A0   [4]  {v:02x} 00 00 00"),
    "candump of CAN FD": ("", "({s:.6f}) can0 1A0##1{v:02X}0000000000000000000000"),
    "ASC with no header": ("", "   {s:.6f} 1  1A0    Rx   d 4 {v:02X} 00 00 00"),
    "ASC with names": ("base hex\n", "{s:.4f} 1 Motion Rx d 4 {v:02X} 00 00 00"),
    "ASC with other names": ("base hex\n", "{s:.4f} 1 Old Rx d 4 {v:02X} 00 00 00  ID = 416"),
    "ASC in decimal": ("base dec timestamps absolute\n", "{s:.4f} 1 416 Rx d 4 {v} 0 0 0"),
    "TRC 1.0": (";\n", "  {n}) {ms} 01A0 4 {v:02X} 00 00 00"),
    "TRC 1.1": (";$FILEVERSION=1.1\n", "  {n}) {ms}.0 Rx 01A0 4 {v:02X} 00 00 00"),
    "TRC 1.2": (";$FILEVERSION=1.2\n", "  {n}) {ms}.000 1 Rx 01A0 4 {v:02X} 00 00 00"),
    "TRC 1.3": (";$FILEVERSION=1.3\n", "  {n}) {ms}.000 1 Rx 01A0 - 4 {v:02X} 00 00 00"),
    "TRC 2.0": (
        ";$FILEVERSION=2.0\n;$COLUMNS=N,O,T,I,d,l,D\n",
        "  {n} {ms}.000 DT 01A0 Rx 4 {v:02X} 00 00 00",
    ),
    "SavvyCAN": (
        "Time Stamp,ID,Extended,Dir,Bus,LEN,D1,D2,D3,D4,D5,D6,D7,D8\n",
        "{ms}000,000001A0,false,Rx,0,4,{v:02X},00,00,00,00,00,00,00,",
    ),
    "BusMaster": ("***HEX***\n", "10:15:{whole:02}:{part:04} Rx 1 0x1A0 s 4 {v:02X} 00 00 00"),
    "CANedge": (
        "TimestampEpoch;BusChannel;ID;IDE;DLC;DataLength;Dir;EDL;BRS;DataBytes\n",
        "{s:.6f};1;1A0;0;4;4;0;0;0;{v:02X}000000",
    ),
}


@pytest.fixture
def dbc(tmp_path):
    return save(tmp_path / "car.dbc", MOTION)


@pytest.mark.parametrize("name", DIALECTS)
def test_dialects(tmp_path, dbc, name):
    header, line = DIALECTS[name]
    rows = [
        {"n": n + 1, "s": n / 4, "ms": 250 * n, "whole": n // 4, "part": n % 4 * 2500, "v": 5 * n}
        for n in range(45)
    ]
    run = read(tmp_path, header + "".join(line.format(**row) + "\r\n" for row in rows), dbc=dbc)
    assert_holds(run, {"time_s": np.arange(45) / 4, "speed_kmh": np.arange(45) * 5})
    assert run.notes == ()


@pytest.mark.parametrize("jitter_s", [0, 0.0002])
def test_times_that_are_gaps_are_added_up(tmp_path, dbc, jitter_s):
    gaps_s = np.append(0, 0.02 + jitter_s * np.random.default_rng(1).normal(size=50)).round(6)
    run = read(tmp_path, "".join(f"({it:.6f}) can0 1A0#32000000\n" for it in gaps_s), dbc=dbc)
    assert_holds(run, {"time_s": np.cumsum(gaps_s)})
    assert "gaps between frames" in run.notes[0]


def test_times_in_whole_seconds_or_none_are_refused(tmp_path, dbc):
    log = "".join(f"({n // 50}.000000) can0 1A0#32000000\n" for n in range(200))
    assert "its resolution is whole seconds" in refusal(tmp_path, log, dbc=dbc)
    assert "no times" in refusal(tmp_path, "  can0  1A0   [4]  32 00 00 00\n" * 9, dbc=dbc)


def test_a_letter_in_a_time_spoils_only_its_own_line(tmp_path, dbc):
    lines = [f"({time}) can0 1A0#32000000\n" for time in ("0.a", "0.1", "0.b", "0.3")]
    run = read(tmp_path, "".join(lines), dbc=dbc)
    assert run.time_s.tolist() == [0.1, 0.3]
    assert run.notes == ("unreadable or cut records left out: 2",)


def test_one_time_far_ahead_refuses_no_log(tmp_path, dbc):
    times = [*range(5), 9005, *range(6, 30)]
    run = read(tmp_path, "".join(f"({it}) can0 1A0#32000000\n" for it in times), dbc=dbc)
    assert run.time_s.tolist() == [*range(5), *range(6, 30)]
    assert run.notes == ("frames left out as their time runs backwards, from line 6: 1",)


def test_a_blf_log_has_frames_from_before_its_trigger(tmp_path, dbc):
    with can.BLFWriter(tmp_path / "log.blf", compression_level=0) as writer:
        for time_s in (0, 1, 2):
            writer(can.Message(time_s, 0x1A0, False, data=b"\x32\0\0\0"))
    log = bytearray((tmp_path / "log.blf").read_bytes())
    struct.pack_into("<q", log, log.index(b"LOBJ", log.index(b"LOBJ") + 1) + 24, -500_000_000)
    run = read(tmp_path, bytes(log), dbc=dbc)
    assert run.time_s.tolist() == [-0.5, 1, 2]


@pytest.mark.parametrize("suffix", ["log", "asc", "blf", "trc", "mf4"])
def test_random_frames_are_read_as_they_were_written(tmp_path, monkeypatch, suffix):
    monkeypatch.setattr(streams, "CHUNK_BYTES", 3000)
    rng, written = random.Random(suffix), []
    with can.Logger(path := tmp_path / f"log.{suffix}") as writer:
        if suffix == "blf":
            writer.max_container_size = 1000
        for number in range(300):
            extended, is_fd = rng.random() < 0.3, suffix != "trc" and rng.random() < 0.2
            data = rng.randbytes(rng.choice([8, 12, 64]) if is_fd else rng.randrange(1, 9))
            data = data if number % 50 else b"LOBJ\x20\0\1\0"
            identifier = rng.randrange(1 << (29 if extended else 11))
            message = can.Message(number / 100, identifier, extended, data=data, is_fd=is_fd)
            message.channel = 0
            writer(message)
            written.append((identifier, extended, data))
    blocks = list(read_frames(path, notes=(notes := Notes())))
    found = [
        (*frames.addresses[pick][1:], data[:length].tobytes())
        for frames in blocks
        for pick, length, data in zip(frames.picks, frames.lengths, frames.data, strict=True)
    ]
    assert (found, list(notes)) == (written, [])
    time_s = np.concatenate([frames.time_s for frames in blocks])
    np.testing.assert_allclose(time_s - time_s[0], np.arange(300) / 100, atol=1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_random_signals_decode_as_with_cantools(seed):
    rng = random.Random(seed)
    data = np.frombuffer(rng.randbytes(16 * 20), np.uint8).reshape(20, 16)
    for _ in range(40):
        kind = rng.choice("+-f")
        bits = rng.choice([32, 64]) if kind == "f" else rng.randint(1, 64)
        start, order = rng.randrange(8, 64), rng.choice("01")
        text = f"""VERSION ""
BO_ 1 M: 16 A
 SG_ Page M : 0|1@1+ (1,0) [0|0] "" A
 SG_ S m1 : {start}|{bits}@{order}{kind.replace("f", "-")} (1,0) [0|0] "" A
"""
        text += f"SIG_VALTYPE_ 1 S : {bits // 32};" if kind == "f" else ""
        [message] = cantools.database.load_string(text, "dbc").messages
        signal = message.get_signal_by_name("S")
        held = holding(message, signal, data, np.full(20, 16, np.uint8))
        assert held.tolist() == (data[:, 0] & 1 == 1).tolist()
        expected = [float(message.decode(row.tobytes())["S"]) for row in data[held]]
        with np.errstate(invalid="ignore"):
            np.testing.assert_array_equal(raw_values(signal, data)[held], expected)


FAULTS = {
    "a comment with no end": 'CM_ SG_ 999 Gone "moved"\n',
    "a name that starts with a digit": 'BO_ 1 B: 8 A\n SG_ 4WD : 0|2@1+ (1,0) [0|3] "" A\n',
    "a long identifier with no flag": 'BO_ 419361024 B: 8 A\n SG_ X : 0|2@1+ (1,0) [0|3] "" A\n',
    "a broken signal": 'BO_ 1 B: 8 A\n SG_ X : 0|2@7 (1) "" A\n',
    "a broken signal in the same message": " SG_ X : nonsense\n",
    "a table with no end": 'VAL_ 1 X 0 "off"\n',
    "a stray line": "<<<<<<< HEAD\n",
    "an attribute that is not defined": 'BA_ "Colour" BO_ 416 3;\n',
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_database_with_faults_gives_the_rest_with_a_note(tmp_path, fault):
    dbc = save(tmp_path / "car.dbc", MOTION + FAULTS[fault] + 'VAL_ 416 Speed 99 "SNA" ;\n')
    run = read(tmp_path, "(0) can0 1A0#32000000\n(1) can0 1A0#63000000\n", dbc=dbc)
    assert run["speed_kmh"].tolist() == [50]
    assert run.notes[0].startswith("car.dbc has faults")


NO_VALUE = (
    "NoDataExists,Signal_Error,VehSpd_SNA,VEHSPDNOTAVAILABLE,n/a,Faulty,UNKNOWN,"
    "Signal nicht verfügbar,Fehler,Init,not_valid,Sensor defect,Undefined,NA"
)


@pytest.mark.parametrize(
    ("label", "code", "is_value"),
    [
        *((label, 99, False) for label in NO_VALUE.split(",")),
        ("Ersatzwert", 255, False),
        *((label, 99, True) for label in ("Standstill", "No error", "Default", "Signal")),
        ("255 km/h or more", 255, True),
    ],
)
def test_labels_for_no_value_in_any_spelling(tmp_path, label, code, is_value):
    text = MOTION.replace("32@1-", "8@1+") + f'VAL_ 416 Speed {code} "{label}" ;\n'
    log = f"(0) can0 1A0#32000000\n(1) can0 1A0#{code:02X}000000\n"
    run = read(tmp_path, log, dbc=save(tmp_path / "car.dbc", text))
    assert run["speed_kmh"].tolist() == ([50, code] if is_value else [50])


def test_a_label_may_give_a_negative_value_by_its_bits(tmp_path):
    dbc = save(tmp_path / "car.dbc", MOTION.replace("32@", "8@") + 'VAL_ 416 Speed 128 "SNA" ;\n')
    run = read(tmp_path, "(0) can0 1A0#32000000\n(1) can0 1A0#80000000\n", dbc=dbc)
    assert run["speed_kmh"].tolist() == [50]


def test_a_fault_in_the_signal_that_is_needed_is_named(tmp_path):
    text = MOTION.replace("@1-", "@?") + ' SG_ Gear : 0|2@1+ (1,0) [0|3] "" A\n'
    message = refusal(tmp_path, "(0) can0 1A0#32000000\n", dbc=save(tmp_path / "car.dbc", text))
    assert "car.dbc has faults, the first in line 5; left out: 'SG_ Speed :'" in message


J1939 = """VERSION ""
BO_ 2566844926 CCVS1: 8 ECU
 SG_ VehicleSpeed : 8|16@1+ (0.00390625,0) {range} "km/h" ECU
 SG_ AbsActive : 0|2@1+ (1,0) [0|3] "" ECU
"""


@pytest.mark.parametrize("stated", ["[0|0]", "[0|255.996]", "[0|250.996]"])
def test_what_j1939_reserves_is_no_value_whatever_the_range(tmp_path, stated):
    frames = ["FCFFFA", "FD00FB", "FE00FE", "FFFFFF"]
    log = "".join(f"({n}) can0 18FEF100#{data}FFFFFFFFFF\n" for n, data in enumerate(frames))
    run = read(tmp_path, log, dbc=save(tmp_path / "truck.dbc", J1939.format(range=stated)))
    assert run.channel("speed_kmh").values.tolist() == [0xFAFF / 256]
    assert run.channel("abs_active").values.tolist() == [0, 1]


def test_each_j1939_signal_comes_from_a_sender_that_has_it(tmp_path):
    frames = {"31": "FDFFFF", "00": "FF0032", "0B": "FF0033"}
    log = "".join(f"(0) can0 18FEF1{sender}#{data}FFFFFFFFFF\n" for sender, data in frames.items())
    dbc = save(tmp_path / "truck.dbc", J1939.format(range="[0|0]"))
    run = read(tmp_path, log, dbc=dbc)
    assert_holds(run, {"speed_kmh": [50], "abs_active": [1]})
    assert "of several senders of CCVS1.VehicleSpeed, 0x00 was taken" in run.notes
    for entry in (
        'source = "CCVS1.VehicleSpeed", sender = 0x0B',
        'source = "CCVS1@18FEF10B.VehicleSpeed"',
    ):
        assert_holds(
            read(tmp_path, log, f"speed_kmh = {{ {entry} }}", dbc=dbc), {"speed_kmh": [51]}
        )


def test_the_built_in_maps_read_real_logs(data):
    run = read_run(data / "formats/obd2/car-obd-responses.log.gz", map="obd2")
    speeds = run["speed_kmh"]
    assert (len(speeds), speeds.min(), speeds.max()) == (1203, 17, 88)
    run = read_run(data / "formats/j1939/truck-standing.log.gz", map=["j1939"])
    assert list(run.channels) == ["speed_kmh", "accelerator_pct", "abs_active"]
