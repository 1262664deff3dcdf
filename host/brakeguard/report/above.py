"""The view from above, with its time slider. We drive to the right, and left is up.

An attribute `data-NAME` lists a value for each frame, in which an empty one repeats the last.
slider.js sets them. Where no script runs, the page shows the frame `first_shown`.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from brakeguard.model.plot import Actor, Scene
from brakeguard.report.markup import Html, join, tag
from brakeguard.report.svg import SERIES, WIDTH

_LEAST_HEIGHT, _MOST_HEIGHT = 150, 340
_MARGIN = 8
_DOT = 12.0  # an object whose size is not known
# In widths of our own vehicle, so that a model car gets a picture as well as a lorry does.
_LEAST_AHEAD, _MOST_AHEAD = 14, 60
_NEAREST_SHOWN = 2
_HIDDEN = "-999 0"
_NONE = "-"


@dataclass(frozen=True)
class _Frame:
    """`scale` is in pixels a metre. The origin is the middle of our front bumper."""

    scale: float
    left: float
    height: int

    @property
    def ahead_m(self) -> float:
        return (WIDTH - self.left) / self.scale


def from_above(scene: Scene) -> Html:
    frame = _frame(scene)
    picture = tag(
        "svg",
        *_grid(frame),
        _path(scene, frame),
        *(_actor(scene, frame, index) for index in range(len(scene.actors))),
        _own(scene, frame),
        viewBox=f"{-frame.left:.0f} {-frame.height // 2} {WIDTH} {frame.height}",
        role="img",
        aria_label="View from above",
    )
    slider = tag(
        "input",
        type="range",
        min=0,
        max=len(scene.time_s) - 1,
        value=scene.first_shown,
        aria_label="Time",
        data_times=";".join(f"{time_s:.3f}".rstrip("0") for time_s in scene.time_s),
    )
    caption = tag("figcaption", tag("b", "From above"), *_readings(scene))
    return tag("figure", caption, picture, slider, class_="above")


def _frame(scene: Scene) -> _Frame:
    """Takes in the threats while the core acts, and the nearest objects at `first_shown`."""
    shown = scene.first_shown
    ahead = [(each.range_m[shown], each.lateral_m[shown]) for each in scene.actors]
    ahead = sorted((place for place in ahead if place[0] >= 0), key=lambda at: math.hypot(*at))
    threats = [
        (scene.actors[threat].range_m[at], scene.actors[threat].lateral_m[at])
        for at, threat in enumerate(scene.threat)
        if threat >= 0 and scene.action[at]
    ]
    range_m, aside_m = np.abs([(0, 0), *threats, *ahead[:_NEAREST_SHOWN]]).max(axis=0)
    width_m, length_m = scene.own.width_m, scene.own.length_m
    ahead_m = max(1.3 * range_m + 4 * width_m, _LEAST_AHEAD * width_m)
    across_m = 2 * max(1.1 * aside_m + 1.5 * width_m, 2.4 * width_m)
    scale = min((WIDTH - _MARGIN) / (ahead_m + length_m), _MOST_HEIGHT / across_m)
    scale = float(max(scale, WIDTH / (_MOST_AHEAD * width_m)))
    height = np.clip(scale * across_m, _LEAST_HEIGHT, _MOST_HEIGHT)
    return _Frame(scale, _MARGIN + length_m * scale, 2 * round(height / 2))


def _grid(frame: _Frame) -> Iterator[Html]:
    step_m = next(step for step in (0.5, 1, 2, 5, 10, 20, 50) if frame.ahead_m / step <= 12)
    bottom = frame.height // 2
    ranges_m = [step_m * each for each in range(math.ceil(frame.ahead_m / step_m - 0.4))]
    strokes = (f"M{each * frame.scale:.0f} {-bottom}V{bottom}" for each in ranges_m)
    yield tag("path", d="".join(strokes), class_="grid")
    for each in ranges_m:
        yield tag("text", f"{each:g} m", x=round(each * frame.scale + 3), y=bottom - 5)


def _path(scene: Scene, frame: _Frame) -> Html:
    """Where we would go at the present yaw rate, for at most a quarter of a turn."""
    arcs = []
    for curvature in scene.curvature_per_m:
        length_m = min(frame.ahead_m, math.pi / 2 / max(abs(curvature), 1e-9))
        turn = length_m * curvature
        ahead, aside = (
            round(length_m * frame.scale * share)
            for share in (np.sinc(turn / math.pi), turn / 2 * np.sinc(turn / 2 / math.pi) ** 2)
        )
        if abs(aside) < 3:
            arcs.append(f"M0 0H{ahead}")
        else:
            radius = round(frame.scale / abs(curvature))
            arcs.append(f"M0 0A{radius} {radius} 0 0 {int(curvature < 0)} {ahead} {-aside}")
    width = round(scene.own.width_m * frame.scale, 1)
    return tag("path", **_changing(scene, d=arcs), class_="path", stroke_width=width)


def _own(scene: Scene, frame: _Frame) -> Html:
    length, width = (
        round(each * frame.scale, 1) for each in (scene.own.length_m, scene.own.width_m)
    )
    classes = [f"own {action.rpartition(' ')[2]}" for action in scene.action]
    sizes = {"x": -length, "y": -width / 2, "width": length, "height": width}
    label = tag("text", "own", x=-length / 2, y=round(-width / 2 - 6), text_anchor="middle")
    return join((tag("rect", **sizes, **_changing(scene, class_=classes)), label))


def _actor(scene: Scene, frame: _Frame, index: int) -> Html:
    actor = scene.actors[index]
    places = list(_places(actor, frame))
    if set(places) == {_HIDDEN}:
        return Html()
    kinds = ["threat" if threat == index else "other" for threat in scene.threat]
    marking = _changing(scene, class_=kinds)
    if actor.outline is None:
        shape = tag("circle", r=_DOT / 2, **marking)
    else:
        sizes = actor.outline.length_m, actor.outline.width_m
        length, width = (round(max(each * frame.scale, _DOT / 2), 1) for each in sizes)
        turns = _changing(
            scene, transform=[f"rotate({-round(each)})" for each in actor.heading_deg]
        )
        box = {"x": -length / 2, "y": -width / 2, "width": length, "height": width}
        shape = tag("rect", **box, **marking, **turns)
    clear_m = _half_extent_m(actor, actor.heading_deg[scene.first_shown] + 90)
    label_y = -round(max(clear_m * frame.scale, _DOT / 2)) - 6
    return tag(
        "g",
        shape,
        tag("text", actor.label, y=label_y, class_="mark", text_anchor="middle"),
        class_=f"s{index % SERIES}",
        transform=f"translate({places[scene.first_shown]})",
        data_at=_listed(places),
    )


def _places(actor: Actor, frame: _Frame) -> Iterator[str]:
    """Of its centre. Its range is that of its nearest point."""
    for range_m, lateral_m, heading_deg in zip(
        actor.range_m, actor.lateral_m, actor.heading_deg, strict=True
    ):
        x = (range_m + _half_extent_m(actor, heading_deg)) * frame.scale
        y = -lateral_m * frame.scale
        yield f"{round(x)} {round(y)}" if abs(x) < WIDTH and abs(y) < frame.height else _HIDDEN


def _half_extent_m(actor: Actor, heading_deg: float) -> float:
    """Along our own axis."""
    if actor.outline is None:
        return 0.0
    turn = math.radians(heading_deg)
    along, across = abs(math.cos(turn)), abs(math.sin(turn))
    return (actor.outline.length_m * along + actor.outline.width_m * across) / 2


def _readings(scene: Scene) -> Iterator[Html]:
    def reading(before: str, values: Sequence[float], form: str, unit: str) -> Html:
        texts = [_NONE if math.isnan(value) else format(value, form) for value in values]
        number = tag("output", texts[scene.first_shown], data_text=_listed(texts))
        return tag("span", join((before, number, unit)))

    actions = [action or " " for action in scene.action]
    yield tag("output", actions[scene.first_shown], data_text=_listed(actions), class_="action")
    if any(threat >= 0 for threat in scene.threat):
        yield reading("TTC ", scene.ttc_s, ".1f", " s")
        yield reading("needs ", scene.needed_decel_mps2, ".1f", " m/s2")
    yield reading("", scene.speed_kmh, ".0f", " km/h")
    yield reading("at ", scene.time_s, ".2f", " s")


def _changing(scene: Scene, **attribute: Sequence[str]) -> dict[str, str]:
    [(name, values)] = attribute.items()
    listed = {f"data_{name}": _listed(values)} if len(set(values)) > 1 else {}
    return {name: values[scene.first_shown], **listed}


def _listed(values: Sequence[str]) -> str:
    pairs = zip(values, ("", *values), strict=False)
    return ";".join("" if value == before else value for value, before in pairs).rstrip(";")
