"""Logs of a J1939 truck with an ARS408, packed by hand to check the built-in DBC files."""

import random


def write_log(path, frames):
    """`frames` are (time, bus, id as hexadecimal text, data)."""
    lines = (f"({at:.6f}) {bus} {name}#{data.hex().upper()}\n" for at, bus, name, data in frames)
    path.write_text("".join(lines))
    return path


def ccvs1(speed_kmh, sender=0):
    return f"18FEF1{sender:02X}", b"\xff" + round(speed_kmh * 256).to_bytes(
        2, "little"
    ) + b"\xff" * 5


def vdc2(yaw_rad_s=0.0):
    steering, yaw = round(31.374 * 1024), round((yaw_rad_s + 3.92) * 8192)
    data = steering.to_bytes(2, "little") + b"\xff" + yaw.to_bytes(2, "little") + b"\xff\xff\x7d"
    return "18F0093E", data


def header(count, cycle):
    return "60A", bytes((count, cycle >> 8 & 0xFF, cycle & 0xFF, 0x10))


def general(number, ahead_m, left_m, rate_mps):
    x, y = round((ahead_m + 500) / 0.2), round((left_m + 204.6) / 0.2)
    bits = number << 56 | x << 43 | y << 32 | round((rate_mps + 128) * 4) << 22 | 256 << 13 | 150
    return "60B", bits.to_bytes(8, "big")


def quality(number, existence=7):
    return "60C", bytes((number, 0, 0, 0, 0, 0, existence << 5 | 2 << 2))


def extended(number, kind):
    return "60D", bytes((number, 0, 0, kind, 0, 0, 20, 9))


def roadside_drive(
    car_left_m, clutter=30, seconds=4.6, parts=True, spoil=lambda at, report: report
):
    """At 72 km/h past posts 2.6 m to either side, towards a car that stands 100 m ahead."""
    rng = random.Random(0)
    frames = [(n / 10, "can0", *ccvs1(72)) for n in range(round(seconds * 10))]
    frames += [(n / 100 + 0.003, "can0", *vdc2()) for n in range(round(seconds * 100))]
    for cycle in range(int(seconds / 0.072)):
        at = 0.005 + cycle * 0.072
        objects = [
            (n + 1, (n * 60 / clutter - 20 * at) % 60 + 1, (-1) ** n * rng.uniform(2.5, 2.9), 0)
            for n in range(clutter)
        ]
        objects = sorted([*objects, (0, 100 - 20 * at, car_left_m, 1)], key=lambda it: it[1])
        report = [header(len(objects), 2 * cycle)]
        report += [general(number, ahead, left, -20) for number, ahead, left, _ in objects]
        if parts:
            report += [quality(number) for number, *_ in objects]
            report += [extended(number, kind) for number, *_, kind in objects]
        frames += [(at + n * 0.000222, "can0", *it) for n, it in enumerate(spoil(at, report))]
    return sorted(frames)
