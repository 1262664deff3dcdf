import json

import pytest

import brakeguard
from brakeguard.errors import InputError
from brakeguard.model.runfile import write_run
from host.rules.builders import approach, changed, fast_stop, joined, slow_stop, slow_stops

TRUCK = ("--vehicle", "truck")


@pytest.fixture
def save(tmp_path):
    def saved(name, run):
        write_run(run, tmp_path / name)
        return tmp_path / name

    return saved


@pytest.mark.parametrize(
    ("arguments", "status"), [({}, 0), ({"acoustic": 1.2}, 1), ({"speed": 70}, 3)]
)
def test_the_verdict_is_the_exit_status(cli, save, arguments, status):
    assert (
        cli("check", "r131-stationary", save("a.csv", approach(**arguments)), *TRUCK).status
        == status
    )


def test_the_function_takes_paths_and_runs(save):
    path = save("weak.csv", approach(impact=65))
    report = brakeguard.check("r131-stationary", [str(path), approach()], vehicle="truck")
    assert [(each.name, each.verdict) for each in report.results] == [
        ("weak", "fail"),
        ("approach", "pass"),
    ]
    assert list(report.results[0].inputs) == [str(path)]
    assert (
        brakeguard.check("r131-stationary", path, vehicle="truck", edition="00").verdict == "pass"
    )


def test_settings_and_reference_stops(save):
    settings = {"a_abs_mps2": 12}
    assert brakeguard.check("bas-b", fast_stop(), settings=settings).verdict == "fail"
    reference = save("day.csv", joined(slow_stops()))
    assert (
        brakeguard.check("bas-b", fast_stop(), settings=settings, reference=reference).verdict
        == "pass"
    )


def test_one_unreadable_file_in_a_folder_stops_no_other(cli, save, tmp_path):
    save("a.csv", approach())
    (tmp_path / "b.csv").write_text("")
    save("c.csv", changed(approach(), range_m=None))
    save("d.csv", approach(acoustic=1))
    report = brakeguard.check("r131-stationary", tmp_path, vehicle="truck")
    assert [(each.name, each.verdict) for each in report.results] == [("a", "pass"), ("d", "fail")]
    assert ["b.csv" in report.errors[0], "c.csv" in report.errors[1]] == [True, True]
    assert cli("check", "r131-stationary", tmp_path, *TRUCK).status == 2


def test_the_readable_stops_of_a_set_are_judged(save, tmp_path):
    for number in range(5):
        save(f"stop-{number}.csv", slow_stop(speed=100 + number / 10))
    save("other.csv", approach())
    report = brakeguard.check("bas-reference", tmp_path)
    assert [each.verdict for each in report.results] == ["pass"]
    assert len(report.errors) == 1


def test_a_long_recording_is_split_and_can_be_cut_by_time(cli, save):
    path = save("day.csv", joined([approach(), approach(acoustic=1)]))

    def verdicts(*options):
        out = cli("check", "r131-stationary", path, *TRUCK, "--json", *options).out
        return {each["name"]: each["verdict"] for each in json.loads(out)["results"]}

    assert verdicts() == {"day#1": "pass", "day#2": "fail"}
    assert verdicts("--to", 13.5) == {"day": "pass"}
    assert verdicts("--from", 14) == {"day": "fail"}


def test_from_and_to_leave_the_reference_whole(cli, save):
    run, reference = save("run.csv", fast_stop()), save("day.csv", joined(slow_stops()))
    assert cli("check", "bas-b", run, "--to", 5, "--reference", reference).status == 0


def test_many_files_are_spread_over_processes_in_order(cli, save, tmp_path):
    for number in range(16):
        save(f"{number:02}.csv", approach(acoustic=1.1 + 0.05 * number))
    out = cli("check", "r131-stationary", tmp_path, *TRUCK, "--json", "--jobs", 2).out
    assert [each["verdict"] for each in json.loads(out)["results"]] == 6 * ["fail"] + 10 * ["pass"]


def test_out_writes_a_report_with_the_plots(cli, save, tmp_path):
    cli("check", "bas-b", save("run.csv", fast_stop()), "--out", tmp_path / "out")
    assert "Force corridor" in (tmp_path / "out" / "report.html").read_text()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["r131-stationery"], "did you mean 'r131-stationary'"),
        (["r131-stationary", "--edition", "03"], "no edition '03'"),
        (["r131-stationary"], "--vehicle truck"),
        (["bas-b"], "a.csv: no column pedal_force_n"),
    ],
)
def test_bad_usage_is_one_line(cli, save, arguments, words):
    path = save("a.csv", approach())
    status, out, err = cli("check", arguments[0], path, path, *arguments[1:])
    assert (status, out, len(err.splitlines())) == (2, "", 1)
    assert words in err


def test_no_runs_is_an_error():
    with pytest.raises(InputError, match="no runs"):
        brakeguard.check("bas-b", [])
