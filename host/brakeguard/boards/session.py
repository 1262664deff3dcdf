"""What `brakeguard monitor` does, once it has a link."""

import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import FrameType

from brakeguard.boards import feeds
from brakeguard.boards.recorder import Recording
from brakeguard.boards.view import View
from brakeguard.model.run import Origin
from brakeguard.model.runfile import write_parts
from brakeguard.model.vehicle import Vehicle
from brakeguard.spec.faults import FAULTS
from brakeguard.targets.device import Device
from brakeguard.targets.hil import HilTarget
from brakeguard.targets.link import Link

_DESK = "desk mode: the pedal is the potentiometer; the speed and the empty road are simulated"
_DRIVE = "a simulated drive on an emulated board: a stamp on the pedal, then a standing car"


def watch_board(link: Link, record: Path | None, duration_s: float) -> None:
    device = Device(link)
    identity = device.identity
    _say(identity.summary())
    if identity.desk:
        _say(_DESK)
    origin: Origin = "simulated" if identity.desk else "recorded"
    follow(feeds.from_board(device), View(sys.stdout), record, origin, duration_s)
    Device(link)  # ends the stream


def watch_drive(link: Link, vehicle: Vehicle, record: Path | None, duration_s: float) -> None:
    target = HilTarget(link)
    _say(target.device.identity.summary())
    _say(_DRIVE)
    view = View(sys.stdout)
    samples = feeds.from_drive(target, vehicle, real_time=view.live)
    follow(samples, view, record, "simulated", duration_s)


def follow(
    samples: Iterator[feeds.Sample],
    view: View,
    record: Path | None,
    origin: Origin,
    duration_s: float,
) -> None:
    """Runs until the samples, the time or the user end it. However it ends, it saves the run."""
    recording = Recording()
    lost = faults = 0
    try:
        with suppress(KeyboardInterrupt), _on_interrupt(signal.default_int_handler):
            for sample in samples:
                if sample.time_ms > 1000 * duration_s:
                    break
                if record:
                    recording.add(sample)
                lost, faults = sample.lost, faults | sample.status["faults"]
                view.show(sample)
    finally:
        if record and recording:
            # An impatient second Ctrl-C must not cost the recording.
            with _on_interrupt(signal.SIG_IGN):
                write_parts(recording.parts(record.name, origin), record)
            _say(f"{record}: {len(recording)} samples recorded, {lost} lost")
            if faults:
                _say(f"{record}: the board had a fault, which a replay will not repeat")


def show_faults(link: Link, *, clear: bool) -> None:
    device = Device(link)
    if clear:
        device.clear_faults()
        print("the fault memory is cleared")
        return
    memory = device.fault_memory()
    for name, count in memory.counts.items():
        print(f"{name}: in {count} ignition cycle{'s' * (count != 1)} ({FAULTS[name].cause})")
    if not memory.counts:
        print("the fault memory is empty")
    if not memory.saved:
        _say("not yet in flash: the board saves it once nobody brakes")


@contextmanager
def _on_interrupt(handler: Callable[[int, FrameType | None], object] | int) -> Iterator[None]:
    """Handles Ctrl-C and a closed terminal alike. What `nohup` ignores stays ignored."""
    numbers = [getattr(signal, name) for name in ("SIGINT", "SIGHUP") if hasattr(signal, name)]
    previous = {
        number: signal.signal(number, handler)
        for number in numbers
        if signal.getsignal(number) != signal.SIG_IGN
    }
    try:
        yield
    finally:
        for number, earlier in previous.items():
            signal.signal(number, earlier)


def _say(text: str) -> None:
    print(text, file=sys.stderr)
