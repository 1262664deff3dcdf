import json
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from brakeguard import InputError, check, replay
from brakeguard.core.binding import CHANGE
from brakeguard.core.identity import core_hash
from brakeguard.model.runfile import write_run
from brakeguard.model.trace import Trace
from brakeguard.replaying.comparison import Comparison
from host.replaying.runs import EXAMPLES, onsets, stab, wall


@pytest.fixture
def saved(tmp_path):
    write_run(wall(), tmp_path / "wall.csv")
    return tmp_path / "wall.csv"


@pytest.fixture
def stored(cli, saved):
    assert cli("replay", saved, "--baseline", saved.parent, "--update-baseline").status == 0
    return saved.parent / "wall.baseline.json"


def demands(*steps):
    """A minute at 2 ms a tick, from pairs of a time and a demand in m/s2."""
    changes = np.zeros(len(steps), CHANGE)
    changes["tick"] = [round(time_s * 500) for time_s, _ in steps]
    changes["brake_demand_mmps2"] = [1000 * mps2 for _, mps2 in steps]
    return Trace(changes, 30_000, 2)


def told(stored, replayed, tolerance_s=0.0):
    return [
        (each.verdict, each.what) for each in Comparison(stored, replayed, tolerance_s).clauses()
    ]


def test_passes_while_nothing_changes(cli, saved, stored):
    assert cli("replay", saved, "--baseline", stored.parent).status == 0


def test_names_the_difference_and_its_likely_cause_and_keeps_the_baseline(cli, saved, stored):
    before, braked_s = stored.read_bytes(), onsets(wall())["emergency_braking"]
    full_s = next(row[0] for row in json.loads(before)["changes"] if row[1] == 11000) * 0.002
    status, out, _ = cli(
        "replay", saved, "--baseline", stored.parent, "--set", "brake_demand_mmps2=9000"
    )
    assert status == 1
    assert f"brake_demand_mps2 differs at {full_s:.3f} s: 9, baseline 11" in out
    assert f"emergency braking at {braked_s:.3f} s peaks at 9 m/s2, not 11" in out
    assert "changed since the baseline: brake_demand_mmps2 9000 (was 11000)" in out
    assert stored.read_bytes() == before


@pytest.mark.parametrize(
    ("steps", "words"),
    [
        ([(10.12, 9), (12, 0)], ["emergency braking starts 0.12 s later, at 10.120 s"]),
        ([(10, 9), (11.5, 0)], ["emergency braking ends 0.5 s earlier, at 11.500 s"]),
        (
            [(10, 6), (10.5, 9), (12, 0)],
            ["emergency braking reaches 9 m/s2 0.5 s later, at 10.500 s"],
        ),
        ([], ["emergency braking from 10.000 to 12.000 s is gone"]),
        ([(9, 3), (10, 9), (12, 0)], ["partial braking from 9.000 to 10.000 s is new"]),
        (
            [(8, 9), (8.5, 0), (10, 9), (12, 0)],
            ["emergency braking from 8.000 to 8.500 s is new"],
        ),
        (
            [(40, 9), (41, 0)],
            [
                "emergency braking from 10.000 to 12.000 s is gone",
                "emergency braking from 40.000 to 41.000 s is new",
            ],
        ),
    ],
)
def test_a_difference_is_told_in_events(steps, words):
    assert told(demands((10, 9), (12, 0)), demands(*steps))[1:] == [("fail", w) for w in words]


@pytest.mark.parametrize(
    ("steps", "passes"),
    [
        ([(10.1, 9), (12.1, 3), (14.1, 0)], True),
        ([(9.9, 9), (12, 3), (14, 0)], True),
        ([(10.102, 9), (12, 3), (14, 0)], False),
        ([(10, 8), (12, 3), (14, 0)], False),
        ([(10, 9), (12, 2), (14, 0)], False),
        ([(10, 9), (12, 3), (14.2, 0)], False),
        ([(9.95, 9), (9.97, 0), (10, 9), (12, 3), (14, 0)], False),
    ],
)
def test_a_tolerance_forgives_a_shift_and_nothing_else(steps, passes):
    clauses = told(demands((10, 9), (12, 3), (14, 0)), demands(*steps), 0.1)
    assert ({verdict for verdict, _ in clauses} == {"pass"}) == passes


def test_a_flood_of_differences_is_counted_and_still_fails():
    many = [step for second in range(30) for step in ((second, 9), (second + 0.5, 0))]
    assert told(demands(), demands(*many))[-1] == ("fail", "18 more differences in events")


