"""From stock MicroPython to a HIL replay, on an emulated Pico. It takes some minutes."""

import json
import os
import re
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from brakeguard import read_run
from brakeguard.model.run import from_columns
from brakeguard.model.runfile import write_run


@pytest.fixture
def port(tmp_path):
    if not (uf2 := os.environ.get("PICO_UF2")):
        pytest.skip("set PICO_UF2 to a Pico image from micropython.org/download/RPI_PICO")
    assert Path(uf2).is_file(), f"PICO_UF2 names no file: {uf2}"
    log = tmp_path / "rp2040py.log"
    command = [sys.executable, "-u", "-m", "rp2040py", "micropython", "--image", uf2, "--pty"]
    with log.open("wb") as stream:
        pico = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=stream, stderr=stream)
    try:
        deadline = time.monotonic() + 60
        while not (found := re.search(r"listening on (\S+)", log.read_text())):
            assert pico.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.1)
        yield found[1]
    finally:
        pico.kill()
        pico.wait()


def emergency(path):
    time_s = np.arange(0, 0.5, 0.01)
    stamp = np.clip((time_s - 0.3) / 0.1, 0, 1)
    columns = {"time_s": time_s, "speed_kmh": 72, "range_m": 25 - 20 * time_s}
    columns |= {"range_rate_mps": -20, "pedal_force_n": 150 * stamp, "pedal_travel_mm": 70 * stamp}
    write_run(from_columns("emergency", columns, "simulated"), path)
    return path


def test_flash_monitor_replay_and_flash_again(cli, port, tmp_path):
    def succeed(*args):
        outcome = cli(*args)
        assert outcome.status == 0, outcome.err
        return outcome.out

    def replayed(run, target):
        return json.loads(succeed("replay", run, "--target", target, "--json"))["results"][0]

    assert "desk mode" in succeed("flash", "--board", "pico", "--desk", "--port", port)

    recording = tmp_path / "desk.csv"
    shown = succeed("monitor", "--port", port, "--record", recording, "--duration", 0.2)
    assert "speed 80.0 km/h" in shown and "faults none" in shown
    assert np.allclose(np.diff(read_run(recording).time_s), 0.002)

    for run in (recording, emergency(tmp_path / "emergency.csv")):
        result = replayed(run, port)
        assert result["digest"] == replayed(run, "firmware")["digest"]
    kinds = {event["kind"] for event in result["events"]}
    assert kinds == {"warning", "emergency_braking", "brake_assist"}

    assert "vehicle van" in succeed("flash", "--board", "pico", "--vehicle", "van", "--port", port)
    succeed("flash", "--board", "pico", "--remove", "--port", port)
