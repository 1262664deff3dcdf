"""The files that make up the firmware for one vehicle and board."""

import json
from array import array
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from types import MappingProxyType
from typing import Any

from brakeguard.core.identity import core_hash
from brakeguard.errors import InputError
from brakeguard.model.vehicle import Vehicle
from brakeguard.sources import C_CORE, FIRMWARE
from brakeguard.spec import tables, wiring
from brakeguard.spec.boards import Board
from brakeguard.spec.can import CanBus, mcp2515_timing, widened
from brakeguard.spec.identity import Identity
from brakeguard.spec.protocol import PROTOCOL
from brakeguard.toolchain import mpy, tools
from brakeguard.version import VERSION

_NOTHING: Mapping[str, Any] = MappingProxyType({})
_BITRATES = ("can_bitrate", "can2_bitrate")
_LEAST_BITRATE = 10_000
_NAME_BYTES = 66


@dataclass(frozen=True)
class Build:
    """`files` go into one folder on `sys.path`. Then `loop.run(board)` starts the firmware."""

    identity: Identity
    files: dict[str, bytes]


def build(
    vehicle: Vehicle,
    board: str,
    *,
    desk: bool,
    extra: Mapping[str, Path] = _NOTHING,
    settings: Mapping[str, object] = _NOTHING,
    thumb2: bool = False,
) -> Build:
    """`extra` are the board's own modules by name, and `settings` what it finds in `installed`."""
    paths = {**{path.stem: path for path in _shared_modules()}, **extra}
    identity = identity_of(vehicle, board, desk=desk, extra=[*extra.values()], settings=settings)
    sources = {name: path.read_text(encoding="utf-8-sig") for name, path in paths.items()}
    sources["tables"] = tables.source(with_constants=False)
    installed = {
        "CALIBRATION": tables.calibration_block(vehicle),
        "DESK": desk,
        "IDENTITY": identity.encoded(),
        "TABLE": b"",
        **settings,
    }
    lines = ["from array import array", *(f"{key} = {value!r}" for key, value in installed.items())]
    sources["installed"] = "\n".join(lines) + "\n"
    files = {
        f"{name}.mpy": mpy.compiled(name, source, thumb2=thumb2) for name, source in sources.items()
    }
    return Build(identity, files | {"native.mpy": mpy.native_module(thumb2=thumb2)})


def bitrates(vehicle: Vehicle, can: Sequence[CanBus]) -> list[int]:
    """A bit rate set in [board] goes before a bus's."""
    return [
        int(vehicle.board[key]) or bus.bitrate for key, bus in zip(_BITRATES, can, strict=False)
    ]


def board_settings(
    board: Board, vehicle: Vehicle, can: Sequence[CanBus] = (CanBus(),), table: bytes = b""
) -> dict[str, object]:
    """What the drivers find in `installed`."""
    if len(can) > board.can_buses:
        raise InputError(f"{board.name} has {board.can_buses} CAN bus, and {len(can)} are needed")
    wired = vehicle.board
    rates = bitrates(vehicle, can)
    if min(rates) < _LEAST_BITRATE:
        raise InputError(f"a CAN bit rate of {min(rates)} is too low; give it in bit/s, as 250000")
    mcp2515 = any(path.stem == "mcp2515" for path in board.modules())
    # The bxCAN has 14 filters for a bus, and its driver uses each twice.
    filters = [widened(bus.filters, 2 if mcp2515 else 7, one_mask=mcp2515) for bus in can]
    crystal_mhz = int(wired["can_crystal_mhz"])
    return {
        "SCALES": array("i", wiring.scales(wired, wide_codes=board.wide_adc_codes)),
        "CAN": tuple(zip(rates, (bus.listen_only for bus in can), filters, strict=True)),
        "MCP2515_TIMING": tuple(mcp2515_timing(crystal_mhz, rate) for rate in rates if mcp2515),
        "TABLE": table,
    }


def identity_of(
    vehicle: Vehicle,
    board: str,
    *,
    desk: bool,
    extra: Sequence[Path] = (),
    settings: Mapping[str, object] = _NOTHING,
) -> Identity:
    """Hashes the sources rather than the machine code, so that it needs no cross compiler."""
    native = [*sorted((FIRMWARE / "native").iterdir()), *sorted(C_CORE.glob("codec/*.[ch]"))]
    firmware = [*_shared_modules(), *native, *extra]
    calibration = [
        tables.calibration_block(vehicle),
        *(repr(v).encode() for v in settings.values()),
    ]
    return Identity(
        protocol=PROTOCOL,
        interface=tables.constants()["INTERFACE"],
        version=VERSION,
        board=_short(board),
        vehicle=_short(vehicle.name),
        tick_ms=vehicle.tick_ms,
        desk=desk,
        core=core_hash(),
        firmware=tools.digest([tables.source().encode(), *map(Path.read_bytes, firmware)]),
        calibration=tools.digest(calibration),
    )


def _short(name: str) -> str:
    """The whole identity must fit one reply."""
    while len(json.dumps(name)) > _NAME_BYTES:
        name = name[:-1]
    return name


def _shared_modules() -> list[Path]:
    """A board has its own viper types, and gets the tables without their folded constants."""
    return sorted(path for path in FIRMWARE.glob("*.py") if path.stem not in ("tables", "viper"))
