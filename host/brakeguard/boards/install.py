"""Installing an image so that, wherever it is cut off, no mix of old and new can run.

The boot file goes first, in one rename. Before that the old firmware is untouched. After it the
board stays in its safe state until the archive has the hash that the boot file names.
"""

import base64
import hashlib
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager
from itertools import count, takewhile

from brakeguard.boards.bitrate import wrong_rate_hints
from brakeguard.boards.prompt import NoPromptError, Prompt, TransferError, open_prompt
from brakeguard.errors import RigError
from brakeguard.spec.boards import Board
from brakeguard.spec.protocol import MEMORY_BYTES, sealed
from brakeguard.targets.device import Device
from brakeguard.targets.link import NoAnswerError, open_link
from brakeguard.toolchain.image import ARCHIVE, BOOT_FILE, BOOT_MARK, Image
from brakeguard.toolchain.mpy import MPY_FORMAT

GREETING_S = 2.0
START_S = 30.0

_NEW_BOOT_FILE = "brakeguard.new"
_MEMORY_FILES = ("brakeguard.faults0", "brakeguard.faults1")
_ATTEMPTS = 4
_CHUNK_BYTES = 1536
_SPARE_BLOCKS = 2  # for the fault memory
_THUMB_ARCHITECTURES = range(4, 9)  # armv6m to armv7emdp, in sys.implementation._mpy
_CONFIRMING_TICKS = 25

Say = Callable[[str], None]


def flash(image: Image, port: str, say: Say) -> None:
    def work(prompt: Prompt) -> None:
        say(f"{port}: {_checked(image.board, prompt)}")
        install(image, prompt, say)
        prompt.restart()
        prompt.await_start()

    _at_prompt(port, work, say)
    _confirm(image, port, say)


def remove(board: Board, port: str, say: Say) -> None:
    """Gives the board back its own main.py, if it had one. The fault memory stays."""

    def work(prompt: Prompt) -> None:
        if prompt.call("describe")[0] == board.machine:
            _empty_journal(board, prompt)
        names = prompt.call("sizes")
        if _has_our_boot_file(prompt, names):
            backups = list(takewhile(names.__contains__, _backup_names()))
            prompt.call("restore", BOOT_FILE, backups[-1] if backups else "")
            if backups:
                say(f"{backups[-1]} is {BOOT_FILE} again")
        for name in (ARCHIVE, _NEW_BOOT_FILE):
            if name in names:
                prompt.call("os.remove", name)
        prompt.reset()

    _at_prompt(port, work, say)


def install(image: Image, prompt: Prompt, say: Say) -> None:
    sizes: dict[str, int] = prompt.call("sizes")
    _require_room(image, prompt, sizes)
    _empty_journal(image.board, prompt)
    backup = ""
    if BOOT_FILE in sizes and not _has_our_boot_file(prompt, sizes):
        backup = next(name for name in _backup_names() if name not in sizes)
    say(f"writing {BOOT_FILE} and {ARCHIVE}, {len(image.boot_file + image.archive):,} bytes")
    _upload(prompt, _NEW_BOOT_FILE, image.boot_file)
    prompt.call("replace", _NEW_BOOT_FILE, BOOT_FILE, backup)
    if backup:
        say(f"kept the board's own {BOOT_FILE} as {backup}")
    _upload(prompt, ARCHIVE, image.archive)


def _at_prompt(port: str, work: Callable[[Prompt], None], say: Say) -> None:
    """A UART may lose a byte. `work` is safe wherever it is cut off, so it is begun again."""
    lost: TransferError | None = None
    for attempt in range(1, _ATTEMPTS + 1):
        reached = False
        try:
            with _taken_over(port) as prompt:
                reached = True
                return work(prompt)
        except TransferError as error:
            lost = error
            say(f"{port}: attempt {attempt} of {_ATTEMPTS} lost bytes on the way")
        except RigError:
            if reached or lost is None:
                raise
            break  # the board is gone, which the last error says better
    assert lost is not None
    raise lost


def _empty_journal(board: Board, prompt: Prompt) -> None:
    """Its newest record goes into the files. That comes first, since any write may erase it."""
    if board.journal is None or prompt.call("blank", *board.journal):
        return
    record = prompt.call("newest_entry", *board.journal, MEMORY_BYTES + 1)
    if record == sealed(record[:-2]):
        for name in _MEMORY_FILES:
            _upload(prompt, name, record)
    prompt.call("erase", board.journal[0])


