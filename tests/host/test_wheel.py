"""The wheel, installed away from the checkout."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]
OFFLINE = "--quiet", "--no-deps", "--no-build-isolation", "--no-index"
USERS_TEST = """
def test_it_brakes(brakeguard_ecu):
    for step in range(60):
        gap = 50 - 0.695 * step
        out = brakeguard_ecu.step(step * 0.05, speed_kmh=50, range_m=gap, range_rate_mps=-13.9)
    assert out.brake_demand_mps2 > 0
"""


def python(*args, **more):
    done = subprocess.run([sys.executable, *args], capture_output=True, text=True, **more)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def installed(folder):
    source, site = folder / "source", folder / "site"
    skipped = shutil.ignore_patterns(".*", "build", "out", "*.so", "*.egg-info", "__pycache__")
    shutil.copytree(ROOT, source, ignore=skipped)
    python("-m", "pip", "wheel", *OFFLINE, "--wheel-dir", folder, source)
    shutil.rmtree(source)
    (wheel,) = folder.glob("brakeguard-*-cp311-abi3-*.whl")
    python("-m", "pip", "install", *OFFLINE, "--target", site, wheel)
    return site


def test_it_works_with_no_compiler_and_on_the_emulator(tmp_path):
    site = installed(tmp_path)
    away = {"cwd": tmp_path, "env": {**os.environ, "PYTHONPATH": str(site)}}
    bare = {"cwd": tmp_path, "env": {**away["env"], "PATH": str(tmp_path / "nothing")}}
    where = python("-c", "from brakeguard.sources import HIL; print(HIL)", **bare)
    assert Path(where.stdout.strip()).is_relative_to(site)

    example = site / "brakeguard/examples/simulated-emergency-stab.csv.gz"
    done = python("-m", "brakeguard", "replay", example, **bare)
    assert "brake assist from" in done.stdout and not done.stderr
    for command in (
        ["list"],
        ["simulate", "bas", "--out", "out"],
        ["dossier", "--vehicle", "truck", "--set", "tick_ms=10", "--out", "out"],
        ["flash", "--board", "pico", "--out", "pico"],
        ["export", "c", "--out", "c"],
        ["export", "fmu", "--out", "car.fmu"],
    ):
        python("-m", "brakeguard", *command, **bare)
    python("-m", "brakeguard", "replay", example, "--target", "emulator", **away)

    (tmp_path / "test_mine.py").write_text(USERS_TEST)
    targets = "--brakeguard-target", "firmware", "--brakeguard-target", "emulator"
    assert "2 passed" in python("-m", "pytest", "test_mine.py", *targets, **away).stdout
