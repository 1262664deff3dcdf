"""Finding a board on USB."""

from collections.abc import Sequence

from brakeguard.errors import RigError
from brakeguard.spec.boards import Board


def find_port(boards: Sequence[Board]) -> str:
    """The one port whose USB id is that of one of `boards`. No port is opened to find out."""
    from serial.tools.list_ports import comports

    ids = {usb_id for board in boards for usb_id in board.usb_ids}
    ports = sorted(port.device for port in comports() if (port.vid, port.pid) in ids)
    if len(ports) > 1:
        raise RigError(f"several boards found ({', '.join(ports)}); choose one with --port")
    if not ports:
        raise RigError(
            f"no {boards[0].name if len(boards) == 1 else 'board'} found on USB; plug it in with a "
            "data cable and MicroPython installed, or name its port with --port"
        )
    return ports[0]
