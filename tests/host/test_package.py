"""The command line's frame, the public names, and the package once installed."""

import subprocess
import sys
from pathlib import Path

import pytest

import brakeguard
from brakeguard.core.binding import lib
from brakeguard.files import replacing

ROOT = Path(__file__).parents[2]


def python(*args, **more):
    return subprocess.run([sys.executable, *args], capture_output=True, text=True, **more)


def test_help_imports_nothing_heavy():
    done = python("-X", "importtime", "-m", "brakeguard", "--help")
    assert "replay" in done.stdout
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "brakeguard.cli" in imported
    assert not imported & {"scipy", "numpy", "pyarrow", "asammdf", "can"}


def test_every_public_name_exists():
    assert all(getattr(brakeguard, name) for name in brakeguard.__all__)
    assert all(map(callable, (brakeguard.check, brakeguard.replay, brakeguard.simulate)))


def test_the_header_states_the_version_of_the_package():
    parts = lib.BG_VERSION_MAJOR, lib.BG_VERSION_MINOR, lib.BG_VERSION_PATCH
    assert ".".join(map(str, parts)) == brakeguard.__version__


def test_debug_gives_the_traceback(cli):
    assert cli("replay", "missing.csv") == (
        2,
        "",
        "brakeguard: missing.csv: no such file or folder\n",
    )
    with pytest.raises(brakeguard.InputError):
        cli("replay", "missing.csv", "--debug")


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "out.txt"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), replacing(path) as stream:
        stream.write(b"new")
        raise KeyboardInterrupt
    assert [(each, each.read_text()) for each in tmp_path.iterdir()] == [(path, "old")]


def test_what_needs_no_port_runs_without_the_modules_of_unix():
    script = (
        "import sys; sys.modules.update(dict.fromkeys(['fcntl', 'pty', 'termios', 'tty']));"
        "from brakeguard.cli import main; sys.exit(main(['list']) or main(['simulate', 'bas-b']))"
    )
    done = python("-c", script)
    assert done.returncode == 0, done.stderr
