"""Drawing plots as inline SVG. Colours and dashes are in style.css."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from brakeguard.model.plot import TIME, Line, Mark, Plot
from brakeguard.model.run import Floats
from brakeguard.report.markup import Html, join, tag

WIDTH, _LEFT, _RIGHT = 900, 58, 884
_HEIGHT_ALONE, _HEIGHT_STACKED, _HEIGHT_ON_OFF = 230, 125, 30
_MARK_ROWS, _ROW_HEIGHT, _LETTER_WIDTH = 4, 14, 6.5
SERIES = 6
_UNSEEN = 0.25  # a detour of this many pixels does not show
_LARGEST = 1e15  # a value beyond this is drawn as a gap, like NaN


@dataclass(frozen=True)
class _Axis:
    """Maps the values from `low` to `high` onto the pixels from `start` to `end`."""

    low: float
    high: float
    step: float
    start: float
    end: float

    def pixels(self, values: Sequence[float]) -> Floats:
        along = (_drawable(values) - self.low) / (self.high - self.low)
        return self.start + along * (self.end - self.start)

    def ticks(self) -> Iterator[tuple[float, str]]:
        first, last = round(self.low / self.step, 6), round(self.high / self.step, 6)
        values = [each * self.step for each in range(math.ceil(first), math.floor(last) + 1)]
        decimals = max(0, -math.floor(math.log10(self.step)))
        for pixel, value in zip(self.pixels(values), values, strict=True):
            yield round(float(pixel), 1), f"{value:.{decimals}f}"


def figures(plots: Sequence[Plot], *, cursors: bool = False) -> Html:
    """Neighbours with the same `x_label` share their x axis, and so read as one timeline.

    With `cursors`, a time slider has one to move in each plot over time.
    """
    drawn = []
    for _, neighbours in groupby(plots, key=lambda plot: plot.x_label):
        stack = list(neighbours)
        xs = [x for plot in stack for line in plot.lines for x in line.x]
        xs += [mark.x for plot in stack for mark in plot.marks]
        across = _axis(xs, _LEFT, _RIGHT, ticks=12, rounded=False)
        height = _HEIGHT_ALONE if len(stack) == 1 else _HEIGHT_STACKED
        for place, plot in enumerate(stack):
            repeated = place > 0 and plot.marks == stack[place - 1].marks
            x_label = plot.x_label if place == len(stack) - 1 else ""
            rows = 0 if repeated else _MARK_ROWS
            cursor = cursors and plot.x_label == TIME
            drawn.append(_figure(replace(plot, x_label=x_label), across, height, rows, cursor))
    return join(drawn)


def _figure(plot: Plot, across: _Axis, height: int, mark_rows: int, cursor: bool) -> Html:
    marks = list(_placed(plot.marks, across, mark_rows))
    top = 8 + _ROW_HEIGHT * max((row for _, _, row in marks), default=0)
    ys = [y for line in plot.lines for y in line.y]
    if any(line.style == "track" for line in plot.lines):
        height, top = _HEIGHT_ALONE, top + _ROW_HEIGHT // 2
    elif set(ys) <= {0, 1}:
        height = max(_HEIGHT_ON_OFF, round(_LETTER_WIDTH * len(plot.y_label)))
    up = _axis(ys, top + height, top, ticks=height // 25, rounded=True)
    classes = _classes(plot.lines)
    bands_first = sorted(plot.lines, key=lambda line: line.style not in ("recorded", "threat"))
    picture = tag(
        "svg",
        *_frame(plot, across, up),
        *(_mark(*mark, up) for mark in marks),
        *(
            tag("path", d=_path(line, across, up), class_=classes[line.label, line.style])
            for line in bands_first
        ),
        *_track_labels(plot.lines, across, up),
        _cursor(across, up) if cursor else "",
        viewBox=f"0 0 {WIDTH} {top + height + (34 if plot.x_label else 20)}",
        role="img",
        aria_label=plot.title,
    )
    legend = [
        _key(label, class_)
        for (label, style), class_ in classes.items()
        if label and style != "track"
    ]
    return tag("figure", tag("figcaption", tag("b", plot.title), *legend), picture)


def _drawable(values: Sequence[float]) -> Floats:
    numbers = np.asarray(values, dtype=float)
    return np.where(np.abs(numbers) < _LARGEST, numbers, np.nan)


def _axis(values: Sequence[float], start: float, end: float, *, ticks: int, rounded: bool) -> _Axis:
    """An axis of at most `ticks` steps of 1, 2 or 5. A `rounded` one ends on whole steps."""
    known = _drawable(values)
    known = known[~np.isnan(known)]
    low, high = (float(known.min()), float(known.max())) if len(known) else (0.0, 0.0)
    if high - low <= 1e-12 * max(abs(high), 1e6):
        high = low + max(1.0, abs(low) / 10)
    if rounded and 0 < low < high / 2:
        low = 0.0  # or the lowest value would look like zero
    least = (high - low) / ticks
    decade = 10.0 ** math.floor(math.log10(least))
    step = next((size * decade for size in (1, 2, 5) if size * decade >= least), 10 * decade)
    if rounded:
        # Noise just past a tick is not worth a whole further step.
        low = min(low, math.floor(low / step + 0.2) * step)
        high = max(high, math.ceil(high / step - 0.2) * step)
    return _Axis(low, high, step, start, end)


def _frame(plot: Plot, across: _Axis, up: _Axis) -> Iterator[Html]:
    columns, rows = list(across.ticks()), list(up.ticks())
    grid = [f"M{x} {up.end}V{up.start}" for x, _ in columns]
    grid += [f"M{_LEFT} {y}H{_RIGHT}" for y, _ in rows]
    yield tag("path", d="".join(grid), class_="grid")
    yield tag("path", d=f"M{_LEFT} {up.end}V{up.start}H{_RIGHT}", class_="axis")
    yield tag(
        "g",
        *(tag("text", label, x=x, y=up.start + 15) for x, label in columns),
        tag("text", plot.x_label, x=(_LEFT + _RIGHT) / 2, y=up.start + 30),
        tag("text", plot.y_label, x=-(up.start + up.end) / 2, y=11, transform="rotate(-90)"),
        text_anchor="middle",
    )
    labels = (tag("text", label, x=_LEFT - 5, y=round(y + 4)) for y, label in rows)
    yield tag("g", *labels, text_anchor="end")


def _placed(marks: Sequence[Mark], across: _Axis, rows: int) -> Iterator[tuple[str, float, int]]:
    """Each mark's label, place and row from 1. Labels never overlap: row 0 has had no room."""
    free_until = [math.inf] * rows
    places = zip(across.pixels([mark.x for mark in marks]).tolist(), marks, strict=True)
    known = [(round(x, 1), mark.label) for x, mark in places if not math.isnan(x)]
    for x, label in sorted(known, reverse=True):
        start, end = _span(label, x)
        row = next((row for row, free in enumerate(free_until, 1) if end < free), 0)
        if row:
            free_until[:row] = [min(free, x) for free in free_until[:row]]
            free_until[row - 1] = start
        yield label, x, row