def test_the_tolerance_reaches_the_command_and_the_function(cli, tmp_path):
    write_run(stab(), path := tmp_path / "stab.csv")
    cli("replay", path, "--baseline", tmp_path, "--update-baseline")
    write_run(stab(0.32), path)
    status, out, _ = cli("replay", path, "--baseline", tmp_path, "--tolerance", "0.02")
    assert status == 0
    assert "brake assist starts 0.02 s later" in out
    assert replay(path, baseline=tmp_path, tolerance_s=0.018).verdict == "fail"


@pytest.mark.parametrize("more", [{"tolerance_s": 0.1}, {"baseline": ".", "tolerance_s": -1}])
def test_a_useless_tolerance_is_refused(more):
    with pytest.raises(InputError, match="--tolerance"):
        replay(wall(), **more)


@pytest.mark.parametrize(
    ("run", "settings", "words"),
    [(wall(seconds=3.5), {}, "ticks differs at 3.502 s"), (wall(), {"tick_ms": 5}, "tick_ms")],
)
def test_another_length_or_tick_is_a_difference(stored, run, settings, words):
    [result] = replay(run, baseline=stored.parent, settings=settings, tolerance_s=1).results
    assert result.verdict == "fail"
    assert words in result.clauses[0].what


def test_records_its_target_vehicle_and_core(stored):
    head = json.loads(stored.read_text())
    assert [head[key] for key in ("format", "target", "vehicle")] == [2, "core", "car"]
    [result] = replay(wall(), baseline=stored.parent, vehicle="truck", target="firmware").results
    assert head["core"] == result.core == core_hash()
    assert "target firmware (was core), vehicle truck (was car)" in result.assumptions[-1]


def test_a_baseline_of_format_1_still_opens():
    folder = Path(__file__).parent / "stored"
    assert json.loads((folder / "stab.baseline.json").read_text())["format"] == 1
    assert replay(stab(), baseline=folder).verdict == "pass"
    [result] = replay(stab(0.42), baseline=folder).results
    assert "brake assist starts 0.12 s later" in result.clauses[1].what


def test_a_missing_one_is_an_error_and_not_a_pass(cli, saved, tmp_path):
    status, _, err = cli("replay", saved, "--baseline", tmp_path / "none")
    assert status == 2
    assert "--update-baseline" in err


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"format": 2', '"format": 3'),
        ('"ticks"', '"tocks"'),
        ('"calibration": ', '"calibration": 7, "other": '),
        ("]}", ""),
        ("[\n[", "[\n[9999"),
    ],
)
def test_a_damaged_or_newer_one_gets_one_line(cli, saved, stored, old, new):
    stored.write_text(stored.read_text().replace(old, new))
    status, _, err = cli("replay", saved, "--baseline", stored.parent)
    assert (status, err.count("\n")) == (2, 1)
    assert "wall.baseline.json: not a usable baseline" in err


def test_every_form_names_unused_baselines_and_skipped_subfolders(cli, tmp_path):
    runs, out = tmp_path / "runs", tmp_path / "out"
    options = "--baseline", runs / "baselines", "--jobs", 1
    for name in ("kept", "renamed", "night/hidden", ".git/other"):
        write_run(stab(), runs / f"{name}.csv")
    cli("replay", runs, *options, "--update-baseline")
    (runs / "renamed.csv").unlink()

    table = cli("replay", runs, *options, "--out", out, "--junit", out / "junit.xml").out
    skipped = json.loads(cli("replay", runs, *options, "--json").out)["skipped"]
    named = [str(runs / "night"), str(runs / "baselines/renamed.baseline.json")]
    assert [line.rpartition(": ")[0] for line in skipped] == named
    assert replay(runs, baseline=runs / "baselines").skipped == tuple(skipped)
    junit = ElementTree.parse(out / "junit.xml")
    assert [each.get("message") for each in junit.iter("skipped")] == skipped
    for text in (table, (out / "report.html").read_text(encoding="utf-8")):
        assert all(line in text for line in skipped)


def test_check_names_a_subfolder_unless_it_is_given_too(cli, tmp_path):
    example = (EXAMPLES / "simulated-stationary-car.csv.gz").read_bytes()
    (wet := tmp_path / "wet").mkdir()
    for folder in (tmp_path, wet):
        (folder / "run.csv.gz").write_bytes(example)
    assert f"{wet}: this subfolder was skipped" in cli("check", "r152-car-stationary", tmp_path).out
    assert len(check("r152-car-stationary", tmp_path).skipped) == 1
    assert check("r152-car-stationary", iter([tmp_path, wet])).skipped == ()
