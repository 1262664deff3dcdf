import os
from pathlib import Path
from typing import NamedTuple

import pytest

from brakeguard.cli import main

ROOT = Path(__file__).resolve().parents[1]


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture(scope="session")
def data():
    """The folder of public drives and sample files, which is not part of the project."""
    folder = ROOT / os.environ.get("BRAKEGUARD_DATA", "../shared/data")
    if not folder.is_dir():
        pytest.skip(f"no data folder at {folder}; set BRAKEGUARD_DATA")
    return folder.resolve()


@pytest.fixture
def silent_port():
    """A serial port on which nothing answers."""
    board_end, host_end = os.openpty()
    yield os.ttyname(host_end)
    os.close(board_end)
    os.close(host_end)


@pytest.fixture
def cli(capsys):
    """Runs the command line in this process."""

    def run(*args):
        try:
            status = main([str(arg) for arg in args])
        except SystemExit as stop:
            status = stop.code
        return Outcome(status, *capsys.readouterr())

    return run
