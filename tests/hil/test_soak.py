"""The soak's own checks, over its first trips."""

import runpy
from pathlib import Path

import pytest

from brakeguard.targets.hil import HilTarget

SOAK = runpy.run_path(str(Path(__file__).parents[2] / "hil/soak.py"))
soak, SoakError = SOAK["soak"], SOAK["SoakError"]
ONE_TRIP_H = 1e-6


def test_the_ecu_goes_on_from_trip_to_trip(capsys, monkeypatch):
    starts = []
    start = HilTarget.start
    monkeypatch.setattr(HilTarget, "start", lambda *a, **k: starts.append(a) or start(*a, **k))
    assert SOAK["main"](["--hours", "0.05", "--emulator-hours", "0"]) == 0
    assert len(starts) == 1
    assert "1 brake assists, 1 emergency brakings" in capsys.readouterr().out


def test_a_false_fault_is_found(monkeypatch):
    run = HilTarget.run

    def glitching(self, samples, end_tick, fault=""):
        return run(self, samples, end_tick, "pressure_open" if 500 < end_tick < 550 else "")

    monkeypatch.setattr(HilTarget, "run", glitching)
    with pytest.raises(SoakError, match=r"trip 0 .* faults \['pressure_open'\]"):
        soak("firmware", ONE_TRIP_H)


def test_other_outputs_than_the_other_targets_are_found():
    with pytest.raises(SoakError, match="trip 0: the outputs differ"):
        soak("firmware", ONE_TRIP_H, ["another digest"])


def test_growth_is_found(monkeypatch):
    leaked = []
    run = HilTarget.run
    monkeypatch.setattr(HilTarget, "run", lambda *args: leaked.append(object()) or run(*args))
    monkeypatch.setitem(soak.__globals__, "HOUR_S", 1)
    with pytest.raises(SoakError, match="memory has grown"):
        soak("firmware", 1000)
