"""On real logs, the firmware decodes what cantools does. The emulator takes each log's start."""

import gzip
import re
from pathlib import Path

import cantools
import numpy as np
import pytest

import brakeguard
from brakeguard.sources import PACKAGE

RAV4 = Path(__file__).resolve().parents[3] / "docs/rav4.toml"
TARGETS = pytest.mark.parametrize("target", ["firmware", "emulator"])
# Frames that a logger stamped with one time are spread over the ticks that a bus would need.
LATEST_S = 0.004


def frames_of(path):
    text = gzip.decompress(path.read_bytes()).decode()
    found = re.findall(r"\((.+)\) (\w+) (\w+)#(\w*)", text)
    return [(float(at), bus, int(name, 16), bytes.fromhex(data)) for at, bus, name, data in found]


def assert_follows(channel, samples, tolerance):
    """Each value is there soon after its frame, unless the next has replaced it by then."""
    first_s, last_s = channel.time_s[[0, -1]] - LATEST_S
    time_s, values = np.transpose([it for it in samples if first_s < it[0] < last_s])
    lasting = np.diff(time_s, append=np.inf) > 2 * LATEST_S
    assert lasting.mean() > 0.4 and lasting.sum() > 5
    found = channel.held(time_s[lasting] + LATEST_S)
    np.testing.assert_allclose(found, values[lasting], atol=tolerance, rtol=0)


def rav4_dbc(folder):
    names = {"_toyota_2017": "can0", "_toyota_adas_standard": "can0", "toyota_adas": "can1"}
    return [f"{bus}={folder / name}.dbc" for name, bus in names.items()]


def check_rav4(run, folder):
    frames = frames_of(folder / "drive.log.gz")
    car, radar = cantools.database.Database(strict=False), cantools.database.Database(strict=False)
    for bus, _, path in (option.partition("=") for option in rav4_dbc(folder)):
        (car if bus == "can0" else radar).add_dbc_file(path)
    for column, can_id, signal, tolerance in (
        ("speed_kmh", 0xB4, "SPEED", 0.002),
        ("yaw_rate_dps", 0x24, "YAW_RATE", 0.0005),
        ("steering_deg", 0x25, "STEER_ANGLE", 0.5),
        ("accelerator_pct", 0x2C1, "GAS_PEDAL", 0.5),
    ):
        own = [(at, data) for at, *address, data in frames if address == ["can0", can_id]]
        samples = [(at, car.decode_message(can_id, data)[signal]) for at, data in own]
        assert_follows(run.channel(column), samples, tolerance)

    slots = [(it, data) for _, bus, it, data in frames if bus == "can1" and 0x210 <= it <= 0x21F]
    reports = len(run.channel("sensor_frame").values) - 1
    assert reports >= round((run.time_s[-1] - run.time_s[0]) * 20) - 1
    names = ("range_m", "range_rate_mps", "lateral_m")
    found = np.array([[run.channel(f"obj{n}_{it}").values for it in names] for n in range(1, 9)])
    for number in range(reports):
        tracks = [radar.decode_message(*it) for it in sorted(slots[16 * number :][:16])]
        valid = [
            (it["LONG_DIST"], it["REL_SPEED"], -it["LAT_DIST"]) for it in tracks if it["VALID"]
        ]
        kept = [tuple(it.round(3)) for it in found[:, :, number] if not np.isnan(it[0])]
        assert len(kept) == min(len(valid), 8)
        assert set(kept) <= set(map(tuple, np.round(valid, 3)))


@TARGETS
def test_a_toyota_rav4_with_two_buses(target, data, decoded):
    folder = data / "formats/rav4"
    to_s = 46410 if target == "emulator" else None
    run = decoded(target, folder / "drive.log.gz", [RAV4], rav4_dbc(folder), to_s)
    assert not [note for note in run.notes if "bad frames" in note or "faults" in note]
    check_rav4(run, folder)


def test_the_rav4_drive_raises_no_alarm(data):
    folder = data / "formats/rav4"
    report = brakeguard.replay(folder / "drive.log.gz", map=RAV4, dbc=rav4_dbc(folder), frames=True)
    assert report.results[0].events == ()


def check_obd2(run, folder):
    database = cantools.database.load_file(folder / "OBD2.dbc", strict=False)
    answers = [it for it in frames_of(folder / "car-obd-responses.log.gz") if it[3][2] == 0x0D]
    samples = [
        (at, value)
        for at, _, can_id, data in answers
        for name, value in database.decode_message(can_id, data).items()
        if name.endswith("VehicleSpeed")
    ]
    assert_follows(run.channel("speed_kmh"), samples, 0.002)


@TARGETS
def test_obd2_answers_against_another_authors_dbc_file(target, data, decoded):
    log = data / "formats/obd2/car-obd-responses.log.gz"
    to_s = frames_of(log)[0][0] + (4 if target == "emulator" else 40)
    check_obd2(decoded(target, log, ["obd2"], to_s=to_s), log.parent)


def check_j1939(run, log):
    database = cantools.database.load_file(PACKAGE / "maps/j1939.dbc")
    for column, name, signal, tolerance in (
        ("speed_kmh", "CCVS1", "VehicleSpeed", 0.002),
        ("accelerator_pct", "EEC2", "AcceleratorPosition", 0.5),
        ("abs_active", "EBC1", "AbsActive", 0),
    ):
        message = database.get_message_by_name(name)
        group = [it for it in frames_of(log) if (it[2] ^ message.frame_id) & 0xFFFF00 == 0]
        samples = [(at, message.decode(data)[signal]) for at, *_, data in group]
        most = 1 if column == "abs_active" else message.get_signal_by_name(signal).maximum
        assert_follows(run.channel(column), [it for it in samples if it[1] <= most], tolerance)


@TARGETS
def test_a_j1939_truck(target, data, decoded):
    log = data / "formats/j1939/truck-standing.log.gz"
    run = decoded(target, log, ["j1939"], to_s=frames_of(log)[0][0] + 3)
    assert "no value for yaw_rate_dps, so path prediction is off" in " ".join(run.notes)
    check_j1939(run, log)
