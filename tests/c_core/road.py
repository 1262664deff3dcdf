"""A small world around `Ecu`: a point mass, objects on the ground, and a sensor to tamper with."""

import math
from dataclasses import dataclass, field

import numpy as np

from brakeguard import Ecu

STEP_S = 0.01


@dataclass
class Thing:
    """Placed from our start. It brakes from `brakes_at_s`, and crosses to `stops_at_m`."""

    x_m: float
    speed_kmh: float = 0.0
    y_m: float = 0.0
    across_mps: float = 0.0
    decel_mps2: float = 0.0
    brakes_at_s: float = 0.0
    crosses_at_s: float = 0.0
    stops_at_m: float | None = None
    kind: str | None = None

    def move(self, time_s):
        if time_s >= self.brakes_at_s and self.decel_mps2:
            self.speed_kmh = max(self.speed_kmh - self.decel_mps2 * 3.6 * STEP_S, 0)
        self.x_m += self.speed_kmh / 3.6 * STEP_S
        if self.stops_at_m is not None and (self.stops_at_m - self.y_m) * self.across_mps <= 0:
            self.across_mps = 0.0
        if time_s >= self.crosses_at_s:
            self.y_m += self.across_mps * STEP_S


@dataclass
class Log:
    rows: list = field(default_factory=list)

    def __getitem__(self, name):
        return np.array([row[name] for row in self.rows])

    def first(self, name):
        """When an output first came on, or None."""
        return next((row["time_s"] for row in self.rows if row[name]), None)

    def at(self, time_s):
        return self.rows[round(time_s / STEP_S)]

    def during(self, name, from_s, to_s):
        return self[name][round(from_s / STEP_S) : round(to_s / STEP_S)]

    @property
    def warned_s(self):
        return self.first("warning_acoustic")

    @property
    def braked_s(self):
        return self.first("brake_demand_mps2")

    @property
    def quiet(self):
        return self.warned_s is None and self.braked_s is None

    @property
    def closest_m(self):
        return self["gap_m"].min()


def drive(
    speed_kmh,
    *things,
    seconds=8.0,
    vehicle="car",
    settings=None,
    sensor=lambda time_s, objects: objects,
    driver=lambda time_s: {},
    obeys=True,
    yaw_dps=lambda time_s: 0.0,
    lateral_rate=True,
    most_mps2=9.0,
):
    """The sensor reports at 20 Hz, 0.1 s late; the brakes take 0.1 s, then build at 40 m/s3.

    `sensor` may change each report, a list of dicts. `driver` gives columns, and `brakes_mps2`.
    """
    ecu, log = Ecu(vehicle, settings), Log()
    x = y = heading = decel = 0.0
    speed = speed_kmh / 3.6
    seen, demands = [], [0.0] * 10
    for step in range(round(seconds / STEP_S)):
        time_s = round(step * STEP_S, 2)
        yaw = math.radians(yaw_dps(time_s)) if speed else 0.0
        seen.append([_seen(thing, time_s, x, y, heading, speed, yaw) for thing in things])
        columns = dict(driver(time_s))
        wanted = columns.pop("brakes_mps2", 0.0)
        columns = {"speed_kmh": speed * 3.6, "yaw_rate_dps": math.degrees(yaw), **columns}
        if step % 5 == 0 and step >= 10:
            objects = sensor(time_s, [dict(each) for each in seen[step - 10]])
            columns |= _columns(objects, step // 5, lateral_rate)
        out = ecu.step(time_s, **columns)
        gap_m = seen[-1][0]["range_m"] if things else math.inf
        log.rows.append(
            {name: getattr(out, name) for name in out.__slots__}
            | {"time_s": time_s, "speed_kmh": speed * 3.6, "gap_m": gap_m}
            | {"side_m": seen[-1][0]["lateral_m"] if things else math.inf}
        )
        demands.append(out.brake_demand_mps2 if obeys else 0.0)
        decel += np.clip(min(max(demands.pop(0), wanted), most_mps2) - decel, -0.4, 0.4)
        speed = max(speed - decel * STEP_S, 0.0) if speed > 0 else speed
        heading += yaw * STEP_S
        x += speed * math.cos(heading) * STEP_S
        y += speed * math.sin(heading) * STEP_S
        for thing in things:
            thing.move(time_s)
    return log


def _seen(thing, time_s, x, y, heading, speed, yaw):
    turn = complex(math.cos(heading), -math.sin(heading))
    place = complex(thing.x_m - x, thing.y_m - y) * turn
    across = thing.across_mps if time_s >= thing.crosses_at_s else 0.0
    rate = complex(thing.speed_kmh / 3.6, across) * turn - speed - 1j * yaw * place
    return {
        "range_m": place.real,
        "range_rate_mps": rate.real,
        "lateral_m": place.imag,
        "lateral_rate_mps": rate.imag,
        "class": thing.kind,
    }


def _columns(objects, frame, lateral_rate):
    if objects is None:
        return {}
    columns = {"sensor_frame": frame, "obj1_range_m": None}
    for slot, each in enumerate(objects, 1):
        columns |= {f"obj{slot}_{name}": value for name, value in each.items()}
        if not lateral_rate:
            columns.pop(f"obj{slot}_lateral_rate_mps", None)
    return columns


def between(from_s, to_s, change):
    """A sensor that applies `change` to the reports of that time."""
    return lambda time_s, objects: change(objects) if from_s <= time_s < to_s - 1e-9 else objects


def since(from_s, **columns):
    """A driver who sets some columns from that time."""
    return lambda time_s: columns if time_s >= from_s else {}
