"""The block diagram of the units and their links, as inline SVG."""

from collections.abc import Iterator, Sequence

from brakeguard.dossier.units import UNITS, Unit
from brakeguard.report.markup import Html, join, tag

_WIDTH = 900
_BOX_WIDTH, _BOX_HEIGHT, _PITCH = 170, 36, 50
_ECU_LEFT, _ECU_RIGHT = 280, 620
_TOP, _INSET = 2, 16
_BUS_DROP = 34


def diagram(core_label: str) -> Html:
    inputs, outputs, nodes = (
        [unit for unit in UNITS if unit.place == place] for place in ("input", "output", "bus")
    )
    bottom = _TOP + _PITCH * (max(len(inputs), len(outputs)) - 1) + _BOX_HEIGHT
    blocks = ("Inputs and their monitors", "Supervisor and fault memory", core_label, "Outputs")
    drawing = tag(
        "svg",
        *_ecu(blocks, bottom),
        *_column(inputs, _TOP, _TOP + _BOX_WIDTH, _ECU_LEFT),
        *_column(outputs, _WIDTH - _TOP - _BOX_WIDTH, _ECU_RIGHT, _WIDTH - _TOP - _BOX_WIDTH),
        *_bus(nodes, bottom),
        viewBox=f"0 0 {_WIDTH} {bottom + 2 * _BUS_DROP + _BOX_HEIGHT + _TOP}",
        role="img",
        aria_label="The ECU, the units around it and their links",
    )
    return tag("figure", drawing, class_="diagram")


def _ecu(blocks: Sequence[str], bottom: int) -> Iterator[Html]:
    width, middle = _ECU_RIGHT - _ECU_LEFT, _WIDTH / 2
    yield tag("rect", x=_ECU_LEFT, y=_TOP, width=width, height=bottom - _TOP, class_="ecu")
    yield _text(middle, _TOP + _INSET + 4, "ECU", "title")
    for place, label in enumerate(blocks):
        top = _TOP + 2 * _INSET + place * _PITCH
        yield _box(_ECU_LEFT + _INSET, top, label, width - 2 * _INSET)
        if place:
            yield _arrow(middle, top - _PITCH + _BOX_HEIGHT, middle, top)


def _column(units: Sequence[Unit], left: int, from_x: int, to_x: int) -> Iterator[Html]:
    for place, unit in enumerate(units):
        top = _TOP + place * _PITCH
        y = top + _BOX_HEIGHT / 2
        yield _box(left, top, unit.name)
        yield _arrow(from_x, y, to_x, y)
        yield _text((from_x + to_x) / 2, y - 5, unit.link, "link")


def _bus(nodes: Sequence[Unit], ecu_bottom: int) -> Iterator[Html]:
    y = ecu_bottom + _BUS_DROP
    xs = [_WIDTH * (place + 1) // (len(nodes) + 1) for place in range(len(nodes))]
    stubs = " ".join(f"M{x} {y} v{_BUS_DROP}" for x in xs)
    trunk = f"M{_BOX_WIDTH} {y} H{_WIDTH - _BOX_WIDTH} M{_WIDTH // 2} {y} V{ecu_bottom}"
    yield tag("path", d=f"{trunk} {stubs}", class_="bus")
    yield _text(_BOX_WIDTH + 30, y - 7, "CAN bus", "link")
    for x, node in zip(xs, nodes, strict=True):
        yield _box(x - _BOX_WIDTH // 2, y + _BUS_DROP, node.name)


def _box(left: int, top: int, label: str, width: int = _BOX_WIDTH) -> Html:
    frame = tag("rect", x=left, y=top, width=width, height=_BOX_HEIGHT)
    return join((frame, _text(left + width / 2, top + _BOX_HEIGHT / 2 + 5, label)))


def _arrow(from_x: float, from_y: float, to_x: float, to_y: float) -> Html:
    """It points right or down."""
    head = "m-7 -4 l7 4 l-7 4" if from_y == to_y else "m-4 -7 l4 7 l4 -7"
    return tag("path", d=f"M{from_x:g} {from_y:g} L{to_x:g} {to_y:g} {head}")


def _text(x: float, y: float, label: str, class_: str | None = None) -> Html:
    return tag("text", label, x=f"{x:g}", y=f"{y:g}", class_=class_)
