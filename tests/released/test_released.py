"""Programs written for release 0.1.0 (commit 68a3c97), and files that it stored, still work."""

import json
import runpy
import subprocess
from pathlib import Path

import numpy as np
import pytest

from brakeguard import read_run
from brakeguard.sources import C_CORE

HERE = Path(__file__).parent
STORED = HERE / "stored"
VEHICLE = ("--vehicle", STORED / "vehicle.toml")


def test_the_python_program():
    assert runpy.run_path(str(HERE / "program.py"))["report"].verdict == "pass"


def test_the_c_program(tmp_path):
    sources = HERE / "program.c", *C_CORE.glob("src/*.c")
    flags = "-std=c99", "-Wall", "-Werror", f"-I{C_CORE}/include"
    subprocess.run(["cc", *flags, *sources, "-o", tmp_path / "program"], check=True)
    assert subprocess.check_output([tmp_path / "program"]).startswith(b"brakes at ")


def test_the_run_opens_whole():
    path = STORED / "approach.csv.gz"
    table = np.genfromtxt(path, delimiter=",", names=True)
    run = read_run(path)
    assert run.origin == "simulated"
    np.testing.assert_array_equal(run.time_s, table["time_s"])
    for name in set(table.dtype.names) - {"time_s", "run_format", "simulated"}:
        np.testing.assert_array_equal(run[name], table[name], name)


def test_the_map():
    run = read_run(STORED / "logger.csv", map=STORED / "map.toml")
    last = [run[name][-1] for name in ("speed_kmh", "decel_mps2", "range_m", "range_rate_mps")]
    assert [run.time_s[-1], *last] == pytest.approx([1, 64.8, 2, 56, -3])
    assert np.isnan(run["range_m"][0])


def test_the_baseline_passes_with_its_vehicle_and_fails_with_another(cli):
    command = "replay", STORED / "stab.csv", *VEHICLE, "--baseline", STORED
    assert cli(*command).status == 0
    assert cli(*command, "--set", "bas_boost_kpa=9000").status == 1


def test_every_json_key_is_still_there(cli):
    then = json.loads((STORED / "result.json").read_text())
    done = cli("check", "r152-car-stationary", STORED / "approach.csv.gz", *VEHICLE, "--json")
    now = json.loads(done.out)
    assert (now["format"], now["verdict"]) == (then["format"], then["verdict"])
    for keys in (
        lambda report: report,
        lambda report: report["results"][0],
        lambda report: report["results"][0]["values"],
        lambda report: report["results"][0]["clauses"][0],
    ):
        assert set(keys(then)) <= set(keys(now))
