"""What a result wants drawn, as plain data. The report does the drawing."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from brakeguard.model.outlines import Outline

# A `track` is labelled where it lies, and `threat` is a band under the tracks that it marks.
Style = Literal["data", "limit", "recorded", "track", "threat"]

# The `x_label` of a plot over the run's own time, in which the time slider moves a cursor.
TIME = "time (s)"

_BUCKETS = 300


@dataclass(frozen=True)
class Line:
    label: str
    x: tuple[float, ...]
    y: tuple[float, ...]
    style: Style = "data"


@dataclass(frozen=True)
class Mark:
    """A labelled vertical line."""

    label: str
    x: float


@dataclass(frozen=True)
class Plot:
    title: str
    x_label: str
    y_label: str
    lines: tuple[Line, ...]
    marks: tuple[Mark, ...] = ()


@dataclass(frozen=True)
class Actor:
    """An object in each frame of a scene. Its range is NaN while it is not reported."""

    label: str
    outline: Outline | None
    range_m: tuple[float, ...]
    lateral_m: tuple[float, ...]
    heading_deg: tuple[float, ...]


@dataclass(frozen=True)
class Scene:
    """The traffic from above. From `time_s` on, each field has a value for each frame.

    `action` is the name of the gravest event under way. `threat` is an index into `actors`, or -1.
    """

    own: Outline
    actors: tuple[Actor, ...]
    first_shown: int
    time_s: tuple[float, ...]
    speed_kmh: tuple[float, ...]
    curvature_per_m: tuple[float, ...]
    action: tuple[str, ...]
    threat: tuple[int, ...]
    ttc_s: tuple[float, ...]
    needed_decel_mps2: tuple[float, ...]


@dataclass(frozen=True)
class Episode:
    """A stretch of a run with its traffic. One that is the whole run has no `title`."""

    title: str
    scene: Scene
    plots: tuple[Plot, ...]


def line(label: str, x: ArrayLike, y: ArrayLike, style: Style = "data") -> Line:
    """A line thinned to a few hundred points that keep its peaks. NaN in `y` is a gap."""
    xs, ys = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    if len(xs) > 4 * _BUCKETS:
        keep = {len(xs) - 1}
        for rows in np.array_split(np.arange(len(xs)), _BUCKETS):
            keep |= {rows[0], rows[ys[rows].argmin()], rows[ys[rows].argmax()]}
        xs, ys = xs[sorted(keep)], ys[sorted(keep)]
    return Line(label, tuple(xs.tolist()), tuple(ys.tolist()), style)
