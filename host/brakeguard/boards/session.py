"""What `brakeguard monitor` does, once it has a link."""

import signal
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import FrameType

from brakeguard.boards import feeds
from brakeguard.boards.recorder import Recording, Spool
from brakeguard.boards.view import View
from brakeguard.boards.wiring import with_wiring
from brakeguard.buses import simulated_network
from brakeguard.buses.traffic import Expected, expected_in
from brakeguard.errors import RigError
from brakeguard.model.run import Origin
from brakeguard.model.runfile import write_parts
from brakeguard.model.vehicle import Vehicle
from brakeguard.spec.faults import FAULTS
from brakeguard.targets.device import Device
from brakeguard.targets.hil import HilTarget
from brakeguard.targets.link import Link

_DESK = "desk mode: the pedal is the potentiometer; the speed and the empty road are simulated"
_SAVING_S = 0.05  # in which a board that stands begins its write
_DRIVE = "a simulated drive on an emulated board: a stamp on the pedal, then a standing car"


def watch_board(link: Link, record: Path | None, duration_s: float) -> None:
    device = Device(link)
    identity = device.identity
    _say(identity.summary())
    if identity.desk:
        _say(_DESK)
    origin: Origin = "simulated" if identity.desk else "recorded"
    device.require_match()
    expected = None if identity.desk or link.protocol == 1 else expected_in(device.table())
    view = View(sys.stdout)
    samples = with_wiring(feeds.from_board(device, _say), device, expected, view, _say)
    follow(samples, view, record, origin, duration_s)
    Device(link)  # ends the stream


def watch_drive(link: Link, vehicle: Vehicle, record: Path | None, duration_s: float) -> None:
    target = HilTarget(link)
    _say(target.device.identity.summary())
    _say(_DRIVE)
    view = View(sys.stdout)
    samples = feeds.from_drive(target, vehicle, real_time=view.live)
    if vehicle.maps:
        expected = Expected.of(simulated_network(vehicle.maps, vehicle.dbc).table)
        samples = with_wiring(samples, target.device, expected, view, _say)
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
    spool = Spool(record, origin) if record else None
    lost = faults = 0
    try:
        with suppress(KeyboardInterrupt), _on_interrupt(signal.default_int_handler):
            for sample in samples:
                if sample.time_ms > 1000 * duration_s:
                    break
                if spool:
                    recording.add(sample)
                    spool.add(sample)
                lost, faults = sample.lost, faults | sample.status["faults"]
                view.show(sample)
    finally:
        if record and spool and recording:
            # An impatient second Ctrl-C must not cost the recording.
            with _on_interrupt(signal.SIG_IGN):
                write_parts(recording.parts(record.name, origin), record)
            spool.discard()
            _say(f"{record}: {len(recording)} samples recorded, {lost} lost")
            if faults:
                _say(f"{record}: the board had a fault, which a replay will not repeat")


def show_faults(link: Link, *, clear: bool) -> None:
    device = Device(link)
    if clear:
        _clear_faults(device)
    memory = device.fault_memory()
    if not clear:
        for name, count in memory.counts.items():
            cycles = "1 ignition cycle" if count == 1 else f"{count} ignition cycles"
            print(f"{name}: in {cycles} ({FAULTS[name].cause})")
        if not memory.counts:
            print("the fault memory is empty")
    if memory.failed:
        _say("not in flash, which is full or worn; `brakeguard flash` makes room")
    elif not memory.saved:
        when = "when it is next flashed" if device.identity.desk else "once the vehicle stands"
        _say(f"not yet in flash: the board saves it {when}")


def _clear_faults(device: Device) -> None:
    if device.link.protocol == 1 and not device.identity.desk:
        # That firmware writes to flash at once, which would stall it in mid-drive.
        status = next(feeds.from_board(device, _say)).status
        device = Device(device.link)  # ends the stream
        if status["motion_valid"] and status["speed_mmps"]:
            raise RigError(f"{device.link.name}: refused, since the vehicle is moving")
    device.clear_faults()
    print("the fault memory is cleared")
    time.sleep(_SAVING_S)


@contextmanager
def _on_interrupt(handler: Callable[[int, FrameType | None], object] | int) -> Iterator[None]:
    """Handles Ctrl-C, `kill` and a closed terminal alike. What `nohup` ignores stays ignored."""
    numbers = [
        getattr(signal, name)
        for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
        if hasattr(signal, name)
    ]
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
