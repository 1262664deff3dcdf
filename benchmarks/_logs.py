"""Synthetic recordings of any length, written a few minutes at a time."""

from collections.abc import Iterator
from contextlib import redirect_stdout
from dataclasses import replace
from io import StringIO
from pathlib import Path

import _traffic
import numpy as np

from brakeguard.model.run import Channel, Floats, Run, from_columns
from brakeguard.model.runfile import write_parts
from brakeguard.model.signals import SIGNALS

RATE_HZ = 500
FRAMES_PER_S = 400

_PART_S = 300
_TRACKS = 8

# On the bus, in each 50 ms: speed and yaw rate four times, the tracks, and four other messages.
_CYCLE = (*[0x100, 0x101] * 4, *range(0x200, 0x200 + _TRACKS), *range(0x300, 0x304))
_DATABASE = "".join(
    [
        'VERSION ""\n',
        'BO_ 256 Speed: 8 A\n SG_ VehicleSpeed : 7|16@0+ (0.01,0) [0|0] "km/h" A\n',
        'BO_ 257 Yaw: 8 A\n SG_ YawRate : 7|16@0- (0.01,0) [0|0] "deg/s" A\n',
        *(
            f"BO_ {0x200 + track} Track{track}: 8 A\n"
            ' SG_ Range : 7|16@0+ (0.01,0) [0|0] "m" A\n'
            ' SG_ Rate : 23|16@0- (0.01,0) [0|0] "m/s" A\n'
            ' SG_ Left : 39|16@0- (0.01,0) [0|0] "m" A\n'
            for track in range(_TRACKS)
        ),
    ]
)
_MAP = f"""[objects]
first = 0
last = {_TRACKS - 1}
range_m = "Track{{n}}.Range"
range_rate_mps = "Track{{n}}.Rate"
lateral_m = "Track{{n}}.Left"
"""


def following(seconds: int) -> Iterator[Run]:
    """12 noisy channels at 500 Hz: behind a lead, at a speed that swings once a minute."""
    time_s = np.arange(_PART_S * RATE_HZ) / RATE_HZ
    turn = 2 * np.pi / 60
    sine, cosine = np.sin(turn * time_s), np.cos(turn * time_s)
    noise = np.random.default_rng(1).normal(size=len(time_s))
    columns = {
        "speed_kmh": 80 + 20 * sine + 0.05 * noise,
        "decel_mps2": -20 / 3.6 * turn * cosine + 0.05 * noise,
        "yaw_rate_dps": 0.1 * noise,
        "pedal_force_n": 8 - 8 * cosine + 0.2 * noise,
        "pedal_travel_mm": 4 - 4 * cosine + 0.02 * noise,
        "accelerator_pct": 20 + 10 * cosine,
        "steering_deg": 2 * sine + 0.1 * noise,
        "brake_pressure_kpa": 200 - 200 * cosine + 2 * noise,
        "brake_temp_c": 80 + sine,
        "range_m": 50 + 10 * sine + 0.02 * noise,
        "range_rate_mps": 10 * turn * cosine + 0.02 * noise,
        "lateral_m": 0.3 * sine + 0.01 * noise,
    }
    rounded = {name: values.round(3) for name, values in columns.items()}
    return _repeated(from_columns("drive", {"time_s": time_s, **rounded}), seconds)


def highway(seconds: int) -> Iterator[Run]:
    """The traffic of the core's benchmark: 8 objects at 20 Hz."""
    return _repeated(_traffic.highway(_PART_S), seconds)


def _repeated(part: Run, seconds: int) -> Iterator[Run]:
    for start_s in range(0, seconds, _PART_S):
        time_s = part.time_s + start_s
        channels = {name: Channel(time_s, it.values) for name, it in part.channels.items()}
        yield replace(part, channels=channels)


def write_table(path: Path, parts: Iterator[Run]) -> None:
    """As CSV, Parquet or MDF, by the suffix."""
    {".csv": _write_csv, ".parquet": _write_parquet, ".mf4": _write_mdf}[path.suffix](path, parts)


def _write_csv(path: Path, parts: Iterator[Run]) -> None:
    write_parts(parts, path)


def _write_parquet(path: Path, parts: Iterator[Run]) -> None:
    import pyarrow as pa
    import pyarrow.parquet

    tables = (pa.table({name: part[name] for name in ("time_s", *part.channels)}) for part in parts)
    first = next(tables)
    with pyarrow.parquet.ParquetWriter(path, first.schema) as writer:
        writer.write_table(first)
        for table in tables:
            writer.write_table(table)


def _write_mdf(path: Path, parts: Iterator[Run]) -> None:
    from asammdf import MDF, Signal

    first = next(parts)
    with MDF(version="4.10") as mdf, redirect_stdout(StringIO()):  # it prints its own speed
        signals = [
            Signal(first[name], first.time_s, name=name, unit=SIGNALS[name].unit)
            for name in first.channels
        ]
        mdf.append(signals, common_timebase=True)
        for part in parts:
            mdf.extend(0, [(part[name], None) for name in ("time_s", *part.channels)])
        mdf.save(path, overwrite=True)


def write_can(path: Path, seconds: int) -> None:
    """The highway as a CAN log in the format of the suffix, with a .dbc and a .toml beside it."""
    path.with_suffix(".dbc").write_text(_DATABASE)
    path.with_suffix(".toml").write_text(_MAP)
    candump = path.with_suffix(".log")
    part = _traffic.highway(_PART_S)
    words = np.zeros((len(part.time_s), len(_CYCLE), 4))
    words[:, 0:8:2, 0], words[:, 1:8:2, 0] = (
        part["speed_kmh"][:, None],
        part["yaw_rate_dps"][:, None],
    )
    for track in range(_TRACKS):
        for place, field in enumerate(("range_m", "range_rate_mps", "lateral_m")):
            words[:, 8 + track, place] = part[f"obj{track + 1}_{field}"]
    data = np.rint(words * 100).astype(">i2").tobytes().hex().upper()
    tails = [
        f") can0 {_CYCLE[frame % len(_CYCLE)]:03X}#{data[16 * frame : 16 * frame + 16]}\n"
        for frame in range(len(data) // 16)
    ]
    with candump.open("wb") as file:
        for start_s in range(0, seconds, _PART_S):
            file.write(_stamped(tails, 1.7e9 + start_s + np.arange(len(tails)) / FRAMES_PER_S))
    if path != candump:
        import can

        with can.Logger(path) as writer:
            for message in can.LogReader(candump):
                writer(message)


def _stamped(tails: list[str], time_s: Floats) -> bytes:
    micros = np.rint(time_s * 1e6).astype(np.int64)
    digits = (micros[:, None] // 10 ** np.arange(15, -1, -1) % 10 + ord("0")).astype(np.uint8)
    heads = np.insert(digits, [0, 10], [ord("("), ord(".")], axis=1)
    rest = np.frombuffer("".join(tails).encode(), np.uint8).reshape(len(tails), -1)
    return np.hstack([heads, rest]).tobytes()
