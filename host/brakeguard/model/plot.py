"""What a result wants drawn, as plain data. The report does the drawing."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

Style = Literal["data", "limit", "recorded"]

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


def line(label: str, x: ArrayLike, y: ArrayLike, style: Style = "data") -> Line:
    """A line thinned to a few hundred points that keep its peaks. NaN in `y` is a gap."""
    xs, ys = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    if len(xs) > 4 * _BUCKETS:
        keep = {len(xs) - 1}
        for rows in np.array_split(np.arange(len(xs)), _BUCKETS):
            keep |= {rows[0], rows[ys[rows].argmin()], rows[ys[rows].argmax()]}
        xs, ys = xs[sorted(keep)], ys[sorted(keep)]
    return Line(label, tuple(xs.tolist()), tuple(ys.tolist()), style)
