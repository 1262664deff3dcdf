import json
import os
from xml.etree import ElementTree

import numpy as np
import pytest

from brakeguard.cli.outputs import check_outputs, finish
from brakeguard.errors import InputError
from brakeguard.model.result import Clause, Report
from brakeguard.version import VERSION
from host.report.samples import AWKWARD, AWKWARD_SHOWN, TOO_FAST, arguments, awkward, drive, stop

PASSED, FAILED, INVALID = stop("good"), stop("weak", 7.0), stop("fast", speed=TOO_FAST)
UNREADABLE = "bad.csv: row 3: speed_kmh is not a number"


def junit(report, folder):
    finish(report, arguments("--junit", folder / "junit.xml"), [])
    return ElementTree.parse(folder / "junit.xml").getroot()


@pytest.mark.parametrize(
    ("report", "status"),
    [
        (Report((PASSED, drive())), 0),
        (Report((PASSED, INVALID, FAILED)), 1),
        (Report((PASSED, INVALID)), 3),
        (Report((PASSED,), (UNREADABLE,)), 2),
        (Report((FAILED,), (UNREADABLE,)), 2),
    ],
)
def test_exit_status(report, status):
    assert finish(report, arguments(), []) == status


def test_errors_alone_print_a_line_each_and_leave_no_page(capsys, tmp_path):
    report = Report((), (UNREADABLE, "two\nlines.csv: empty"))
    assert finish(report, arguments("--json", "--out", tmp_path), []) == 2
    lines = f"brakeguard: {UNREADABLE}\nbrakeguard: two\\nlines.csv: empty\n"
    assert capsys.readouterr() == ("", lines)
    assert not list(tmp_path.iterdir())


def test_json_is_all_of_standard_output(capsys, tmp_path):
    report = Report((PASSED, drive(digest="abc")), (UNREADABLE,), {"distance_km": 2.5})
    finish(report, arguments("--json", "--out", tmp_path), [])
    out, err = capsys.readouterr()
    whole = json.loads(out)
    test, replay = whole.pop("results")
    assert whole == {
        "format": 1,
        "version": VERSION,
        "skipped": [],
        "verdict": "invalid",
        "errors": [UNREADABLE],
        "summary": {"distance_km": 2.5},
    }
    assert test["clauses"][2] == {
        "paragraph": "4.3",
        "what": "mean deceleration",
        "verdict": "pass",
        "measured": 9.5,
        "limit": ">= 8",
        "margin": 1.5,
        "unit": "m/s2",
    }
    assert replay == {
        "name": "drive.csv",
        "test": "",
        "edition": "",
        "verdict": "pass",
        "mode": "open loop",
        "origin": "recorded",
        "target": "core",
        "core": "",
        "vehicle": "car",
        "values": {},
        "clauses": [],
        "events": [
            {"kind": "warning", "start_s": 12.5, "end_s": 14.0},
            {"kind": "emergency_braking", "start_s": 13.25, "end_s": 14.0},
        ],
        "digest": "abc",
        "assumptions": ["ignition on"],
    }
    assert err.endswith(f"{tmp_path / 'report.html'}\n")


def test_json_is_strict_and_keeps_names_exactly(capsys):
    values = {"nan": np.nan, "huge": np.inf, "count": np.int64(3), "single": np.float32(0.5)}
    clause = Clause("1", "lead", "fail", np.nan, "", -np.inf)
    finish(Report((stop(AWKWARD, values=values, clauses=(clause,)),)), arguments("--json"), [])
    out = capsys.readouterr().out
    (result,) = json.loads(out, parse_constant=pytest.fail)["results"]
    assert out.isascii()
    assert result["name"] == AWKWARD
    assert result["values"] == {"nan": None, "huge": None, "count": 3, "single": 0.5}
    assert result["clauses"][0]["margin"] is None