@contextmanager
def _taken_over(port: str) -> Iterator[Prompt]:
    stopped = _stop_firmware(port, GREETING_S)
    with ExitStack() as stack:
        try:
            prompt = stack.enter_context(open_prompt(port))
        except NoPromptError:
            # Our firmware may have been still stopping, or too busy for so short a greeting.
            if not (stopped or _stop_firmware(port, 3 * GREETING_S)):
                raise
            prompt = stack.enter_context(open_prompt(port))
        yield prompt


def _stop_firmware(port: str, patience_s: float) -> bool:
    """Our own firmware ignores Ctrl-C, and refuses to stop while the vehicle moves."""
    with open_link(port, patience_s=patience_s) as link:
        try:
            Device(link).stop()
        except NoAnswerError:
            return False
    return True


def _has_our_boot_file(prompt: Prompt, names: Collection[str]) -> bool:
    return BOOT_FILE in names and prompt.call("head", BOOT_FILE, len(BOOT_MARK)) == BOOT_MARK


def _checked(board: Board, prompt: Prompt) -> str:
    """What the board is, unless it cannot run the firmware."""
    machine, version, mpy = prompt.call("describe")
    found = f"MicroPython {'.'.join(map(str, version))}"
    if machine != board.machine:
        raise RigError(
            f"{prompt.port}: this is {machine or 'an unknown board'!r}, but --board {board.name} "
            f"is for {board.machine!r}"
        )
    if version < board.oldest_micropython:
        raise RigError(
            f"{prompt.port}: has {found}; install {'.'.join(map(str, board.oldest_micropython))} "
            "or later from micropython.org/download"
        )
    mpy_format = mpy & 0xFF, mpy >> 8 & 3
    if mpy_format != MPY_FORMAT:
        raise RigError(
            f"{prompt.port}: its {found} loads .mpy format {mpy_format[0]}.{mpy_format[1]}, not "
            f"{MPY_FORMAT[0]}.{MPY_FORMAT[1]}; install MicroPython 1.29"
        )
    if mpy >> 10 & 0x0F not in _THUMB_ARCHITECTURES:
        raise RigError(f"{prompt.port}: its {found} loads no ARM code; install the stock image")
    return f"{machine}, {found}"


def _require_room(image: Image, prompt: Prompt, sizes: dict[str, int]) -> None:
    block_bytes, free = prompt.call("free_space")

    def blocks(size: int) -> int:
        return int(-(-size // block_bytes))

    growth = max(blocks(len(image.archive)) - blocks(sizes.get(ARCHIVE, 0)), 0)
    missing = growth + blocks(len(image.boot_file)) + _SPARE_BLOCKS - free
    if missing > 0:
        raise RigError(
            f"{prompt.port}: the board's file system lacks {missing * block_bytes:,} bytes; "
            "remove some files with `mpremote rm`, after `flash --remove` if brakeguard runs"
        )


def _backup_names() -> Iterator[str]:
    return (f"{BOOT_FILE}.bak{number or ''}" for number in count())


def _upload(prompt: Prompt, name: str, content: bytes) -> None:
    prompt.run(f"upload = Upload({name!r})")
    for start in range(0, len(content), _CHUNK_BYTES):
        prompt.call("upload.add", base64.b64encode(content[start : start + _CHUNK_BYTES]))
    prompt.call("upload.close")
    if prompt.call("sha256", name) != hashlib.sha256(content).hexdigest():
        raise TransferError(
            f"{prompt.port}: {name} arrived damaged; check the cable, and flash again"
        )


def _confirm(image: Image, port: str, say: Say) -> None:
    with open_link(port, patience_s=START_S) as link:
        try:
            device = Device(link)
        except NoAnswerError as error:
            raise RigError(
                f"{port}: the firmware is installed but did not start; "
                f"`mpremote connect {port} repl`, then Ctrl-D, shows why"
            ) from error
        if device.identity != image.identity:
            raise RigError(f"{port}: other firmware has started; check the board's boot.py")
        stream = device.watch()
        ticks = 0
        deadline = time.monotonic() + START_S
        while ticks < _CONFIRMING_TICKS:
            if time.monotonic() > deadline:
                raise RigError(f"{port}: the firmware answers, but its loop does not run")
            ticks += len(stream.poll())
        for hint in wrong_rate_hints((), device.traffic().buses):
            say(hint)
        Device(link)  # ends the stream
