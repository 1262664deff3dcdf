"""The proof must fail on each planted fault. `make prove` runs these, which need Frama-C."""

import subprocess

import pytest

from c_core.verification import planting


@pytest.mark.parametrize(
    ("fault", "alarm"),
    [
        (planting.OVERFLOW, "signed overflow"),
        (planting.BAD_INDEX, "out of bounds"),
        (planting.DIVISION_BY_ZERO, "division by zero"),
        (planting.UNINITIALISED, "uninitialized"),
        (planting.OUT_OF_RANGE, "flags_in_range"),
        (planting.REDUCES_BRAKING, "braking_is_never_reduced"),
        (planting.IGNORES_OFF, "inhibited_aebs"),
        (planting.IGNORES_FAILURE, "inhibited_aebs"),
        (planting.IGNORES_OVERRIDE, "inhibited_aebs"),
        (planting.BRAKES_SILENTLY, "braking_comes_with_every_warning"),
    ],
)
def test_the_proof_fails(tmp_path, fault, alarm):
    core = planting.planted(tmp_path, fault)
    done = subprocess.run([core / "proof/prove"], capture_output=True, text=True)
    assert done.returncode == 1
    assert alarm in done.stdout
