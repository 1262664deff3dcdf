"""The files that make up the firmware for one vehicle and board."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from brakeguard.core.identity import core_hash
from brakeguard.model.vehicle import Vehicle
from brakeguard.sources import FIRMWARE
from brakeguard.spec import tables
from brakeguard.spec.identity import Identity
from brakeguard.spec.protocol import PROTOCOL
from brakeguard.toolchain import mpy, tools
from brakeguard.version import VERSION


@dataclass(frozen=True)
class Build:
    """`files` go into one folder on `sys.path`. Then `loop.run(board)` starts the firmware."""

    identity: Identity
    files: dict[str, bytes]


def build(vehicle: Vehicle, board: str, *, desk: bool, extra: Sequence[Path] = ()) -> Build:
    """`extra` are the board's own modules: its file and its drivers."""
    paths = [*_shared_modules(), *extra]
    identity = identity_of(vehicle, board, desk=desk, extra=extra)
    sources = {path.stem: path.read_text(encoding="utf-8") for path in paths}
    sources["tables"] = tables.source(with_constants=False)
    sources["installed"] = (
        f"CALIBRATION = {tables.calibration_block(vehicle)!r}\n"
        f"DESK = {desk}\n"
        f"IDENTITY = {identity.encoded()!r}\n"
    )
    files = {f"{name}.mpy": mpy.compiled(name, source) for name, source in sources.items()}
    return Build(identity, files | {"native.mpy": mpy.native_module()})


def identity_of(
    vehicle: Vehicle, board: str, *, desk: bool, extra: Sequence[Path] = ()
) -> Identity:
    """Hashes the sources rather than the machine code, so that it needs no cross compiler."""
    firmware = [*_shared_modules(), *sorted((FIRMWARE / "native").iterdir()), *extra]
    return Identity(
        protocol=PROTOCOL,
        interface=tables.constants()["INTERFACE"],
        version=VERSION,
        board=board,
        vehicle=vehicle.name[:64],
        tick_ms=vehicle.tick_ms,
        desk=desk,
        core=core_hash(),
        firmware=tools.digest([tables.source().encode(), *map(Path.read_bytes, firmware)]),
        calibration=tools.digest([tables.calibration_block(vehicle)]),
    )


def _shared_modules() -> list[Path]:
    """A board has its own viper types, and gets the tables without their folded constants."""
    return sorted(path for path in FIRMWARE.glob("*.py") if path.stem not in ("tables", "viper"))
