"""One small stop, and ways to save it as loggers and people do."""

import gzip
import struct

import numpy as np
import pytest

from brakeguard import InputError, read_run

G = 9.80665
MPH = 1.609344


def stop(rows=301, rate_hz=100):
    """From 100 km/h, braking at 6 m/s2 after half a second."""
    time_s = np.arange(rows) / rate_hz
    braking = time_s >= 0.5
    return {
        "time_s": time_s,
        "speed_kmh": np.round(100 - 21.6 * np.maximum(time_s - 0.5, 0), 3),
        "decel_mps2": 6.0 * braking,
        "pedal_force_n": 150.5 * braking,
        "abs_active": 1.0 * (time_s >= 1),
    }


def as_text(columns, separator=",", decimal="."):
    def cell(value):
        if isinstance(value, str):
            return value
        return "" if np.isnan(value) else f"{value:.15g}".replace(".", decimal)

    rows = [columns, *(map(cell, row) for row in zip(*columns.values(), strict=True))]
    return "".join(separator.join(row) + "\n" for row in rows)


def save(path, content):
    data = content.encode() if isinstance(content, str) else content
    path.write_bytes(gzip.compress(data) if path.suffix == ".gz" else data)
    return path


def read(folder, content, map=None, name="run.csv", **options):
    map_path = None if map is None else save(folder / "map.toml", map)
    return read_run(save(folder / name, content), map=map_path, **options)


def refusal(folder, content, map=None, name="run.csv", **options):
    """The message without the folder."""
    with pytest.raises(InputError) as caught:
        read(folder, content, map, name, **options)
    message = str(caught.value)
    assert message.startswith(str(folder)) and "\n" not in message
    return message.removeprefix(f"{folder}/")


def assert_holds(run, columns, tolerance=1e-6):
    for name, values in columns.items():
        np.testing.assert_allclose(run[name], values, rtol=0, atol=tolerance, err_msg=name)


def save_xlsx(path, sheets):
    import openpyxl

    book = openpyxl.Workbook(write_only=True)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(list(row))
    book.save(path)
    return path


def as_rows(columns):
    return [list(columns), *zip(*(list(values) for values in columns.values()), strict=True)]


def save_mdf(path, *groups, version="4.10", **options):
    """A group is a list of keyword arguments for asammdf's Signal."""
    from asammdf import MDF, Signal

    with MDF(version=version) as mdf:
        for group in groups:
            mdf.append([Signal(**signal) for signal in group])
        return mdf.save(path, overwrite=True, **options)


def as_signals(columns):
    time_s = columns["time_s"]
    return [
        {"samples": values, "timestamps": time_s, "name": name}
        for name, values in columns.items()
        if name != "time_s"
    ]


def as_vbo(columns, start_s=14 * 3600 + 59 * 60 + 59):
    others = [name for name in columns if name not in ("time_s", "speed_kmh", "decel_mps2")]
    lines = ["File created on 01/03/2016 @ 14:26", "", "[header]", "satellites", "time"]
    lines += ["velocity kmh", "Long accel g", *others, "", "[column names]"]
    lines += [" ".join(["sats time velocity Longacc", *others]), "", "[data]"]
    for row, time_s in enumerate(columns["time_s"]):
        minutes, milliseconds = divmod(round((start_s + time_s) * 1000) % 86_400_000, 60_000)
        clock = f"{minutes // 60:02}{minutes % 60:02}{milliseconds / 1000:06.3f}"
        motion = f"{columns['speed_kmh'][row]:08.4f} {-columns['decel_mps2'][row] / G:+.8f}"
        lines.append(" ".join(["012", clock, motion, *(f"{columns[n][row]:+E}" for n in others)]))
    return "\r\n".join(lines) + "\r\n"


def as_dbc(messages):
    """`messages` maps an identifier to its name and signals: (name, unit, step), 32 bits each."""
    lines = ['VERSION ""', "BS_:", "BU_: ECU"]
    for identifier, (message, signals) in messages.items():
        lines.append(f"BO_ {identifier} {message}: {4 * len(signals)} ECU")
        for index, (name, unit, step) in enumerate(signals):
            lines.append(f' SG_ {name} : {32 * index}|32@1- ({step},0) [0|0] "{unit}" ECU')
    return "\n".join(lines) + "\n"


def frame(time_s, identifier, *values, bus="can0"):
    return (
        f"({time_s:.6f}) {bus} {identifier:03X}#{struct.pack(f'<{len(values)}i', *values).hex()}\n"
    )


def save_can(path, columns, start_s=0.0):
    """A message for each column. Returns the log, in the format of its suffix, and its DBC file."""
    import can

    names = [name for name in columns if name != "time_s"]
    messages = {0x100 + n: (f"M{n}", [(name, "", 0.0001)]) for n, name in enumerate(names)}
    with can.Logger(path) as writer:
        for row, time_s in enumerate(columns["time_s"]):
            for identifier, name in zip(messages, names, strict=True):
                data = round(columns[name][row] * 10_000).to_bytes(4, "little", signed=True)
                writer(can.Message(start_s + time_s, identifier, False, data=data, channel=0))
    return path, save(path.with_suffix(".dbc"), as_dbc(messages))
