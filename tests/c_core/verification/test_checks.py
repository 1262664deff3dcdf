"""The search passes the real core. It, the sanitizers and MISRA each catch a planted fault."""

import json
import subprocess

import pytest

from c_core.library import ROOT
from c_core.verification import planting, sanitized
from c_core.verification.search import search


def test_the_search_reaches_every_situation_and_finds_nothing(tmp_path):
    done = search(ROOT / "c_core", tmp_path, 1000, sanitized.SANITIZERS)
    assert (done.returncode, done.stderr) == (0, "")
    tally = json.loads(done.stdout)
    digest = tally.pop("digest")
    assert min(tally.values()) >= 10
    assert json.loads(search(ROOT / "c_core", tmp_path, 1000, ["-O2"]).stdout)["digest"] == digest


@pytest.mark.parametrize(
    ("fault", "complaint"),
    [
        (planting.OUT_OF_RANGE, "out of range"),
        (planting.REDUCES_BRAKING, "braking is reduced"),
        (planting.IGNORES_OFF, "while off"),
        (planting.IGNORES_FAILURE, "while off, failed"),
        (planting.IGNORES_OVERRIDE, "or overridden"),
        (planting.BRAKES_SILENTLY, "without a warning"),
    ],
)
def test_the_search_finds_a_broken_property(tmp_path, fault, complaint):
    done = search(planting.planted(tmp_path, fault), tmp_path, 1000, ["-O0"])
    assert done.returncode == 1
    assert complaint in done.stderr


@pytest.mark.parametrize(
    ("fault", "tests", "complaint"),
    [
        (planting.OVERFLOW, "test_fixed.py", "signed integer overflow"),
        (planting.BAD_INDEX, "test_tracking.py", "heap-buffer-overflow"),
    ],
)
def test_the_sanitizers_fire(tmp_path, fault, tests, complaint):
    sources = planting.planted(tmp_path, fault) / "src"
    done = sanitized.run(sources, [f"tests/c_core/units/{tests}"], capture_output=True, text=True)
    assert done.returncode != 0
    assert complaint in done.stderr


def test_misra_fires_within_a_file_and_across_files(tmp_path):
    breaches = "#define UNUSED 1\nint32_t bg_odd(int32_t a) {\nif (a) {\na++;\n}\nreturn a;\n}\n"
    fault = "fixed.c", "#define EXACT_MMPS", breaches + "#define EXACT_MMPS"
    script = planting.planted(tmp_path, fault) / "proof/misra"
    done = subprocess.run([script], capture_output=True, text=True)
    assert done.returncode == 1
    assert "misra-c2012-14.4" in done.stdout and "misra-c2012-2.5" in done.stdout