def test_junit_tells_failures_from_errors_and_lists_unchecked_clauses(tmp_path):
    root = junit(Report((PASSED, FAILED, INVALID), (UNREADABLE,)), tmp_path)
    assert [root.get(count) for count in ("tests", "failures", "errors")] == ["4", "1", "2"]
    cases = {case.get("name"): case for case in root.iter("testcase")}
    assert [child.tag for child in cases["good"]] == ["system-out"]
    assert "unchecked: 2.4.2 brake temperature" in cases["good"].findtext("system-out")
    assert "4.3 mean deceleration: measured 7 m/s2" in cases["weak"].find("failure").get("message")
    assert cases["fast"].find("error").get("type") == "invalid"
    assert cases["bad.csv"].findtext("error") == UNREADABLE


def test_junit_keeps_namesakes_apart(tmp_path):
    root = junit(Report((stop(), stop(decel=7.0))), tmp_path)
    assert [case.get("name") for case in root.iter("testcase")] == ["stop.csv", "stop.csv (2)"]


def test_junit_keeps_any_name_as_text(tmp_path):
    root = junit(Report((awkward(),), (AWKWARD,)), tmp_path)
    assert [case.get("name") for case in root.iter("testcase")] == [AWKWARD_SHOWN] * 2


@pytest.mark.parametrize(
    "given",
    [
        ["input"],
        ["."],
        ["--reference", "input"],
        ["--map", "input"],
        ["--dbc", "input"],
        ["--dbc", "can0=input"],
        ["--vehicle", "input"],
        ["link"],
    ],
)
def test_junit_may_not_be_an_input(given, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "input").write_text("precious")
    (tmp_path / "link").symlink_to("input")
    with pytest.raises(InputError, match="is an input"):
        check_outputs(arguments(*given, "--junit", tmp_path / "input"))


def test_page_may_not_be_a_file_that_a_result_read_and_verdicts_still_print(tmp_path, capsys):
    page = tmp_path / "report.html"
    page.write_text("precious")
    with pytest.raises(InputError, match="is an input"):
        finish(Report((stop(inputs={str(page): "0"}),)), arguments("--out", tmp_path), [])
    assert page.read_text() == "precious"
    assert "PASS" in capsys.readouterr().out


def test_earlier_reports_in_the_folder_of_runs_are_replaced(tmp_path):
    args = arguments(tmp_path, "--out", tmp_path, "--junit", tmp_path / "junit.xml")
    for result in (PASSED, FAILED):
        finish(Report((result,)), args, [])
    assert sorted(path.name for path in tmp_path.iterdir()) == ["junit.xml", "report.html"]
    assert all("weak" in path.read_text(encoding="utf-8") for path in tmp_path.iterdir())


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (["--out", "file"], "file is not a folder"),
        (["--out", "file/deeper"], "file is not a folder"),
        (["--junit", "."], "not a file"),
        (["--junit", "pipe"], "not a file"),
        (["--junit", "x" * 300], "too long"),
        (["--out", "new", "--junit", "new/report.html"], "--out needs this path"),
        (["--out", "new", "--junit", "new"], "--out needs this path"),
    ],
)
def test_unusable_outputs_are_refused_early(given, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "file").touch()
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(InputError, match=cause):
        check_outputs(arguments(*given))


def test_a_campaign_gives_the_same_page_each_time(cli, tmp_path):
    pages = []
    for folder in (tmp_path / "one", tmp_path / "two"):
        options = ("--vehicle", "truck", "--target", "core", "--jobs", 1, "--out", folder)
        assert cli("simulate", "r131", *options).status == 0
        pages.append((folder / "report.html").read_text(encoding="utf-8"))
    assert pages[0] == pages[1]
    assert "time to collision (s)</text>" in pages[0]


def test_checking_outputs_creates_nothing(tmp_path):
    check_outputs(arguments("--out", tmp_path / "a/b", "--junit", tmp_path / "c/junit.xml"))
    assert not list(tmp_path.iterdir())
