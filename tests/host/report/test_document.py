import re

import pytest

from brakeguard.core.identity import core_hash
from brakeguard.model.result import Clause, Report
from brakeguard.model.vehicle import load_vehicle
from brakeguard.report.document import as_html
from brakeguard.report.markup import NOTICE
from brakeguard.version import VERSION
from host.report.samples import TOO_FAST, drive, stop, text_of


def page(*results, **more):
    return as_html(Report(results, **more), [load_vehicle("car")])


def part(markup, title):
    return text_of(re.search(f"<h2>{title}</h2>(.*?)</section>", markup)[1])


def test_it_opens_with_the_notice_the_verdicts_and_the_margins():
    markup = page(stop("good"), stop("weak", 7))
    assert text_of(markup).index(NOTICE) < text_of(markup).index("fail 2 results: 1 pass, 1 fail")
    assert re.findall("<h2>(.*?)<", markup)[:4] == [
        "Failed or invalid",
        "Verdicts",
        "Smallest margins",
        "Results",
    ]
    margins = part(markup, "Smallest margins")
    assert re.search(r"4.3 mean deceleration weak .* -1 m/s2 -12.5 % .* test condition", margins)
    assert margins.count("4.3") == 1


def test_failures_come_first_in_every_part():
    markup = page(stop("good"), stop("fast", speed=TOO_FAST), stop("weak", 7, test="bas-c"))
    for title in ("Verdicts", "Results"):
        assert re.findall("good|fast|weak", part(markup, title)) == ["weak", "fast", "good"]
    assert re.findall("good|fast|weak", part(markup, "Failed or invalid")) == ["weak", "fast"]
    assert "Margin fail 4.3 mean deceleration" in part(markup, "Results")


def approach(name, speed_kmh, impact_kmh, verdict="pass"):
    values = {"test_speed_kmh": speed_kmh, "impact_speed_kmh": impact_kmh}
    clauses = (Clause("5.2.1.4", "impact speed", verdict),)
    return stop(name, test="r152-pedestrian", values=values, clauses=clauses)


def matrix(*results):
    found = re.search('class="matrix">(.*?)</table>', page(*results))[1]
    return [re.findall("<t[dh]>(.*?)</t[dh]>", row) for row in re.findall("<tr>(.*?)</tr>", found)]


def test_a_campaign_gets_a_matrix_with_the_worst_of_each_cell():
    rows = matrix(
        approach("my-car-r152-pedestrian-40kmh-max-1", 39.2, 0),
        approach("my-car-r152-pedestrian-40kmh-max-2", 39.9, 7.25, "fail"),
        approach("my-car-r152-pedestrian-40kmh-max-3", 45, 30, "invalid"),
        approach("my-car-r152-pedestrian-42kmh-running-1", 41, 0),
        approach("my-car-r152-pedestrian-60kmh-max-1", 60, 18),
    )
    assert [list(map(text_of, row)) for row in rows] == [
        ["Test speed, km/h", "40", "42", "60"],
        ["r152-pedestrian-max", "7.2", "", "18.0"],
        ["r152-pedestrian-running", "", "0", ""],
    ]
    assert re.findall('class="cell (.*?)"', str(rows)) == ["fail", "contact", "pass"]
    assert 'href="#r1"' in rows[1][1]


def test_of_runs_that_passed_those_with_an_impact_start_open():
    markup = page(*(approach(f"run{n}", 40, 9 * (n == 30)) for n in range(40)))
    assert "run30 impact at 9.0 km/h" in text_of(
        "".join(re.findall("<details open.*?</summary>", markup))
    )


def test_recorded_runs_at_nearly_one_speed_share_a_column():
    speeds = [(19.2, 0), (20.4, 0), (58.4, 11), (59.8, 12)]
    rows = matrix(*(approach(f"day1-{speed}", speed, impact) for speed, impact in speeds))
    assert [list(map(text_of, row))[1:] for row in rows] == [["20", "59"], ["0", "12.0"]]


def test_an_invalid_run_proves_no_margin():
    margins = part(page(stop(decel=2, speed=TOO_FAST)), "Smallest margins")
    assert "test speed" in margins
    assert "deceleration" not in margins


def test_it_records_what_a_signature_vouches_for():
    result = stop(
        inputs={"runs/stop.csv": "ab" * 32},
        target="emulator",
        origin="simulated",
        mode="closed loop",
        assumptions=("dry road",),
        digest="cd" * 32,
    )
    markup = page(result, errors=("bad.csv: empty",))
    record = part(markup, "Record")
    for fact in (VERSION, core_hash(), "r13h", "emulator", "closed loop", "simulated"):
        assert fact in record
    assert f"runs/stop.csv {'ab' * 32}" in record
    assert "cd" * 32 in part(markup, "Results")
    assert part(markup, "Assumptions") == "dry road"
    assert "2.4.2 brake temperature" in part(markup, "Unchecked clauses")
    assert part(markup, "Files that could not be judged") == "bad.csv: empty"
    for key, value in {"f_t_n": 96, **load_vehicle("car").calibration}.items():
        assert f"{key} {value}" in part(markup, "Vehicle and calibration")


def test_a_replay_claims_no_pass():
    body = text_of(page(drive(), summary={"distance_km": 12}).partition("<body>")[2])
    assert "replayed 1 result" in body
    assert "cannot show a collision avoided" in body
    assert "distance 12 km" in body
    assert "emergency braking 13.250 s 14.000 s" in body


@pytest.mark.parametrize(("count", "shown"), [(500, 500), (1100, 1001)])
def test_a_long_campaign_opens_its_worst_results(count, shown):
    results = [stop(f"run{each}", 9 + each / 1000) for each in range(count - 2)]
    markup = page(*results, stop("weak", 7), stop("other", 12, test="bas-c"))
    opened = [text_of(each) for each in re.findall("<details open.*?</summary>", markup)]
    assert [each.split()[1] for each in opened] == [
        "weak",
        *(f"run{each}" for each in range(11)),
        "other",
    ]
    assert markup.count("<details") == markup.count("<figure") == shown
    assert f"fail bas-b car {count - 2} pass, 1 fail -1 m/s2" in part(markup, "Verdicts by test")
    assert set(re.findall('href="#(.*?)"', markup)) <= set(re.findall('id="(.*?)"', markup))