def _span(label: str, x: float) -> tuple[float, float]:
    """A label stands to the right of its mark, as far as the picture's edge allows."""
    width = 6 + _LETTER_WIDTH * len(label)
    start = min(x, WIDTH - width)
    return start, start + width


def _mark(label: str, x: float, row: int, up: _Axis) -> Html:
    top = up.end - _ROW_HEIGHT * row
    start, _ = _span(label, x)
    stem = tag("path", tag("title", label), d=f"M{x} {top}V{up.start}", class_="mark")
    caption = tag("text", label, x=round(start + 3), y=top + 9, class_="mark")
    return join((stem, caption)) if row else stem


def _cursor(across: _Axis, up: _Axis) -> Html:
    axis = f"{across.low} {across.high} {across.start} {across.end}"
    return tag("path", d=f"M0 {up.end}V{up.start}", class_="cursor", data_axis=axis)


def _track_labels(lines: Sequence[Line], across: _Axis, up: _Axis) -> Iterator[Html]:
    """Each over the first point of its track that leaves it room. The longest tracks go first."""
    tracks = [
        (line.label, np.column_stack((across.pixels(line.x), up.pixels(line.y))))
        for line in lines
        if line.style == "track"
    ]
    taken: list[tuple[float, float, float]] = []
    for label, points in sorted(tracks, key=lambda track: int(np.isnan(track[1]).sum())):
        for x, y in points[~np.isnan(points).any(axis=1)].tolist():
            start, end = _span(label, x)
            if all(end < a or start > b or abs(y - at) > _ROW_HEIGHT for a, b, at in taken):
                taken.append((start, end, y))
                yield tag("text", label, x=round(start + 2), y=round(y - 5), class_="mark")
                break


def _classes(lines: Sequence[Line]) -> dict[tuple[str, str], str]:
    """Each style counts its own series, so the nth recorded line matches the nth data line."""
    classes: dict[tuple[str, str], str] = {}
    used = Counter[str]()
    for label, style in dict.fromkeys((line.label, line.style) for line in lines):
        classes[label, style] = f"{style} s{used[style] % SERIES}"
        used[style] += bool(label)
    return classes


def _key(label: str, class_: str) -> Html:
    sample = tag("svg", tag("path", d="M1 5H27", class_=class_), viewBox="0 0 28 10")
    return tag("span", sample, label)


def _path(line: Line, across: _Axis, up: _Axis) -> str:
    """A stroke for each stretch between gaps. A lone point shows as a dot."""
    points = zip(across.pixels(line.x).tolist(), up.pixels(line.y).tolist(), strict=True)
    strokes = []
    for gap, stretch in groupby(points, key=lambda point: math.isnan(sum(point))):
        if not gap:
            corners = _corners([complex(*point) for point in stretch])
            strokes.append("M" + " ".join(f"{at.real:.1f},{at.imag:.1f}" for at in corners))
    return "".join(strokes)


def _corners(points: Sequence[complex]) -> Iterator[complex]:
    """Drops the points that carry on along a straight line, which keeps a page small."""
    corner = last = points[0]
    heading = 0j
    yield corner
    for point in points[1:]:
        if heading:
            offset = (point - corner) / heading
            turned_back = ((point - last) / heading).real < 0
            if abs(offset.imag) > _UNSEEN or turned_back:
                yield last
                corner, heading = last, 0j
        if not heading and point != corner:
            heading = (point - corner) / abs(point - corner)
        last = point
    yield last
