"""Annex 4, 3.3: the units, their connections, the messages between them, and their versions."""

from collections.abc import Iterable

from brakeguard.dossier.diagram import diagram
from brakeguard.dossier.functions import named
from brakeguard.dossier.units import ECU, UNITS
from brakeguard.model.vehicle import Vehicle
from brakeguard.report.markup import Html, facts, join, table, tag, unbroken
from brakeguard.spec.boards import board_named, board_names
from brakeguard.spec.faults import fitted
from brakeguard.spec.messages import MESSAGES
from brakeguard.toolchain.build import board_settings, identity_of

_SERVICE = (
    "A serial link serves flashing, monitoring and bench tests, and no function depends on it. "
    "Power supply, output drivers, piping and mounting belong to the vehicle, and are not shown."
)
_PINS = (
    "Each link is electrical. The table gives the pins of each supported board, as MicroPython "
    "names them. A board with its own CAN controller uses that controller's fixed pins."
)
_PRIORITIES = (
    "The bus is classic CAN with 11-bit ids, on which the lowest id wins. Each frame has a 4-bit "
    "counter and a CRC-8 that covers its id, and is ignored if the CRC is wrong or the counter "
    "repeats. brakeguard.dbc has the same messages, bit by bit."
)
_IDENTITY = (
    "A running ECU reports these over its serial link, and brakeguard monitor shows them. Any "
    "change of the sources or the calibration changes a hash. The hardware's marking is the "
    "integrator's to add."
)


def units(vehicle: Vehicle) -> Html:
    rows = [
        (unbroken(unit.name), unit.function, unbroken(unit.link), _names(unit.signals))
        for unit in (ECU, *UNITS)
    ]
    return join(
        (
            diagram(f"Core: {named(fitted(vehicle))}"),
            table(("Unit", "Function", "Link", "Signals"), rows),
            tag("p", _SERVICE),
        )
    )


def connections() -> Html:
    boards = [board_named(name) for name in board_names()]
    signals = dict.fromkeys(signal for board in boards for signal in board.pins)
    rows = [
        (tag("code", signal), *(str(board.pins.get(signal, "")) for board in boards))
        for signal in signals
    ]
    return join((tag("p", _PINS), table(("Signal", *(board.name for board in boards)), rows)))


def priorities() -> Html:
    rows = [
        (
            str(rank),
            f"0x{message.id:03X}",
            message.name,
            message.sender,
            f"{message.period_ms} ms",
            _names(field.word for field in message.fields),
        )
        for rank, message in enumerate(sorted(MESSAGES, key=lambda each: each.id), 1)
    ]
    head = ("Priority", "Id", "Message", "Sender", "Longest gap", "Signals")
    return join((tag("p", _PRIORITIES), table(head, rows, right=(0, 4))))


def identification(vehicle: Vehicle) -> Html:
    builds = [
        identity_of(
            vehicle,
            board.name,
            desk=False,
            extra=board.modules(),
            settings=board_settings(board, vehicle),
        )
        for board in map(board_named, board_names())
    ]
    common = builds[0]
    entries = (
        ("Version", common.version),
        ("Link protocol", str(common.protocol)),
        ("Core, SHA-256", tag("code", common.core)),
        *((f"Calibration, {build.board}", tag("code", build.calibration)) for build in builds),
        *((f"Firmware, {build.board}", tag("code", build.firmware)) for build in builds),
    )
    return join((facts(entries), tag("p", _IDENTITY)))


def _names(names: Iterable[str]) -> Html:
    return tag("code", ", ".join(names), class_="names")
