"""Starting QEMU with the firmware in it, and always stopping it again."""

import ctypes
import os
import signal
import struct
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

from brakeguard.errors import RigError
from brakeguard.model.vehicle import Vehicle
from brakeguard.targets.link import SerialLink, open_link
from brakeguard.toolchain import micropython, tools
from brakeguard.toolchain.build import build

# The guest's clock counts instructions, 8 ns for each: the best that a Pico could do.
_ICOUNT_SHIFT = 3
INSTRUCTIONS_PER_US = 1000 >> _ICOUNT_SHIFT

_BUNDLE_ADDRESS = 0x200000  # `heap_bytes`, then `bundle`, in memory.ld
_HEAP_KIB = 92  # a Nucleo's, which is the smallest board's
_TARGET_HEAP_KIB = 128  # as a target it must have room for any map, as a Pico has
_ARMV6M, _ARMV7M = 4, 5  # in the header of a .mpy file
_PR_SET_PDEATHSIG = 1
_OPTIONS = (
    *("-machine", "mps2-an385", "-display", "none", "-monitor", "none", "-no-reboot"),
    *("-icount", f"shift={_ICOUNT_SHIFT}", "-semihosting-config", "enable=on,target=native"),
    # The board's Ethernet chip must have a peer; this one leads nowhere.
    *("-nic", "user,restrict=on"),
    *("-device", f"loader,file=bundle,addr={_BUNDLE_ADDRESS},force-raw=on"),
    *("-chardev", "file,id=log,path=log,append=on", "-serial", "chardev:log"),
)


def firmware_files(vehicle: Vehicle, *, thumb2: bool = False) -> dict[str, bytes]:
    extra = {path.stem: path for path in sorted(micropython.PORT.glob("*.py"))}
    return build(vehicle, "emulator", desk=True, extra=extra, thumb2=thumb2).files


@contextmanager
def open_emulator(vehicle: Vehicle) -> Iterator[SerialLink]:
    """A link to an emulated board of its own, which has the firmware installed in desk mode."""
    _require_unix()
    tools.require("qemu-system-arm")
    with (
        running(firmware_files(vehicle), _TARGET_HEAP_KIB) as (port, log),
        open_link(port, "emulator") as link,
    ):
        try:
            yield link
        except RigError as error:
            last_words = " ".join(log.read_text(errors="replace").split())[-300:]
            if not last_words:
                raise
            raise RigError(f"{error}; it printed: {last_words}") from error


@contextmanager
def running(files: Mapping[str, bytes], heap_kib: int = _HEAP_KIB) -> Iterator[tuple[str, Path]]:
    """Runs the module `main` of `files`. Yields its serial port, and the log of its prints."""
    _require_unix()
    import tty

    command = [tools.require("qemu-system-arm"), "-kernel", str(micropython.image()), *_OPTIONS]
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="brakeguard-")))
        (folder / "bundle").write_bytes(struct.pack("<I", 1024 * heap_kib) + _bundle(files))
        board_end, host_end = os.openpty()
        stack.callback(os.close, host_end)
        tty.setraw(host_end)
        os.set_blocking(board_end, False)
        port = os.ttyname(host_end)
        with open(board_end, "rb") as link, (folder / "log").open("ab") as log:
            qemu = subprocess.Popen(
                command,
                cwd=folder,
                stdin=link,
                stdout=link,
                stderr=log,
                start_new_session=True,
                preexec_fn=_dying_with_parent(),
            )
        stack.callback(qemu.wait)
        stack.callback(qemu.kill)
        yield port, folder / "log"


def _require_unix() -> None:
    """QEMU's link must not block, which only a Unix file descriptor offers."""
    if sys.platform == "win32" or not hasattr(os, "openpty"):
        raise RigError("the emulator needs Linux, macOS or WSL; --target firmware runs anywhere")


def _bundle(files: Mapping[str, bytes]) -> bytes:
    """As hil/emulator/files.c reads it."""
    entries = (
        name.encode() + b"\0" + struct.pack("<I", len(content)) + _loadable(content)
        for name, content in files.items()
    )
    return b"".join(entries) + b"\0"


def _loadable(module: bytes) -> bytes:
    """The Cortex-M3 runs Thumb-2, but its MicroPython is built for armv6m and would refuse that."""
    if module[2] >> 2 != _ARMV7M:
        return module
    return module[:2] + bytes((_ARMV6M << 2 | module[2] & 3,)) + module[3:]


def _dying_with_parent() -> Callable[[], object] | None:
    """What a child calls so that even a host that is killed leaves no QEMU behind."""
    if sys.platform != "linux":
        return None
    return partial(ctypes.CDLL(None).prctl, _PR_SET_PDEATHSIG, signal.SIGKILL)
