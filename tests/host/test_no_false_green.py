"""What CI sees when a command breaks off, or when the C has changed since it was built."""

import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from brakeguard import checking
from brakeguard.errors import RigError
from brakeguard.jobs import in_batches
from brakeguard.sources import C_CORE, FIRMWARE, PACKAGE

EXAMPLE = PACKAGE / "examples/simulated-stationary-car.csv.gz"
CHECK = ("check", "r152-car-stationary", EXAMPLE)


def command(*args, **more):
    more = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **more}
    return subprocess.run([sys.executable, "-m", "brakeguard", *args], text=True, **more)


@pytest.mark.parametrize(
    "broken",
    [
        ("check", "r152-car-stationary", "missing.csv"),
        (*CHECK, "--vehicle", "missing.toml"),
        (*CHECK, "--no-such-flag"),
        ("check",),
        ("replay", EXAMPLE, "--target", "/dev/no-such-port"),
        ("simulate", "no-such-suite"),
    ],
)
def test_the_last_reports_do_not_outlive_an_error(cli, tmp_path, broken):
    outputs = "--junit", tmp_path / "junit.xml", f"--out={tmp_path}"
    assert cli(*CHECK, *outputs).status == 0
    assert sorted(path.name for path in tmp_path.iterdir()) == ["junit.xml", "report.html"]
    assert cli(*broken, *outputs).status in (2, 4)
    assert not list(tmp_path.iterdir())


def test_help_and_files_that_are_no_reports_are_left_alone(cli, tmp_path):
    junit, notes = tmp_path / "junit.xml", tmp_path / "notes.txt"
    notes.write_text("about <testsuites>")
    cli(*CHECK, "--junit", junit)
    assert cli(*CHECK, "--junit", junit, "--help").status == 0
    assert cli("check", "--junit", notes).status == 2
    assert junit.exists() and notes.exists()


def die(batch):
    os.kill(os.getpid(), signal.SIGKILL)


def test_a_crashed_worker_is_rig_trouble():
    with pytest.raises(RigError, match="a worker process died"):
        list(in_batches(die, [1, 2], 2))


@pytest.mark.parametrize(
    ("error", "line"),
    [
        (MemoryError(), "out of memory"),
        (OSError(28, "No space left on device", "x"), "x: No space left on device"),
        (KeyError("a"), "internal error: KeyError: 'a' (--debug shows where)"),
    ],
)
def test_trouble_in_the_tool_is_one_line_and_no_failed_test(cli, monkeypatch, error, line):
    def broken(*_args, **_more):
        raise error

    monkeypatch.setattr(checking, "check_all", broken)
    assert cli(*CHECK) == (4, "", f"brakeguard: {line}\n")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_disk_is_one_line_and_no_failed_test():
    with open("/dev/full", "w") as full:
        done = command(*CHECK, stdout=full)
        assert command(*CHECK, stdout=full, stderr=full).returncode == 4
    assert done.returncode == 4
    assert done.stderr == "brakeguard: input or output failed: No space left on device\n"


def test_an_edit_to_the_c_is_compiled_or_refused(tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "host/brakeguard")
    shutil.copytree(FIRMWARE, tmp_path / "firmware")
    source = shutil.copytree(C_CORE, tmp_path / "c_core") / "src/brakeguard.c"
    env = {**os.environ, "PYTHONPATH": str(tmp_path / "host")}

    def replay():
        return command("replay", EXAMPLE, "--json", env=env)

    def events(done):
        return json.loads(done.stdout)["results"][0]["events"]

    before = replay()
    assert events(before) and not before.stderr

    original = source.read_text()
    source.write_text(original + "\nthis is not C\n")
    refused = replay()
    assert (refused.returncode, refused.stdout) == (4, "")
    assert "brakeguard.c" in refused.stderr.splitlines()[-1]

    source.write_text(
        "#define bg_step unused_step\n" + original + "#undef bg_step\n"
        "void bg_step(bg_core_t *c, uint32_t t, const bg_input_t *i, bg_output_t *o) {}\n"
    )
    assert not events(replay())
    assert not replay().stderr
