"""The `firmware` target's link: straight into the firmware's modules, on CPython."""

import time

from brakeguard.model.vehicle import load_vehicle
from brakeguard.spec.protocol import PROTOCOL, Ask
from brakeguard.spec.wiring import CLOCK_MASK
from brakeguard.targets.cpython import Modules
from brakeguard.targets.link import payload_of
from brakeguard.toolchain.build import identity_of


class DirectLink:
    """Its board has nothing wired to it, and its own ECU never ticks: it serves HIL mode alone."""

    name = "firmware"
    protocol = PROTOCOL

    def __init__(self) -> None:
        modules = Modules()
        board = modules.load("virtual").VirtualBoard()
        board.now_us = lambda: time.perf_counter_ns() // 1000 & CLOCK_MASK
        identity = identity_of(load_vehicle(), "cpython", desk=True).encoded()
        self._commands = modules.load("commands").Commands(board, b"", identity, True)

    def ask(self, kind: Ask, payload: bytes = b"") -> bytes:
        request = bytes((kind, 0)) + payload
        length = self._commands.answer(request, len(request))
        return payload_of(bytes(self._commands.reply[:length]), self.name)
