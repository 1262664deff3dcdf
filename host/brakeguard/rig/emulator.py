"""Starting QEMU with the firmware in it, and always stopping it again."""

import ctypes
import signal
import socket
import struct
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from brakeguard.errors import RigError
from brakeguard.rig import micropython, tools
from brakeguard.rig.build import build
from brakeguard.rig.link import SerialLink, open_link
from brakeguard.vehicle import Vehicle

# The guest's clock counts instructions, 8 ns for each: the best that a Pico could do.
_ICOUNT_SHIFT = 3
INSTRUCTIONS_PER_US = 1000 >> _ICOUNT_SHIFT

_BUNDLE_ADDRESS = 0x200000  # `bundle` in memory.ld
_PR_SET_PDEATHSIG = 1


def firmware_files(vehicle: Vehicle) -> dict[str, bytes]:
    return build(vehicle, "emulator", desk=True, extra=[micropython.PORT / "emulator.py"]).files


@contextmanager
def open_emulator(vehicle: Vehicle) -> Iterator[SerialLink]:
    """A link to an emulated board of its own, which has the firmware installed in desk mode."""
    tools.require("qemu-system-arm")
    with running(firmware_files(vehicle)) as (url, log), open_link(url, "emulator") as link:
        try:
            yield link
        except RigError as error:
            last_words = " ".join(log.read_text(errors="replace").split())[-300:]
            if not last_words:
                raise
            raise RigError(f"{error}; it printed: {last_words}") from error


@contextmanager
def running(files: Mapping[str, bytes]) -> Iterator[tuple[str, Path]]:
    """Runs the module `emulator` of `files`. Yields its port's URL, and the log of its prints."""
    command = [tools.require("qemu-system-arm"), "-kernel", str(micropython.image())]
    with (
        tempfile.TemporaryDirectory(prefix="brakeguard-") as folder,
        socket.create_server(("127.0.0.1", 0)) as server,
        Path(folder, "log").open("wb") as log,
    ):
        Path(folder, "bundle").write_bytes(_bundle(files))
        url = f"socket://127.0.0.1:{server.getsockname()[1]}"
        qemu = subprocess.Popen(
            [*command, *_options(server.fileno())],
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            pass_fds=[server.fileno()],
            start_new_session=True,
            preexec_fn=_die_with_parent if sys.platform == "linux" else None,
        )
        try:
            server.close()
            yield url, Path(log.name)
        finally:
            qemu.kill()
            qemu.wait()


def _options(listener: int) -> list[str]:
    return [
        *("-machine", "mps2-an385", "-display", "none", "-monitor", "none", "-no-reboot"),
        *("-icount", f"shift={_ICOUNT_SHIFT}"),
        # The board's Ethernet chip must have a peer; this one leads nowhere.
        *("-nic", "user,restrict=on"),
        *("-device", f"loader,file=bundle,addr={_BUNDLE_ADDRESS},force-raw=on"),
        *("-chardev", f"socket,id=link,fd={listener},server=on,wait=off,nodelay=on"),
        *("-serial", "chardev:link", "-serial", "stdio"),
    ]


def _bundle(files: Mapping[str, bytes]) -> bytes:
    """As hil/emulator/files.c reads it."""
    entries = (
        name.encode() + b"\0" + struct.pack("<I", len(content)) + content
        for name, content in files.items()
    )
    return b"".join(entries) + b"\0"


def _die_with_parent() -> None:
    """So that even a host that is killed leaves no QEMU behind."""
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
